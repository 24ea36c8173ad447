"""Gradient steps on deaths that are close to exponential in the doses, where trailing tangents would swing.

A round of iterations on a tangent moves the flows only so far, which makes it a proximal step. The balance between
primal and dual steps sets its length, and the curvature met on one step sets the balance of the next.
"""

import math
from collections.abc import Sequence

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.objectives import Measure
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.national.search.aiming import aim_at, states_of
from vdn_pipeline.solver.tuning import TUNING


def take_steps(
    descent: Descent, measures: Sequence[Measure], weights: Sequence[float], states: Sequence[Array], tolerance: float
) -> None:
    """Lowers the weighted sum of the measures, from their tangents at `states`. It ends on the best flows met."""
    relaxation, pdhg = descent.relaxation, descent.pdhg
    (too_short, too_long), (grow, shrink) = TUNING.curvature, TUNING.step_change
    pdhg.balance, highest = TUNING.epidemic_balance
    lowest, best, kept = [math.inf], (pdhg.x, pdhg.y), relaxation.goals
    for _ in range(TUNING.epidemic_steps):
        before, slope = pdhg.x.copy(), relaxation.problem.objective.copy()
        if not descent.advance():
            break
        aim_at(descent, measures, weights, states_of(descent, measures))
        step, broken = pdhg.x - before, pdhg.infeasibility()
        gain = -float((slope * step).sum() + (pdhg.y * (relaxation.problem.matrix @ step)).sum())
        curvature = float(((relaxation.problem.objective - slope) * step).sum()) / max(gain, 1e-300)
        if curvature > too_long:
            pdhg.balance = min(pdhg.balance * min(curvature, shrink), highest)
        elif curvature < too_short:
            pdhg.balance = max(pdhg.balance / grow, TUNING.balance)

        merit = relaxation.value(pdhg.x) + 2 * broken  # mending a row costs more than its price says
        if merit < lowest[-1]:
            best, kept = (pdhg.x.copy(), pdhg.y.copy()), relaxation.goals
        lowest.append(min(lowest[-1], merit))
        if len(lowest) > TUNING.window and _settled(descent, lowest[-1 - TUNING.window], lowest[-1], tolerance):
            break
    pdhg.x, pdhg.y = best
    relaxation.aim(kept)


def _settled(descent: Descent, before: float, now: float, tolerance: float) -> bool:
    """Slow progress ends the descent if the tangents promise little more, and slower progress in any case."""
    progress = (before - now) / max(tolerance * now, 1e-300)
    least = TUNING.least_progress[descent.relaxation.stack.count > TUNING.small_up_to]
    if progress <= least or progress > 1:
        return progress <= least
    balance, promised = descent.pdhg.balance, descent.measure()
    descent.pdhg.balance = balance
    return promised <= 1.5 * tolerance
