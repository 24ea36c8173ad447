"""The shared step: all scenarios in one program under a fixed design, which settles the firm weeks."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import highspy
import numpy as np

from vdn_pipeline.model.equations.firm_weeks import firm_decisions
from vdn_pipeline.model.equations.terms import Model
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.robust import robust_value, robust_weights
from vdn_pipeline.solver.exact.compiled import Compiled, InfeasibleError
from vdn_pipeline.solver.exact.mip import seconds_left
from vdn_pipeline.solver.exact.objectives import Curved
from vdn_pipeline.solver.exact.scenario import ScenarioProgram
from vdn_pipeline.solver.quiet import run_highs
from vdn_pipeline.solver.tuning import TUNING

Firm = dict[tuple[str, tuple], float]


class SharedProgram(Compiled):
    """`bound` is the optimum of the latest settling, without whole packs and with the model's scale undone."""

    def __init__(self, model: Model, programs: Sequence[ScenarioProgram], gap: float, deadline: float | None) -> None:
        super().__init__(model, deadline)
        self.gap, self.bound = gap, 0.0
        self.packs, self.people = (
            np.array(list(self.columns[name].values()), int) for name in ("packs", "whole_people")
        )
        self.own = []
        """For each scenario, where the columns of its own program stand here."""
        for program in programs:
            own = np.zeros(len(program.cost), int)
            for name, family in program.columns.items():
                own[list(family.values())] = [self.columns[name][key] for key in family]
            self.own.append(own)

    def settle(
        self, design: Plan, limits: Mapping[str, float], curved: Sequence[Curved] = (), known: Sequence[np.ndarray] = ()
    ) -> Firm:
        """For the model's objective, or for `curved` ones, which also start from each scenario's `known` best."""
        self.fix(design, limits)
        slope = self.objective
        x = self.minimise(slope)
        self.bound = float(slope @ x) / self.model.scale
        if curved:
            starts = [x, self.minimise(self._gradient(curved, known))]
            x = min((self._descend(curved, start) for start in starts), key=lambda x: self._value(curved, x))
            slope = self._gradient(curved, [x[own] for own in self.own])
        x = self.cheapest_as_safe(x, slope if curved else None)
        if len(self.packs):
            x = self._in_packs(
                slope + TUNING.pack_thrift * abs(slope @ x) / max(abs(self.cost @ x), 1e-9) * self.cost, x
            )
        lead = self.model.scenarios.first()
        return {(name, key): max(x[self.columns[name][lead, *key]], 0.0) for name, key in firm_decisions(self.model)}

    def design_in_packs(self, limits: Mapping[str, float]) -> Plan:
        """A design chosen with whole packs in mind."""
        self.fix(None, limits)
        choices = [*self.columns["level"].values(), *self.columns["order_week"].values()]
        return self.plan(self._branch(self.objective, np.concatenate([self.packs, choices]), self.lower, self.upper))

    def _values(self, curved: Sequence[Curved], points: Sequence[np.ndarray]) -> tuple[list[float], float, list[float]]:
        probability = list(self.model.given.probability.values())
        return (
            probability,
            self.model.variability_weight.value,
            [c.value(x) for c, x in zip(curved, points, strict=True)],
        )

    def _value(self, curved: Sequence[Curved], x: np.ndarray) -> float:
        return robust_value(*self._values(curved, [x[own] for own in self.own]))

    def _gradient(self, curved: Sequence[Curved], points: Sequence[np.ndarray]) -> np.ndarray:
        gradient, weights = np.zeros(len(self.cost)), robust_weights(*self._values(curved, points))
        for objective, own, x, weight in zip(curved, self.own, points, weights, strict=True):
            gradient[own] += weight * objective.gradient(x)
        return gradient

    def _descend(self, curved: Sequence[Curved], x: np.ndarray) -> np.ndarray:
        """Frank-Wolfe steps on the robust objective, each as long as the best of a few lengths."""
        for _ in range(TUNING.exact_steps):
            step = self.minimise(self._gradient(curved, [x[own] for own in self.own])) - x
            best = min((x + 0.6**n * step for n in range(12)), key=lambda x: self._value(curved, x))
            if self._value(curved, best) >= self._value(curved, x) * (1 - 10 * TUNING.exact_settled):
                break
            x = best
        return x

    def _in_packs(self, slope: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Whole packs near `x` if there are any, and then whole people, which is far quicker than both at once."""
        both = np.concatenate([self.packs, self.people])
        for reach in (1, np.inf):
            lower, upper = self.lower.copy(), self.upper.copy()
            lower[self.packs] = np.maximum(np.floor(x[self.packs] + 1e-6) - reach, 0)
            upper[self.packs] = np.ceil(x[self.packs] - 1e-6) + reach
            with suppress(InfeasibleError):
                lower[self.packs] = upper[self.packs] = self._branch(slope, self.packs, lower, upper)[
                    self.packs
                ].round()
                return self._exactly(slope, both, self._branch(slope, self.people, lower, upper))
        return self._exactly(slope, both, self._branch(slope, both, self.lower, self.upper))

    def _exactly(self, slope: np.ndarray, whole: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Without the tolerance that branch and bound allows on whole numbers."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[whole] = upper[whole] = x[whole].round()
        with self._narrowed(lower, upper, self.row_lower, self.row_upper):
            return self.minimise(slope)

    def _branch(self, slope: np.ndarray, whole: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        highs, kinds, slope = self.highs, highspy.HighsVarType, self.spared(slope)
        highs.changeColsCost(len(slope), np.arange(len(slope)), slope * 1e3 / (np.abs(slope[lower < upper]).max() or 1))
        for option, value in (("mip_rel_gap", self.gap / 8), ("mip_max_nodes", TUNING.pack_nodes)):
            highs.setOptionValue(option, value)
        highs.setOptionValue("time_limit", seconds_left(self.deadline))  # of this run alone, unlike a linear program's
        with self._narrowed(lower, upper, self.row_lower, self.row_upper):
            highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), kinds.kInteger, np.uint8))
            run_highs(highs)
            found = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
            x = np.array(highs.getSolution().col_value)
            highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), kinds.kContinuous, np.uint8))
        if not found:
            seconds_left(self.deadline)
            raise InfeasibleError(self.model.scenarios.first())
        return x
