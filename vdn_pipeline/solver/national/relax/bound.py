"""A Lagrangian lower bound that is valid for any multipliers, however roughly they were found.

Every row of every program is priced and dropped. What remains is a box for each column and one choice of option
for each slot, and that is minimised exactly. Nothing here trusts a solver's tolerance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.assembly import spread
from vdn_pipeline.solver.national.formulate.design import Gates, Menu
from vdn_pipeline.solver.national.formulate.program import Affine, Program
from vdn_pipeline.solver.national.relax.sharpening import sharpen
from vdn_pipeline.solver.threads import in_threads

ROUNDING = 1e-10  # of the sum of the terms' sizes: far above the error of adding them in double precision


@dataclass(frozen=True)
class Lagrangian:
    """One scenario's part of the bound. Parts add up, and scale by any weight that is not negative."""

    constant: float
    fixed_cost_weight: float
    storage: Array  # [slot, option]: the least that the columns under this option can add, orders apart
    orders: Array  # [vaccine, week, national option]: the least that an order can add

    def __mul__(self, weight: float) -> "Lagrangian":
        return Lagrangian(
            self.constant * weight, self.fixed_cost_weight * weight, self.storage * weight, self.orders * weight
        )


@dataclass(frozen=True)
class Priced:
    """A program whose rows are priced at `y`, and its rule "cost ≤ `limit`" at `euro`.

    With no objective, a `euro` of 1 and a `limit` of 0, the bound is on the cost itself.
    """

    program: Program
    gates: Gates
    objective: Affine
    y: Array
    euro: float
    limit: float


def lagrangians(scenarios: Sequence[Priced], menu: Menu, threads: int = 1) -> list[Lagrangian]:
    """Each scenario's part. Where they share columns, only the sum of all the parts is a bound.

    A shared column's reduced cost is the sum of the scenarios'. Giving it all to the first is the same as pricing
    rows that tie the scenarios, at prices that sum to zero.
    """
    programs = [one.program for one in scenarios]
    slopes = [one.objective.slope + one.euro * one.program.cost.slope for one in scenarios]
    prices = [np.where(one.program.equality, one.y, np.maximum(one.y, 0.0)) for one in scenarios]
    sharpen(programs, slopes, prices, threads)
    reduced = in_threads(threads, lambda program, slope, y: slope + program.matrix.T @ y, programs, slopes, prices)
    for program, own in zip(programs[1:], reduced[1:], strict=True):
        reduced[0][programs[0].shared] += own[program.shared]
        own[program.shared] = 0.0
    return in_threads(threads, partial(_part, menu), scenarios, prices, reduced)


def _part(menu: Menu, scenario: Priced, y: Array, reduced: Array) -> Lagrangian:
    """Only the columns whose reduced cost is below zero add anything, and they are few."""
    program, gates, objective, euro = scenario.program, scenario.gates, scenario.objective, scenario.euro
    most, gains, order = _most_doses(program), ~(reduced >= 0), program.columns["order"]

    free = np.flatnonzero(gains & gates.is_free)
    gain = (reduced[free] * np.minimum(program.upper[free], most)).sum()
    terms = [objective.constant, euro * program.cost.constant, -euro * scenario.limit, gain]
    priced = np.concatenate([terms, -y * program.rhs])

    stored = np.flatnonzero(gains.take(gates.column[: gates.orders_from]))
    column, slot, factor = gates.column[stored], gates.slot[stored], gates.factor[stored]
    gain, upper = reduced[column], np.minimum(program.upper[column], most)
    storage = [
        np.bincount(slot, gain * np.minimum(upper, factor * capacity[slot]), len(capacity)).astype(float)
        for capacity in menu.capacity.T
    ]
    usable = program.scenario.inbound_factor[program.scenario.network.national, :, None]
    usable = np.minimum(usable * menu.capacity[menu.national, None, :], most)
    orders = np.minimum(spread(reduced, order), 0.0)[..., None] * np.minimum(
        spread(program.upper, order)[..., None], usable
    )
    return Lagrangian(float(priced.sum() - ROUNDING * np.abs(priced).sum()), euro, np.stack(storage, axis=1), orders)


def lower_bound(parts: Sequence[Lagrangian], menu: Menu) -> float:
    """The least sum of the parts over all designs on the menu."""
    weight = sum(part.fixed_cost_weight for part in parts)
    allowed = np.isfinite(menu.cost)
    value = np.where(allowed, weight * np.where(allowed, menu.cost, 0.0), np.inf)
    value += sum(part.storage for part in parts)
    ordered = value[menu.ordering, 1:2] + sum(part.orders for part in parts)
    value[menu.national] += np.minimum(value[menu.ordering, :1], ordered).sum(axis=1)
    best = value.min(axis=1)
    opening = (value[menu.must_open, 1:].min(axis=2) - best[menu.must_open]).min(axis=1)
    return float(sum(part.constant for part in parts) + best[menu.storage].sum() + opening.sum())


def _most_doses(program: Program) -> float:
    """A cap for lanes and links, which have none, that some optimal plan respects.

    A flow that visits no site twice is at most all the doses there are. One that circles loses at least the
    smallest loss rate each time round, or loses nothing and can be taken away at no cost.
    """
    scenario, network = program.scenario, program.scenario.network
    return float(scenario.most_doses * (1 + 1 / network.loss[network.loss > 0].min(initial=1.0)))
