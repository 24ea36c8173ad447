"""With firm weeks the scenarios do not separate: one shared step settles those weeks, and each then finishes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vdn_pipeline.base.objectives import Objective
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.goal import Goal, cost_goal
from vdn_pipeline.solver.national.formulate.objectives import CURVED, linear_objective
from vdn_pipeline.solver.national.recover.recovery import Flows
from vdn_pipeline.solver.national.recover.settling import Settling
from vdn_pipeline.solver.national.relax.descent import Descent, Start
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios, Candidate, Proof
from vdn_pipeline.solver.national.search.joint import own_starts, weighted_goals
from vdn_pipeline.solver.national.search.one_scenario import MARGIN, ScenarioResult
from vdn_pipeline.solver.national.search.steps import CHEAP_UP_TO
from vdn_pipeline.solver.national.search.tangents import follow_tangents
from vdn_pipeline.solver.timing import share

ATTEMPTS = 3
FIRST_TRY = 2  # times the tolerance: finishing each scenario gains back most of what the shared step leaves
TOGETHER_UP_TO = 60_000  # columns of all scenarios: so few are settled in one linear program from the start
NEVER_TOGETHER_ABOVE = 500_000
SHARES = (1.0, 0.9, 0.5)  # of the firm appointments: fewer leave more room for whole packs


class FirmScenarios(AllScenarios):
    _proof: Proof | None = None

    def proof(self, candidate: Candidate, weights: Array) -> Proof | None:
        """That of the shared step for the latest candidate. Each scenario's own prices take the firm weeks as given."""
        return self._proof

    def best_under(self, design: Array, starts: Sequence[Start] | None = None) -> Candidate:
        menu, best = self.menu.only(design), None
        descent, weights = self._shared_step(design, starts)
        for attempt in range(ATTEMPTS):
            can_improve = descent.until(FIRST_TRY * self.tolerance / 4**attempt, partial(self._error, descent))
            self.timed_out |= descent.timed_out
            self._proof = None if self.first.is_money else Proof(weights, descent.parts)
            found = self._finish(design, self.first, descent, weights)
            gained = best is None or self.value(found) < self.value(best) * (1 - self.tolerance)
            best = found if best is None else min(best, found, key=self.value)
            near = self.first.is_money or self.bound(self._proof, menu) >= self.value(best) * (1 - 0.8 * self.gap)
            if near or not (can_improve and gained) or self.timed_out:
                break
        assert best is not None
        return best

    def _shared_step(self, design: Array, starts: Sequence[Start] | None) -> tuple[Descent, Array]:
        """The weights of (33) depend on which scenarios end above the mean, so they are renewed after a rough solve."""
        if self.first.is_money:
            return self._descent([cost_goal(program) for program in self.programs], design, None), np.ones(
                len(self.each)
            )
        objectives = [linear_objective(program, self.first.name) for program in self.programs]
        weights = self.weights(self.at_rest)
        for renewed in (False, True):
            goals = weighted_goals(self, objectives, weights, MARGIN * self.tolerance)
            descent = self._descent(
                goals, design, starts and [s.weighted(max(q, 0)) for s, q in zip(starts, weights, strict=True)]
            )
            descent.until(max(0.02, self.tolerance), partial(self._error, descent))
            values = np.array([objective(descent.start(n).x) for n, objective in enumerate(objectives)])
            if renewed or descent.timed_out or np.array_equal(weights, self.weights(values)):
                break
            starts, weights = own_starts(descent, weights), self.weights(values)
        return descent, weights

    def _descent(self, goals: Sequence[Goal], design: Array, starts: Sequence[Start] | None) -> Descent:
        descent = Descent(goals, self.menu.only(design), share(self.deadline, 0.6), self.threads)
        if starts:
            descent.resume(starts)
        return descent

    def _error(self, descent: Descent) -> float:
        error = max(descent.measure(), descent.overspend())
        self.report(f"firm weeks, round {descent.pdhg.rounds}")
        return error

    def _finish(self, design: Array, objective: Objective, descent: Descent, weights: Array) -> Candidate:
        """Each scenario's best later weeks, after the first way to settle the firm ones that they can all follow."""
        shared = own_starts(descent, weights)
        starts: Sequence[Start | None] = shared or [None] * len(self.each)
        if not objective.proven and not starts[0]:
            starts = [replace(s := descent.start(n), y=0 * s.y, euro=0.0) for n in range(len(self.each))]
        found = Candidate(design, [ScenarioResult(None, math.inf, self.timed_out)] * len(self.each))
        for firm in filter(None, self._settled(design, descent)):
            self.report("firm weeks settled")
            outcomes = self.run(design, objective, starts, firm, priced_by_tangent=True)
            found = Candidate(design, list(outcomes.values()), firm, shared)
            if found.feasible or self.timed_out or descent.impossible:
                break
        return found

    def _settled(self, design: Array, descent: Descent) -> Iterator[list[Flows] | None]:
        """Ever safer ways. The last is to give no first dose in the firm weeks."""
        relaxation, fixed_cost = descent.relaxation, self.menu.cost_of(design)
        goals, near = relaxation.goals, relaxation.stack.split(descent.pdhg.x)
        uppers = relaxation.stack.split(relaxation.problem.upper)
        loss = self.tolerance * abs(relaxation.value(descent.pdhg.x))

        def settling(part: float) -> Settling:
            return Settling(goals, uppers, near, part, loss, self.deadline, self.threads)

        parts = SHARES if self.network.pack.any() else SHARES[:1]
        if relaxation.stack.count > TOGETHER_UP_TO or descent.impossible:
            yield from (settling(part).by_vaccine() for part in parts)
        if relaxation.stack.count > NEVER_TOGETHER_ABOVE:
            yield settling(0.0).by_vaccine()
        else:
            yield from (settling(part).together(fixed_cost) for part in parts)
        yield settling(0.0).together(fixed_cost, self.problem.commitments.firm)

    def descend(self, candidate: Candidate) -> Candidate:
        """The firm weeks descend too. Small programs start from where each scenario would go if it were known."""
        design, starts = candidate.design, [outcome.start for outcome in candidate.outcomes]
        shared = candidate.shared if len(self.programs[0].upper) > CHEAP_UP_TO else None
        known = shared or [o.start for o in self.run(design, self.objective, starts).values() if o.start]
        if len(known) < len(self.each) or self.timed_out:
            return super().descend(candidate)
        measures = [CURVED[self.objective.name](program) for program in self.programs]
        states = [measure.state(start.x) for measure, start in zip(measures, known, strict=True)]
        weights = self.weights(np.array([m.value(state) for m, state in zip(measures, states, strict=True)])).clip(0)
        tangents = [measure.tangent(state) for measure, state in zip(measures, states, strict=True)]
        goals = weighted_goals(self, tangents, weights, MARGIN * self.tolerance)
        scales = weights * (self.value(candidate, "curved") / self.value(candidate) if shared else 1.0)
        descent = self._descent(goals, design, [start.weighted(q) for start, q in zip(known, scales, strict=True)])
        follow_tangents(descent, measures, weights.tolist(), states, self.tolerance * (FIRST_TRY if shared else 1))
        found = self._finish(design, self.objective, descent, weights)
        if self.value(found, "curved") < self.value(candidate, "curved") * (1 - self.tolerance):
            return found
        return min(
            found, replace(super().descend(candidate), shared=found.shared), key=lambda each: self.value(each, "curved")
        )
