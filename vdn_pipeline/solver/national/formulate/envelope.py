"""Linear functions that lie under the deaths formula for every plan, and come close to it near a given one.

At a point and week, deaths are AB / P, and (A, B) lies in a polygon with two edges for each class. Rescaled so that
the polygon runs from (0, 0) to (1, 1), AB is a linear function plus a multiple of αβ. For any slopes, the least of
αβ − pα − qβ is reached on an edge, in closed form, and with it the plane lies under αβ. Only that least need be exact.
"""

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.assembly import spread
from vdn_pipeline.solver.national.formulate.exposure import range_of_missing
from vdn_pipeline.solver.national.formulate.objectives import Measure
from vdn_pipeline.solver.national.formulate.program import Affine, Program
from vdn_pipeline.solver.tuning import TUNING


class Envelope(Measure):
    """The convex envelope of the deaths formula. A cell is a point and a week, and is the last axis here."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        scenario, network = self.scenario, self.scenario.network
        self.shape = network.population.shape[0], network.weeks
        self.a, self.b = scenario.spreading[..., None], scenario.dying[:, None]
        can = spread(program.upper, program.columns["who"]).max(axis=0) > 0  # class, vaccine, week of the first dose
        best = (can[..., None] * program.shields).max(axis=(1, 2))
        fewer, more = range_of_missing(scenario)
        protectable = network.willing[..., None] * best + fewer + more
        self.low = self._pressures(program.exposed_at_rest + more - protectable)
        sides = np.array([(rate * protectable).swapaxes(0, 1).reshape(len(best), -1) for rate in (self.a, self.b)])
        self.span = sides.sum(axis=1)
        self.sides = np.divide(sides, self.span[:, None], out=np.zeros_like(sides), where=self.span[:, None] > 0)
        people = network.population.sum(axis=1).repeat(network.weeks)
        self.per_head = np.divide(1.0, people, out=np.zeros_like(people), where=people > 0)

        # Cells whose polygons have one shape, as most weeks of a point do, share their planes.
        _, first, kind = np.unique(
            self.sides.reshape(-1, len(people)).round(4), axis=1, return_index=True, return_inverse=True
        )
        slopes = _planes(self.sides[..., first])
        self.slopes, self.levels = slopes[..., kind], np.minimum(*_least(self.sides[..., first], *slopes))[..., kind]

    def _pressures(self, exposed: Array) -> Array:
        return np.array([(rate * exposed).sum(axis=1).ravel() for rate in (self.a, self.b)])

    def value(self, state: Array) -> float:
        weight, constant = self._under(state)
        return float((weight * state).sum()) + constant

    def tangent(self, state: Array) -> Affine:
        weight, constant = self._under(state)
        plane = self.program.weighted(weight)
        return Affine(plane.slope, plane.constant + constant)

    def _under(self, state: Array) -> tuple[Array, float]:
        """Weights on the exposed, and a constant."""
        at = np.divide(self._pressures(state) - self.low, self.span, out=np.zeros_like(self.low), where=self.span > 0)
        height = (self.slopes * at[:, None]).sum(axis=0) + self.levels
        share = np.exp((height - height.max(axis=0)) / TUNING.softness)
        p, q = (self.slopes * share).sum(axis=1) / share.sum(axis=0)
        level = np.minimum(*_least(self.sides, p[None], q[None]))[0] - 1e-12
        (low_a, low_b), (span_a, span_b) = self.low, self.span
        on_a, on_b = (low_b + p * span_b) * self.per_head, (low_a + q * span_a) * self.per_head
        constant = (low_a * low_b + span_a * span_b * level) * self.per_head - on_a * low_a - on_b * low_b
        return self.a * on_a.reshape(self.shape)[:, None] + self.b * on_b.reshape(self.shape)[:, None], float(
            constant.sum()
        )


def _planes(sides: Array) -> Array:
    """[p or q, plane, cell]: for each steepness, the tilt at which the plane touches both sides of the polygon."""
    steepness = np.linspace(0.0, 1.0, TUNING.planes)[:, None]
    tilt = np.zeros((TUNING.planes, sides.shape[-1]))
    for halving in range(1, TUNING.halvings + 1):
        below, above = _least(sides, steepness + tilt, steepness - tilt)
        tilt += np.sign(below - above) * 0.5**halving
    return np.array([steepness + tilt, steepness - tilt])


def _least(sides: Array, p: Array, q: Array) -> tuple[Array, Array]:
    """The least of αβ − pα − qβ along the polygon's lower edges, and along its upper ones."""
    order = np.argsort(np.arctan2(sides[1], sides[0]), axis=0)
    found = []
    for chain in (order, order[::-1]):
        steps = np.take_along_axis(sides, chain[None], axis=1)
        (alpha, beta), least = np.zeros((2, sides.shape[-1])), np.zeros(p.shape)
        for across, up in steps.swapaxes(0, 1):
            slope, curve = across * (beta - p) + up * (alpha - q), across * up
            along = np.clip(-slope / np.maximum(2 * curve, 1e-300), 0.0, 1.0)
            least = np.minimum(least, alpha * beta - p * alpha - q * beta + along * (slope + along * curve))
            alpha, beta = alpha + across, beta + up
        found.append(least)
    return found[0], found[1]
