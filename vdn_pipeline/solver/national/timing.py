"""Shares a time limit among phases and tasks. Deadlines are `time.time()` values, and infinite without a limit."""

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Slot:
    """A task should be done by `soft`, so that later tasks get their turn, and gives up at `hard`."""

    soft: float
    hard: float

    @property
    def over(self) -> bool:
        return time.time() >= self.hard


def share(deadline: float, fraction: float) -> float:
    """The moment at which this fraction of the remaining time has passed."""
    now = time.time()
    return now + (deadline - now) * fraction


def slots(tasks: int, workers: int, soft: float, hard: float) -> list[Slot]:
    waves = math.ceil(tasks / workers)
    return [Slot(share(soft, (task // workers + 1) / waves), hard) for task in range(tasks)]
