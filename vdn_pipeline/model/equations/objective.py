"""(2), (33)-(35): each scenario's outcome, and the robust objective over them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import pyomo.environ as pyo

from vdn_pipeline.base.objectives import OBJECTIVES
from vdn_pipeline.model.equations.terms import Model


def deaths(m: Model, s: str) -> Any:
    """(2), (47): the paper's estimate of deaths."""
    g = m.given
    return sum(
        sum(g.spread(s, i, k) * m.exposed[s, i, k, t] for k in m.classes)
        * sum(g.fatality(s, k) * m.exposed[s, i, k, t] for k in m.classes)
        / people
        for i, people in g.point_population.items()
        for t in m.weeks
        if people > 0
    )


def weighted_exposure(objective: str, m: Model, s: str) -> Any:
    """`linear`, or the paper's (35)."""
    weight = {(i, k): m.given.weight(objective, s, i, k) for i, k in m.given.population}
    return sum(m.scale * weight[i, k] * m.exposed[s, i, k, t] for i, k in weight for t in m.weeks)


OUTCOMES: dict[str, Callable[[Model, str], Any]] = {
    "linear": partial(weighted_exposure, "linear"),
    "paper": partial(weighted_exposure, "paper"),
    "deaths": lambda m, s: m.scale * deaths(m, s),
    "cost": lambda m, s: m.limited[s],
}


def add_outcomes(m: Model, objective: str) -> None:
    """(2), (35): `model.outcome[s]` is Z_s times `model.scale`.

    The scale is the power of ten that brings the weightiest person to between 1 and 10. Unscaled, the weights of
    (35) lie below a solver's tolerances, and it would stop at once.
    """
    known, m.scale = OBJECTIVES[objective], 1.0
    if not known.is_money:
        weightiest = max(m.given.weight(known.first, *key) for key in m.given.contacts)
        m.scale = 10.0 ** -math.floor(math.log10(weightiest or 1))
    m.outcome = pyo.Expression(m.scenarios, rule=lambda m, s: OUTCOMES[objective](m, s))


def add_robust_objective(m: Model) -> None:
    """(33), (34): the mean outcome plus ω times its mean absolute deviation, which is twice its mean shortfall."""
    g = m.given
    m.variability_weight = pyo.Param(initialize=g.instance.variability_weight, mutable=True)
    m.mean = pyo.Expression(expr=sum(g.probability[s] * m.outcome[s] for s in m.scenarios))
    if len(m.scenarios) == 1:
        m.objective = pyo.Objective(expr=m.mean)
        return
    m.shortfall = pyo.Var(m.scenarios, within=pyo.NonNegativeReals)
    m.deviation = pyo.Constraint(m.scenarios, rule=lambda m, s: m.shortfall[s] >= m.mean - m.outcome[s])
    spread = 2 * sum(g.probability[s] * m.shortfall[s] for s in m.scenarios)
    m.objective = pyo.Objective(expr=m.mean + m.variability_weight * spread)
