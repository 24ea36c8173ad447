"""A file's counts as arrays, beside the model's."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from vdn_pipeline.epidemic.arrays import epidemic_axes
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions


@dataclass(frozen=True)
class Counted:
    """A group is a class or, where the file does not tell them apart, several."""

    observed: np.ndarray  # area, group, week; 0 where nothing is known
    known: np.ndarray  # area, week
    groups: np.ndarray  # group, class; the share of the class that it counts
    area: np.ndarray  # point

    @classmethod
    def of(cls, record: Admissions, instance: Instance) -> Self:
        counts, homes = record.counts, record.homes[record.kind].reindex(epidemic_axes(instance)["point"])
        totals, area = counts.fillna(0).to_numpy(), counts.index.get_indexer(homes).clip(0)
        members, shares = np.ones((1, len(record.covered))), np.ones((len(counts), 1, counts.shape[1]))
        if record.by_class is not None and record.by_class.any(axis=None):
            members = _told_apart(record.by_class.to_numpy(), record.covered)
            cells = record.by_class.reindex(pd.MultiIndex.from_product([counts.index, counts.columns]))
            parts = cells.fillna(0).to_numpy().reshape(*counts.shape, -1) @ members.T
            # People of unknown age are shared out like the others.
            parts = np.where(parts.any(axis=2, keepdims=True), parts, members @ record.by_class.sum().to_numpy())
            shares = (parts / parts.sum(axis=2, keepdims=True)).mT
        return cls(totals[:, None] * shares, counts.notna().to_numpy(), members * record.covered, area)

    def by_area(self, values: np.ndarray) -> np.ndarray:
        """Sums over the points of each area, along the first axis."""
        inside = np.arange(len(self.known))[:, None] == self.area
        return np.tensordot(inside.astype(float), values, 1)


def _told_apart(counts: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """[group, class]. Classes inside one age band have been given fixed shares of it, which say nothing."""
    products = counts.T @ counts
    sizes = np.outer(*[np.sqrt(products.diagonal())] * 2)
    alike = np.eye(len(covered), dtype=bool) | (products > sizes * (1 - 1e-12))
    firsts = alike.argmax(axis=1)
    return (np.unique(firsts[covered > 0])[:, None] == firsts).astype(float)
