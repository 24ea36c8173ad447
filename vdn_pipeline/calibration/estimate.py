"""Finds the likeliest parameters.

Each round linearises the model, chooses the noise under which the data are likeliest, and runs SciPy's L-BFGS with the
exact gradient, in coordinates in which the posterior is round.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from vdn_pipeline.calibration.curves import Curves
from vdn_pipeline.calibration.posterior import (
    MOST,
    Noise,
    Posterior,
    by_area,
    by_part,
    likeliest_noise,
    prior_precision,
    prior_pull,
    weights_of,
)

POOR = 0.15
"""A fit is poor when its error passes twice that of chance by this share of the admissions."""
_LOOSE = Noise(0.2, 0.1, 0.04)
_ROUNDS = 8
_SETTLED = 0.005
OUTLYING = 9.0
"""A count with more deviance than this, three standard deviations, is trusted the less the farther it lies."""


@dataclass(frozen=True)
class Estimate:
    curves: Curves
    parameters: np.ndarray
    noise: Noise
    posterior: Posterior
    search: "_Search"
    parts: np.ndarray

    def under(self, curves: Curves) -> "Estimate":
        """The same search, carried on for curves that differ a little."""
        search = replace(self.search, curves=curves)
        return search.ended(search.minimum(self.parts, self.posterior), self.posterior)


def deviance(observed: np.ndarray, expected: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    """Of each negative binomial count, whose `noise` is a share."""
    size = noise**-2
    return 2 * (
        scipy.special.xlogy(observed, observed / expected)
        - scipy.special.xlog1py(observed + size, (observed - expected) / (expected + size))
    )


def chance_error(expected: np.ndarray) -> np.ndarray:
    """About the mean distance of a Poisson count from its expectation."""
    return np.minimum(np.sqrt(2 * expected / np.pi), 2 * expected)


def estimate(curves: Curves, counts: np.ndarray) -> Estimate:
    """`counts` is [area, week], with NaN where nothing is known."""
    observed, known = np.nan_to_num(counts), np.isfinite(counts).astype(float)
    search = _Search(curves, observed, known, _first_guess(curves, counts), _LOOSE)
    parts = np.zeros((len(counts) + 1, counts.shape[1] + 1))
    parts = search.approached(search.approached(parts))
    doubted = np.zeros((len(counts), 1), bool)
    for done in range(_ROUNDS):
        parameters = search.parameters(parts)
        curves = search.curves.with_immunity_of_week_one(parameters)
        slopes, expected = curves.slopes(parameters), curves.admissions(curves.course(parameters))
        search = replace(search, curves=curves)
        if done:
            misfit = (known * (np.abs(observed - expected) - 2 * chance_error(expected))).sum(axis=1, keepdims=True)
            if (doubted | (poor := misfit > POOR * observed.sum(axis=1, keepdims=True))).mean() <= 0.5:
                doubted |= poor
            trust = known * OUTLYING / np.maximum(deviance(observed, expected, search.noise.counts), OUTLYING)
            response = np.einsum("awp,ap->aw", slopes, by_area(parts)) + observed / expected - 1
            noise = likeliest_noise(slopes, response, expected, trust * ~doubted)
            # A few areas that fit poorly are taken to be as noisy as can be, lest they loosen the fit of the others.
            loosened = weights_of(expected, known, MOST) * (1 / expected + noise.counts**2)
            search = replace(search, trust=np.where(doubted, np.minimum(trust, loosened), trust), noise=noise)
        posterior = search.posterior(slopes, expected)
        before, parts = parts, search.minimum(parts, posterior)
        if done > 1 and np.abs(parts - before).max() < _SETTLED:
            break
    return search.ended(parts, posterior)


def _first_guess(curves: Curves, counts: np.ndarray) -> np.ndarray:
    """A steady epidemic at the level of each area's first counts. It owes nothing to the instance's own level."""
    given = curves.given
    people = curves.by_area(given.population.sum(axis=1))
    open_to = curves.by_area((curves.unprotected.infection[..., 0] * (1 - given.immune_share)).sum(axis=1)) / people
    steady = np.repeat(-np.log(np.maximum(open_to, 0.1))[:, None], counts.shape[1], axis=1)
    guess = np.column_stack([np.log(people * 1e-5), steady])
    first = np.isfinite(counts) & (np.isfinite(counts).cumsum(axis=1) <= 2)
    seen, expected = (
        (first * values).sum(axis=1) for values in (np.nan_to_num(counts), curves.admissions(curves.course(guess)))
    )
    guess[:, 0] += np.log((seen + 1) / (expected + expected.sum() / (seen.sum() + 1)))
    return curves.within_limits(guess) - 0.01


@dataclass(frozen=True)
class _Search:
    """Parts are counted from `centre`, where the prior has its mean."""

    curves: Curves
    observed: np.ndarray
    trust: np.ndarray
    centre: np.ndarray
    noise: Noise

    @property
    def precision(self) -> np.ndarray:
        return prior_precision(self.noise, self.centre.shape[1])

    def parameters(self, parts: np.ndarray) -> np.ndarray:
        return self.centre + by_area(parts)

    def ended(self, parts: np.ndarray, posterior: Posterior) -> Estimate:
        return Estimate(
            self.curves, self.curves.within_limits(self.parameters(parts)), self.noise, posterior, self, parts
        )

    def posterior(self, slopes: np.ndarray, expected: np.ndarray) -> Posterior:
        return Posterior(slopes, weights_of(expected, self.trust, self.noise), self.precision)

    def approached(self, parts: np.ndarray) -> np.ndarray:
        """A Gauss-Newton step on the logs of the counts, which is safe however far they are from the curves."""
        parameters, target = self.parameters(parts), self.observed + 0.5
        slopes, expected = self.curves.slopes(parameters), self.curves.admissions(self.curves.course(parameters))
        misfit = weights_of(target, self.trust, self.noise) * np.log(target / expected)
        pull = by_part(np.einsum("awp,aw->ap", slopes, misfit)) - prior_pull(self.precision, parts)
        posterior = self.posterior(slopes, target)
        return parts + posterior.spread(posterior.gather(pull))

    def minimum(self, start: np.ndarray, posterior: Posterior) -> np.ndarray:
        precision = self.precision

        def loss(white: np.ndarray) -> tuple[float, np.ndarray]:
            parts = start + posterior.spread(white.reshape(start.shape))
            parameters, pull = self.parameters(parts), prior_pull(precision, parts)
            course = self.curves.course(parameters)
            expected = self.curves.admissions(course)
            value = (self.trust * deviance(self.observed, expected, self.noise.counts)).sum() + (parts * pull).sum()
            slope = weights_of(expected, self.trust, self.noise) * (expected - self.observed) / expected**2
            gradient = by_part(self.curves.gradient(parameters, course, slope)) + pull
            return value / 2, posterior.gather(gradient).ravel()

        options = {"maxiter": 60, "gtol": 0.01, "ftol": 1e-9}
        found = scipy.optimize.minimize(loss, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
        return start + posterior.spread(found.x.reshape(start.shape))
