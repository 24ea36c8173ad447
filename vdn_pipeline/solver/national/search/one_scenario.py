"""One scenario's best flows under a fixed design. `best_under` is a task for the executor."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vdn_pipeline.base.objectives import Objective
from vdn_pipeline.model.arrays import Array, Scenario
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import Menu
from vdn_pipeline.solver.national.formulate.goal import Goal, cost_goal, health_goal
from vdn_pipeline.solver.national.formulate.objectives import CURVED, Measure, linear_objective
from vdn_pipeline.solver.national.formulate.program import Affine, Program
from vdn_pipeline.solver.national.recover.just_in_time import can_hurry
from vdn_pipeline.solver.national.recover.practice import dealt
from vdn_pipeline.solver.national.recover.recovery import Flows, recover
from vdn_pipeline.solver.national.recover.tables import scenario_plan, shadow_prices
from vdn_pipeline.solver.national.relax.bound import Lagrangian
from vdn_pipeline.solver.national.relax.descent import Descent, Start
from vdn_pipeline.solver.national.search.unchanged import Mended, Posed, as_posed
from vdn_pipeline.solver.timing import Slot
from vdn_pipeline.solver.tuning import TUNING


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    menu: Menu
    design: Array
    limit: float
    tolerance: float
    slot: Slot
    start: Start | None = None
    then: str | None = None  # the objective that a descent will lower afterwards
    priced_by_tangent: bool = False  # whether the start's prices are already that objective's
    restarts: int = 0  # of a descent, from other states
    firm: Flows | None = None  # the firm weeks, once they are settled
    sparing: float = 0.0  # as in a `Goal`
    keeps_doses: bool = True  # whether a dose that fits is kept, even where throwing it away is cheaper
    lent: Mended | None = None  # by the solve that `start` is borrowed from
    lends: bool = False
    only_proves: bool = False  # whether a rough bound is enough, unless the lent flows will do

    def program(self) -> Program:
        program = build_program(self.scenario)
        return program if self.firm is None else program.after_firm_weeks(self.firm.x, self.firm.lots)

    def goal(self, program: Program, objective: Affine) -> Goal:
        return replace(
            health_goal(program, objective, self.limit, TUNING.margin * self.tolerance), sparing=self.sparing
        )


@dataclass(frozen=True)
class ScenarioResult:
    """`plan` is None if no flows fit. `cost` is then the least cost found, or infinite if there are no flows at all."""

    plan: Plan | None
    cost: float
    timed_out: bool
    value: float = math.inf
    curved: float = math.inf  # the value of the objective that a descent lowers
    needed: Array | None = None  # the capacity that the flows use in each slot
    part: Lagrangian | None = None
    start: Start | None = None
    for_rules: float = 0.0  # as in `Flows`
    mended: Mended | None = None  # if the job lends
    is_lent: bool = False  # whether the lent flows were good enough


class OneScenario:
    """Alternates iterations and recovery, and keeps the best flows that fit."""

    def __init__(self, goal: Goal, job: Job, start: Start | None = None) -> None:
        self.job, self.program = job, goal.program
        self.descent = Descent([goal], job.menu.only(job.design), job.slot.soft)
        if start is not None:
            start = start.suited_to(goal)
            self.descent.resume([replace(start, x=start.x * (self.program.upper > 0))])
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

    @property
    def upper(self) -> Array:
        return self.descent.relaxation.flows(self.descent.relaxation.problem.upper, 0)

    @cached_property
    def posed(self) -> Posed | None:
        return as_posed(self.goal, self.fixed_cost)

    def unchanged(self, value: Callable[[Array], float], *, is_published: bool) -> tuple[bool, Flows | None]:
        """Whether the lent flows fit and do as much good as they did, and those flows unless they could be cheaper."""
        lent, posed = self.job.lent, self.posed if self.job.lent else None
        flows = lent.flows_for(posed, self.upper) if lent and posed else None
        if not (lent and posed and flows and self.goal.allows(self.cost(flows)) and lent.is_worth(value(flows.x))):
            return False, None
        return True, flows if lent.is_cheapest(posed) or not is_published else None

    def recover(self) -> Flows | None:
        """Doses are written off to save money only where the iterations do so, and the tolerance asks for it."""
        descent, goal, near, keeps = self.descent, self.goal, self.descent.start(), self.job.keeps_doses
        upper = self.upper
        deadline = self.job.slot.soft if can_hurry(self.program) else self.job.slot.hard
        flows = recover(goal, upper, self.fixed_cost, near.x, deadline, near.euro, sparing=keeps)
        may_gain = keeps and near.euro > 0 and not goal.sparing and near.x[self.program.write_offs].sum() >= 1
        falls_short = (
            (self._if_allowed(flows) - flows.for_rules) * (1 - self.job.tolerance) > descent.bound if flows else False
        )
        if may_gain and flows and falls_short and Fallback.PAID_WRITE_OFFS.taken():
            free = recover(goal, upper, self.fixed_cost, near.x, deadline, near.euro, sparing=False)
            if free and self._if_allowed(free) <= self._if_allowed(flows) * (1 - self.job.tolerance / TUNING.tighter):
                flows = free
        descent.timed_out |= time.time() >= deadline
        return flows

    def _provable(self, flows: Flows | None) -> float:
        return self.value(flows) - (flows.for_rules if flows else 0.0)

    def _if_allowed(self, flows: Flows) -> float:
        return self.value(flows) if self.goal.allows(self.cost(flows)) else math.inf

    def optimise(self, tolerance: float) -> None:
        descent, aim = self.descent, tolerance / 2
        # A start may be near enough, or its prices prove more than those that swing while its flows settle.
        is_resumed = descent.pdhg.rounds > 0 and not self.goal.is_cost
        is_near = is_resumed and max(descent.measure(), descent.overspend()) <= aim
        if descent.bound >= self._provable(self.best) * (1 - tolerance):
            return
        for attempt in range(TUNING.attempts):
            can_improve = (is_near and not attempt) or descent.until(aim, partial(descent.measure, by_best=is_resumed))
            flows = self.recover()
            if flows is None:
                return
            can_improve &= not descent.timed_out
            if not self.goal.allows(self.cost(flows)):
                self.aim_under(flows)
                flows = self.within_limit(flows) if attempt or not can_improve else None
            aim /= TUNING.overshoot if flows is None else TUNING.tighter
            self.best = min(self.best, flows, key=self.value)
            if not can_improve or descent.bound >= self._provable(self.best) * (1 - tolerance):
                return

    def prove(self, tolerance: float) -> None:
        """Raises the bound, and mends no flows. Those at hand are kept if it shows them to be as good as any."""
        descent = self.descent
        if max(descent.measure(), descent.overspend()) > tolerance:
            descent.until(tolerance, partial(descent.measure, by_best=True))
        if descent.bound < self._provable(self.best) * (1 - self.job.tolerance):
            self.best = None

    def aim_under(self, flows: Flows) -> None:
        """Moves the iterations to a lower cost, by more than recovery took these flows past the limit."""
        descent, excess = self.descent, self.cost(flows) - self.goal.limit
        spent = min(self.goal.target, descent.relaxation.costs(descent.pdhg.x)[0])
        descent.relaxation.aim([replace(self.goal, target=spent - TUNING.overshoot * excess)])
        if not (descent.impossible or descent.timed_out):
            descent.until(excess / TUNING.tighter / max(self.goal.limit, 1e-9), descent.overspend)

    def within_limit(self, flows: Flows) -> Flows | None:
        """Blends in as much of the cheapest plan as the limit demands."""
        if not Fallback.BLEND.taken():
            return None
        if self.cheapest is None and self.descent.timed_out:
            self.cheapest = flows
        if self.cheapest is None:
            thrifty = OneScenario(cost_goal(self.program), self.job)
            thrifty.optimise(self.job.tolerance / (2 if self.descent.impossible else 10))
            self.cheapest = min(flows, thrifty.best or flows, key=self.cost)
        dear, cheap = self.cost(flows), self.cost(self.cheapest)
        if not self.goal.allows(cheap):
            return None
        limit = self.goal.limit
        for _ in range(TUNING.attempts):  # a blend must be dealt again, which changes its cost a little
            blend = flows.down_to(limit, dear, self.cheapest, cheap)
            ordered = blend.dealt_as(self.program, dealt(self.program, blend.appointments))
            if ordered is None or self.goal.allows(self.cost(ordered)):
                return ordered or self.cheapest
            limit -= TUNING.overshoot * (self.cost(ordered) - self.goal.limit)
        return self.cheapest

    def outcome(self, flows: Flows | None, measure: Measure | None, *, is_descent: bool = False) -> ScenarioResult:
        descent, job, start = self.descent, self.job, self.descent.start()
        part = descent.parts[0] if descent.parts and not self.goal.sparing else None
        if flows is None:
            found = ScenarioResult(None, self.cost(self.cheapest), descent.timed_out or job.slot.over, part=part)
            return replace(found, start=start) if job.only_proves else found
        value = self.cost(flows) if self.goal.is_cost else self.goal.objective(flows.x)
        curved = measure.value(measure.state(flows.x)) if measure else math.inf
        lent = self.posed if job.lends else None
        is_priced = is_descent or not (self.goal.is_cost or job.then)
        prices = shadow_prices(self.goal, job.menu, job.design, start.y, start.euro) if is_priced else None
        whole = flows if job.firm is None else job.firm + flows
        needed = descent.relaxation.gates[0].needed(whole.x, len(job.design))
        return ScenarioResult(
            plan=scenario_plan(self.program, whole, prices),
            cost=self.cost(flows),
            timed_out=descent.timed_out,
            value=value,
            curved=curved,
            needed=needed,
            for_rules=flows.for_rules,
            part=part,
            mended=Mended.of(lent, flows, curved if is_descent else value, start.euro, needed) if lent else None,
            start=replace(start, x=(start.x if job.firm is None else start.x + job.firm.x).astype(np.float32)),
        )


def best_under(job: Job, objective: Objective) -> ScenarioResult:
    """Minimises an objective that is linear."""
    if job.slot.over:
        return ScenarioResult(None, math.inf, timed_out=True)
    program = job.program()
    goal = cost_goal(program) if objective.is_money else job.goal(program, linear_objective(program, objective.name))
    alone = OneScenario(goal, job, job.start)
    alone.best = lent = alone.unchanged(goal.objective, is_published=not job.then)[1]
    if job.only_proves:
        alone.prove(max(TUNING.minor_gap, job.tolerance))
    else:
        alone.optimise(job.tolerance)
    found = alone.outcome(alone.best, CURVED[job.then](program) if job.then else None)
    return replace(found, is_lent=lent is not None and alone.best is lent)
