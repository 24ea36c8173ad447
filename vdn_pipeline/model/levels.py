"""The storage levels that a design may choose from, once shut centres and installed or signed equipment are counted."""

import pandas as pd

from vdn_pipeline.model.instance import Instance, once_per_instance


@once_per_instance
def level_choices(instance: Instance) -> pd.DataFrame:
    """Rows of site, vaccine, level, capacity, fixed_cost (what is left to pay), required and installed.

    Where `required` is set, the site must take one of its levels for that vaccine. `installed` marks the level in
    place. A centre that is forced open must also take some level, which no single row can say.
    """
    keys = ["site", "vaccine"]
    levels = instance["site_levels"][[*keys, "level", "capacity", "fixed_cost"]]
    in_place = instance["installed"][[*keys, "level"]].merge(levels)
    rows = levels.merge(in_place, how="left", on=keys, suffixes=("", "_now"))
    rows = rows.merge(instance["sites"][["site", "kind", "forced"]])
    rows = rows[(rows["forced"] != "shut") & ~(rows["capacity"] < rows["capacity_now"])]
    is_signed = pd.Series(False, rows.index)
    if len(signed := instance["signed_levels"]):
        least = rows[keys].merge(signed.merge(levels), how="left", on=keys)["capacity"].set_axis(rows.index)
        rows, is_signed = rows[~(rows["capacity"] < least)], least.notna()
    rows = rows.assign(
        fixed_cost=(rows["fixed_cost"] - rows["fixed_cost_now"].fillna(0)).clip(lower=0),
        required=(rows["kind"] != "centre") | rows["level_now"].notna() | is_signed,
        installed=rows["level"] == rows["level_now"],
    )
    return rows[[*levels.columns, "required", "installed"]].reset_index(drop=True)
