"""One scenario's least cost with a design of its own: relax the design, round it, and make the flows feasible."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.model.arrays import Array, Scenario, network_arrays, scenario_arrays
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import Menu, design_gates, design_menu, stocked_floor
from vdn_pipeline.solver.national.formulate.goal import cost_goal
from vdn_pipeline.solver.national.recover.just_in_time import starts_empty
from vdn_pipeline.solver.national.recover.recovery import Flows, recover
from vdn_pipeline.solver.national.recover.tables import design_tables, scenario_plan
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.national.search.branching import branch, can_branch
from vdn_pipeline.solver.national.search.one_scenario import Job, OneScenario
from vdn_pipeline.solver.national.search.rounding import dive, rounded
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.results import Solution
from vdn_pipeline.solver.timing import Slot

THRESHOLD = 0.15
PASSES = 8
BRANCH_SHARE = 0.3  # of the size allowed for the robust design, since every scenario pays for it


def national_reference(problem: Problem, slot: Slot) -> Solution:
    """The cost limits rest on this cost, so rounding aims at half the gap. Branching waits for the whole gap."""
    instance, network = problem.instance, network_arrays(problem.instance)
    scenario = scenario_arrays(instance, network, instance.scenarios[0], problem.commitments.conceded)
    menu = design_menu(instance, network)
    search = _Search(scenario, menu, problem.options.gap / 2, slot)
    for design in () if slot.over else search.designs():
        search.best_under(design)
        if search.timed_out or search.bound >= search.cost * (1 - search.gap):
            break
    if search.flows is None:
        search.do_nothing()
    if search.flows is None:
        raise NoPlanError(
            f"Scenario {scenario.name} has no plan under any design: its opening stock and arrivals can be neither "
            "stored nor given."
        )
    flows = scenario_plan(search.goal.program, search.flows, None)
    plan = Plan({**flows.tables, **design_tables(scenario.network, menu, search.design)})
    return Solution(plan, max(search.bound, 0.0), search.timed_out)


class _Search:
    def __init__(self, scenario: Scenario, menu: Menu, gap: float, slot: Slot) -> None:
        self.scenario, self.menu, self.gap, self.slot = scenario, menu, gap, slot
        self.goal = cost_goal(build_program(scenario))
        self.gates = design_gates(self.goal.program, menu)
        self.flows: Flows | None = None
        self.design = self.top = menu.holding(menu.most)
        self.cost, self.bound, self.timed_out = math.inf, 0.0, slot.over

    @cached_property
    def descent(self) -> Descent:
        return Descent([self.goal], self.menu, self.slot.soft)

    def designs(self) -> Iterator[Array]:
        descent = self.descent
        descent.until(self.gap / 3)
        self.bound = descent.bound
        floor = stocked_floor([self.scenario], self.menu)
        capacity = np.maximum(descent.relaxation.capacity(descent.pdhg.x), floor)
        yield rounded(self.menu, capacity, 0.0 if descent.timed_out else THRESHOLD)
        for _ in dive(descent, PASSES, self.gap / 3, floor):
            pass
        yield rounded(self.menu, np.maximum(descent.relaxation.capacity(descent.pdhg.x), floor), THRESHOLD)
        yield rounded(self.menu, capacity, 0.0)
        if can_branch([self.goal], BRANCH_SHARE) and self.bound < self.cost * (1 - 2 * self.gap):
            design, bound, _ = branch([self.goal], self.menu, self.gap / 2, self.slot.soft)
            if design is not None:
                self.bound = max(self.bound, bound)
                yield design
        if self.flows is None:
            yield self.top

    def best_under(self, design: Array) -> None:
        job = Job(self.scenario, self.menu, design, math.inf, self.gap / 2, self.slot)
        alone = OneScenario(self.goal, job, self.descent.start())
        if self.descent.timed_out:
            self.offer(alone.recover())
        else:
            alone.optimise(job.tolerance)
            self.offer(alone.best)
        self.timed_out = self.descent.timed_out or alone.descent.timed_out or self.slot.over

    def do_nothing(self) -> None:
        """With no time left: vaccinate nobody new. That takes a solve only if doses are owed or on hand."""
        upper = self.gates.upper(self.goal.program, self.menu.most)
        deadline = 0.0 if starts_empty(self.goal.program) else math.inf
        self.offer(recover(self.goal, upper, 0.0, np.zeros(len(upper)), deadline))

    def offer(self, flows: Flows | None) -> None:
        if flows is None:
            return
        design = self.menu.holding(self.gates.needed(flows.x, len(self.top)))
        cost = self.goal.program.cost(flows.x) + self.menu.cost_of(design)
        if cost < self.cost:
            self.flows, self.design, self.cost = flows, design, cost
