"""A campaign's doses, stock counts and deliveries: each row at the area that it names, in the opening's weeks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.decisions import WEEK
from vdn_pipeline.campaign.routes import Routes
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.records.doses import dose_rows
from vdn_pipeline.ingest.records.rows import AREAS, Rows
from vdn_pipeline.ingest.records.stock import delivery_rows, stock_rows
from vdn_pipeline.model.format.declaration import DOSE, RISK_CLASS, VACCINE, Column, Table, amount
from vdn_pipeline.model.format.folders import with_types
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import NO_DATE, earlier_doses

_AREAS = tuple(
    Column(name, "text", "Empty unless the row names it.", blank=True)
    for name in ("region", "department", "site", "centre", "point")
)
_IS_WHOLE = Column("is_whole", "integer", "1 where the sites that a count leaves out have nothing.", high=1)
_USE_BY = Column("use_by", "integer", f"Last week of the lot, or {NO_DATE} where none is given.", low=-1e6)
_DOSES = amount("doses", "Doses.")
RECORD_TABLES = {
    "doses": Table("doses", "Doses given.", (WEEK, *_AREAS, RISK_CLASS, VACCINE, DOSE), (amount("people", "People."),)),
    "stock": Table(
        "stock", "Doses counted at the end of the week.", (WEEK, *_AREAS, VACCINE, _USE_BY, _IS_WHOLE), (_DOSES,)
    ),
    "deliveries": Table("deliveries", "Doses delivered.", (WEEK, *_AREAS, VACCINE, _USE_BY), (_DOSES,)),
}


@dataclass(frozen=True, eq=False)
class Recorded:
    """One kind of record. `table` has the columns of `RECORD_TABLES`, and is indexed by a row of the file, or 0.

    `max_impossible` is the share of it that may still be set aside. Records that were once accepted have no limit.
    """

    label: str
    table: pd.DataFrame
    notes: tuple[str, ...] = ()
    max_impossible: float = 1.0

    @classmethod
    def of(cls, kind: str, rows: Rows, **more: pd.Series) -> "Recorded":
        declared = RECORD_TABLES[kind]
        table = with_types(rows.table.assign(point=rows.table["place"], **more), declared).assign(row=rows.table.index)
        sums = table.groupby(declared.key_names, as_index=False).agg({declared.values[0].name: "sum", "row": "first"})
        return cls(rows.label, sums.set_index("row"), tuple(rows.notes), rows.source.max_impossible)

    @property
    def name(self) -> str:
        return Path(self.label).name

    @property
    def weeks(self) -> frozenset[int]:
        return frozenset(self.table["week"].unique().tolist())

    def after(self, old: "Recorded | None", until: float = np.inf) -> "Recorded":
        """A ministry's file grows and is revised. Older rows stay for the weeks up to `until` that it leaves out."""
        if old is None:
            return self
        kept = old.table[~old.table["week"].isin(self.weeks) & (old.table["week"] <= until)]
        table = pd.concat([kept.set_axis(np.zeros(len(kept), int)), self.table])
        return replace(self, table=table.sort_values("week", kind="stable"))


