"""Plans that take no solve: the scenarios' cheapest ones put together, or the one that gives no first dose."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.national.formulate.design import design_of
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.candidates import Candidate
from vdn_pipeline.solver.results import NO_TIME, Reference, Solution, limits_error


class Replayed(NamedTuple):
    plan: Plan
    ok: bool
    value: float
    costs: Array


class PlainPlans:
    """`designs` and `least_costs` are those of each scenario's cheapest plan."""

    def __init__(self, scenarios: AllScenarios, cheapest: Mapping[str, Reference]) -> None:
        self.scenarios, self.problem = scenarios, scenarios.problem
        references = [cheapest[name] for name in self.problem.instance.scenarios]
        self.plans = [reference.plan for reference in references]
        self.designs = [design_of(plan, scenarios.network, scenarios.menu) for plan in self.plans]
        self.least_costs = np.array([reference.cost for reference in references])

    @cached_property
    def first(self) -> Replayed:
        """What a search has in hand before it does any work whose end it cannot foresee."""
        return self._replayed(self.plans)

    @cached_property
    def carrying(self) -> Array:
        """Capacities that are known to carry the owed doses in every scenario."""
        scenarios = self.scenarios
        return scenarios.menu.capacity_of(design_of(self.problem.commitments.idle, scenarios.network, scenarios.menu))

    def _replayed(self, plans: Sequence[Plan]) -> Replayed:
        plan = self.problem.spliced(plans)
        result = replay(self.problem.instance, plan, self.problem.limits)
        return Replayed(plan, result.ok, result.value(self.scenarios.first.name), result.figures("cost").to_numpy())

    def instead_of(self, tried: Sequence[Candidate], bound: float, impossible: bool) -> Solution:
        """None of the designs that were tried gave every scenario a plan. Those that got one keep it, if that fits."""
        scenarios, instance = self.scenarios, self.problem.instance
        filled = [[a or b for a, b in zip(scenarios.plans(last), self.plans, strict=True)] for last in tried[-1:]]
        choices = [*map(self._replayed, filled), self.first]
        if found := next((choice for choice in choices if choice.ok), None):
            return Solution(found.plan, 0.0 if impossible else bound, scenarios.timed_out, linear_value=found.value)
        if scenarios.timed_out and not impossible:
            raise NoPlanError(NO_TIME)
        costs = [candidate.each("cost") for candidate in tried] + [choice.costs for choice in choices]
        least = np.maximum(self.least_costs, 1e-9)
        closest = min(costs, key=lambda cost: ((cost - scenarios.limits) / least).max())
        needs, references = (dict(zip(instance.scenarios, each.tolist(), strict=True)) for each in (closest, least))
        proven = impossible and self.problem.proves
        raise limits_error(instance, needs, references, proven=proven, margin=scenarios.gap / 2)
