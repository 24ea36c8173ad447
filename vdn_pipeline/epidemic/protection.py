"""From doses to the people left unprotected, which is affine in the first doses and the boosters."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from vdn_pipeline.epidemic.dynamics import Array, Unprotected


@dataclass(frozen=True)
class Boosting:
    """A booster adds what its curve has beyond the mean protection of all there who are due by its week."""

    weeks: int  # of the horizon
    curves: Array  # booster, 2, weeks since
    people: Array  # cohort, point, class
    due: Array  # cohort; a week
    had: Array  # cohort, 2, week
    scale: Array  # 2, week; for the variants

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the means, which are large and quickly made."""
        return Boosting, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _means(self) -> list[Array]:
        """For each week of the horizon: [2, week from then on, point and class]."""
        people = self.people.reshape(-1, int(np.prod(self.people.shape[1:])))
        means, total, count = list[Array](), np.zeros((*self.scale.shape, people.shape[1])), np.zeros(people.shape[1])
        for week in range(self.weeks):
            if (new := self.due == week).any() or not means:
                total, count = total + np.tensordot(self.had[new], people[new], (0, 0)), count + people[new].sum(axis=0)
                means.append((total[:, week:] / np.maximum(count, 1e-300)).astype(np.float32))
            else:
                means.append(means[-1][:, 1:])
        return means

    def _gains(self, week: int) -> Iterator[Array]:
        """Of each booster in turn, with the axes of the means. Boosters of one curve share the work."""
        mean, gain = self._means[week], np.zeros(0)
        for number, curve in enumerate(self.curves):
            if not number or not np.array_equal(curve, self.curves[number - 1]):
                gain = np.maximum(curve[:, : mean.shape[1], None].astype(np.float32) - mean, 0)
            yield gain

    def protected(self, boosters: Array) -> Array:
        """From [point, class, booster, week of the horizon] to [2, point, class, week]."""
        doses = np.ascontiguousarray(boosters.reshape(-1, *boosters.shape[2:]).T, np.float32)
        added = np.zeros((*self.scale.shape, doses.shape[2]))
        for week in np.flatnonzero(doses.any(axis=(1, 2))).tolist():
            added[:, week:] += sum(gain * given for gain, given in zip(self._gains(week), doses[week], strict=True))
        return (added * self.scale[..., None]).swapaxes(1, 2).reshape(2, *boosters.shape[:2], -1)

    def in_boosters(self, gradient: Array) -> Array:
        """The transpose of that."""
        weights = gradient.reshape(2, -1, gradient.shape[3]).swapaxes(1, 2) * self.scale[..., None]
        size = np.abs(weights).max() or 1.0
        weights = np.ascontiguousarray(weights / size, np.float32)
        slopes = [[np.einsum("xtc,xtc->c", gain, weights[:, u:]) for gain in self._gains(u)] for u in range(self.weeks)]
        return size * np.array(slopes, float).T.reshape(*gradient.shape[1:3], len(self.curves), self.weeks)


@dataclass(frozen=True)
class Protection:
    """The first axis of each array has infection, then severe illness."""

    before: Array  # 2, point, class, week; unprotected if no first dose or booster is given from week 1 on
    by_first_dose: Array  # 2, vaccine, week given, week; the share protected, the second dose coming on time
    boosting: Boosting | None = None

    def unprotected(self, first_doses: Array | None = None) -> Unprotected:
        """`first_doses` is [point, class, course, week of the horizon]. Courses are vaccines, then boosters."""
        if first_doses is None:
            return Unprotected(*self.before)
        vaccines, before = self.by_first_dose.shape[1], self.before
        if self.boosting:
            before = before - self.boosting.protected(first_doses[:, :, vaccines:])
        each = zip(before, self.by_first_dose, strict=True)
        return Unprotected(*(left - np.tensordot(first_doses[:, :, :vaccines], gives, 2) for left, gives in each))

    def in_first_doses(self, gradient: Unprotected) -> Array:
        """A gradient in the unprotected, as one in the doses."""
        infection, severe = (
            np.tensordot(slope, gives, (2, 2)) for slope, gives in zip(gradient, self.by_first_dose, strict=True)
        )
        if not self.boosting:
            return -infection - severe
        return -np.concatenate([infection + severe, self.boosting.in_boosters(np.array(gradient))], axis=2)
