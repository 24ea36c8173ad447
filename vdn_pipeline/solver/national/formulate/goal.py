"""What to minimise in one scenario: its cost, or a measure of deaths within a cost limit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.assembly import members
from vdn_pipeline.solver.national.formulate.lots import by_lot, padded
from vdn_pipeline.solver.national.formulate.program import Affine, Program


@dataclass(frozen=True)
class Goal:
    """Minimise `objective` + a euro's price × (cost − `limit`), at the worst price within `euro_range`.

    The iterations aim at `target`, a little under the limit, so that the plan recovered from them fits. Bounds use
    the limit itself. The two sizes are the orders of magnitude of a euro's price and of a dose's worth.

    With `sparing`, a dose thrown away counts for that share of a dose's worth. Prices then prove nothing of the
    objective itself.
    """

    program: Program
    objective: Affine
    limit: float
    target: float
    euro_range: tuple[float, float]
    euro_size: float
    dose_size: float
    sparing: float = 0.0

    @cached_property
    def aim(self) -> Affine:
        """What the iterations minimise."""
        if not self.sparing:
            return self.objective
        waste = self.program.waste(self.program.scenario.network.sideways)  # only those lanes can run in a circle
        return Affine(self.objective.slope + self.sparing * self.dose_size * waste, self.objective.constant)

    @cached_property
    def ceiling(self) -> float:
        """The most that the aim can be. A bound above it proves that no plan fits the limits."""
        rising = np.flatnonzero(self.aim.slope > 0)
        return (self.aim.constant + float(self.aim.slope[rising] @ self.program.upper[rising])) * (1 + 1e-9)

    def by_lot(self) -> "Goal":
        program = by_lot(self.program)
        objective = Affine(padded(self.objective.slope, program), self.objective.constant)
        return self if program is self.program else replace(self, program=program, objective=objective)

    @property
    def is_cost(self) -> bool:
        return self.euro_range[0] > 0

    @property
    def is_limited(self) -> bool:
        return self.euro_range[1] > self.euro_range[0]

    def value(self, x: Array, cost: float) -> float:
        return cost if self.is_cost else self.aim(x)

    def allows(self, cost: float) -> bool:
        return not self.is_limited or cost <= self.limit * (1 + 1e-8)


def cost_goal(program: Program) -> Goal:
    nothing = Affine(np.zeros(len(program.upper)), 0.0)
    return Goal(program, nothing, 0.0, 0.0, (1.0, 1.0), 1.0, _euros_per_dose(program))


def health_goal(program: Program, objective: Affine, limit: float, margin: float, least_euro: float = 0.0) -> Goal:
    """`margin` is the share of the limit to stay clear of, and `least_euro` a floor on the sizes."""
    euros = _euros_per_dose(program)
    euro = max(_per_dose(program, objective) / euros, least_euro) or 1e-12
    if math.isinf(limit):
        return Goal(program, objective, 0.0, 0.0, (0.0, 0.0), euro, euro * euros)
    return Goal(program, objective, limit, limit * (1 - margin), (0.0, 1e9 * euro), euro, euro * euros)


def fitting_goal(program: Program, limit: float) -> Goal:
    """Only the share by which the cost passes its limit counts. The objective is 1, so a bound above it is a proof."""
    constant, euro = Affine(np.zeros(len(program.upper)), 1.0), 100 / max(limit, program.cost.constant, 1.0)
    if math.isinf(limit):
        return health_goal(program, constant, limit, 0.0)
    return Goal(program, constant, limit, limit, (0.0, euro), euro, euro * _euros_per_dose(program))


def _euros_per_dose(program: Program) -> float:
    return _per_dose(program, program.cost) + float(program.scenario.network.price.mean()) or 1.0


def _per_dose(program: Program, function: Affine) -> float:
    who = members(program.columns["who"])
    return float((np.abs(function.slope[who]) * program.size[who]).sum() / max(program.size[who].sum(), 1e-9))
