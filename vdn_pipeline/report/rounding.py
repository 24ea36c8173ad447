"""Whole doses whose totals still add up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

_PARTS = 10**6


def whole_doses(table: pd.DataFrame, rows: Sequence[str], columns: Sequence[str]) -> NDArray[np.int64]:
    """Round each of `table["doses"]` up or down, so that two nested families of totals are rounded up or down too.

    With `rows` = (scenario, a, b) and `columns` = (scenario, c), the totals by (scenario, a), (scenario, a, b) and
    (scenario, c) each move by less than one dose, and each scenario's total becomes the nearest whole number. Both
    lists start with the same column, and together they are the table's key.

    Doses flow from each scenario down the tree of row totals, through the cells, and up the tree of column totals.
    The unrounded amounts are such a flow, so a whole one exists between their floors and ceilings.
    """
    if table.empty:
        return np.zeros(0, dtype=np.int64)
    doses = table["doses"].to_numpy(dtype=float)
    floors = np.floor(doses).astype(np.int64)
    parts = np.rint((doses - floors) * _PARTS).astype(np.int64)

    nodes, paths = 0, []
    for keys in (rows, columns):
        path = []
        for depth in range(1, len(keys) + 1):
            groups = table.groupby(list(keys[:depth]), sort=False, dropna=False).ngroup().to_numpy()
            path.append(groups + nodes)
            nodes += int(groups.max()) + 1
        paths.append(path)
    down, up = paths
    amounts = sum(np.bincount(layer, weights=parts, minlength=nodes) for layer in down + up)
    totals = np.asarray(amounts, dtype=np.int64)

    # Each edge is a tail, a head, and the amount that it carries, in parts of a dose.
    edges = [(down[-1], up[-1], parts)]
    for path in paths:
        for depth in range(1, len(path)):
            child, first = np.unique(path[depth], return_index=True)
            parent = path[depth - 1][first]
            edges.append((parent, child, totals[child]) if path is down else (child, parent, totals[child]))
    root, first = np.unique(down[0], return_index=True)
    edges.append((up[0][first], root, (totals[root] + _PARTS // 2) // _PARTS * _PARTS))
    tails, heads, carried = (np.concatenate(part) for part in zip(*edges, strict=True))
    return floors + _whole_flow(tails, heads, carried, nodes)[: len(table)]


def _whole_flow(tails: NDArray, heads: NDArray, carried: NDArray, nodes: int) -> NDArray[np.int64]:
    """Round every edge down, then raise some by one until each node balances."""
    floors, free = carried // _PARTS, carried % _PARTS > 0
    excess = np.bincount(heads, floors, nodes) - np.bincount(tails, floors, nodes)
    over, under = np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
    source, sink = nodes, nodes + 1
    capacities = np.concatenate([np.ones(free.sum()), excess[over], -excess[under]]).astype(np.int32)
    starts = np.concatenate([tails[free], np.full(len(over), source), under]).astype(np.int32)
    ends = np.concatenate([heads[free], over, np.full(len(under), sink)]).astype(np.int32)
    graph = csr_array((capacities, (starts, ends)), shape=(nodes + 2, nodes + 2))
    return floors + maximum_flow(graph, source, sink).flow[tails, heads]
