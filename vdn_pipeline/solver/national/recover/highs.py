"""Sparse matrices straight into highspy."""

import math
import time

import highspy
import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.quiet import quiet_highs, run_highs

UNIT = 1000.0  # HiGHS works in thousands of doses, so its tolerance is a ten-thousandth of a dose
LARGEST_COST = 1e4  # each objective is scaled to this, so that its small costs stay above the tolerance
MOST_SEMI = 1e5  # HiGHS takes no larger bound on a column that is 0 or between two bounds


class Lp:
    """Minimises a cost over `low` ≤ `matrix` x ≤ `high` and 0 ≤ x ≤ `upper`. Each solve starts from the last."""

    def __init__(self, matrix: sparse.csc_array, low: Array, high: Array, upper: Array, unit: float = UNIT) -> None:
        self.upper, self.unit = upper, unit
        self._highs = load(matrix, low / unit, high / unit, upper / unit, np.zeros(len(upper), bool))
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex suits these networks
        self._matrix, self._low, self._high = matrix, low, high

    def start_from(self, columns: Array, rows: Array) -> None:
        """The basis of these columns, with the slacks of all rows but these. Both are masks, with as many set."""
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        choice = np.array([status.kLower, status.kBasic], object)
        basis.col_status, basis.row_status = choice[columns * 1].tolist(), choice[~rows * 1].tolist()
        basis.valid, basis.alien = True, False
        self._highs.setBasis(basis)
        self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)  # it would drown the small costs

    def break_ties(self) -> None:
        """Where most costs are equal and none is small, shifting them a little on the way saves most of the steps."""
        self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 1.0)

    def fix(self, columns: Array, x: Array) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), x / self.unit, x / self.unit)

    def cap(self, columns: Array, upper: Array) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), np.zeros(len(columns)), upper / self.unit)

    def add_limit(self, slope: Array, limit: float) -> None:
        scale = np.abs(slope).max(initial=0.0) / 100 or 1.0
        used = np.flatnonzero(slope).astype(np.int32)
        self._highs.addRow(-np.inf, limit / scale / self.unit, len(used), used, slope[used] / scale)

    def minimise(self, cost: Array, deadline: float = math.inf) -> Array | None:
        """The optimum, or None if there is none or the deadline came first."""
        if not len(cost):
            return np.zeros(0) if self._keeps_its_rows(np.zeros(0)) else None
        cost = cost / (np.abs(cost).max() / LARGEST_COST or 1.0)
        x = self._optimum(cost, deadline)
        if x is None or self._keeps_its_rows(x):
            return x
        # HiGHS judges by values that it has updated step by step, which can drift. A basis set anew is factored anew.
        self._highs.setBasis(self._highs.getBasis())
        return self._optimum(cost, deadline)

    def _keeps_its_rows(self, x: Array) -> bool:
        sums, room = self._matrix @ x, 1e-7 * self.unit
        return bool((sums >= self._low - room).all() and (sums <= self._high + room).all())

    def _optimum(self, cost: Array, deadline: float) -> Array | None:
        run(self._highs, cost, deadline)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.clip(np.array(self._highs.getSolution().col_value) * self.unit, 0.0, self.upper)

    def minimise_whole(
        self, cost: Array, step: Array, least: Array, gap: float, nodes: int, deadline: float
    ) -> Array | None:
        """The best found in so many nodes of branch and bound, with each column a multiple of its `step`, if not 0.

        A column that is not 0 is at its `least` or more. It stops once no more than `gap` of the cost is left to gain.
        """
        lp, scale = self._highs.getLp(), np.where(step > 0, step / self.unit, 1.0)
        stored = sparse.csc_array if lp.a_matrix_.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
        matrix = stored((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_))
        bounds = np.array(lp.row_lower_), np.array(lp.row_upper_), self.upper / self.unit / scale
        highs = load(sparse.csc_array(matrix @ sparse.diags_array(scale)), *bounds, step > 0)
        if len(semi := np.flatnonzero((least > step) & (step > 0)).astype(np.int32)):
            low, high = np.ceil(least[semi] / step[semi] - 1e-9), np.minimum(bounds[2][semi], MOST_SEMI)
            highs.changeColsBounds(len(semi), semi, low * (low <= high), high * (low <= high))
            kinds = np.full(len(semi), highspy.HighsVarType.kSemiInteger, np.uint8)
            highs.changeColsIntegrality(len(semi), semi, kinds)
        unit = np.abs(cost).max() / LARGEST_COST or 1.0
        highs.setOptionValue("mip_abs_gap", gap / unit / self.unit)
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
        run(highs, cost * scale / unit, deadline)
        if not highs.getSolution().value_valid:
            return None
        x = np.array(highs.getSolution().col_value)
        return np.where(step > 0, x.round() * step, x * self.unit)


def load(matrix: sparse.csc_array, low: Array, high: Array, upper: Array, integer: Array) -> highspy.Highs:
    highs = quiet_highs()
    rows, columns = matrix.shape
    zeros = np.zeros(columns)
    shape = (columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    highs.passModel(*shape, zeros, zeros, upper, low, high, *entries, integer.astype(np.int32))
    return highs


def run(highs: highspy.Highs, cost: Array, deadline: float) -> None:
    highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.time(), 0.01))
    highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    run_highs(highs)
