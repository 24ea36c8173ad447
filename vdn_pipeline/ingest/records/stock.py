"""A ministry's files of stock as it was counted, and of doses as they were delivered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import groups, repeats
from vdn_pipeline.files.source import File
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.weeks import need_weeks
from vdn_pipeline.ingest.common.words import means
from vdn_pipeline.ingest.records.corrections import net_corrections
from vdn_pipeline.ingest.records.expiry import last_days
from vdn_pipeline.ingest.records.reader import finished, need_vaccines, read_records, with_weeks
from vdn_pipeline.ingest.records.rows import NO_DAY, Rows
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import NO_DATE


@tried
def delivery_rows(path: File, instance: Instance) -> Rows:
    """New supply from the plan's first week on, less what was returned."""
    rows = read_records(path, instance, "deliveries")
    need_vaccines(rows, instance)
    with_weeks(rows)
    before = f"came before {instance.calendar.name(1)}, whose opening stock should hold them"
    rows.set_aside((rows.table["week"] < 1) & (rows.figures > 0).all(), before)
    _with_dates(rows, instance, "came")
    layouts.refuse(rows.problems)
    net_corrections(rows, "last", ["vaccine", "area", "use_by"], ["vaccine", "area"], ["vaccine"])
    rows.set_aside(rows.table["week"] < 1, before)
    rows.add_up(["vaccine", "area", "week", "last", "use_by"])
    return finished(rows, "doses")


@tried
def stock_rows(path: File, instance: Instance, weeks: int | None, undated: int | None) -> Rows:
    """Usable doses held at the end of each row's week, up to `weeks`. Of several counts in a week, the last holds.

    A row with no week or date is the opening stock if other rows have one, and else is of the week `undated`.
    """
    rows = read_records(path, instance, "stock")
    need_vaccines(rows, instance)
    rows.table = table = rows.table[rows.table["total"].notna()]
    timed = pd.Series(table["first"].to_numpy() != NO_DAY, table.index)
    if undated is None and not timed.any() and len(table):
        rows.problems += need_weeks(rows.header, timed)
    _check_repeats(rows)
    with_weeks(rows)
    table["week"] = table["week"].where(timed.to_numpy(), 0 if timed.any() else undated or 0)
    table["moment"] = table["week"] + np.where(timed, table["last"] % 7 / 7, 0)
    _less_the_unusable(rows, instance)
    if weeks is not None:  # counted on the morning of the day on which the next plan begins
        table["week"] = table["week"].mask(table["moment"] == weeks + 1, weeks)
    rows.add_up(["vaccine", "area", "week", "last", "moment", "use_by"])
    rows.refuse("total", rows.figures < 0, "is negative, which no count can be. Correct it")
    layouts.refuse(rows.problems)
    moment = rows.table["moment"]
    latest = moment.groupby(groups(rows.table, ["vaccine", "area", "week"])).transform("max")
    rows.set_aside(moment < latest, "were counted again later in their week")
    rows.set_aside(rows.table["week"] < 0, f"were counted over a week before {instance.calendar.name(1)}")
    if weeks is not None:
        rows.set_aside(rows.table["week"] > weeks, f"were counted after {instance.calendar.name(weeks)}")
    return finished(rows, "doses")


def _check_repeats(rows: Rows) -> None:
    """A lot may lie in several boxes, and a place have several centres. Any other site has one count a day."""
    table = rows.table
    again = repeats(table, [*rows.labels(), "first", *["tag"] * ("tag" in table)]) & (rows.figures > 0)
    if not (again := again & (rows.of_area("place") == "")).any() or rows.source.totals == "keep":
        return
    fault = f"row {rows.named(again)}: the same site, vaccine and date as an earlier row"
    if "lot" in table:
        rows.note(f"{fault}, and the same lot. Both are counted.", warn=True)
    else:
        advice = rows.source.advice("If they add up", "totals", "keep")
        rows.problems.append(f"{rows.label}, {fault}. Keep one.{advice}")


def _less_the_unusable(rows: Rows, instance: Instance) -> None:
    """Such a row stays as a count of nothing."""
    table = rows.table
    if "status" in table:
        spoilt = table["status"].isin([cell for cell in table["status"].unique() if means("unusable", cell)])
        rows.reduce(np.where(spoilt, 0, rows.figures), "are marked as unusable")
    _with_dates(rows, instance, "were counted")


def _with_dates(rows: Rows, instance: Instance, when: str) -> None:
    """Adds `use_by`, the week in which each lot's date falls. One that gives only a month lasts to its end."""
    table = rows.table
    table["use_by"] = NO_DATE
    if "expiry" in table and len(table):
        order = rows.source.dates or {True: "dmy", False: "mdy", None: None}[rows.facts["day_first"]]
        header = replace(rows.header, sheet=replace(rows.header.sheet, source=replace(rows.source, dates=order)))
        ends, problems = last_days(header, table["expiry"], "expiry", instance.calendar)
        rows.problems += problems
        counted = table["last"].where(table["first"] != NO_DAY, 7 * table["week"] - 1)
        rows.reduce(np.where(ends < counted, 0, rows.figures), f"were past their date when they {when}", warn=True)
        table["use_by"] = (ends // 7 + 1).fillna(NO_DATE).clip(upper=NO_DATE).astype("int64")
