"""Puts doses that were recorded for an area at its points and centres."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from vdn_pipeline.campaign.routes import Routes
from vdn_pipeline.campaign.sharing import DUST, in_turn, shared
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import DOSES

PEOPLE = ("point", "risk_class", "vaccine")
_ROUNDS = 20


class Spread:
    """Takes the weeks in order, and keeps count of who has had what.

    First doses go where the plan had them, then to the willing, then to anyone left. Second doses go to those who are
    due, then to anyone with one dose. What an area has nobody for goes to the area above it.
    """

    def __init__(self, instance: Instance, routes: Routes, planned: pd.DataFrame) -> None:
        self.routes, grid = routes, routes.grid
        self.gap = instance["vaccines"]["dose_gap_weeks"].to_numpy()
        self.one_dose = grid.array("vaccinated", "one_dose", *PEOPLE)
        population = grid.array("demand", "population", *PEOPLE[:2])
        self.unvaccinated = population - (self.one_dose + grid.array("vaccinated", "two_doses", *PEOPLE)).sum(axis=2)
        refusing = grid.listed("uptake", *PEOPLE[:2]) * (1 - grid.array("uptake", "share", *PEOPLE[:2]))
        self.unwilling = population * refusing
        self.planned, self.due = self._by_week(planned.query("dose == 1")), self._by_week(instance["owed"])
        self.served: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros(len(routes)))
        self.moved = 0.0
        self.unplaced = defaultdict[tuple[str, str, int, int], float](float)

        # One numbering of all areas: sites, then points, then routes.
        sites, points = grid.shape(("site", "point"))
        self.first_point, self.first_route = sites, sites + points
        home = routes.department[np.searchsorted(routes.point, np.arange(points))]
        self.above = np.concatenate([routes.parent, home, sites + routes.point])
        self.national = int(np.flatnonzero(routes.parent < 0)[0])
        self.tiers = (
            *(self.first_route + np.arange(len(routes)), sites + routes.point, routes.centre),
            *(routes.department, routes.region, np.full(len(routes), self.national)),
        )
        kinds = instance["sites"]["kind"].map({"centre": 2, "department": 3, "region": 4, "national": 5})
        self.tier = np.concatenate([kinds, np.ones(points), np.zeros(len(routes))])

    def _by_week(self, table: pd.DataFrame) -> dict[tuple[int, int], dict[int, np.ndarray]]:
        """People on each route, by class and vaccine and then by week."""
        coded = self.routes.grid.encode(table[["risk_class", "vaccine", "people"]])
        coded = coded.assign(week=table["week"], route=self.routes.of(table)).query("route >= 0")
        found: dict[tuple[int, int], dict[int, np.ndarray]] = defaultdict(dict)
        for (k, v, week), rows in coded.groupby(["risk_class", "vaccine", "week"]):
            found[k, v][week] = np.bincount(rows["route"], rows["people"], len(self.routes))
        return found

    def _areas(self, rows: pd.DataFrame) -> np.ndarray:
        """The narrowest area that each row names."""
        grid, area = self.routes.grid, np.full(len(rows), self.national)
        for codes, first in (
            *((grid.codes("site", rows[kind]), 0) for kind in ("region", "department", "site", "centre")),
            (grid.codes("point", rows["point"]), self.first_point),
            (self.routes.of(rows), self.first_route),
        ):
            area = np.where(codes >= 0, first + codes, area)
        return area

    def place(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows by point and centre. `unplaced` then has what nobody in the whole area could have had."""
        grid, parts = self.routes.grid, [pd.DataFrame(columns=DOSES)]
        for (week, dose, risk_class, vaccine), group in rows.assign(area=self._areas(rows)).groupby(
            ["week", "dose", "risk_class", "vaccine"]
        ):
            k, v = grid.axes["risk_class"].get_loc(risk_class), grid.axes["vaccine"].get_loc(vaccine)
            need = np.bincount(group["area"], group["people"], len(self.above))
            given, left = self._given(need, k, v, week, dose)
            if left > DUST:
                self.unplaced[risk_class, vaccine, dose, week] += left
            keys = {"risk_class": risk_class, "vaccine": vaccine, "week": week, "dose": dose}
            parts.append(self.routes.table.assign(**keys, people=given)[given > DUST])
        types = dict.fromkeys(DOSES[:4], "str") | {"week": "int64", "dose": "int64", "people": "float64"}
        return pd.concat(parts[1:] or parts, ignore_index=True).astype(types)

    def _given(self, need: np.ndarray, k: int, v: int, week: int, dose: int) -> tuple[np.ndarray, float]:
        point, given, recorded = self.routes.point, np.zeros(len(self.routes)), need.copy()
        whole = bool((need % 1 == 0).all())
        room = self.unvaccinated[:, k] if dose == 1 else self.one_dose[:, k, v]
        for tier, group in enumerate(self.tiers):
            here = self.tier == tier
            spilt = np.maximum(need - recorded, 0)[here].sum()
            for wish in self._wishes(k, v, week, dose, given) if need[here].sum() > DUST else ():
                most = np.bincount(group, wish, len(need))
                given += self._fill(need, np.minimum(need, np.round(most) if whole else most), group, wish, room, whole)
            for in_whole in (whole, False) if tier == len(self.tiers) - 1 else (whole,):
                given += self._fill(need, need.copy(), group, room[point] * self.routes.pull[:, v], room, in_whole)
            if tier < len(self.tiers) - 1:
                self.moved += max(need[here].sum() - spilt, 0)
                np.add.at(need, self.above[here], need[here])
        if dose == 1:
            self.one_dose[:, k, v] += np.bincount(point, given, len(room))
            self.due[k, v][week + self.gap[v]] = self.due[k, v].get(week + self.gap[v], 0) + given
        else:
            self.served[k, v] += given
        return given, float(need[self.national])

    def _wishes(self, k: int, v: int, week: int, dose: int, given: np.ndarray) -> Iterator[np.ndarray]:
        """The people on each route who most likely had these doses, and then the next most likely."""
        if dose == 1:
            yield np.maximum(self.planned[k, v].get(week, 0) - given, 0)
            yield np.maximum(self.unvaccinated - self.unwilling, 0)[self.routes.point, k] * self.routes.pull[:, v]
            return
        weeks = sorted(self.due[k, v])
        for last in (week, *(later for later in weeks if later > week)):
            due = sum(self.due[k, v][earlier] for earlier in weeks if earlier <= last)
            yield np.maximum(due - self.served[k, v] - given, 0)

    def _fill(
        self,
        need: np.ndarray,
        amounts: np.ndarray,
        group: np.ndarray,
        weight: np.ndarray,
        room: np.ndarray,
        whole: bool,
    ) -> np.ndarray:
        """Share `amounts` out within the points' room. What is given comes off `need` and `room`."""
        point, given = self.routes.point, np.zeros(len(group))
        for _ in range(_ROUNDS):
            if amounts[group].max(initial=0) <= DUST:
                break
            usable = np.floor(room + DUST) if whole else room
            taken = in_turn(shared(amounts, group, weight * (usable[point] > DUST), whole), point, usable)
            if taken.sum() <= DUST:
                break
            given += taken
            room -= np.bincount(point, taken, len(room))
            placed = np.bincount(group, taken, len(need))
            need -= placed
            amounts = amounts - placed
        return given
