"""Shares a time limit among phases and tasks. Deadlines are `time.time()` values, and infinite without a limit."""

import math
import time
from dataclasses import dataclass, replace

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.solver.tuning import TUNING


@dataclass(frozen=True)
class Slot:
    """A task should be done by `soft`, so that later tasks get their turn, and gives up at `hard`."""

    soft: float
    hard: float

    @property
    def over(self) -> bool:
        return time.time() >= self.hard


def finishing_seconds(instance: Instance) -> float:
    """About how long it takes to put a plan together, replay it and write it."""
    least, a_second = TUNING.finishing
    return least + len(instance["site_weeks"]) * len(instance["vaccines"]) / a_second


def share(deadline: float, fraction: float) -> float:
    """The moment at which this fraction of the remaining time has passed."""
    now = time.time()
    return now + (deadline - now) * fraction


def slots(tasks: int, workers: int, deadline: float) -> list[Slot]:
    waves = math.ceil(tasks / workers)
    return [Slot(share(deadline, (task // workers + 1) / waves), deadline) for task in range(tasks)]


def for_references(options: SolveOptions) -> SolveOptions:
    """The references get their share of a time limit."""
    return replace(options, time_limit=options.time_limit and options.time_limit * options.minimises.reference_share)


def with_time_left(options: SolveOptions, since: float) -> SolveOptions:
    """What is left of a time limit that began at this `time.monotonic()`."""
    return replace(options, time_limit=options.time_limit and max(options.time_limit - time.monotonic() + since, 0.01))
