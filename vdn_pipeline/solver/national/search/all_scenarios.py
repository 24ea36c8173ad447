"""Runs every scenario under one design, in parallel, and puts their plans together."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from vdn_pipeline.base.objectives import OBJECTIVES, Objective
from vdn_pipeline.model.arrays import Array, network_arrays, scenario_arrays
from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.robust import robust_weights
from vdn_pipeline.solver.executor import Executor, available_cores
from vdn_pipeline.solver.national.formulate import exposure
from vdn_pipeline.solver.national.formulate.assembly import place
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import Menu, design_menu, design_of
from vdn_pipeline.solver.national.formulate.lots import by_lot
from vdn_pipeline.solver.national.formulate.objectives import WEIGHTS, deaths
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.formulate.stack import tied
from vdn_pipeline.solver.national.recover.matching import Appointments
from vdn_pipeline.solver.national.recover.recovery import Flows
from vdn_pipeline.solver.national.recover.tables import design_plan
from vdn_pipeline.solver.national.relax.bound import lower_bound
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.solver.national.search.borrowing import borrowed, borrowed_flows, packed, packed_flows
from vdn_pipeline.solver.national.search.candidates import Candidate, Proof
from vdn_pipeline.solver.national.search.one_scenario import Job, ScenarioResult, best_under
from vdn_pipeline.solver.national.search.tangents import descend
from vdn_pipeline.solver.national.search.unchanged import Mended
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.threads import in_threads
from vdn_pipeline.solver.timing import finishing_seconds, slots
from vdn_pipeline.solver.tuning import TUNING
from vdn_pipeline.solver.warm_start import WarmStart


class AllScenarios:
    """Without firm weeks the scenarios separate once the design is fixed."""

    def __init__(self, problem: Problem, executor: Executor) -> None:
        instance, self.problem, self.executor, self.report = problem.instance, problem, executor, problem.report
        self.network = network_arrays(instance)
        self.menu = design_menu(instance, self.network)
        self.each = [
            scenario_arrays(instance, self.network, name, problem.commitments.flows, problem.may_miss[name])
            for name in instance.scenarios
        ]
        self.limits = np.array([problem.limits.get(name, math.inf) for name in instance.scenarios])
        self.probability = instance.columns("scenarios")["probability"]
        self.at_stake = self.probability * [deaths(s, self.network.population[..., None]) for s in self.each]
        self.gravest_first = np.argsort(-self.at_stake, kind="stable").tolist()  # should time run out
        self.objective, self.first = problem.options.minimises, OBJECTIVES[problem.options.minimises.first]
        self.gap, self.deadline = problem.options.gap, problem.deadline
        self.tolerance = self.gap * (TUNING.thorough_share if problem.thorough else TUNING.scenario_share)
        self.finishing, self.timed_out = finishing_seconds(instance), False
        self.sparing = 0.0

    def with_sparing(self, sparing: float) -> Self:
        """The same scenarios, whose goals count a dose thrown away for this share of a dose's worth."""
        other = copy(self)
        other.sparing = sparing
        return other

    @cached_property
    def programs(self) -> list[Program]:
        return tied(in_threads(self.threads, build_program, self.each))

    @cached_property
    def at_rest(self) -> Array:
        """The most that each scenario's value can be, which is with nobody new vaccinated."""
        if self.first.is_money:
            return np.zeros(len(self.each))
        rest = [(s, exposure.exposed_at_rest(s, s.second_effect) + exposure.range_of_missing(s)[1]) for s in self.each]
        return np.array([(WEIGHTS[self.first.name](s) * exposed).sum() for s, exposed in rest])

    @cached_property
    def expected(self) -> Array:
        """The weights of (33), which depend on the scenarios that end above the mean. A search renews them."""
        return self.weights(self.at_rest)

    @property
    def threads(self) -> int:
        return min(self.executor.workers, available_cores())

    def borrowed(self, objective: Objective) -> list[Start] | None:
        """Where the solve that this one starts from ended under the objective. A tiny instance has no need of it."""
        warm = None if self.problem.thorough else self.problem.start
        return borrowed(warm, objective.name, self.problem.instance.scenarios, len(self.network.kind))

    def to_lend(self, first: Candidate, last: Candidate) -> WarmStart:
        names, ends = self.problem.instance.scenarios, {self.first.name: first, self.objective.name: last}
        flows = [packed_flows(names, name, [o.mended for o in end.outcomes]) for name, end in ends.items()]
        return WarmStart.joined([packed(names, {name: end.starts for name, end in ends.items()}), *flows])

    def lent(self, objective: Objective, number: int) -> Mended | None:
        warm = None if objective.needs_epidemic else self.problem.start
        return borrowed_flows(warm, objective.name, self.each[number].name) if warm else None

    def _with_room(self, number: int, outcome: ScenarioResult) -> ScenarioResult:
        """So that the design, once it is cut to what the scenarios use, still holds a descent's lent flows."""
        later = self.lent(self.objective, number) if outcome.is_lent else None
        if later is None or outcome.needed is None or later.needed.shape != outcome.needed.shape:
            return outcome
        return replace(outcome, needed=np.maximum(outcome.needed, later.needed))

    def weights(self, values: Array) -> Array:
        return robust_weights(self.probability, self.problem.instance.variability_weight, values)

    def value(self, candidate: Candidate, figure: str = "value") -> float:
        values = candidate.each(figure)
        return float(self.weights(values) @ values) if candidate.feasible else math.inf

    def for_rules(self, candidate: Candidate) -> float:
        """The part of its value that the bound cannot reach, since it leaves out priority and the least doses."""
        later = (
            self.weights(candidate.each("value")).clip(0) @ candidate.each("for_rules") if candidate.feasible else 0.0
        )
        return float(later) + (candidate.firm[0].for_rules if candidate.firm else 0.0)

    def proof(self, candidate: Candidate, weights: Array) -> Proof | None:
        """From the scenarios' own prices, without those that gave none."""
        each = zip(candidate.outcomes, weights, strict=True)
        return Proof(weights, [outcome.part * weight for outcome, weight in each if outcome.part and weight > 0])

    def bound(self, proof: Proof | None, menu: Menu) -> float:
        """Above ω = 0.5 a weight can be negative. That scenario then counts as if nobody were vaccinated."""
        if proof is None or self.sparing or (self.first.is_money and proof.weights.min() < 0):
            return 0.0
        positive = lower_bound(proof.parts, menu) if proof.parts else 0.0
        return positive + float(np.minimum(proof.weights, 0.0) @ self.at_rest)

    def run(
        self,
        design: Array,
        objective: Objective,
        starts: Sequence[Start | None],
        firm: Sequence[Flows] | None = None,
        only: Sequence[int] | None = None,
        priced_by_tangent: bool = False,
    ) -> dict[int, ScenarioResult]:
        return self.carry_out(self.jobs(design, objective, starts, firm, only, priced_by_tangent), objective)

    def jobs(
        self,
        design: Array,
        objective: Objective,
        starts: Sequence[Start | None],
        firm: Sequence[Flows] | None = None,
        only: Sequence[int] | None = None,
        priced_by_tangent: bool = False,
    ) -> dict[int, Job]:
        """By scenario, in the order in which they are to be done."""
        numbers = [number for number in self.gravest_first if only is None or number in only]
        if math.isinf(self.deadline):  # the mildest is the likeliest to be short of money, which takes longest
            numbers = numbers[-1:] + numbers[:-1]
        then = None if self.objective.proven else self.objective.name
        tolerance = np.full(len(self.each), self.tolerance)
        if not (objective.proven or objective.needs_epidemic):
            tolerance[self.at_stake > self.at_stake.mean()] /= 2  # a descent gains most where most is at stake
        if firm and len(firm[0].x) > TUNING.small_up_to:
            tolerance *= 2  # the shared step has left as much
        return {
            n: Job(
                *(self.each[n], self.menu, design, self.limits[n], tolerance[n], slot, starts[n]),
                then=then,
                priced_by_tangent=priced_by_tangent,
                restarts=TUNING.restarts if self.problem.thorough else 0,
                firm=firm[n] if firm else None,
                sparing=self.sparing,
                lent=self.lent(objective, n) if objective.proven and _is_borrowed(starts[n]) else None,
                lends=self.problem.lends,
            )
            for n, slot in zip(numbers, slots(len(numbers), self.executor.workers, self.deadline), strict=True)
        }

    def carry_out(self, jobs: Mapping[int, Job], objective: Objective) -> dict[int, ScenarioResult]:
        calls, outcomes = [(job, objective) for job in jobs.values()], {}
        for position, outcome in self.executor.each(best_under if objective.proven else descend, calls):
            job = jobs[number := list(jobs)[position]]
            outcomes[number] = self._with_room(number, outcome)
            self.timed_out |= outcome.timed_out
            phase = f"{objective.name} in scenario {job.scenario.name} ({len(outcomes)} of {len(jobs)})"
            if outcome.plan is None and job.only_proves:
                self.report(f"{phase}: a bound")
            elif outcome.plan is None:
                self.report(f"{phase}: {'out of time' if outcome.timed_out else 'this design does not fit'}")
            elif outcome.part is None:
                self.report(phase, outcome.curved)
            else:
                self.report(phase, outcome.value, lower_bound([outcome.part], self.menu.only(job.design)))
        return dict(sorted(outcomes.items()))

    def best_under(self, design: Array, starts: Sequence[Start] | None = None) -> Candidate:
        return Candidate(design, list(self.run(design, self.first, starts or [None] * len(self.each)).values()))

    def following(self, design: Array, flows: Sequence[Array]) -> Candidate:
        """From flows that are known to fit."""
        return self.best_under(design, self._unpriced(flows))

    def _unpriced(self, flows: Sequence[Array]) -> list[Start]:
        return [Start(x, 0 * program.rhs, 0.0) for program, x in zip(self.programs, flows, strict=True)]

    def descend(self, candidate: Candidate) -> Candidate:
        return candidate.or_fewer_deaths(self.carry_out(self.descents(candidate), self.objective))

    def descents(self, linear: Candidate) -> dict[int, Job]:
        """A descent proves nothing, so its flows are lent only where the linear ones were, and were proven again."""
        own, borrowed = [o.start for o in linear.outcomes], None if linear.firm else self.borrowed(self.objective)
        jobs = self.jobs(linear.design, self.objective, borrowed or own, linear.firm)
        unchanged = [number for number, outcome in enumerate(linear.outcomes) if borrowed and outcome.is_lent]
        return jobs | {number: replace(jobs[number], lent=self.lent(self.objective, number)) for number in unchanged}

    def after(
        self, near: Candidate, design: Plan, weeks: FirstWeeks, flows: Sequence[Mapping[str, Array]]
    ) -> Plan | None:
        """The best later weeks once the firm ones are these, starting from another candidate's."""
        firm = []
        for program, families in zip(map(by_lot, self.programs), flows, strict=True):
            made = Appointments.of(program, weeks.appointments)
            x = made.as_columns(len(program.upper))
            for name, amounts in families.items():
                place(x, program.columns[name][..., : self.network.firm_weeks], amounts)
            firm.append(Flows(x, made).apart(program))
        chosen, starts = design_of(design, self.network, self.menu), [outcome.start for outcome in near.outcomes]
        found = Candidate(chosen, list(self.run(chosen, self.objective, starts, firm, priced_by_tangent=True).values()))
        return self.plan(found) if found.feasible else None

    def plans(self, candidate: Candidate) -> list[Plan | None]:
        """Each scenario's plan, with the design."""
        missed, design = self.problem.commitments.flows.columns("missed_doses"), self._design(candidate)
        own = [{"missed_doses": missed.having("scenario", scenario.name)} for scenario in self.each]
        return [
            o.plan and Plan.joined(design, [o.plan]).with_tables(more)
            for o, more in zip(candidate.outcomes, own, strict=True)
        ]

    def plan(self, candidate: Candidate) -> Plan:
        plans = [outcome.plan for outcome in candidate.outcomes if outcome.plan is not None]
        return Plan.joined(self._design(candidate), plans).with_tables(
            {"missed_doses": self.problem.commitments.missed}
        )

    def _design(self, candidate: Candidate) -> Plan:
        return design_plan(self.network, self.menu, candidate.design)


def _is_borrowed(start: Start | None) -> bool:
    return start is not None and start.is_borrowed
