"""Factors on the admission or the fatality ratios: one for each class and week, times one for each area and class."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vdn_pipeline.calibration.counted import Counted
from vdn_pipeline.calibration.factors import Factors, Family, likeliest_factors

_KNOT_WEEKS = 2
_MOMENTUM = 0.85
"""The share of a step of all classes that is repeated in the next: a variant or a treatment comes in over months."""
_LEVEL, _CLASS_LEVEL = (0.5, 3.0), (0.3, 3.0)
_STEP, _CLASS_STEP = (0.03, 0.25), (0.05, 0.25)
_AREA, _AREA_CLASS = (0.1, 1.0), (0.1, 0.5)
"""The usual and the largest spread of each family. Steps are from knot to knot."""


class Delay(NamedTuple):
    """`shares` [week counted, week of infection] places each week's outcomes. `doubt` is by week counted."""

    shares: np.ndarray
    doubt: np.ndarray
    mean_weeks: float = 0.0


class Scaling(NamedTuple):
    by_week: np.ndarray  # class, week of infection
    by_point: np.ndarray  # point, class

    @property
    def whole(self) -> np.ndarray:
        """[point, class, week]"""
        return self.by_point[..., None] * self.by_week

    def times(self, other: "Scaling | None") -> "Scaling":
        return Scaling(self.by_week * other.by_week, self.by_point * other.by_point) if other else self


@dataclass(frozen=True)
class Ratios:
    """The likeliest factors, with what they may be off by."""

    counted: Counted
    delay: Delay
    drift: Factors
    places: Factors

    @property
    def by_week(self) -> np.ndarray:
        return np.exp(self.drift.logs).reshape(self.places.logs.shape[1], -1)

    @property
    def by_area(self) -> np.ndarray:
        return np.exp(self.places.logs)

    @property
    def scaling(self) -> Scaling:
        return Scaling(self.by_week, self.by_area[self.counted.area])

    def held_from(self, week: int) -> "Ratios":
        """With the factors of this week of infection, counted from 0, in all later ones."""
        held = self.by_week[:, np.minimum(np.arange(self.by_week.shape[1]), week)]
        return replace(self, drift=replace(self.drift, logs=np.log(held).reshape(1, -1)))


def fit_ratios(counted: Counted, modelled: np.ndarray, delay: Delay) -> Ratios:
    """`modelled` is [area, class, week of infection]. The areas' factors are fitted between two fits of the drift."""
    drift, classes = fit_drift(counted, modelled, delay), modelled.shape[1]
    drifted = modelled * np.exp(drift.logs).reshape(classes, -1)
    expected = ((drifted @ delay.shares.T) * counted.known[:, None]).sum(axis=2)
    families = [Family(np.ones((classes, 1)), *_AREA), Family(np.eye(classes), *_AREA_CLASS)]
    if (is_alone := len(modelled) == 1) or len(counted.groups) == 1:
        families = [Family(np.full((classes, 1), float(not is_alone)), *_AREA)]
    places = likeliest_factors(counted.observed.sum(axis=2), counted.groups * expected[:, None], families)
    if not is_alone:
        drift = fit_drift(counted, modelled * np.exp(places.logs)[..., None], delay)
    return Ratios(counted, delay, drift, places)


def fit_drift(counted: Counted, modelled: np.ndarray, delay: Delay) -> Factors:
    """From the sums over the areas. Each class takes a random walk of its own, around one that all share."""
    (_, classes, weeks), groups = modelled.shape, counted.groups
    reaching = np.tensordot(counted.known, modelled, (0, 0)) * delay.shares[:, None]
    design = np.einsum("gk,tks->gtks", groups, reaching).reshape(1, -1, classes * weeks)
    knots = np.arange(0, weeks - 1, _KNOT_WEEKS)
    steps, flat = ((np.arange(weeks)[:, None] - knots) / _KNOT_WEEKS).clip(0, 1), np.ones((weeks, 1))
    lasting = steps @ np.tril(_MOMENTUM ** (np.abs(knots[:, None] - knots) // _KNOT_WEEKS))
    everyone, own = np.ones((classes, 1)), (groups > 0).T.astype(float)
    families = [Family(np.kron(everyone, flat), *_LEVEL), Family(np.kron(everyone, lasting), *_STEP)]
    if len(groups) > 1:
        families += [Family(np.kron(own, flat), *_CLASS_LEVEL), Family(np.kron(own, steps), *_CLASS_STEP)]
    observed = counted.observed.sum(axis=0).reshape(1, -1)
    return likeliest_factors(observed, design, families, np.tile(delay.doubt, len(groups)))


def class_scaling(counted: Counted, admissions: np.ndarray, ahead: int) -> Scaling:
    """What makes the model's `admissions` [point, class, week] fall on the classes as those counted do.

    Their sums stay as they are, since the counts cannot tell more infections from a higher ratio in every class. The
    last week's factors hold for `ahead` weeks more.
    """
    modelled, weeks = counted.by_area(admissions), admissions.shape[2]
    ratios = fit_ratios(counted, modelled, Delay(np.eye(weeks), np.zeros(weeks)))
    modelled = (modelled + 1e-12) * counted.groups.sum(axis=0)[:, None]
    by_week, by_area, is_counted = ratios.by_week, ratios.by_area, counted.groups.sum(axis=0) > 0
    by_week = by_week * modelled.sum(axis=(0, 1)) / (modelled * by_area[..., None] * by_week).sum(axis=(0, 1))
    by_area = (
        by_area * (modelled.sum(axis=(1, 2)) / (modelled * by_area[..., None] * by_week).sum(axis=(1, 2)))[:, None]
    )
    by_week = np.where(is_counted[:, None], by_week, 1).take(np.arange(weeks + ahead), axis=1, mode="clip")
    return Scaling(by_week, np.where(is_counted, by_area, 1)[counted.area])
