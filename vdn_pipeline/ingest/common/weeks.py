"""The week of a row, given as a week of the campaign or as a date in it."""

import datetime
import re

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.files.names import some
from vdn_pipeline.files.table import Header, describe
from vdn_pipeline.files.values import day_comes_first, parse_dates, parse_numbers
from vdn_pipeline.ingest.common import layouts

WHEN = (
    layouts.text("campaign_week"),
    layouts.text("week", "semaine", "week_number"),
    layouts.text("date", "day", "jour", "week_start", "week_beginning", "week_end", "week_ending"),
)
_NUMBER = r"[+-]?\d{1,4}([.,]\d+)?([eE][+-]?\d{1,2})?"
_ISO_WEEK = re.compile(r"(\d{4})-?[WS](\d{1,2})", re.IGNORECASE)


def read_weeks(
    header: Header, table: pd.DataFrame, calendar: Calendar, of_plan: bool = False
) -> tuple[pd.Series, list[str]]:
    """Each row's week of the plan, from the columns `WHEN`, and a message for each cell that gives none.

    It is NaN where the row names no time, and under 1 before the plan. A number is a week of the campaign, unless the
    column `week` is `of_plan`. A row with a date and a number goes by the date: a ministry's weeks may be the year's.
    """
    moments, problems = read_moments(header, table, calendar, of_plan)
    return moments // 1, problems


def read_plan_weeks(header: Header, table: pd.DataFrame, calendar: Calendar) -> tuple[pd.Series, list[str]]:
    """The same, for a table that says nothing of the time before the campaign."""
    weeks, problems = read_weeks(header, table, calendar)
    of_campaign = calendar.campaign_week(weeks)
    return weeks, problems + layouts.faults(
        header, "week", of_campaign, of_campaign < 1, "is too early. Weeks count from 1"
    )


def read_moments(
    header: Header, table: pd.DataFrame, calendar: Calendar, of_plan: bool = False
) -> tuple[pd.Series, list[str]]:
    """The same weeks, each with the part of it that was gone when the row's day began. A number is its last day."""
    weeks, problems = pd.Series(np.nan, table.index), list[str]()
    for name in ("date", "campaign_week", "week") if calendar.start else ("campaign_week", "week", "date"):
        if name not in table:
            continue
        cells = table.loc[weeks.isna() & (table[name] != ""), name]
        is_number = cells.str.fullmatch(_NUMBER)
        numbers = parse_numbers(cells[is_number], mark=".")[0]
        problems += layouts.faults(header, name, cells[is_number], numbers % 1 != 0, "is not a whole week. Correct it")
        ends = numbers + 6 / 7
        weeks = weeks.fillna(ends if of_plan and name == "week" else calendar.plan_week(ends))
        dated = cells[~is_number]
        if dated.empty:
            continue
        spelt = dated.map({cell: _monday(cell) for cell in dated.unique()})
        dates, faults = parse_dates(spelt, day_comes_first([spelt]))
        unread = faults.astype("str").reindex(dates.index[dates.isna()], fill_value="is no week or date. Correct it")
        problems += describe(header.sheet.label, name, dated, unread)
        if calendar.start:
            weeks = weeks.fillna(calendar.weeks_of(dates))
        elif dates.notna().any():
            row = dates.first_valid_index()
            problems.append(
                f"{header.sheet.label}, row {row}: {name} {dated[row]!r} is a date, but the campaign has no "
                "start_date. Set start_date to the first day of week 1, or give week numbers."
            )
    return weeks, problems


def is_timed(table: pd.DataFrame) -> pd.Series:
    """Whether each row has a cell in one of the columns `WHEN`."""
    return table.reindex(columns=[column.name for column in WHEN], fill_value="").ne("").any(axis=1)


def need_weeks(header: Header, timed: pd.Series) -> list[str]:
    """Messages for a table in which every row must say when."""
    label, blank = header.sheet.label, timed.index[~timed]
    if not {column.name for column in WHEN} & set(header.positions):
        return [f"{label}, row {header.row}: the column 'week' is missing. Add it, or a column 'date'."]
    return [f"{label}, row {some(blank)}: there is no week or date. Fill it in."] if len(blank) else []


def _monday(cell: str) -> str:
    """2021-W05 as the date on which it begins."""
    found = _ISO_WEEK.fullmatch(cell)
    try:
        return datetime.date.fromisocalendar(int(found[1]), int(found[2]), 1).isoformat() if found else cell
    except ValueError:
        return cell
