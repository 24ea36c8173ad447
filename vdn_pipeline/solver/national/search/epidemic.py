"""The search under the objective `epidemic`: simple rules first, a descent from the best, and a design to suit it."""

import hashlib
import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vdn_pipeline.base.objectives import RULES, Objective
from vdn_pipeline.epidemic.arrays import epidemic_arrays, protection_arrays
from vdn_pipeline.epidemic.dynamics import Unprotected, backward, forward
from vdn_pipeline.epidemic.priorities import Priority, rule_weights
from vdn_pipeline.model.arrays import Array, Scenario, positions
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.executor import Executor
from vdn_pipeline.solver.national.formulate.epidemic import EpidemicScenario
from vdn_pipeline.solver.national.formulate.objectives import EpidemicDeaths, linear_objective
from vdn_pipeline.solver.national.recover.recovery import Flows
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.candidates import Candidate
from vdn_pipeline.solver.national.search.firm_weeks import FirmScenarios
from vdn_pipeline.solver.national.search.joint import weighted_goals
from vdn_pipeline.solver.national.search.one_scenario import ScenarioResult
from vdn_pipeline.solver.national.search.steps import take_steps
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.results import Solution
from vdn_pipeline.solver.tuning import TUNING


class EpidemicScenarios(AllScenarios):
    """Their linear objective is a priority: at first the rule "oldest first"."""

    def __init__(self, problem: Problem, executor: Executor) -> None:
        super().__init__(problem, executor)
        instance, eligible = problem.instance, self.network.eligible.sum(axis=1) > 0
        self.epidemics = [epidemic_arrays(instance, name) for name in instance.scenarios]
        self.protections = [protection_arrays(instance, n, problem.commitments.missed) for n in instance.scenarios]
        each = [rule_weights(epidemic, eligible, bool(instance.boosters)) for epidemic in self.epidemics]
        self.rules = {rule: [own[rule] for own in each] for rule in each[0]}
        self._plain = self.each
        self._aim(self.rules[next(iter(RULES))])

    def _aim(self, priorities: Sequence[Priority], in_order: bool = True) -> None:
        network: dict[str, Any] = {
            "network": self.network if in_order else replace(self.network, rank=0 * self.network.rank)
        }
        each = [
            EpidemicScenario(**vars(scenario) | network, epidemic=epidemic, protection=protection, priority=priority)
            for scenario, epidemic, protection, priority in zip(
                self._plain, self.epidemics, self.protections, priorities, strict=True
            )
        ]
        self.each, self.at_rest = list(each), np.array([scenario.at_rest for scenario in each])
        self.expected = self.weights(self.at_rest)
        if "programs" in vars(self):
            self.programs = [replace(p, scenario=scenario) for p, scenario in zip(self.programs, each, strict=True)]

    def aimed(self, priorities: Sequence[Priority], in_order: bool = True) -> "EpidemicScenarios":
        """Unless `in_order`, without the instance's own order of priority."""
        other = copy(self)
        other._aim(priorities, in_order)
        return other

    def run(
        self,
        design: Array,
        objective: Objective,
        starts: Sequence[Start | None],
        firm: Sequence[Flows] | None = None,
        only: Sequence[int] | None = None,
        priced_by_tangent: bool = False,
    ) -> dict[int, ScenarioResult]:
        """Scenarios that differ only in their epidemics follow a rule in the same way, so they share a solve."""
        if not objective.proven or only is not None:
            return super().run(design, objective, starts, firm, only, priced_by_tangent)
        kinds = [_program_of(scenario, limit) for scenario, limit in zip(self.each, self.limits, strict=True)]
        kinds = (
            [kind + hashlib.sha256(firm[n].x.round(6).tobytes()).hexdigest() for n, kind in enumerate(kinds)]
            if firm
            else kinds
        )
        twins = [kinds.index(kind) for kind in kinds]
        found = super().run(design, objective, starts, firm, sorted(set(twins)))
        return {n: found[n] if n == twin else self._as_in(n, found[twin]) for n, twin in enumerate(twins)}

    def _as_in(self, number: int, outcome: ScenarioResult) -> ScenarioResult:
        if outcome.plan is None:
            return outcome
        name, tables = self.each[number].name, outcome.plan.tables
        plan = Plan(
            {key: table.assign(scenario=name) if "scenario" in table else table for key, table in tables.items()}
        )
        first, network = plan["vaccinations"].query("dose != 2"), self.network
        point, risk_class, week = positions(first, network.axes, "point", "risk_class", "week")
        doses = np.zeros((len(network.population), *network.may_take.shape))
        np.add.at(doses, (point, risk_class, network.courses_of(first), week), first["people"].to_numpy())
        course = forward(self.epidemics[number], self.protections[number].unprotected(doses))
        return replace(outcome, plan=plan, curved=float(course.deaths.sum()))

    def deaths(self, candidate: Candidate) -> float:
        return self.value(candidate, "curved")

    def tangents(self, candidate: Candidate) -> list[Unprotected]:
        """The gradient of each scenario's deaths at its flows. A dose that would only shift a wave counts as 0."""
        found = []
        for program, outcome, epidemic in zip(self.programs, candidate.outcomes, self.epidemics, strict=True):
            assert outcome.start is not None
            course = forward(epidemic, Unprotected(*EpidemicDeaths(program).state(outcome.start.x)))
            found.append(Unprotected(*np.maximum(backward(course, deaths=1.0).unprotected, 0.0)))
        return found

    def lowered(self, design: Array, starts: Sequence[Start | None], priced: bool) -> Candidate:
        """A descent from these flows. Their prices are those of the priority unless they are `priced` in deaths."""
        return Candidate(design, list(self.run(design, self.objective, starts, priced_by_tangent=priced).values()))

    def better(self, old: Candidate, new: Candidate) -> Candidate:
        """Under one design and one set of firm weeks, each scenario keeps its better flows."""
        if new.firm is not old.firm or not np.array_equal(new.design, old.design):
            return min(new, old, key=self.deaths)
        return replace(new, outcomes=[min(pair, key=_deaths) for pair in zip(new.outcomes, old.outcomes, strict=True)])


