"""With firm weeks the scenarios do not separate: one shared step settles those weeks, and each then finishes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vdn_pipeline.base.objectives import Objective
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.formulate.goal import Goal, cost_goal
from vdn_pipeline.solver.national.formulate.objectives import CURVED, linear_objective
from vdn_pipeline.solver.national.recover.recovery import Flows
from vdn_pipeline.solver.national.recover.settling import Settling
from vdn_pipeline.solver.national.relax.descent import Descent, Start
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.candidates import Candidate, Proof
from vdn_pipeline.solver.national.search.joint import own_starts, weighted_goals
from vdn_pipeline.solver.national.search.one_scenario import ScenarioResult
from vdn_pipeline.solver.national.search.tangents import follow_tangents
from vdn_pipeline.solver.timing import share
from vdn_pipeline.solver.tuning import TUNING


class FirmScenarios(AllScenarios):
    _proof: Proof | None = None

    def proof(self, candidate: Candidate, weights: Array) -> Proof | None:
        """That of the shared step for the latest candidate. Each scenario's own prices take the firm weeks as given."""
        return self._proof

    def best_under(self, design: Array, starts: Sequence[Start] | None = None) -> Candidate:
        descent, weights = self._shared_step(design, starts)
        best = self._attempt(design, descent, weights, self._shared_tolerance, sparing=True)
        is_near = self.bound(self._proof, self.menu.only(design)) + self.for_rules(best) >= self.value(best) * (
            1 - TUNING.firm_share * self.gap
        )
        is_final = is_near or self.first.is_money or self.objective.needs_epidemic or self.sparing
        is_final = is_final or self.timed_out or not self._can_improve
        if not is_final and Fallback.CLOSER_FIRM_WEEKS.taken():
            closer = self._attempt(design, descent, weights, self._shared_tolerance / TUNING.tighter, sparing=False)
            best = min(best, closer, key=self.value)
        return best

    def following(self, design: Array, flows: Sequence[Array]) -> Candidate:
        descent, weights = self._begun(design, self.expected, self._unpriced(flows))
        return self._finish(design, self.first, descent, weights, sparing=False)

    @property
    def _shared_tolerance(self) -> float:
        return self.tolerance * TUNING.shared_share / TUNING.scenario_share

    def _attempt(self, design: Array, descent: Descent, weights: Array, tolerance: float, sparing: bool) -> Candidate:
        self._can_improve = descent.until(tolerance, partial(self._error, descent))
        self.timed_out |= descent.timed_out
        self._proof = None if self.first.is_money else Proof(weights, descent.parts)
        return self._finish(design, self.first, descent, weights, sparing)

    def _shared_step(self, design: Array, starts: Sequence[Start] | None) -> tuple[Descent, Array]:
        """The weights of (33) depend on which scenarios end above the mean, so they are checked after a rough solve."""
        if self.first.is_money:
            goals = [cost_goal(program) for program in self.programs]
            return self._descent(goals, design, None), np.ones(len(self.each))
        descent, weights = self._begun(design, self.expected, starts)
        descent.until(max(TUNING.weighing, self.tolerance), partial(self._error, descent))
        each = zip(self.programs, descent.relaxation.stack.split(descent.pdhg.x), strict=True)
        found = self.weights(np.array([linear_objective(program, self.first.name)(x) for program, x in each]))
        if descent.timed_out or np.array_equal(weights, found) or not Fallback.NEW_WEIGHTS.taken():
            return descent, weights
        return self._begun(design, found, own_starts(descent, weights))

    def _begun(self, design: Array, weights: Array, starts: Sequence[Start] | None) -> tuple[Descent, Array]:
        objectives = [linear_objective(program, self.first.name) for program in self.programs]
        goals = weighted_goals(self, objectives, weights, TUNING.margin * self.tolerance)
        starts = starts and [start.weighted(max(q, 0)) for start, q in zip(starts, weights, strict=True)]
        return self._descent(goals, design, starts), weights

    def _descent(self, goals: Sequence[Goal], design: Array, starts: Sequence[Start] | None) -> Descent:
        descent = Descent(goals, self.menu.only(design), share(self.deadline, TUNING.joint_time), self.threads)
        if starts:
            descent.resume(starts)
        return descent

    def _error(self, descent: Descent) -> float:
        error = max(descent.measure(), descent.overspend())
        self.report(f"firm weeks, round {descent.pdhg.rounds}")
        return error

    def _finish(
        self, design: Array, objective: Objective, descent: Descent, weights: Array, sparing: bool = True
    ) -> Candidate:
        """Each scenario's best later weeks, after the first way to settle the firm ones that they can all follow."""
        shared = own_starts(descent, weights)
        starts: Sequence[Start | None] = shared or [None] * len(self.each)
        if not objective.proven and not starts[0]:
            starts = [replace(s := descent.start(n), y=0 * s.y, euro=0.0) for n in range(len(self.each))]
        found = Candidate(design, [ScenarioResult(None, math.inf, self.timed_out)] * len(self.each))
        for firm in filter(None, self._settled(design, descent, sparing)):
            self.report("firm weeks settled")
            outcomes = self.run(design, objective, starts, firm, priced_by_tangent=True)
            found = Candidate(design, list(outcomes.values()), firm, shared)
            if found.feasible or self.timed_out or descent.impossible:
                break
        return found

    def _settled(self, design: Array, descent: Descent, sparing: bool) -> Iterator[list[Flows] | None]:
        """Ever safer ways. The last is to give no first dose in the firm weeks."""
        relaxation, fixed_cost = descent.relaxation, self.menu.cost_of(design)
        goals, near = relaxation.goals, relaxation.stack.split(descent.pdhg.x)
        uppers = relaxation.stack.split(relaxation.problem.upper)
        loss = self.gap * TUNING.scenario_share * abs(relaxation.value(descent.pdhg.x))

        def settling(first_doses: bool = True) -> Settling:
            return Settling(goals, uppers, near, first_doses, loss, self.deadline, self.threads, sparing)

        count = relaxation.stack.count
        if apart := count > TUNING.small_up_to or descent.impossible:
            yield (parted := settling()).by_vaccine()
            if count > TUNING.large_above:
                yield parted.by_vaccine(self.problem.commitments.firm)
        if count <= TUNING.large_above and (not apart or Fallback.FIRM_TOGETHER.taken()):
            yield settling().together(fixed_cost)
        if Fallback.IDLE_FIRM_WEEKS.taken():
            idle = settling(first_doses=False)
            if count > TUNING.large_above:
                yield idle.by_vaccine()
                yield idle.by_vaccine(self.problem.commitments.firm)
            yield idle.together(fixed_cost, self.problem.commitments.firm)

    def descend(self, candidate: Candidate) -> Candidate:
        """The firm weeks descend too. Small programs start from where each scenario would go if it were known."""
        design, starts = candidate.design, [outcome.start for outcome in candidate.outcomes]
        shared = candidate.shared if len(self.programs[0].upper) > TUNING.small_up_to else None
        known = (shared and self.borrowed(self.objective)) or shared
        known = known or [o.start for o in self.run(design, self.objective, starts).values() if o.start]
        if len(known) < len(self.each) or self.timed_out:
            return super().descend(candidate)
        measures = [CURVED[self.objective.name](program) for program in self.programs]
        states = [m.state(start.flows_in(p)) for m, start, p in zip(measures, known, self.programs, strict=True)]
        weights = self.weights(np.array([m.value(state) for m, state in zip(measures, states, strict=True)])).clip(0)
        tangents = [measure.tangent(state) for measure, state in zip(measures, states, strict=True)]
        goals = weighted_goals(self, tangents, weights, TUNING.margin * self.tolerance)
        scales = weights * (self.value(candidate, "curved") / self.value(candidate) if shared else 1.0)
        descent = self._descent(goals, design, [start.weighted(q) for start, q in zip(known, scales, strict=True)])
        follow_tangents(
            descent, measures, weights.tolist(), states, self._shared_tolerance if shared else self.tolerance
        )
        found = self._finish(design, self.objective, descent, weights)
        if self.value(found, "curved") < self.value(candidate, "curved") * (1 - self.tolerance):
            return found
        return min(
            found, replace(super().descend(candidate), shared=found.shared), key=lambda each: self.value(each, "curved")
        )
