"""The epidemic's deaths over one scenario's columns, the simple rules, and the descent from them."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from vdn_pipeline.epidemic.arrays import epidemic_arrays, protection_arrays
from vdn_pipeline.epidemic.dynamics import Unprotected, backward, forward
from vdn_pipeline.epidemic.priorities import Priority, calling_slope, rule_weights, waiting_at_rest
from vdn_pipeline.model.arrays import network_arrays, positions
from vdn_pipeline.model.first_weeks import KEYS
from vdn_pipeline.solver.exact.scenario import ScenarioProgram
from vdn_pipeline.solver.tuning import TUNING


class _Doses:
    """Between the columns of first doses and the people whom they leave unprotected."""

    def __init__(self, program: ScenarioProgram) -> None:
        instance, name = program.instance, program.scenario
        self.program, self.epidemic = program, epidemic_arrays(instance, name)
        self.protection = protection_arrays(instance, name, program.missed)
        network = self.network = network_arrays(instance)
        self.columns = np.array(list(program.called.values()), int)
        rows = pd.DataFrame(list(program.called), columns=["scenario", *KEYS["appointments"]])
        point, risk_class, week = positions(rows, network.axes, "point", "risk_class", "week")
        self.cells = point, risk_class, network.courses_of(rows), week
        self.shape = (len(network.population), *network.may_take.shape)
        self.rules = rule_weights(self.epidemic, network.eligible.sum(axis=1) > 0, bool(instance.boosters))

    def state(self, x: np.ndarray) -> np.ndarray:
        doses = np.zeros(self.shape)
        np.add.at(doses, self.cells, x[self.columns])
        return np.array(self.protection.unprotected(doses))

    def slope(self, weights: Priority) -> np.ndarray:
        slope = np.zeros(len(self.program.cost))
        if isinstance(weights, Unprotected):
            slope[self.columns] = self.protection.in_first_doses(weights)[self.cells]
        else:
            slope[self.columns] = calling_slope(self.network, weights)[self.cells[1:]]
        return slope


class Rule(_Doses):
    """Weighted weeks without protection, which is linear."""

    def __init__(self, name: str, program: ScenarioProgram) -> None:
        super().__init__(program)
        self.weights = self.rules[name]

    def value(self, x: np.ndarray) -> float:
        if not isinstance(self.weights, Unprotected):
            return waiting_at_rest(self.network, self.weights) + float(self.slope(self.weights) @ x)
        return float((np.array(self.weights) * self.state(x)).sum())

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.slope(self.weights)

    def search(self, starts: list[np.ndarray], restarts: int) -> np.ndarray:
        return self.program.minimise(self.slope(self.weights))


class EpidemicDeaths(_Doses):
    """Close to exponential in the doses, so a line search alone would zigzag. Each step solves the program at the
    gradient, and then finds the best blend of all the solutions so far (simplicial decomposition)."""

    def value(self, x: np.ndarray) -> float:
        return float(forward(self.epidemic, Unprotected(*self.state(x))).deaths.sum())

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.slope(backward(forward(self.epidemic, Unprotected(*self.state(x))), deaths=1.0).unprotected)

    def search(self, starts: list[np.ndarray], restarts: int) -> np.ndarray:
        """From the best of these starts and the rules' plans, with the others to blend in."""
        corners = sorted(
            [*starts, *(self.program.minimise(self.slope(w)) for w in self.rules.values())], key=self.value
        )
        x, shares = corners[0], np.eye(len(corners))[0]
        for _ in range(TUNING.exact_steps):
            gradient, value = self.gradient(x), self.value(x)
            corners.append(self.program.minimise(gradient))
            if gradient @ (x - corners[-1]) <= TUNING.exact_epidemic_settled * value:
                break
            shares = self._blend(corners, np.append(shares, 0.0), value)
            corners, shares = [c for c, share in zip(corners, shares, strict=True) if share], shares[shares > 0]
            if (lower := self.value(blend := shares @ np.array(corners))) < value:
                x = blend
            if lower > value * (1 - TUNING.exact_epidemic_settled / 20):
                break
        return x

    def _blend(self, corners: list[np.ndarray], shares: np.ndarray, scale: float) -> np.ndarray:
        states = np.array([self.state(corner) for corner in corners])

        def deaths(shares: np.ndarray) -> tuple[float, np.ndarray]:
            course = forward(self.epidemic, Unprotected(*np.tensordot(shares, states, 1)))
            slopes = np.tensordot(states, np.array(backward(course, deaths=1.0).unprotected), 4)
            return course.deaths.sum() / scale, (slopes - slopes.mean()) / scale

        whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": np.ones_like}
        options = {"maxiter": 12, "ftol": TUNING.exact_epidemic_settled / 200}
        found = minimize(
            deaths, shares, jac=True, method="SLSQP", bounds=[(0, 1)] * len(shares), constraints=whole, options=options
        ).x
        found = np.where(found > 1e-7, found, 0.0)
        return found / found.sum()
