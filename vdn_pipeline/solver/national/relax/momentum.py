"""Hurries the price of a euro along.

A cost limit near the least cost has a price many times the first guess, and every other price follows it. The
iterations move it by a few per cent a round, so while it keeps its direction it is moved further, and they with it.
"""

import numpy as np

from vdn_pipeline.solver.national.relax.pdhg import Pdhg
from vdn_pipeline.solver.national.relax.relaxation import Relaxation
from vdn_pipeline.solver.tuning import TUNING


class Momentum:
    """Each turn halves how far a price may be hurried, so the iterations have the last word."""

    def __init__(self, relaxation: Relaxation, pdhg: Pdhg) -> None:
        self.edges, self.pdhg = relaxation.row_edges, pdhg
        self.euro = pdhg.y[self.edges[1:] - 1]
        self.move, self.further = np.zeros((2, len(self.euro)))
        self.most = np.full(len(self.euro), TUNING.hurry[1])

    def after_round(self) -> None:
        rows, problem, y = self.edges[1:] - 1, self.pdhg.problem, self.pdhg.y
        growth, (least, longest) = TUNING.hurry[0], TUNING.hurry_range
        move = (y[rows] - self.euro) / np.maximum(np.maximum(y[rows], self.euro), 1e-300)
        self.most[move * self.move < 0] /= 2
        steady = (move * self.move > 0) & (np.abs(move) > least)
        self.further = steady * np.minimum(np.maximum(self.further * growth, 1.0), self.most)
        for number in np.flatnonzero(steady):
            row, factor = rows[number], np.exp(np.clip(self.further[number] * move[number], -longest, longest))
            euro = min(y[row] * factor, problem.dual_upper[row])
            y[self.edges[number] : row] *= 1 + (euro - y[row]) / (problem.dual_size[row] + y[row])
            y[row] = euro
        self.euro, self.move = y[rows], move
