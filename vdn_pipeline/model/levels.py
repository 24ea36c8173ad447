"""The storage levels that a design may choose from, once shut centres and installed or signed equipment are counted."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, matches
from vdn_pipeline.model.instance import Instance, once_per_instance


@once_per_instance
def level_choices(instance: Instance) -> pd.DataFrame:
    """Rows of site, vaccine, level, capacity, fixed_cost (what is left to pay), required and installed.

    Where `required` is set, the site must take one of its levels for that vaccine. `installed` marks the level in
    place. A centre that is forced open must also take some level, which no single row can say.
    """
    levels, sites = instance.columns("site_levels"), instance.columns("sites")
    site, capacity, cost = levels.positions("site", sites["site"]), levels["capacity"], levels["fixed_cost"]
    now, signed = (_row_of(instance.columns(name), levels) for name in ("installed", "signed_levels"))
    capacities = np.append(capacity, -np.inf)
    rows = Columns(
        {name: levels.cells(name) for name in ("site", "vaccine", "level", "capacity")}
        | {
            "fixed_cost": np.maximum(cost - np.append(cost, 0.0)[now], 0.0),
            "required": ~sites.is_in("kind", "centre")[site] | (now >= 0) | (signed >= 0),
            "installed": now == np.arange(len(levels)),
        }
    )
    is_large = capacity >= np.maximum(capacities[now], capacities[signed])
    return rows.where(~sites.is_in("forced", "shut")[site] & is_large).table.reset_index(drop=True)


def _row_of(chosen: Columns, levels: Columns) -> np.ndarray:
    """For each row of `levels`, the row of the level that is chosen for its site and vaccine, or -1."""
    picked = np.append(matches(chosen, levels, ("site", "vaccine", "level")), -1)
    return picked[matches(levels, chosen, ("site", "vaccine"))]
