"""Each objective's value and tangent over one scenario's columns, and the descent on those that are not linear."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from vdn_pipeline.solver.exact.epidemic import EpidemicDeaths
from vdn_pipeline.solver.exact.scenario import ScenarioProgram
from vdn_pipeline.solver.tuning import TUNING


class Curved(Protocol):
    """An objective that is not linear."""

    def value(self, x: np.ndarray) -> float: ...

    def gradient(self, x: np.ndarray) -> np.ndarray: ...

    def search(self, starts: list[np.ndarray], restarts: int) -> np.ndarray:
        """The best local optimum from these starts and from as many seeded others."""


def _per_person(name: str, program: ScenarioProgram) -> np.ndarray:
    m = program.model
    weights = [[[m.given.weight(name, program.scenario, i, k)] for k in m.classes] for i in m.points]
    return program.per_person(np.array(weights))


class Deaths:
    """Quadratic in the exposed population, and not convex. It descends by Frank-Wolfe steps."""

    def __init__(self, program: ScenarioProgram) -> None:
        m, g, s = program.model, program.model.given, program.scenario
        self.program = program
        self.spread = np.array(
            [[[g.spread(s, i, k) / (g.point_population[i] or 1)] for k in m.classes] for i in m.points]
        )
        self.fatality = np.array([[g.fatality(s, k)] for k in m.classes])
        self.population = np.array([[[g.population[i, k]] for k in m.classes] for i in m.points])

    def value(self, x: np.ndarray) -> float:
        """(2), (47)"""
        exposed = x[self.program.exposed]
        return float(((self.spread * exposed).sum(axis=1) * (self.fatality * exposed).sum(axis=1)).sum())

    def gradient(self, x: np.ndarray) -> np.ndarray:
        exposed = x[self.program.exposed]
        spreading, dying = ((rate * exposed).sum(axis=1, keepdims=True) for rate in (self.spread, self.fatality))
        return self.program.per_person(self.spread * dying + self.fatality * spreading)

    def descend(self, x: np.ndarray) -> np.ndarray:
        """Each step solves the program at the gradient and moves to the lowest point on the way there."""
        for _ in range(TUNING.exact_steps):
            gradient = self.gradient(x)
            step = self.program.minimise(gradient) - x
            slope, curvature = gradient @ step, self.value(step)
            if -slope <= TUNING.exact_settled * self.value(x):
                break
            x = x + step * (1 if 2 * curvature <= -slope else -slope / (2 * curvature))
        return x

    def random_start(self, rng: np.random.Generator) -> np.ndarray:
        """Each point leans by chance towards those who spread or those who die, and counts for more or for less."""
        points = (len(self.spread), 1, 1)
        lean = rng.beta(0.5, 0.5, points)
        spreading, dying = (
            (rate * self.population).sum(axis=1, keepdims=True) for rate in (self.spread, self.fatality)
        )
        weights = (lean * self.spread * dying + (1 - lean) * self.fatality * spreading) * rng.lognormal(0, 0.5, points)
        return self.program.minimise(self.program.per_person(weights))

    def search(self, starts: list[np.ndarray], restarts: int) -> np.ndarray:
        """The best local optimum from these starts and from seeded random ones."""
        rng = np.random.default_rng(0)
        found = [self.descend(x) for x in starts] + [self.descend(self.random_start(rng)) for _ in range(restarts)]
        return min(found, key=self.value)


SLOPES: dict[str, Callable[[ScenarioProgram], np.ndarray]] = {
    "linear": partial(_per_person, "linear"),
    "paper": partial(_per_person, "paper"),
    "cost": lambda program: program.cost,
}
CURVED: dict[str, Callable[[ScenarioProgram], Curved]] = {"deaths": Deaths, "epidemic": EpidemicDeaths}
