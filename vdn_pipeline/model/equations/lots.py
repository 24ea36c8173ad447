"""The stock balances for each `use_by` apart. The lot `weeks` + 1 outlasts the plan.

The model may let a centre give a later lot first. That saves nothing which a write-off would not, and
`solution.py` turns it into one.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from vdn_pipeline.model.equations.terms import Model, unless_empty


def lots_in(m: Model, v: str, t: int) -> list[int]:
    """The dates that a dose of this vaccine can have in this week. A vaccine that has none has no lots."""
    g, weeks = m.given, len(m.weeks)
    life = max((w for w in (g.shelf_weeks.get(v), *g.keep_weeks_of[v]) if w and w <= weeks), default=0)
    dates = {u for u in g.dates_of[v] if u <= weeks}
    return [*sorted(u for u in {*dates, *range(t, t + life)} if t <= u <= weeks), weeks + 1] if life or dates else []


def add_lot_variables(m: Model) -> None:
    """`lot_stock` in a lot's last week is what expires."""
    g = m.given
    lots = {(v, t): lots_in(m, v, t) for v in m.vaccines for t in m.weeks}
    held = [(n, u, v, t) for n in m.sites for (v, t), dates in lots.items() for u in dates]
    sent = [
        (a, b, u, v, t)
        for a, b, v in m.lanes
        for t in m.weeks
        for u in lots[v, t]
        if u >= t + g.transit_weeks.get((a, b, v), 0)
    ]
    m.lots_held = pyo.Set(dimen=4, initialize=held, doc="site, use_by, vaccine, week")
    m.lots_sent = pyo.Set(dimen=5, initialize=sent, doc="origin, destination, use_by, vaccine, week")
    m.lot_stock = pyo.Var(m.scenarios, m.lots_held, within=pyo.NonNegativeReals)
    m.lot_ship = pyo.Var(m.scenarios, m.lots_sent, within=pyo.NonNegativeReals)


def lot_balance(m: Model) -> None:
    """No more of a lot is kept or sent than is there. The rest of it is given or written off."""
    g, undated = m.given, len(m.weeks) + 1
    weeks = list(dict.fromkeys((v, t) for _, _, v, t in m.lots_held))
    dated = {v for v, _ in weeks}

    def on_arrival(n: str, v: str, t: int, u: int) -> tuple[str, int, str, int]:
        return n, min(u, t + g.keep_weeks.get((n, v), undated) - 1, undated), v, t

    for_lots: dict[tuple, list[Any]] = defaultdict(list)
    parts: dict[tuple, list[Any]] = defaultdict(list)
    for s in m.scenarios:
        on_hand = [(n, v, 0, undated, doses) for (n, v), doses in g.undated_stock.items()]
        for n, v, t, u, doses in (*on_hand, *g.lots):
            for_lots[s, *on_arrival(n, v, max(t, 1), u)].append(doses * (1 if t else g.stock_retention[s, n, 1]))
        for v, t in weeks:
            delivered = g.arrivals.get((v, t), 0)
            if t > g.lead_weeks[s, v]:
                delivered += g.delivered_share[s, v] * m.order[s, v, t - g.lead_weeks[s, v]]
            for_lots[s, *on_arrival(g.national, v, t, t + g.shelf_weeks.get(v, undated) - 1)].append(delivered)
        for a, b, u, v, t in m.lots_sent:
            parts[s, a, b, v, t].append(sent := m.lot_ship[s, a, b, u, v, t])
            for_lots[s, a, u, v, t].append(-sent)
            due = t + g.transit_weeks.get((a, b, v), 0)
            for_lots[s, *on_arrival(b, v, due, u)].append((1 - g.loss_rate[b, v]) * sent)
        for n, u, v, t in m.lots_held:
            if u > t:
                parts[s, n, v, t].append(kept := m.lot_stock[s, n, u, v, t])
                for_lots[s, n, u, v, t + 1].append(g.stock_retention.get((s, n, t + 1), 0) * kept)

    @m.Constraint(m.scenarios, m.lots_held)
    def lot(m: Model, s: str, *key: Any) -> Any:
        return m.lot_stock[s, *key] <= sum(for_lots[s, *key])

    @m.Constraint(m.scenarios, m.sites, weeks)
    def stock_by_lot(m: Model, s: str, *key: Any) -> Any:
        return m.stock[s, *key] == sum(parts[s, *key])

    @m.Constraint(m.scenarios, [lane for lane in m.lanes if lane[2] in dated], m.weeks)
    def shipment_by_lot(m: Model, s: str, *key: Any) -> Any:
        return unless_empty(m.ship[s, *key] == sum(parts[s, *key]))


def open_lanes(m: Model) -> None:
    """Nothing is sent along a lane that is shut, or that it would not reach the end of within the horizon."""
    g = m.given
    for s, a, b, v, t in m.ship if g.transit_weeks or g.shut_lanes else ():
        if t + g.transit_weeks.get((a, b, v), 0) > len(m.weeks) or (a, b, t) in g.shut_lanes:
            m.ship[s, a, b, v, t].setub(0)


FAMILIES = (lot_balance, open_lanes)
