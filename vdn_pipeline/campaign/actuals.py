"""The files of doses, stock and deliveries read together, and the weeks that they cover."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.words import number
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.campaign.routes import Routes
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.records.rows import Rows
from vdn_pipeline.ingest.records.stock import delivery_rows, stock_rows
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import Doses, Figures


@dataclass(frozen=True)
class Actuals:
    """What is left out is taken from the plan."""

    doses: Doses | None = None
    stock: Figures | None = None
    deliveries: Figures | None = None

    @property
    def files(self) -> list[Figures]:
        return [figures for figures in (self.doses, self.stock, self.deliveries) if figures]


def against_the_plan(
    instance: Instance, actuals: Actuals, weeks: int, planned: pd.DataFrame | None, expected: pd.DataFrame
) -> list[str]:
    """Notes that set the files' totals beside the doses `planned` and the deliveries `expected`."""
    notes, gone, calendar = [], instance.calendar.name(1, weeks), instance.calendar
    if doses := actuals.doses:
        instead = "" if planned is None else f", where the plan had {number(planned['people'].sum())}"
        real = doses.table.query("week > 0")["people"].sum()
        notes.append(f"{doses.source}: {number(real)} doses were given in {gone}{instead}.")
        if blank := [calendar.campaign_week(week) for week in range(1, weeks + 1) if week not in doses.weeks]:
            notes.append(f"{doses.source} has no row for week {some(blank)}, so no dose is counted there.")
    elif planned is None:
        notes.append(f"No file gives the doses of {gone}, so none is counted. Set files.doses.")
    if deliveries := actuals.deliveries:
        came, due = (number(rows.loc[rows["week"] <= weeks, "doses"].sum()) for rows in (deliveries.table, expected))
        notes.append(f"{deliveries.source}: {came} doses were delivered in {gone}, where {due} were expected.")
        if later := deliveries.table.query("week > @weeks")["doses"].sum():
            notes.append(f"{deliveries.source}: {number(later)} doses of later weeks count as on their way.")
    return notes


def read_actuals(
    files: Mapping[str, File | None], instance: Instance, plan: Plan | None = None, weeks: int | None = None
) -> tuple[Actuals, int]:
    """The figures of the files `doses`, `stock` and `deliveries`, and the weeks of the plan that are gone.

    Unless `weeks` says, they end with the last week that has doses or, with no such file, a count or a delivery.
    `plan` is one scenario's. With it, a count with no date is of the last week gone; without, it is the opening one.
    """
    levels, gone = plan["levels"] if plan else instance["installed"], weeks
    doses = read_doses(path, instance, weeks, plan) if (path := files.get("doses")) else None
    deliveries = None
    if path := files.get("deliveries"):
        deliveries = _at_sites(delivery_rows(path, instance), instance, levels)
    if gone is None and doses:
        gone = max([0, *doses.table["week"]])
    stock = None
    if path := files.get("stock"):
        stock = _at_sites(stock_rows(path, instance, gone, gone if plan else 0), instance, levels, "within")
    if gone is None:
        gone = max([0, *(stock.weeks if stock else ())]) or max([0, *(deliveries.weeks if deliveries else ())])
    actuals = Actuals(doses, stock, deliveries)
    if weeks is None and gone >= instance.weeks:
        last = next(figures for figures in actuals.files if max(figures.weeks, default=0) >= gone)
        cure = "Say how many are gone with --weeks" if plan else "Raise weeks, or remove the later rows"
        raise InputError(
            f"{last.source}: its figures reach {instance.calendar.name(gone)}, so no week is left to plan. {cure}."
        )
    return actuals, int(gone)


def _at_sites(rows: Rows, instance: Instance, levels: pd.DataFrame, *apart: str) -> Figures:
    """Each row at the narrowest site that it names, or the national one. A place stands for its point's main centre.

    Rows add up by site, vaccine and week, and by the columns `apart`.
    """
    table = rows.table
    routes = Routes(instance, levels)
    main = routes.table.assign(pull=routes.pull.sum(axis=1)).sort_values("pull", ascending=False, kind="stable")
    at_place = table["place"].map(main.drop_duplicates("point").set_index("point")["centre"]).astype("str").fillna("")
    (national,) = instance["sites"].query("kind == 'national'")["site"]
    named = [table["site"], table["centre"], at_place, table["department"], table["region"]]
    site = np.select([cells != "" for cells in named], named, national)
    table = table.assign(
        site=pd.Series(site, table.index, "str"), within=table[["site", "centre", "place"]].eq("").all(axis=1)
    ).astype({"week": "int64", "doses": "float64"})
    table = table.groupby(["site", "vaccine", "week", *apart], as_index=False)["doses"].sum()
    return Figures(Path(rows.label).name, table, frozenset(table["week"]), tuple(rows.notes))
