"""Tables in memory and in Parquet files."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

Source: TypeAlias = pd.DataFrame | Path
"""A table in memory, or in a Parquet file."""


def as_arrow(source: Source) -> pa.Table:
    """Arrow keeps the types of empty columns, which DuckDB would guess from a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return pa.Table.from_pandas(source, preserve_index=False, nthreads=1)
    with open(source, "rb") as file:
        return pq.ParquetFile(file).read()


def write_tables(tables: Mapping[Path, pd.DataFrame]) -> None:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            pq.write_table(as_arrow(tables[path]), file)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(write, tables))
