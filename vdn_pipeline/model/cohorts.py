"""People by their latest dose and its week, as further doses are given. For all but the replay."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import DUST, Array, grid, network_arrays
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.protection import Curves

PEOPLE = ("point", "risk_class")
LONG_AGO = -520


class Cohort(NamedTuple):
    week: int
    dose: int
    vaccine: int


class Cohorts:
    """Each cohort's `people` are by point and class. They begin as the instance has them before week 1."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.axes = instance, network_arrays(instance).axes
        self.course, self.gap = (instance["vaccines"][name].to_numpy() for name in ("doses", "dose_gap_weeks"))
        self.people = self.of(instance["last_doses"] if len(instance["last_doses"]) else _undated(instance))

    def of(self, doses: pd.DataFrame) -> dict[Cohort, Array]:
        """A table with point, class, vaccine, dose, week and people, in the order of its weeks and doses."""
        return {
            Cohort(week, dose, self.axes["vaccine"].get_loc(vaccine)): grid(rows, "people", self.axes, *PEOPLE)
            for (week, dose, vaccine), rows in doses.groupby(["week", "dose", "vaccine"])
        }

    def is_complete(self, cohort: Cohort) -> bool:
        return bool(cohort.dose >= self.course[cohort.vaccine])

    def give(self, new: Cohort, people: Array, passed_over: Array | float = 0.0, *, mixed: bool = True) -> None:
        """A later dose goes to those who have waited longest for one, after so many who are `passed_over`.

        Second doses that outnumber them complete a `mixed` course, and such boosters follow any dose.
        """
        earlier = sorted(cohort for cohort in self.people if cohort.week <= new.week and cohort[:2] != new[:2])
        if new.dose == 2:
            begun = (cohort for cohort in earlier if cohort.dose == 1 and (mixed or cohort.vaccine == new.vaccine))
            earlier = sorted(begun, key=lambda cohort: (cohort.vaccine != new.vaccine, self.is_complete(cohort)))
        else:
            earlier = sorted(earlier, key=lambda cohort: not self.is_complete(cohort)) * (new.dose == 3)
        wanted = people
        for cohort in earlier:
            if wanted.max() <= 1e-9:
                break
            taken = np.clip(self.people[cohort] - passed_over, 0.0, wanted)
            passed_over, wanted = np.maximum(passed_over - self.people[cohort], 0.0), wanted - taken
            self.people[cohort] = self.people[cohort] - taken
            if not self.people[cohort].any():
                del self.people[cohort]
        self.people[new] = self.people.get(new, 0.0) + people - wanted * (new.dose > 1)

    def withdraw(self, doses: pd.DataFrame) -> None:
        """As if these had not been given. The dose before is taken to have come at the usual interval."""
        for cohort, people in reversed(self.of(doses).items()):
            taken = np.minimum(people, self.people.get(cohort, 0.0))
            self.people[cohort] = self.people.get(cohort, 0.0) - taken
            if cohort.dose > 1:
                since = self.gap[cohort.vaccine] if cohort.dose == 2 else self.instance.booster_after_weeks or 0
                before = Cohort(cohort.week - since, min(cohort.dose - 1, self.course[cohort.vaccine]), cohort.vaccine)
                self.people[before] = self.people.get(before, 0.0) + taken

    def protected(self, curves: Curves, weeks: Array) -> Array:
        """[2, point, class, week], if no other dose came."""
        if not self.people:
            return np.zeros((2, *(len(self.axes[key]) for key in PEOPLE), len(weeks)))
        shares = [curves.at(cohort.vaccine, cohort.dose, weeks - cohort.week) for cohort in self.people]
        return np.tensordot(np.array(shares), np.array([*self.people.values()]), (0, 0)).transpose(0, 2, 3, 1)

    def table(self) -> pd.DataFrame:
        """As last_doses."""
        cohorts, people = np.array([*self.people], int).reshape(-1, 3), np.array([*self.people.values()], ndmin=3)
        which, *cell = at = np.nonzero(people > DUST)
        week, dose, vaccine = cohorts[which].T
        keys = {key: self.axes[key].take(own) for key, own in zip((*PEOPLE, "vaccine"), (*cell, vaccine), strict=True)}
        return pd.DataFrame(keys | {"dose": dose, "week": week, "people": people[at]})


def _undated(instance: Instance) -> pd.DataFrame:
    """A dose that has a curve counts as of the week before the plan, and any other as acting already."""
    rows = instance["vaccinated"]
    rows = rows.assign(week=np.where(rows["vaccine"].isin(instance["protection"]["vaccine"]), 0, LONG_AGO))
    both = pd.concat([rows.assign(dose=n, people=rows[name]) for n, name in enumerate(("one_dose", "two_doses"), 1)])
    return both[both["people"] > 0]