@dataclass(frozen=True, eq=False)
class Records:
    """`gone` weeks are over. In the `unrecorded` ones, the deliveries are taken to be as they were ordered."""

    gone: int = 0
    kinds: Mapping[str, Recorded] = field(default_factory=dict)
    unrecorded: frozenset[int] = frozenset()

    def with_files(
        self, files: Mapping[str, File | None], opening: Instance, weeks: int | None = None, plan: Plan | None = None
    ) -> "Records":
        """The records once these files are read too, and so many further weeks are gone.

        Unless `weeks` says, they end with the last week that has doses or, with no such file, a count or a delivery.
        A count with no date is the stock before those weeks or, with a `plan` and in a file with no dates, after them.
        """
        new, gone = dict[str, Recorded](), None if weeks is None else self.gone + weeks
        if path := files.get("doses"):
            new["doses"] = dose_records(path, opening, gone, plan)
            gone = max([self.gone, *new["doses"].weeks]) if gone is None else gone
        if path := files.get("deliveries"):
            new["deliveries"] = Recorded.of("deliveries", delivery_rows(path, opening))
        if path := files.get("stock"):
            new["stock"] = self._counts(path, opening, gone, is_latest=plan is not None)
        if gone is None:
            last = (max([self.gone, *new[kind].weeks]) for kind in ("stock", "deliveries") if kind in new)
            gone = next((week for week in last if week > self.gone), self.gone)
        kinds, unrecorded = dict(self.kinds), self.unrecorded | set(range(self.gone + 1, gone + 1))
        for kind, recorded in new.items():
            kinds[kind] = recorded.after(kinds.get(kind), self.gone if kind == "deliveries" else np.inf)
        if listed := new.get("deliveries"):
            unrecorded = frozenset(week for week in unrecorded if week < min([self.gone + 1, *listed.weeks]))
        elif listed := kinds.get("deliveries"):
            unrecorded -= listed.weeks
        return Records(int(gone), kinds, unrecorded)

    def _counts(self, path: File, opening: Instance, gone: int | None, is_latest: bool) -> Recorded:
        rows = stock_rows(path, opening, gone, 0 if is_latest else self.gone)
        table, old = rows.table, self.kinds.get("stock")
        if gone is not None:  # a count on a week's first day is of that morning, however long ago
            table["week"] = table["week"].mask(
                table["is_timed"] & (table["moment"] == table["week"]), table["week"] - 1
            )
            latest = table.groupby(["week", "vaccine", *AREAS])["moment"].transform("max")
            table = rows.table = table[(table["moment"] == latest) & (table["week"] >= 0)]
        counts = Recorded.of("stock", rows, is_whole=(table["week"] == 0) | ~table["is_timed"])
        is_opening = old is not None and np.array_equal(old.table[old.table["week"] == 0], counts.table)
        if not is_latest or table["is_timed"].any() or is_opening:
            return counts
        if gone is None:
            raise InputError(
                f"{rows.label}: there is no week or date. Add a column for it, or give --weeks or --doses."
            )
        return replace(counts, table=counts.table.assign(week=gone, is_whole=0))


def dose_records(path: File, instance: Instance, weeks: int | None = None, plan: Plan | None = None) -> Recorded:
    """Up to the instance's week `weeks`. `plan` is one scenario's, for a file that has the doses of several."""
    rows, known, vaccinated = dose_rows(path, instance, plan), earlier_doses(instance), instance["vaccinated"]
    if last := weeks or (instance.horizon == "fixed" and instance.weeks):
        rows.set_aside(rows.table["week"] > last, f"come after {instance.calendar.name(last)}")
    if (vaccinated["one_dose"] + 2 * vaccinated["two_doses"]).sum() > known["people"].sum() + len(vaccinated) + 1:
        first = instance.calendar.plan_week(1) if len(known) else 1
        why = f"come before {instance.calendar.name(first)}, whose opening figures should hold them"
        rows.set_aside(rows.table["week"] < first, why)
    return Recorded.of("doses", rows)


def at_sites(table: pd.DataFrame, instance: Instance, levels: pd.DataFrame) -> pd.DataFrame:
    """Each row at the narrowest site that it names, or the national one. A point stands for its main centre.

    `within` is true where the figure takes in the sites below.
    """
    at_point = table["point"]
    if (at_point != "").any():
        routes = Routes(instance, levels)
        main = routes.table.assign(pull=routes.pull.sum(axis=1)).sort_values("pull", ascending=False, kind="stable")
        at_point = at_point.map(main.drop_duplicates("point").set_index("point")["centre"]).astype("str").fillna("")
    (national,) = instance["sites"].query("kind == 'national'")["site"]
    named = [table["site"], table["centre"], at_point, table["department"], table["region"]]
    site = pd.array(np.select([cells != "" for cells in named], named, national), "str")
    table = table.assign(site=site, within=table[["site", "centre", "point"]].eq("").all(axis=1))
    keys = [key for key in ("site", "vaccine", "week", "use_by", "within", "is_whole") if key in table]
    return table.groupby(keys, as_index=False)["doses"].sum()
