"""Branch and bound on the design, for programs too large to hand to HiGHS.

A node holds some slots to one option each. Its bound is the Lagrangian one over the designs that agree with it, so
the least of the open nodes' bounds is proven, however roughly each node was solved.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.relax.bound import lower_bound
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.national.search.rounding import fractions, rounded
from vdn_pipeline.solver.tuning import TUNING


@dataclass(order=True, frozen=True)
class _Node:
    bound: float
    number: int
    options: dict[int, int] = field(compare=False)
    x: Array = field(compare=False)
    y: Array = field(compare=False)


class Tree:
    """The descent holds the relaxed design, with this bound."""

    def __init__(self, descent: Descent, bound: float, tolerance: float) -> None:
        self.descent, self.tolerance, self.menu = descent, tolerance, descent.menu
        self.open = [_Node(bound, 0, {}, descent.pdhg.x, descent.pdhg.y)]
        self.closed = math.inf  # the least bound of the nodes that have nothing left to branch on
        self.ceiling = sum(goal.ceiling for goal in descent.relaxation.goals)

    @property
    def bound(self) -> float:
        return min(self.open[0].bound if self.open else math.inf, self.closed)

    @property
    def impossible(self) -> bool:
        return self.bound > self.ceiling

    def search(self, enough: Callable[[], float]) -> Iterator[Array | None]:
        """After each node, its design if it has a whole one."""
        pdhg, made = self.descent.pdhg, 0
        last_round = pdhg.rounds + min(TUNING.tree_work / len(pdhg.x), TUNING.tree_rounds)
        while self.open and self.open[0].bound < min(enough(), self.ceiling):
            if pdhg.rounds >= last_round or self.descent.timed_out:
                return
            node = self._solved(heapq.heappop(self.open), min(enough(), self.ceiling))
            capacity = self.descent.relaxation.capacity(node.x)
            if (slot := self._to_branch(node, capacity)) is None or node.bound > self.ceiling:
                self.closed = min(self.closed, node.bound)
                yield rounded(self.menu, capacity, 0.5) if node.bound < min(enough(), self.ceiling) else None
                continue
            for option in np.flatnonzero(np.isfinite(self.menu.cost[slot])).tolist():
                made += 1
                options = node.options | {slot: option}
                bound = max(node.bound, lower_bound(self.descent.parts, self.menu.fixing(options)))
                heapq.heappush(self.open, replace(node, bound=bound, number=-made, options=options))
            yield None

    def _solved(self, node: _Node, enough: float) -> _Node:
        descent, pdhg = self.descent, self.descent.pdhg
        slots, options = list(node.options), list(node.options.values())
        least, most = descent.relaxation.least.copy(), self.menu.most
        least[slots] = most[slots] = self.menu.capacity[slots, options]
        descent.relaxation.confine(least, most)
        pdhg.x, pdhg.y = node.x.astype(float), node.y.astype(float)
        descent.menu, descent.bound, descent.parts = self.menu.fixing(node.options), -math.inf, []
        for _ in range(TUNING.node_rounds):
            can_go_on = descent.advance()
            if descent.measure() <= self.tolerance or descent.bound >= enough or not can_go_on:
                break
        descent.menu = self.menu
        return replace(
            node, bound=max(node.bound, descent.bound), x=pdhg.x.astype(np.float32), y=pdhg.y.astype(np.float32)
        )

    def _to_branch(self, node: _Node, capacity: Array) -> int | None:
        """The slot where rounding moves the most money."""
        below, above, fraction = fractions(self.menu, capacity)
        slots = np.arange(len(capacity))
        step = self.menu.cost[slots, self.menu.holding(above)] - self.menu.cost[slots, self.menu.holding(below)]
        doubt = np.minimum(fraction, 1 - fraction)
        stake = np.where(doubt > TUNING.settled, doubt * (np.abs(step) + 1e-9), 0.0)
        stake[list(node.options)] = 0.0
        return int(stake.argmax()) if stake.any() else None
