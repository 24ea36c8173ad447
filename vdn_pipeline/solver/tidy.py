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
    choices = level_choices(instance).merge(_capacity_needed(instance, plan))
    choices = choices.merge(plan["levels"].assign(current=True), how="left").sort_values(
        ["fixed_cost", "installed", "capacity"], ascending=[True, False, True], kind="stable"
    )
    current = choices["current"].notna()
    held = current.groupby([choices[key] for key in keys]).transform("any")
    fits = held & (current | (choices["capacity"] >= choices["needed"]))
    levels = choices[fits & (choices["required"] | (choices["needed"] > 0))].drop_duplicates(keys)

    sites = instance["sites"]
    bare = sites.loc[(sites["forced"] == "open") & ~sites["site"].isin(levels["site"]), "site"]
    levels = pd.concat([levels, choices[choices["site"].isin(bare)].drop_duplicates("site")]).sort_index()

    orders = plan["orders"]
    order_weeks = plan["order_weeks"].merge(orders.loc[orders["doses"] > 0, ["vaccine", "week"]].drop_duplicates())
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


def _capacity_needed(instance: Instance, plan: Plan) -> pd.DataFrame:
    """The least nominal capacity of each site and vaccine under which the flows meet (8)-(13)."""
    sites, vaccines = pd.Index(instance["sites"]["site"]), pd.Index(instance["vaccines"]["vaccine"])
    scenarios, weeks, kind = pd.Index(instance.scenarios), instance.weeks, instance["sites"]["kind"].to_numpy()
    known = {"scenario": scenarios, "vaccine": vaccines, "week": pd.RangeIndex(weeks)}

    def total(table: pd.DataFrame, column: str, *keys: str) -> np.ndarray:
        axes = [known.get(key, sites) for key in keys]
        at = [table[k] - 1 if k == "week" else positions(table[k], axis) for k, axis in zip(keys, axes, strict=True)]
        shape = [len(axis) for axis in axes]
        return np.bincount(np.ravel_multi_index(at, shape), table[column], np.prod(shape)).astype(float).reshape(shape)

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
    needed = ((np.maximum(stock, passing) - ROUNDING) / np.maximum(factor, 1e-12)).max(axis=(0, 1))
    index = pd.MultiIndex.from_product([sites, vaccines], names=["site", "vaccine"])
    return pd.DataFrame({"needed": needed.ravel()}, index=index).reset_index()
