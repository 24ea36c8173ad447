"""The simple rules of priority, from which a search starts and against which its plan is judged."""

import numpy as np

from vdn_pipeline.base.objectives import RULES
from vdn_pipeline.epidemic.dynamics import Array, Epidemic, Unprotected
from vdn_pipeline.model.arrays import Network

FIRST_OVER_LAST = 64


KIND_OVER_KIND, WITHIN_A_KIND = 12, 3
Priority = Unprotected | Array
"""Weights on the unprotected, or by class and kind of dose on the weeks that people wait to be called."""


def rule_weights(epidemic: Epidemic, eligible: Array, has_boosters: bool = False) -> dict[str, Priority]:
    """Three rules maximise the weeks of protection against severe illness, weighted by class: 1, 4, 16, 64 for four.

    `eligible` marks the classes that may take some vaccine. The oldest are those whom an infection kills most often.
    With boosters, two more call everyone for one kind of dose before the other, the oldest first.
    """
    shape = (*epidemic.population.shape, epidemic.reproduction.shape[1])
    merits = (epidemic.severity[1].mean(axis=(0, 2)), epidemic.mixing.sum(axis=1), np.zeros(len(eligible)))
    rules: list[Priority] = [
        Unprotected(np.zeros(shape), np.broadcast_to(ranked(merit, eligible, FIRST_OVER_LAST)[:, None], shape))
        for merit in merits
    ]
    oldest = ranked(merits[0], eligible, WITHIN_A_KIND)
    rules += [np.outer(oldest, kinds) for kinds in ((1, KIND_OVER_KIND), (KIND_OVER_KIND, 1)) if has_boosters]
    return dict(zip(RULES, rules, strict=False))


def ranked(merit: Array, eligible: Array, first_over_last: float) -> Array:
    weights, rank = np.zeros(len(eligible)), (merit[eligible, None] > merit[eligible]).sum(axis=1)
    weights[eligible] = first_over_last ** (rank / max(len(rank) - 1, 1))
    return weights


def calling_slope(network: Network, weights: Array) -> Array:
    """[class, course, week]: the weighted weeks of waiting that one call changes."""
    return -weights[:, network.is_booster * 1, None] * (network.weeks - np.arange(network.weeks))


def waiting_at_rest(network: Network, weights: Array) -> float:
    due = network.falling_due.cumsum(axis=2).sum(axis=2)
    return float((network.willing * network.weeks * weights[:, 0] + due * weights[:, 1]).sum())
