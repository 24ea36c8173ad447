"""One round of iterations: the memory that the loops of `kernels.py` work in, and the threads that share them out."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.relax import kernels
from vdn_pipeline.solver.national.relax.kernels import Columns, Live, Part, Prices, Round, Rows
from vdn_pipeline.solver.national.relax.tiling import tiled
from vdn_pipeline.solver.national.relax.vectors import WIDTH
from vdn_pipeline.solver.tuning import TUNING


class Tiles:
    """Columns and rows come in blocks. A column has entries in its own block's rows alone, or else the block -1.

    So once those shared columns have moved, threads can take some blocks each, and any number of them adds the same
    numbers in the same order.
    """

    def __init__(self, matrix: sparse.csc_array, column_block: Array, row_block: Array, threads: int) -> None:
        self.tiling, self.rows = tiled(matrix, column_block, row_block)
        self.prices = Prices(*(_aligned(self.rows.length) for _ in Prices._fields))
        block, blocks = column_block[self.tiling.first[:-1]], len(self.rows.edges) - 1
        order = np.argsort(block, kind="stable")
        if threads == 1 or blocks == 1 or len(block) < TUNING.threads_from:
            self.parts = [self._part(order, row_block, 0, blocks)]
            return
        edges = np.searchsorted(block[order], np.arange(blocks + 1))
        cuts = np.abs(edges[:, None] - np.linspace(edges[0], edges[-1], threads + 1)).argmin(axis=0)
        self.parts = [self._part(order[: edges[0]], row_block, 0, 0)]
        for a, b in pairwise(np.union1d(cuts, [0, blocks])):
            self.parts.append(self._part(order[edges[a] : edges[b]], row_block, a, b))

    @property
    def threads(self) -> int:
        return max(len(self.parts) - 1, 1)

    def _part(self, tiles: Array, row_block: Array, *blocks: int) -> tuple[Part, Live]:
        place, edges, copied = self.rows
        rows = np.searchsorted(row_block, blocks)
        begin, end = np.searchsorted(copied, rows)
        count, entries, values = len(tiles), np.diff(self.tiling.entry)[tiles], np.diff(self.tiling.value)[tiles]
        live = Live(
            used=np.zeros(1, np.int64),
            tile=np.empty(count, np.int64),
            kind=np.empty(count, np.uint8),
            ends=np.empty(count, np.int32),
            places=np.empty(entries.sum(), np.int32),
            values=np.empty(values.sum() + (2 * count + 1) * WIDTH, np.float32),
            point=_aligned(count * WIDTH),
            fixed=_aligned(2 * count * WIDTH),
        )
        return Part(tiles, rows, edges[list(blocks)], place[copied[begin:end]], int(edges[-1] + WIDTH * begin)), live

    def round(self, steps: int, columns: Columns, rows: Rows, now: Round) -> tuple[Array, Array]:
        """The flows and prices after so many steps."""
        prices, x, (shared, *others) = self.prices, np.zeros(len(columns.x)), self.parts
        with ThreadPoolExecutor(len(self.parts)) as pool:

            def each(work: Callable[..., None], *more: object) -> None:
                work(*shared, *more)
                elsewhere = [pool.submit(work, *other, *more) for other in others[1:]]
                for other in others[:1]:
                    work(*other, *more)
                for future in elsewhere:
                    future.result()

            copies = int(self.rows.edges[-1])
            each(lambda part, _: kernels.open_rows(part, self.rows.place, rows, now, prices))
            each(kernels.gather, self.tiling, columns, now, prices, copies)
            each(lambda part, _: kernels.size_rows(part, now, prices))
            for begin, end in pairwise(range(0, steps + 1, 1 if others else steps)):
                each(kernels.iterate, prices, (begin, end, steps))
            each(lambda _, live: kernels.scatter(live, self.tiling.first, columns, x))
        return x, prices.y[self.rows.place].astype(float) * now.unit


def _aligned(count: int) -> Array:
    """Zeros that begin on a cache line, so that no vector lies across two."""
    room = np.zeros(count + 16, np.float32)
    start = -room.ctypes.data % 64 // 4
    return room[start : start + count]
