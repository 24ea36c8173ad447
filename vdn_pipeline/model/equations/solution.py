"""The plan that a solved Pyomo model holds."""

from typing import Any

import pandas as pd

from vdn_pipeline.model.format.tables import PLAN_TABLES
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
        "vaccinations": amounts(model.first, 1) + amounts(model.second, 2),
        "write_offs": amounts(model.write_off),
        "missed_doses": [(*key, people) for key, people in model.given.missed.items()] + amounts(model.missed),
    }
    return Plan({name: pd.DataFrame(rows[name], columns=[c.name for c in PLAN_TABLES[name].columns]) for name in rows})
