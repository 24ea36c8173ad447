"""A ministry's file of the doses that were given."""

import re

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.weeks import need_weeks
from vdn_pipeline.ingest.records.rows import Rows, identify, read_rows, refuse_totals
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan

_WIDE = {"first_doses": 1, "second_doses": 2}
_DOSE_WORDS = {
    word: dose
    for dose, words in ((1, "1 1st first d1 dose1 firstdose"), (2, "2 2nd second d2 dose2 seconddose"))
    for word in words.split()
}


def dose_rows(path: File, instance: Instance, plan: Plan | None) -> Rows:
    """One row for each dose number, with `point` and `people`."""
    columns = [
        Column("risk_class", required=len(instance["risk_classes"]) > 1, aliases=("class", "age_band", "age_group")),
        Column("dose", required=False, aliases=("dose_number",)),
        Column("people", "count", required=False, aliases=("doses", "count", "doses_given")),
        *(Column(name, "count", required=False, blank=True) for name in _WIDE),
        layouts.text("scenario"),
    ]
    rows = read_rows(path, "doses", instance, columns, ("people", *_WIDE))
    rows.problems += need_weeks(rows.header, rows.table["is_timed"])
    identify(rows, "risk_class", instance["risk_classes"])
    table = rows.table
    if wide := [name for name in _WIDE if name in table and "people" not in table]:
        parts = [table.assign(dose=_WIDE[name], total=table[name].fillna(0)) for name in wide]
        rows.table = pd.concat(parts).sort_index(kind="stable")
    elif absent := [name for name in ("dose", "people") if name not in table]:
        raise InputError(
            f"{rows.label}, row {rows.header.row}: the column {absent[0]!r} is missing. Give dose (1 or 2) and people, "
            "or first_doses and second_doses.",
            *rows.problems,
        )
    else:
        doses = table["dose"].map({cell: _dose(cell) for cell in table["dose"].unique()})
        cure = "is neither 1 nor 2. Correct it, or remove the row: a plan has no boosters"
        rows.refuse("dose", doses.isna() & (table["dose"] != ""), cure)
        rows.table = table.assign(dose=doses, total=table["people"])
    layouts.refuse(rows.problems)
    _one_scenario(rows, plan)
    table = rows.table = rows.table.assign(point=rows.table["place"], people=rows.table["total"])
    single = table["vaccine"].isin(instance["vaccines"].query("doses == 1")["vaccine"])
    second = single & (table["dose"] == 2) & (table["people"] > 0)
    rows.refuse("vaccine", second, "has one dose, but this row gives a second. Count these people under dose 1 alone")
    refuse_totals(rows, ["week", "risk_class", "vaccine", "dose"])
    layouts.refuse(rows.problems)
    rows.table = table.astype({"week": "int64", "dose": "int64"})
    return rows


def _dose(cell: str) -> float:
    return _DOSE_WORDS.get(re.sub(r"[.,]0+$|[ _]", "", cell.lower()), float("nan"))


def _one_scenario(rows: Rows, plan: Plan | None) -> None:
    """A plan's own table of vaccinations has every scenario's doses."""
    if "scenario" in rows.table and len(named := rows.table["scenario"].unique()) > 1:
        followed = set(plan["vaccinations"]["scenario"]) if plan else set()
        if not followed & set(named):
            raise InputError(f"{rows.label}: it has the doses of several scenarios ({some(named)}). Keep those of one.")
        rows.set_aside(~rows.table["scenario"].isin(followed), "are of other scenarios")
