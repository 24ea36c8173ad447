"""The exact method: the Pyomo model chooses the design, then each scenario gets its best plan under it."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pyomo.environ as pyo

from vdn_pipeline.base.columns import is_among
from vdn_pipeline.base.errors import NoPlanError, SolverError
from vdn_pipeline.base.objectives import OBJECTIVES
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.equations.cost import COST_UNIT
from vdn_pipeline.model.equations.model import Model, build_model
from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import Replay, replay
from vdn_pipeline.model.robust import robust_value
from vdn_pipeline.solver.exact.compiled import InfeasibleError
from vdn_pipeline.solver.exact.epidemic import EpidemicDeaths, Rule
from vdn_pipeline.solver.exact.firm_weeks import Firm, SharedProgram
from vdn_pipeline.solver.exact.mip import OutOfTimeError, check_size, find_solver, seconds_left, solve_model
from vdn_pipeline.solver.exact.objectives import CURVED, SLOPES, Curved
from vdn_pipeline.solver.exact.practice import firm_in_order, firm_of, in_order
from vdn_pipeline.solver.exact.scenario import ScenarioProgram
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.results import NO_TIME, Reference, Report, Solution, limits_error
from vdn_pipeline.solver.tidy import merge_designs, merge_plans, trim_design
from vdn_pipeline.solver.tuning import TUNING


def exact_reference(problem: Problem) -> Solution:
    """The least-cost plan of an instance of one scenario. The cost limits rest on it, so its gap is smaller."""
    if problem.may_miss != problem.commitments.missed_in_all:
        own = _least_cost(replace(problem, may_miss=problem.commitments.missed_in_all))
        return replace(own, bound=min(own.bound or 0.0, _least_cost(problem).bound or 0.0))
    return _least_cost(problem)


def _least_cost(problem: Problem) -> Solution:
    search, options = _Search(problem), problem.options
    bound, timed_out = 0.0, True
    with suppress(OutOfTimeError):
        try:
            search.offer(search.settle(search.largest, "cost"), "cost")
        except InfeasibleError:
            raise search.programs[0].why_infeasible(search.largest) from None
        outcome = solve_model(
            search.programs[0].model,
            options.solver,
            min(options.gap, max(options.gap / 10, 5e-5)),
            search.mip_deadline(),
        )
        bound = outcome.bound or bound
        search.adopt(outcome.plan, "cost")
        timed_out = outcome.timed_out
    if search.best is None:
        search.offer(problem.commitments.idle, "cost")
    if search.best is None:
        raise NoPlanError(NO_TIME)
    return Solution(search.best, min(bound, search.value), timed_out)


def exact_robust(problem: Problem, references: Mapping[str, Reference]) -> Solution:
    """The robust plan. `references` has each scenario's reference plan or, under a budget, the idle plan."""
    search, options, report = _Search(problem), problem.options, problem.report
    objective = options.minimises.first
    try:
        search.choose_design(objective, references, report)
    except OutOfTimeError:
        search.timed_out = True
    if search.best is None:
        search.offer(problem.spliced([reference.plan for reference in references.values()]), objective)
    if search.best is None:
        raise search.limits_error(references)
    if spared := search.spared(search.best, objective, search.bound, may_equip=True):
        search.value = math.inf
        search.offer(trim_design(problem.instance, spared), objective)
    value = search.replayed.value(objective)
    bound = min(search.bound, value)
    report(f"robust plan ({objective})", value, bound)
    if options.minimises.proven:
        return Solution(search.best, bound, search.timed_out, follow=search.after)
    try:
        search.descend(options.objective, report)
    except OutOfTimeError:
        search.timed_out = True
    except InfeasibleError:
        pass  # no whole packs were found near the descent's plan, so the best so far stands
    return Solution(search.best, bound, search.timed_out, linear_value=value, rules=search.rules, follow=search.after)


