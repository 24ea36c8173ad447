"""The national method's robust plan, step by step: a design, fewer write-offs, a descent on deaths, and its bound."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.words import euros
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.executor import Executor
from vdn_pipeline.solver.national.formulate.design import design_of
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.candidates import Candidate
from vdn_pipeline.solver.national.search.curved_bound import UNDER, curved_bound
from vdn_pipeline.solver.national.search.designs import DesignSearch
from vdn_pipeline.solver.national.search.epidemic import against_epidemic, epidemic_scenarios
from vdn_pipeline.solver.national.search.firm_weeks import FirmScenarios
from vdn_pipeline.solver.national.search.plain import PlainPlans
from vdn_pipeline.solver.national.search.sparing import spared
from vdn_pipeline.solver.national.search.stakes import by_stakes
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.results import NO_TIME, Reference, Solution
from vdn_pipeline.solver.tuning import TUNING


def national_robust(problem: Problem, cheapest: Mapping[str, Reference], executor: Executor) -> Solution:
    """`cheapest` has each scenario's reference plan or, under a budget, the plan that gives no first dose."""
    scenarios = all_scenarios(problem, executor)
    plain, is_epidemic = PlainPlans(scenarios, cheapest), scenarios.objective.needs_epidemic
    search = DesignSearch(scenarios, plain, max(scenarios.gap, TUNING.rough_gap) if is_epidemic else scenarios.gap)
    best, descended = by_stakes(search) or (search.run(scenarios.borrowed(scenarios.first)), None)
    if best is None:
        solution = plain.instead_of(search.tried, search.bound, search.impossible)
    elif descended:
        solution = _descended(scenarios, best, descended, search.bound)
    elif is_epidemic:
        solution = against_epidemic(
            *spared(scenarios, best, scenarios.value(best), may_equip=True),
            lambda aimed: DesignSearch(aimed.with_sparing(0.0), plain, aimed.gap).run(),
        )
    else:
        solution = _finished(*spared(scenarios, search.settle(best), search.bound, may_equip=True), search.bound)
    solution = replace(solution, for_rules=scenarios.for_rules(best) if best else 0.0)
    return replace(solution, short_after=0 if best and search.is_done else len(search.tried))


def national_for_design(problem: Problem, design: Plan, executor: Executor) -> Solution:
    scenarios = all_scenarios(problem, executor)
    chosen = design_of(design, scenarios.network, scenarios.menu)
    found = scenarios.best_under(chosen, scenarios.borrowed(scenarios.first))
    for scenario, outcome, limit in zip(scenarios.each, found.outcomes, scenarios.limits, strict=True):
        if outcome.plan is None and outcome.timed_out:
            raise NoPlanError(NO_TIME)
        if math.isinf(outcome.cost):
            raise NoPlanError(f"In scenario {scenario.name} this design cannot carry the stock and the doses owed.")
        if outcome.cost > limit * (1 + 1e-8):
            costs = f"costs {euros(outcome.cost, in_full=True)}, above the limit of {euros(limit, in_full=True)}"
            raise NoPlanError(f"In scenario {scenario.name} the cheapest plan found under this design {costs}.")
    if scenarios.objective.needs_epidemic:
        return against_epidemic(*spared(scenarios, found, scenarios.value(found), may_equip=False))
    proof = scenarios.proof(found, scenarios.weights(found.each("value")))
    bound = scenarios.bound(proof, scenarios.menu.only(chosen)) if proof and proof.weights.min() >= 0 else None
    return _finished(*spared(scenarios, found, bound or 0.0, may_equip=False), bound)


def all_scenarios(problem: Problem, executor: Executor) -> AllScenarios:
    if problem.options.minimises.needs_epidemic:
        return epidemic_scenarios(problem, executor)
    return (FirmScenarios if problem.instance.firm_weeks else AllScenarios)(problem, executor)


def _finished(scenarios: AllScenarios, best: Candidate, bound: float | None) -> Solution:
    if scenarios.objective.proven:
        solution = Solution(scenarios.plan(best), bound, scenarios.timed_out, follow=partial(scenarios.after, best))
        return replace(solution, ended=partial(scenarios.to_lend, best, best))
    scenarios.report("linear plan", scenarios.value(best), bound)
    return _descended(scenarios, best, scenarios.descend(best), bound)


def _descended(scenarios: AllScenarios, best: Candidate, found: Candidate, bound: float | None) -> Solution:
    solution = Solution(scenarios.plan(found), bound, scenarios.timed_out, linear_value=scenarios.value(best))
    solution = replace(solution, follow=partial(scenarios.after, found), ended=partial(scenarios.to_lend, best, found))
    return replace(solution, curved_bound=curved_bound(scenarios, found.design, found.each("curved"), found.starts))


def with_curved_bound(problem: Problem, solution: Solution, executor: Executor) -> Solution:
    """For a plan that was found in some other way."""
    if solution.timed_out or solution.curved_bound is not None or problem.options.objective not in UNDER:
        return solution
    scenarios = AllScenarios(problem, executor)
    values = replay(problem.instance, solution.plan).figures(problem.options.objective).to_numpy()
    design = design_of(solution.plan, scenarios.network, scenarios.menu)
    return replace(solution, curved_bound=curved_bound(scenarios, design, values, [None] * len(values)))
