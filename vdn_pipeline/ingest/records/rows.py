"""The rows of a file of records as they pass through the reader, and what became of every figure."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import first_rows, groups
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Header, describe
from vdn_pipeline.ingest.common.balance import check_balance

AREAS = ("site", "centre", "place", "department", "region")
"""From the narrowest to the widest."""
ALL, REST = "\1all", "\1rest"
"""Labels of a row that adds up others, and of what such a row has beyond them."""
NO_DAY = -(2**30)
_NOT_LABELS = ("total", "first", "days", "span", "tag")
_ROWS_KEPT = 1000


class Aside(NamedTuple):
    """`rows` has the first of the `count` rows."""

    reason: str
    amount: float
    count: int  # type: ignore[assignment]
    rows: list[int]


@dataclass
class Rows:
    """A file's rows inside the area that is planned, indexed by row number.

    As they are handed on, `week` is the plan's, and `moment` adds the part of it that was gone on the row's last day.
    `site`, `centre`, `department` and `region` hold sites and `place` a point, or are empty.

    Within the reader, each row has its figure in `total`, its `first` day and its number of `days`, and labels held as
    codes. Its `area` is a position in `areas`. `notes` has all that there is to say, the `warnings` included.
    """

    header: Header
    table: pd.DataFrame
    kind: str
    own: float = 0.0
    """The sum of the file's figures."""
    areas: pd.DataFrame = field(default_factory=pd.DataFrame)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    aside: list[Aside] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.header.sheet.label

    @property
    def source(self) -> Source:
        return self.header.sheet.source

    @property
    def unit(self) -> str:
        return self.kind if self.kind in ("admissions", "deaths") else "doses"

    @property
    def figures(self) -> np.ndarray:
        """With 0 for a blank."""
        figures = self.table["total"].to_numpy()
        return np.nan_to_num(figures) if np.isnan(figures).any() else figures

    def labels(self, *but: str) -> list[str]:
        """The columns that tell one series of figures from another."""
        return [name for name in self.table if name not in (*_NOT_LABELS, *but)]

    def of_area(self, column: str) -> np.ndarray:
        return self.areas[column].to_numpy()[self.table["area"].to_numpy()]

    def note(self, text: str, *, warn: bool = False) -> None:
        self.notes.append(f"{Path(self.label).name}: {text}")
        self.warnings += self.notes[-1:] * warn

    def named(self, which: Any) -> str:
        """The first of these rows, for a message."""
        numbers = pd.unique(self.table.index.to_numpy()[np.asarray(which)])
        more = f" and {len(numbers) - 3:,} more" if len(numbers) > 3 else ""
        return ", ".join(map(str, np.sort(numbers)[:3])) + more

    def refuse(self, column: str, wrong: Any, fault: str) -> None:
        """A problem for the first row of each wrong value."""
        cells = self.table[column][np.asarray(wrong)].drop_duplicates()
        cells = cells[~cells.index.duplicated()].map(lambda cell: f"{cell:.15g}" if isinstance(cell, float) else cell)
        name = self.unit if column == "total" else column
        self.problems += describe(self.label, name, cells.astype("str"), pd.Series(fault, cells.index))

    def set_aside(self, unused: Any, why: str, *, warn: bool = False) -> None:
        """Leave rows out. `why` follows their amount, as in `12 doses lie outside the area`."""
        if (unused := np.asarray(unused)).any():
            self.record(self.figures[unused].sum(), unused, why, warn=warn)
            self.table = self.table[~unused]

    def reduce(self, figures: np.ndarray, why: str, *, warn: bool = False) -> None:
        """Keep these figures in place of the rows' own, and set the difference aside."""
        self.record((self.figures - figures).sum(), figures != self.figures, why, warn=warn)
        self.table["total"] = np.where(self.table["total"].isna(), np.nan, figures)

    def record(self, amount: float, which: Any, why: str, *, warn: bool = False) -> None:
        """Account for an amount of these rows that is not used."""
        if abs(amount) > 1e-9:
            numbers = np.sort(pd.unique(self.table.index.to_numpy()[np.asarray(which)]))
            self.aside.append(Aside(why, float(amount), len(numbers), numbers[:_ROWS_KEPT].tolist()))
            self.note(f"{amount:,.0f} {self.unit} {why}, and are not used (row {self.named(which)}).", warn=warn)

    def allow_impossible(self, amount: float, faults: list[str]) -> None:
        """Figures that cannot be true stop the run once they pass a share of all, with these `faults`."""
        everything = self.figures.clip(0).sum()
        limit_impossible(self.label, self.kind, amount, everything, self.source.max_impossible, faults)

    def add_up(self, keys: list[str], **largest: str) -> None:
        """One row for each set of keys, under the number of its first. Blanks alone add up to a blank."""
        table = self.table
        numbers = groups(table, keys)
        summed = table[keys].iloc[first_rows(numbers)]
        known = np.bincount(numbers, table["total"].notna(), len(summed)) > 0
        summed["total"] = np.where(known, np.bincount(numbers, self.figures, len(summed)), np.nan)
        for name, column in largest.items():
            most = np.full(len(summed), NO_DAY, np.int32)
            np.maximum.at(most, numbers, table[column].to_numpy(np.int32))
            summed[name] = most
        self.table = summed

    def check(self, kept: float | None = None) -> None:
        kept = self.figures.sum() if kept is None else kept
        check_balance(self.label, self.unit, self.own, kept, sum(aside.amount for aside in self.aside))


def limit_impossible(label: str, kind: str, amount: float, everything: float, most: float, faults: list[str]) -> None:
    if (share := amount / max(everything, amount, 1)) > most:
        raise InputError(
            *faults,
            f"{label}: {amount:,.0f} of its {max(everything, amount):,.0f} ({share:.1%}) cannot be true, and at most "
            f"{most:.1%} may be set aside. Mend the file, or raise reading.{kind}.max_impossible.",
        )


def sums_by(numbers: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """For each row, the sum over its group."""
    return np.bincount(numbers, amounts)[numbers]
