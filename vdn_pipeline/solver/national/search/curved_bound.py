"""A proven bound on an objective that is not convex, from linear functions that lie under it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.design import Menu
from vdn_pipeline.solver.national.formulate.envelope import Envelope
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.objectives import Measure
from vdn_pipeline.solver.national.relax.bound import Lagrangian
from vdn_pipeline.solver.national.relax.descent import Descent, Start
from vdn_pipeline.solver.national.search.aiming import aim_at, states_of, trailing
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.candidates import Proof
from vdn_pipeline.solver.national.search.joint import weighted_goals
from vdn_pipeline.solver.national.search.one_scenario import Job
from vdn_pipeline.solver.threads import in_threads
from vdn_pipeline.solver.timing import slots
from vdn_pipeline.solver.tuning import TUNING

UNDER: dict[str, type[Measure]] = {"deaths": Envelope}
"""For each objective that has one, a convex function that lies under it, as do all its tangents."""


def curved_bound(scenarios: AllScenarios, design: Array, values: Array, starts: Sequence[Start | None]) -> float | None:
    """Over all designs. `values` are those of the plan to be judged, under `design`."""
    if not scenarios.problem.bounds_curved or scenarios.objective.name not in UNDER or scenarios.timed_out:
        return None
    scenarios.report(f"bound on {scenarios.objective.name}")
    scenarios, weights = scenarios.with_sparing(0.0), scenarios.weights(values)
    if scenarios.network.firm_weeks:
        parts = _joint_parts(scenarios, design, weights.clip(0), starts)
    else:
        parts = _separate_parts(scenarios, design, weights, values, starts)
    return max(scenarios.bound(Proof(weights, parts), scenarios.menu), 0.0)


def _separate_parts(
    scenarios: AllScenarios, design: Array, weights: Array, values: Array, starts: Sequence[Start | None]
) -> list[Lagrangian]:
    stake = np.maximum(weights * values, 0.0)
    # A scenario that weighs little may stop far from its own bound.
    tolerance = scenarios.tolerance * stake.sum() / len(stake) / np.maximum(stake, 1e-300)
    numbers = [number for number in scenarios.gravest_first if weights[number] > 0]
    turns = slots(len(numbers), scenarios.executor.workers, scenarios.deadline)
    jobs = [
        Job(scenarios.each[n], scenarios.menu, design, scenarios.limits[n], tolerance[n], slot, starts[n])
        for n, slot in zip(numbers, turns, strict=True)
    ]
    found = scenarios.executor.map(bound_part, [(job, scenarios.objective.name) for job in jobs])
    return [part * weights[number] for number, part in zip(numbers, found, strict=True) if part]


def bound_part(job: Job, objective: str) -> Lagrangian | None:
    """One scenario's part, as a task."""
    if job.slot.over:
        return None
    measure = UNDER[objective](job.program())
    state = _state(measure, job.start)
    goal = job.goal(measure.program, measure.tangent(state))
    climb = _Climb([goal], job.menu, job.design, [job.start] if job.start else [], job.slot.soft)
    return climb.parts([measure], [1.0], [state], job.tolerance)[0]


def _joint_parts(
    scenarios: AllScenarios, design: Array, weights: Array, starts: Sequence[Start | None]
) -> list[Lagrangian]:
    """Of all scenarios in one program, which share their firm weeks."""
    measures = in_threads(scenarios.threads, UNDER[scenarios.objective.name], scenarios.programs)
    states = in_threads(scenarios.threads, _state, measures, starts)
    goals = weighted_goals(scenarios, [m.tangent(at) for m, at in zip(measures, states, strict=True)], weights, 0.0)
    known = [start.weighted(q) for start, q in zip(starts, weights, strict=True) if start] if all(starts) else []
    climb = _Climb(goals, scenarios.menu, design, known, scenarios.deadline, scenarios.threads)
    return climb.parts(measures, weights.tolist(), states, scenarios.tolerance)


def _state(measure: Measure, start: Start | None) -> Array:
    return measure.state(np.zeros(len(measure.program.upper)) if start is None else start.x)


class _Climb:
    """Works under the largest design, at the cost of the given one, since those prices suit every design.

    Where money is short and the programs small, it relaxes the design instead, which takes more rounds.
    """

    def __init__(
        self,
        goals: Sequence[Goal],
        menu: Menu,
        design: Array,
        starts: Sequence[Start],
        deadline: float,
        threads: int = 1,
    ) -> None:
        largest = menu.holding(menu.most)
        self.rounds = int(np.clip(TUNING.bound_work / len(goals[0].program.upper), *TUNING.bound_rounds))
        is_short = any(start.euro > 0 for start in starts) if starts else any(goal.is_limited for goal in goals)
        relaxed = is_short and self.rounds == TUNING.bound_rounds[1]
        extra = 0.0 if relaxed else menu.cost_of(largest) - menu.cost_of(design)
        self.spare = [extra * goal.is_limited for goal in goals]
        limits = [goal.limit + spare for goal, spare in zip(goals, self.spare, strict=True)]
        goals = [replace(goal, target=limit, limit=limit) for goal, limit in zip(goals, limits, strict=True)]
        self.descent = Descent(goals, menu if relaxed else menu.only(largest), deadline, threads)
        if starts:
            self.descent.resume(starts)

    def parts(
        self, measures: Sequence[Measure], weights: Sequence[float], states: Sequence[Array], tolerance: float
    ) -> list[Lagrangian]:
        descent = self.descent
        for step in range(self.rounds):
            going = descent.advance()
            descent.measure()
            reached = states_of(descent, measures)
            value = sum(q * measure.value(at) for measure, q, at in zip(measures, weights, reached, strict=True))
            if not going or value - descent.bound + descent.pdhg.infeasibility() <= tolerance * descent.bound:
                break
            states = trailing(states, reached, step)
            aim_at(descent, measures, weights, states)
        each = zip(descent.parts, self.spare, strict=True)
        return [replace(part, constant=part.constant + part.fixed_cost_weight * spare) for part, spare in each]
