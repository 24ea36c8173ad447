"""The sums that several of the Pyomo model's constraints use."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import pyomo.environ as pyo

Model: TypeAlias = pyo.ConcreteModel


def usable_capacity(m: Model, s: str, n: str, v: str, t: int) -> Any:
    g = m.given
    return g.capacity_factor[s, n, t] * sum(g.capacity[n, v, j] * m.level[n, v, j] for j in g.levels_of[n, v])


def inbound(m: Model, s: str, n: str, v: str, t: int) -> Any:
    sent = ((origin, t - m.given.transit_weeks.get((origin, n, v), 0)) for origin in m.given.senders[n, v])
    return sum(m.ship[s, origin, n, v, week] for origin, week in sent if week >= 1)


def doses_given(m: Model, s: str, c: str, v: str, t: int) -> Any:
    g = m.given
    kinds = (m.first, m.second)[: g.doses[v]]
    routes = [(i, c, k, v) for i in g.points_of[c] for k in g.classes_of[v]]
    boosters = (m.booster[s, *route, t] for route in routes if v in g.boosters and route in m.booster_routes)
    return sum(dose[s, *route, t] for dose in kinds for route in routes) + sum(boosters)


def boosters_given(m: Model, s: str, i: str, k: str, weeks: Iterable[int]) -> Any:
    routes = [(i, c, k, v) for c in m.given.centres_of[i] for v in m.given.boosters]
    return sum(m.booster[s, *route, t] for t in weeks for route in routes if route in m.booster_routes)


def boosters_coming(m: Model, s: str, i: str, k: str, t: int) -> Any:
    """Those who are due by a week, and will come, less those who came earlier, at their pace."""
    g = m.given
    due = g.booster_share.get((i, k), 1) * sum(people for week, people in g.falling_due.get((i, k), ()) if week <= t)
    return g.pace.get(k, 1) * (due - boosters_given(m, s, i, k, range(1, t)))


def unless_empty(relation: Any) -> Any:
    """A relation between plain numbers has no variable in it, and Pyomo wants it skipped."""
    return pyo.Constraint.Skip if relation is True else relation


def first_doses(m: Model, s: str, i: str, k: str, weeks: Iterable[int] | None = None) -> Any:
    allowed = [v for v in m.vaccines if (k, v) in m.given.dose_cost]
    return sum(
        m.first[s, i, c, k, v, t]
        for t in (m.weeks if weeks is None else weeks)
        for c in m.given.centres_of[i]
        for v in allowed
    )


def priced(m: Model, constraint: Any, limit: str, *keys: str) -> None:
    """Makes a constraint's duals the shadow prices of `limit`. `keys` names its indices after the scenario."""
    m.priced[constraint.local_name] = limit, keys
