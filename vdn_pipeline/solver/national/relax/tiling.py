"""Cuts a matrix into tiles: up to eight neighbouring columns, as a rule the weeks of one lane, stock or class.

Each entry of a tile lies in eight neighbouring rows, so it takes one vector instruction. An entry that lies all in one
row goes to that row's eight copies instead. A column unlike its neighbours is a tile alone, whose entries are runs of
up to eight of its own rows.

The iterations are as fast as memory is, so eight equal values are stored as one. Eight that differ are marked by the
complement of their first row.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.compiling import compiled
from vdn_pipeline.solver.national.relax.vectors import WIDTH


class Tiling(NamedTuple):
    """`first`, `entry` and `value` say where each tile begins, and end with one more for where the last one ends."""

    first: Array  # among the columns
    entry: Array  # in `places`
    value: Array  # in `values`
    places: Array
    values: Array


class RowPlaces(NamedTuple):
    """Blocks of rows, with a gap after each for the vectors that reach past its last row. The copies come last."""

    place: Array  # row
    edges: Array  # block, and one more
    copied: Array  # the rows that have copies, rising

    @property
    def length(self) -> int:
        return int(self.edges[-1]) + WIDTH * len(self.copied)


def tiled(matrix: sparse.csc_array, column_block: Array, row_block: Array) -> tuple[Tiling, RowPlaces]:
    counts = np.bincount(row_block)
    edges = np.concatenate([[0], np.cumsum((counts // WIDTH + 2) * WIDTH)])
    place = np.arange(len(row_block)) + (edges[:-1] - (np.cumsum(counts) - counts))[row_block]
    matrix.sort_indices()
    starts, rows = matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False)
    first, is_copied = np.empty(matrix.shape[1] + 1, np.int64), np.zeros(len(place), bool)
    first = first[: _cut(starts, rows, column_block.astype(np.int32, copy=False), first, is_copied) + 1].copy()
    copies = edges[-1] + WIDTH * (np.cumsum(is_copied) - 1)
    most = int(np.diff(starts)[first[:-1]].sum())
    tiling = Tiling(first, 0 * first, 0 * first, np.empty(most, np.int32), np.empty((most + 1) * WIDTH, np.float32))
    _fill(starts, rows, matrix.data, place, copies, tiling)
    return tiling, RowPlaces(place, edges, np.flatnonzero(is_copied))


@compiled
def _cut(starts: Array, rows: Array, block: Array, found: Array, is_copied: Array) -> int:
    """Writes each tile's first column into `found`, and returns how many there are."""
    tiles, first = 0, 0
    for column in range(len(block)):
        count, lane = starts[column + 1] - starts[column], column - first
        joins = 0 < lane < WIDTH and block[column] == block[first] and count == starts[first + 1] - starts[first]
        for entry in range(count if joins else 0):
            row = rows[starts[first] + entry]
            step = rows[starts[first + 1] + entry] - row
            joins = joins and 0 <= step <= 1 and rows[starts[column] + entry] == row + lane * step
        for at in range(starts[first], starts[first + 1] if joins and lane == 1 else 0):
            if rows[at] == rows[at + count]:
                is_copied[rows[at]] = True
        if not joins:
            found[tiles] = first = column
            tiles += 1
    found[tiles] = len(block)
    return tiles


@compiled
def _fill(starts: Array, rows: Array, data: Array, place: Array, copies: Array, tiling: Tiling) -> None:
    places, values, entry, value = tiling.places, tiling.values, 0, 0
    for tile in range(len(tiling.first) - 1):
        lead = tiling.first[tile]
        width, count = tiling.first[tile + 1] - lead, starts[lead + 1] - starts[lead]
        for at in range(starts[lead], starts[lead + 1]):
            own = place[rows[at]]
            if width == 1:
                if entry == tiling.entry[tile] or own - ~places[entry - 1] >= WIDTH:
                    for lane in range(WIDTH):
                        values[value + lane] = 0.0
                    places[entry], entry, value = ~own, entry + 1, value + WIDTH
                values[value - WIDTH + own - ~places[entry - 1]] = data[at]
                continue
            own, alike = copies[rows[at]] if rows[at] == rows[at + count] else own, True
            for lane in range(WIDTH):
                values[value + lane] = data[at + min(lane, width - 1) * count]
                alike = alike and values[value + lane] == values[value]
            places[entry], entry, value = own if alike else ~own, entry + 1, value + (1 if alike else WIDTH)
        tiling.entry[tile + 1], tiling.value[tile + 1] = entry, value
