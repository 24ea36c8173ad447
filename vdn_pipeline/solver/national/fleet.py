"""Runs every scenario under one design, in parallel, and puts their plans together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.executor import Executor
from vdn_pipeline.solver.national import exposure
from vdn_pipeline.solver.national.arrays import Array, network_arrays, scenario_arrays
from vdn_pipeline.solver.national.bound import lower_bound
from vdn_pipeline.solver.national.descent import Start
from vdn_pipeline.solver.national.design import Menu, design_menu
from vdn_pipeline.solver.national.operating import Job, Outcome, lower_deaths, operate
from vdn_pipeline.solver.national.tables import design_tables
from vdn_pipeline.solver.national.timing import finishing_seconds, slots
from vdn_pipeline.solver.results import Report

SCENARIO_SHARE = 0.25  # of the gap: how near each scenario's plan comes to the best under the design


@dataclass(frozen=True)
class Candidate:
    """A design, and each scenario's outcome under it."""

    design: Array
    outcomes: list[Outcome]

    @property
    def feasible(self) -> bool:
        return all(outcome.plan is not None for outcome in self.outcomes)

    def each(self, figure: str) -> Array:
        return np.array([getattr(outcome, figure) for outcome in self.outcomes])


class Fleet:
    def __init__(
        self,
        instance: Instance,
        limits: Mapping[str, float],
        missed: pd.DataFrame,
        gap: float,
        deadline: float,
        executor: Executor,
        report: Report,
    ) -> None:
        self.network = network_arrays(instance)
        self.menu = design_menu(instance, self.network)
        self.scenarios = [scenario_arrays(instance, self.network, name, missed) for name in instance.scenarios]
        self.limits = np.array([limits.get(name, math.inf) for name in instance.scenarios])
        self.probability = instance["scenarios"]["probability"].to_numpy()
        at_stake = [exposure.deaths(s, self.network.population[..., None]) for s in self.scenarios]
        self.gravest_first = np.argsort(-self.probability * at_stake, kind="stable").tolist()  # should time run out
        self.variability_weight = instance.variability_weight
        self.tolerance, self.deadline = gap * SCENARIO_SHARE, deadline
        self.executor, self.report = executor, report
        self.finishing, self.timed_out = finishing_seconds(instance), False

    def weights(self, values: Array) -> Array:
        """The q for which q·values is the robust objective (33) here, and is at most that objective anywhere."""
        sign = np.sign(values - self.probability @ values)
        return self.probability * (1 + self.variability_weight * (sign - self.probability @ sign))

    def value(self, candidate: Candidate, figure: str = "value") -> float:
        values = candidate.each(figure)
        return float(self.weights(values) @ values) if candidate.feasible else math.inf

    def bound(self, candidate: Candidate, weights: Array, menu: Menu) -> float:
        """From the scenarios' own prices. It leaves out those of negative weight, and those that gave none."""
        parts = [
            o.part * weight for o, weight in zip(candidate.outcomes, weights, strict=True) if o.part and weight > 0
        ]
        return lower_bound(parts, menu) if parts else 0.0

    def run(
        self,
        design: Array,
        objective: str,
        starts: Sequence[Start | None],
        only: Sequence[int] | None = None,
    ) -> dict[int, Outcome]:
        numbers = [number for number in self.gravest_first if only is None or number in only]
        jobs = [
            Job(self.scenarios[n], self.menu, design, self.limits[n], self.tolerance, slot, starts[n])
            for n, slot in zip(numbers, slots(len(numbers), self.executor.workers, self.deadline), strict=True)
        ]
        if objective == "deaths":
            results = self.executor.each(lower_deaths, [(job,) for job in jobs])
        else:
            results = self.executor.each(operate, [(job, objective) for job in jobs])
        outcomes = {}
        for position, outcome in results:
            outcomes[numbers[position]] = outcome
            self.timed_out |= outcome.timed_out
            phase = f"{objective} in scenario {jobs[position].scenario.name} ({len(outcomes)} of {len(jobs)})"
            if outcome.plan is None:
                self.report(f"{phase}: {'out of time' if outcome.timed_out else 'this design does not fit'}")
            elif outcome.part is None:
                self.report(phase, outcome.deaths)
            else:
                self.report(phase, outcome.value, lower_bound([outcome.part], self.menu.only(design)))
        return outcomes

    def operate(self, design: Array, objective: str, starts: Sequence[Start] | None = None) -> Candidate:
        outcomes = self.run(design, objective, starts or [None] * len(self.scenarios))
        return Candidate(design, [outcomes[number] for number in range(len(outcomes))])

    def lower_deaths(self, candidate: Candidate) -> Candidate:
        """Each scenario keeps its `linear` plan unless the descent finds one with fewer deaths."""
        found = self.run(candidate.design, "deaths", [o.start for o in candidate.outcomes])
        return Candidate(candidate.design, [_fewer_deaths(old, found[n]) for n, old in enumerate(candidate.outcomes)])

    def plans(self, candidate: Candidate) -> list[Plan | None]:
        """Each scenario's plan, with the design."""
        design = design_tables(self.network, self.menu, candidate.design)
        return [o.plan and Plan({**o.plan.tables, **design}) for o in candidate.outcomes]

    def plan(self, candidate: Candidate) -> Plan:
        plans = [outcome.plan for outcome in candidate.outcomes if outcome.plan is not None]
        flows = {name: pd.concat([plan[name] for plan in plans], ignore_index=True) for name in plans[0].tables}
        return Plan(flows | design_tables(self.network, self.menu, candidate.design))


def _fewer_deaths(linear: Outcome, descended: Outcome) -> Outcome:
    """Whichever flows are kept, the shadow prices are the descent's, because only those are in deaths."""
    if descended.deaths < linear.deaths or linear.plan is None:
        return descended
    prices = (descended.plan or Plan({}))["shadow_prices"]
    return replace(linear, plan=Plan({**linear.plan.tables, "shadow_prices": prices}))
