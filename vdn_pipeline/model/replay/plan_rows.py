"""A plan's tables made fit to replay: encoded, priced, and without the rows that name nothing real."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.format.tables import PLAN_TABLES
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay.grid import Grid
from vdn_pipeline.model.replay.violations import Violations, passes

LANE = ("origin", "destination", "vaccine")
AMOUNTS = {
    "orders": "doses",
    "shipments": "doses",
    "vaccinations": "people",
    "missed_doses": "people",
    "write_offs": "doses",
}


def sound_rows(grid: Grid, plan: Plan, found: Violations) -> dict[str, pd.DataFrame]:
    """The plan's tables, encoded. A row that names nothing real or holds no number is listed and then left out."""
    rows = {}
    for name in ("levels", "order_weeks", *AMOUNTS):
        frame, keys = plan[name], PLAN_TABLES[name].key_names
        coded = grid.encode(frame)
        rows[name] = _sound(name, frame, coded, keys, grid, found) if len(frame) else coded
    rows["levels"] = _priced_levels(grid, rows["levels"], found)
    rows["shipments"] = _priced_shipments(grid, rows["shipments"])
    return rows


def _sound(
    name: str, frame: pd.DataFrame, coded: pd.DataFrame, keys: list[str], grid: Grid, found: Violations
) -> pd.DataFrame:
    keep = np.ones(len(frame), dtype=bool)
    for key in keys:
        at = coded[key].to_numpy()
        if (bad := (at != 1) & (at != 2) if key == "dose" else at < 0).any():
            found.rows("unknown_id", frame[bad], keys, f"{name} names a {key} that the instance does not have")
            keep &= ~bad
    if amount := AMOUNTS.get(name):
        amounts = frame[amount].to_numpy()
        if (bad := ~(abs(amounts) <= LARGEST * 1000)).any():
            found.rows("not_a_number", frame[bad], keys, f"{name} has {{{amount}}} {amount}")
            keep &= ~bad
        if (below := keep & passes(0, amounts)).any():
            text = f"{name} has {{{amount}:,.2f}} {amount}"
            found.rows("negative", frame[below].assign(excess=-amounts[below]), keys, text)
    coded = coded if keep.all() else coded[keep]
    code = grid.flat(coded, [key for key in keys if key != "dose"]) * 2 + np.asarray(coded.get("dose", 1)) - 1
    if not (repeated := pd.Index(code).duplicated()).any():
        return coded
    rule = "one_level" if name == "levels" else "repeated_key"
    found.rows(rule, frame.loc[coded.index[repeated]], keys, f"{name} has more than one row for this")
    return coded if amount else coded[~repeated]


def _priced_levels(grid: Grid, chosen: pd.DataFrame, found: Violations) -> pd.DataFrame:
    """Each chosen level with its capacity, what is left to pay for it, and the capacity already in place."""
    keys = ["site", "vaccine"]
    offered = grid.encode(grid.instance["site_levels"][[*keys, "level", "capacity", "fixed_cost"]])
    chosen = chosen.merge(offered, how="left", on=[*keys, "level"])
    unknown = chosen["capacity"].isna()
    found.coded("unknown_id", chosen[unknown], keys, "there is no level {level}")
    in_place = grid.encode(grid.instance["installed"][[*keys, "level"]]).merge(offered)
    chosen = chosen[~unknown].merge(in_place, how="left", on=keys, suffixes=("", "_installed"))
    return chosen.assign(fixed_cost=(chosen["fixed_cost"] - chosen["fixed_cost_installed"].fillna(0)).clip(lower=0))


def _priced_shipments(grid: Grid, shipments: pd.DataFrame) -> pd.DataFrame:
    """Each shipment with its lane's cost that week, or NaN where there is no lane."""
    cost = np.full(len(shipments), np.nan)
    for table, keys in (("lanes", LANE), ("lane_weeks", (*LANE, "week"))):
        lanes = grid.encode(grid.instance[table][[*keys, "cost"]])
        at = pd.Index(grid.flat(lanes, keys)).get_indexer(grid.flat(shipments, keys))
        cost[at >= 0] = lanes["cost"].to_numpy()[at[at >= 0]]
    return shipments.assign(cost=cost)
