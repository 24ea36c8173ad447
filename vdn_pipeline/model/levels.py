"""The storage levels that a design may choose from, once shut centres and installed or signed equipment are counted."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import positions
from vdn_pipeline.model.instance import Instance, once_per_instance


@once_per_instance
def level_choices(instance: Instance) -> pd.DataFrame:
    """Rows of site, vaccine, level, capacity, fixed_cost (what is left to pay), required and installed.

    Where `required` is set, the site must take one of its levels for that vaccine. `installed` marks the level in
    place. A centre that is forced open must also take some level, which no single row can say.
    """
    levels, sites = instance["site_levels"][["site", "vaccine", "level", "capacity", "fixed_cost"]], instance["sites"]
    site = positions(levels["site"], sites["site"])
    capacity, cost = levels["capacity"].to_numpy(), levels["fixed_cost"].to_numpy()
    now, signed = (_row_of(instance[name], levels) for name in ("installed", "signed_levels"))
    is_shut, is_centre = (
        np.asarray(sites[name].array == value)[site] for name, value in (("forced", "shut"), ("kind", "centre"))
    )
    capacities = np.append(capacity, -np.inf)
    rows = levels.assign(
        fixed_cost=np.maximum(cost - np.append(cost, 0.0)[now], 0.0),
        required=~is_centre | (now >= 0) | (signed >= 0),
        installed=now == np.arange(len(levels)),
    )
    return rows[~is_shut & (capacity >= np.maximum(capacities[now], capacities[signed]))].reset_index(drop=True)


def _row_of(chosen: pd.DataFrame, levels: pd.DataFrame) -> np.ndarray:
    """For each row of `levels`, the row of the level that is chosen for its site and vaccine, or -1."""
    if chosen.empty:
        return np.full(len(levels), -1)
    picks, each = (
        list(zip(*(table[key].tolist() for key in ("site", "vaccine", "level")), strict=True))
        for table in (chosen, levels)
    )
    picked = set(picks)
    rows = {key[:2]: row for row, key in enumerate(each) if key in picked}
    return np.array([rows.get(key[:2], -1) for key in each], int)
