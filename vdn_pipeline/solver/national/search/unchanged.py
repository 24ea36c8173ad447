"""A scenario's mended flows, for the solve of another instance that poses it the same problem."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from vdn_pipeline.model.arrays import DUST, Array
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.recover.matching import Appointments
from vdn_pipeline.solver.national.recover.practice import has_rules
from vdn_pipeline.solver.national.recover.recovery import Flows


class Posed(NamedTuple):
    """Checksums of all but the money and the design, and of the costs. Then the cost limit, less the design's cost."""

    supply: float
    costs: float
    limit: float


class Mended(NamedTuple):
    """All are arrays, so that it can be stored. `figures` has the flows' value and the price of a euro."""

    posed: Array
    figures: Array
    needed: Array  # as in a `ScenarioResult`
    columns: Array
    amounts: Array
    who: Array
    first: Array
    people: Array

    @classmethod
    def of(cls, posed: Posed, flows: Flows, value: float, euro: float, needed: Array) -> "Mended":
        columns, made = np.flatnonzero(flows.x).astype(np.int32), flows.appointments
        return cls(
            np.array(posed),
            np.array([value, euro]),
            needed,
            columns,
            flows.x[columns],
            made.who,
            made.first,
            made.people,
        )

    def flows_for(self, posed: Posed, upper: Array) -> Flows | None:
        """None unless they fit the design's `upper`, and the rest differs at most in money that held nothing back."""
        before, is_unlimited = Posed(*self.posed), self.figures[1] == 0
        if before != posed and not (before.supply == posed.supply and is_unlimited):
            return None
        x = np.bincount(self.columns, self.amounts, len(upper)).astype(float, copy=False)
        return Flows(x, Appointments(self.who, self.first, self.people)) if (x <= upper + DUST).all() else None

    def is_worth(self, value: float) -> bool:
        """Whether the objective is still the same."""
        return math.isclose(value, self.figures[0], rel_tol=1e-12)

    def is_cheapest(self, posed: Posed) -> bool:
        """Under other costs, the same doses may have a cheaper way."""
        return Posed(*self.posed).costs == posed.costs


def as_posed(goal: Goal, fixed_cost: float) -> Posed | None:
    """None where mending rests on more than the program."""
    program, network = goal.program, goal.program.scenario.network
    if has_rules(network) or network.dates.dated or network.firm_weeks or network.kept.weeks or goal.sparing:
        return None
    entries = program.matrix.T @ np.sqrt(np.arange(2, len(program.rhs) + 2))
    supply = _checksum(entries, program.rhs, program.upper, program.shields, program.exposed_at_rest)
    return Posed(supply, _checksum(program.cost.slope, np.array([program.cost.constant])), goal.limit - fixed_cost)


def _checksum(*arrays: Array) -> int:
    total = 0
    for array in arrays:
        total = zlib.crc32(np.ascontiguousarray(array).data, total)
    return total