class FirmEpidemicScenarios(EpidemicScenarios, FirmScenarios):
    def lowered(self, design: Array, starts: Sequence[Start | None], priced: bool) -> Candidate:
        """All scenarios descend together, since they share the firm weeks, and then each finishes."""
        known = [start for start in starts if start is not None]
        flows = [start.flows_in(program) for start, program in zip(known, self.programs, strict=True)]
        measures = [EpidemicDeaths(program) for program in self.programs]
        states = [measure.state(x) for measure, x in zip(measures, flows, strict=True)]
        tangents = [measure.tangent(state) for measure, state in zip(measures, states, strict=True)]
        weights = self.weights(np.array([t(x) for t, x in zip(tangents, flows, strict=True)])).clip(0)
        goals, scales = weighted_goals(self, tangents, weights, TUNING.margin * self.tolerance), weights
        if not priced:
            before = weighted_goals(self, [linear_objective(p, "linear") for p in self.programs], weights**0, 0.0)
            scales = np.array([goal.dose_size / old.dose_size for goal, old in zip(goals, before, strict=True)])
        descent = self._descent(goals, design, [start.weighted(q) for start, q in zip(known, scales, strict=True)])
        take_steps(descent, measures, weights.tolist(), states, self.tolerance)
        self.timed_out |= descent.timed_out
        return self._finish(design, self.objective, descent, weights)


def _program_of(s: Scenario, limit: float) -> str:
    """The same for scenarios whose linear programs are."""
    assert isinstance(s, EpidemicScenario)
    unused = ("name", "network", "spreading", "dying", "epidemic", "protection", "priority", "owed")
    arrays = [value for name, value in vars(s).items() if name not in unused]
    arrays += [s.owed["people"], *s.priority, limit]
    if isinstance(s.priority, Unprotected):
        arrays += [s.protection.before, s.protection.by_first_dose]
        arrays += [s.protection.boosting.scale] if s.protection.boosting else []
    return hashlib.sha256(
        b"".join(np.asarray(array, float).tobytes() for array in arrays) + s.owed.index.to_numpy().tobytes()
    ).hexdigest()


def epidemic_scenarios(problem: Problem, executor: Executor) -> EpidemicScenarios:
    return (FirmEpidemicScenarios if problem.instance.firm_weeks else EpidemicScenarios)(problem, executor)


def against_epidemic(
    scenarios: AllScenarios, first: Candidate, design_for: Callable[[AllScenarios], Candidate | None] | None = None
) -> Solution:
    """`first` follows the first rule. `design_for` searches for a design under a priority; without it none changes."""
    assert isinstance(scenarios, EpidemicScenarios)
    ruled = _by_rule(scenarios, first)
    allowed = [first] if scenarios.network.rank.any() else list(ruled.values())
    best = min(allowed, key=scenarios.deaths)
    for candidate in allowed:
        best = scenarios.better(candidate, best)
    scenarios.report("best simple rule", scenarios.deaths(best))
    best = _descended(scenarios, ruled, best)
    if design_for and _design_matters(scenarios, best):
        best = _redesigned(scenarios, best, design_for)
    if design_for:
        best = _respent(scenarios, best)
    rules = {rule: candidate.each("curved").tolist() for rule, candidate in ruled.items()}
    solution = Solution(scenarios.plan(best), None, scenarios.timed_out, rules=rules)
    return replace(solution, follow=partial(scenarios.after, best), ended=partial(scenarios.to_lend, first, best))


