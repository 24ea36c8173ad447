"""Cuts one vaccine's supply network into zones that can be solved apart, since simplex time grows faster than size.

A zone is some regions with all below them, and a share of the national warehouse's orders, stock and capacity.
Each week's shares add up to one, so feasible flows for the zones add up to feasible flows for the country.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from vdn_pipeline.model.arrays import DUST, Array, Network
from vdn_pipeline.solver.national.formulate.assembly import members, place, shifted, spread
from vdn_pipeline.solver.national.formulate.lots import LotProgram
from vdn_pipeline.solver.national.formulate.program import HELD, Program
from vdn_pipeline.solver.tuning import TUNING


@dataclass(frozen=True)
class Zone:
    """Some columns and rows of a program, with the zone's share of each one's bound or rhs."""

    columns: Array
    rows: Array
    column_share: Array
    row_share: Array


def is_cut(network: Network) -> bool:
    return len(network.centres) > TUNING.whole_up_to


def zones(program: Program, vaccine: int, x: Array) -> Iterator[Zone]:
    """The shares follow the approximate flows `x`, traced back from the regions through the national stock."""
    network, columns, rows = program.scenario.network, program.columns, program.rows
    lanes = np.flatnonzero(network.lane_vaccine == vaccine)
    origin, destination, ship = network.lane_origin[lanes], network.lane_destination[lanes], columns["ship"][lanes]
    sent, national = spread(x, ship), network.national
    zone_of = _zone_of_sites(program, origin, destination, sent.sum(axis=1))

    drawn = np.zeros((zone_of.max(initial=0) + 1, network.weeks))
    np.add.at(drawn, zone_of[destination[origin == national]], sent[origin == national])
    stock = columns["stock"][national, vaccine]
    shares = _shares(drawn, spread(x, stock))
    delivered = shifted(columns["order"][vaccine], program.scenario.lead[vaccine])
    column_share, row_share = np.ones(len(x)), np.ones(len(program.rhs))
    at_hand = np.maximum(spread(program.rhs, rows["balance"][:, vaccine]), 0.0)
    unchosen = np.bincount(zone_of, at_hand.sum(axis=1) * (network.kind != "national"), len(shares)) + DUST
    unchosen += shares[:, :-1] @ at_hand[national]
    for zone, share in enumerate(shares):
        sites = (zone_of == zone) | (network.kind == "national")
        own = [columns[family][sites, vaccine] for family in HELD]
        first = columns["first"][sites[network.centres]][:, network.course_vaccine == vaccine]
        flows = members(delivered, ship[sites[origin] & sites[destination]], own[0], first, *own[1:])
        balances = members(rows["balance"][sites, vaccine], rows["written_off"][vaccine])
        if not isinstance(program, LotProgram):
            is_own = (zone_of == zone) & ((network.kind != "national") | (len(shares) == 1))
            balances = np.append(balances, members(rows["dates"][is_own, vaccine]))
        place(row_share, rows["written_off"][vaccine], unchosen[zone] / unchosen.sum())
        place(column_share, delivered, share[:-1])
        place(column_share, stock, share[1:])
        place(row_share, rows["balance"][national, vaccine], share[:-1])
        yield Zone(flows, balances, column_share[flows], row_share[balances])


def _zone_of_sites(program: Program, origin: Array, destination: Array, sent: Array) -> Array:
    network = program.scenario.network
    joins = (origin != network.national) & (
        (network.parent[destination] == origin) | (sent > TUNING.zone_trade * sent.sum())
    )
    graph = sparse.coo_array((np.ones(joins.sum()), (origin[joins], destination[joins])), (len(network.kind),) * 2)
    count, component = connected_components(graph, directed=False)
    centres = np.bincount(component[network.centres], minlength=count)
    per_zone = TUNING.zone_centres if is_cut(network) else TUNING.whole_up_to
    zone = np.minimum(centres.cumsum() - centres / 2, len(network.centres) - 0.5) // per_zone
    return np.unique(zone[component], return_inverse=True)[1]


def _shares(drawn: Array, stock: Array) -> Array:
    """[zone, week]: for whom the doses at the national warehouse are meant, with one more week for the last stock."""
    overall = (drawn.sum(axis=1) + 1.0) / (drawn.sum() + len(drawn))
    shares = np.repeat(overall[:, None], len(stock) + 1, axis=1)
    for week in reversed(range(len(stock))):
        meant = drawn[:, week] + stock[week] * shares[:, week + 1] + overall
        shares[:, week] = meant / meant.sum()
    return shares
