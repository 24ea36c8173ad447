"""A Pyomo model compiled once, then solved again and again by HiGHS."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from vdn_pipeline.base.errors import SolverError
from vdn_pipeline.model.equations.cost import COST_UNIT
from vdn_pipeline.model.equations.firm_weeks import CALLED
from vdn_pipeline.model.equations.solution import DUST, plan_from_model
from vdn_pipeline.model.equations.terms import Model
from vdn_pipeline.model.format.tables import PLAN_TABLES
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.exact.mip import OutOfTimeError, seconds_left
from vdn_pipeline.solver.quiet import quiet_highs, run_highs
from vdn_pipeline.solver.tuning import TUNING

Status = highspy.HighsModelStatus
LARGEST_COST = 1e3
"""Each objective is scaled so that its largest coefficient is this."""
PRICED = 1e-6
"""A scaled dual below this counts as zero."""


class InfeasibleError(Exception):
    """There is no plan under this design and these cost limits. Its argument is the scenario, if it is known."""


def _by_family(components: list[Any]) -> dict[str, dict[Any, int]]:
    families: dict[str, dict[Any, int]] = defaultdict(dict)
    for position, component in enumerate(components):
        families[component.parent_component().local_name][component.index()] = position
    return families


class Compiled:
    """`columns` and `rows` give positions by component and index. The last rows are the scenarios' cost limits."""

    def __init__(self, model: Model, deadline: float | None) -> None:
        self.model, self.deadline = model, deadline
        seconds_left(deadline)
        model.cost_limit.deactivate()
        model.limited_costs = pyo.Objective(model.scenarios, rule=lambda m, s: m.limited[s])
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        model.del_component(model.limited_costs)
        self.variables = form.columns
        self.columns, self.rows = _by_family(form.columns), _by_family([row.constraint for row in form.rows])
        self.objective, *self.costs = form.c.toarray()
        self.cost = np.sum(self.costs, axis=0)
        self.lower = np.array([-np.inf if v.lb is None else v.lb for v in form.columns], dtype=float)
        self.upper = np.array([np.inf if v.ub is None else v.ub for v in form.columns], dtype=float)
        side, free = np.array([row.bound_type for row in form.rows]), np.full(len(self.costs), np.inf)
        self.row_lower = np.append(np.where(side <= 0, form.rhs, -np.inf), -free)
        self.row_upper = np.append(np.where(side >= 0, form.rhs, np.inf), free)
        rows = sparse.vstack([form.A, form.c[1:] / COST_UNIT], format="csr")
        self.write_offs = np.array(list(self.columns["write_off"].values()), int)
        self.expired = np.array([at for (_, _, u, _, t), at in self.columns["lot_stock"].items() if u == t], int)
        self.sparing = 0.0
        """What a dose thrown away counts for, as a share of the most that a dose can be worth."""
        self.highs: Any = quiet_highs()
        self.highs.addVars(len(self.cost), self.lower, self.upper)
        self.highs.addRows(
            rows.shape[0], self.row_lower, self.row_upper, rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def fix(self, design: Plan | None, cost_limits: Mapping[str, float]) -> None:
        """With no design, any may be chosen."""
        for family, table in (("level", "levels"), ("order_week", "order_weeks")):
            chosen = None if design is None else set(design.columns(table).rows(*PLAN_TABLES[table].types))
            for key, column in self.columns[family].items():
                self.lower[column], self.upper[column] = (0, 1) if chosen is None else (key in chosen,) * 2
        # A limit that a design meets exactly, to a MIP solver's tolerance, must hold here too.
        limits = np.array([cost_limits.get(s, np.inf) for s in self.model.scenarios])
        self.row_upper[-len(limits) :] = limits * (1 + 1e-8) / COST_UNIT
        self._bound(self.lower, self.upper, self.row_lower, self.row_upper)

    def _bound(self, lower: np.ndarray, upper: np.ndarray, row_lower: np.ndarray, row_upper: np.ndarray) -> None:
        self.highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)
        self.highs.changeRowsBounds(len(row_lower), np.arange(len(row_lower)), row_lower, row_upper)

    def minimise(self, objective: np.ndarray) -> np.ndarray:
        return self._minimise(self.spared(objective))

    def spared(self, objective: np.ndarray) -> np.ndarray:
        if not self.sparing:
            return objective
        fee = np.zeros(len(objective))
        fee[[*self.write_offs, *self.expired, *self.sideways.values()]] = (
            self.sparing * np.abs(objective).max() * len(self.model.weeks)
        )
        return objective + fee * self.waste

    @cached_property
    def called(self) -> dict[tuple, int]:
        """The first doses and boosters, by point, centre, class, vaccine, week and dose, after the scenario."""
        return {(*key, dose): at for name, dose in CALLED.items() for key, at in self.columns[name].items()}

    @cached_property
    def sideways(self) -> dict[tuple, int]:
        """The shipments that can run in a circle."""
        kind = self.model.given.kind
        return {key: at for key, at in self.columns["ship"].items() if kind[key[1]] == kind[key[2]]}

    @cached_property
    def waste(self) -> np.ndarray:
        """The doses that each column throws away. Losing spare ones on the road is no better than a write-off."""
        g, waste = self.model.given, np.zeros(len(self.cost))
        waste[self.write_offs], waste[self.expired] = 1.0, 0.999
        for (_, _, site, vaccine, _), column in self.columns["ship"].items():
            waste[column] = 1.001 * g.loss_rate[site, vaccine] * (g.unchosen[vaccine] > 0)
        return waste

    def _minimise(self, objective: np.ndarray) -> np.ndarray:
        objective = np.where(self.lower == self.upper, 0, objective) if len(objective) == len(self.lower) else objective
        self._scale = LARGEST_COST / (np.abs(objective).max() or 1)
        self.highs.changeColsCost(len(objective), np.arange(len(objective)), objective * self._scale)
        for _ in range(2):  # from the last basis, and if that ends badly, afresh
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds_left(self.deadline))
            run_highs(self.highs)
            status = self.highs.getModelStatus()
            if status == Status.kOptimal:
                return np.array(self.highs.getSolution().col_value)
            if status == Status.kTimeLimit:
                raise OutOfTimeError
            self.highs.clearSolver()
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            raise InfeasibleError(self.model.scenarios.first())
        raise SolverError(
            f"HiGHS stopped on {', '.join(self.model.scenarios)}: {self.highs.modelStatusToString(status)}."
        )

    @contextmanager
    def _narrowed(self, *bounds: np.ndarray) -> Iterator[None]:
        self._bound(*bounds)
        try:
            yield
        finally:
            self._bound(self.lower, self.upper, self.row_lower, self.row_upper)

    def cheapest_optimum(self, x: np.ndarray) -> np.ndarray:
        """The cheapest of the optima of the last solve: whatever has a price there stays at its bound."""
        solution = self.highs.getSolution()
        priced, tight = np.abs(solution.col_dual) > PRICED, np.abs(solution.row_dual) > PRICED
        at_limit = np.where(np.isfinite(self.row_upper), self.row_upper, self.row_lower)
        return self._cheapest(
            x,
            self.lower,
            np.where(priced & np.isfinite(self.lower), self.lower, self.upper),
            np.where(tight & np.isfinite(at_limit), at_limit, self.row_lower),
            np.where(tight, at_limit, self.row_upper),
        )

    def cheapest_as_safe(self, x: np.ndarray, gradient: np.ndarray | None) -> np.ndarray:
        """The cheapest plan that leaves no more people exposed than `x`, anywhere.

        If the objective's `gradient` is in the first doses instead, those that it counts stay as they are.
        """
        lower, upper = self.lower.copy(), self.upper.copy()
        first, exposed = (np.array(list(own.values()), int) for own in (self.called, self.columns["exposed"]))
        if gradient is not None and not gradient[exposed].any():
            counted = first[gradient[first] != 0]
            lower[counted] = upper[counted] = x[counted].clip(lower[counted], upper[counted])
        else:
            upper[exposed] = x[exposed]
        return self._cheapest(x, lower, upper, self.row_lower, self.row_upper)

    def most_within(self, columns: np.ndarray, most: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """The cheapest plan that has as much of these columns as `slope` asks for, up to their `most`."""
        lower, upper = self.lower.copy(), self.upper.copy()
        upper[columns] = most
        with self._narrowed(lower, upper, self.row_lower, self.row_upper):
            x = self._minimise(slope)
        lower[columns] = upper[columns] = x[columns].clip(lower[columns], most)
        return self._cheapest(x, lower, upper, self.row_lower, self.row_upper)

    def _cheapest(self, x: np.ndarray, *bounds: np.ndarray) -> np.ndarray:
        cost = self.cost.copy()
        cost[[*self.columns["order"].values(), *self.columns["ship"].values()]] += TUNING.nudge
        keeping = 1 + max(self.model.given.holding_cost.values()) * len(self.model.weeks)
        cost[self.write_offs] += keeping * (1 + bool(len(self.expired)))  # a dose is rather kept until it expires
        cost[self.expired] += keeping
        with self._narrowed(*bounds):
            try:
                x = self._minimise(cost)
                if (x[self.write_offs] > DUST).any() or (x[self.expired] > DUST).any():
                    x = self._minimise(cost := cost + TUNING.exact_disposal * keeping * self.waste)
                if _has_circle([key for key, at in self.sideways.items() if x[at] > DUST]):
                    # Losing spare doses on the road can cost less than holding them. Price that saving away.
                    cost[list(self.sideways.values())] += keeping
                    x = self._minimise(cost)
            except (InfeasibleError, SolverError):
                pass  # x meets these bounds, so only rounding can have failed
        return x

    def plan(self, x: np.ndarray) -> Plan:
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        return plan_from_model(self.model)


def _has_circle(shipments: list[tuple]) -> bool:
    """Whether some week's shipments of one vaccine lead back to where they start."""
    nodes: dict[tuple, int] = {}
    ends = [[nodes.setdefault((n, v, t), len(nodes)) for n in (a, b)] for _, a, b, v, t in shipments]
    if not ends:
        return False
    graph = sparse.coo_array((np.ones(len(ends)), tuple(np.transpose(ends))), shape=(len(nodes), len(nodes)))
    return connected_components(graph, connection="strong")[0] < len(nodes)
