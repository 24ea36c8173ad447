"""The days that a cell stands for: a date, a week of the year, a fortnight, a month or a quarter."""

import calendar
import datetime
import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from vdn_pipeline.files.names import fold
from vdn_pipeline.files.values import day_comes_first, month_in, parse_dates

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_YEAR, _GAP = r"(?P<year>(?:19|20)\d\d)", r"[\s,./_-]*"
_WEEK_WORD = r"(?:(?:iso|epi|mmwr|calendar)[ _-]?)?(?:w|wk|week|cw|kw|ew|se|s|sem|semaine|semana|settimana|woche)"
_WEEK = rf"(?P<form>{'|'.join(_WEEKDAYS)}|bi)?{_WEEK_WORD}{_GAP}(?P<week>\d\d?)"
_NAMED_WEEKS = [re.compile(form) for form in (_YEAR + _GAP + _WEEK, rf"{_WEEK}(?:[\s,./_-]+|\sof\s){_YEAR}")]
_PAIRS = [
    re.compile(form) for form in (rf"{_YEAR}(?:[ /_-]+m?|m|(?=\d\d))(?P<n>\d\d?)", rf"(?P<n>\d\d?)[ ./_-]+{_YEAR}")
]
_LEAP_YEAR = 2000
week_alone = re.compile(rf"(?i){_WEEK_WORD}{_GAP}(\d\d?)").fullmatch
"""`W3` or `Week 3`."""


class Period(NamedTuple):
    first: datetime.date
    days: int


def week_of(year: int, week: int, weekday: int = 0) -> Period | None:
    """Week 1 holds 4 January, whichever day weeks begin on. A 53rd that the year lacks is the one that January ends."""

    def opening(year: int) -> datetime.date:
        fourth = datetime.date(year, 1, 4)
        return fourth - datetime.timedelta((fourth.weekday() - weekday) % 7)

    if not (1 <= week <= 53 and 1900 < year < 2100):
        return None
    days = ((opening(own) + datetime.timedelta(weeks=week - 1), opening(own + 1)) for own in (year, year - 1))
    return next((Period(first, 7) for first, end in days if first < end), None)


def months_of(year: int, month: int, count: int = 1) -> Period | None:
    if not (1 <= month <= 13 - count and 1900 < year < 2100):
        return None
    return Period(datetime.date(year, month, 1), sum(calendar.monthrange(year, month + n)[1] for n in range(count)))


def first_weekday(title: str) -> int:
    """Epidemiological weeks begin on Sunday."""
    return 6 if re.search("mmwr|epi", fold(title)) else 0


def parse_periods(
    cells: pd.Series, title: str = "", told: str | None = None, near: datetime.date | None = None
) -> tuple[dict[str, Period], dict[str, str]]:
    """The period of each cell, and the fault of each that has none. A date with no year is put `near` a day.

    `2021-05` is a week where the title says so or another cell passes 12, and else a month.
    """
    texts = cells.unique().tolist()
    pairs = {text: found for text in texts for form in _PAIRS if (found := form.fullmatch(text.lower()))}
    are_weeks = bool(re.search("w[e]*k|sem|woche|^kw", fold(title))) or any(int(p["n"]) > 12 for p in pairs.values())
    periods: dict[str, Period | None] = {}
    for text in texts:
        if pair := pairs.get(text):
            year, number = int(pair["year"]), int(pair["n"])
            periods[text] = week_of(year, number, first_weekday(title)) if are_weeks else months_of(year, number)
        elif period := _spelt_out(text.lower(), title):
            periods[text] = period
    ends = {text: _ends(text) for text in texts if text not in periods}
    dates, faults = _dates({day for pair in ends.values() for day in pair}, told, near)
    for text, (first, last) in ends.items():
        if first in dates and last in dates and dates[first] <= dates[last]:
            periods[text] = Period(dates[first], (dates[last] - dates[first]).days + 1)
    unread = {text: faults.get(text, "is no week or date. Correct it") for text in texts if not periods.get(text)}
    return {text: period for text, period in periods.items() if period}, unread


def _spelt_out(text: str, title: str) -> Period | None:
    if found := next(filter(None, (form.fullmatch(text) for form in _NAMED_WEEKS)), None):
        year, week, form = int(found["year"]), int(found["week"]), found["form"]
        if form == "bi":
            return (period := week_of(year, 2 * week - 1)) and period._replace(days=14)
        return week_of(year, week, _WEEKDAYS.index(form) if form else first_weekday(title + text))
    if found := re.fullmatch(rf"{_YEAR}{_GAP}q([1-4])", text):
        return months_of(int(found["year"]), 3 * int(found[2]) - 2, 3)
    if (month := month_in(text)) and len(numbers := re.findall(r"\d+", text)) == 1 and len(numbers[0]) == 4:
        return months_of(int(numbers[0]), month)
    return None


def _ends(text: str) -> tuple[str, str]:
    """The two dates of `2021-03-01 to 2021-03-07`, or one date twice."""
    parts = re.split(r"\s+(?:-|–|to|au)\s+|(?<=\d{4}-\d\d-\d\d)/", text)
    return (parts[0], parts[1]) if len(parts) == 2 else (text, text)


def _dates(
    texts: set[str], told: str | None, near: datetime.date | None
) -> tuple[dict[str, datetime.date], dict[str, str]]:
    yearless = {text for text in texts if near and _lacks_year(text)}
    cells = pd.Series({text: f"{text} {_LEAP_YEAR}" if text in yearless else text for text in texts}, dtype="str")
    days, faults = parse_dates(cells, day_comes_first([cells], told))
    dates = {text: day.date() for text, day in days.dropna().items()}
    if near and (known := {text: dates.pop(text) for text in yearless & set(dates)}):
        dates |= _in_their_years(known, near)
    return dates, {
        text: fault.replace(f"{_LEAP_YEAR}-", "") if text in yearless else fault for text, fault in faults.items()
    }


def _lacks_year(text: str) -> bool:
    if month_in(text):
        return [len(number) < 3 for number in re.findall(r"\d+", text)] == [True]
    return bool(re.fullmatch(r"\d\d?[/-]\d\d?|\d\d?\.\d\d?\.", text))


def _in_their_years(days: Mapping[str, datetime.date], near: datetime.date) -> dict[str, datetime.date]:
    """The dates run on from their longest gap, over New Year if need be, in the year that is nearest to a day."""
    order = sorted(set(days.values()))
    opening = max(zip(order, [order[-1], *order], strict=False), key=lambda pair: (pair[0] - pair[1]).days % 366)[0]

    def placed(year: int) -> dict[str, datetime.date]:
        years = {text: year + (day < opening) for text, day in days.items()}
        real = (text for text, day in days.items() if (day.month, day.day) != (2, 29) or calendar.isleap(years[text]))
        return {text: days[text].replace(year=years[text]) for text in real}

    options = [placed(year) for year in (near.year, near.year - 1, near.year + 1)]
    return min(options, key=lambda dates: min((abs((day - near).days) for day in dates.values()), default=10**6))
