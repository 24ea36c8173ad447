"""A steady plan: of those nearly as good as the best, one whose firm weeks move few doses from another plan's."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import Array, positions
from vdn_pipeline.model.first_weeks import KEYS, FirstWeeks
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.executor import Executor
from vdn_pipeline.solver.national.formulate.design import design_of
from vdn_pipeline.solver.national.recover.tables import design_plan
from vdn_pipeline.solver.national.search.moves import Moves
from vdn_pipeline.solver.national.search.nearest import nearest
from vdn_pipeline.solver.national.search.robust import all_scenarios
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.results import Solution, Steady
from vdn_pipeline.solver.tidy import trim_design
from vdn_pipeline.solver.tuning import TUNING


def steadied(problem: Problem, solution: Solution, near: Plan, executor: Executor) -> Solution:
    """`near` has the weeks of this instance. Its firm weeks are tried as they are, then moved as little as will do."""
    instance = problem.instance
    if min(instance.firm_weeks, instance.weeks) <= instance.signed_weeks:
        return solution
    search = _Search(problem, solution, near, executor)
    plan = search.best
    for found in search.plans() if solution.follow and not solution.timed_out else ():
        if search.value(found) <= search.allowed:
            plan = min(found, plan, key=search.distance)
            break
    figures = (search.target.appointments["people"].sum(), search.moved(plan), search.moved(search.best))
    return replace(solution, plan=plan, steady=Steady(search.least, *map(float, figures)))


def _target(instance: Instance, near: Plan, best: Plan) -> FirstWeeks:
    """Weeks after the last that `near` says anything of are the best plan's."""
    told = max(near[name]["week"].to_numpy().max(initial=0) for name in ("orders", "shipments", "vaccinations"))
    theirs, ours = (FirstWeeks.to_sign(instance, plan) for plan in (near, best))
    later = (rows[rows["week"] > told] for rows in ours.tables)
    return FirstWeeks.of(ours.weeks, *map(pd.concat, zip(theirs.tables, later, strict=True)))


class _Search:
    def __init__(self, problem: Problem, solution: Solution, near: Plan, executor: Executor) -> None:
        self.problem, self.instance, self.follow, self.near = problem, problem.instance, solution.follow, near
        self.scenarios, self.best = all_scenarios(problem, executor), solution.plan
        self.target, self._values = _target(self.instance, near, self.best), dict[Plan, float]()
        self.least = self.value(self.best)
        self.allowed = self.least * (1 + problem.options.steadiness)

    def value(self, plan: Plan) -> float:
        """Infinite for a plan that the replay refuses."""
        if plan not in self._values:
            objective = self.problem.options.objective
            result = replay(self.instance, plan, self.problem.limits, objective=objective)
            self._values[plan] = result.value(objective) if result.ok else np.inf
        return self._values[plan]

    def moved(self, plan: Plan) -> float:
        return self.target.moved(FirstWeeks.to_sign(self.instance, plan), "appointments")

    def distance(self, plan: Plan) -> float:
        own = FirstWeeks.to_sign(self.instance, plan)
        return sum(self.target.moved(own, name) * (TUNING.moving if name == "appointments" else 1) for name in KEYS)

    def plans(self) -> Iterator[Plan]:
        """Ever further from the target."""
        if not self.distance(self.best):
            return
        self.problem.report("a steady plan")
        design = self._design()
        weeks, plan = self._following(self.target, design)
        yield from [plan] if plan else []
        slack, moves = self.allowed - self.least, Moves(self.scenarios, design, self.target, self.best)
        excess = self.value(plan) - self.least if plan else np.inf
        can_blend = moves.is_whole or excess < np.inf  # otherwise every share leads to the same moves
        for share in TUNING.steadying if can_blend else TUNING.steadying[-1:]:
            ends = weeks, FirstWeeks.to_sign(self.instance, self.best)
            if time.time() >= self.problem.deadline:
                return
            self.problem.report("a steady plan, with more doses moved")
            if moved := moves.within(share * slack, ends, share * slack / excess):
                yield from filter(None, [self._following(moved, design)[1]])

    def _design(self) -> Array:
        """The best plan's, with what the target's firm weeks need. If that costs too much good, the target's own."""
        scenarios, menu = self.scenarios, self.scenarios.menu
        best, theirs = menu.capacity_of(design_of(self.best, scenarios.network, menu)), np.zeros(len(menu.cost))
        levels = self.near["levels"].merge(self.instance["site_levels"])
        theirs[menu.storage[positions(levels, scenarios.network.axes, "site", "vaccine")]] = levels["capacity"]
        weeks = pd.concat([self.near["order_weeks"], self.target.orders]).merge(self.instance["offers"][KEYS["orders"]])
        theirs[menu.ordering[positions(weeks, scenarios.network.axes, "vaccine", "week")]] = 1.0
        both = menu.holding(np.maximum(best, theirs))
        euros = self.best["shadow_prices"].query("limit == 'budget'").merge(self.instance["scenarios"])
        loss = (menu.cost_of(both) - menu.cost_of(menu.holding(best))) * (euros["avoided"] @ euros["probability"])
        if loss <= (self.allowed - self.least) * (1 - TUNING.steadying[0]):
            return both
        told = self.near["order_weeks"]["week"].to_numpy().max(initial=self.target.weeks)
        theirs[menu.ordering[:, told:]] = best[menu.ordering[:, told:]]
        return menu.holding(theirs)

    def _following(self, target: FirstWeeks, design: Array) -> tuple[FirstWeeks, Plan | None]:
        scenarios, menu = self.scenarios, self.scenarios.menu
        found = nearest([replace(scenario, may_miss=0.0) for scenario in scenarios.each], menu.only(design), target)
        if found is None or self.follow is None:
            return target, None
        plan = self.follow(design_plan(scenarios.network, menu, design), found.weeks, found.flows)
        return found.weeks, plan and trim_design(self.instance, plan)
