"""The reporting tables. Each is one file in sql/, whose opening comment declares it in YAML."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import yaml

from vdn_pipeline.files.parquet import Source, for_a_query


@cache
def _empty_database() -> duckdb.DuckDBPyConnection:
    """A registered table belongs to its cursor. One thread adds in one order, so the same inputs give the same bits."""
    return duckdb.connect(config={"threads": 1})


@dataclass(frozen=True)
class ReportTable:
    """`columns` maps each column to its meaning and unit. `reads` names every table that the query uses."""

    name: str
    description: str
    reads: tuple[str, ...]
    columns: Mapping[str, str]
    sql: str

    def build(self, tables: Mapping[str, Source]) -> pd.DataFrame:
        """Run the query on the tables that it declares, and on no others."""
        with _empty_database().cursor() as connection:
            for name in self.reads:
                connection.register(name, for_a_query(tables[name]))
            frame = (
                connection.sql(self.sql)
                .to_arrow_table()
                .to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get, use_threads=False)
            )
        if list(frame.columns) != list(self.columns):
            raise ValueError(f"{self.name} declares {list(self.columns)} but gives {list(frame.columns)}")
        return frame


def _read(path: Path) -> ReportTable:
    header, sql = path.read_text(encoding="utf-8").removeprefix("/*").split("*/", 1)
    declared = yaml.load(header, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return ReportTable(path.stem, declared["description"], tuple(declared["reads"]), declared["columns"], sql.strip())


def _in_dependency_order() -> dict[str, ReportTable]:
    tables = {path.stem: _read(path) for path in sorted(Path(__file__).with_name("sql").glob("*.sql"))}
    order = TopologicalSorter({name: table.reads for name, table in tables.items()}).static_order()
    return {name: tables[name] for name in order if name in tables}


REPORT_TABLES = _in_dependency_order()
