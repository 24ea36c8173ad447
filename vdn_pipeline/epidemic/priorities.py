"""The simple rules of priority, from which a search starts and against which its plan is judged."""

import numpy as np

from vdn_pipeline.base.objectives import RULES
from vdn_pipeline.epidemic.dynamics import Array, Epidemic, Unprotected

FIRST_OVER_LAST = 64


def rule_weights(epidemic: Epidemic, eligible: Array) -> dict[str, Unprotected]:
    """Each rule maximises the weeks of protection against severe illness, weighted by class: 1, 4, 16, 64 for four.

    `eligible` marks the classes that may take some vaccine. The oldest are those whom an infection kills most often.
    """
    shape = (*epidemic.population.shape, epidemic.reproduction.shape[1])
    merits = (epidemic.severity[1].mean(axis=(0, 2)), epidemic.mixing.sum(axis=1), np.zeros(len(eligible)))
    rules = {}
    for name, merit in zip(RULES, merits, strict=True):
        weights = np.zeros(len(eligible))
        rank = (merit[eligible, None] > merit[eligible]).sum(axis=1)
        weights[eligible] = FIRST_OVER_LAST ** (rank / max(len(rank) - 1, 1))
        rules[name] = Unprotected(np.zeros(shape), np.broadcast_to(weights[:, None], shape))
    return rules
