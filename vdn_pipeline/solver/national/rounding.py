"""From relaxed capacities to a design."""

import numpy as np

from vdn_pipeline.solver.national.arrays import Array
from vdn_pipeline.solver.national.design import Menu


def fractions(menu: Menu, capacity: Array) -> tuple[Array, Array, Array]:
    """The capacities on offer below and above each slot's, and how far it lies from the one to the other."""
    below, above = menu.around(capacity)
    return below, above, np.where(above > below, (capacity - below) / np.maximum(above - below, 1e-12), 0.0)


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
    for slot in np.argsort(-fraction, kind="stable")[: np.count_nonzero(fraction > 0.02)]:
        if extra[slot] <= left:
            below[slot] = above[slot]
            left -= extra[slot]
    return menu.holding(below)
