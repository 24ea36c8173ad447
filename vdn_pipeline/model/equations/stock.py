"""(3)-(17): stock, orders and storage."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from vdn_pipeline.model.equations.terms import Model, doses_given, inbound, unless_empty, usable_capacity


def stock_balance(m: Model) -> None:
    """(3)-(6): what a site holds at the end of a week."""
    g = m.given

    @m.Constraint(m.scenarios, m.sites, m.vaccines, m.weeks)
    def balance(m: Model, s: str, n: str, v: str, t: int) -> Any:
        last = m.stock[s, n, v, t - 1] if t > 1 else g.initial_stock[n, v]
        received = (1 - g.loss_rate[n, v]) * inbound(m, s, n, v, t) + g.lots_due.get((n, v, t), 0)
        if n == g.national:
            received += g.arrivals.get((v, t), 0)
            if t > g.lead_weeks[s, v]:
                received += g.delivered_share[s, v] * m.order[s, v, t - g.lead_weeks[s, v]]
        sent = sum(m.ship[s, n, destination, v, t] for destination in g.receivers[n, v])
        sent += m.write_off[s, n, v, t] if (s, n, v, t) in g.write_offs else 0
        sent += m.lot_stock[s, n, t, v, t] if (n, t, v, t) in m.lots_held else 0
        return m.stock[s, n, v, t] == g.stock_retention[s, n, t] * last + received - sent - doses_given(m, s, n, v, t)


def write_off_limits(m: Model) -> None:
    """Only doses that the plan did not choose to buy may be written off."""
    cells = defaultdict(list)
    for s, n, v, t in m.given.write_offs:
        cells[s, v].append(m.write_off[s, n, v, t])

    @m.Constraint(list(cells))
    def written_off(m: Model, s: str, v: str) -> Any:
        return sum(cells[s, v]) <= m.given.unchosen[v]


def order_limits(m: Model) -> None:
    """(7), (8): an order needs an order week, the maker's supply and room in the national warehouse.

    A signed order is kept as it is.
    """
    g = m.given

    @m.Constraint(m.scenarios, m.vaccines, m.weeks)
    def supply(m: Model, s: str, v: str, t: int) -> Any:
        return m.order[s, v, t] <= g.signed.get((v, t), g.max_order[s, v, t]) * m.order_week[v, t]

    @m.Constraint(m.scenarios, m.vaccines, m.weeks)
    def order_room(m: Model, s: str, v: str, t: int) -> Any:
        return (
            pyo.Constraint.Skip if (v, t) in g.signed else m.order[s, v, t] <= usable_capacity(m, s, g.national, v, t)
        )

    @m.Constraint(m.scenarios, list(g.signed))
    def signed(m: Model, s: str, v: str, t: int) -> Any:
        return m.order[s, v, t] == g.signed[v, t]


def storage_limits(m: Model) -> None:
    """(9)-(12): closing stock fits the chosen level."""

    @m.Constraint(m.scenarios, m.sites, m.vaccines, m.weeks)
    def storage(m: Model, s: str, n: str, v: str, t: int) -> Any:
        return m.stock[s, n, v, t] <= usable_capacity(m, s, n, v, t)


def centre_inbound_limits(m: Model) -> None:
    """(13): so does a week's delivery to a centre, before loss."""

    @m.Constraint(m.scenarios, m.centres, m.vaccines, m.weeks)
    def delivery_room(m: Model, s: str, c: str, v: str, t: int) -> Any:
        return unless_empty(inbound(m, s, c, v, t) <= usable_capacity(m, s, c, v, t))


def level_choice(m: Model) -> None:
    """(14)-(17): one level at a warehouse or where one is installed, at most one elsewhere."""
    g = m.given

    @m.Constraint(list(g.level_required))
    def one_level(m: Model, n: str, v: str) -> Any:
        taken = sum(m.level[n, v, j] for j in g.levels_of[n, v])
        return taken == 1 if g.level_required[n, v] else taken <= 1

    @m.Constraint([c for c in m.centres if g.forced[c] == "open"])
    def forced_open(m: Model, c: str) -> Any:
        return sum(m.level[c, v, j] for v in m.vaccines for j in g.levels_of[c, v]) >= 1


FAMILIES = (stock_balance, write_off_limits, order_limits, storage_limits, centre_inbound_limits, level_choice)
