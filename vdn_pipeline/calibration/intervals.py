"""Draws from the posterior, played through the epidemic and four weeks on."""

from dataclasses import dataclass

import numpy as np

from vdn_pipeline.calibration.counted import Counted
from vdn_pipeline.calibration.curves import FORECAST_WEEKS, Curves
from vdn_pipeline.calibration.estimate import Estimate
from vdn_pipeline.calibration.posterior import by_area
from vdn_pipeline.epidemic.dynamics import DAYS, Course
from vdn_pipeline.model.format.declaration import LARGEST

ENDS = (0.05, 0.95)
_PAIRS = 100
_COUNTS_A_DRAW = 5


@dataclass(frozen=True)
class Draws:
    """The first axis of each array is the draw."""

    reproduction: np.ndarray  # draw, area; in the last fitted week
    admissions: np.ndarray  # draw, area, week; as they would be counted, in the fitted weeks and the forecast's
    deaths: np.ndarray  # draw, area of the deaths, class, week of infection; as expected
    drift: np.ndarray  # draw; the country's mean reproduction number in the forecast's weeks, over the likeliest


def draw(found: Estimate, ahead: np.ndarray, deaths: Counted) -> Draws:
    """The reproduction number goes on wandering around the course `ahead`."""
    curves, noise, rng = found.curves, found.noise, np.random.default_rng(0)
    (areas, size), people = found.parameters.shape, curves.by_area(curves.given.population.sum(axis=1))
    steps = np.array([noise.national_step, *[noise.local_step] * areas])[:, None]
    levels, expected, dying, drift = [], [], [], []
    for _ in range(_PAIRS):
        change = by_area(found.posterior.spread(rng.standard_normal((areas + 1, size))))
        walk = by_area(steps * rng.standard_normal((areas + 1, FORECAST_WEEKS))).cumsum(axis=1)
        for sign in (1, -1):
            parameters = curves.within_limits(found.parameters + sign * change)
            levels.append(np.exp(parameters[:, -1]))
            course = curves.course(parameters, ahead * np.exp(sign * walk)[curves.area])
            expected.append(curves.admissions(course))
            dying.append(deaths.by_area(course.deaths))
            drift.append(np.exp(sign * np.average(change[:, -1] + walk.mean(axis=1), weights=people)))
    means = np.repeat(expected, _COUNTS_A_DRAW, axis=0)
    counts = as_counted(rng.gamma(noise.counts**-2, means * noise.counts**2), rng)
    return Draws(np.array(levels), counts, np.array(dying), np.array(drift))


def as_counted(means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(np.minimum(means, LARGEST))


def open_share(curves: Curves, course: Course) -> np.ndarray:
    """By area: the effective reproduction number over the model's, in the middle of the last fitted week."""
    week, epidemic = len(curves.weeks) - 1, course.epidemic
    people = curves.by_area(epidemic.population)
    open_to = curves.by_area(course.escaped[week * DAYS + DAYS // 2] * course.unprotected.infection[..., week])
    shares = np.divide(open_to, people, out=np.zeros(people.shape), where=people > 0)
    return np.abs(np.linalg.eigvals(shares[:, :, None] * epidemic.catching * epidemic.infectious_days)).max(axis=1)
