"""Gathers families of columns and rows into one sparse matrix."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.compiling import compiled


def _where(kept: Array, values: ArrayLike, count: int) -> Array:
    """The `count` values that are kept. Broadcasting takes longer than the rest, on a small instance."""
    values = np.asarray(values)
    if values.size == 1 or not count:
        return values.ravel()[:1].repeat(count)
    return (values if values.shape == kept.shape else np.broadcast_to(values, kept.shape))[kept]


class Families:
    """Columns or rows, added a family at a time. A family is an array of positions, with -1 where it has none."""

    def __init__(self, **defaults: float) -> None:
        self.count = 0
        self.index: dict[str, Array] = {}
        self._defaults = defaults
        self._parts: dict[str, list[Array]] = {field: [] for field in defaults}

    def add(self, name: str, present: Array, **fields: ArrayLike) -> Array:
        index = np.full(present.shape, -1, np.int32)
        added = int(present.sum())
        index[present] = np.arange(self.count, self.count + added)
        for field, default in self._defaults.items():
            self._parts[field].append(_where(present, fields.get(field, default), added))
        self.count += added
        self.index[name] = index
        return index

    def field(self, name: str) -> Array:
        return np.concatenate(self._parts[name])


class Entries:
    """Coefficients, given as arrays that broadcast against each other."""

    def __init__(self) -> None:
        self._parts: list[tuple[Array, Array, Array]] = []

    def add(self, rows: Array, columns: Array, values: ArrayLike) -> None:
        values = np.asarray(values, float)
        kept = np.asarray((rows >= 0) & (columns >= 0) & (values != 0))
        count = int(np.count_nonzero(kept))
        self._parts.append((_where(kept, rows, count), _where(kept, columns, count), _where(kept, values, count)))

    def matrix(self, rows: int, columns: int) -> sparse.csc_array:
        row, column, value = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        return sparse.csc_array((value, (row, column)), shape=(rows, columns))


class Block(NamedTuple):
    """Part of a larger matrix: from this row down, and in these columns."""

    matrix: sparse.csc_array
    row: int
    columns: Array


def assembled(blocks: Sequence[Block], shape: tuple[int, int]) -> sparse.csc_array:
    """From blocks in the order of their rows. Stacking them with SciPy would copy every entry several times."""
    starts = np.zeros(shape[1] + 1, np.int32)
    for matrix, _, columns in blocks:
        starts[1:][columns] += np.diff(matrix.indptr)
    filled = np.cumsum(starts, out=starts)[:-1].copy()
    rows, values = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    for matrix, row, columns in blocks:
        places = (matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False))
        block = *places, matrix.data.astype(float, copy=False)
        _copy_in(block, int(row), columns.astype(np.int64, copy=False), filled, rows, values)
    return sparse.csc_array((values, rows, starts), shape)


@compiled
def _copy_in(
    block: tuple[Array, Array, Array], row: int, columns: Array, filled: Array, rows: Array, values: Array
) -> None:
    starts, own_rows, own_values = block
    for number, column in enumerate(columns):
        at = filled[column]
        for entry in range(starts[number], starts[number + 1]):
            rows[at], values[at] = own_rows[entry] + row, own_values[entry]
            at += 1
        filled[column] = at


def shifted(index: Array, weeks: ArrayLike) -> Array:
    """A family moved along its last axis: entry t is the entry of week t − `weeks`, or -1 outside the horizon."""
    source = np.broadcast_to(np.arange(index.shape[-1]) - np.asarray(weeks), index.shape)
    inside = (source >= 0) & (source < index.shape[-1])
    return np.where(inside, np.take_along_axis(index, np.where(inside, source, 0), axis=-1), -1)


def spread(values: Array, index: Array) -> Array:
    """The values of a family in its own shape, with 0 where it has none."""
    return np.where(index >= 0, values.take(index), np.float64(0.0)) if len(values) else np.zeros(index.shape)


def place(target: Array, index: Array, values: ArrayLike) -> None:
    """The reverse of `spread`."""
    present = index >= 0
    places = index[present]
    target[places] = _where(present, values, len(places))


def members(*families: Array) -> Array:
    return np.concatenate([index[index >= 0] for index in families])


def cells_of(family: Array, columns: Array) -> tuple[Array, ...]:
    """The reverse of a family's index, whose positions rise in the order of its cells."""
    cells = np.flatnonzero(family >= 0)
    return np.unravel_index(cells[np.searchsorted(family.ravel()[cells], columns)], family.shape)


def carried_over(values: Array, cells: Mapping[str, Array], families: Mapping[str, Array], count: int) -> Array:
    """Values that were laid out over these `cells`, in another program's positions. Cells that are new get 0."""
    found, ends = np.zeros(count), np.cumsum([present.sum() for present in cells.values()])
    for (name, present), part in zip(cells.items(), np.split(values, ends[:-1]), strict=True):
        if name in families and families[name].shape[:-1] == present.shape[:-1]:
            whole, weeks = np.zeros(present.shape), min(present.shape[-1], families[name].shape[-1])
            whole[present] = part
            place(found, families[name][..., :weeks], whole[..., :weeks])
    return found
