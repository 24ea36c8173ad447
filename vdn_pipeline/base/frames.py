"""Quick ways to do what pandas is slow at, with text and with small tables."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

dtype_named = cache(pd.api.types.pandas_dtype)


def positions(ids: pd.Series | pd.Index, known: pd.Series | pd.Index) -> np.ndarray:
    """Where each identifier first stands in `known`, or -1."""
    if not len(ids):
        return np.zeros(0, np.int64)
    found = pc.call_function("index_in", [_text(ids)], pc.SetLookupOptions(_text(known)))
    return (np.fmax(np.asarray(found), -1) if found.null_count else np.asarray(found)).astype(np.int64)


def repeats(table: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """`DataFrame.duplicated`: whether an earlier row has the same keys."""
    codes = np.zeros(len(table), np.int64)
    for cells in map(table.__getitem__, keys):
        own = positions(cells, cells) if cells.dtype == dtype_named("str") else pd.factorize(cells.to_numpy())[0]
        codes = pd.factorize(codes * (len(table) + 1) + own + 1)[0]
    return codes <= np.maximum.accumulate(np.append(-1, codes))[:-1]


def among(ids: pd.Series, known: pd.Series | pd.Index) -> pd.Series:
    """`Series.isin` for text, which makes a Python object of each of `known`."""
    return pd.Series(positions(ids, known) >= 0, ids.index)


def any_begins(cells: pd.Series, *beginnings: str) -> bool:
    return any(pc.any(pc.starts_with(_text(cells), beginning)).as_py() for beginning in beginnings)


def _text(values: pd.Series | pd.Index) -> pa.Array | pa.ChunkedArray:
    return pa.array(values.array, pa.large_string())


def table_of(rows: Iterable[Sequence[Any]], types: Mapping[str, str]) -> pd.DataFrame:
    """Rows under columns of these types, also when there are none."""
    if not (columns := list(zip(*rows, strict=True))):
        return empty_frame(tuple(types.items())).copy(deep=False)
    typed = zip(types.items(), columns, strict=True)
    return pd.DataFrame({name: pd.array(cells, dtype_named(kind)) for (name, kind), cells in typed})


@cache
def empty_frame(types: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    """Callers share it, and must not change it."""
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types})


def plain_arrow(table: pd.DataFrame) -> pa.Table:
    """For a query: without the notes from which pandas would restore its types."""
    return pa.table({name: pa.array(cells, from_pandas=True) for name, cells in table.items()})
