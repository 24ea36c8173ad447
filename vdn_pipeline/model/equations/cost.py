"""(1), (28): what a scenario costs, and what it may."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from vdn_pipeline.model.equations.terms import Model

COST_UNIT = 1000
"""The cost limits count in thousands of euros, which keeps those rows within a solver's tolerances."""


def add_cost(m: Model) -> None:
    """(1): `model.cost[s]` in euros, and `model.cost_term[s, name]`. `model.limited[s]` is what the limit counts."""
    g = m.given

    def terms(s: str) -> dict[str, Any]:
        doses = ((m.first, m.routes), (m.second, m.second_routes), (m.booster, m.booster_routes))
        return {
            "storage": sum(cost * m.level[key] for key, cost in g.fixed_cost.items()),
            "order_weeks": sum(cost * m.order_week[key] for key, cost in g.order_cost.items()),
            "purchase": sum(price * m.order[s, v, t] for (v, t), price in g.price.items()),
            "transport": sum(cost * m.ship[s, *key] for key, cost in g.lane_cost.items()),
            "holding": sum(cost * m.stock[s, *key] for key, cost in g.holding_cost.items()),
            "vaccination": sum(
                g.dose_cost[k, v] * dose[s, i, c, k, v, t] for dose, on in doses for i, c, k, v in on for t in m.weeks
            ),
            "hospital": sum(
                g.hospital_cost[k] * g.infection_rate[s, k] * needing_care(s, i, k, t)
                for i, k in g.population
                for t in m.weeks
            ),
        }

    def needing_care(s: str, i: str, k: str, t: int) -> Any:
        partly = sum((1 - g.effectiveness_first[s, v]) * m.one_dose[s, i, k, v, t] for v in m.vaccines)
        return m.unvaccinated[s, i, k, t] + partly

    named = {(s, name): term for s in m.scenarios for name, term in terms(s).items()}
    m.cost_term = pyo.Expression(list(named), initialize=named)
    m.cost = pyo.Expression(m.scenarios, rule=lambda m, s: sum(m.cost_term[key] for key in named if key[0] == s))
    m.spending = pyo.Expression(
        m.scenarios, rule=lambda m, s: sum(m.cost_term[key] for key in named if key[0] == s and key[1] != "hospital")
    )
    m.limited = pyo.Expression(m.scenarios, rule=lambda m, s: m.spending[s] if s in g.budget else m.cost[s])


def add_cost_limits(m: Model, limits: Mapping[str, float]) -> None:
    """(28): each limit is (1 + regret_limit) times the scenario's reference cost, or its budget."""

    @m.Constraint([s for s in m.scenarios if limits.get(s, math.inf) < math.inf])
    def cost_limit(m: Model, s: str) -> Any:
        return m.limited[s] / COST_UNIT <= limits[s] / COST_UNIT
