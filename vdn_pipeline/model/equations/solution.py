"""The plan that a solved Pyomo model holds."""

from typing import Any

import pandas as pd

from vdn_pipeline.base.frames import table_of
from vdn_pipeline.model.arrays import grid, network_arrays, positions, scenario_arrays
from vdn_pipeline.model.format.tables import PLAN_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.lots import by_lot, with_lots
from vdn_pipeline.model.plan import Plan

DUST = 1e-6
"""Smaller amounts are a solver's rounding."""


def plan_from_model(model: Any) -> Plan:
    """The variables' values as a plan, without a summary."""

    def chosen(variable: Any) -> list[tuple]:
        return [key for key, value in variable.extract_values().items() if value and value > 0.5]

    def amounts(variable: Any, *extra: int) -> list[tuple]:
        return [(*key, *extra, value) for key, value in variable.extract_values().items() if value and value > DUST]

    rows = {
        "levels": chosen(model.level),
        "order_weeks": chosen(model.order_week),
        "orders": amounts(model.order),
        "shipments": amounts(model.ship),
        "vaccinations": amounts(model.first, 1) + amounts(model.second, 2) + amounts(model.booster, 3),
        "write_offs": amounts(model.write_off),
        "missed_doses": [(*key, people) for key, people in model.given.missed.items()] + amounts(model.missed),
    }
    types = {name: {c.name: c.dtype for c in PLAN_TABLES[name].columns if not c.optional} for name in rows}
    plan = Plan({name: table_of(own, types[name]) for name, own in rows.items() if own})
    if not model.lots_held:
        return plan
    instance, lot = model.given.instance, ["use_by", "vaccine", "week", "doses"]
    sent = pd.DataFrame(amounts(model.lot_ship), columns=["scenario", "origin", "destination", *lot])
    kept = pd.DataFrame(amounts(model.lot_stock), columns=["scenario", "site", *lot])
    stock = pd.DataFrame(amounts(model.stock), columns=["scenario", "site", *lot[1:]])
    return Plan.joined(plan, [_named(instance, plan, name, sent, kept, stock) for name in instance.scenarios])


def _named(instance: Instance, plan: Plan, name: str, *tables: pd.DataFrame) -> Plan:
    network = network_arrays(instance)
    sent, kept, stock = (rows[rows["scenario"] == name] for rows in tables)
    return with_lots(
        scenario_arrays(instance, network, name),
        plan.only(name),
        by_lot(network, sent, network.lanes_of(sent)),
        by_lot(network, kept, *positions(kept, network.axes, "site")),
        grid(stock, "doses", network.axes, "site", "vaccine", "week"),
    )
