"""The descent on an objective that is not linear. `descend` is a task for the executor."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vdn_pipeline.base.objectives import Objective
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.objectives import CURVED, Measure, linear_objective
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.national.relax.momentum import Momentum
from vdn_pipeline.solver.national.search.aiming import aim_at, states_of, trailing
from vdn_pipeline.solver.national.search.one_scenario import Job, OneScenario, ScenarioResult
from vdn_pipeline.solver.national.search.steps import take_steps
from vdn_pipeline.solver.tuning import TUNING


def descend(job: Job, objective: Objective) -> ScenarioResult:
    """From `job.start`, which holds the flows and prices of the objective that it starts from."""
    if job.slot.over or job.start is None:
        return ScenarioResult(None, math.inf, timed_out=True)
    program = job.program()
    measure = CURVED[objective.name](program)
    state = measure.state(job.start.flows_in(program) * (program.upper > 0))
    goal = job.goal(program, measure.tangent(state))
    before = job.goal(program, linear_objective(program, objective.first))
    alone = OneScenario(
        goal, job, job.start.weighted(1.0 if job.priced_by_tangent else goal.dose_size / before.dose_size)
    )
    lower = take_steps if objective.needs_epidemic else partial(follow_tangents, is_near=job.start.is_borrowed)
    is_unchanged, flows = alone.unchanged(lambda x: measure.value(measure.state(x)), is_published=True)
    if not is_unchanged:
        lower(alone.descent, [measure], [1.0], [state], job.tolerance)
    if job.restarts and not objective.needs_epidemic:  # a step on an epidemic is too dear to take again
        _restart(alone.descent, measure, job.restarts, job.tolerance)
    flows = flows or alone.recover()
    if flows is not None and not goal.allows(alone.cost(flows)):
        flows = alone.within_limit(flows)
    value = before.objective(flows.x) if flows else math.inf
    return replace(alone.outcome(flows, measure, is_descent=True), part=None, value=value)


def _restart(descent: Descent, measure: Measure, times: int, tolerance: float) -> None:
    """Descends again as if some points were safer than they are, and ends at the lowest of the local optima."""
    relaxation, pdhg, random = descent.relaxation, descent.pdhg, np.random.default_rng(0)
    lowest, best = math.inf, (pdhg.x, pdhg.y, relaxation.goals)
    for left in range(times, -1, -1):
        state = measure.state(descent.start().x)
        if (merit := measure.value(state) + pdhg.infeasibility()) < lowest:
            lowest, best = merit, (pdhg.x.copy(), pdhg.y.copy(), relaxation.goals)
        if not left or descent.timed_out:
            break
        state *= random.random((len(state), 1, 1))
        aim_at(descent, [measure], [1.0], [state])
        follow_tangents(descent, [measure], [1.0], [state], tolerance)
    pdhg.x, pdhg.y, goals = best
    relaxation.aim(goals)


def follow_tangents(
    descent: Descent,
    measures: Sequence[Measure],
    weights: Sequence[float],
    states: Sequence[Array],
    tolerance: float,
    is_near: bool = False,
) -> None:
    """Lowers the weighted sum of the measures, until no direction gains more than the tolerance.

    Each round of iterations works on the tangents at states that trail the flows. The bound on the tangents' program
    is the Frank-Wolfe gap, which is zero at a local optimum. A start that `is_near` one may stop at once, and is
    measured again only when it can have come within the tolerance.
    """
    lowest, error = [math.inf] * TUNING.window, 0.0
    momentum, is_large = Momentum(descent.relaxation, descent.pdhg), len(descent.pdhg.x) > TUNING.small_up_to

    for step in range(TUNING.tangents[1]):
        if not descent.advance():
            break
        reached = states_of(descent, measures)
        error /= TUNING.fastest_fall
        if error <= tolerance if is_near else step >= TUNING.tangents[0] - 1:
            aim_at(descent, measures, weights, reached)
            if (error := descent.measure()) <= tolerance:
                break
            lowest.append(min(lowest[-1], descent.relaxation.value(descent.pdhg.x) + descent.pdhg.infeasibility()))
            if is_large and lowest[-1] > lowest[-1 - TUNING.window] * (1 - TUNING.swinging * tolerance):
                break
        states = trailing(states, reached, step)
        aim_at(descent, measures, weights, states)
        if is_large:  # a small program has rounds to spare, and ends nearer the optimum unhurried
            momentum.after_round()
