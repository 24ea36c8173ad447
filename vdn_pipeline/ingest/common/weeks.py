"""The week of a row, given as a week of the campaign, a week of the year or a date."""

import datetime
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.files.cells import date_advice
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.table import Header, describe
from vdn_pipeline.files.values import month_in, parse_numbers
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.periods import first_weekday, parse_periods, week_alone, week_of
from vdn_pipeline.ingest.common.words import means

WHEN = (
    layouts.text("campaign_week"),
    layouts.text(
        "week", "semaine", "week_number", pattern=r"(iso|epi|mmwr|calendar|year)+week(number)?|weekof(the)?year"
    ),
    layouts.text("date", "day", "jour", "week_start", "week_beginning", "week_end", "week_ending"),
)
_NUMBER = r"[+-]?\d{1,4}([.,]\d+)?([eE][+-]?\d{1,2})?"


def read_weeks(
    header: Header, table: pd.DataFrame, calendar: Calendar, of_plan: bool = False
) -> tuple[pd.Series, list[str]]:
    """Each row's week of the plan, from the columns `WHEN`, and a message for each cell that gives none.

    It is NaN where the row names no time, and under 1 before the plan. A number is a week of the campaign, unless the
    column `week` is `of_plan`. A row with a date and a number goes by the date: a ministry's weeks may be the year's.
    """
    cells = table[[column.name for column in WHEN if column.name in table]]
    if years := [n for n in header.unused if means("year", header.titles[n])]:
        cells = cells.assign(year=header.body()[years[0]])
    days, problems = read_days(header, cells, {name: header.title(name) for name in cells}, calendar, of_plan)
    for name in cells.columns.intersection(["date", "week"])[:1]:
        cure = "is longer than a week. Give a row for each week"
        problems += layouts.faults(header, name, cells[name], days["days"] > 7, cure)
    return week_of_days(days), problems


