"""Feasible flows without a solver, for when the time limit has come.

Doses go straight down the tree in the week they are given, and only the national warehouse holds stock.
"""

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.stock import held_before
from vdn_pipeline.solver.national.formulate.assembly import place, shifted, spread
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.formulate.rows import Ties


def starts_empty(program: Program) -> bool:
    """Whether doing nothing is feasible, and doing less of anything too: no stock, arrivals, owed doses or floor."""
    return not program.rhs[program.equality].any() and not len(program.rows_tying(Ties.EVERYTHING, Ties.SHARES))


def can_hurry(program: Program) -> bool:
    network = program.scenario.network
    return starts_empty(program) and not (network.dates.dated or network.transit.any() or network.is_booster.any())


def just_in_time(program: Program, upper: Array) -> Array | None:
    """As many as the supply allows of the first doses that `upper` wishes for, with their orders and shipments."""
    if not can_hurry(program):
        return None
    scenario, network, columns = program.scenario, program.scenario.network, program.columns
    x, centres, weeks = np.zeros(len(upper)), network.centres, network.weeks
    for vaccine, after in enumerate(network.second_after):
        lanes = (network.lane_vaccine == vaccine) & (network.parent[network.lane_destination] == network.lane_origin)
        inbound = np.full((len(network.kind), weeks), -1)
        inbound[network.lane_destination[lanes]] = columns["ship"][lanes]
        kept = 1 - network.loss[:, vaccine]
        first = spread(upper, columns["first"][:, vaccine])
        room = spread(upper, inbound[centres]) * kept[centres, None]
        fits = np.minimum(1.0, room / np.maximum(_with_second(first, after), 1e-12))
        first *= np.minimum(fits, np.pad(fits, ((0, 0), (0, after)), constant_values=1.0)[:, after:])

        order = shifted(columns["order"][vaccine], scenario.lead[vaccine])
        stock = columns["stock"][network.national, vaccine]
        store = (
            spread(upper, order) * scenario.delivered[vaccine],
            spread(upper, stock),
            scenario.retention[network.national],
        )
        department = network.parent[centres]
        drawn = (first / (kept[centres] * kept[department] * kept[network.parent[department]])[:, None]).sum(axis=0)
        shares = _affordable(drawn, after, *store)
        place(x, columns["first"][:, vaccine], first * shares)

        sent = np.zeros(inbound.shape)
        sent[centres] = _with_second(first * shares, after)
        for kind in ("centre", "department", "region"):
            sites = network.kind == kind
            sent[sites] /= kept[sites, None]
            np.add.at(sent, network.parent[sites], sent[sites])
        place(x, inbound, sent)
        delivered, held = _latest(sent[network.national], store[0], store[2])
        place(x, order, delivered / max(scenario.delivered[vaccine], 1e-12))
        place(x, stock, held[1:])
    return x


def _with_second(first: Array, after: int) -> Array:
    doses = first.copy()
    doses[..., after:] += first[..., : max(first.shape[-1] - after, 0)]
    return doses


def _latest(drawn: Array, supply: Array, retention: Array) -> tuple[Array, Array]:
    """Deliveries as late as possible, and the stock that this takes before each week and after the last."""
    delivered, held = np.zeros(len(drawn)), np.zeros(len(drawn) + 1)
    for week in reversed(range(len(drawn))):
        delivered[week] = min(drawn[week] + held[week + 1], supply[week])
        held[week] = held_before(drawn[week] + held[week + 1] - delivered[week], retention[week])
    return delivered, held


def _affordable(drawn: Array, after: int, supply: Array, capacity: Array, retention: Array) -> Array:
    """The share of each week's first doses that can be supplied, with their second doses. Early weeks go first."""
    shares = np.zeros(len(drawn))
    for week in np.flatnonzero(drawn):
        for step in 0.5 ** np.arange(10):
            trial = shares.copy()
            trial[week] = min(1.0, trial[week] + step)
            _, held = _latest(_with_second(drawn * trial, after), supply, retention)
            if held[0] == 0 and (held[1:] <= capacity).all():
                shares = trial
            if shares[week] == 1:
                break
    return shares
