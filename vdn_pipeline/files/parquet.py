"""Tables in memory and in Parquet files."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from vdn_pipeline.base.frames import plain_arrow

WORTH_THREADS = 20_000  # rows
Source: TypeAlias = pd.DataFrame | pa.Table | Path
"""A table in memory, or in a Parquet file."""


def as_arrow(source: Source) -> pa.Table:
    """Arrow keeps the types of empty columns, which DuckDB would guess from a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return pa.Table.from_pandas(source, preserve_index=False, nthreads=1)
    if isinstance(source, pa.Table):
        return source
    with open(source, "rb") as file:
        stored = pq.ParquetFile(pa.BufferReader(file.read()))
    return stored.read(use_threads=stored.metadata.num_rows > WORTH_THREADS)


def for_a_query(source: Source) -> pa.Table:
    return plain_arrow(source) if isinstance(source, pd.DataFrame) else as_arrow(source)


def write_tables(tables: Mapping[Path, pd.DataFrame]) -> None:
    def write(path: Path) -> None:
        pq.write_table(as_arrow(tables[path]), content := pa.BufferOutputStream())
        path.write_bytes(content.getvalue())

    with ThreadPoolExecutor(2) as threads:
        each = threads.map if sum(map(len, tables.values())) > WORTH_THREADS else map
        list(each(write, tables))
