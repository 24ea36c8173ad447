"""The dates of lots."""

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.files.header import Header
from vdn_pipeline.ingest.common.weeks import read_days
from vdn_pipeline.ingest.records.vocabulary import blank_or_total


def last_days(header: Header, cells: pd.Series, name: str, calendar: Calendar) -> tuple[pd.Series, list[str]]:
    """From dates, months or weeks of the campaign: the last day of each, counted from 0 at the plan's first."""
    given = cells.drop_duplicates().astype("str")
    given = given[~given.index.duplicated() & given.map(blank_or_total).isna()]
    days, problems = read_days(header, given.to_frame("date"), {"date": name}, calendar)
    ends = cells.astype("str").map((days["first"] + days["days"] - 1).set_axis(given)).astype(float)
    return ends, [problem.replace(": date ", f": {name} ") for problem in problems]
