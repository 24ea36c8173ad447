"""A plan counts its weeks from 1. People count them from the start of the campaign, and know them by their dates."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

Weeks = TypeVar("Weeks", int, float, pd.Series, np.ndarray)


@dataclass(frozen=True)
class Calendar:
    """`start` is the first day of the campaign, and `done` the number of its weeks before the plan's first."""

    start: datetime.date | None = None
    done: int = 0

    @classmethod
    def of(cls, settings: Mapping[Any, Any] | pd.Series) -> Self:
        """From an instance's settings, or a row of the table instance_settings."""
        start = settings.get("start_date")
        return cls(
            datetime.date.fromisoformat(start) if isinstance(start, str) else None, int(settings.get("weeks_done", 0))
        )

    def campaign_week(self, week: Weeks) -> Weeks:
        """Of a week of the plan, or of many."""
        return week + self.done

    def plan_week(self, campaign_week: Weeks) -> Weeks:
        """Under 1 for the weeks that are done."""
        return campaign_week - self.done

    @property
    def whole(self) -> "Calendar":
        """The calendar for weeks that are the campaign's already."""
        return Calendar(self.start)

    def day(self, week: int) -> datetime.date | None:
        """The first day of a week of the plan."""
        return self.start and self.start + datetime.timedelta(weeks=self.campaign_week(int(week)) - 1)

    def weeks_of(self, dates: pd.Series) -> pd.Series:
        """The week of the plan in which each date falls, plus a seventh for each of its days that is gone."""
        return self.plan_week((dates - pd.Timestamp(self.start or pd.NaT)).dt.days / 7 + 1)

    def days_into_week(self, dates: pd.Series) -> pd.Series:
        """From 0 to 6. With no start, weeks begin on Monday."""
        return (dates.dt.day_of_week - (self.start.weekday() if self.start else 0)) % 7

    def name(self, first: int, last: int | None = None) -> str:
        """Weeks of the plan as a reader knows them: weeks 9 to 10 (1 Mar to 14 Mar 2021)."""
        last = first if last is None else last
        low, high = self.campaign_week(first), self.campaign_week(last)
        numbers = f"week {low}" if low == high else f"weeks {low} to {high}"
        begins, ends = self.day(first), self.day(last + 1)
        if begins is None or ends is None:
            return numbers
        ends -= datetime.timedelta(days=1)
        return f"{numbers} ({written(begins, year=begins.year != ends.year)} to {written(ends)})"

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with `campaign_week` and `date` after its `week`, where they say more. Week 0 stands for none."""
        if "week" not in table or {"campaign_week", "date"} & set(table):
            return table
        table, at = table.copy(deep=False), list(table).index("week") + 1
        weeks = table["week"].astype("Int64").where(table["week"] > 0)
        if self.start:
            days = {week: str(self.day(week)) for week in weeks.dropna().unique()}
            table.insert(at, "date", weeks.map(days).astype("str"))
        if self.done:
            table.insert(at, "campaign_week", self.campaign_week(weeks))
        return table

    def labels_in_sql(self) -> dict[str, tuple[str, str]]:
        """The same columns, each as an expression in `week` and with its meaning."""
        columns = {}
        if self.done:
            columns["campaign_week"] = (f"nullif(week, 0) + {self.done}", "Week of the campaign.")
        if self.start:
            columns["date"] = (f"DATE '{self.day(0)}' + 7 * nullif(week, 0)::INT", "First day of the week.")
        return columns


def written(day: datetime.date, year: bool = True) -> str:
    return f"{day.day} {day:%b}{f' {day.year}' * year}"
