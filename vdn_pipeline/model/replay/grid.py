"""An instance's tables as arrays, and back."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import positions
from vdn_pipeline.model.instance import Instance, once_per_instance

AXIS_OF = {"centre": "site", "origin": "site", "destination": "site", "parent": "site", "contact_class": "risk_class"}
SITE_WEEK = ("scenario", "site", "vaccine", "week")
CLASS_WEEK = ("scenario", "point", "risk_class", "week")


@once_per_instance
def _axes(instance: Instance) -> dict[str, pd.Index]:
    listed = {"scenario": "scenarios", "vaccine": "vaccines", "risk_class": "risk_classes", "site": "sites"}
    axes = {key: pd.Index(instance.tables[table][key]) for key, table in listed.items()}
    return axes | {"point": pd.Index(instance.tables["demand"]["point"].unique())}


@once_per_instance
def _arrays(instance: Instance) -> dict[tuple[Any, ...], np.ndarray]:
    """Those made so far, since a search replays many plans of one instance."""
    return {}


class Grid:
    """Turns tables into arrays with one axis for each key. Week w sits at position w − 1."""

    def __init__(self, instance: Instance, weeks: int | None = None) -> None:
        self.instance = instance
        self.axes = _axes(instance) | {"week": pd.RangeIndex(1, (weeks or instance.weeks) + 1)}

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
        return pd.DataFrame({key: self.codes(key, cells) for key, cells in frame.items()}, frame.index, copy=False)

    def columns(self, table: str, *names: str) -> dict[str, np.ndarray]:
        """Some columns of the instance, encoded."""
        return {name: self.codes(name, self.instance.tables[table][name]) for name in names}

    def flat(self, coded: Any, keys: Sequence[str]) -> np.ndarray:
        return np.ravel_multi_index([_array(coded[key]) for key in keys], self.shape(keys))

    def total(self, coded: Any, keys: Sequence[str], amounts: pd.Series | np.ndarray) -> np.ndarray:
        shape = self.shape(keys)
        if not len(amounts):
            return np.zeros(shape)
        return np.bincount(self.flat(coded, keys), _array(amounts), math.prod(shape)).astype(float).reshape(shape)

    def listed(self, table: str, *keys: str) -> np.ndarray:
        """Where a table of the instance has a row."""
        return self.array(table, None, *keys) > 0

    def array(self, table: str, column: str | None, *keys: str) -> np.ndarray:
        """A column of the instance, or a count of its rows.

        Absent rows and empty cells count as 0, and weeks past the horizon not at all.
        """
        made, name, frame = _arrays(self.instance), (table, column, keys, self.shape(keys)), self.instance.tables[table]
        if not len(frame):
            return np.zeros(self.shape(keys))
        if name not in made:
            coded, amounts = self.columns(table, *keys), frame[column].to_numpy() if column else np.ones(len(frame))
            keep = ~np.isnan(amounts) & (coded.get("week", 0) >= 0)
            made[name] = self.total({key: at[keep] for key, at in coded.items()}, keys, amounts[keep])
        return made[name].copy()

    def frame(self, keys: Sequence[str], **arrays: np.ndarray) -> pd.DataFrame:
        """Arrays back into a table."""
        shape = self.shape(keys)
        cells = np.unravel_index(np.arange(np.prod(shape)), shape)
        columns = {key: self.axis(key).take(at) for key, at in zip(keys, cells, strict=True)}
        return pd.DataFrame({**columns, **{name: np.broadcast_to(a, shape).ravel() for name, a in arrays.items()}})


def _array(values: Any) -> np.ndarray:
    return values.to_numpy() if isinstance(values, pd.Series) else np.asarray(values)
