"""The doses really given, from the areas of their records to an instance's points and centres."""

import pandas as pd

from vdn_pipeline.campaign.decisions import Decisions
from vdn_pipeline.campaign.equipment import levels_by_week
from vdn_pipeline.campaign.people import without_doses
from vdn_pipeline.campaign.records import Recorded, dose_records
from vdn_pipeline.campaign.spread import Spread
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.common.balance import check_balance
from vdn_pipeline.ingest.records.rows import limit_impossible
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Doses, earlier_doses


def read_doses(path: File, instance: Instance, weeks: int | None = None) -> Doses:
    """The doses of a file by point, centre, class, vaccine, week and dose, up to the plan's week `weeks`."""
    return placed(dose_records(path, instance, weeks), instance, Decisions.of_instance(instance))


def placed(recorded: Recorded, instance: Instance, decisions: Decisions) -> Doses:
    """A figure for an area is shared out in whole people: as its appointments were, or else by population."""
    notes = list(recorded.notes)
    withdrawn, table = _with_earlier_weeks(recorded, instance, notes)
    called = decisions.seen_from(instance.calendar, "appointments")
    spread = Spread(without_doses(instance, withdrawn), levels_by_week(instance, decisions), called)
    given = spread.place(table)
    check_balance(recorded.label, "doses", table["people"].sum(), given["people"].sum(), sum(spread.unplaced.values()))
    _set_aside_unplaced(spread, recorded, instance, notes)
    if (mixed := spread.switched.clip(0).sum()) >= 0.5:
        notes.append(
            f"{recorded.name}: {mixed:,.0f} second doses are more than their vaccine had first doses. They count as "
            "mixed courses, for people whose first dose was of another."
        )
    if (moved := spread.moved - sum(spread.unplaced.values())) >= 0.5:
        notes.append(
            f"{recorded.name}: {moved:,.0f} doses are more than their own area had people for. They count for "
            "people of the area around it."
        )
    return Doses(recorded.name, given, recorded.weeks, tuple(notes), withdrawn, spread.switched_people())


def _with_earlier_weeks(recorded: Recorded, instance: Instance, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The earlier doses to count afresh, and all the rows to place.

    Rows of weeks before the instance's first replace the doses that it knows for them.
    """
    known, table = earlier_doses(instance), recorded.table
    restated = table[table["week"] < 1]
    if restated.empty:
        return known[:0], table
    withdrawn = known[known["week"] >= restated["week"].min()]
    replaced = withdrawn["week"].isin(restated["week"])
    old, new = withdrawn.loc[replaced, "people"].sum(), restated["people"].sum()
    if abs(old - new) >= 0.5:
        notes.append(
            f"{recorded.name}: {new:,.0f} doses come before {instance.calendar.name(1)}. They are counted"
            f"{f' in place of the {old:,.0f} known for their weeks' * bool(old)}, and leave the stock as it is."
        )
    kept = withdrawn[~replaced].assign(site="", department="", region="")
    return withdrawn, pd.concat([table, kept]) if len(kept) else table


def _set_aside_unplaced(spread: Spread, recorded: Recorded, instance: Instance, notes: list[str]) -> None:
    """Doses that nobody could have had. Less than one person a point is rounding."""
    faults, table, impossible = dict[tuple[str, str, int], str](), recorded.table, 0.0
    kinds = table.groupby(["risk_class", "vaccine", "dose", "week"]).indices if spread.unplaced else {}
    for (risk_class, vaccine, dose, week), people in spread.unplaced.items():
        same = table.iloc[kinds.get((risk_class, vaccine, dose, week), [])]
        if people < max(1, min(len(spread.unvaccinated) / 2, same["people"].sum() / 100)):
            continue
        impossible += people
        fault = (
            "first doses more than the class has people left. Correct the figures, or the population",
            "second doses more than there are people with a first. Correct the figures, or add the first doses",
            "boosters more than there are people with a dose. Correct the figures, or add the earlier doses",
        )[dose - 1]
        faults.setdefault(
            (risk_class, vaccine, dose),
            f"row {some(same.index[same.index > 0], 3) or 'none'}: in {instance.calendar.name(week)}, {risk_class!r} "
            f"gets of {vaccine!r} {people:,.0f} {fault}.",
        )
    named = [f"{recorded.label}, {fault}" for fault in faults.values()]
    limit_impossible(recorded.label, "doses", impossible, table["people"].sum(), recorded.max_impossible, named)
    if impossible:
        first = next(iter(faults.values()))
        notes.append(
            f"{recorded.name}: warning: {impossible:,.0f} doses cannot be true, and are set aside. See {first}"
        )
    if (rounding := sum(spread.unplaced.values()) - impossible) >= 0.5:
        notes.append(f"{recorded.name}: {rounding:,.0f} doses find nobody to have had them, by rounding.")