def exact_for_design(problem: Problem, design: Plan) -> Solution:
    """Each scenario's best plan under the design's levels and order weeks. The bound holds for this design alone."""
    search, instance, options = _Search(problem), problem.instance, problem.options
    objective = options.minimises.first
    try:
        plan = search.operate(design, objective, search.limits)
    except OutOfTimeError:
        raise NoPlanError(NO_TIME) from None
    except InfeasibleError as error:
        program = search.programs[instance.scenarios.index(scenario := error.args[0])]
        raise program.why_infeasible(design, search.limits.get(scenario, math.inf)) from None
    bound = search.bound_of(replay(instance, plan, {}), objective)
    plan = search.spared(plan, objective, bound, may_equip=False) or plan
    result = replay(instance, plan, {})
    if options.minimises.proven:
        return Solution(plan, bound)
    try:
        if options.minimises.needs_epidemic:
            plan = _unpriced(plan)
            search.offer(plan, options.objective)
            search.follow_rules([design], options.objective)
        plan, timed_out = search.operate(design, options.objective, search.limits, TUNING.exact_restarts), False
    except OutOfTimeError:
        timed_out = True
    if options.minimises.needs_epidemic:
        search.offer(plan, options.objective)
    return Solution(search.best or plan, bound, timed_out, linear_value=result.value(objective), rules=search.rules)


def _unpriced(plan: Plan) -> Plan:
    """For a plan whose shadow prices are not in deaths."""
    return plan.with_tables({"shadow_prices": plan["shadow_prices"][:0]})


