"""Frank-Wolfe descent on one scenario's deaths, which are quadratic in the exposed population and not convex."""

import numpy as np

from vdn_pipeline.solver.exact_scenario import ScenarioProgram

STEPS = 40
SETTLED = 1e-6
"""A descent stops once the next linear program promises less than this share of the deaths."""


class Deaths:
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
        for _ in range(STEPS):
            gradient = self.gradient(x)
            step = self.program.minimise(gradient) - x
            slope, curvature = gradient @ step, self.value(step)
            if -slope <= SETTLED * self.value(x):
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
