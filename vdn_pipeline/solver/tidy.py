"""Cuts a design down to what its flows use, and a solver's rounding out of the firm weeks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import positions
from vdn_pipeline.model.arrays import network_arrays
from vdn_pipeline.model.format.problems import is_among
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.lots import expiring
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.stock import arriving, closing_stock, orders_due

ROUNDING = 1e-3
"""Doses by which a flow may pass a level and still fit it, far inside the replay's tolerance."""


def trim_design(instance: Instance, plan: Plan) -> Plan:
    """The same flows under the cheapest design that holds them in every scenario. No scenario's cost rises."""
    keys = ["site", "vaccine"]
    choices, sites, vaccines = level_choices(instance), instance["sites"], instance["vaccines"]["vaccine"]
    site = positions(choices["site"], sites["site"])
    slot = site * len(vaccines) + positions(choices["vaccine"], vaccines)
    needed, capacity = _capacity_needed(instance, plan).ravel()[slot], choices["capacity"].to_numpy()
    cheapest = np.lexsort((capacity, ~choices["installed"].to_numpy(), choices["fixed_cost"].to_numpy()))

    def first_of_each(group: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        rows = cheapest[allowed[cheapest]]
        return rows[np.unique(group[rows], return_index=True)[1]]

    current = is_among(choices, plan["levels"], [*keys, "level"])
    fits = np.isin(slot, slot[current]) & (current | (capacity >= needed))
    chosen = first_of_each(slot, fits & (choices["required"].to_numpy() | (needed > 0)))
    is_bare = np.asarray(sites["forced"].array == "open")[site] & ~np.isin(site, site[chosen])
    levels = choices.take(np.union1d(chosen, first_of_each(site, is_bare)))

    orders, order_weeks = plan["orders"], plan["order_weeks"]
    order_weeks = order_weeks[is_among(order_weeks, orders[orders["doses"] > 0], ["vaccine", "week"])]
    prices = plan["shadow_prices"]
    gone = (prices["limit"] == "supply") & ~is_among(prices, order_weeks, ["vaccine", "week"])
    gone |= (prices["limit"] == "storage") & ~is_among(prices, levels, keys)
    return Plan({**plan.tables, "levels": levels, "order_weeks": order_weeks, "shadow_prices": prices[~gone]})


def in_whole_numbers(instance: Instance, plan: Plan) -> Plan:
    """The same plan, with the firm weeks' packs and people exactly whole."""
    packs, tables = instance["vaccines"].set_index("vaccine")["pack_doses"], dict(plan.tables)
    if not instance.firm_weeks or packs.isna().all():
        return plan
    for name, column in (("orders", "doses"), ("shipments", "doses"), ("vaccinations", "people")):
        rows = plan[name]
        is_packed = (rows["week"] <= instance.firm_weeks) & rows["vaccine"].isin(packs.dropna().index)
        is_packed &= abs(rows[column] - rows[column].round()) < 0.01  # a shipment's lots may share a pack
        amounts = rows[column].mask(is_packed, rows[column].round())
        tables[name] = rows.assign(**{column: amounts})[amounts > 0]
    return Plan(tables, plan.summary)


def merge_designs(instance: Instance, plans: Sequence[Plan]) -> Plan:
    """The largest level and every order week of any of the plans."""
    levels = pd.concat([plan["levels"] for plan in plans]).merge(instance["site_levels"])
    levels = levels.sort_values("capacity", kind="stable").drop_duplicates(["site", "vaccine"], keep="last")
    return Plan({"levels": levels, "order_weeks": pd.concat([plan["order_weeks"] for plan in plans]).drop_duplicates()})


def merge_plans(instance: Instance, plans: Sequence[Plan]) -> Plan:
    """One plan for each scenario, under a design that holds them all. It takes no solve."""
    joined = Plan.joined(merge_designs(instance, plans), plans)
    return trim_design(instance, Plan({**joined.tables, "shadow_prices": pd.DataFrame()}))


def _capacity_needed(instance: Instance, plan: Plan) -> np.ndarray:
    """[site, vaccine]: the least nominal capacity under which the flows meet (8)-(13)."""
    sites, vaccines = pd.Index(instance["sites"]["site"]), pd.Index(instance["vaccines"]["vaccine"])
    scenarios, weeks, kind = pd.Index(instance.scenarios), instance.weeks, instance["sites"]["kind"].to_numpy()
    known = {"scenario": scenarios, "vaccine": vaccines, "week": pd.RangeIndex(weeks)}

    def total(table: pd.DataFrame, column: str, *keys: str) -> np.ndarray:
        axes = {key: known.get(key, sites) for key in keys}
        shape = [len(axis) for axis in axes.values()]
        if not len(table):
            return np.zeros(shape)
        at = [table[k].to_numpy() - 1 if k == "week" else positions(table[k], axis) for k, axis in axes.items()]
        return np.bincount(np.ravel_multi_index(at, shape), table[column].to_numpy(), np.prod(shape)).reshape(shape)

    inbound = total(arriving(plan["shipments"], instance), "doses", "week", "scenario", "destination", "vaccine")
    stock = inbound * (1 - total(instance["site_vaccines"], "loss_rate", "site", "vaccine"))
    stock -= total(plan["shipments"], "doses", "week", "scenario", "origin", "vaccine")
    stock -= total(plan["vaccinations"], "people", "week", "scenario", "centre", "vaccine")
    stock -= total(plan["write_offs"], "doses", "week", "scenario", "site", "vaccine")
    lots = instance["lots"]
    stock += total(lots[lots["week"].between(1, weeks)], "doses", "week", "site", "vaccine")[:, None]
    stock -= expiring(instance, plan)
    national = np.flatnonzero(kind == "national")[0]
    orders, arrivals, due = plan["orders"], instance["arrivals"], orders_due(plan["orders"], instance)
    stock[:, :, national] += total(due[due["week"] <= weeks], "doses", "week", "scenario", "vaccine")
    stock[:, :, national] += total(arrivals[arrivals["week"] <= weeks], "doses", "week", "vaccine")[:, None]
    retention = total(instance["site_weeks"], "stock_retention", "week", "scenario", "site")[..., None]
    last = network_arrays(instance).opening_stock
    for t in range(weeks):
        last = stock[t] = closing_stock(last, retention[t], stock[t])

    passing = inbound * (kind == "centre")[:, None]
    unsigned = orders[~is_among(orders, instance["signed_orders"], ["vaccine", "week"])]
    passing[:, :, national] = total(unsigned, "doses", "week", "scenario", "vaccine")
    factor = total(instance["site_weeks"], "capacity_factor", "week", "scenario", "site")[..., None]
    return ((np.maximum(stock, passing) - ROUNDING) / np.maximum(factor, 1e-12)).max(axis=(0, 1))
