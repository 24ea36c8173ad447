"""The search for the robust design: try designs, best guess first, until one is within the gap of the bound."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.words import euros
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.executor import Executor
from vdn_pipeline.solver.national.formulate.design import design_of
from vdn_pipeline.solver.national.relax.bound import lower_bound
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios, Candidate, Proof
from vdn_pipeline.solver.national.search.branching import can_branch
from vdn_pipeline.solver.national.search.curved_bound import UNDER, curved_bound
from vdn_pipeline.solver.national.search.epidemic import ROUGH, against_epidemic, epidemic_scenarios
from vdn_pipeline.solver.national.search.firm_weeks import FirmScenarios
from vdn_pipeline.solver.national.search.joint import Joint
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.results import NO_TIME, Reference, Solution, limits_error

Trial = tuple[Array, Sequence[Start] | None]
# Passes, and roundings tried after them: a quick dive, a careful one, and more for as long as they break a limit.
QUICK = 2
DIVES = ((QUICK, 1), (20, 1), (20, 1), (20, 1), (20, 3))


def national_robust(problem: Problem, cheapest: Mapping[str, Reference], executor: Executor) -> Solution:
    """`cheapest` has each scenario's reference plan or, under a budget, the plan that gives no first dose."""
    scenarios = _all_scenarios(problem, executor)
    search = _Search(scenarios, [cheapest[name] for name in problem.instance.scenarios])
    if scenarios.objective.needs_epidemic:
        search.gap = max(search.gap, ROUGH)
    best = search.run()
    if best is None:
        return search.last_resort(problem.instance)
    if scenarios.objective.needs_epidemic:
        return against_epidemic(scenarios, best, lambda aimed: _Search(aimed, search.references).run())
    return _finished(scenarios, search.settle(best), search.bound)


def national_for_design(problem: Problem, design: Plan, executor: Executor) -> Solution:
    scenarios = _all_scenarios(problem, executor)
    chosen = design_of(design, scenarios.network, scenarios.menu)
    found = scenarios.best_under(chosen)
    for scenario, outcome, limit in zip(scenarios.each, found.outcomes, scenarios.limits, strict=True):
        if outcome.plan is None and outcome.timed_out:
            raise NoPlanError(NO_TIME)
        if math.isinf(outcome.cost):
            raise NoPlanError(f"In scenario {scenario.name} this design cannot carry the stock and the doses owed.")
        if outcome.cost > limit * (1 + 1e-8):
            costs = f"costs {euros(outcome.cost, in_full=True)}, above the limit of {euros(limit, in_full=True)}"
            raise NoPlanError(f"In scenario {scenario.name} the cheapest plan found under this design {costs}.")
    if scenarios.objective.needs_epidemic:
        return against_epidemic(scenarios, found)
    proof = scenarios.proof(found, scenarios.weights(found.each("value")))
    bound = scenarios.bound(proof, scenarios.menu.only(chosen)) if proof and proof.weights.min() >= 0 else None
    return _finished(scenarios, found, bound)


def _all_scenarios(problem: Problem, executor: Executor) -> AllScenarios:
    if problem.options.minimises.needs_epidemic:
        return epidemic_scenarios(problem, executor)
    return (FirmScenarios if problem.instance.firm_weeks else AllScenarios)(problem, executor)


def _finished(scenarios: AllScenarios, best: Candidate, bound: float | None) -> Solution:
    if scenarios.objective.proven:
        return Solution(scenarios.plan(best), bound, scenarios.timed_out)
    scenarios.report("linear plan", scenarios.value(best), bound)
    found = scenarios.descend(best)
    solution = Solution(scenarios.plan(found), bound, scenarios.timed_out, linear_value=scenarios.value(best))
    starts: Sequence[Start | None] = found.shared or [outcome.start for outcome in found.outcomes]
    return replace(solution, curved_bound=curved_bound(scenarios, found.design, found.each("curved"), starts))


def with_curved_bound(problem: Problem, solution: Solution, executor: Executor) -> Solution:
    """For a plan that was found in some other way."""
    if solution.timed_out or solution.curved_bound is not None or problem.options.objective not in UNDER:
        return solution
    scenarios = AllScenarios(problem, executor)
    values = replay(problem.instance, solution.plan).figures(problem.options.objective).to_numpy()
    design = design_of(solution.plan, scenarios.network, scenarios.menu)
    return replace(solution, curved_bound=curved_bound(scenarios, design, values, [None] * len(values)))


