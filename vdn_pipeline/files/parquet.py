"""Tables in memory and in Parquet files."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import as_text, dtype_named, frame_of, plain_arrow

WORTH_THREADS = 20_000  # rows
_PLAIN_TYPES = set(map(dtype_named, ("str", "int64", "float64", "bool")))
_TEXT, _NUMBERS = (pa.string(), pa.large_string()), (pa.int64(), pa.float64(), pa.bool_())
Source: TypeAlias = pd.DataFrame | pa.Table | Path
"""A table in memory, or in a Parquet file."""


def as_arrow(source: Source) -> pa.Table:
    """Arrow keeps the types of empty columns, which DuckDB would guess from a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source)
    if isinstance(source, pa.Table):
        return source
    with open(source, "rb") as file:
        stored = pq.ParquetFile(pa.BufferReader(file.read()))
    return stored.read(use_threads=stored.metadata.num_rows > WORTH_THREADS)


def _from_pandas(frame: pd.DataFrame) -> pa.Table:
    """With the notes from which pandas restores its types, unless Arrow's own say as much. They are slow to make."""
    columns = Columns(frame)
    types = {columns.cells(name).dtype for name in columns.names}
    is_plain = types and types <= _PLAIN_TYPES and frame.columns.dtype == dtype_named("str") and frame.columns.is_unique
    return plain_arrow(frame) if is_plain else pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)


def as_frame(table: pa.Table) -> pd.DataFrame:
    """`Table.to_pandas`, which takes a millisecond even where there is nothing to work out."""
    if table.schema.metadata or not (table.num_columns and set(table.schema.types) <= {*_TEXT, *_NUMBERS}):
        return table.to_pandas(use_threads=False)
    columns = zip(table.column_names, table.columns, strict=True)
    return frame_of({name: as_text(cells) if cells.type in _TEXT else cells.to_numpy() for name, cells in columns})


def for_a_query(source: Source) -> pa.Table:
    return plain_arrow(source) if isinstance(source, pd.DataFrame) else as_arrow(source)


def write_table(path: Path, table: pd.DataFrame, compression: str = "snappy") -> None:
    pq.write_table(as_arrow(table), content := pa.BufferOutputStream(), compression=compression)
    path.write_bytes(content.getvalue())


def write_tables(tables: Mapping[Path, pd.DataFrame]) -> None:
    with ThreadPoolExecutor(2) as threads:
        each = threads.map if sum(map(len, tables.values())) > WORTH_THREADS else map
        list(each(write_table, tables, tables.values()))
