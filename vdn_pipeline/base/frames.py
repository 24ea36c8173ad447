"""Quick ways to do what pandas is slow at, with text and with small tables."""

import re
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache, wraps
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray
from pandas.api.internals import create_dataframe_from_blocks

T = TypeVar("T")
Cells: TypeAlias = np.ndarray | ExtensionArray
FEW_ROWS = 200
"""Up to so many, Python is quicker than a call to Arrow."""
dtype_named = cache(pd.api.types.pandas_dtype)


def positions(ids: pd.Series | pd.Index, known: pd.Series | pd.Index) -> np.ndarray:
    """Where each identifier first stands in `known`, or -1."""
    if len(ids) + len(known) <= FEW_ROWS or not len(ids):
        return places(listed(ids), known)
    found = pc.call_function("index_in", [_text(ids)], pc.SetLookupOptions(_text(known)))
    return (np.fmax(np.asarray(found), -1) if found.null_count else np.asarray(found)).astype(np.int64)


def places(values: Sequence[Any], known: Any) -> np.ndarray:
    """The same for a list."""
    place = _first_places(getattr(known, "values", known)) if values else {}
    return np.array([place.get(value, -1) for value in values], np.int64)


def once_per_text(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """Keeps what it gives for a column of Arrow while that lives. It cannot change, and a table's copies share it."""
    kept: dict[int, T] = {}

    @wraps(function)
    def known(cells: Any) -> T:
        if not isinstance(cells, pd.arrays.ArrowStringArray):
            return function(cells)
        if (found := kept.get(id(text := cells.__arrow_array__()))) is None:
            found = kept[id(text)] = function(cells)
            weakref.finalize(text, kept.pop, id(text), None).atexit = False
        return found

    return known


@once_per_text
def _first_places(known: Any) -> dict[Any, int]:
    return dict(zip(reversed(listed(known)), range(len(known) - 1, -1, -1), strict=True))


def column_of(table: pd.DataFrame, name: Any) -> Cells:
    """`table[name].values`, to read only. Making the Series takes longer than most uses of it.

    pandas has no public way round it, so a test holds the two against each other.
    """
    titles = table.columns.values
    place = _first_places(titles).get(name) if isinstance(titles, pd.arrays.ArrowStringArray) else None
    cells = None if place is None else table._get_column_array(place)
    if isinstance(cells, np.ndarray):
        (cells := cells.view()).setflags(write=False)
        return cells
    return cells.copy() if isinstance(cells, pd.arrays.ArrowStringArray) else table[name].values


def titles_of(table: pd.DataFrame) -> list[Any]:
    return list(_titles_listed(table.columns.values))


def listed(values: Any) -> Sequence[Any]:
    """As Python's own values."""
    if isinstance(values, list | tuple):
        return values
    cells = getattr(values, "values", values)
    if isinstance(cells, pd.arrays.ArrowStringArray) and not (text := cells.__arrow_array__()).null_count:
        return text.to_pylist()
    return np.asarray(cells).tolist()


_titles_listed = once_per_text(listed)


def among(ids: pd.Series, known: pd.Series | pd.Index) -> pd.Series:
    """`Series.isin` for text, which makes a Python object of each of `known`."""
    return pd.Series(positions(ids, known) >= 0, ids.index)


def fits(cells: pd.Series, pattern: str, *, anywhere: bool = False) -> np.ndarray:
    """`Series.str.fullmatch` or `contains`. Arrow compiles the pattern at every call, so few rows go to Python.

    The two read `\\d`, `\\s`, `\\w` and `$` differently, so the pattern must have none of them.
    """
    if len(cells) > FEW_ROWS:
        return (cells.str.contains if anywhere else cells.str.fullmatch)(pattern).to_numpy(bool)
    find = re.compile(pattern).search if anywhere else re.compile(pattern).fullmatch
    return np.array([isinstance(cell, str) and find(cell) is not None for cell in listed(cells)], bool)


def lengths(table: pd.DataFrame) -> np.ndarray:
    """[row, column]: the bytes in each cell of a table of text."""
    each = [np.asarray(pc.call_function("binary_length", [_text(cells)]), np.int32) for _, cells in table.items()]
    return np.array(each, np.int32).reshape(table.shape[::-1]).T


def any_begins(cells: pd.Series, *beginnings: str) -> bool:
    if len(cells) <= FEW_ROWS:
        return any(isinstance(cell, str) and cell.startswith(beginnings) for cell in listed(cells))
    return any(pc.any(pc.starts_with(_text(cells), beginning)).as_py() for beginning in beginnings)


def _text(values: pd.Series | pd.Index) -> pa.Array | pa.ChunkedArray:
    return pa.array(values.array, pa.large_string())


def text_of(text: str, count: int) -> ExtensionArray:
    """A column that has the same text in every row."""
    return as_text(pa.repeat(pa.scalar(text, pa.large_string()), count))


def as_text(cells: pa.Array | pa.ChunkedArray) -> ExtensionArray:
    return dtype_named("str").__from_arrow__(cells)


def frame_of(columns: Mapping[Any, Cells], index: pd.Index | None = None) -> pd.DataFrame:
    """`DataFrame(columns)`, for arrays of one length that have their types already."""
    blocks = [
        (cells[None].copy() if isinstance(cells, np.ndarray) else cells.copy(), np.array([place]))
        for place, cells in enumerate(columns.values())
    ]
    index = pd.RangeIndex(blocks[0][0].shape[-1]) if index is None else index
    return create_dataframe_from_blocks(blocks, index, _titles(tuple(columns)).view())


@lru_cache(1000)
def _titles(names: tuple[Any, ...]) -> pd.Index:
    return pd.Index(list(names))


def table_of(rows: Iterable[Sequence[Any]], types: Mapping[str, str]) -> pd.DataFrame:
    """Rows under columns of these types, also when there are none."""
    if not (columns := list(zip(*rows, strict=True))):
        return empty_frame(tuple(types.items())).copy(deep=False)
    typed = zip(types.items(), columns, strict=True)
    return frame_of({name: _typed(cells, dtype_named(kind)) for (name, kind), cells in typed})


def _typed(cells: Sequence[Any], kind: Any) -> Cells:
    return np.fromiter(cells, kind, len(cells)) if isinstance(kind, np.dtype) else pd.array(cells, kind)


@cache
def empty_frame(types: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    """Callers share it, and must not change it."""
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types})


def plain_arrow(table: pd.DataFrame) -> pa.Table:
    """Without the notes from which pandas would restore its types."""
    return pa.table({name: _arrow_of(column_of(table, name)) for name in titles_of(table)})


def _arrow_of(cells: Cells) -> pa.Array | pa.ChunkedArray:
    if isinstance(cells, pd.arrays.ArrowStringArray):
        return cells.__arrow_array__()
    return pa.array(cells, from_pandas=True)
