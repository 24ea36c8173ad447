"""The solver's entry points. They choose the method, share out the time, and return only verified plans."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.objectives import CHOICES, Objective
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.base.words import in_currency
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.cost_limits import budgets, limits_of
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.amendments import with_amendments
from vdn_pipeline.solver.choices import chosen_method, is_small, worker_count
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.executor import Executor, available_cores, open_executor
from vdn_pipeline.solver.national.search.by_rule import by_rule
from vdn_pipeline.solver.national.search.reference import national_reference
from vdn_pipeline.solver.national.search.robust import national_for_design, national_robust, with_curved_bound
from vdn_pipeline.solver.problem import Commitments, Problem
from vdn_pipeline.solver.progress import Progress, Reporter
from vdn_pipeline.solver.results import Reference, Solution
from vdn_pipeline.solver.steady import steadied
from vdn_pipeline.solver.summary import short_of_money, verified
from vdn_pipeline.solver.threads import on_cores
from vdn_pipeline.solver.tidy import in_whole_numbers, trim_design
from vdn_pipeline.solver.timing import Slot, finishing_seconds, share, slots
from vdn_pipeline.solver.warm_start import WarmStart


def solve(
    instance: Instance, options: SolveOptions | None = None, progress: Progress = None, near: Plan | None = None
) -> Plan:
    return solve_both(instance, options, progress, near)[1]


def solve_both(
    instance: Instance, options: SolveOptions | None = None, progress: Progress = None, near: Plan | None = None
) -> tuple[dict[str, Reference], Plan]:
    """The reference costs, then the robust plan. The assets take the same two steps, and store each."""
    with _solving(instance, options, progress) as work:
        references = work.references(share(work.deadline, _robust_objective(work.options).reference_share))
        return references, work.robust(references, near=near)


def solve_references(
    instance: Instance,
    options: SolveOptions | None = None,
    progress: Progress = None,
    *,
    start: WarmStart | None = None,
    keep: Callable[[WarmStart], None] | None = None,
) -> dict[str, Reference]:
    """Each scenario's least cost with a design of its own, in parallel. `start` and `keep` are as in `solve_robust`."""
    with _solving(instance, options, progress) as work:
        work.start = start
        return work.references(work.deadline, keep)


def solve_robust(
    instance: Instance,
    references: Mapping[str, Reference],
    options: SolveOptions | None = None,
    progress: Progress = None,
    *,
    bounds_curved: bool = True,
    near: Plan | None = None,
    start: WarmStart | None = None,
    keep: Callable[[WarmStart], None] | None = None,
) -> Plan:
    """One design for all scenarios, within the budgets and the cost limits (28) that the references set.

    Without `bounds_curved`, the objective `deaths` has only the proof of the plan that it starts from. `near` is
    one scenario's plan, in the weeks of this instance, to stay near. `keep` is given where the iterations ended, which
    can be the `start` of a like instance.
    """
    with _solving(instance, options, progress) as work:
        work.start = start
        return work.robust(references, bounds_curved, near, keep)


def solve_for_design(
    instance: Instance,
    design: Plan,
    options: SolveOptions | None = None,
    cost_limits: Mapping[str, float] | None = None,
    progress: Progress = None,
    start: WarmStart | None = None,
) -> Plan:
    """Each scenario's best plan under the design's levels and order weeks. The bound holds for that design alone."""
    with _solving(instance, options, progress) as work:
        work.start = start
        return work.for_design(design, cost_limits or {})


def solve_by_rule(instance: Instance, committed: Plan, weights: Array, options: SolveOptions) -> Plan:
    """For one scenario: the plan that calls people soonest, within any budget and under the design of `committed`.

    `weights` are by class, for a week's wait for a first dose and for a booster.
    """
    (budget,) = budgets(instance).values() or [math.inf]
    return by_rule(instance, committed, weights, budget, options.gap)


def _robust_objective(options: SolveOptions) -> Objective:
    if options.minimises.is_money:
        raise InputError(f"The robust plan minimises one of {', '.join(CHOICES)}, not {options.objective}.")
    return options.minimises


def cost_limits(instance: Instance, references: Mapping[str, Reference]) -> dict[str, float]:
    """Each scenario's limit in euros."""
    costs = {name: reference.cost for name, reference in references.items()}
    return {name: limit.in_euros(costs.get(name)) for name, limit in limits_of(instance).items()}


@contextmanager
def _solving(instance: Instance, options: SolveOptions | None, progress: Progress) -> Iterator["_Solve"]:
    options = options or SolveOptions()
    if options.minimises.needs_epidemic:
        instance.needs_epidemic(f"objective {options.objective}")
    thorough = options.method == "auto" and is_small(instance)
    options = replace(options, method=chosen_method(instance, options))
    report = Reporter(progress)
    with (
        open_executor(worker_count(instance, options), options.scheduler, options.time_limit) as executor,
        in_currency(instance.currency),
        on_cores(min(executor.workers, available_cores())),
    ):
        yield _Solve(instance, options, executor, report, thorough)


