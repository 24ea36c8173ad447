"""A ministry's file of the doses that were given."""

import numpy as np

from vdn_pipeline.files.coded import recoded
from vdn_pipeline.files.source import File
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.records.ages import class_shares
from vdn_pipeline.ingest.records.corrections import net_corrections
from vdn_pipeline.ingest.records.reader import finished, read_records, with_weeks
from vdn_pipeline.ingest.records.rows import REST, Rows
from vdn_pipeline.ingest.records.sharing import share_out
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan


@tried
def dose_rows(path: File, instance: Instance, plan: Plan | None) -> Rows:
    """A row for each week, area, class, vaccine and dose, with `point` and `people`."""
    rows = read_records(path, instance, "doses", plan)
    if not (instance["protection"]["dose"] == 3).any():
        rows.set_aside(rows.table["dose"] == "booster", "are boosters, for which the case has no curve of protection")
    rows.table["dose"] = recoded(rows.table["dose"], lambda dose: "3" if dose == "booster" else dose)
    with_weeks(rows)
    labels = ["risk_class", "vaccine", "dose"]
    rows.add_up([*labels, "area", "week"], last="last")
    rows.table = rows.table[rows.table["total"].notna()]
    _settle_courses(rows, instance)
    net_corrections(rows, "week", [*labels, "area"], labels, labels[1:], labels[2:])
    shares = class_shares(rows, instance)
    nobody = shares.index[~shares.any(axis=1)].difference([REST])
    rows.set_aside(rows.table["risk_class"].isin(nobody), "went to ages that are in no risk class")
    layouts.refuse(rows.problems)
    share_out(rows, instance, shares)
    table = finished(rows, "people").table
    rows.table = table.assign(point=table["place"], dose=table["dose"].astype("int64"))
    return rows


def _settle_courses(rows: Rows, instance: Instance) -> None:
    """A completed course is a second dose, unless its vaccine has only one."""
    table, vaccines = rows.table, instance["vaccines"]
    singles = vaccines.query("doses == 1")["vaccine"].tolist()
    if len(vaccines) == 1:
        table["vaccine"] = recoded(table["vaccine"], lambda _: vaccines["vaccine"].iloc[0])
    dose = table["dose"].cat.set_categories(["", "1", "2", "3", "completed"])
    begun = table["vaccine"][((dose == "1") & (rows.figures > 0)).to_numpy()].unique()
    completed, is_single = (dose == "completed").to_numpy(), table["vaccine"].isin(singles).to_numpy()
    may_be_single = is_single | ((table["vaccine"] == "").to_numpy() & bool(singles))
    is_only = completed & is_single & ~table["vaccine"].isin(begun).to_numpy()
    table["dose"] = dose.mask(completed & ~may_be_single, "2").mask(is_only, "1")
    rows.set_aside(completed & is_single & ~is_only, "complete a course of one dose, so are first doses already")
    if "completed" not in rows.source.columns and (unclear := rows.table["dose"] == "completed").any():
        rows.set_aside(unclear, "complete a course that may have had one dose or two")
        title = rows.facts.get("completed")
        advice = rows.source.advice("To count those of two", "columns", {"completed": title}) if title else ""
        rows.note(f"without completed courses, everyone with a first dose is still owed a second.{advice}", warn=True)
    second = ((rows.table["dose"] == "2") & rows.table["vaccine"].isin(singles)).to_numpy() & (rows.figures != 0)
    fault = f"{rows.label}, row {rows.named(second)}: this vaccine has one dose, but the row gives a second."
    rows.allow_impossible(np.abs(rows.figures[second]).sum(), [f"{fault} Count these people under dose 1 alone."])
    rows.set_aside(second, "are second doses of a vaccine that has one", warn=True)
    rows.table = rows.table[~((rows.table["dose"] == "2") & rows.table["vaccine"].isin(singles)).to_numpy()]
