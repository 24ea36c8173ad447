"""When cost limits bind on the design: all scenarios and the relaxed design in one program, and its roundings."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.formulate.design import committed_floor
from vdn_pipeline.solver.national.formulate.goal import Goal, fitting_goal, health_goal
from vdn_pipeline.solver.national.formulate.objectives import linear_objective
from vdn_pipeline.solver.national.formulate.program import Affine
from vdn_pipeline.solver.national.relax.descent import Descent, Start
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.branching import Branched, branch, can_branch
from vdn_pipeline.solver.national.search.rounding import dive, rounded_within
from vdn_pipeline.solver.national.search.tree import Tree
from vdn_pipeline.solver.timing import share
from vdn_pipeline.solver.tuning import TUNING


def weighted_goals(
    scenarios: AllScenarios,
    objectives: Sequence[Affine],
    weights: Array,
    margin: float,
    least_euro: float = TUNING.least_euro,
) -> list[Goal]:
    """Each scenario's prices are taken to be at least `least_euro` times as large as the gravest one's."""
    each = zip(scenarios.programs, objectives, np.maximum(weights, 0.0), scenarios.limits, strict=True)
    terms = [(program, objective * weight, limit) for program, objective, weight, limit in each]
    euro = least_euro * max(health_goal(*term, 0.0).euro_size for term in terms)
    return [replace(health_goal(*term, margin, euro), sparing=scenarios.sparing) for term in terms]


def own_starts(descent: Descent, weights: Array) -> list[Start] | None:
    """Where each scenario's own solve may begin, unless the prices have run away."""
    if descent.impossible or weights.min() < TUNING.least_weight:
        return None
    return [descent.start(number).weighted(1 / weight) for number, weight in enumerate(weights)]


class Joint:
    """Minimises the scenarios' objectives under fixed, positive weights.

    With no weights it looks only for a design within the cost limits, or for the proof that there is none.
    """

    def __init__(self, scenarios: AllScenarios, weights: Array | None, gap: float) -> None:
        self.scenarios, self.gap, self.weights = scenarios, gap, weights
        self.tolerance = gap * TUNING.relaxed_share
        if weights is None:
            self.goals = [fitting_goal(*each) for each in zip(scenarios.programs, scenarios.limits, strict=True)]
        else:
            objectives = [linear_objective(program, scenarios.first.name) for program in scenarios.programs]
            self.goals = weighted_goals(scenarios, objectives, weights, gap * TUNING.margin / 2, TUNING.design_euro)
        self.descent = Descent(self.goals, scenarios.menu, math.inf, scenarios.threads)
        self.floor = committed_floor(scenarios.each, scenarios.menu)
        self.bound, self.impossible, self.converged = 0.0, False, False

    def relax(self) -> None:
        descent = self.descent
        descent.deadline = share(self.scenarios.deadline, TUNING.joint_time)
        part = TUNING.rough_share if len(descent.pdhg.x) > TUNING.large_above else TUNING.relaxed_share
        self.converged = descent.until(self.gap * part, self._error)
        self.scenarios.timed_out |= descent.timed_out
        self.bound, self.impossible = descent.bound, descent.impossible
        self._relaxed = descent.pdhg.x, descent.pdhg.y, descent.pdhg.balance

    def _error(self) -> float:
        descent = self.descent
        error = descent.measure()
        self.scenarios.report(
            f"relaxed design, round {descent.pdhg.rounds}",
            None,
            None if descent.impossible or self.weights is None else descent.bound,
        )
        return max(error, descent.overspend())

    def cheap_margins(self) -> Array:
        """Euros to stay under each limit by, for rounding's sake: as many as cost the objective next to nothing."""
        descent, limits = self.descent, self.scenarios.limits
        euros = np.array([descent.relaxation.prices(descent.pdhg.y, number)[1] for number in range(len(limits))])
        affordable = self.tolerance * max(self.bound, 0.0) / len(limits) / np.maximum(euros, 1e-300)
        return np.where(
            np.isfinite(limits) & (euros > 0), np.minimum(affordable, self.gap * TUNING.rough_share * limits), 0.0
        )

    def dive(self, passes: int, excess: Array) -> None:
        """Starts again from the relaxed design, aiming lower in the scenarios that the last design put over."""
        descent, pdhg, relaxation = self.descent, self.descent.pdhg, self.descent.relaxation
        pdhg.x, pdhg.y, pdhg.balance = self._relaxed
        relaxation.confine(np.maximum(relaxation.least, self.floor), self.scenarios.menu.most)
        each = zip(relaxation.goals, np.maximum(excess, 0.0), strict=True)
        relaxation.aim([replace(goal, target=goal.target - over) for goal, over in each])
        if excess.max() > 0:
            descent.until(self.tolerance, descent.feasibility)
        for left in dive(descent, passes, self.tolerance, self.floor):
            self.scenarios.report(f"rounding the design, {left} levels and order weeks open")
        self.scenarios.timed_out |= descent.timed_out

    def fixed_cost(self) -> float:
        return self.descent.relaxation.fixed_cost(self.descent.pdhg.x)

    def design(self, budget: float, floor: Array) -> Array:
        capacity = self.descent.relaxation.capacity(self.descent.pdhg.x)
        return rounded_within(self.scenarios.menu, capacity, budget, np.maximum(floor, self.floor))

    def starts(self) -> list[Start] | None:
        return None if self.impossible or self.weights is None else own_starts(self.descent, self.weights)

    def with_room(self) -> Branched:
        """A design and flows from HiGHS, far enough inside the cost limits to survive mending and whole packs."""
        goals = [replace(goal, limit=goal.limit * (1 - self.scenarios.tolerance)) for goal in self.goals]
        return branch(goals, self.scenarios.menu, self.gap / 2, share(self.scenarios.deadline, TUNING.joint_time))

    def branched(self, enough: Callable[[], float]) -> Iterator[Array]:
        """Designs from branch and bound, which also raises the bound until it is `enough`."""
        if self.impossible:
            return
        self.scenarios.report("branching on the design")
        if can_branch(self.goals):
            if self.weights is not None and Fallback.BRANCH.taken():
                deadline = share(self.scenarios.deadline, TUNING.joint_time)
                design, bound, _ = branch(self.goals, self.scenarios.menu, self.gap / 2, deadline)
                self.impossible, self.bound = bound == math.inf, max(self.bound, bound)
                yield from () if design is None else (design,)
            return
        if not Fallback.TREE.taken():
            return
        self.descent.pdhg.x, self.descent.pdhg.y, self.descent.pdhg.balance = self._relaxed
        self.descent.relaxation.aim(self.goals)
        tree = Tree(self.descent, self.bound, self.tolerance / 2)
        for found in tree.search(enough):
            self.bound, self.impossible = tree.bound, tree.impossible
            self.scenarios.timed_out |= self.descent.timed_out
            yield from () if found is None else (found,)
