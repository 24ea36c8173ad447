"""Runs this package's SQL files on DataFrames."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from vdn_pipeline.base.frames import plain_arrow
from vdn_pipeline.files.parquet import as_frame

_FOLDER = Path(__file__).parent / "sql"


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """It holds the macros alone, since a registered table belongs to its cursor."""
    database = duckdb.connect(config={"threads": 1})  # sums keep one order, so the same inputs give the same bits
    return database.execute((_FOLDER / "macros.sql").read_text(encoding="utf-8"))


def query(name: str, tables: Mapping[str, pd.DataFrame], **parameters: object) -> pd.DataFrame:
    """The result of sql/NAME.sql. Users' values reach it only as tables and parameters, never as SQL text."""
    sql = (_FOLDER / f"{name}.sql").read_text(encoding="utf-8")
    read = sorted(set(re.findall(r"(?:FROM|JOIN) (\w+)", sql)) & set(tables))
    return result_of(sql, {table: plain_arrow(tables[table]) for table in read}, parameters)


def result_of(sql: str, tables: Mapping[str, pa.Table], parameters: dict[str, object]) -> pd.DataFrame:
    with _database().cursor() as database:
        for name, table in tables.items():
            database.register(name, table)
        return as_frame(database.sql(sql, params=parameters or None).to_arrow_table())
