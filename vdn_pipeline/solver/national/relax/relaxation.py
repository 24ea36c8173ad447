"""Scenario programs side by side, joined by a design whose integer choices are relaxed."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from operator import call

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.assembly import Block, assembled, members, place
from vdn_pipeline.solver.national.formulate.design import Gates, Menu, design_gates
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.stack import Stack
from vdn_pipeline.solver.national.relax.bound import Lagrangian, Priced, lagrangians
from vdn_pipeline.solver.national.relax.kernels import LATE
from vdn_pipeline.solver.national.relax.pdhg import SaddleProblem
from vdn_pipeline.solver.threads import in_threads
from vdn_pipeline.solver.tuning import TUNING


class Relaxation:
    """Each slot's capacity grows from its cheapest option along the lower convex hull of its options.

    The columns are the programs' stack, then the hull's segments. The rows are, for each program, its own, its gates
    on the slots that offer a choice, and its cost.
    """

    def __init__(self, goals: Sequence[Goal], menu: Menu, threads: int = 1) -> None:
        self.goals, self.menu, self.threads = list(goals), menu, threads
        self.least, self.least_cost, self.slot, self.start, self.width, self.price = _hull(menu)
        grows = sparse.csr_array(
            (np.ones(len(self.slot)), (self.slot, np.arange(len(self.slot)))), (len(self.least), len(self.slot))
        )
        self.stack = stack = Stack([goal.program for goal in goals])
        self.gates = in_threads(threads, partial(design_gates, menu=menu), stack.programs)
        opened = [np.isin(gates.slot, self.slot, kind="table") for gates in self.gates]
        counts = [len(program.rhs) + open_.sum() + 1 for program, open_ in zip(stack.programs, opened, strict=True)]
        self.row_edges = np.cumsum([0, *counts])
        blocks = in_threads(threads, partial(self._blocks, grows), range(len(goals)), opened)
        shape = int(self.row_edges[-1]), stack.count + len(self.slot)

        def vectors() -> dict[str, Array]:
            each = map(self._rows, goals, self.gates, opened)
            rhs, low, high, dual_size = (np.concatenate(part) for part in zip(*each, strict=True))
            return {
                "objective": np.concatenate([stack.total([goal.aim.slope for goal in goals]), 0 * self.price]),
                "rhs": rhs,
                "lower": np.zeros(shape[1]),
                "upper": np.zeros(shape[1]),
                "dual_lower": low,
                "dual_upper": high,
                "size": np.concatenate([stack.least([goal.program.size for goal in goals]), self.width]),
                "dual_size": dual_size,
                "sift": np.concatenate([stack.least(list(map(_sift, goals))), np.full(len(self.price), TUNING.sift)]),
                "column_block": np.concatenate([stack.owners(), np.full(len(self.price), -1, np.int32)]),
                "row_block": np.repeat(np.arange(len(goals)), counts),
            }

        matrix, others = in_threads(threads, call, [partial(assembled, list(chain(*blocks)), shape), vectors])
        self.problem = SaddleProblem(matrix, **others)
        self.surcharge = 0.0
        self.confine(self.least, menu.most)

    def _blocks(self, grows: sparse.csr_array, number: int, open_: Array) -> list[Block]:
        """One program's rows. `grows` has each slot's segments, and `open_` the gates that are rows."""
        program, gates, position = self.goals[number].program, self.gates[number], self.stack.position[number]
        first_gate, cost_row = self.row_edges[number] + len(program.rhs), self.row_edges[number + 1] - 1
        capped, gate = np.unique(gates.column[open_], return_inverse=True)
        costly, design = np.flatnonzero(program.cost.slope), self.stack.count + np.arange(len(self.slot))
        widened = sparse.csc_array(-sparse.diags_array(gates.factor[open_]) @ grows[gates.slot[open_]])
        return [
            Block(program.matrix, self.row_edges[number], position),
            Block(sparse.eye_array(len(capped), format="csr")[gate].tocsc(), first_gate, position[capped]),
            Block(widened, first_gate, design),
            Block(_row(program.cost.slope[costly]), cost_row, position[costly]),
            Block(_row(self.price), cost_row, design),
        ]

    def _rows(self, goal: Goal, gates: Gates, open_: Array) -> tuple[Array, Array, Array, Array]:
        """Their right-hand sides, and the range and size of their prices."""
        program, slot, factor = goal.program, gates.slot[open_], gates.factor[open_]
        gate_size = np.where(slot < self.menu.storage.size, 0.1, 0.01) * goal.dose_size
        scales = np.ones(len(program.rhs))
        for family in program.families.values():
            place(scales, family.index, family.scale)
        budget = goal.target - program.cost.constant - self.least_cost
        return (
            np.concatenate([program.rhs, factor * self.least[slot], [budget]]),
            np.concatenate([np.where(program.equality, -np.inf, 0.0), 0 * factor, goal.euro_range[:1]]),
            np.concatenate([np.full(len(program.rhs) + len(slot), np.inf), goal.euro_range[1:]]),
            np.concatenate([scales * goal.dose_size, gate_size, [goal.euro_size]]),
        )

    def confine(self, least: Array, most: Array) -> None:
        """Keeps each slot's capacity between two amounts.

        A level may cost more than the hull does at its capacity. A slot that is held to one pays the difference.
        """
        flows = in_threads(self.threads, partial(Gates.upper, capacity=most), self.gates, self.stack.programs)
        self.problem.upper[:] = np.concatenate(
            [self.stack.least(flows), np.clip(most[self.slot] - self.start, 0, self.width)]
        )
        self.problem.lower[self.stack.count :] = np.clip(least[self.slot] - self.start, 0, self.width)
        hull = np.bincount(self.slot, self.price * self.problem.lower[self.stack.count :], len(least))
        true = self.menu.cost[np.arange(len(least)), self.menu.holding(least)] - self.menu.cost.min(axis=1)
        surcharge = float(np.maximum(true - hull, 0.0)[(least == most) & (least > self.least)].sum())
        self.problem.rhs[self.row_edges[1:] - 1] -= surcharge - self.surcharge
        self.surcharge = surcharge

    def allow_write_offs(self) -> None:
        """From now on one comes in for any gain."""
        for goal, position in zip(self.goals, self.stack.position, strict=True):
            self.problem.sift[position[goal.program.write_offs]] = LATE

    def capacity(self, x: Array) -> Array:
        return self.least + np.bincount(self.slot, x[self.stack.count :], len(self.least))

    def flows(self, x: Array, goal: int) -> Array:
        return self.stack.own(x, goal)

    def prices(self, y: Array, goal: int) -> tuple[Array, float]:
        """The duals of a program's own rows, and the price of a euro."""
        rows = y[self.row_edges[goal] : self.row_edges[goal + 1]]
        return rows[: len(self.goals[goal].program.rhs)], float(rows[-1])

    def fixed_cost(self, x: Array) -> float:
        return self.least_cost + self.surcharge + float((self.price * x[self.stack.count :]).sum())

    def costs(self, x: Array) -> Array:
        return np.array([goal.program.cost(self.flows(x, n)) for n, goal in enumerate(self.goals)]) + self.fixed_cost(x)

    def value(self, x: Array) -> float:
        if self.goals[0].is_cost:
            return float(self.costs(x).sum())
        return float(np.einsum("i,i", self.problem.objective, x)) + sum(goal.objective.constant for goal in self.goals)

    def aim(self, goals: Sequence[Goal]) -> None:
        """Changes the programs' objectives or cost targets."""
        self.problem.objective[: self.stack.count] = self.stack.total([goal.aim.slope for goal in goals])
        self.problem.rhs[self.row_edges[1:] - 1] += [
            new.target - old.target for new, old in zip(goals, self.goals, strict=True)
        ]
        self.goals = list(goals)

    def lagrangians(self, y: Array, threads: int) -> list[Lagrangian]:
        scenarios = [
            Priced(goal.program, gates, goal.aim, *self.prices(y, number), goal.limit)
            for number, (goal, gates) in enumerate(zip(self.goals, self.gates, strict=True))
        ]
        return lagrangians(scenarios, self.menu, threads)


