"""A scenario with its epidemic, and the unprotected people as a function of the program's columns."""

from dataclasses import dataclass

import numpy as np

from vdn_pipeline.epidemic.dynamics import Epidemic, Unprotected
from vdn_pipeline.epidemic.priorities import Priority, calling_slope, waiting_at_rest
from vdn_pipeline.epidemic.protection import Protection
from vdn_pipeline.model.arrays import Array, Scenario
from vdn_pipeline.solver.national.formulate.assembly import place, spread
from vdn_pipeline.solver.national.formulate.program import Affine, Program


@dataclass(frozen=True)
class EpidemicScenario(Scenario):
    """`priority` takes the place of the paper's weights in the linear objective."""

    epidemic: Epidemic
    protection: Protection
    priority: Priority

    @property
    def at_rest(self) -> float:
        if not isinstance(self.priority, Unprotected):
            return waiting_at_rest(self.network, self.priority)
        return float((np.array(self.priority) * self.protection.before).sum())

    def unprotected(self, program: Program, x: Array) -> Array:
        """[2, point, class, week]"""
        whole = x if program.settled is None else x + program.settled
        return np.array(self.protection.unprotected(spread(whole, program.columns["who"])))

    def weighted(self, program: Program, weights: Priority) -> Affine:
        if not isinstance(weights, Unprotected):
            return weeks_of_waiting(program, weights)
        slope = np.zeros(len(program.upper))
        place(slope, program.columns["who"], self.protection.in_first_doses(weights))
        left = self.protection.before if program.settled is None else self.unprotected(program, 0 * slope)
        return Affine(slope, float((np.array(weights) * left).sum()))


def weeks_of_waiting(program: Program, weights: Array) -> Affine:
    """Until people are called, weighted by class, and by whether it is for a first dose or a booster."""
    network, slope = program.scenario.network, np.zeros(len(program.upper))
    place(slope, program.columns["who"], calling_slope(network, weights))
    return Affine(
        slope, waiting_at_rest(network, weights) + (0.0 if program.settled is None else float(slope @ program.settled))
    )
