"""Puts doses that were recorded for an area at its points and centres."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from vdn_pipeline.campaign.equipment import in_week
from vdn_pipeline.campaign.routes import Routes
from vdn_pipeline.campaign.sharing import DUST, in_turn, shared
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import DOSES

PEOPLE = ("point", "risk_class", "vaccine")
_ROUNDS = 20


class Spread:
    """Takes the weeks in order, and keeps count of who has had what.

    First doses go where the plan had them, then to the willing, then to anyone left. Second doses go where the
    plan had them, then to those who have waited longest, then to anyone with one dose. Boosters go where the
    plan had them, then to any of the vaccinated who have not had one.

    What an area has nobody for goes
    to the area above it. Second doses that the whole country has nobody for follow a first dose of another vaccine.
    `levels` has the storage in place, from each week in which it changes.
    """

    def __init__(self, instance: Instance, levels: dict[int, pd.DataFrame], planned: pd.DataFrame) -> None:
        self.levels, self.routes_in = levels, cache(lambda week: Routes(instance, levels[week]))
        routes = self.routes = self.routes_in(0)
        grid = routes.grid
        self.one_dose = grid.array("vaccinated", "one_dose", *PEOPLE)
        population = grid.array("demand", "population", *PEOPLE[:2])
        self.unvaccinated = population - (self.one_dose + grid.array("vaccinated", "two_doses", *PEOPLE)).sum(axis=2)
        refusing = grid.listed("uptake", *PEOPLE[:2]) * (1 - grid.array("uptake", "share", *PEOPLE[:2]))
        self.unwilling = population * refusing
        self.planned = {dose: self._by_week(planned[planned["dose"] == dose]) for dose in (1, 2, 3)}
        self.waiting = defaultdict(list, {key: [*due.values()] for key, due in self._by_week(instance["owed"]).items()})
        """By class and vaccine: the people on each route who wait for a second dose, those who came first in front."""
        self.population, self.boosted = population, np.zeros(population.shape)
        """Those who have had a booster since everyone last had one."""
        self.has_two = (instance["vaccines"]["doses"] == 2).to_numpy()
        self.switched = np.zeros(self.one_dose.shape)
        """The people with one dose whom mixed courses have brought to each vaccine, or taken from it."""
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
        area, people = self._areas(rows), rows["people"].to_numpy()
        kinds = rows.groupby(["week", "dose", "risk_class", "vaccine"]).indices
        for (week, dose, risk_class, vaccine), own in sorted(kinds.items()):
            if not people[own].any():
                continue
            k, v = grid.axes["risk_class"].get_loc(risk_class), grid.axes["vaccine"].get_loc(vaccine)
            need = np.bincount(area[own], people[own], len(self.above))
            given, left = self._given(need, k, v, week, dose)
            if left > DUST:
                self.unplaced[risk_class, vaccine, dose, week] += left
            keys = {"risk_class": risk_class, "vaccine": vaccine, "week": week, "dose": dose}
            parts.append(self.routes.table.assign(**keys, people=given)[given > DUST])
        types = dict.fromkeys(DOSES[:4], "str") | {"week": "int64", "dose": "int64", "people": "float64"}
        return pd.concat(parts[1:] or parts, ignore_index=True).astype(types)

    def _given(self, need: np.ndarray, k: int, v: int, week: int, dose: int) -> tuple[np.ndarray, float]:
        self.routes = self.routes_in(in_week(self.levels, week))
        point, given, recorded = self.routes.point, np.zeros(len(self.routes)), need.copy()
        whole = bool((need % 1 == 0).all())
        room = self.unvaccinated[:, k] if dose == 1 else self.one_dose[:, k, v]
        if dose == 2:
            self._switch(need, k, v, whole)
        elif dose == 3:
            vaccinated = self.population[:, k] - self.unvaccinated[:, k]
            self.boosted[:, k] *= need.sum() <= np.floor(vaccinated - self.boosted[:, k]).sum()
            room = np.maximum(vaccinated - self.boosted[:, k], 0.0)
        for tier, group in enumerate(self.tiers):
            if not need[here := self.tier == tier].any():
                continue
            spilt = np.maximum(need - recorded, 0)[here].sum()
            for wish in self._wishes(k, v, week, dose, given):
                if need[here].sum() <= DUST:
                    break
                most = np.bincount(group, wish, len(need))
                given += self._fill(need, np.minimum(need, np.round(most) if whole else most), group, wish, room, whole)
            for in_whole in (whole, False) if tier == len(self.tiers) - 1 else (whole,):
                given += self._fill(need, need.copy(), group, room[point] * self.routes.pull[:, v], room, in_whole)
            if tier < len(self.tiers) - 1:
                self.moved += max(need[here].sum() - spilt, 0)
                np.add.at(need, self.above[here], need[here])
        if dose == 1:
            self.one_dose[:, k, v] += np.bincount(point, given, len(room))
            self.waiting[k, v].append(given)
        elif dose == 3:
            self.boosted[:, k] += np.bincount(point, given, len(room))
        elif self.waiting[k, v]:
            left = np.diff(np.maximum(np.cumsum(self.waiting[k, v], axis=0) - given, 0), axis=0, prepend=0)
            self.waiting[k, v] = [people for people in left if people.max() > DUST]
        return given, float(need[self.national])

    def _switch(self, need: np.ndarray, k: int, v: int, whole: bool) -> None:
        """Make up a lack of first doses from other vaccines: those of two doses first, and where the lack is."""
        routes, own = self.routes, self.one_dose[:, k, v]
        if (lack := np.floor(need.sum() - own.sum() + DUST)) < 1:
            return
        local, home = need.copy(), self.above[self.first_point : self.first_route]
        for here in (self.tier == tier for tier in range(3)):
            np.add.at(local, self.above[here], local[here])
        local = np.floor(np.maximum(local - np.bincount(home, own, len(need)), 0)) * (self.tier == 3)
        local = np.floor(local * min(1, lack / max(local.sum(), 1)))
        others = [other for other in np.argsort(~self.has_two, kind="stable") if other != v]
        for wanted, group in ((local, routes.department), (np.zeros(len(need)), self.tiers[-1])):
            wanted[self.national] = lack
            for other in others:
                room = self.one_dose[:, k, other]
                taken = self._fill(wanted, wanted.copy(), group, room[routes.point] * routes.pull[:, v], room, whole)
                people = np.bincount(routes.point, taken, len(room))
                own += people
                self.switched[:, k, v] += people
                self.switched[:, k, other] -= people
                self.waiting[k, v].append(taken)
                lack -= taken.sum()

    def switched_people(self) -> pd.DataFrame:
        """As changes to the table vaccinated."""
        at, axes = np.nonzero(np.abs(self.switched) > DUST), self.routes.grid.axes
        keys = {key: axes[key][positions] for key, positions in zip(PEOPLE, at, strict=True)}
        return pd.DataFrame(keys).assign(one_dose=self.switched[at], two_doses=0.0)

    def _wishes(self, k: int, v: int, week: int, dose: int, given: np.ndarray) -> Iterator[np.ndarray]:
        """The people on each route who most likely had these doses, and then the next most likely."""
        planned = self.planned[dose][k, v].get(week, 0)
        if dose == 1:
            yield np.maximum(planned - given, 0)
            yield np.maximum(self.unvaccinated - self.unwilling, 0)[self.routes.point, k] * self.routes.pull[:, v]
        elif dose == 3:
            yield np.maximum(planned - given, 0)
        elif self.waiting[k, v]:
            longest = np.cumsum(self.waiting[k, v], axis=0)
            for people in (np.minimum(planned, longest[-1]), *longest):
                yield np.maximum(people - given, 0)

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
