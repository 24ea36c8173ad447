"""Protection by dose, for all but the solvers' own rows and the replay.

The first axis of each array has infection, then severe illness. The second has the instance's vaccines.
"""

import numpy as np

from vdn_pipeline.model.arrays import Array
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
