"""One scenario's least cost with a design of its own: relax the design, round it, and make the flows feasible."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from vdn_pipeline.model.arrays import Array, Scenario, network_arrays, scenario_arrays
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import Menu, committed_floor, design_gates, design_menu, design_of
from vdn_pipeline.solver.national.formulate.goal import cost_goal
from vdn_pipeline.solver.national.recover.recovery import Flows
from vdn_pipeline.solver.national.recover.tables import design_plan, scenario_plan
from vdn_pipeline.solver.national.relax.descent import Descent, Start
from vdn_pipeline.solver.national.search.borrowing import borrowed, packed
from vdn_pipeline.solver.national.search.branching import branch, can_branch
from vdn_pipeline.solver.national.search.one_scenario import Job, OneScenario
from vdn_pipeline.solver.national.search.rounding import dive, rounded
from vdn_pipeline.solver.problem import Commitments, Problem
from vdn_pipeline.solver.results import Solution
from vdn_pipeline.solver.timing import Slot
from vdn_pipeline.solver.tuning import TUNING
from vdn_pipeline.solver.warm_start import REFERENCE


def national_reference(problem: Problem, slot: Slot) -> Solution:
    """The cost limits rest on this cost, so rounding aims at half the gap. Branching waits for the whole gap."""
    instance, network = problem.instance, network_arrays(problem.instance)
    (name,), idle = instance.scenarios, problem.commitments.flows
    scenario = scenario_arrays(instance, network, name, idle, problem.may_miss[name])
    menu = design_menu(instance, network)
    search = _Search(scenario, menu, problem.commitments, problem.options.gap * TUNING.reference_share, slot)
    if not slot.over and (lent := borrowed(problem.start, "cost", [name], len(network.kind), REFERENCE)):
        search.descent.resume_design(lent[0])
    for design in () if slot.over else search.designs():
        search.best_under(design)
        if search.timed_out or search.bound >= search.cost * (1 - search.gap):
            break
    if search.flows is None:
        return Solution(problem.commitments.idle, max(search.bound, 0.0), search.timed_out)
    flows = scenario_plan(search.goal.program, search.flows, None)
    plan = design_plan(network, menu, search.design, flows).with_tables({"missed_doses": idle["missed_doses"]})
    ended = partial(packed, [name], {"cost": [search.relaxed]}, REFERENCE)
    return Solution(plan, max(search.bound, 0.0), search.timed_out, ended=ended)


class _Search:
    def __init__(self, scenario: Scenario, menu: Menu, commitments: Commitments, gap: float, slot: Slot) -> None:
        self.scenario, self.menu, self.commitments, self.gap, self.slot = scenario, menu, commitments, gap, slot
        self.goal = cost_goal(build_program(scenario))
        self.gates = design_gates(self.goal.program, menu)
        self.flows: Flows | None = None
        self.relaxed: Start | None = None
        self.design = menu.holding(menu.most)
        self.cost, self.bound, self.timed_out = math.inf, 0.0, slot.over

    @cached_property
    def descent(self) -> Descent:
        return Descent([self.goal], self.menu, self.slot.soft)

    @property
    def idle(self) -> Array:
        """Capacities that are known to carry the owed doses."""
        return self.menu.capacity_of(design_of(self.commitments.idle, self.scenario.network, self.menu))

    def designs(self) -> Iterator[Array]:
        descent, menu, tolerance = self.descent, self.menu, self.gap * TUNING.rough_share
        descent.until(tolerance)
        self.bound, self.relaxed = descent.bound, descent.with_design()
        floor = committed_floor([self.scenario], menu)
        capacity = np.maximum(descent.relaxation.capacity(descent.pdhg.x), floor)
        yield rounded(menu, capacity, 0.0 if descent.timed_out else TUNING.reference_up_from)
        if Fallback.REFERENCE_DIVE.taken():
            for _ in dive(descent, TUNING.reference_passes, tolerance, floor):
                pass
            yield rounded(
                menu, np.maximum(descent.relaxation.capacity(descent.pdhg.x), floor), TUNING.reference_up_from
            )
        if Fallback.REFERENCE_UP.taken():
            yield rounded(menu, np.maximum(capacity, self.idle if self.flows is None else 0.0), 0.0)
        is_wide = self.bound < self.cost * (1 - self.gap / TUNING.reference_share)
        if is_wide and can_branch([self.goal], TUNING.cheap_branching) and Fallback.REFERENCE_BRANCH.taken():
            design, bound, _ = branch([self.goal], menu, self.gap / 2, self.slot.soft)
            if design is not None:
                self.bound = max(self.bound, bound)
                yield design

    def best_under(self, design: Array) -> None:
        job = Job(self.scenario, self.menu, design, math.inf, self.gap / 2, self.slot, keeps_doses=False)
        alone = OneScenario(self.goal, job, self.descent.start())
        if self.descent.timed_out:
            self.offer(alone.recover())
        else:
            alone.optimise(job.tolerance)
            self.offer(alone.best)
        self.timed_out = self.descent.timed_out or alone.descent.timed_out or self.slot.over

    def offer(self, flows: Flows | None) -> None:
        if flows is None:
            return
        design = self.menu.holding(self.gates.needed(flows.x, len(self.design)))
        cost = self.goal.program.cost(flows.x) + self.menu.cost_of(design)
        if cost < self.cost:
            self.flows, self.design, self.cost = flows, design, cost
