"""The search for the robust design: try designs, best guess first, until one is within the gap of the bound."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.relax.bound import lower_bound
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.branching import can_branch
from vdn_pipeline.solver.national.search.candidates import Candidate, Proof
from vdn_pipeline.solver.national.search.joint import Joint
from vdn_pipeline.solver.national.search.plain import PlainPlans
from vdn_pipeline.solver.tuning import TUNING

Trials = Iterator[tuple[Array, Sequence[Start] | None]]
"""Designs, each with the flows and prices to start from, if there are any."""


class DesignSearch:
    """`impossible` says that the bound proves that no design meets the cost limits."""

    def __init__(self, scenarios: AllScenarios, plain: PlainPlans, gap: float) -> None:
        self.scenarios, self.menu, self.plain, self.gap = scenarios, scenarios.menu, plain, gap
        self.slack = scenarios.limits - plain.least_costs
        self.largest = self.menu.holding(self.menu.most)
        self.tried: list[Candidate] = []
        self.best: Candidate | None = None
        self.bound, self.impossible, self.fruitless = 0.0, False, 0

    def run(self, borrowed: Sequence[Start] | None = None) -> Candidate | None:
        for design, starts in self._trials(borrowed):
            if not any(np.array_equal(design, candidate.design) for candidate in self.tried):
                self._weigh(self.scenarios.best_under(design, starts))
            if self.is_done or self.scenarios.timed_out or len(self.tried) >= TUNING.most_designs:
                break
        return self.best

    @property
    def affords_the_largest(self) -> bool:
        extra = self.menu.cost_of(self.largest) - np.array([self.menu.cost_of(own) for own in self.plain.designs])
        return bool((extra <= self.slack / 2).all())

    def accepts(self, found: Candidate) -> bool:
        """Whether a plan that was found in another way ends the search. If not, only its bound is kept."""
        if found.feasible:
            self._weigh(found)
        if not (is_done := self.is_done):
            self.tried, self.best = [], None
        return is_done

    def _weigh(self, found: Candidate) -> None:
        scenarios, before = self.scenarios, self._value - self.bound
        self.tried.append(found)
        if scenarios.value(found) < self._value:
            self.best, scenarios.expected = found, scenarios.weights(found.each("value"))
        self.bound = max(self.bound, scenarios.bound(scenarios.proof(found, scenarios.expected), self.menu))
        gained = self.best is None or self._value - self.bound < before - scenarios.tolerance * self._value
        self.fruitless = 0 if gained else self.fruitless + 1
        value, bound = self._value if self.best else None, None if self.impossible else self.bound
        scenarios.report(f"design {len(self.tried)}", value, bound)

    @property
    def _value(self) -> float:
        return self.scenarios.value(self.best) if self.best else math.inf

    @property
    def is_done(self) -> bool:
        if self.best is None:
            return False
        weights, spared = self.scenarios.expected, self.best.each("value") - self.scenarios.at_rest
        unreachable = np.minimum(weights, 0.0) @ spared  # it would take adding deaths
        unreachable += self.scenarios.for_rules(self.best)
        return bool(self.bound + unreachable >= self._value * (1 - self.gap))

    def _trials(self, borrowed: Sequence[Start] | None) -> Trials:
        scenarios = self.scenarios
        if self.affords_the_largest:
            yield self.largest, borrowed
        if self.best is None and self.plain.first.ok:
            scenarios.report("a first plan, verified", self.plain.first.value)
        yield from self._from_joint(weights := scenarios.expected)
        if not (self.is_done or np.array_equal(weights, scenarios.expected)) and Fallback.NEW_WEIGHTS.taken():
            yield from self._from_joint(scenarios.expected)

    def _from_joint(self, weights: Array) -> Trials:
        scenarios = self.scenarios
        if time.time() + 4 * scenarios.finishing >= scenarios.deadline:  # too late even for its first round
            scenarios.timed_out = True
            return
        joint, fitting = self._relaxed(weights), None
        if self.is_done:
            return
        in_doubt = not (self.best or joint.converged or joint.impossible or scenarios.timed_out or self.plain.first.ok)
        if in_doubt and Fallback.FITTING.taken():
            fitting = self._relaxed(None)  # limits that cannot be met are the likeliest cause
        if self.impossible:
            closest = fitting or joint
            yield closest.design(closest.fixed_cost(), np.zeros(len(self.menu.cost))), None
            return
        yield from self._dives(joint, quick=True)
        if not (self.best or can_branch(joint.goals)) and (fitting or Fallback.FITTING.taken()):
            yield from self._any_that_fits(fitting or self._relaxed(None))
        if self.best or can_branch(joint.goals):
            yield from self._branched(joint, weights)

    def _relaxed(self, weights: Array | None) -> Joint:
        joint = Joint(self.scenarios, weights, self.gap)
        joint.relax()
        self.impossible |= joint.impossible
        if weights is not None:
            self._raise_bound(joint, weights)
        return joint

    def _raise_bound(self, joint: Joint, weights: Array) -> None:
        self.bound = max(self.bound, joint.bound + self.scenarios.bound(Proof(weights, []), self.menu))

    def _dives(self, joint: Joint, *, quick: bool) -> Trials:
        """A quick dive, a careful one, and one more with a lower aim if that broke a limit."""
        excess = joint.cheap_margins()
        if quick:
            joint.dive(TUNING.quick_passes, excess)
            yield from self._roundings(joint, 1)
            excess = 0 * excess
            if not Fallback.CAREFUL_DIVE.taken():
                return
        joint.dive(TUNING.careful_passes, excess)
        yield from self._roundings(joint, 1)
        over = self._under(self._rounded).each("cost") - self.scenarios.limits
        over = np.nan_to_num(over, posinf=0.0, neginf=0.0)
        if over.max() > 0 and joint.converged and Fallback.LOWER_AIM.taken():
            joint.dive(TUNING.careful_passes, TUNING.overshoot * over)
        if Fallback.MORE_ROUNDINGS.taken():
            yield from self._roundings(joint, TUNING.roundings)

    def _roundings(self, joint: Joint, count: int) -> Trials:
        """Spends more on the design after one that fitted, and less after one that broke a limit."""
        budget, floor = joint.fixed_cost(), np.zeros(len(self.menu.cost))
        if self.scenarios.timed_out:  # there is time for one design only, so stay well inside the limits
            budget = min(budget, ([self.menu.cost_of(own) for own in self.plain.designs] + self.slack / 2).min())
        for _ in range(count):
            self._rounded = joint.design(budget, floor)
            yield self._rounded, joint.starts()
            last = self._under(self._rounded)
            excess = (last.each("cost") - self.scenarios.limits).max()
            if excess == math.inf:  # the owed doses did not fit
                floor = self.plain.carrying
            if excess == math.inf or last.feasible:
                budget += TUNING.spend_more * self.slack.min()
            else:
                budget = self.menu.cost_of(self._rounded) - TUNING.overshoot * excess

    def _under(self, design: Array) -> Candidate:
        return next(candidate for candidate in self.tried if np.array_equal(design, candidate.design))

    def _any_that_fits(self, fitting: Joint) -> Trials:
        if not fitting.impossible:
            yield from takewhile(lambda _: self.best is None, self._dives(fitting, quick=False))
        yield from ((design, None) for design in fitting.branched(lambda: -math.inf if self.best else math.inf))
        self.impossible = fitting.impossible

    def _branched(self, joint: Joint, weights: Array) -> Trials:
        """Once its designs stop gaining, the tree is searched only for the bound."""

        def enough() -> float:
            return self._value * (1 - self.gap) * (1 + 1e-9) - self.scenarios.bound(Proof(weights, []), self.menu)

        self.fruitless = 0
        for design in joint.branched(enough):
            self._raise_bound(joint, weights)
            if self.fruitless < TUNING.patience:
                yield design, None
        is_narrow = self.best is None and can_branch(joint.goals) and not (joint.impossible or self.scenarios.timed_out)
        if is_narrow and Fallback.BRANCHED_FLOWS.taken() and (found := joint.with_room()).design is not None:
            self._weigh(self.scenarios.following(found.design, found.flows))
        self.impossible = joint.impossible and self.best is None
        self._raise_bound(joint, weights)

    def settle(self, best: Candidate) -> Candidate:
        """Drops what no scenario uses, and lets the scenarios that are short of money spend what that saves."""
        scenarios = self.scenarios
        for _ in range(TUNING.attempts):
            design = self.menu.holding(best.each("needed").max(axis=0))
            if self.menu.cost_of(design) >= self.menu.cost_of(best.design):
                break
            fixed, outcomes = self.menu.only(design), list(best.outcomes)
            short = [
                number
                for number, outcome in enumerate(outcomes)
                if outcome.part
                and lower_bound([outcome.part], fixed)
                < (outcome.value - outcome.for_rules) * (1 - 2 * scenarios.tolerance)
            ]
            if short and not scenarios.timed_out:
                starts = [outcome.start for outcome in outcomes]
                again = scenarios.run(design, scenarios.first, starts, best.firm, short)
                for number, outcome in again.items():
                    outcomes[number] = min(outcomes[number], outcome, key=lambda found: found.value)
            best = replace(best, design=design, outcomes=outcomes)
        return best