def _row(slope: Array) -> sparse.csc_array:
    used = slope != 0
    starts = np.append(np.int32(0), used.cumsum(dtype=np.int32))
    return sparse.csc_array((slope[used], np.zeros(starts[-1], np.int32), starts), (1, len(slope)))


def _sift(goal: Goal) -> Array:
    """Links, write-offs and lanes between warehouses are many and mostly tied: an unused one comes in if it gains."""
    program, network = goal.program, goal.program.scenario.network
    sift = np.full(len(program.upper), TUNING.sift, np.float32)
    sift[members(program.columns["link"])] = -1e-4
    sift[members(program.columns["ship"][network.sideways])] = LATE
    sift[program.expired] = LATE
    sift[program.write_offs] = LATE if goal.is_cost else TUNING.keeping_sift
    return sift


def _hull(menu: Menu) -> tuple[Array, float, Array, Array, Array, Array]:
    """The cheapest options' capacity and total cost, then each segment's slot, start, width and price per dose."""
    slots = np.arange(len(menu.cost))
    cheapest = menu.cost == menu.cost.min(axis=1, keepdims=True)
    at = first = np.where(cheapest, menu.capacity, -1.0).argmax(axis=1)
    segments = []
    for _ in range(menu.cost.shape[1] - 1):
        width = menu.capacity - menu.capacity[slots, at, None]
        price = np.where(width > 0, (menu.cost - menu.cost[slots, at, None]) / np.where(width > 0, width, 1), np.inf)
        step = price.argmin(axis=1)
        rises = np.isfinite(price[slots, step])
        segments.append(
            [part[rises] for part in (slots, menu.capacity[slots, at], width[slots, step], price[slots, step])]
        )
        at = np.where(rises, step, at)
    slot, start, width, price = (np.concatenate(part) for part in zip(*segments, strict=True))
    return menu.capacity_of(first), menu.cost_of(first), slot, start, width, price
