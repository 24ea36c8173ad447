"""What really happened, placed in an instance. Weeks are the plan's, so earlier ones are 0 or less."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, is_among, sums
from vdn_pipeline.base.frames import frame_of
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
    given, demand, vaccines = map(instance.columns, ("doses_given", "demand", "vaccines"))
    given = given.where(is_among(given, demand, ["point", "risk_class"]) & is_among(given, vaccines, ["vaccine"]))
    week = instance.calendar.plan_week(given["campaign_week"])
    return frame_of({name: week if name == "week" else given.cells(name) for name in DOSES})


def sum_for(rows: pd.DataFrame, table: pd.DataFrame, keys: list[str], column: str) -> pd.Series:
    """For each of `rows`, the sum of a column over the table's rows with the same keys."""
    amounts = table[column].to_numpy(float) if len(table) else np.zeros(0)
    return pd.Series(sums(rows, table, keys, amounts), rows.index, name=column)


def unscheduled(instance: Instance) -> pd.DataFrame:
    """The people with one dose of two whom the table owed leaves out, by point, class and vaccine."""
    begun, vaccines, owed = map(instance.columns, ("vaccinated", "vaccines", "owed"))
    own = begun.positions("vaccine", vaccines["vaccine"])
    people = begun["one_dose"] - sums(begun, owed, PEOPLE, owed["people"])
    rows = {key: begun.cells(key) for key in PEOPLE} | {
        "dose_gap_weeks": vaccines["dose_gap_weeks"][own],
        "people": people,
    }
    return Columns(rows).where((vaccines["doses"][own] == 2) & (people > SOMEBODY)).table.reset_index(drop=True)
