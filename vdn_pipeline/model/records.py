"""What really happened, placed in an instance. Weeks are the plan's, so earlier ones are 0 or less."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import table_of
from vdn_pipeline.model.instance import Instance

PEOPLE = ["point", "risk_class", "vaccine"]
SOMEBODY = 0.05
"""Fewer people than this are the replay's tolerance."""
NO_DATE = 9999
"""The `use_by` of a count or a delivery that gives none."""
DOSES = ["point", "centre", "risk_class", "vaccine", "week", "dose", "people"]


@dataclass(frozen=True)
class Figures:
    """One file's figures, the weeks for which it has rows, and what was noticed in reading it.

    Deliveries have site, vaccine, week and doses. Stock counts have `within` too, which is true where the figure takes
    in the sites below.
    """

    source: str
    table: pd.DataFrame
    weeks: frozenset[int]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Doses(Figures):
    """`table` has point, centre, risk_class, vaccine, week, dose and people.

    `withdrawn` has the same columns: doses among the instance's vaccinated that `table` states afresh.
    `switched` has what mixed courses change in the table vaccinated, before their second dose is counted.
    """

    withdrawn: pd.DataFrame
    switched: pd.DataFrame | None = None


@dataclass(frozen=True)
class Admissions:
    """`counts` has a row for each area and a column for each week of admission, with NaN where nothing is known."""

    source: str
    kind: str
    """Of the areas: national, region or department."""
    counts: pd.DataFrame
    homes: pd.DataFrame
    """By point, its site of each kind."""
    covered: np.ndarray
    """By class, the share of its admissions that the file counts."""
    by_class: pd.DataFrame | None = None
    """By area and week, a column for each class, where the file tells them apart."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return Path(self.source).name


def earlier_doses(instance: Instance) -> pd.DataFrame:
    """The doses that earlier advances counted, by week of this plan."""
    given = (
        instance["doses_given"]
        .merge(instance["demand"][["point", "risk_class"]])
        .merge(instance["vaccines"][["vaccine"]])
    )
    return given.assign(week=instance.calendar.plan_week(given["campaign_week"]))[DOSES]


def sum_for(rows: pd.DataFrame, table: pd.DataFrame, keys: list[str], column: str) -> pd.Series:
    """For each of `rows`, the sum of a column over the table's rows with the same keys."""
    if table.empty:
        return pd.Series(0.0, rows.index, name=column)
    sums = rows[keys].merge(table.groupby(keys, as_index=False)[column].sum(), how="left")[column]
    return sums.fillna(0.0).astype(float).set_axis(rows.index)


def unscheduled(instance: Instance) -> pd.DataFrame:
    """The people with one dose of two whom the table owed leaves out, by point, class and vaccine."""
    if instance["vaccinated"].empty:
        return table_of([], dict.fromkeys(PEOPLE, "str") | {"dose_gap_weeks": "int64", "people": "float64"})
    begun = instance["vaccinated"].merge(instance["vaccines"].query("doses == 2")[["vaccine", "dose_gap_weeks"]])
    begun["people"] = begun["one_dose"] - sum_for(begun, instance["owed"], PEOPLE, "people")
    return begun.loc[begun["people"] > SOMEBODY, [*PEOPLE, "dose_gap_weeks", "people"]]