class _Solve:
    def __init__(
        self, instance: Instance, options: SolveOptions, executor: Executor, report: Reporter, thorough: bool
    ) -> None:
        self.instance, self.options, self.executor, self.report = instance, options, executor, report
        self.exact, self.thorough = options.method == "exact", thorough
        self.deadline = report.began + (options.time_limit or math.inf) - finishing_seconds(instance)
        self.start: WarmStart | None = None

    @cached_property
    def unbudgeted(self) -> list[str]:
        budgeted = budgets(self.instance)
        return [name for name in self.instance.scenarios if name not in budgeted]

    @cached_property
    def commitments(self) -> Commitments:
        return commitments(self.instance)

    def references(self, deadline: float, keep: Callable[[WarmStart], None] | None = None) -> dict[str, Reference]:
        """Of the scenarios that have no budget, each with hindsight."""
        names, found = self.unbudgeted, {}
        if not names:
            return {}
        self.report(f"reference costs of {len(names)} scenarios, by the {self.options.method} method")
        turns = slots(len(names), self.executor.workers, deadline)
        alone = [self.instance.only(name).with_hindsight().without_priority() for name in names]
        missed = self.commitments.missed_in_all if len(self.instance["owed"]) else dict.fromkeys(names, 0.0)
        start, ends = None if self.thorough else self.start, {}
        calls = [
            (own, self.options, slot, missed[name], start and start.for_reference(name), bool(keep))
            for name, own, slot in zip(names, alone, turns, strict=True)
        ]
        for _, (reference, ended) in self.executor.each(_reference, calls):
            found[reference.scenario], ends[reference.scenario] = reference, ended
            phase = f"reference cost of {reference.scenario} ({len(found)} of {len(names)})"
            self.report(phase, reference.cost, reference.bound)
        if keep:
            keep(WarmStart.joined(ends[name] for name in names))
        return {name: found[name] for name in names}

    def robust(
        self,
        references: Mapping[str, Reference],
        bounds_curved: bool = True,
        near: Plan | None = None,
        keep: Callable[[WarmStart], None] | None = None,
    ) -> Plan:
        limits = cost_limits(self.instance, references)
        _robust_objective(self.options)
        self.report("robust plan")
        references = {name: references[name] for name in self.unbudgeted}
        cheapest = references | self._idle_under_budgets()

        def method(problem: Problem) -> Solution:
            problem = replace(problem, bounds_curved=bounds_curved, lends=bool(keep))
            if self.exact:
                from vdn_pipeline.solver.exact.search import exact_robust  # Pyomo is slow to import

                solution = exact_robust(problem, cheapest)
            else:
                solution = national_robust(problem, cheapest, self.executor)
            solution = replace(solution, plan=trim_design(problem.instance, solution.plan))
            solution = with_curved_bound(problem, solution, self.executor) if bounds_curved else solution
            return steadied(problem, solution, near, self.executor) if near else solution

        solution = self._solved(limits, method)
        if keep and solution.ended:
            keep(solution.ended())
        cut_short = any(reference.plan.summary.get("status") == "time_limit" for reference in references.values())
        solution = replace(solution, timed_out=solution.timed_out or cut_short)
        return self._verified(solution, limits, references)

    def _idle_under_budgets(self) -> dict[str, Reference]:
        """A scenario with a budget has no reference plan. The search falls back on giving no first dose instead."""
        found = self.commitments
        return {
            name: Reference(name, found.spending[name], None, found.idle.only(name)) for name in budgets(self.instance)
        }

    def for_design(self, design: Plan, limits: Mapping[str, float]) -> Plan:
        limits = {**limits, **budgets(self.instance)}
        if self.instance.signed_weeks:  # what can be kept of them depends on the design
            self.commitments = commitments(self.instance, design)
        if self.exact:
            from vdn_pipeline.solver.exact.search import exact_for_design

            solution = self._solved(limits, lambda problem: exact_for_design(problem, design))
        else:
            solution = self._solved(limits, lambda problem: national_for_design(problem, design, self.executor))
        return self._verified(solution, limits, {})

    def _solved(self, limits: Mapping[str, float], method: Callable[[Problem], Solution]) -> Solution:
        found, instance = self.commitments, self.commitments.instance
        may_miss = (
            dict.fromkeys(instance.scenarios, 0.0) if self.options.minimises.needs_epidemic else found.missed_in_all
        )
        problem = Problem(instance, found, limits, self.options, self.deadline, self.report, may_miss, self.thorough)
        return method(replace(problem, start=self.start))

    def _verified(self, solution: Solution, limits: Mapping[str, float], references: Mapping[str, Reference]) -> Plan:
        self.report("replay")
        plan = with_amendments(self.instance, in_whole_numbers(self.instance, solution.plan), self.commitments.reasons)
        plan = verified(self.instance, replace(solution, plan=plan), self.options, limits, references)
        plan.summary.update(short_of_money(self.commitments, plan.summary))
        self.report(f"verified, {self.options.objective}", plan.summary["value"], plan.summary["bound"])
        return plan


def _reference(
    instance: Instance, options: SolveOptions, slot: Slot, missed: float, start: WarmStart | None, lends: bool
) -> tuple[Reference, WarmStart]:
    """The robust plan has `missed` owed doses. That may be more than this one, and its bound allows for them."""
    options, (name,), found = replace(options, objective="cost"), instance.scenarios, commitments(instance)
    may_miss = {name: max(missed, found.missed_in_all[name])}
    problem = Problem(instance, found, {}, options, slot.soft, Reporter(None), may_miss, start=start)
    if options.method == "exact":
        from vdn_pipeline.solver.exact.search import exact_reference

        solution = exact_reference(problem)
    else:
        solution = national_reference(problem, slot)
    plan = verified(instance, solution, options, {}, {})
    ended = solution.ended() if lends and solution.ended else WarmStart({})
    return Reference(name, plan.summary["value"], plan.summary["bound"], plan), ended
