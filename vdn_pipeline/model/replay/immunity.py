"""The replay's protection where it fades: everyone has that of their latest dose, at the weeks since it."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.replay.grid import CLASS_WEEK, Grid
from vdn_pipeline.model.replay.protection import effects

_COURSE = ("point", "risk_class", "vaccine")
_LONG_AGO = -(10**6)


def variant_factors(grid: Grid) -> np.ndarray:
    """[factor, scenario, 1, 1, week]: on protection against infection, on that against severe illness, on severity."""
    keys, columns = ("scenario", "week"), ("infection_factor", "severe_factor", "severity_factor")
    factors = [np.where(grid.listed("variant", *keys), grid.array("variant", c, *keys), 1.0) for c in columns]
    return np.array(factors)[:, :, None, None]


def latest_doses(grid: Grid) -> pd.DataFrame:
    """The table last_doses, encoded, with the week before the plan as -1."""
    rows = grid.instance["last_doses"]
    return grid.encode(rows.drop(columns="week")).assign(week=rows["week"] - 1)


def due_for_boosters(grid: Grid) -> pd.DataFrame:
    """The rows of `latest_doses` that can be boosted, with the first week in which they are `due`."""
    rows, after = latest_doses(grid), grid.instance.booster_after_weeks
    is_complete = rows["dose"].to_numpy() >= grid.instance["vaccines"]["doses"].to_numpy()[rows["vaccine"]]
    rows = rows.assign(due=(rows["week"] + (after or 0)).clip(lower=0))
    return rows[is_complete & (rows["due"] < grid.instance.weeks) & bool(after)]


class Immunity:
    """One scenario. Arrays begin with an axis for infection and severe illness, and end with the weeks."""

    def __init__(self, grid: Grid, scenario: int) -> None:
        self.grid, self.instance, self.weeks = grid, grid.instance, np.arange(len(grid.axes["week"]))
        self.stated = np.array([effects(grid, severe) for severe in (False, True)])[:, :, scenario]
        self.vaccines = self.instance["vaccines"].fillna({"onset_weeks": 0})
        curves = grid.encode(self.instance["protection"]).sort_values("weeks")
        self.curves = dict(list(curves.groupby(["vaccine", "dose"])))
        self.shape = grid.shape(CLASS_WEEK[1:3])

    def after(self, vaccine: int, dose: int, week: int) -> np.ndarray:
        """The protection of a dose of that week. Without a curve it is that of the dose before, until its onset."""
        since = self.weeks - week
        if known := [d for d in range(1, dose + 1) if (vaccine, d) in self.curves]:
            curve = self.curves[vaccine, known[-1]]
            return np.array([np.interp(since, curve["weeks"], curve[kind]) for kind in ("infection", "severe")])
        levels = np.pad(self.stated[..., vaccine], ((0, 0), (1, 0)))[:, [0, 1, 2, 2]]
        return levels[:, dose - (since < self.vaccines["onset_weeks"].iloc[vaccine])]

    def _people(self, rows: pd.DataFrame) -> np.ndarray:
        return self.grid.total(rows, CLASS_WEEK[1:3], rows["people"]).ravel()

    def _sum(self, parts: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """Of groups of people by point and class, each with its protection."""
        if not parts:
            return np.zeros((2, int(np.prod(self.shape)), len(self.weeks)))
        people, shares = zip(*parts, strict=True)
        return np.array(people).T @ np.stack(shares, axis=1)

    def protected(self, doses: pd.DataFrame | None, missed: pd.DataFrame | None) -> np.ndarray:
        """[2, point, class, week]"""
        past = self._past()
        parts = [(self._people(rows), self.after(*key)) for key, rows in past.groupby(["vaccine", "dose", "week"])]
        parts += self._owed(past[past["dose"] == 1], missed)
        if doses is None:
            return self._sum(parts).reshape(2, *self.shape, -1)
        for (vaccine, week), rows in doses[doses["dose"] == 1].groupby(["vaccine", "week"]):
            first, course = self.after(vaccine, 1, week), self.vaccines.iloc[vaccine]
            second = week + course["dose_gap_weeks"] if course["doses"] == 2 else len(self.weeks)
            parts.append((self._people(rows), first * (self.weeks >= week) + self._second(vaccine, week, second)))
        return (self._sum(parts) + self._boosted(doses[doses["dose"] == 3])).reshape(2, *self.shape, -1)

    def _second(self, vaccine: int, first: int, second: int) -> np.ndarray:
        """What a second dose changes."""
        before = self.after(vaccine, 1, first if (vaccine, 1) in self.curves else _LONG_AGO)
        return (self.after(vaccine, 2, second) - before) * (self.weeks >= second)

    def _past(self) -> pd.DataFrame:
        """With no dates, a dose that has a curve is of the week before the plan, and any other is acting."""
        if len(dated := latest_doses(self.grid)):
            return dated
        rows = self.grid.encode(self.instance["vaccinated"])
        rows["week"] = np.where(rows["vaccine"].isin([vaccine for vaccine, _ in self.curves]), -1, _LONG_AGO)
        return pd.concat(
            [rows.assign(dose=n, people=rows[name]) for n, name in enumerate(("one_dose", "two_doses"), 1)]
        )

    def _owed(self, begun: pd.DataFrame, missed: pd.DataFrame | None) -> list[tuple[np.ndarray, np.ndarray]]:
        """The last to be due are those whose first dose was the latest, and in a week they are the ones missed."""
        keys, owed = [*_COURSE, "week"], self.instance["owed"]
        owed = self.grid.encode(owed.drop(columns="week")).assign(week=owed["week"] - 1, missed=0.0)
        lacking = [] if missed is None else [missed.assign(missed=missed["people"], people=0.0)]
        due = pd.concat([owed, *lacking]).groupby(keys, as_index=False)[["people", "missed"]].sum()
        sides = []
        for rows in (due[due["people"] > 0], begun[[*keys, "people"]]):
            ordered = rows.sort_values("week", ascending=False)
            sides.append(ordered.assign(end=ordered.groupby(list(_COURSE))["people"].cumsum()))
        pairs = sides[0].merge(sides[1], on=list(_COURSE), suffixes=("", "_first"))
        start = np.maximum(pairs["end"] - pairs["people"] + pairs["missed"], pairs["end_first"] - pairs["people_first"])
        pairs["people"] = np.minimum(pairs["end"], pairs["end_first"]) - start
        weeks = pairs[pairs["people"] > 0].groupby(["vaccine", "week_first", "week"])
        return [(self._people(rows), self._second(*key)) for key, rows in weeks]

    def _boosted(self, boosters: pd.DataFrame) -> np.ndarray:
        added, had, count = self._sum([]), self._sum([]), np.zeros(int(np.prod(self.shape)))
        due, last = due_for_boosters(self.grid) if len(boosters) else boosters, -1
        for week, given in boosters.groupby("week"):
            newly = due[due["due"].between(last + 1, week)]
            groups = newly.groupby(["vaccine", "dose", "week"])
            had += self._sum([(self._people(rows), self.after(*key)) for key, rows in groups])
            count, last = count + self._people(newly), week
            mean = had[..., week:] / np.maximum(count, 1e-300)[:, None]
            for vaccine, rows in given.groupby("vaccine"):
                gain = np.maximum(self.after(vaccine, 3, week)[:, None, week:] - mean, 0.0)
                added[..., week:] += self._people(rows)[:, None] * gain
        return added


def protected(grid: Grid, rows: dict[str, Columns] | None) -> np.ndarray:
    """[2, scenario, point, class, week]"""
    found = []
    for scenario in range(len(grid.axes["scenario"])):
        doses, missed = (
            None if rows is None else rows[name].where(rows[name]["scenario"] == scenario).table
            for name in ("vaccinations", "missed_doses")
        )
        found.append(Immunity(grid, scenario).protected(doses, missed))
    return np.stack(found, axis=1)
