"""Approximate flows and prices for a large linear program, from matrix-vector products alone.

This is the primal-dual hybrid gradient method with reflection, Halpern's anchor and restarts (Lu and Yang, 2024).
It is written here, and not left to HiGHS's PDLP, because it takes its step sizes from the known sizes of flows and
prices, and carries on from where it was when bounds or objective change. Nothing relies on its accuracy: HiGHS
makes the flows feasible, and `bound.py` makes the prices a proof.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.relax.kernels import Columns, Round, Rows
from vdn_pipeline.solver.national.relax.tiles import Tiles
from vdn_pipeline.solver.tuning import TUNING


@dataclass(frozen=True)
class SaddleProblem:
    """min over x, max over y, of `objective`·x + y·(`matrix` x − `rhs`), each within its bounds.

    `size` and `dual_size` are their expected orders of magnitude. A column at zero sits a round out if its reduced
    cost is above the share `sift` of the prices that it meets. The blocks are those of `Tiles`.
    """

    matrix: sparse.csc_array
    objective: Array
    rhs: Array
    lower: Array
    upper: Array
    dual_lower: Array
    dual_upper: Array
    size: Array
    dual_size: Array
    sift: Array
    column_block: Array
    row_block: Array


class Pdhg:
    """The iterates. The same problem gives the same iterates, whatever the number of threads."""

    def __init__(self, problem: SaddleProblem, threads: int = 1) -> None:
        self.problem = problem
        self.x = np.zeros(len(problem.upper))
        self.y = np.clip(np.zeros(len(problem.rhs)), problem.dual_lower, problem.dual_upper)
        self.rounds, self.balance = 0, TUNING.balance
        self._tiles = Tiles(problem.matrix, problem.column_block, problem.row_block, threads)
        self.threads = self._tiles.threads
        self._unit = 2.0 ** np.frexp(problem.dual_size.max())[1]

    def infeasibility(self) -> float:
        """What the broken rows are worth at the current prices. Rows with a capped price may be broken."""
        problem = self.problem
        excess = problem.matrix @ self.x - problem.rhs
        counts = (problem.dual_lower < problem.dual_upper) & ((problem.dual_lower < 0) | (excess > 0))
        return float(np.abs(self.y * excess * counts).sum())

    def rebalance(self, gap: float, infeasibility: float) -> None:
        """Longer dual steps mend broken rows sooner, and longer primal steps close the gap sooner."""
        if infeasibility > 2 * gap:
            self.balance = min(self.balance * TUNING.rebalance, TUNING.balance_range[1])
        elif gap > 4 * infeasibility:
            self.balance = max(self.balance / TUNING.rebalance, TUNING.balance_range[0])

    def advance(self) -> None:
        problem, raised = self.problem, np.flatnonzero(self.problem.lower > 0)
        rhs = problem.rhs - problem.matrix[:, raised] @ problem.lower[raised] if len(raised) else problem.rhs
        self.x, y = self._tiles.round(
            TUNING.round,
            Columns(self.x, problem.objective, problem.lower, problem.upper, problem.size, problem.sift),
            Rows(self.y, rhs, problem.dual_lower, problem.dual_upper, problem.dual_size),
            Round(self.rounds == 0, TUNING.prior if self.rounds else 1.0, self.balance, self._unit),
        )
        self.y = np.clip(y, problem.dual_lower, problem.dual_upper, out=y)
        self.rounds += 1
