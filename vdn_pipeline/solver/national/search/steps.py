"""Gradient steps on deaths that are close to exponential in the doses, where trailing tangents would swing.

A round of iterations on a tangent moves the flows only so far, which makes it a proximal step. The balance between
primal and dual steps sets its length, and the curvature met on one step sets the balance of the next.
"""

import math
from collections.abc import Sequence

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.objectives import Measure
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.national.relax.pdhg import BALANCE
from vdn_pipeline.solver.national.search.aiming import aim_at, states_of

MOST_STEPS = 120
CHEAP_UP_TO = 60_000  # columns: a step on so few is worth taking for less
WINDOW = 6  # steps over which progress is judged
TOO_LONG, TOO_SHORT = 1.2, 0.6  # curvature over first-order gain: 1 ends at the lowest point, and 2 gains nothing


def take_steps(
    descent: Descent, measures: Sequence[Measure], weights: Sequence[float], states: Sequence[Array], tolerance: float
) -> None:
    """Lowers the weighted sum of the measures, from their tangents at `states`. It ends on the best flows met."""
    relaxation, pdhg = descent.relaxation, descent.pdhg
    pdhg.balance = 10 * BALANCE
    lowest, best, kept = [math.inf], (pdhg.x, pdhg.y), relaxation.goals
    for _ in range(MOST_STEPS):
        before, slope = pdhg.x.copy(), relaxation.problem.objective.copy()
        if not descent.advance():
            break
        aim_at(descent, measures, weights, states_of(descent, measures))
        step, broken = pdhg.x - before, pdhg.infeasibility()
        gain = -float((slope * step).sum() + (pdhg.y * (relaxation.problem.matrix @ step)).sum())
        curvature = float(((relaxation.problem.objective - slope) * step).sum()) / max(gain, 1e-300)
        if curvature > TOO_LONG:
            pdhg.balance = min(pdhg.balance * min(curvature, 4), 1e5 * BALANCE)
        elif curvature < TOO_SHORT:
            pdhg.balance = max(pdhg.balance / 1.6, BALANCE)

        merit = relaxation.value(pdhg.x) + 2 * broken  # mending a row costs more than its price says
        if merit < lowest[-1]:
            best, kept = (pdhg.x.copy(), pdhg.y.copy()), relaxation.goals
        lowest.append(min(lowest[-1], merit))
        if len(lowest) > WINDOW and _settled(descent, lowest[-1 - WINDOW], lowest[-1], tolerance):
            break
    pdhg.x, pdhg.y = best
    relaxation.aim(kept)


def _settled(descent: Descent, before: float, now: float, tolerance: float) -> bool:
    """Slow progress ends the descent if the tangents promise little more, and slower progress in any case."""
    progress = (before - now) / max(tolerance * now, 1e-300)
    least = 0.1 if descent.relaxation.stack.count <= CHEAP_UP_TO else 0.6
    if progress <= least or progress > 1:
        return progress <= least
    balance, promised = descent.pdhg.balance, descent.measure()
    descent.pdhg.balance = balance
    return promised <= 1.5 * tolerance
