"""What a sheet is made of, and the habits that all sheets share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from vdn_pipeline.base.frames import positions
from vdn_pipeline.report.contents import Contents


@dataclass(frozen=True)
class Sheet:
    """`formats` has the number format of each column that is not shown in whole units."""

    name: str
    about: str
    table: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    frozen_columns: int = 0


def when(contents: Contents, weeks: pd.Series, title: str = "Week") -> dict[str, pd.Series]:
    """A column of campaign weeks and, where the case has a start date, one of their first days."""
    calendar = contents.calendar
    columns = {title: calendar.campaign_week(weeks)}
    if calendar.start:
        columns[f"{title} begins"] = pd.to_datetime(
            weeks.map({week: calendar.day(week) for week in weeks.dropna().unique()})
        )
    return columns


def in_order(contents: Contents, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """By scenario, then by `keys`. Identifiers come in the order of the case, and sites from the top tier down."""
    lists = {"scenario": contents.scenarios, "vaccine": contents.vaccines, "risk_class": contents.classes}
    lists |= dict.fromkeys(("origin", "destination", "centre", "site"), contents.sites)

    def rank(column: pd.Series) -> pd.Series:
        known = lists.get(str(column.name))
        return column if known is None else pd.Series(positions(column, pd.Index(list(known), "str")), column.index)

    return table.sort_values(["scenario", *keys], key=rank).reset_index(drop=True)
