"""A plan's tables made fit to replay: encoded, priced, and without the rows that name nothing real."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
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


def keys_of(table: str) -> list[str]:
    """Without the lot: a shipment is all its lots together, and only `lots.py` tells them apart."""
    return [key for key in PLAN_TABLES[table].key_names if key != "use_by"]


def sound_rows(grid: Grid, plan: Plan, found: Violations) -> dict[str, Columns]:
    """The plan's tables, encoded. A row that names nothing real or holds no number is listed and then left out."""
    rows = {}
    for name in ("levels", "order_weeks", *AMOUNTS):
        table = plan.columns(name)
        rows[name] = _sound(name, table.table, grid.coded(table), grid, found) if len(table) else _no_rows(name)
    rows["levels"] = _priced_levels(grid, rows["levels"], found)
    for name in ("shipments", "write_offs"):
        by_lot = rows[f"{name}_by_lot"] = rows[name]
        if not np.isnan(by_lot["use_by"]).all():
            rows[name] = Columns(by_lot.table.groupby(keys_of(name), as_index=False, sort=False)["doses"].sum())
    rows["shipments"] = _priced_shipments(grid, rows["shipments"])
    return rows


def _no_rows(name: str) -> Columns:
    return Columns(
        {key: np.zeros(0, float if kind == "float64" else int) for key, kind in PLAN_TABLES[name].types.items()}
    )


def _sound(name: str, frame: pd.DataFrame, coded: Columns, grid: Grid, found: Violations) -> Columns:
    keys, keep = keys_of(name), np.ones(len(frame), dtype=bool)
    for key in keys:
        at = coded[key]
        if (bad := (at < 1) | (at > 3) if key == "dose" else at < 0).any():
            found.rows("unknown_id", frame[bad], keys, f"{name} names a {key} that the instance does not have")
            keep &= ~bad
    if "use_by" in coded and (bad := coded["use_by"] < 1).any():
        found.rows("unknown_id", frame[bad], keys, f"{name} names a lot whose last week is before week 1")
        keep &= ~bad
    if amount := AMOUNTS.get(name):
        amounts = coded[amount]
        if (bad := ~(abs(amounts) <= LARGEST * 1000)).any():
            found.rows("not_a_number", frame[bad], keys, f"{name} has {{{amount}}} {amount}")
            keep &= ~bad
        if (below := keep & passes(0, amounts)).any():
            text = f"{name} has {{{amount}:,.2f}} {amount}"
            found.rows("negative", frame[below].assign(excess=-amounts[below]), keys, text)
    coded = coded.where(keep)
    code = grid.flat(coded, [key for key in keys if key != "dose"]) * 3 + (coded["dose"] - 1 if "dose" in coded else 0)
    if "use_by" in coded and not np.isnan(coded["use_by"]).all():
        lot, lots = pd.factorize(coded["use_by"], use_na_sentinel=False)
        code = code * len(lots) + lot
    if not (repeated := pd.Index(code).duplicated()).any():
        return coded
    rule = "one_level" if name == "levels" else "repeated_key"
    found.rows(rule, frame[keep][repeated], keys, f"{name} has more than one row for this")
    return coded if amount else coded.where(~repeated)


def _priced_levels(grid: Grid, chosen: Columns, found: Violations) -> Columns:
    """Each chosen level with its capacity, what is left to pay for it, and the capacity already in place."""
    keys = ("site", "vaccine")
    offered = grid.columns("site_levels", *keys, "level", "capacity", "fixed_cost")
    offer_of = {offer: row for row, offer in enumerate(offered.rows(*keys, "level"))}

    def offers(*columns: np.ndarray) -> np.ndarray:
        return np.array([offer_of.get(offer, -1) for offer in zip(*(c.tolist() for c in columns), strict=True)], int)

    site, vaccine, level = (chosen[key] for key in (*keys, "level"))
    own = offers(site, vaccine, level)
    found.coded("unknown_id", chosen.where(own < 0), keys, "there is no level {level}")
    site, vaccine, level, own = (column[own >= 0] for column in (site, vaccine, level, own))
    in_place = offers(site, vaccine, grid.array("installed", "level", *keys)[site, vaccine])
    had = {
        name: np.where(in_place >= 0, offered[name][in_place], np.nan) for name in ("level", "capacity", "fixed_cost")
    }
    priced = {
        **{"site": site, "vaccine": vaccine, "level": level, "capacity": offered["capacity"][own]},
        "fixed_cost": np.maximum(offered["fixed_cost"][own] - np.nan_to_num(had["fixed_cost"]), 0.0),
        **{"level_installed": had["level"], "capacity_installed": had["capacity"]},
    }
    return Columns(priced)


def _priced_shipments(grid: Grid, shipments: Columns) -> Columns:
    """Each shipment with its lane's cost that week, or NaN where there is no lane."""
    cost = np.full(len(shipments), np.nan)
    for table, keys in (("lanes", LANE), ("lane_weeks", (*LANE, "week"))):
        if len(grid.instance.tables[table]):
            lanes = grid.columns(table, *keys, "cost")
            at = pd.Index(grid.flat(lanes, keys)).get_indexer(grid.flat(shipments, keys))
            cost[at >= 0] = lanes["cost"][at[at >= 0]]
    return shipments.assign(cost=cost)
