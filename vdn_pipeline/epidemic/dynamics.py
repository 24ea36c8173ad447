"""An age-structured SEIR model at every point, day by day, and one pass back through the days for its gradient.

Arrays are [point, class, week] unless a comment says otherwise. Weeks count from 0 and run to the end of the tail.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
DAYS = 7


@dataclass(frozen=True)
class Epidemic:
    """One scenario's epidemic. `dataclasses.replace` gives another."""

    population: Array  # point, class
    mixing: Array  # class, class met
    susceptibility: Array  # class
    admission_ratio: Array  # class
    fatality_ratio: Array  # class
    reproduction: Array  # point, week
    immune_share: Array  # point, class
    latent: Array  # point, class
    infectious: Array  # point, class
    latent_days: float
    infectious_days: float
    outside_share: float
    admission_factor: Array | float = 1.0  # point, class, week; on the ratio. It may have more weeks than are run
    fatality_factor: Array | float = 1.0
    waning: float = 0.0  # the share of the immune who are so no longer a day later

    @cached_property
    def severity(self) -> tuple[Array, Array]:
        """Admissions and deaths for each infection of an unprotected person. Both broadcast to [point, class, week]."""
        admitted, dying = (
            np.minimum(ratio[:, None] * np.atleast_3d(factor)[..., : self.reproduction.shape[1]], 1)
            for ratio, factor in (
                (self.admission_ratio, self.admission_factor),
                (self.fatality_ratio, self.fatality_factor),
            )
        )
        return admitted, dying

    @cached_property
    def catching(self) -> Array:
        """[class, class met]: the daily force of infection for each unit of prevalence, where R is 1."""
        met = self.susceptibility[:, None] * self.mixing
        return met / (self.infectious_days * np.abs(np.linalg.eigvals(met)).max())

    @cached_property
    def per_head(self) -> tuple[Array, Array]:
        """What one infectious person adds to the prevalence at their own point [point, class], and at all [class]."""
        local, national = (
            np.divide(1.0, people, out=np.zeros(people.shape), where=people > 0)
            for people in (self.population, self.population.sum(axis=0))
        )
        return (1 - self.outside_share) * local, self.outside_share * national


class Unprotected(NamedTuple):
    """X and Y: the people whom no dose protects against infection, and against severe illness."""

    infection: Array
    severe: Array


class Gradient(NamedTuple):
    """Each part has the shape of what it is named after."""

    unprotected: Unprotected
    reproduction: Array
    immune_share: Array
    latent: Array
    infectious: Array


@dataclass(frozen=True)
class Course:
    """How an epidemic ran. Admissions and deaths are counted in the week of infection."""

    epidemic: Epidemic
    unprotected: Unprotected
    risk: Array  # the chance that an unprotected person is infected in that week
    escaped: Array  # day, point, class; q, with one more day at the end
    hit: Array  # day, point, class
    pressure: Array  # day, point, class; the force where R is 1
    latent: Array  # point, class; at the end
    infectious: Array  # point, class; at the end

    @property
    def infections(self) -> Array:
        return self.risk * self.unprotected.infection

    @property
    def admissions(self) -> Array:
        return self.risk * self.unprotected.severe * self.epidemic.severity[0]

    @property
    def deaths(self) -> Array:
        return self.risk * self.unprotected.severe * self.epidemic.severity[1]


def forward(epidemic: Epidemic, unprotected: Unprotected) -> Course:
    """Run for as many weeks as `epidemic.reproduction` has."""
    weeks, shape = epidemic.reproduction.shape[1], epidemic.population.shape
    local, national = epidemic.per_head
    catching, everywhere = np.ascontiguousarray(epidemic.catching.T), np.ones(shape[0])
    escaped, hit, pressure = (np.empty((weeks * DAYS + extra, *shape)) for extra in (1, 0, 0))
    escaped[0], latent, infectious = 1 - epidemic.immune_share, epidemic.latent, epidemic.infectious
    days, waning = zip(escaped, escaped[1:], hit, pressure, strict=False), epidemic.waning
    ripening, staying = np.full(shape, epidemic.latent_days, float), np.full(shape, 1 - 1 / epidemic.infectious_days)
    for week in range(weeks):
        level = (-epidemic.reproduction[:, week, None]).repeat(shape[1], axis=1)
        people = np.ascontiguousarray(unprotected.infection[..., week])
        for before, after, hit_today, pressure_today in islice(days, DAYS):
            np.matmul(local * infectious + national * (everywhere @ infectious), catching, pressure_today)
            np.negative(np.expm1(level * pressure_today), hit_today)
            caught, ripe = hit_today * before, latent / ripening
            np.subtract(before, caught, after)
            if waning:
                after += (1 - before) * waning
            latent = latent + caught * people - ripe
            infectious = infectious * staying + ripe
    return Course(epidemic, unprotected, _weekly(hit * escaped[:-1]), escaped, hit, pressure, latent, infectious)


def backward(
    course: Course, *, infections: Array | float = 0.0, admissions: Array | float = 0.0, deaths: Array | float = 0.0
) -> Gradient:
    """The gradient of a weighted sum of the course's figures. Weights broadcast to [point, class, week]."""
    epidemic, (people, severe) = course.epidemic, course.unprotected
    weeks, shape = epidemic.reproduction.shape[1], epidemic.population.shape
    local, national = epidemic.per_head
    harm = admissions * epidemic.severity[0] + deaths * epidemic.severity[1]
    direct = harm * severe[..., :weeks] + infections * people[..., :weeks]
    passing, everywhere = (1 - course.hit) * course.escaped[:-1], np.ones(shape[0])
    by_case, by_force = np.empty_like(course.hit), np.empty_like(course.hit)
    by_escaped, by_latent, by_infectious = (np.zeros(shape) for _ in range(3))
    for week in reversed(range(weeks)):
        level = np.broadcast_to(epidemic.reproduction[:, week, None], shape).copy()
        own, open_to = (np.ascontiguousarray(values[..., week]) for values in (direct, people))
        for day in reversed(range(week * DAYS, (week + 1) * DAYS)):
            by_case[day] = by_latent
            by_caught = own + by_latent * open_to - by_escaped
            by_force[day] = by_caught * passing[day]
            by_prevalence = (by_force[day] * level) @ epidemic.catching
            by_escaped = by_escaped * (1 - epidemic.waning) + by_caught * course.hit[day]
            by_latent = by_latent + (by_infectious - by_latent) / epidemic.latent_days
            by_infectious = by_infectious * (1 - 1 / epidemic.infectious_days)
            by_infectious += local * by_prevalence + national * (everywhere @ by_prevalence)
    onward = _weekly(by_case * course.hit * course.escaped[:-1])
    return Gradient(
        Unprotected(onward + infections * course.risk, harm * course.risk),
        reproduction=_weekly(by_force * course.pressure).sum(axis=1),
        immune_share=-by_escaped,
        latent=by_latent,
        infectious=by_infectious,
    )


def _weekly(daily: Array) -> Array:
    return np.moveaxis(daily.reshape(-1, DAYS, *daily.shape[1:]).sum(axis=1), 0, -1)
