"""The doses really given, from a file's rows to an instance's points and centres."""

from pathlib import Path

import pandas as pd

from vdn_pipeline.campaign.people import without_doses
from vdn_pipeline.campaign.routes import Routes
from vdn_pipeline.campaign.spread import Spread
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.records.doses import dose_rows
from vdn_pipeline.ingest.records.rows import Rows
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import Doses, earlier_doses


def read_doses(path: File, instance: Instance, weeks: int | None = None, plan: Plan | None = None) -> Doses:
    """The doses of a file by point, centre, class, vaccine, week and dose, up to the plan's week `weeks`.

    A figure for an area is shared out in whole people: as `plan`, one scenario's, had it, or else by population.
    """
    rows, last = dose_rows(path, instance, plan), weeks or instance.weeks
    rows.set_aside(rows.table["week"] > last, f"come after {instance.calendar.name(last)}")
    withdrawn, table = _with_earlier_weeks(rows, instance)
    plan = plan or Plan({"levels": instance["installed"]})
    spread = Spread(without_doses(instance, withdrawn), Routes(instance, plan["levels"]), plan["vaccinations"])
    given, name = spread.place(table[table["people"] > 0]), Path(rows.label).name
    _refuse_unplaced(spread, rows, instance)
    if spread.moved >= 0.5:
        rows.notes.append(
            f"{name}: {spread.moved:,.0f} doses are more than their own area had people for. They count for people of "
            "the area around it."
        )
    return Doses(name, given, frozenset(rows.table["week"]), tuple(rows.notes), withdrawn)


def _with_earlier_weeks(rows: Rows, instance: Instance) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The earlier doses to count afresh, and all the rows to place.

    A ministry's file grows and is revised. Its weeks before the plan replace those that earlier advances counted.
    """
    known, vaccinated = earlier_doses(instance), instance["vaccinated"]
    if (vaccinated["one_dose"] + 2 * vaccinated["two_doses"]).sum() > known["people"].sum() + len(vaccinated) + 1:
        first = instance.calendar.plan_week(1) if len(known) else 1
        why = f"come before {instance.calendar.name(first)}, whose opening figures should hold them"
        rows.set_aside(rows.table["week"] < first, why)
    restated = rows.table[rows.table["week"] < 1]
    if restated.empty:
        return known[:0], rows.table
    withdrawn = known[known["week"] >= restated["week"].min()]
    replaced = withdrawn["week"].isin(restated["week"])
    old, new = withdrawn.loc[replaced, "people"].sum(), restated["people"].sum()
    if abs(old - new) >= 0.5:
        rows.notes.append(
            f"{Path(rows.label).name}: {new:,.0f} doses come before {instance.calendar.name(1)}. They are counted"
            f"{f' in place of the {old:,.0f} known for their weeks' * bool(old)}, and leave the stock as it is."
        )
    kept = withdrawn[~replaced].assign(site="", department="", region="")
    return withdrawn, pd.concat([rows.table, kept]) if len(kept) else rows.table


def _refuse_unplaced(spread: Spread, rows: Rows, instance: Instance) -> None:
    """Less than one person a point is rounding."""
    problems, table = dict[tuple[str, str, int], str](), rows.table
    for (risk_class, vaccine, dose, week), people in spread.unplaced.items():
        same = (table[["risk_class", "vaccine", "dose", "week"]] == [risk_class, vaccine, dose, week]).all(axis=1)
        if people < max(1, min(len(spread.unvaccinated) / 2, table.loc[same, "people"].sum() / 100)):
            continue
        fault = (
            "first doses more than the class has people left. Correct the figures, or the population"
            if dose == 1
            else "second doses more than there are people with a first. Correct the figures, or add the first doses"
        )
        problems.setdefault(
            (risk_class, vaccine, dose),
            f"{rows.label}, row {some(table.index[same], 3) or 'none'}: in {instance.calendar.name(week)}, "
            f"{risk_class!r} gets of {vaccine!r} {people:,.0f} {fault}.",
        )
    layouts.refuse(list(problems.values()))
    if (rounding := sum(spread.unplaced.values())) >= 0.5:
        rows.notes.append(f"{Path(rows.label).name}: {rounding:,.0f} doses find nobody to have had them, by rounding.")
