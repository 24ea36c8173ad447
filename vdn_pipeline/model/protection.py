"""Protection by dose, for all but the solvers' own rows and the replay.

The first axis of each array has infection, then severe illness. The second has the instance's vaccines.
"""

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.format.immunity import FACTORS
from vdn_pipeline.model.instance import Instance


def full_protection(instance: Instance, scenario: str, dose: int) -> Array:
    """The share protected among those whose last dose is this one, once it acts."""
    offers = instance.in_scenario("vaccine_scenarios", scenario)
    mild, severe = (offers[f"{kind}_{('first', 'second')[dose - 1]}"] for kind in ("effectiveness", "severe"))
    own = instance.columns("vaccines").positions("vaccine", offers["vaccine"])
    return np.array([mild[own], np.where(np.isnan(severe), mild, severe)[own]])


def onset_weeks(instance: Instance) -> Array:
    """[vaccine]: the weeks from a dose to its effect."""
    return np.nan_to_num(instance.columns("vaccines")["onset_weeks"]).astype(int)


def added_protection(instance: Instance, scenario: str, dose: int, weeks_since: Array) -> Array:
    """The share of the people given this dose whom it protects, and no earlier one did, so many weeks later.

    The first axis of `weeks_since` has the vaccines, or length 1 for them all.
    """
    added = full_protection(instance, scenario, dose)
    if dose == 2:
        added = (added - full_protection(instance, scenario, 1)) * (instance.columns("vaccines")["doses"] == 2)
    further = tuple(range(1 - weeks_since.ndim, 0))
    return np.expand_dims(added, further) * (weeks_since >= np.expand_dims(onset_weeks(instance), further))


class Curves:
    """The protection of people by their latest dose, in one scenario."""

    def __init__(self, instance: Instance, scenario: str) -> None:
        rows = instance.columns("protection")
        vaccine = rows.positions("vaccine", instance.columns("vaccines")["vaccine"])
        curves, order = np.array([rows[name] for name in ("weeks", "infection", "severe")]), np.argsort(rows["weeks"])
        keys = set(zip(vaccine.tolist(), rows["dose"].tolist(), strict=True))
        self._rows = {(v, d): curves[:, order[((vaccine == v) & (rows["dose"] == d))[order]]] for v, d in keys}
        self._full = np.array(
            [0 * full_protection(instance, scenario, 1), *(full_protection(instance, scenario, d) for d in (1, 2))]
        )
        self._onset, self.fading = onset_weeks(instance), sorted(set(vaccine.tolist()))

    def at(self, vaccine: int, dose: int, weeks_since: Array) -> Array:
        """With no curve, a dose leaves people as they were until its onset, and a booster is as good as the course."""
        if (vaccine, 1) not in self._rows:
            return np.moveaxis(
                self._full[np.minimum(dose - (weeks_since < self._onset[vaccine]), 2), :, vaccine], -1, 0
            )
        weeks, *shares = next(self._rows[vaccine, d] for d in range(dose, 0, -1) if (vaccine, d) in self._rows)
        return np.array([np.interp(weeks_since, weeks, share) for share in shares])


def variant_factors(instance: Instance, scenario: str, weeks: Array) -> Array:
    """[3, week]: on the two kinds of protection, and on severity. Weeks before the first are as that one."""
    rows, last = instance.in_scenario("variant", scenario), instance.weeks + instance.needs_epidemic().tail_weeks
    factors = np.ones((len(FACTORS), last))
    factors[:, rows["week"] - 1] = [rows[name] for name in FACTORS]
    return factors[:, np.clip(weeks, 1, last) - 1]


def against_variants(left: Array, population: Array, factors: Array) -> Array:
    """From the unprotected by kind, point, class and week to X and Y."""
    if (factors == 1).all():
        return left
    left = population[..., None] - factors[:2, None, None] * (population[..., None] - left)
    return np.array([left[0], left[1] * factors[2]])
