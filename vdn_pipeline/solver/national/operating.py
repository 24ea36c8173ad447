"""One scenario's best flows under a fixed design. The public functions here are tasks for the executor."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.national.arrays import Array, Scenario
from vdn_pipeline.solver.national.bound import Lagrangian
from vdn_pipeline.solver.national.descent import Descent, Start
from vdn_pipeline.solver.national.design import Menu
from vdn_pipeline.solver.national.goal import Goal, cost_goal, health_goal
from vdn_pipeline.solver.national.haste import starts_empty
from vdn_pipeline.solver.national.program import Affine, Program, build_program
from vdn_pipeline.solver.national.recovery import Flows, recover
from vdn_pipeline.solver.national.tables import scenario_plan, shadow_prices
from vdn_pipeline.solver.national.timing import Slot

ATTEMPTS = 4
MARGIN = 0.05  # of the tolerance: the share of a cost limit that the iterations stay clear of
LEAST_TANGENTS, MOST_TANGENTS = 4, 40


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    menu: Menu
    design: Array
    limit: float
    tolerance: float
    slot: Slot
    start: Start | None = None


@dataclass(frozen=True)
class Outcome:
    """`plan` is None if no flows fit. `cost` is then the least cost found, or infinite if there are no flows at all."""

    plan: Plan | None
    cost: float
    timed_out: bool
    value: float = math.inf
    deaths: float = math.inf
    needed: Array | None = None  # the capacity that the flows use in each slot
    part: Lagrangian | None = None
    start: Start | None = None


class Operator:
    """Alternates iterations and recovery, and keeps the best flows that fit."""

    def __init__(self, goal: Goal, job: Job, start: Start | None = None) -> None:
        self.job, self.program = job, goal.program
        self.descent = Descent([goal], job.menu.only(job.design), job.slot.soft)
        if start is not None:
            self.descent.resume(start)
        self.fixed_cost = job.menu.cost_of(job.design)
        self.best: Flows | None = None
        self.cheapest: Flows | None = None

    @property
    def goal(self) -> Goal:
        return self.descent.relaxation.goals[0]

    def cost(self, flows: Flows | None) -> float:
        return math.inf if flows is None else self.program.cost(flows.x) + self.fixed_cost

    def value(self, flows: Flows | None) -> float:
        return math.inf if flows is None else self.goal.value(flows.x, self.cost(flows))

    def recover(self) -> Flows | None:
        descent = self.descent
        upper = descent.relaxation.flows(descent.relaxation.problem.upper, 0)
        deadline = self.job.slot.soft if starts_empty(self.program) else self.job.slot.hard
        flows = recover(self.goal, upper, self.fixed_cost, descent.start().x, deadline)
        descent.timed_out |= time.time() >= deadline
        return flows

    def optimise(self, tolerance: float) -> None:
        descent = self.descent
        for attempt in range(ATTEMPTS):
            can_improve = descent.until(tolerance / 2 / 4**attempt)
            flows = self.recover()
            if flows is None:
                return
            can_improve &= not descent.timed_out
            if not self.goal.allows(cost := self.cost(flows)):
                tighter = self.goal.target - 1.5 * (cost - self.goal.limit)
                descent.relaxation.aim(0, replace(self.goal, target=tighter))
                flows = self.within_limit(flows) if attempt or not can_improve else None
            self.best = min(self.best, flows, key=self.value)
            if not can_improve or descent.bound >= self.value(self.best) * (1 - tolerance):
                return

    def within_limit(self, flows: Flows) -> Flows | None:
        """Blends in as much of the cheapest plan as the limit demands."""
        if self.cheapest is None and self.descent.timed_out:
            self.cheapest = flows
        if self.cheapest is None:
            thrifty = Operator(cost_goal(self.program), self.job)
            thrifty.optimise(self.job.tolerance / (2 if self.descent.impossible else 10))
            self.cheapest = min(flows, thrifty.best or flows, key=self.cost)
        dear, cheap = self.cost(flows), self.cost(self.cheapest)
        if not self.goal.allows(cheap):
            return None
        return flows.blend(self.cheapest, min(1.0, (dear - self.goal.limit) / (dear - cheap)))

    def outcome(self, flows: Flows | None) -> Outcome:
        descent, job, start = self.descent, self.job, self.descent.start()
        part = descent.parts[0] if descent.parts else None
        if flows is None:
            return Outcome(None, self.cost(self.cheapest), descent.timed_out or job.slot.over, part=part)
        prices = None if self.goal.is_cost else shadow_prices(self.goal, job.menu, job.design, start.y, start.euro)
        return Outcome(
            plan=scenario_plan(self.program, flows, prices),
            cost=self.cost(flows),
            timed_out=descent.timed_out,
            value=self.value(flows),
            deaths=self.program.deaths(flows.x),
            needed=descent.relaxation.gates[0].needed(flows.x, len(job.design)),
            part=part,
            start=replace(start, x=start.x.astype(np.float32)),
        )


def operate(job: Job, objective: str) -> Outcome:
    """Minimises `cost`, `linear` or `paper`."""
    if job.slot.over:
        return Outcome(None, math.inf, timed_out=True)
    program = build_program(job.scenario)
    goal = cost_goal(program) if objective == "cost" else _goal(program, program.objective(objective), job)
    operator = Operator(goal, job, job.start)
    operator.optimise(job.tolerance)
    return operator.outcome(operator.best)


def lower_deaths(job: Job) -> Outcome:
    """Descends on the deaths formula from `job.start`, until no direction gains more than the tolerance.

    Each round of iterations works on the tangent at a point that trails the flows. The bound on that tangent's
    program is the Frank-Wolfe gap, which is zero at a local optimum.
    """
    if job.slot.over or job.start is None:
        return Outcome(None, math.inf, timed_out=True)
    program = build_program(job.scenario)
    exposed = program.exposed(job.start.x)
    goal = _goal(program, program.tangent(exposed), job)
    operator = Operator(
        goal, job, job.start.weighted(goal.dose_size / _goal(program, program.objective("linear"), job).dose_size)
    )
    descent = operator.descent
    for step in range(MOST_TANGENTS):
        if not descent.advance():
            break
        reached = program.exposed(descent.start().x)
        if step >= LEAST_TANGENTS - 1:
            descent.relaxation.aim(0, replace(goal, objective=program.tangent(reached)))
            if descent.measure() <= job.tolerance:
                break
        exposed += max(0.6 * 0.93**step, 0.2) * (reached - exposed)
        descent.relaxation.aim(0, replace(goal, objective=program.tangent(exposed)))
    flows = operator.recover()
    if flows is not None and not goal.allows(operator.cost(flows)):
        flows = operator.within_limit(flows)
    return replace(operator.outcome(flows), part=None)


def _goal(program: Program, objective: Affine, job: Job) -> Goal:
    return health_goal(program, objective, job.limit, MARGIN * job.tolerance)