def _by_rule(scenarios: EpidemicScenarios, first: Candidate) -> dict[str, Candidate]:
    """Each rule's plan under the first design, and under no other order of priority."""
    ruled = {next(iter(RULES)): first}
    is_reordered = scenarios.for_rules(first) > scenarios.tolerance * scenarios.value(first)
    for rule in list(scenarios.rules)[not is_reordered :]:
        if not scenarios.timed_out:
            scenarios.report(f"the rule {RULES[rule]}")
            aimed = scenarios.aimed(scenarios.rules[rule], in_order=False)
            aimed.expected = scenarios.expected
            if (found := aimed.best_under(first.design)).feasible:
                ruled[rule] = found
            scenarios.timed_out |= aimed.timed_out
    return ruled


def _descended(scenarios: EpidemicScenarios, ruled: dict[str, Candidate], best: Candidate) -> Candidate:
    """Each scenario starts from its own best rule or, while that is the first for all, from a borrowed descent."""
    nothing = Candidate(best.design, [ScenarioResult(None, math.inf, True)] * len(best.outcomes))
    if scenarios.timed_out:
        return _priced_as(best, nothing)
    chosen = [min(ruled, key=lambda rule: _deaths(ruled[rule].outcomes[n])) for n in range(len(scenarios.each))]
    aimed = scenarios.aimed([scenarios.rules[rule][n] for n, rule in enumerate(chosen)])
    starts = scenarios.borrowed(scenarios.objective) if set(chosen) == {next(iter(RULES))} else None
    own = [ruled[rule].outcomes[n].start for n, rule in enumerate(chosen)]
    found = aimed.lowered(best.design, starts or own, priced=False)
    scenarios.timed_out |= aimed.timed_out
    best = scenarios.better(best, found)
    scenarios.report("lowering deaths", scenarios.deaths(best))
    return _priced_as(best, found)


def _priced_as(best: Candidate, descended: Candidate) -> Candidate:
    """Where a rule's flows are kept the prices are still the descent's, because only those are in deaths."""
    outcomes = []
    for own, other in zip(best.outcomes, descended.outcomes, strict=True):
        assert own.plan is not None and own.start is not None
        plan = own.plan.with_tables({"shadow_prices": (other.plan or Plan({}))["shadow_prices"]})
        outcomes.append(replace(own, plan=plan, start=other.start or own.start.weighted(0.0)))
    return replace(best, outcomes=outcomes)


def _design_matters(scenarios: EpidemicScenarios, best: Candidate) -> bool:
    """Whether the design lacks any capacity, or costs money that could avoid a share of the deaths worth having."""
    menu = scenarios.menu
    if scenarios.timed_out or not scenarios.deaths(best):
        return False
    if (menu.capacity_of(best.design) < menu.most).any():
        return True
    spare = menu.cost_of(best.design) - menu.cost_of(menu.holding(0 * menu.most))
    return bool(
        spare * (scenarios.weights(best.each("curved")) @ _euros(best)) > scenarios.gap * scenarios.deaths(best)
    )


def _redesigned(
    scenarios: EpidemicScenarios, best: Candidate, design_for: Callable[[AllScenarios], Candidate | None]
) -> Candidate:
    """The design that is best for the tangents, if the descent then ends lower under it."""
    scenarios.report("a design for the epidemic's priorities")
    aimed = scenarios.aimed(scenarios.tangents(best))
    other = design_for(aimed)
    if other is not None and not aimed.timed_out and not np.array_equal(other.design, best.design):
        starts = [outcome.start for outcome in best.outcomes]
        best = scenarios.better(best, aimed.lowered(other.design, starts, priced=True))
        scenarios.report("lowering deaths", scenarios.deaths(best))
    scenarios.timed_out |= aimed.timed_out
    return best


def _respent(scenarios: EpidemicScenarios, best: Candidate) -> Candidate:
    """Drops what no scenario uses, and lets the scenarios that are short of money spend what that saves."""
    menu, outcomes = scenarios.menu, list(best.outcomes)
    design = menu.holding(best.each("needed").max(axis=0))
    gains = (menu.cost_of(best.design) - menu.cost_of(design)) * _euros(best)
    short = np.flatnonzero(gains > scenarios.tolerance / 2 * best.each("curved")).tolist()
    if not short or scenarios.timed_out:
        return best
    starts = [outcome.start for outcome in outcomes]
    for number, found in scenarios.run(design, scenarios.objective, starts, best.firm, short, True).items():
        outcomes[number] = min(outcomes[number], found, key=_deaths)
    return replace(best, design=design, outcomes=outcomes)


def _euros(candidate: Candidate) -> Array:
    """The deaths that one more euro would avoid in each scenario."""
    return np.array([outcome.start.euro if outcome.start else 0.0 for outcome in candidate.outcomes])


def _deaths(outcome: ScenarioResult) -> float:
    return math.inf if outcome.plan is None else outcome.curved
