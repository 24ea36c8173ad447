"""Points a descent at the tangents of curved measures, one for each of its programs."""

from collections.abc import Sequence
from dataclasses import replace

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.objectives import Measure
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.threads import in_threads
from vdn_pipeline.solver.tuning import TUNING


def states_of(descent: Descent, measures: Sequence[Measure]) -> list[Array]:
    flows = descent.relaxation.stack.split(descent.pdhg.x)
    return in_threads(descent.pdhg.threads, lambda measure, x: measure.state(x), measures, flows)


def trailing(states: Sequence[Array], reached: Sequence[Array], step: int) -> list[Array]:
    first, decay, least = TUNING.trailing
    share = max(first * decay**step, least)
    return [state + share * (new - state) for state, new in zip(states, reached, strict=True)]


def aim_at(descent: Descent, measures: Sequence[Measure], weights: Sequence[float], states: Sequence[Array]) -> None:
    """Makes each program's objective the weighted tangent of its measure at its state."""

    def aimed(goal: Goal, measure: Measure, weight: float, state: Array) -> Goal:
        return replace(goal, objective=measure.tangent(state) * weight)

    descent.relaxation.aim(in_threads(descent.pdhg.threads, aimed, descent.relaxation.goals, measures, weights, states))
