"""A table as plain arrays. On a small table, each step of pandas costs a hundred times its arithmetic."""

from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import (
    FEW_ROWS,
    Cells,
    column_of,
    dtype_named,
    frame_of,
    listed,
    once_per_text,
    places,
    titles_of,
)

Coded = tuple[np.ndarray, list[Any]]


class Columns:
    """Each column is taken from the source once, when it is first asked for. Nobody may change it afterwards.

    `labels` name the rows of a mapping, as an index does those of a frame.
    """

    def __init__(self, source: pd.DataFrame | Mapping[str, Cells], labels: pd.Index | None = None) -> None:
        self._source, self._labels = source, labels
        self._count = len(source if isinstance(source, pd.DataFrame) else next(iter(source.values())))
        self._cells: dict[str, Cells] = {}
        self._arrays: dict[str, np.ndarray] = {}

    @staticmethod
    def of(table: "pd.DataFrame | Columns") -> "Columns":
        return table if isinstance(table, Columns) else Columns(table)

    def __len__(self) -> int:
        return self._count

    def __contains__(self, name: str) -> bool:
        return name in self._source

    def __getitem__(self, name: str) -> np.ndarray:
        """Text becomes Python objects, so on a long table prefer `positions` and `is_in`."""
        if name not in self._arrays:
            self._arrays[name] = np.asarray(self.cells(name))
        return self._arrays[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return Columns, (self.table,)

    @cached_property
    def names(self) -> list[str]:
        return titles_of(self._source) if isinstance(self._source, pd.DataFrame) else list(self._source)

    @cached_property
    def table(self) -> pd.DataFrame:
        return self._source if isinstance(self._source, pd.DataFrame) else frame_of(self._source, self._labels)

    def cells(self, name: str) -> Cells:
        """As pandas holds them."""
        if name not in self._cells:
            own = column_of(self._source, name) if isinstance(self._source, pd.DataFrame) else self._source[name]
            self._cells[name] = own.values if isinstance(own, pd.Series) else own
        return self._cells[name]

    def coded(self, name: str) -> Coded:
        """For a column of text: each row's position in a list of distinct values, and that list."""
        return _coded(self.cells(name))

    def positions(self, name: str, known: pd.Index | Sequence[Any] | np.ndarray) -> np.ndarray:
        """Where each row's text first stands in `known`, or -1."""
        codes, values = self.coded(name)
        return places(values, known).take(codes)

    def ranks(self, name: str) -> np.ndarray:
        """Numbers that sort as the column does."""
        return self[name] if _is_numeric(self.cells(name)) else self.positions(name, sorted(self.coded(name)[1]))

    def is_in(self, name: str, *wanted: str) -> np.ndarray:
        return self.positions(name, wanted) >= 0

    def rows(self, *names: str) -> list[tuple[Any, ...]]:
        return list(zip(*(listed(self.cells(name)) for name in names), strict=True)) if self._count else []

    def records(self) -> list[Any]:
        """`DataFrame.itertuples`, without the index."""
        return list(map(_record(tuple(self.names))._make, self.rows(*self.names)))

    def where(self, kept: np.ndarray) -> "Columns":
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def having(self, name: str, *wanted: str) -> "Columns":
        return self.where(self.is_in(name, *wanted))

    def take(self, rows: np.ndarray) -> "Columns":
        return _Some(self, rows)

    def assign(self, **more: Cells) -> "Columns":
        """With further columns, and with its rows numbered from 0."""
        return Columns({name: self.cells(name) for name in self.names} | more)


class _Some(Columns):
    def __init__(self, whole: Columns, rows: np.ndarray) -> None:
        super().__init__(whole._source)
        self._whole, self._rows, self._count = whole, rows, len(rows)

    @cached_property
    def table(self) -> pd.DataFrame:
        return self._whole.table.take(self._rows)

    def cells(self, name: str) -> Cells:
        if name not in self._cells:
            self._cells[name] = self._whole.cells(name).take(self._rows)
        return self._cells[name]

    def coded(self, name: str) -> Coded:
        codes, values = self._whole.coded(name)
        return codes[self._rows], values


@cache
def _record(names: tuple[str, ...]) -> Any:
    return namedtuple("Record", names, rename=True)


@once_per_text
def _coded(cells: Cells) -> Coded:
    if len(cells) <= FEW_ROWS:
        return _in_python(cells)
    if not isinstance(cells, pd.arrays.ArrowStringArray):
        return _compact(*pd.factorize(cells, use_na_sentinel=False))
    if (text := cells.__arrow_array__()).null_count:
        return _in_python(cells)
    encoded = text.dictionary_encode().combine_chunks()
    return _compact(encoded.indices.to_numpy(), encoded.dictionary)


def _in_python(cells: Cells) -> Coded:
    seen: dict[Any, int] = {}
    codes = [seen.setdefault(cell, len(seen)) for cell in listed(cells)] if len(cells) else []
    return np.array(codes, np.int32), list(seen)


def _compact(codes: np.ndarray, values: Any) -> Coded:
    return codes.astype(np.min_scalar_type(-len(values) - 1)), values.tolist()


def each_distinct(cells: pd.Series, change: Callable[[Any], str | None]) -> pd.Series:
    """`Series.map` from text to text, with one call for each distinct cell."""
    codes, values = Columns({"cells": cells.values}).coded("cells")
    changed = pd.array([change(value) for value in values], dtype_named("str"))
    return pd.Series(changed.take(codes), cells.index, name=cells.name, copy=False)


def groups(table: pd.DataFrame | Columns, keys: Iterable[Any]) -> np.ndarray:
    """A number for each row, shared by those with the same keys, in the order of their first rows."""
    numbers, size = np.zeros(len(table), np.int64), 1
    for key in keys if len(table) else ():
        codes = _as_numbers(Columns.of(table), key)
        if (low := int(codes.min())) == (high := int(codes.max())):
            continue
        if size * (high - low + 1) > 2**62:
            numbers, size = pd.factorize(numbers)[0], len(table)
        numbers *= high - low + 1
        numbers += codes
        size *= high - low + 1
    return pd.factorize(numbers, size_hint=min(len(table), 1 << 16))[0].astype(np.int32)


def _as_numbers(table: Columns, key: str) -> np.ndarray:
    if isinstance(cells := table.cells(key), pd.Categorical):
        return cells.codes
    if not _is_numeric(cells):
        return table.coded(key)[0]
    return cells if cells.dtype.kind == "i" else pd.factorize(cells)[0]


def _is_numeric(cells: Cells) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"


def first_rows(numbers: np.ndarray) -> np.ndarray:
    """The position at which each number of `groups` first stands."""
    highest = np.maximum.accumulate(numbers)
    return np.flatnonzero(highest != np.append(np.int32(-1), highest[:-1]))


def _groups_of_both(first: Columns, second: Columns, keys: Iterable[str]) -> list[np.ndarray]:
    """The `groups` of the rows of one table and then of another."""
    both = {}
    for key in keys:
        if _is_numeric(first.cells(key)) and _is_numeric(second.cells(key)):
            both[key] = np.concatenate([first[key], second[key]])
        else:
            codes, values = first.coded(key)
            both[key] = np.concatenate([codes, second.positions(key, values)])
    numbers = groups(Columns(both), both)
    return [numbers[: len(first)], numbers[len(first) :]]


def matches(table: pd.DataFrame | Columns, other: pd.DataFrame | Columns, keys: Iterable[str]) -> np.ndarray:
    """For each row, the first of `other` that has the same keys, or -1."""
    if not (len(table) and len(other)):
        return np.full(len(table), -1)
    theirs, own = _groups_of_both(Columns.of(other), Columns.of(table), keys)
    first = first_rows(theirs)
    return np.append(first, -1)[np.minimum(own, len(first))]


def looked_up(
    table: pd.DataFrame | Columns, other: Columns, keys: Iterable[str], column: str, absent: float = np.nan
) -> np.ndarray:
    """For each row, the number in the first row of `other` that has the same keys."""
    return np.append(other[column], absent)[matches(table, other, keys)]


def is_among(table: pd.DataFrame | Columns, other: pd.DataFrame | Columns, keys: Iterable[str]) -> np.ndarray:
    return matches(table, other, keys) >= 0


def repeats(table: pd.DataFrame | Columns, keys: Iterable[str]) -> np.ndarray:
    """`DataFrame.duplicated`: whether an earlier row has the same keys."""
    again = np.ones(len(table), bool)
    again[first_rows(groups(table, keys))] = False
    return again


def sums(table: pd.DataFrame | Columns, other: pd.DataFrame | Columns, keys: Iterable[str], of: Any) -> np.ndarray:
    """For each row, the sum of the amounts `of` the rows of `other` that have the same keys. Empty ones count as 0."""
    if not (len(table) and len(other)):
        return np.zeros(len(table))
    theirs, own = _groups_of_both(Columns.of(other), Columns.of(table), keys)
    return np.bincount(theirs, np.where(np.isnan(of), 0.0, of), own.max() + 1)[own]
