"""The same sparse programs with an integer design, handed whole to HiGHS.

Rounding loses most where a single level or order week is a large share of the cost, which is on small instances.
Those are also the ones that branch and bound can finish.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.design import Menu, design_gates
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.stack import Stack
from vdn_pipeline.solver.national.recover.highs import UNIT, load, run
from vdn_pipeline.solver.tuning import TUNING

VALUE = 1e4  # the objective is scaled to about this


class Branched(NamedTuple):
    """The best design found, if any, with each program's flows. The bound is infinite if no design meets the limits."""

    design: Array | None
    bound: float
    flows: Sequence[Array] = ()


def can_branch(goals: Sequence[Goal], share: float = 1.0) -> bool:
    return sum(len(goal.program.upper) for goal in goals) <= share * TUNING.branch_up_to


def branch(goals: Sequence[Goal], menu: Menu, gap: float, deadline: float) -> Branched:
    stack = Stack([goal.program for goal in goals])
    slot, option = np.nonzero(np.isfinite(menu.cost))
    choices, fixed = np.arange(len(slot)), menu.cost[slot, option] / UNIT
    shape = (len(menu.cost), len(slot))
    chosen, capacity, equipped = (
        sparse.csr_array((values, (slot, choices)), shape)
        for values in (np.ones(len(slot)), menu.capacity[slot, option] / UNIT, (option > 0) * 1.0)
    )
    own, shared, low, high = [], [], [], []
    for goal in goals:
        program, gates = goal.program, design_gates(goal.program, menu)
        money = max(abs(goal.limit), program.cost.constant, 1.0) / UNIT / 1e3
        capped = sparse.eye_array(len(program.upper), format="csr")[gates.column]
        own.append(sparse.vstack([program.matrix, capped, sparse.csr_array(program.cost.slope[None] / money)]))
        shared.append(sparse.csr_array((len(program.rhs), len(slot))))
        shared += [-sparse.diags_array(gates.factor) @ capacity[gates.slot], sparse.csr_array(fixed[None] / money)]
        budget = (goal.limit - program.cost.constant) / money if goal.is_limited else np.inf
        low += [np.where(program.equality, program.rhs / UNIT, -np.inf), np.full(len(gates.slot) + 1, -np.inf)]
        high += [program.rhs / UNIT, np.zeros(len(gates.slot)), np.array([budget / UNIT])]
    opened = sum(equipped[slots] for slots in menu.must_open.T)
    low.append(np.ones(shape[0] + len(menu.must_open)))
    high += [np.ones(shape[0]), np.full(len(menu.must_open), np.inf)]
    rows = [[stack.matrix(own), sparse.vstack(shared)], [None, sparse.vstack([chosen, opened])]]
    upper = np.concatenate([stack.least([goal.program.upper for goal in goals]) / UNIT, np.ones(len(slot))])
    integer = np.arange(len(upper)) >= len(upper) - len(slot)
    highs = load(sparse.block_array(rows, format="csc"), np.concatenate(low), np.concatenate(high), upper, integer)

    functions = [goal.program.cost if goal.is_cost else goal.objective for goal in goals]
    constant = sum(function.constant for function in functions)
    scale = VALUE / (constant or VALUE)
    highs.changeObjectiveOffset(constant * scale)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_max_nodes", TUNING.most_nodes)
    cost = np.concatenate([stack.total([function.slope for function in functions]), fixed * goals[0].is_cost])
    run(highs, cost * UNIT * scale, deadline)

    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Branched(None, math.inf)
    bound = (highs.getInfo().mip_dual_bound - 1e-7 * VALUE) / scale
    if not highs.getSolution().value_valid:
        return Branched(None, -math.inf)
    x = np.array(highs.getSolution().col_value)
    design, taken = np.zeros(shape[0], int), x[integer] > 0.5
    design[slot[taken]] = option[taken]
    return Branched(design, bound, stack.split(np.maximum(x, 0.0) * UNIT))
