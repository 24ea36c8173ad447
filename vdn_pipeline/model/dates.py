"""Which date a dose has, for all but the Pyomo model and the replay.

Weeks count from 0. A lot is known by its last week, and the lot `weeks` outlasts the plan.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
FOR_EVER = 10**6  # weeks


@dataclass(frozen=True)
class Dates:
    """From `site` on, the arrays have a cell for each lot and opening stock. Those on hand have the week -1."""

    weeks: int
    shelf: Array  # vaccine
    keep: Array  # site, vaccine
    site: Array
    vaccine: Array
    week: Array
    use_by: Array
    doses: Array

    def thawed(self, site: ArrayLike, vaccine: ArrayLike, week: Array | int, lot: Array | int = FOR_EVER) -> Array:
        """What a lot becomes on reaching a site."""
        return np.minimum(np.minimum(lot, week + self.keep[np.asarray(site), np.asarray(vaccine)] - 1), self.weeks)

    def delivered(self, national: int, vaccine: int) -> Array:
        """[week]: the lot of an order that is delivered then."""
        weeks = np.arange(self.weeks)
        return self.thawed(national, vaccine, weeks, weeks + self.shelf[vaccine] - 1)

    @cached_property
    def lot(self) -> Array:
        return self.thawed(self.site, self.vaccine, self.week.clip(0), self.use_by)

    @cached_property
    def dated(self) -> list[int]:
        """The vaccines of which some dose can expire within the plan."""
        is_dated = np.minimum(self.shelf, self.keep.min(axis=0)) <= self.weeks
        is_dated[self.vaccine[self.lot < self.weeks]] = True
        return np.flatnonzero(is_dated).tolist()


def oldest_first(held: Array, doses: Array, before: Array | float = 0.0) -> Array:
    """These doses by lot, which is the last axis of `held`, once so many have been taken `before` them."""
    ends = held.cumsum(axis=-1)
    start = np.expand_dims(before + 0 * doses, -1)
    return np.maximum(np.minimum(ends, start + np.expand_dims(doses, -1)) - np.maximum(ends - held, start), 0.0)
