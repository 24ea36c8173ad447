"""A ministry's files of stock as it was counted, and of doses as they were delivered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.files.coded import groups
from vdn_pipeline.files.source import File
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.weeks import need_weeks, read_days
from vdn_pipeline.ingest.common.words import means
from vdn_pipeline.ingest.records.corrections import net_corrections
from vdn_pipeline.ingest.records.figures import repeated
from vdn_pipeline.ingest.records.reader import finished, need_vaccines, read_records, with_weeks
from vdn_pipeline.ingest.records.rows import NO_DAY, Rows
from vdn_pipeline.ingest.records.vocabulary import blank_or_total
from vdn_pipeline.model.instance import Instance


@tried
def delivery_rows(path: File, instance: Instance) -> Rows:
    """New supply from the plan's first week on, less what was returned."""
    rows = read_records(path, instance, "deliveries")
    need_vaccines(rows, instance)
    with_weeks(rows)
    before = f"came before {instance.calendar.name(1)}, whose opening stock should hold them"
    rows.set_aside((rows.table["week"] < 1) & (rows.figures > 0).all(), before)
    net_corrections(rows, "last", ["vaccine", "area"], ["vaccine"])
    rows.set_aside(rows.table["week"] < 1, before)
    rows.add_up(["vaccine", "area", "week", "last"])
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
    rows.add_up(["vaccine", "area", "week", "last", "moment"])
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
    again = repeated(table, [*rows.labels(), "first", *["tag"] * ("tag" in table)]) & (rows.figures > 0)
    if not (again := again & (rows.of_area("place") == "")).any() or rows.source.totals == "keep":
        return
    fault = f"row {rows.named(again)}: the same site, vaccine and date as an earlier row"
    if "lot" in table:
        rows.note(f"{fault}, and the same lot. Both are counted.", warn=True)
    else:
        advice = rows.source.advice("If they add up", "totals", "keep")
        rows.problems.append(f"{rows.label}, {fault}. Keep one.{advice}")


def _less_the_unusable(rows: Rows, instance: Instance) -> None:
    """Such a row stays as a count of nothing. A lot that gives only a month lasts to its end."""
    table = rows.table
    if "status" in table:
        spoilt = table["status"].isin([cell for cell in table["status"].unique() if means("unusable", cell)])
        rows.reduce(np.where(spoilt, 0, rows.figures), "are marked as unusable")
    if "expiry" in table and len(table):
        cells = table["expiry"].drop_duplicates().astype("str")
        cells = cells[~cells.index.duplicated() & cells.map(blank_or_total).isna()]
        order = rows.source.dates or {True: "dmy", False: "mdy", None: None}[rows.facts["day_first"]]
        header = replace(rows.header, sheet=replace(rows.header.sheet, source=replace(rows.source, dates=order)))
        days, problems = read_days(header, cells.to_frame("date"), {"date": "day"}, instance.calendar)
        rows.problems += [problem.replace(": date ", ": expiry ") for problem in problems]
        ends = table["expiry"].astype("str").map((days["first"] + days["days"] - 1).set_axis(cells)).astype(float)
        counted = table["last"].where(table["first"] != NO_DAY, 7 * table["week"] - 1)
        rows.reduce(np.where(ends < counted, 0, rows.figures), "were past their date when they were counted", warn=True)
