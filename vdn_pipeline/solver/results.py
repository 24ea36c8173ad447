"""What the two methods hand back."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.model.cost_limits import limits_of
from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.warm_start import WarmStart

NO_TIME = "The time limit passed before any plan within the cost limits was found. Allow more time."


@dataclass(frozen=True)
class Reference:
    """The least cost found for one scenario alone, a proven bound on it, and the verified plan that reaches it."""

    scenario: str
    cost: float
    bound: float | None
    plan: Plan


@dataclass(frozen=True)
class Steady:
    """`best` is the objective of the best plan found. The rest are first doses of the firm weeks that are not signed:
    those of the plan to stay near, and how many of them the steady plan and the best one move."""

    best: float
    doses: float
    moved: float
    moved_by_best: float


@dataclass(frozen=True)
class Solution:
    """A method's plan, not yet replayed and without a summary.

    `bound` is proven, or None. Under the objective `deaths` it belongs to the `linear` plan that the search
    started from, whose robust `linear` value is `linear_value`, and `curved_bound` is the one on deaths themselves.
    """

    plan: Plan
    bound: float | None
    timed_out: bool = False
    linear_value: float | None = None
    rules: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Under the objective `epidemic`: each scenario's deaths in a feasible plan that follows a simple rule."""
    curved_bound: float | None = None
    short_after: int = 0
    """The designs that were tried, if the search for one ended before its gap was proven."""
    follow: Callable[[Plan, FirstWeeks, Sequence[Mapping[str, Any]]], Plan | None] | None = None
    """The best plan under another design and other firm weeks, found from this one. See `Nearest` for the flows."""
    ended: Callable[[], WarmStart] | None = None
    """Where its iterations ended, if it had any."""
    steady: Steady | None = None
    for_rules: float = 0.0
    """About what priority and the least doses add to the objective that the bound is on. The gap includes it."""


class Report(Protocol):
    """Tells the user how far a solve has come."""

    def __call__(self, phase: str, value: float | None = None, bound: float | None = None) -> None: ...


def limits_error(
    instance: Instance,
    costs: Mapping[str, float],
    references: Mapping[str, float],
    *,
    proven: bool,
    margin: float = 1e-4,
) -> NoPlanError:
    """The error for cost limits that were not met.

    `costs` are what each scenario's limit counts, under the one design that came closest. The limit suggested is
    `margin` above them, so that a rerun need not find that very design.
    """
    limits = limits_of(instance)
    needed = {name: limit.allowing(costs[name], references[name]) for name, limit in limits.items()}
    over = {name: need for name, need in needed.items() if need.value > limits[name].value + 1e-7} or needed
    verdict = "No one design can meet" if proven else "No design was found that meets"
    if any(math.isinf(need.value) for need in over.values()):
        return NoPlanError(f"{verdict} the cost limits of all scenarios. Raise them, or lower firm_weeks.")
    needs = "; ".join(f"{name} needs {need} and allows {limits[name]}" for name, need in over.items())
    cures = []
    for setting in dict.fromkeys(need.setting for need in over.values()):
        own = {name: need for name, need in over.items() if need.setting == setting}
        enough = max(own.values(), key=lambda need: need.value).rounded_up(margin)
        cures.append(f"A {setting} of {enough} for {', '.join(own)} would do.")
    return NoPlanError(
        f"{verdict} the cost limits of all scenarios. Under the closest design, {needs}. {' '.join(cures)}"
    )
