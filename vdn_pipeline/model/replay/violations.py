"""The list of what a plan breaks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import table_of
from vdn_pipeline.model.replay.grid import Grid

COLUMNS = {"rule": "str", "scenario": "str", "place": "str", "excess": "float64", "message": "str"}


def passes(amount: Any, limit: Any, size: Any = 0) -> Any:
    """Whether an amount passes its limit by more than 0.05 plus one part in a million of the figures involved."""
    return amount - limit > 0.05 + 1e-6 * np.maximum(np.maximum(abs(amount), abs(limit)), size)


class Violations:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._rows: list[tuple[str, str, str, float, str]] = []

    def one(self, rule: str, text: str, scenario: str = "", place: str = "", excess: float = np.nan) -> None:
        where = ", ".join(filter(None, [scenario and f"scenario {scenario}", place]))
        self._rows.append((rule, scenario, place, excess, f"{where}: {text}" if where else text))

    def rows(self, rule: str, rows: pd.DataFrame, keys: Sequence[str], text: str) -> None:
        """One violation for each row. `text` is a format string over the row's columns."""
        for row in rows.to_dict("records") if len(rows) else ():
            place = ", ".join(f"{key} {row[key]}" for key in keys if key != "scenario")
            self.one(rule, text.format_map(row), row.get("scenario", ""), place, row.get("excess", np.nan))

    def coded(self, rule: str, rows: pd.DataFrame | Columns, keys: Sequence[str], text: str) -> None:
        """The same, for rows that hold positions in place of identifiers."""
        if len(rows := Columns.of(rows)):
            named = {key: self.grid.axis(key).values.take(rows[key]) for key in keys}
            self.rows(rule, rows.assign(**named).table, keys, text)

    def unless_rounding(self, rule: str, rows: Columns, keys: Sequence[str], text: str) -> None:
        """The same, for rows of a plan that should not exist at all."""
        if len(rows):
            excess = rows["doses" if "doses" in rows else "people"]
            self.coded(rule, rows.assign(excess=excess).where(passes(excess, 0)), keys, text)

    def cells(
        self, rule: str, keys: Sequence[str], amount: Any, limit: Any, text: str, broken: np.ndarray | None = None
    ) -> None:
        """One violation for each cell of an array where `amount` passes `limit`, or where `broken` says so."""
        if (broken := passes(amount, limit) if broken is None else broken).any():
            at, (amount, limit) = np.nonzero(broken), np.broadcast_arrays(amount, limit)
            figures = {"amount": amount[at], "limit": limit[at], "excess": amount[at] - limit[at]}
            self.coded(rule, Columns({**dict(zip(keys, at, strict=True)), **figures}), keys, text)

    def table(self) -> pd.DataFrame:
        return table_of(self._rows, COLUMNS)