class _Search:
    def __init__(self, scenarios: AllScenarios, references: list[Reference]) -> None:
        self.scenarios, self.menu, self.references, self.gap = scenarios, scenarios.menu, references, scenarios.gap
        self.designs = [design_of(reference.plan, scenarios.network, self.menu) for reference in references]
        self.least_costs = np.array([reference.cost for reference in references])
        self.at_rest = scenarios.at_rest
        self.weights = scenarios.weights(self.at_rest)
        self.tried: list[Candidate] = []
        self.bound, self.impossible = 0.0, False

    @property
    def best(self) -> Candidate | None:
        return min(
            (candidate for candidate in self.tried if candidate.feasible), key=self.scenarios.value, default=None
        )

    def run(self) -> Candidate | None:
        scenarios = self.scenarios
        for design, starts in self._trials():
            if any(np.array_equal(design, candidate.design) for candidate in self.tried):
                continue
            self.tried.append(scenarios.best_under(design, starts))
            if best := self.best:
                self.weights = scenarios.weights(best.each("value"))
            self.bound = max(self.bound, scenarios.bound(scenarios.proof(self.tried[-1], self.weights), self.menu))
            scenarios.report(
                f"design {len(self.tried)}",
                scenarios.value(best) if best else None,
                None if self.impossible else self.bound,
            )
            if self._done():
                break
        return self.best

    def _raise_bound(self, bound: float, weights: Array) -> None:
        self.bound = max(self.bound, bound + self.scenarios.bound(Proof(weights, []), self.menu))

    def _done(self) -> bool:
        if self.scenarios.timed_out or (best := self.best) is None:
            return self.scenarios.timed_out
        values = best.each("value")
        unreachable = np.minimum(self.weights, 0.0) @ (values - self.at_rest)  # it would take adding deaths
        return self.bound + unreachable >= self.scenarios.value(best) * (1 - self.gap)

    def _trials(self) -> Iterator[Trial]:
        top = self.menu.holding(self.menu.most)
        extra = self.menu.cost_of(top) - np.array([self.menu.cost_of(design) for design in self.designs])
        affordable = extra <= 0.5 * (self.scenarios.limits - self.least_costs)
        if affordable.all():
            yield top, None
        for _ in range(2):
            weights = self.weights
            yield from self._joint_trials(weights)
            if np.array_equal(weights, self.weights) or (self.best and self._done()):
                break
        if self.best is None:
            capacities = np.array([self.menu.capacity_of(design) for design in self.designs])
            yield self.menu.holding(capacities.max(axis=0)), None
            if not self.impossible:
                yield self.designs[np.argmin(self.scenarios.limits - self.least_costs)], None

    def _joint_trials(self, weights: Array) -> Iterator[Trial]:
        if time.time() + 4 * self.scenarios.finishing >= self.scenarios.deadline:  # too late even for its first round
            self.scenarios.timed_out = True
            return
        joint, fitting = self._relaxed(weights), None
        self._raise_bound(joint.bound, weights)
        if self.best and self._done():
            return
        if not (self.best or joint.converged or joint.impossible or self.scenarios.timed_out):
            fitting = self._relaxed(None)  # limits that cannot be met are the likeliest cause
        if self.impossible:
            closest = fitting or joint
            yield closest.design(closest.fixed_cost(), np.zeros(len(self.menu.cost))), None
            return
        yield from self._dives(joint, DIVES if joint.converged else DIVES[:2])
        if self.best is None and not can_branch(joint.goals) and not self.scenarios.timed_out:
            fitting = fitting or self._relaxed(None)
            yield from takewhile(lambda _: self.best is None, self._dives(fitting, DIVES[1:]))
            yield from ((design, None) for design in fitting.branched(lambda: -math.inf if self.best else math.inf))
            self.impossible = fitting.impossible
            if self.best is None:
                return
        for design in joint.branched(lambda: self._enough(weights)):
            self._raise_bound(joint.bound, weights)
            yield design, None
        self.impossible = joint.impossible and self.best is None
        self._raise_bound(joint.bound, weights)

    def _relaxed(self, weights: Array | None) -> Joint:
        joint = Joint(self.scenarios, weights, self.gap)
        joint.relax()
        self.impossible |= joint.impossible
        return joint

    def _enough(self, weights: Array) -> float:
        """The joint program's bound that would prove the gap."""
        value = self.scenarios.value(self.best) * (1 - self.gap) * (1 + 1e-9) if self.best else math.inf
        return value - self.scenarios.bound(Proof(weights, []), self.menu)

    def _dives(self, joint: Joint, dives: Sequence[tuple[int, int]]) -> Iterator[Trial]:
        excess = joint.cheap_margins()
        for passes, roundings in () if joint.impossible else dives:
            joint.dive(passes, excess)
            tried = len(self.tried)
            yield from self._roundings(joint, roundings)
            excess = np.zeros(len(excess))
            if passes > QUICK and tried < len(self.tried):
                over = self.tried[tried].each("cost") - self.scenarios.limits
                excess = 1.2 * np.nan_to_num(over, posinf=0.0, neginf=0.0)
            if passes > QUICK and excess.max() <= 0:
                yield from self._roundings(joint, 3)
                break

    def _roundings(self, joint: Joint, count: int) -> Iterator[Trial]:
        """Spends more on the design after one that fitted, and less after one that broke a limit."""
        budget, floor = joint.fixed_cost(), np.zeros(len(self.menu.cost))
        slack = self.scenarios.limits - self.least_costs
        if self.scenarios.timed_out:  # there is time for one design only, so stay well inside the limits
            budget = min(budget, (np.array([self.menu.cost_of(own) for own in self.designs]) + 0.7 * slack).min())
        for _ in range(count):
            yield (design := joint.design(budget, floor)), joint.starts()
            last = next(candidate for candidate in self.tried if np.array_equal(design, candidate.design))
            excess = (last.each("cost") - self.scenarios.limits).max()
            if math.isinf(excess):  # owed doses or stock did not fit, as they did in the references' designs
                floor = np.min([self.menu.capacity_of(own) for own in self.designs], axis=0)
                budget += 0.1 * slack.min()
            elif last.feasible:
                budget += 0.05 * slack.min()
            else:
                budget = self.menu.cost_of(design) - 1.5 * excess

    def settle(self, best: Candidate) -> Candidate:
        """Drops what no scenario uses, and lets the scenarios that are short of money spend what that saves."""
        scenarios = self.scenarios
        while True:
            design = self.menu.holding(best.each("needed").max(axis=0))
            if self.menu.cost_of(design) >= self.menu.cost_of(best.design):
                return best
            fixed, outcomes = self.menu.only(design), list(best.outcomes)
            short = [
                number
                for number, outcome in enumerate(outcomes)
                if outcome.part and lower_bound([outcome.part], fixed) < outcome.value * (1 - 2 * scenarios.tolerance)
            ]
            if short and not scenarios.timed_out:
                starts = [outcome.start for outcome in outcomes]
                again = scenarios.run(design, scenarios.first, starts, best.firm, short)
                for number, outcome in again.items():
                    outcomes[number] = min(outcomes[number], outcome, key=lambda found: found.value)
            best = replace(best, design=design, outcomes=outcomes)

    def last_resort(self, instance: Instance) -> Solution:
        """No design gave every scenario a plan. Fill in with the cheapest plans, if those fit the limits."""
        scenarios, problem = self.scenarios, self.scenarios.problem
        cheapest = [reference.plan for reference in self.references]
        partial = [[a or b for a, b in zip(scenarios.plans(c), cheapest, strict=True)] for c in self.tried[-1:]]
        costs = [candidate.each("cost") for candidate in self.tried]
        for plan in problem.spliced([*partial, cheapest]):
            result = replay(instance, plan, problem.limits)
            costs.append(result.figures("cost").to_numpy())
            if (costs[-1] <= scenarios.limits * (1 + 1e-8)).all():
                bound = 0.0 if self.impossible else self.bound
                return Solution(plan, bound, scenarios.timed_out, linear_value=result.value(scenarios.first.name))
        if (scenarios.timed_out and not self.impossible) or not costs:
            raise NoPlanError(NO_TIME if scenarios.timed_out else "No design was found that holds the doses on hand.")
        least = np.maximum(self.least_costs, 1e-9)
        closest = min(costs, key=lambda cost: ((cost - scenarios.limits) / least).max())
        needs, references = (dict(zip(instance.scenarios, each.tolist(), strict=True)) for each in (closest, least))
        raise limits_error(instance, needs, references, proven=self.impossible, margin=self.gap / 2)
