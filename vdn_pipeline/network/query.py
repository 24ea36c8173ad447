"""Runs this package's SQL files on DataFrames."""

import re
from collections.abc import Mapping
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

_FOLDER = Path(__file__).parent / "sql"


def query(name: str, tables: Mapping[str, pd.DataFrame], **parameters: object) -> pd.DataFrame:
    """The result of sql/NAME.sql. Users' values reach it only as tables and parameters, never as SQL text."""
    macros, sql = ((_FOLDER / f"{file}.sql").read_text(encoding="utf-8") for file in ("macros", name))
    # One thread keeps sums in one order, so that the same inputs give the same bits.
    with duckdb.connect(config={"threads": 1}) as database:
        database.execute(macros)
        for table in set(re.findall(r"(?:FROM|JOIN) (\w+)", sql)) & set(tables):
            database.register(table, pa.Table.from_pandas(tables[table], preserve_index=False))
        return database.sql(sql, params=parameters or None).to_arrow_table().to_pandas()