class _Search:
    """Keeps the best plan that the replay has accepted, so that there is one to give at the deadline."""

    def __init__(self, problem: Problem) -> None:
        instance = self.instance = problem.instance
        check_size(instance)
        find_solver(problem.options.solver)
        self.problem, self.limits, self.options = problem, problem.limits, problem.options
        self.missed = problem.commitments.missed
        self.deadline = None if math.isinf(problem.deadline) else problem.deadline
        self.probability = instance["scenarios"]["probability"].to_numpy()
        # Up to this ω, (33) never falls when a scenario's outcome rises. Designs are chosen with no more than that.
        self.weight = min(instance.variability_weight, 0.5 / max(1 - self.probability.min(), 1e-9))
        self.best: Plan | None = None
        self.value, self.bound, self.timed_out, self.limits_impossible = math.inf, 0.0, False, False
        self.points: list[np.ndarray] = []
        self.rules: dict[str, list[float]] = {}
        self.slowest, self.for_rules = 0.0, np.zeros(len(self.probability))

    @cached_property
    def programs(self) -> list[ScenarioProgram]:
        instance, may_miss = self.instance, self.problem.may_miss
        return [ScenarioProgram(instance, s, self.missed, may_miss, self.deadline) for s in instance.scenarios]

    @cached_property
    def largest(self) -> Plan:
        """The design under which every plan is possible."""
        levels = level_choices(self.instance).sort_values(["capacity", "fixed_cost"], ascending=[False, True])
        return Plan({"levels": levels.drop_duplicates(["site", "vaccine"]), "order_weeks": self.instance["offers"]})

    def model(self, objective: str, limits: Mapping[str, float]) -> Model:
        seconds_left(self.deadline)
        model = build_model(self.instance, objective, limits, self.missed, True, self.problem.may_miss, relaxed=True)
        model.variability_weight = self.weight
        for whole in (model.packs, model.whole_people):  # the bound ignores packs, and the shared step makes them whole
            whole.domain = pyo.NonNegativeReals
        return model

    @cached_property
    def shared(self) -> SharedProgram:
        model = self.model(self.options.minimises.first, {})
        return SharedProgram(model, self.programs, self.options.gap, self.deadline)

    def bound_of(self, result: Replay, objective: str) -> float:
        """The optimum under the design and limits of this plan, which packs and priority keep from it."""
        value = self.robust(result.figures(objective).to_numpy() - self.for_rules)
        return min(value, self.shared.bound) if self.instance.firm_weeks else value

    def mip_deadline(self) -> float | None:
        """Leaves time to settle the design that the solver finds."""
        return None if self.deadline is None else self.deadline - min(2 * self.slowest, seconds_left(self.deadline) / 2)

    def robust(self, outcomes: np.ndarray) -> float:
        return robust_value(self.probability, self.weight, outcomes)

    def offer(self, plan: Plan, objective: str) -> Replay:
        """Keep the plan if it is feasible and no worse than the best."""
        result = replay(self.instance, plan, self.limits)
        value = self.robust(result.figures(objective).to_numpy())
        if result.ok and value <= self.value * (1 + 1e-9):
            self.best, self.value, self.replayed = plan, value, result
        return result

    def operate(
        self, design: Plan, objective: str, limits: Mapping[str, float], restarts: int = 0, rule: str = ""
    ) -> Plan:
        """Each scenario's best plan under a design, or a rule's, and the cheapest of those that are as good."""
        start, firm = time.time(), {}
        measure = partial(Rule, rule) if rule else CURVED.get(objective)
        curved: list[Curved] = [measure(program) for program in self.programs] if measure else []
        if self.instance.firm_weeks and OBJECTIVES[objective].proven:
            firm = self.shared.settle(design, limits)
        elif self.instance.firm_weeks:
            self._finish(
                design, objective, limits, restarts, {}, curved
            )  # where each scenario would go if it were known
            firm = self.shared.settle(design, limits, curved, self.points)
        firm = firm and firm_in_order(self.shared.model, firm, design, self.problem.commitments)
        plan = self._finish(design, objective, limits, restarts, firm, curved)
        self.slowest = max(self.slowest, time.time() - start + 0.2)
        return plan

    def _finish(
        self,
        design: Plan,
        objective: str,
        limits: Mapping[str, float],
        restarts: int,
        firm: Firm,
        measures: Sequence[Curved],
    ) -> Plan:
        known, parts, points = OBJECTIVES[objective], [], []
        for n, program in enumerate(self.programs):
            program.prepare(design, limits, firm)
            x = program.minimise(SLOPES[known.first](program))
            if not known.proven:
                curved = measures[n]
                starts = [x, *(program.minimise(curved.gradient(last)) for last in self.points[n : n + 1])]
                x = curved.search(starts, restarts)
                program.minimise(curved.gradient(x))
            prices = program.shadow_prices()
            if not known.proven or program.sparing:
                x = program.cheapest_as_safe(x, None if known.proven else curved.gradient(x))
            elif not known.is_money or len(program.write_offs):
                x = program.cheapest_optimum(x)
            ordered = in_order(program, x)
            self.for_rules[n] = SLOPES[known.first](program) @ (ordered - x)
            points.append(x := ordered)
            parts.append(program.plan(x).with_tables({"shadow_prices": prices}))
        self.points = points
        return Plan.joined(design, parts)

    def after(self, design: Plan, weeks: FirstWeeks, flows: object) -> Plan | None:
        """The best later weeks once the firm ones that are not signed are these."""
        firm, objective = firm_of(self.shared.model, weeks, self.missed), self.options.objective
        curved = [CURVED[objective](program) for program in self.programs] if objective in CURVED else []
        with suppress(InfeasibleError, OutOfTimeError):
            return self._finish(design, objective, self.limits, 0, firm, curved)
        return None

    def settle(self, design: Plan, objective: str, restarts: int = 0) -> Plan:
        """Operate and trim in turn: what trimming saves is budget that a scenario at its limit can spend."""
        while True:
            plan = self.operate(design, objective, self.limits, restarts)
            design = trim_design(self.instance, plan)
            unchanged = all(is_among(plan[t], design[t], plan[t].columns).all() for t in ("levels", "order_weeks"))
            if unchanged or OBJECTIVES[objective].is_money or not (plan["shadow_prices"]["limit"] == "budget").any():
                return design

    def adopt(self, plan: Plan | None, objective: str, restarts: int = 0) -> None:
        """Offer the settled form of a solver's plan, or if time or rounding prevents that, the plan as it is."""
        if plan is None:
            return
        try:
            self.offer(self.settle(plan, objective, restarts), objective)
        except InfeasibleError:
            self.offer(trim_design(self.instance, plan), objective)
        except OutOfTimeError:
            self.offer(trim_design(self.instance, plan), objective)
            raise

    def choose_design(self, objective: str, references: Mapping[str, Reference], report: Report) -> None:
        """Without cost limits the largest design is best, which bounds the optimum and often reaches it."""
        model = None
        with suppress(InfeasibleError):  # whole packs can do that
            free = self.offer(trim_design(self.instance, self.operate(self.largest, objective, {})), objective)
            self.bound = self.bound_of(free, objective)
        if self.best is None:
            with suppress(InfeasibleError):
                self.offer(self.settle(self._merged(references), objective), objective)
            report("choosing the design", None if self.best is None else self.value, self.bound)
            model = self.model(objective, self.limits)
            outcome = solve_model(model, self.options.solver, self.options.gap, self.mip_deadline())
            self.bound, self.timed_out = max(self.bound, outcome.bound or 0), outcome.timed_out
            self.limits_impossible = outcome.infeasible
            self.adopt(outcome.plan, objective)
            if self.instance.firm_weeks and len(self.shared.packs) and self.bound < self.value * (1 - self.options.gap):
                with suppress(InfeasibleError):
                    self.adopt(self.shared.design_in_packs(self.limits), objective)
        if self.best is not None and self.weight < self.instance.variability_weight and len(self.programs) > 1:
            # Only the bound of this solve is used: its plan may add deaths to narrow the spread.
            model = self.model(objective, self.limits) if model is None else model
            model.variability_weight = self.instance.variability_weight
            outcome = solve_model(model, self.options.solver, self.options.gap, self.mip_deadline())
            self.bound = max(self.bound, outcome.bound or 0)

    def spared(self, plan: Plan, objective: str, bound: float, *, may_equip: bool) -> Plan | None:
        """A plan within the gap that writes off less, if one is found. Later solves then spare doses too."""
        if (lost := plan["write_offs"]["doses"].sum()) < 0.5 or self.timed_out or OBJECTIVES[objective].is_money:
            return None
        value = self.robust(replay(self.instance, plan, {}).figures(objective).to_numpy())
        tries = [(plan, sparing) for sparing in TUNING.sparing]
        if may_equip:
            tries.insert(0, (merge_designs(self.instance, [plan, self.problem.commitments.idle]), TUNING.sparing[0]))
        for design, sparing in tries:
            with suppress(InfeasibleError, OutOfTimeError):
                self._spare(sparing)
                result = replay(self.instance, found := self.operate(design, objective, self.limits), self.limits)
                found_value = self.robust(result.figures(objective).to_numpy())
                if result.ok and found_value <= max(bound / (1 - self.options.gap), value * (1 + 1e-6)):
                    if found["write_offs"]["doses"].sum() < lost:
                        return found
                    break
        self._spare(0.0)
        return None

    def _spare(self, sparing: float) -> None:
        for program in (*self.programs, *([self.shared] if self.instance.firm_weeks else [])):
            program.sparing = sparing

    def descend(self, objective: str, report: Report) -> None:
        """Descend under the `linear` plan's design, then let the design follow the gradient."""
        assert self.best is not None
        self.value = self.robust(self.replayed.figures(objective).to_numpy())
        if OBJECTIVES[objective].needs_epidemic:
            self.best = _unpriced(self.best)
            self.follow_rules([self.largest, self.best], objective)
        self.offer(self.settle(self.best, objective), objective)
        report("lowering deaths", self.value)
        free = trim_design(self.instance, self.operate(self.largest, objective, {}, TUNING.exact_restarts))
        if self.offer(free, objective).ok:
            return
        self.offer(self.settle(self.best, objective, TUNING.exact_restarts), objective)
        model = self.model(OBJECTIVES[objective].first, self.limits)
        for _ in range(TUNING.exact_designs):
            before = self.value
            self._linearise(model, objective)
            outcome = solve_model(model, self.options.solver, min(self.options.gap, 5e-4), self.mip_deadline())
            self.timed_out |= outcome.timed_out
            self.adopt(outcome.plan, objective, TUNING.exact_restarts)
            report("lowering deaths", self.value)
            if self.value > before * (1 - 1e-4):
                break

    def follow_rules(self, designs: Sequence[Plan], objective: str) -> None:
        """Note each simple rule's deaths, and offer its plan. A later design is tried only if money runs short."""
        for rule in EpidemicDeaths(self.programs[0]).rules:
            found = []
            for design in designs:
                with suppress(InfeasibleError):
                    plan = self.operate(design, objective, self.limits, rule=rule)
                    if (result := self.offer(_unpriced(plan), objective)).ok:
                        found.append(result.figures(objective).to_numpy())
                        if "budget" not in set(plan["shadow_prices"]["limit"]):
                            break
            if found:
                self.rules[rule] = min(found, key=self.robust).tolist()

    def _merged(self, references: Mapping[str, Reference]) -> Plan:
        """The design that holds every scenario's cheapest plan."""
        return merge_plans(self.instance, [reference.plan for reference in references.values()])

    def _linearise(self, model: Model, objective: str) -> None:
        """Make each scenario's outcome the tangent of its deaths at the latest plan."""
        measures = [CURVED[objective](program) for program in self.programs]
        gradients = [curved.gradient(x) for curved, x in zip(measures, self.points, strict=True)]
        if OBJECTIVES[objective].needs_epidemic:  # the model's own scale comes from the paper's rates
            model.scale = 1 / float(max(np.abs(gradient).max() for gradient in gradients) or 1.0)
        for program, x, curved, gradient in zip(self.programs, self.points, measures, gradients, strict=True):
            tangent = sum(
                float(gradient[column]) * model.scale * model.component(name)[key]
                for name in ("exposed", "first", "booster")
                for key, column in program.columns[name].items()
                if gradient[column]
            )
            model.outcome[program.scenario].set_value(tangent + float(curved.value(x) - gradient @ x) * model.scale)

    def limits_error(self, references: Mapping[str, Reference]) -> Exception:
        """Find the design whose largest regret is least, and say what it needs."""
        if not self.limits_impossible and not self.timed_out and not self.instance.firm_weeks:
            return SolverError(f"The replay refused every plan that the solver {self.options.solver} gave.")
        least = {s: max(reference.cost, 1e-9) for s, reference in references.items()}
        fallback = self.problem.commitments.idle if self.instance.firm_weeks else self._merged(references)
        costs, fixed = replay(self.instance, fallback, {}).figures("cost"), budgets(self.instance)
        with suppress(OutOfTimeError, InfeasibleError):
            m = self.model("linear", {})
            m.objective.deactivate()
            m.regret = pyo.Var(bounds=(0, None))
            m.common_limit = pyo.Constraint(
                [s for s in m.scenarios if s not in fixed],
                rule=lambda m, s: m.cost[s] / COST_UNIT <= (1 + m.regret / 1e4) * least[s] / COST_UNIT,
            )
            m.least_regret = pyo.Objective(expr=m.regret)
            if found := solve_model(m, self.options.solver, 0.01, self.mip_deadline()).plan:
                plan = found if self.instance.firm_weeks else self.operate(found, "cost", {})
                costs = replay(self.instance, plan, {}).figures("cost")
        return limits_error(
            self.instance, costs.to_dict(), least, proven=self.limits_impossible and self.problem.proves
        )
