"""An instance's tables as arrays, and back."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import frame_of
from vdn_pipeline.model.instance import Instance, once_per_instance

AXIS_OF = {"centre": "site", "origin": "site", "destination": "site", "parent": "site", "contact_class": "risk_class"}
SITE_WEEK = ("scenario", "site", "vaccine", "week")
CLASS_WEEK = ("scenario", "point", "risk_class", "week")


@once_per_instance
def _axes(instance: Instance) -> dict[str, pd.Index]:
    listed = {"scenario": "scenarios", "vaccine": "vaccines", "risk_class": "risk_classes", "site": "sites"}
    axes = {key: pd.Index(instance.columns(table).cells(key), name=key) for key, table in listed.items()}
    return axes | {"point": pd.Index(instance.columns("demand").coded("point")[1], name="point")}


@once_per_instance
def _arrays(instance: Instance) -> dict[tuple[Any, ...], np.ndarray]:
    """Those made so far, since a search replays many plans of one instance."""
    return {}


class Grid:
    """Turns tables into arrays with one axis for each key. Week w sits at position w − 1."""

    def __init__(self, instance: Instance, weeks: int | None = None) -> None:
        self.instance = instance
        self.axes = _axes(instance) | {"week": pd.RangeIndex(1, (weeks or instance.weeks) + 1)}
        self._sizes = {key: len(self.axis(key)) for key in (*self.axes, *AXIS_OF)}

    def axis(self, key: str) -> pd.Index:
        return self.axes[AXIS_OF.get(key, key)]

    def shape(self, keys: Sequence[str]) -> tuple[int, ...]:
        return tuple(self._sizes[key] for key in keys)

    def codes(self, key: str, values: pd.Series) -> np.ndarray:
        """Positions in place of identifiers or weeks; -1 where there is no such thing."""
        return self.coded(Columns({key: values.values}), key)[key]

    def coded(self, rows: Columns, *names: str) -> Columns:
        """The same for these columns of a table, or for all."""
        return Columns({name: self._codes(rows, name) for name in names or rows.names})

    def _codes(self, rows: Columns, key: str) -> np.ndarray:
        if key not in self._sizes:
            return rows[key]
        if not len(rows):
            return np.zeros(0, np.int64)
        if key == "week":
            return np.where((rows[key] >= 1) & (rows[key] <= self._sizes[key]), rows[key] - 1, -1)
        return rows.positions(key, self.axis(key))

    def encode(self, frame: pd.DataFrame) -> pd.DataFrame:
        return self.coded(Columns(frame)).table.set_axis(frame.index)

    def columns(self, table: str, *names: str) -> Columns:
        """Some columns of the instance, encoded."""
        return self.coded(self.instance.columns(table), *names)

    def owed(self) -> Columns:
        """The doses that were owed before week 1 and fall within the horizon, encoded, for every scenario."""
        owed = self.columns("owed", "point", "centre", "risk_class", "vaccine", "week", "people")
        scenarios = np.arange(len(self.axes["scenario"]))
        owed = owed.take(np.flatnonzero(owed["week"] >= 0).repeat(len(scenarios)))
        return owed.assign(scenario=np.resize(scenarios, len(owed)))

    def flat(self, coded: Any, keys: Sequence[str]) -> np.ndarray:
        return np.ravel_multi_index([np.asarray(coded[key]) for key in keys], self.shape(keys))

    def total(self, coded: Any, keys: Sequence[str], amounts: pd.Series | np.ndarray) -> np.ndarray:
        shape = self.shape(keys)
        if not len(amounts):
            return np.zeros(shape)
        return np.bincount(self.flat(coded, keys), np.asarray(amounts), math.prod(shape)).astype(float).reshape(shape)

    def listed(self, table: str, *keys: str) -> np.ndarray:
        """Where a table of the instance has a row."""
        return self.array(table, None, *keys) > 0

    def array(self, table: str, column: str | None, *keys: str) -> np.ndarray:
        """A column of the instance, or a count of its rows.

        Absent rows and empty cells count as 0, and weeks past the horizon not at all.
        """
        made, name, frame = (
            _arrays(self.instance),
            (table, column, keys, self.shape(keys)),
            self.instance.columns(table),
        )
        if not len(frame):
            return np.zeros(self.shape(keys))
        if name not in made:
            coded, amounts = self.columns(table, *keys), frame[column] if column else np.ones(len(frame))
            keep = ~np.isnan(amounts) & (coded["week"] >= 0 if "week" in keys else True)
            made[name] = self.total(coded.where(keep), keys, amounts[keep])
        return made[name].copy()

    def frame(self, keys: Sequence[str], **arrays: np.ndarray) -> pd.DataFrame:
        """Arrays back into a table."""
        shape = self.shape(keys)
        cells = np.unravel_index(np.arange(np.prod(shape)), shape)
        columns = {key: self.axis(key).values.take(at) for key, at in zip(keys, cells, strict=True)}
        return frame_of(columns | {name: np.broadcast_to(a, shape).ravel() for name, a in arrays.items()})
