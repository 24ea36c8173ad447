"""A planner's limits: an equity floor, who will come, and what the staff can give."""

from typing import Any

import pyomo.environ as pyo

from vdn_pipeline.model.equations.terms import Model, doses_given, first_doses, priced, unless_empty


def equity_floor(m: Model) -> None:
    """Each department gets at least a set part of its population's share of first doses, after the signed weeks."""
    g, everybody = m.given, sum(m.given.point_population.values())
    if g.instance.equity_floor == 0 or everybody == 0:
        return
    free = [t for t in m.weeks if t > g.instance.signed_weeks]
    m.all_first = pyo.Var(m.scenarios, within=pyo.NonNegativeReals)

    @m.Constraint(m.scenarios)
    def count_all_first(m: Model, s: str) -> Any:
        return m.all_first[s] == sum(first_doses(m, s, i, k, free) for i in m.points for k in m.classes)

    @m.Constraint(m.scenarios, list(g.department_points))
    def equity(m: Model, s: str, department: str) -> Any:
        points = g.department_points[department]
        floor = g.instance.equity_floor * sum(g.point_population[i] for i in points) / everybody
        return floor * m.all_first[s] <= sum(first_doses(m, s, i, k, free) for i in points for k in m.classes)

    priced(m, m.equity, "equity_floor", "site")


def uptake_limits(m: Model) -> None:
    """Everyone who has a first dose, those before week 1 included, is within the share who will come."""
    g, share = m.given, m.given.uptake

    @m.Constraint(m.scenarios, [key for key in share if share[key] < 1])
    def uptake(m: Model, s: str, i: str, k: str) -> Any:
        before = sum(g.one_dose.get((i, k, v), 0) + g.two_doses.get((i, k, v), 0) for v in m.vaccines)
        return unless_empty(first_doses(m, s, i, k) <= max(0, share[i, k] * g.population[i, k] - before))

    priced(m, m.uptake, "uptake", "point", "risk_class")


def staff_limits(m: Model) -> None:
    """The centres below a warehouse share its staff."""
    g, max_doses = m.given, m.given.rows("staff", "max_doses")

    @m.Constraint(m.scenarios, list(max_doses))
    def staff(m: Model, s: str, n: str, t: int) -> Any:
        below = [c for c in m.centres if n in (g.parent[c], g.parent[g.parent[c]], g.national)]
        return unless_empty(sum(doses_given(m, s, c, v, t) for c in below for v in m.vaccines) <= max_doses[n, t])

    priced(m, m.staff, "staff", "site", "week")


FAMILIES = (equity_floor, uptake_limits, staff_limits)
