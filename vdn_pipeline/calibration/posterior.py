"""What is believed about the parameters before the data, and a Gaussian picture of what is known after.

An area's parameters are the logarithm of its opening cases, then that of its reproduction number in each week. They
are a part that the country shares plus the area's own, so a small area leans on the others. Arrays of parts hold the
country's in row 0. The precision matrix is an arrow, and all that follows takes time in proportion to the areas.
"""

from typing import NamedTuple

import numpy as np
import scipy  # which loads `optimize` on first use, so a case without admissions does not wait for it


class Noise(NamedTuple):
    """Standard deviations, as shares: of a week's count beyond Poisson's, and of a week's change in the
    reproduction number, in the whole country and in one area apart from it."""

    counts: float
    national_step: float
    local_step: float


USUAL = Noise(0.05, 0.05, 0.02)
LEAST = Noise(0.005, 0.02, 0.005)
MOST = Noise(0.3, 0.2, 0.08)
"""Without a limit, a reproduction number that leapt about could explain any series."""
_OPENING = np.array([[2.0, 1.0], [1.5, 0.2]])
"""Standard deviations of the opening cases and of the first reproduction number: the country's part, an area's."""


def prior_precision(noise: Noise, size: int) -> np.ndarray:
    """Of the country's part and of an area's. The reproduction number takes a random walk."""
    changes = np.eye(size) - np.eye(size, k=-1) * (np.arange(size) > 0)
    steps = np.repeat([[noise.national_step], [noise.local_step]], size - 2, axis=1)
    scaled = changes / np.hstack([_OPENING, steps])[:, :, None]
    return scaled.mT @ scaled


def prior_pull(precision: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The gradient of the prior's penalty, which is half its product with `parts`."""
    return np.vstack([parts[:1] @ precision[0], parts[1:] @ precision[1]])


def by_area(parts: np.ndarray) -> np.ndarray:
    return parts[0] + parts[1:]


def by_part(gradient: np.ndarray) -> np.ndarray:
    """A gradient in each area's parameters, as one in the parts."""
    return np.vstack([gradient.sum(axis=0), gradient])


class Posterior:
    """From `slopes` of the log of admissions (area, week, parameter), and the inverse variances of those logs."""

    def __init__(self, slopes: np.ndarray, weights: np.ndarray, precision: np.ndarray) -> None:
        curvature = (slopes * weights[:, :, None]).mT @ slopes
        own = curvature + precision[1]
        self._follows = np.linalg.solve(own, curvature)
        shared = precision[0] + precision[1] @ self._follows.sum(axis=0)
        factors = np.linalg.cholesky(np.concatenate([[(shared + shared.T) / 2], own]))
        self._roots = np.linalg.inv(factors)
        self.log_determinant = 2 * float(np.log(np.diagonal(factors, axis1=1, axis2=2)).sum())

    def spread(self, white: np.ndarray) -> np.ndarray:
        """Independent standard normal numbers, as a change in the parts that has the posterior's covariance."""
        change = np.einsum("aji,aj->ai", self._roots, white)
        change[1:] -= self._follows @ change[0]
        return change

    def gather(self, gradient: np.ndarray) -> np.ndarray:
        """The transpose of `spread`."""
        shared = gradient[0] - np.einsum("aji,aj->i", self._follows, gradient[1:])
        return np.einsum("aij,aj->ai", self._roots, np.vstack([shared, gradient[1:]]))


def weights_of(expected: np.ndarray, trust: np.ndarray, noise: Noise) -> np.ndarray:
    """The inverse variance of the log of each count, which is negative binomial."""
    return trust / (1 / expected + noise.counts**2)


def likeliest_noise(slopes: np.ndarray, response: np.ndarray, expected: np.ndarray, trust: np.ndarray) -> Noise:
    """The noise under which the data are likeliest, in the linear model `response` = `slopes` × parameters."""

    def surprise(logs: np.ndarray) -> float:
        noise = Noise(*np.exp(logs))
        weights, precision = weights_of(expected, trust, noise), prior_precision(noise, slopes.shape[2])
        posterior = Posterior(slopes, weights, precision)
        explained = posterior.gather(by_part(np.einsum("awp,aw->ap", slopes, weights * response)))
        volume = posterior.log_determinant - np.linalg.slogdet(precision)[1] @ [1, len(slopes)]
        misfit = (weights * response**2).sum() - (explained**2).sum() - np.log(weights[trust > 0]).sum()
        return float(misfit + volume + ((logs - np.log(USUAL)) ** 2).sum())

    limits = list(zip(np.log(LEAST), np.log(MOST), strict=True))
    found = scipy.optimize.minimize(
        surprise, np.log(USUAL), method="Nelder-Mead", bounds=limits, options={"xatol": 0.02, "fatol": 0.02}
    )
    return Noise(*map(float, np.exp(found.x)))
