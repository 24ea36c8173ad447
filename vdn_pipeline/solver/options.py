"""What a caller may choose about a solve."""

import math
from dataclasses import dataclass

from vdn_pipeline.errors import InputError

OBJECTIVES = ("deaths", "linear", "paper")
METHODS = ("auto", "exact", "national")


@dataclass(frozen=True)
class SolveOptions:
    """The objective, when to stop, and where to compute.

    `gap` is the relative gap at which to stop and `time_limit` is in seconds. `solver` names the Pyomo solver of
    the exact method. `workers` defaults to the cores at hand; `scheduler` is the address of a Dask cluster.
    The objective `cost` is for `solve_for_design` alone.
    """

    objective: str = "deaths"
    gap: float = 0.01
    time_limit: float | None = None
    workers: int | None = None
    method: str = "auto"
    solver: str = "highs"
    scheduler: str | None = None

    def __post_init__(self) -> None:
        problems = []
        if self.objective not in (*OBJECTIVES, "cost"):
            problems.append(f"objective is {self.objective!r}. Choose one of {', '.join(OBJECTIVES)}.")
        if self.method not in METHODS:
            problems.append(f"method is {self.method!r}. Choose one of {', '.join(METHODS)}.")
        if not 0 <= self.gap < 1:
            problems.append(f"gap is {self.gap}. Give a share from 0 to below 1, such as 0.01 for 1%.")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            problems.append(f"time limit is {self.time_limit}. Give a number of seconds above 0, or leave it out.")
        if self.workers is not None and self.workers < 1:
            problems.append(f"workers is {self.workers}. Give 1 or more, or leave it out to use every core.")
        if problems:
            raise InputError(*problems)
