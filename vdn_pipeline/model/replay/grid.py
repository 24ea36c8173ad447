"""An instance's tables as arrays, and back."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.model.format.problems import positions
from vdn_pipeline.model.instance import Instance

AXIS_OF = {"centre": "site", "origin": "site", "destination": "site", "parent": "site", "contact_class": "risk_class"}
SITE_WEEK = ("scenario", "site", "vaccine", "week")
CLASS_WEEK = ("scenario", "point", "risk_class", "week")


class Grid:
    """Turns tables into arrays with one axis for each key. Week w sits at position w − 1."""

    def __init__(self, instance: Instance, weeks: int | None = None) -> None:
        self.instance = instance
        self.axes = {
            "scenario": pd.Index(instance["scenarios"]["scenario"]),
            "vaccine": pd.Index(instance["vaccines"]["vaccine"]),
            "risk_class": pd.Index(instance["risk_classes"]["risk_class"]),
            "site": pd.Index(instance["sites"]["site"]),
            "point": pd.Index(instance["demand"]["point"].unique()),
            "week": pd.RangeIndex(1, (weeks or instance.weeks) + 1),
        }

    def axis(self, key: str) -> pd.Index:
        return self.axes[AXIS_OF.get(key, key)]

    def shape(self, keys: Sequence[str]) -> tuple[int, ...]:
        return tuple(len(self.axis(key)) for key in keys)

    def codes(self, key: str, values: pd.Series) -> np.ndarray:
        """Positions in place of identifiers or weeks; -1 where there is no such thing."""
        if key == "week":
            weeks = values.to_numpy()
            return np.where((weeks >= 1) & (weeks <= len(self.axes["week"])), weeks - 1, -1)
        return positions(values, self.axis(key)) if key in self.axes or key in AXIS_OF else values.to_numpy()

    def encode(self, frame: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({key: self.codes(key, frame[key]) for key in frame}, index=frame.index, copy=False)

    def flat(self, coded: Any, keys: Sequence[str]) -> np.ndarray:
        return np.ravel_multi_index([np.asarray(coded[key]) for key in keys], self.shape(keys))

    def total(self, coded: Any, keys: Sequence[str], amounts: pd.Series | np.ndarray) -> np.ndarray:
        shape = self.shape(keys)
        return np.bincount(self.flat(coded, keys), np.asarray(amounts), math.prod(shape)).astype(float).reshape(shape)

    def listed(self, table: str, *keys: str) -> np.ndarray:
        """Where a table of the instance has a row."""
        frame = self.instance[table]
        return self.total(self.encode(frame[list(keys)]), keys, np.ones(len(frame))) > 0

    def array(self, table: str, column: str, *keys: str) -> np.ndarray:
        """A column of the instance. Absent rows and empty cells count as 0, and weeks past the horizon not at all."""
        frame = self.instance.tables[table]
        if not len(frame):
            return np.zeros(self.shape(keys))
        coded = {key: self.codes(key, frame[key]) for key in keys}
        keep = coded["week"] >= 0 if "week" in keys else slice(None)
        return self.total({k: at[keep] for k, at in coded.items()}, keys, np.nan_to_num(frame[column].to_numpy()[keep]))

    def frame(self, keys: Sequence[str], **arrays: np.ndarray) -> pd.DataFrame:
        """Arrays back into a table."""
        shape = self.shape(keys)
        cells = np.unravel_index(np.arange(np.prod(shape)), shape)
        columns = {key: self.axis(key).take(at) for key, at in zip(keys, cells, strict=True)}
        return pd.DataFrame({**columns, **{name: np.broadcast_to(a, shape).ravel() for name, a in arrays.items()}})
