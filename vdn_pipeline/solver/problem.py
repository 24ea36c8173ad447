"""What either method is asked to solve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.results import Report
from vdn_pipeline.solver.tidy import merge_plans, trim_design


@dataclass(frozen=True)
class Commitments:
    """`flows` are those of a plan that gives no first dose, under the `largest` design.

    `write_offs` is the most that a plan may write off: less than `flows` do, where first doses can use the surplus.
    `firm` holds their firm orders and shipments.
    """

    instance: Instance
    flows: Plan
    largest: Plan
    write_offs: pd.DataFrame
    firm: Mapping[str, Array]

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

    @property
    def conceded(self) -> Plan:
        return Plan({"missed_doses": self.missed, "write_offs": self.write_offs})

    @property
    def counts_on_first_doses(self) -> bool:
        return not self.write_offs.equals(self.flows["write_offs"])

    def eased(self) -> "Commitments":
        """For when the first doses that would use the surplus break a cost limit, or cannot come in whole packs."""
        return replace(self, write_offs=self.flows["write_offs"])


@dataclass(frozen=True)
class Problem:
    """`limits` are euros by scenario, budgets included. The `deadline` is a `time.time()`, or infinite."""

    instance: Instance
    commitments: Commitments
    limits: Mapping[str, float]
    options: SolveOptions
    deadline: float
    report: Report
    thorough: bool = False
    """Whether the national method stands in for the exact one, on an instance so small that iterations are cheap."""
    bounds_curved: bool = False
    """Whether to prove a bound on an objective that is not convex too, which takes longer."""

    def spliced(self, choices: Sequence[Sequence[Plan]]) -> Iterator[Plan]:
        """Plans that take no solve: each choice of one plan a scenario, put together, and then the idle plan.

        Plans made apart do not agree on any firm weeks.
        """
        if not self.commitments.counts_on_first_doses or not any(budgets(self.instance)):
            for plans in () if self.instance.firm_weeks else choices:
                yield merge_plans(self.instance, plans)
        if not self.commitments.counts_on_first_doses and self.instance.firm_weeks:
            yield self.commitments.idle
