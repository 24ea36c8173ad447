"""A plan that people can carry out: pace, dates and shares, and the two rules that are not linear."""

import math
from typing import Any

import pyomo.environ as pyo

from vdn_pipeline.model.equations.firm_weeks import firm_decisions
from vdn_pipeline.model.equations.terms import Model, boosters_coming, boosters_given, first_doses, priced, unless_empty


def _coming(m: Model, s: str, i: str, k: str, t: int) -> Any:
    """The most that the pace allows."""
    g = m.given
    unvaccinated = g.population[i, k] - sum(
        g.one_dose.get((i, k, v), 0) + g.two_doses.get((i, k, v), 0) for v in m.vaccines
    )
    waiting = max(0, unvaccinated - (1 - g.uptake.get((i, k), 1)) * g.population[i, k])
    return g.pace.get(k, 1) * (waiting - (unvaccinated - m.unvaccinated[s, i, k, t - 1] if t > 1 else 0))


def _may_take(m: Model, k: str, v: str, t: int) -> bool:
    g = m.given
    return (k, v) in g.dose_cost and g.from_week.get((k, v), 1) <= t <= g.to_week.get((k, v), t)


def _below(m: Model, site: str) -> list[str]:
    g = m.given
    return [c for c in m.centres if site in (c, g.parent[c], g.parent[g.parent[c]], g.national)]


def _at_centre(m: Model, s: str, c: str, v: str, t: int) -> Any:
    return sum(m.first[s, i, c, k, v, t] for i in m.given.points_of[c] for k in m.given.classes_of[v])


def pace_limits(m: Model) -> None:
    """In a week, only a share of the willing who still wait come for a first dose."""

    @m.Constraint(m.scenarios, m.points, [k for k, pace in m.given.pace.items() if pace < 1], m.weeks)
    def pace(m: Model, s: str, i: str, k: str, t: int) -> Any:
        return unless_empty(first_doses(m, s, i, k, [t]) <= _coming(m, s, i, k, t))


def eligible_weeks(m: Model) -> None:
    for key in m.first if m.given.from_week or m.given.to_week else ():
        if not _may_take(m, *key[3:]):
            m.first[key].setub(0)


def min_shares(m: Model) -> None:
    """`surplus` is what an area has had beyond its share. In a firm week, packs may leave that a thousandth short."""
    g, stated = m.given, m.given.rows("min_shares", "share")
    sites, free = list(dict.fromkeys(n for n, _ in stated)), [t for t in m.weeks if t > g.instance.signed_weeks]
    is_lumpy = bool(g.rows("vaccines", "pack_doses") or g.rows("vaccines", "min_doses"))
    m.surplus = pyo.Var(m.scenarios, sites, free, within=pyo.NonNegativeReals)
    m.so_far = pyo.Var(m.scenarios, free if sites else [], within=pyo.NonNegativeReals)

    def given(s: str, site: str, t: int) -> Any:
        return sum(_at_centre(m, s, c, v, t) for c in _below(m, site) for v in m.vaccines)

    def had(s: str, n: str, t: int) -> Any:
        share = stated.get((n, t), 0) * (0.999 if is_lumpy and t <= g.firm_weeks else 1)
        return m.surplus[s, n, t] + share * m.so_far[s, t] if t in free else 0

    @m.Constraint(m.scenarios, free if sites else [])
    def count_so_far(m: Model, s: str, t: int) -> Any:
        return m.so_far[s, t] == (m.so_far[s, t - 1] if t - 1 in free else 0) + given(s, g.national, t)

    @m.Constraint(m.scenarios, sites, free)
    def min_share(m: Model, s: str, n: str, t: int) -> Any:
        return had(s, n, t) <= had(s, n, t - 1) + given(s, n, t)

    priced(m, m.min_share, "min_share", "site", "week")


def priority(m: Model) -> None:
    """`served` says that a class at a point gets all that its pace allows, to within one person.

    First doses and boosters each have an order of their own.
    """
    g, ranks = m.given, m.given.rows("risk_classes", "priority")
    rank, free = {k: ranks.get(k, math.inf) for k in m.classes}, [t for t in m.weeks if t > g.instance.signed_weeks]
    early = [k for k in m.classes if rank[k] < max(rank.values())]
    kinds = ["first", *["booster"] * bool(g.boosters)]
    m.served = pyo.Var(m.scenarios, m.points, early, free, kinds, within=pyo.Binary)
    m.in_order = pyo.ConstraintList()
    for (s, i, k, t, kind), served in m.served.items():
        given, coming = (first_doses, _coming) if kind == "first" else (boosters_given, boosters_coming)
        m.in_order.add(coming(m, s, i, k, t) - given(m, s, i, k, [t]) <= 1 + g.population[i, k] * (1 - served))
        allowed = [v for v in m.vaccines if (_may_take(m, k, v, t) if kind == "first" else (k, v) in g.dose_cost)]
        doses = m.component(kind)
        for c in g.centres_of[i]:
            keys = ((s, p, c, j, v, t) for p in g.points_of[c] for j in m.classes if rank[j] > rank[k] for v in allowed)
            m.in_order.add(sum(doses[key] for key in keys if key in doses) <= (g.max_doses[s, c, t] + 1) * served)


def least_doses(m: Model) -> None:
    """In a firm week a shipment, and a centre's first doses of a vaccine, are none or at least `min_doses`.

    A shipment towards second doses that are owed in the firm weeks may have any size.
    """
    g, least, s = m.given, m.given.rows("vaccines", "min_doses"), m.scenarios.first()
    most = sum(g.unchosen.values()) + sum(g.max_order.values())
    amounts = {}
    for name, key in firm_decisions(m):
        *_, v, t = key
        if v not in least or t <= g.instance.signed_weeks:
            continue
        if name == "first":
            amounts[key[1], v, t] = _at_centre(m, s, key[1], v, t)
        elif name == "ship" and not any(
            c in _below(m, key[1]) and w == v and t <= due <= g.firm_weeks for _, c, _, w, due in g.owed
        ):
            amounts[key] = m.ship[s, *key]
    m.is_made, m.least = pyo.VarList(within=pyo.Binary), pyo.ConstraintList()
    for key, amount in amounts.items():
        m.least.add(least[key[-2]] * (is_made := m.is_made.add()) <= amount)
        m.least.add(amount <= most * is_made)


FAMILIES = (pace_limits, eligible_weeks, min_shares)
NOT_LINEAR = (priority, least_doses)
"""The bounds leave these out, and the search meets them afterwards."""
