"""Writes vdn.duckdb, and opens it for the page and the workbook."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.errors import InputError, write_error
from vdn_pipeline.base.frames import table_of
from vdn_pipeline.files.database_log import set_aside
from vdn_pipeline.files.moving import move_together
from vdn_pipeline.files.parquet import WORTH_THREADS, Source, for_a_query
from vdn_pipeline.files.version import FORMAT_VERSION, check_format_version
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, PLAN_TABLES
from vdn_pipeline.report.study_files import read_studies
from vdn_pipeline.report.tables import REPORT_TABLES

STORAGE: dict[str, Any] = {"storage_compatibility_version": "v1.0.0"}
"""Every DuckDB from 1.0 opens it. R and BI clients are built on versions older than the one that writes."""
_DECLARED = {f"instance_{name}": table for name, table in INSTANCE_TABLES.items()} | {
    f"plan_{name}": table for name, table in PLAN_TABLES.items()
}


def write_database(path: Path, tables: Mapping[str, Source], studies: Path | None = None) -> pd.DataFrame:
    """Store the tables, every reporting table that is not among them, and the finished studies under `studies`.

    Returns each table's name, rows and description.
    """
    about = pd.DataFrame({"format_version": [FORMAT_VERSION], "code_version": [version("vdn-pipeline")]})
    everything = {name: for_a_query(source) for name, source in {**tables, "about": about}.items()}
    for name, table in REPORT_TABLES.items():
        if name not in everything:
            everything[name] = for_a_query(table.build(everything))
    calendar = Calendar.of(everything["instance_settings"].to_pylist()[0])
    with _writing(Path(path)) as connection:
        if sum(map(len, everything.values())) < WORTH_THREADS:
            connection.execute("SET threads = 1")
        listing = [
            (name, *_store(connection, name, source, calendar if name in everything else None))
            for name, source in (everything | read_studies(studies)).items()
        ]
    return _in_order(listing)


def update_studies(path: Path, studies: Path, earlier: Path | None = None) -> pd.DataFrame:
    """Replace the database's studies by those under `studies`, or write it as that of `earlier` with those.

    Returns what `write_database` would.
    """
    with open_database(earlier or path) as connection:
        listing = connection.sql("SELECT table_name, estimated_size, comment FROM duckdb_tables()").fetchall()
    stale = {name for name, *_ in listing if name == "studies" or name.startswith("study_")}
    with _writing(Path(path), start_from=Path(earlier or path)) as connection:
        for name in sorted(stale):
            connection.execute(f"DROP TABLE {quoted(name)}")
        added = [(name, *_store(connection, name, source)) for name, source in read_studies(studies).items()]
    return _in_order([row for row in listing if row[0] not in stale] + added)


def _in_order(listing: list[tuple[str, int, str | None]]) -> pd.DataFrame:
    listing.sort(key=lambda row: (not row[0].startswith("report_"), row[0]))
    return table_of(listing, {"table": "str", "rows": "int64", "description": "str"})


@contextmanager
def open_database(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """Read a private copy: DuckDB refuses a file that an analyst holds open for writing."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give the folder that `vdn run` wrote, or run it first.")
    with tempfile.TemporaryDirectory(prefix="vdn-") as folder, ExitStack() as stack:
        copy = shutil.copyfile(path, Path(folder) / "vdn.duckdb")
        try:
            connection = stack.enter_context(duckdb.connect(copy, read_only=True, config={"threads": 1}))
            about = connection.sql("SELECT * FROM about").df().to_dict("records")[0]
        except (duckdb.Error, IndexError) as error:
            raise InputError(
                f"{path}: this is not a database of `vdn run`, or it is damaged. Run `vdn run` again to rebuild it."
            ) from error
        check_format_version(about.get("format_version"), str(path))
        try:
            yield connection
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            problem = str(error).splitlines()[0]
            raise InputError(f"{path}: {problem} Run `vdn run` again to rebuild the database.") from error


def table_names(connection: duckdb.DuckDBPyConnection) -> list[str]:
    return [name for (name,) in connection.sql("SELECT table_name FROM duckdb_tables()").fetchall()]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write at, beside `target`, which it replaces only once the block has ended well."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{target.name}-", dir=target.parent) as folder:
        aside = Path(folder) / target.name
        yield aside
        move_together({aside: target}, Path(folder))


@contextmanager
def _writing(path: Path, start_from: Path | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    with replacing(path) as aside:
        if start_from is not None:
            shutil.copyfile(start_from, aside)
        try:
            with duckdb.connect(aside, config=STORAGE) as connection:
                connection.begin()
                yield connection
                connection.commit()
                # Closing checkpoints too, but keeps quiet when that fails.
                connection.execute("CHECKPOINT")
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise write_error(path, error) from error
        set_aside(path, replacing=True)


def _store(
    connection: duckdb.DuckDBPyConnection, name: str, source: Source, calendar: Calendar | None = None
) -> tuple[int, str | None]:
    """Returns its number of rows, and its description."""
    table = for_a_query(source)
    is_undated = "week" in table.column_names and "date" not in table.column_names
    added = calendar.labels_in_sql() if calendar and is_undated else {}
    selected = "".join(f", {sql} AS {column}" for column, (sql, _) in added.items())
    rows = connection.from_arrow(table)
    (rows.project(f"*{selected}") if added else rows).create(quoted(name))
    if name in REPORT_TABLES:
        description, columns = REPORT_TABLES[name].description, REPORT_TABLES[name].columns
    elif name in _DECLARED:
        description = _DECLARED[name].description
        columns = {column.name: column.description for column in _DECLARED[name].columns}
    else:
        return len(table), None
    columns = {**columns, **{column: meaning for column, (_, meaning) in added.items()}}
    comments = {f"TABLE {quoted(name)}": description}
    comments |= {f"COLUMN {quoted(name)}.{quoted(column)}": text for column, text in columns.items()}
    connection.execute(
        ";".join(f"COMMENT ON {on} IS {duckdb.ConstantExpression(text)}" for on, text in comments.items())
    )
    return len(table), description
