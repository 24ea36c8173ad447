"""Factors on a model's counts, each kept as near to 1 as the real counts allow.

The logs of the factors are sums of effects, which come in families: each class's level, say, or its steps through time.
How far a family's effects spread is learnt with them, by MacKay's rule, so those that no count asks for vanish.
Every array has a first axis of separate problems, which share only those spreads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vdn_pipeline.calibration.estimate import OUTLYING, deviance
from vdn_pipeline.calibration.posterior import LEAST, MOST, USUAL

_ROUNDS = 40
_SETTLED = 0.003
_TRUSTING_ROUNDS = 4
_LEAST_COUNT = 1e-6


class Family(NamedTuple):
    """`basis` is [cell, effect]. The spreads are standard deviations: the usual one, and the largest."""

    basis: np.ndarray
    usual: float
    most: float


@dataclass(frozen=True)
class Factors:
    logs: np.ndarray  # problem, cell
    noise: float
    """Of a count beyond Poisson's, as a share."""
    surprise: float
    """Twice minus the log of the chance of the counts, up to a constant."""
    _basis: np.ndarray
    _precision: np.ndarray

    def errors(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """[draw, problem, cell]: what the logs may be off by."""
        white = rng.standard_normal((*self._precision.shape[:2], draws))
        return np.moveaxis(self._basis @ np.linalg.solve(np.linalg.cholesky(self._precision).mT, white), -1, 0)


def likeliest_factors(
    observed: np.ndarray, design: np.ndarray, families: Sequence[Family], doubt: np.ndarray | float | None = None
) -> Factors:
    """`observed` [problem, count] is negative binomial around `design` [problem, count, cell] times the factors.

    `doubt` is how far each expectation may be off in itself, as a share. Given it, the counts' noise is learnt too.
    """
    basis = np.hstack([family.basis for family in families])
    kinds = np.repeat(np.arange(len(families)), [family.basis.shape[1] for family in families])
    usual, most = np.array([(family.usual, family.most) for family in families]).T
    effects, spreads, noise = np.zeros((len(design), len(kinds))), usual, USUAL.counts
    told, slack = design.any(axis=2), np.square(0.0 if doubt is None else doubt)
    for done in range(_ROUNDS):
        parts = design * np.exp(effects @ basis.T)[:, None]
        expected = parts.sum(axis=2) + _LEAST_COUNT
        slopes, misses, variance = parts @ basis / expected[..., None], observed / expected - 1, noise**2 + slack
        far = np.maximum(deviance(observed, expected, np.sqrt(variance)) / OUTLYING, 1)
        weights, prior = told / (1 / expected + variance) / far ** (done >= _TRUSTING_ROUNDS), spreads[kinds] ** -2
        precision = (slopes * weights[..., None]).mT @ slopes + np.diag(prior)
        covariance = np.linalg.inv(precision)
        step = np.einsum("bij,bj->bi", covariance, np.einsum("bn,bnj->bj", weights * misses, slopes) - prior * effects)
        largest = np.abs(step @ basis.T).max(axis=1, keepdims=True)
        effects = effects + step / np.maximum(largest, 1)
        if done > _TRUSTING_ROUNDS and largest.max() < _SETTLED:
            break
        learnt = np.bincount(kinds, (1 - prior * np.diagonal(covariance, 0, 1, 2)).sum(axis=0), len(families))
        squares = np.bincount(kinds, (effects**2).sum(axis=0), len(families))
        spreads = np.minimum(np.sqrt((squares + usual**2) / (learnt + 1)), most)
        if doubt is not None and done:
            free = (weights * (1 - weights * ((slopes @ covariance) * slopes).sum(axis=2))).sum()
            ratio = (((weights * misses) ** 2).sum() + USUAL.counts**2 / noise**4) / (free + noise**-2)
            noise = float(np.clip(noise * np.sqrt(ratio), LEAST.counts, MOST.counts))
    misfit = np.minimum(deviance(observed, expected, np.sqrt(variance)), OUTLYING) + OUTLYING * np.log(far)
    volume = np.linalg.slogdet(precision)[1].sum() - len(design) * np.log(prior).sum()
    surprise = (told * (misfit + np.log1p(variance * observed))).sum() + (prior * effects**2).sum() + volume
    return Factors(effects @ basis.T, noise, float(surprise), basis, precision)
