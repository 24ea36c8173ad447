"""Protection by dose, for all but the solvers' own rows and the replay.

The first axis of each array has infection, then severe illness. The second has the instance's vaccines.
"""

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.format.immunity import FACTORS
from vdn_pipeline.model.instance import Instance


def full_protection(instance: Instance, scenario: str, dose: int) -> Array:
    """The share protected among those whose last dose is this one, once it acts."""
    offers = instance["vaccine_scenarios"]
    offers = offers[offers["scenario"] == scenario].set_index("vaccine").loc[instance["vaccines"]["vaccine"]]
    mild, severe = (offers[f"{kind}_{('first', 'second')[dose - 1]}"] for kind in ("effectiveness", "severe"))
    return np.array([mild, severe.fillna(mild)], float)


def onset_weeks(instance: Instance) -> Array:
    """[vaccine]: the weeks from a dose to its effect."""
    return instance["vaccines"]["onset_weeks"].fillna(0).to_numpy(int)


def added_protection(instance: Instance, scenario: str, dose: int, weeks_since: Array) -> Array:
    """The share of the people given this dose whom it protects, and no earlier one did, so many weeks later.

    The first axis of `weeks_since` has the vaccines, or length 1 for them all.
    """
    added = full_protection(instance, scenario, dose)
    if dose == 2:
        added = (added - full_protection(instance, scenario, 1)) * (instance["vaccines"]["doses"].to_numpy() == 2)
    further = tuple(range(1 - weeks_since.ndim, 0))
    return np.expand_dims(added, further) * (weeks_since >= np.expand_dims(onset_weeks(instance), further))


class Curves:
    """The protection of people by their latest dose, in one scenario."""

    def __init__(self, instance: Instance, scenario: str) -> None:
        rows = instance["protection"].sort_values("weeks")
        rows["vaccine"] = pd.Index(instance["vaccines"]["vaccine"]).get_indexer(rows["vaccine"])
        self._rows = {
            key: own[["weeks", "infection", "severe"]].to_numpy().T for key, own in rows.groupby(["vaccine", "dose"])
        }
        self._full = np.array(
            [0 * full_protection(instance, scenario, 1), *(full_protection(instance, scenario, d) for d in (1, 2))]
        )
        self._onset, self.fading = onset_weeks(instance), sorted(set(rows["vaccine"]))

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
    rows = instance["variant"]
    factors = rows[rows["scenario"] == scenario].set_index("week")[list(FACTORS)]
    last = instance.weeks + instance.needs_epidemic().tail_weeks
    return factors.reindex(np.clip(weeks, 1, last), fill_value=1.0).to_numpy(float).T


def against_variants(left: Array, population: Array, factors: Array) -> Array:
    """From the unprotected by kind, point, class and week to X and Y."""
    if (factors == 1).all():
        return left
    left = population[..., None] - factors[:2, None, None] * (population[..., None] - left)
    return np.array([left[0], left[1] * factors[2]])
