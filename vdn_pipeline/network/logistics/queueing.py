"""A centre as a GI/G/c queue whose lines break down: the paper's equations (36) to (46).

Rates are per hour. Arrays have a row for each queue and, where classes differ, a column for each class.
"""

from dataclasses import dataclass

import numpy as np
import scipy

_HALVINGS = 50


def erlang_c(lines: np.ndarray, utilisation: np.ndarray) -> np.ndarray:
    """The chance that an arrival waits in an M/M/c queue, (44). Computed through Erlang B, so it cannot overflow."""
    load = lines * utilisation
    blocked = np.exp(
        scipy.special.xlogy(lines, load) - load - scipy.special.gammaln(lines + 1)
    ) / scipy.special.gammaincc(lines + 1, load)
    return blocked / (1 - utilisation * (1 - blocked))


@dataclass(frozen=True)
class Queues:
    """`mix` holds each class's share of the arrivals. `printed` keeps the paper's misprints in (37) and (43)."""

    lines: np.ndarray
    failure_rate: np.ndarray
    repair_rate: np.ndarray
    mix: np.ndarray
    service_rate: np.ndarray
    service_scv: np.ndarray
    arrival_scv: np.ndarray
    printed: bool = False

    def service(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SCV of a service with its breakdowns, (36) and (37), merged over classes, (40) and (42)."""
        cycle = (self.failure_rate + self.repair_rate)[:, None]
        availability = self.repair_rate[:, None] / cycle
        time = 1 / (availability * self.service_rate)
        repair_spread = 1 + self.service_scv if self.printed else 2
        scv = self.service_scv + repair_spread * (1 - availability) * self.service_rate / cycle
        mean = (self.mix * time).sum(axis=1)
        return mean, np.maximum((self.mix * (scv + 1) * time**2).sum(axis=1) / mean**2 - 1, 0)

    def merged_arrival_scv(self, utilisation: np.ndarray) -> np.ndarray:
        """(41): the more streams merge, the nearer to Poisson their arrivals are."""
        streams = 1 / (self.mix**2).sum(axis=1)
        weight = 1 / (1 + 4 * (1 - utilisation) ** 2 * (streams - 1))
        return weight * (self.mix * self.arrival_scv).sum(axis=1) + 1 - weight

    def mean_wait(self, arrival_rate: np.ndarray) -> np.ndarray:
        """Hours in the queue, (43) and (45), for arrival rates above 0 and below saturation."""
        time, service_scv = self.service()
        utilisation = arrival_rate * time / self.lines
        idle = 1 - utilisation
        arrival_scv = self.merged_arrival_scv(utilisation)
        spread = np.maximum(arrival_scv + service_scv, 1e-12)
        smooth = 2 / 3 * idle / utilisation * (1 - arrival_scv) ** 2
        correction = np.exp(-np.where(arrival_scv <= 1, smooth, idle * (arrival_scv - 1)) / spread)
        servers = 1 if self.printed else self.lines
        return erlang_c(self.lines, utilisation) * time / (servers * idle) * spread / 2 * correction

    def max_arrival_rate(self, max_wait_hours: float) -> np.ndarray:
        """λmax of (46): the arrival rate at which the mean wait reaches its limit, by bisection."""
        high = self.lines / self.service()[0] * (1 - 1e-9)
        low = np.zeros_like(high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            too_long = self.mean_wait(middle) > max_wait_hours
            low, high = np.where(too_long, low, middle), np.where(too_long, middle, high)
        return low
