"""Each area's weekly admissions as a function of its parameters, and the exact gradient of that.

An area's parameters are the logarithm of its opening cases, then that of its reproduction number in each fitted week.
Inside an area, points and classes keep the proportions that the instance gives them.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vdn_pipeline.calibration.past_doses import unprotected_in
from vdn_pipeline.epidemic.arrays import epidemic_arrays, epidemic_axes
from vdn_pipeline.epidemic.dynamics import Course, Epidemic, Unprotected, backward, forward
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions, Doses

FORECAST_WEEKS = 4
_LEAST = 1e-9
_MOST_CASES = 0.5
_REPRODUCTION = np.log([0.01, 50])
_STEP = 1e-5


@dataclass(frozen=True)
class Curves:
    """`weeks` are the weeks of infection that are fitted. `given` is the instance's epidemic, but its factors on
    severity start with the first of those."""

    given: Epidemic
    weeks: np.ndarray
    unprotected: Unprotected  # for the fitted weeks, the forecast's, and any more before week 1
    area: np.ndarray  # point
    covered: np.ndarray  # class
    cases: np.ndarray  # latent or infectious, point, class; they sum to 1 in each area
    relative: np.ndarray  # point; its reproduction number over its area's
    immune_share: np.ndarray  # point, class; at the start of the first fitted week

    @classmethod
    def of(cls, instance: Instance, scenario: str, admissions: Admissions, doses: Doses | None) -> Self:
        given = epidemic_arrays(instance, scenario)
        weeks = admissions.counts.columns.to_numpy() - instance.needs_epidemic().admission_delay_weeks
        homes = admissions.homes[admissions.kind].reindex(epidemic_axes(instance)["point"])
        area, people = admissions.counts.index.get_indexer(homes).clip(0), given.population.sum(axis=1)

        def in_area(values: np.ndarray) -> np.ndarray:
            return np.bincount(area, values)[area]

        cases = np.array([given.latent, given.infectious])
        even = np.multiply.outer([given.latent_days, given.infectious_days], given.population)
        cases = np.where(in_area(cases.sum(axis=(0, 2)))[:, None] > 0, cases, even)
        cases = cases / in_area(cases.sum(axis=(0, 2)))[:, None]
        level = given.reproduction[:, : max(weeks[-1], 1)].mean(axis=1)
        mean = in_area(level * people) / in_area(people)
        relative = np.divide(level, mean, out=np.ones(len(level)), where=mean > 0)
        longest = np.arange(weeks[0], max(weeks[-1] + FORECAST_WEEKS, 0) + 1)
        unprotected = unprotected_in(longest, instance, scenario, doses)
        admitted, dying = (
            np.take(factor, longest - 1, axis=2, mode="clip")
            for factor in (given.admission_factor, given.fatality_factor)
        )
        given = replace(given, admission_factor=admitted, fatality_factor=dying)
        return cls(given, weeks, unprotected, area, admissions.covered, cases, relative, given.immune_share)

    def scaled(self, admissions: np.ndarray | float, deaths: np.ndarray | float) -> Self:
        """With further factors on the two ratios, from the first fitted week. Their last week stands for any later."""
        weeks = np.arange(self.unprotected.severe.shape[2])
        admitted, dying = (
            given * np.atleast_3d(factor).take(weeks, axis=2, mode="clip")
            for given, factor in ((self.given.admission_factor, admissions), (self.given.fatality_factor, deaths))
        )
        return replace(self, given=replace(self.given, admission_factor=admitted, fatality_factor=dying))

    def by_area(self, values: np.ndarray) -> np.ndarray:
        """Sums over the points of each area, along the first axis."""
        sums = np.zeros((self.area.max() + 1, *values.shape[1:]))
        np.add.at(sums, self.area, values)
        return sums

    def within_limits(self, parameters: np.ndarray) -> np.ndarray:
        """No class of any point opens with more than half of its people as cases."""
        density = (self.cases.sum(axis=0) * self._per_head).max(axis=1)
        densest = np.zeros(len(parameters))
        np.maximum.at(densest, self.area, density)
        opening = np.clip(parameters[:, :1], np.log(_LEAST), np.log(_MOST_CASES / densest)[:, None])
        return np.hstack([opening, np.clip(parameters[:, 1:], *_REPRODUCTION)])

    def course(self, parameters: np.ndarray, ahead: np.ndarray | None = None) -> Course:
        """`ahead` [point, week] multiplies the last reproduction number, in further weeks."""
        values = np.exp(self.within_limits(parameters))[self.area]
        latent, infectious = self.cases * values[:, :1]
        reproduction = values[:, 1:] * self.relative[:, None]
        if ahead is not None:
            reproduction = np.hstack([reproduction, reproduction[:, -1:] * ahead])
        immune = np.maximum(self.immune_share, (latent + infectious) * self._per_head)
        epidemic = replace(
            self.given, reproduction=reproduction, latent=latent, infectious=infectious, immune_share=immune
        )
        weeks = reproduction.shape[1]
        return forward(epidemic, Unprotected(*(people[..., :weeks] for people in self.unprotected)))

    def admissions(self, course: Course) -> np.ndarray:
        """[area, week of infection]"""
        return self.by_area(self.covered @ course.admissions) + _LEAST

    def gradient(self, parameters: np.ndarray, course: Course, weights: np.ndarray) -> np.ndarray:
        """Of the sum of `weights` × `admissions(course)`."""
        epidemic = course.epidemic
        slope = backward(course, admissions=weights[self.area][:, None, :] * self.covered[:, None])
        raised = epidemic.immune_share * (epidemic.immune_share > self.immune_share)
        opening = slope.latent * epidemic.latent + slope.infectious * epidemic.infectious + slope.immune_share * raised
        by_point = np.column_stack([opening.sum(axis=1), slope.reproduction * epidemic.reproduction])
        return self.by_area(by_point) * (self.within_limits(parameters) == parameters)

    def slopes(self, parameters: np.ndarray) -> np.ndarray:
        """[area, week, parameter]: how the log of admissions moves when a parameter does so in all areas at once.

        Most contacts are local, so this is near enough to each area's own slope to scale the search and the intervals.
        """
        here = np.log(self.admissions(self.course(parameters)))
        moved = [self.admissions(self.course(parameters - step)) for step in _STEP * np.eye(parameters.shape[1])]
        return np.moveaxis(here - np.log(moved), 0, -1) / _STEP

    def with_immunity_of_week_one(self, parameters: np.ndarray) -> Self:
        """A fit that starts before week 1 does so with fewer immune, so as to reach the instance's share by then."""
        if self.weeks[0] >= 1:
            return self
        caught = self.course(parameters, self.held(0)).risk[..., : 1 - self.weeks[0]].sum(axis=2)
        return replace(self, immune_share=np.maximum(self.given.immune_share - caught, 0))

    def held(self, until: int) -> np.ndarray:
        """The `ahead` that keeps the last reproduction number up to a week."""
        return np.ones((len(self.area), max(until - self.weeks[-1], 0)))

    @property
    def _per_head(self) -> np.ndarray:
        return 1 / np.maximum(self.given.population, _LEAST)
