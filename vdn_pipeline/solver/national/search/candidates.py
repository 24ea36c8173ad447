"""What trying a design gives: a plan for each scenario, and the parts of a proof."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.national.recover.recovery import Flows
from vdn_pipeline.solver.national.relax.bound import Lagrangian
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.solver.national.search.one_scenario import ScenarioResult


@dataclass(frozen=True)
class Candidate:
    """A design, and each scenario's result under it.

    With firm weeks, `firm` holds each scenario's flows in them, and `shared` where the shared step ended.
    """

    design: Array
    outcomes: list[ScenarioResult]
    firm: Sequence[Flows] | None = None
    shared: Sequence[Start] | None = None

    @property
    def feasible(self) -> bool:
        return all(outcome.plan is not None for outcome in self.outcomes)

    @property
    def written_off(self) -> float:
        return sum(outcome.plan["write_offs"]["doses"].sum() for outcome in self.outcomes if outcome.plan)

    @property
    def writes_off(self) -> bool:
        """Less than half a dose is rounding."""
        return self.written_off >= 0.5

    @property
    def starts(self) -> Sequence[Start | None]:
        """Where the iterations ended: those of the shared step, if there was one."""
        return self.shared or [outcome.start for outcome in self.outcomes]

    def or_fewer_deaths(self, descents: Mapping[int, ScenarioResult]) -> "Candidate":
        """Each scenario keeps its plan unless its descent found a better one."""
        return replace(self, outcomes=[_fewer_deaths(old, descents[n]) for n, old in enumerate(self.outcomes)])

    def each(self, figure: str) -> Array:
        return np.array([getattr(outcome, figure) for outcome in self.outcomes])


@dataclass(frozen=True)
class Proof:
    """Parts whose sum bounds the scenarios' objectives under these weights, those below zero left out."""

    weights: Array
    parts: Sequence[Lagrangian]


def _fewer_deaths(linear: ScenarioResult, descended: ScenarioResult) -> ScenarioResult:
    """Whichever flows are kept, the shadow prices are the descent's, because only those are in deaths."""
    if descended.curved < linear.curved or linear.plan is None:
        return descended
    prices = (descended.plan or Plan({}))["shadow_prices"]
    return replace(linear, plan=linear.plan.with_tables({"shadow_prices": prices}))
