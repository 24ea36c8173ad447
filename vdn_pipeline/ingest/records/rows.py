"""What the files of actual figures share: each row has a time, a vaccine and an area."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vdn_pipeline.base.frames import among
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column, Header
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import OUTSIDE, by_id, identified, known_sites
from vdn_pipeline.ingest.common.weeks import WHEN, is_timed, read_moments
from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.instance import Instance

AREAS = (
    layouts.text("site", "warehouse"),
    layouts.text("centre", "center"),
    layouts.text("place", "point", "commune"),
    layouts.text("department", "departement", "dep", "district", "province", "county"),
    layouts.text("region", "reg"),
)
"""From the narrowest to the widest."""


@dataclass
class Rows:
    """A file's rows inside the area that is planned, indexed by row number.

    `week` is the plan's, and `moment` adds the part of it that was gone on the row's date. `site`, `centre`,
    `department` and `region` hold sites and `place` a point, or are empty.
    """

    header: Header
    table: pd.DataFrame
    amount: str
    problems: list[str]
    notes: list[str]
    unit: str = "doses"

    @property
    def label(self) -> str:
        return self.header.sheet.label

    def refuse(self, column: str, wrong: pd.Series, fault: str) -> None:
        self.problems += layouts.faults(self.header, column, self.table[column], wrong, fault)

    def set_aside(self, unused: pd.Series, why: str) -> None:
        if (total := self.table.loc[unused, self.amount].sum()) > 0:
            rows = some(self.table.index[unused].unique(), 3)
            self.notes.append(
                f"{Path(self.label).name}: {total:,.0f} {self.unit} {why}, and are not used (row {rows})."
            )
        self.table = self.table[~unused]


def read_rows(path: File, name: str, instance: Instance, columns: Sequence[Column], amounts: Sequence[str]) -> Rows:
    """`columns` are the file's own, and `amounts` those of them that count doses. Their sum is `total`."""
    vaccine = Column("vaccine", required=len(instance["vaccines"]) > 1, aliases=("vaccin", "product"))
    header, table, problems = layouts.read_plain(path, [vaccine, *columns, *WHEN, *AREAS], name)
    layouts.warn_if_empty(header)
    moments, unread = read_moments(header, table, instance.calendar)
    rows = Rows(header, table, "total", problems + unread, [])
    if unused := layouts.unused_titles(header):
        rows.notes.append(f"{Path(rows.label).name}: these columns are not used: {some(unused)}.")
    for amount in (amount for amount in amounts if amount in table):
        rows.refuse(amount, (table[amount] < 0) | (table[amount] > LARGEST), "is negative or too large. Correct it")
    table["total"] = table.reindex(columns=list(amounts)).sum(axis=1)
    if len(again := table.index[header.body().duplicated().reindex(table.index) & (table["total"] > 0)]):
        rows.problems.append(
            f"{rows.label}, row {some(again)}: the same as an earlier row in every cell. Keep one, or add them up."
        )
    table["is_timed"] = is_timed(table)
    table["moment"], table["week"] = moments, moments // 1
    identify(rows, "vaccine", instance["vaccines"])
    locate(rows, instance)
    return rows


def locate(rows: Rows, instance: Instance) -> None:
    """Put identifiers in the columns `AREAS`, and set aside the rows that lie outside the area."""
    table = rows.table
    outside = pd.Series(False, table.index)
    for column in reversed(AREAS):  # so that a centre unknown here is no fault in a department outside the area
        cells = table[column.name].mask(outside, "") if column.name in table else pd.Series("", table.index, "str")
        table[column.name] = _looked_up(rows, column.name, cells, _known(instance, column.name))
        outside |= table[column.name] == OUTSIDE
    rows.set_aside(outside, "lie outside the area that is planned")


def identify(rows: Rows, column: str, listed: pd.DataFrame) -> None:
    """Put identifiers in a column that has them or their names. Where there is only one, the column may be absent."""
    cells = rows.table[column] if column in rows.table else pd.Series(listed[column].iloc[0], rows.table.index, "str")
    rows.table[column] = _looked_up(rows, column, cells, by_id(listed[column], listed["name"]))


def _known(instance: Instance, kind: str) -> pd.DataFrame:
    """The instance's areas of a kind, and those of the real country."""
    real = instance["gazetteer"].query("kind == @kind")
    real = real.assign(id=real["point"].replace("", OUTSIDE))[["code", "name", "id"]]
    if kind != "place":
        return known_sites(instance["sites"], kind, real)
    points = instance["demand"][["point"]].drop_duplicates().merge(instance["points"], how="left")
    own = by_id(points["point"], points["name"].fillna(""))
    return pd.concat([own, real[among(real["id"], points["point"]) | (real["id"] == OUTSIDE)]]).drop_duplicates("code")


def _looked_up(rows: Rows, column: str, cells: pd.Series, known: pd.DataFrame) -> pd.Series:
    found, problems = identified(rows.label, cells.rename(column), known)
    rows.problems += problems
    return found


def refuse_totals(rows: Rows, keys: list[str]) -> None:
    """Rows add up, so one that is the sum of narrower rows beside it would count them twice."""
    table, names = rows.table, [column.name for column in AREAS]
    named = table[names].ne("")
    for depth in range(len(names) - 2, len(names) + 1):
        wider = names[depth:]
        is_part = named[names[:depth]].any(axis=1)
        groups = [table[key] for key in (*keys, *wider)]
        parts = (table[rows.amount] * is_part).groupby(groups, dropna=False).transform("sum")
        count = (is_part & (table[rows.amount] > 0)).groupby(groups, dropna=False).transform("sum")
        if len(totals := table.index[~is_part & (count > 1) & (table[rows.amount] == parts)].unique()):
            rows.problems.append(
                f"{rows.label}, row {some(totals)}: this is the total of other rows, and would count twice. Remove it."
            )
            return