def week_of_days(days: pd.DataFrame) -> pd.Series:
    """The week of the plan that holds most of each period of `read_days`."""
    return (days["first"] + (days["days"] - 1) // 2) // 7 + 1


def read_plan_weeks(header: Header, table: pd.DataFrame, calendar: Calendar) -> tuple[pd.Series, list[str]]:
    """The same as `read_weeks`, for a table that says nothing of the time before the campaign."""
    weeks, problems = read_weeks(header, table, calendar)
    of_campaign = calendar.campaign_week(weeks)
    return weeks, problems + layouts.faults(
        header, "week", of_campaign, of_campaign < 1, "is too early. Weeks count from 1"
    )


def read_days(
    header: Header, cells: pd.DataFrame, titles: Mapping[str, str], calendar: Calendar, of_plan: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """Each row's `first` day, counted from 0 at the plan's first, and the number of its `days`.

    `cells` has some of the columns `WHEN`, and perhaps a year and a month.
    """
    days, problems = pd.DataFrame(np.nan, cells.index, ["first", "days"]), list[str]()
    opening, label = calendar.day(1), header.sheet.label
    cells = _joined(cells, titles, opening)
    for name in ("date", "campaign_week", "week", "month") if opening else ("campaign_week", "week", "date", "month"):
        if name not in cells:
            continue
        if (own := cells[name][days["first"].isna().to_numpy() & (cells[name] != "")]).empty:
            continue
        is_number = own.str.fullmatch(_NUMBER) & (name != "month" and fold(titles.get(name, "")) not in ("day", "jour"))
        if len(numbered := own[is_number]):
            numbers = parse_numbers(numbered, mark=".")[0]
            problems += layouts.faults(header, name, numbered, numbers % 1 != 0, "is not a whole week. Correct it")
            weeks = numbers if of_plan and name == "week" else calendar.plan_week(numbers)
            days = days.fillna(pd.DataFrame({"first": 7 * (weeks - 1), "days": 7.0}))
        if (dated := own[~is_number]).empty:
            continue
        periods, faults = parse_periods(dated, titles.get(name, ""), header.sheet.source.dates, opening)
        unread = dated.map(faults).dropna()
        problems += describe(label, name, dated, unread) + date_advice(header, unread)
        if opening:
            first = dated.map({cell: (period.first - opening).days for cell, period in periods.items()})
            length = dated.map({cell: period.days for cell, period in periods.items()})
            days = days.fillna(pd.DataFrame({"first": first, "days": length}, dtype=float))
        elif periods:
            row = dated.index[dated.isin(list(periods))][0]
            problems.append(
                f"{label}, row {row}: {name} {dated[row]!r} is a date, but the campaign has no "
                "start_date. Set start_date to the first day of week 1, or give week numbers."
            )
    return days, problems


def _joined(cells: pd.DataFrame, titles: Mapping[str, str], opening: datetime.date | None) -> pd.DataFrame:
    """The cells, with the year and month that other columns give, or that weeks of the year leave out."""
    cells = cells.apply(lambda column: column.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True))
    year = cells.get("year", pd.Series("", cells.index, "str"))
    has_year = year.str.fullmatch(r"(19|20)\d\d")
    if "week" in cells:
        week = cells["week"].map({c: found[1] if (found := week_alone(c)) else c for c in cells["week"].unique()})
        week, title = week.astype("str"), titles.get("week", "")
        is_bare = week.str.fullmatch(r"\d\d?")
        numbers = sorted(set(week[is_bare].astype(int)))
        wraps = len(numbers) > 1 and numbers[0] <= 2 and numbers[-1] in (52, 53) and max(np.diff(numbers)) > 20
        if opening and numbers and (wraps or re.search("iso|epi|mmwr|calendar|year", fold(title))):
            years = {str(n): str(own) for n, own in _years_of_weeks(numbers, opening, first_weekday(title)).items()}
            year = year.where(has_year, week.str.lstrip("0").map(years)).astype("str").fillna("")
        cells["week"] = week.mask(is_bare & year.str.fullmatch(r"(19|20)\d\d") & bool(opening), year + "-W" + week)
    if "month" in cells:
        month = cells["month"].map({c: c if re.search(r"\d", c) else str(month_in(c) or c) for c in cells["month"]})
        is_bare = month.astype("str").str.fullmatch(r"\d\d?")
        year = year.where(has_year, str(opening.year) if opening else "")
        cells["month"] = cells["month"].mask(is_bare, year + "-" + month.astype("str"))
        if "date" in cells:
            is_day = is_bare & cells["date"].str.fullmatch(r"\d\d?")
            cells["date"] = cells["date"].mask(is_day, cells["month"] + "-" + cells["date"])
    if "date" in cells and has_year.any():
        lacks = cells["date"].str.fullmatch(r"\d\d?[ /-]\d\d?|\d\d?[ -]?[A-Za-zéû.]{3,}|[A-Za-z.]{3,}[ -]?\d\d?")
        cells["date"] = cells["date"].mask(lacks & has_year, cells["date"] + " " + year)
    return cells


def _years_of_weeks(numbers: list[int], opening: datetime.date, weekday: int) -> dict[int, int]:
    """The weeks run on from their longest gap, in the year that brings them nearest to the plan."""
    first = max(zip(numbers, [numbers[-1], *numbers], strict=False), key=lambda pair: (pair[0] - pair[1]) % 53)[0]

    def distance(years: dict[int, int]) -> int:
        weeks = filter(None, (week_of(year, number, weekday) for number, year in years.items()))
        return sum(abs((week.first - opening).days) for week in weeks)

    return min(({n: opening.year + shift + (n < first) for n in numbers} for shift in (0, -1, 1)), key=distance)


def is_timed(table: pd.DataFrame) -> pd.Series:
    """Whether each row has a cell in one of the columns `WHEN`."""
    return table.reindex(columns=[column.name for column in WHEN], fill_value="").ne("").any(axis=1)


def need_weeks(header: Header, timed: pd.Series) -> list[str]:
    """Messages for a table in which every row must say when."""
    label, blank = header.sheet.label, timed.index[~timed]
    if not {column.name for column in WHEN} & set(header.positions) and not timed.any():
        return [f"{label}, row {header.row}: the column 'week' is missing. Add it, or a column 'date'."]
    return [f"{label}, row {some(blank)}: there is no week or date. Fill it in."] if len(blank) else []
