"""From relaxed capacities to a design."""

import math
from collections.abc import Iterator

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.design import Menu
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.tuning import TUNING


def fractions(menu: Menu, capacity: Array) -> tuple[Array, Array, Array]:
    """The capacities on offer below and above each slot's, and how far it lies from the one to the other."""
    below, above = menu.around(capacity)
    return below, above, np.where(above > below, (capacity - below) / np.maximum(above - below, 1e-12), 0.0)


def dive(descent: Descent, passes: int, tolerance: float, floor: Array) -> Iterator[int]:
    """Fixes the open slots in passes, the clearest first, so that the others can make up for them.

    After each pass it yields how many of them are left. A slot that is under its `floor` is held there.
    """
    relaxation, menu = descent.relaxation, descent.menu
    least, most = np.maximum(relaxation.least, floor), menu.most
    most = np.where((floor > relaxation.least) & (relaxation.capacity(descent.pdhg.x) <= floor), floor, most)
    for done in range(passes):
        below, above, fraction = fractions(menu, np.maximum(relaxation.capacity(descent.pdhg.x), least))
        open_ = np.flatnonzero((fraction > TUNING.settled) & (fraction < 1 - TUNING.settled))
        if not len(open_) or descent.timed_out:
            return
        doubt = np.minimum(fraction / TUNING.up_from, (1 - fraction) / (1 - TUNING.up_from))[open_]
        chosen = open_[
            np.argsort(doubt, kind="stable")[: math.ceil(len(open_) * min(TUNING.most_fixed, 2 / (passes - done)))]
        ]
        least[chosen] = most[chosen] = np.where(fraction > TUNING.up_from, above, below)[chosen]
        relaxation.confine(least, most)
        descent.until(tolerance, descent.feasibility)
        yield len(open_) - len(chosen)


def rounded(menu: Menu, capacity: Array, threshold: float) -> Array:
    """Rounds up the slots whose fraction passes the threshold, and the others down."""
    below, above, fraction = fractions(menu, capacity)
    return menu.holding(np.where(fraction > threshold, above, below))


def rounded_within(menu: Menu, capacity: Array, budget: float, floor: Array) -> Array:
    """Rounds up, the largest fractions first, for as long as the fixed costs stay within the budget.

    Then any smaller step that still fits is taken too. No slot goes below its `floor`.
    """
    below, above, fraction = fractions(menu, np.maximum(capacity, floor))
    below = np.maximum(below, floor)
    low, high, slots = menu.holding(below), menu.holding(above), np.arange(len(capacity))
    extra, left = menu.cost[slots, high] - menu.cost[slots, low], budget - menu.cost_of(low)
    for slot in np.argsort(-fraction, kind="stable")[: np.count_nonzero(fraction > TUNING.settled)]:
        if extra[slot] <= left:
            below[slot] = above[slot]
            left -= extra[slot]
    return menu.holding(below)
