"""Cuts a design down to what its flows use, and a solver's rounding out of the firm weeks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, is_among
from vdn_pipeline.model.arrays import grid, network_arrays, positions
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.lots import expiring
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.stock import arriving, closing_stock, deliveries

ROUNDING = 1e-3
"""Doses by which a flow may pass a level and still fit it, far inside the replay's tolerance."""


def trim_design(instance: Instance, plan: Plan) -> Plan:
    """The same flows under the cheapest design that holds them in every scenario. No scenario's cost rises."""
    keys, choices, axes = ("site", "vaccine"), Columns(level_choices(instance)), network_arrays(instance).axes
    site, vaccine = positions(choices, axes, *keys)
    slot, capacity = site * len(axes["vaccine"]) + vaccine, choices["capacity"]
    needed = _capacity_needed(instance, plan)[site, vaccine]
    cheapest = np.lexsort((capacity, ~choices["installed"], choices["fixed_cost"]))

    def first_of_each(group: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        rows = cheapest[allowed[cheapest]]
        return rows[np.unique(group[rows], return_index=True)[1]]

    current = is_among(choices, plan.columns("levels"), [*keys, "level"])
    fits = np.isin(slot, slot[current]) & (current | (capacity >= needed))
    chosen = first_of_each(slot, fits & (choices["required"] | (needed > 0)))
    is_bare = instance.columns("sites").is_in("forced", "open")[site] & ~np.isin(site, site[chosen])
    levels = choices.take(np.union1d(chosen, first_of_each(site, is_bare)))

    orders, order_weeks, prices = map(plan.columns, ("orders", "order_weeks", "shadow_prices"))
    order_weeks = order_weeks.where(is_among(order_weeks, orders.where(orders["doses"] > 0), ["vaccine", "week"]))
    gone = prices.is_in("limit", "supply") & ~is_among(prices, order_weeks, ["vaccine", "week"])
    gone |= prices.is_in("limit", "storage") & ~is_among(prices, levels, keys)
    return plan.with_tables({"levels": levels, "order_weeks": order_weeks, "shadow_prices": prices.where(~gone)})


def in_whole_numbers(instance: Instance, plan: Plan) -> Plan:
    """The same plan, with the firm weeks' packs and people exactly whole."""
    vaccines, tables = instance.columns("vaccines"), {}
    if not instance.firm_weeks or not len(packed := vaccines["vaccine"][vaccines["pack_doses"] > 0]):
        return plan
    for name, column in (("orders", "doses"), ("shipments", "doses"), ("vaccinations", "people")):
        rows = plan.columns(name)
        is_packed = (rows["week"] <= instance.firm_weeks) & rows.is_in("vaccine", *packed)
        is_packed &= abs(rows[column] - rows[column].round()) < 0.01  # a shipment's lots may share a pack
        amounts = np.where(is_packed, rows[column].round(), rows[column])
        tables[name] = rows.assign(**{column: amounts}).where(amounts > 0)
    return plan.with_tables(tables, plan.summary)


def merge_designs(instance: Instance, plans: Sequence[Plan]) -> Plan:
    """The largest level and every order week of any of the plans."""
    levels = pd.concat([plan["levels"] for plan in plans]).merge(instance["site_levels"])
    levels = levels.sort_values("capacity", kind="stable").drop_duplicates(["site", "vaccine"], keep="last")
    return Plan({"levels": levels, "order_weeks": pd.concat([plan["order_weeks"] for plan in plans]).drop_duplicates()})


def merge_plans(instance: Instance, plans: Sequence[Plan]) -> Plan:
    """One plan for each scenario, under a design that holds them all. It takes no solve."""
    joined = Plan.joined(merge_designs(instance, plans), plans)
    return trim_design(instance, joined.with_tables({"shadow_prices": pd.DataFrame()}))


def _capacity_needed(instance: Instance, plan: Plan) -> np.ndarray:
    """[site, vaccine]: the least nominal capacity under which the flows meet (8)-(13)."""
    network, weeks = network_arrays(instance), instance.weeks
    axes = {**network.axes, "scenario": pd.Index(instance.columns("scenarios").cells("scenario"))}

    def total(table: pd.DataFrame | Columns, column: str, *keys: str) -> np.ndarray:
        return grid(table, column, axes, "week", *keys)

    def by_site(table: pd.DataFrame | Columns, column: str, site: str) -> np.ndarray:
        return total(table, column, "scenario", site, "vaccine")

    inbound = by_site(arriving(plan["shipments"], instance), "doses", "destination")
    stock = inbound * (1 - network.loss)
    stock -= by_site(plan.columns("shipments"), "doses", "origin")
    stock -= by_site(plan.columns("vaccinations"), "people", "centre")
    stock -= by_site(plan.columns("write_offs"), "doses", "site")
    lots, arrivals, terms, site_weeks = map(instance.columns, ("lots", "arrivals", "vaccine_scenarios", "site_weeks"))
    stock += total(lots.where((lots["week"] >= 1) & (lots["week"] <= weeks)), "doses", "site", "vaccine")[:, None]
    stock -= expiring(instance, plan)
    ordered = grid(plan.columns("orders"), "doses", axes, "scenario", "vaccine", "week")
    lead, share = (grid(terms, column, axes, "scenario", "vaccine") for column in ("lead_weeks", "delivered_share"))
    stock[:, :, network.national] += np.moveaxis(deliveries(ordered, lead, share), 2, 0)
    stock[:, :, network.national] += total(arrivals.where(arrivals["week"] <= weeks), "doses", "vaccine")[:, None]
    retention, last = total(site_weeks, "stock_retention", "scenario", "site")[..., None], network.opening_stock
    for t in range(weeks):
        last = stock[t] = closing_stock(last, retention[t], stock[t])

    passing = inbound * (network.kind == "centre")[:, None]
    vaccine, week = positions(instance.columns("signed_orders"), axes, "vaccine", "week")
    ordered[:, vaccine, week] = 0.0
    passing[:, :, network.national] = np.moveaxis(ordered, 2, 0)
    factor = total(site_weeks, "capacity_factor", "scenario", "site")[..., None]
    return ((np.maximum(stock, passing) - ROUNDING) / np.maximum(factor, 1e-12)).max(axis=(0, 1))
