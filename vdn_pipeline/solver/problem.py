"""What either method is asked to solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.results import Report
from vdn_pipeline.solver.tidy import merge_plans, trim_design
from vdn_pipeline.solver.warm_start import WarmStart


@dataclass(frozen=True)
class Commitments:
    """`flows` are those of a plan that gives no first dose, under the `largest` design.

    `firm` holds their firm orders and shipments, and `reasons` those for any amendment of the signed weeks. Where the
    budgets forced other flows, `unlimited` has what they would have been.
    """

    instance: Instance
    flows: Plan
    largest: Plan
    firm: Mapping[str, Array]
    reasons: pd.DataFrame | None = None
    unlimited: "Commitments | None" = None

    @cached_property
    def idle(self) -> Plan:
        """Those flows under the cheapest design that holds them."""
        return trim_design(self.instance, Plan.joined(self.largest, [self.flows]))

    @cached_property
    def spending(self) -> dict[str, float]:
        return replay(self.instance, self.idle).totals["spending"].to_dict()

    @property
    def missed(self) -> pd.DataFrame:
        return self.flows["missed_doses"]

    @cached_property
    def missed_in_all(self) -> dict[str, float]:
        totals = self.missed.groupby("scenario")["people"].sum() if len(self.missed) else {}
        return {name: float(totals.get(name, 0.0)) for name in self.instance.scenarios}


@dataclass(frozen=True)
class Problem:
    """`limits` are euros by scenario, budgets included. The `deadline` is a `time.time()`, or infinite."""

    instance: Instance
    commitments: Commitments
    limits: Mapping[str, float]
    options: SolveOptions
    deadline: float
    report: Report
    may_miss: Mapping[str, float]
    """The bounds hold for every plan that misses at most so many owed doses in each scenario, wherever it does."""
    thorough: bool = False
    """Whether the national method stands in for the exact one, on an instance so small that iterations are cheap."""
    bounds_curved: bool = False
    """Whether to prove a bound on an objective that is not convex too, which takes longer."""
    start: WarmStart | None = None
    lends: bool = False
    """Whether another solve may start from this one."""

    def spliced(self, plans: Sequence[Plan]) -> Plan:
        """One plan a scenario, put together. Plans made apart share no firm weeks, so then it is the idle plan."""
        return self.commitments.idle if self.instance.firm_weeks else merge_plans(self.instance, plans)

    @property
    def proves(self) -> bool:
        """Whether `may_miss` leaves room for the plans that miss as many as ours. An epidemic's search does not."""
        return all(self.may_miss[name] >= missed for name, missed in self.commitments.missed_in_all.items())
