"""Runs the first-order method until it is near enough, keeping the best bound met on the way."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.assembly import carried_over
from vdn_pipeline.solver.national.formulate.design import Menu
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.program import Layout, Program
from vdn_pipeline.solver.national.relax.bound import Lagrangian, lower_bound
from vdn_pipeline.solver.national.relax.momentum import Momentum
from vdn_pipeline.solver.national.relax.pdhg import Pdhg
from vdn_pipeline.solver.national.relax.relaxation import Relaxation
from vdn_pipeline.solver.tuning import TUNING


@dataclass(frozen=True)
class Start:
    """One program's flows and prices, and the price of a euro, to carry on from.

    `unit` is the worth of a dose in those prices. One that `is_borrowed` comes from the solve of another instance.
    If the design was relaxed too, `design` has its segments and the prices of its gates.
    """

    x: Array
    y: Array
    euro: float
    layout: Layout | None = None
    unit: float = 0.0
    is_borrowed: bool = False
    design: tuple[Array, Array] | None = None

    def weighted(self, weight: float) -> "Start":
        """The same flows, for an objective that is this many times larger."""
        return replace(self, y=self.y * weight, euro=self.euro * weight, unit=self.unit * weight)

    def flows_in(self, program: Program) -> Array:
        if not (self.is_borrowed and self.layout):
            return self.x
        return np.minimum(carried_over(self.x, self.layout.columns, program.columns, len(program.upper)), program.upper)

    def suited_to(self, goal: Goal) -> "Start":
        if not (self.is_borrowed and self.layout):
            return self
        program = goal.program
        y = carried_over(self.y, self.layout.rows, program.rows, len(program.rhs))
        start = Start(self.flows_in(program), y, self.euro * goal.is_limited)
        if goal.is_cost:  # its prices are in euros, whatever a dose is worth
            return start
        return start.weighted(goal.dose_size / self.unit if self.unit else 0.0)


class Descent:
    def __init__(self, goals: Sequence[Goal], menu: Menu, deadline: float, threads: int = 1) -> None:
        self.relaxation = Relaxation(goals, menu, threads)
        self.pdhg = Pdhg(self.relaxation.problem, threads)
        self.menu, self.deadline = menu, deadline
        self.bound = -math.inf
        self.parts: list[Lagrangian] = []
        self.timed_out = False
        self._round_seconds = 0.0

    def resume(self, starts: Sequence[Start]) -> None:
        """From one start for each program. Where they differ in the firm weeks, the mean is taken."""
        relaxation, stack = self.relaxation, self.relaxation.stack
        starts = [start.suited_to(goal) for start, goal in zip(starts, relaxation.goals, strict=True)]
        sharing = stack.total([np.ones(len(start.x)) for start in starts])
        self.pdhg.x[: stack.count] = stack.total([start.x for start in starts]) / sharing
        for start, begin, end in zip(starts, relaxation.row_edges, relaxation.row_edges[1:], strict=False):
            self.pdhg.y[begin : begin + len(start.y)], self.pdhg.y[end - 1] = start.y, start.euro
        self.pdhg.rounds = TUNING.cold_rounds

    def resume_design(self, start: Start) -> None:
        """For one program whose objective is its cost."""
        relaxation, x, y = self.relaxation, self.pdhg.x, self.pdhg.y
        self.resume([start])
        y[-1] = 1.0
        for own, lent in zip(self._design(), start.design or (), strict=False):
            if len(own) == len(lent):
                own[:] = lent
        np.minimum(x, relaxation.problem.upper, out=x)

    def with_design(self) -> Start:
        segments, gates = self._design()
        return replace(self.start(), design=(segments.copy(), gates.copy()))

    def _design(self) -> tuple[Array, Array]:
        return self.pdhg.x[self.relaxation.stack.count :], self.pdhg.y[len(self.relaxation.goals[0].program.rhs) : -1]

    def start(self, number: int = 0) -> Start:
        (y, euro), goal = self.relaxation.prices(self.pdhg.y, number), self.relaxation.goals[number]
        return Start(self.relaxation.flows(self.pdhg.x, number), y.copy(), euro, goal.program.layout, goal.dose_size)

    @property
    def impossible(self) -> bool:
        """Whether the bound proves that no plan fits the limits."""
        goals = self.relaxation.goals
        return not goals[0].is_cost and self.bound > sum(goal.ceiling for goal in goals)

    def advance(self) -> bool:
        """One round, unless that would leave no time to recover a plan."""
        began = time.time()
        if self.pdhg.rounds and began + (1 + TUNING.recovery_rounds) * self._round_seconds > self.deadline:
            self.timed_out = True
            return False
        if self.pdhg.rounds == TUNING.keeping_rounds:
            self.relaxation.allow_write_offs()
        self.pdhg.advance()
        self._round_seconds = time.time() - began
        return True

    def measure(self, *, by_best: bool = False) -> float:
        """Updates the bound, and estimates the relative gap of the plan that could be recovered now.

        The gap is to the present prices' bound or, if the objective has never changed, may be taken `by_best` bound.
        """
        relaxation = self.relaxation
        parts = relaxation.lagrangians(self.pdhg.y, self.pdhg.threads)
        bound = lower_bound(parts, self.menu)
        if bound > self.bound or not self.parts:
            self.bound, self.parts = bound, parts
        value = relaxation.value(self.pdhg.x)
        gap, infeasibility = max(value - bound, 0.0), self.pdhg.infeasibility()
        if self.pdhg.rounds > 2 * TUNING.cold_rounds:
            unspent = min(self._unspent(), gap)  # only prices can mend that part of the gap
            self.pdhg.rebalance(gap - unspent, infeasibility + unspent)
        return ((max(value - self.bound, 0.0) if by_best else gap) + infeasibility) / max(abs(value), 1e-300)

    def _unspent(self) -> float:
        """What the euros left under the cost targets are worth at their prices."""
        relaxation = self.relaxation
        euros = self.pdhg.y[relaxation.row_edges[1:] - 1] * [goal.is_limited for goal in relaxation.goals]
        if not euros.any():
            return 0.0
        return float(euros @ np.maximum([goal.target for goal in relaxation.goals] - relaxation.costs(self.pdhg.x), 0))

    def feasibility(self) -> float:
        """The same estimate, counting broken rows only."""
        return max(self.pdhg.infeasibility() / max(abs(self.relaxation.value(self.pdhg.x)), 1e-300), self.overspend())

    def overspend(self) -> float:
        """The largest share by which a cost passes its target."""
        costs = zip(self.relaxation.goals, self.relaxation.costs(self.pdhg.x), strict=True)
        return max((cost / max(goal.target, 1e-9) - 1 for goal, cost in costs if goal.is_limited), default=0.0)

    def until(self, tolerance: float, error: Callable[[], float] | None = None) -> bool:
        """Advances until the error is within the tolerance. False if it stalls, or time or precision ran out."""
        errors: list[float] = []
        momentum = Momentum(self.relaxation, self.pdhg)
        while self.advance():
            if self.pdhg.rounds >= TUNING.cold_rounds:
                errors.append((error or self.measure)())
                if errors[-1] <= max(tolerance, TUNING.finest):
                    return tolerance > TUNING.finest
                if self.impossible or stalls(errors):
                    return False
            momentum.after_round()
        self.measure()
        return False


def stalls(errors: Sequence[float]) -> bool:
    """Whether the second half of the work has barely improved on the first."""
    half = len(errors) // 2
    return half >= TUNING.stall_rounds and bool(np.min(errors[half:]) > TUNING.stall_share * np.min(errors[:half]))
