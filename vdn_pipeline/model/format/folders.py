"""Reads and writes a folder of declared tables."""

import json
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import Cells, column_of, dtype_named, frame_of, plain_arrow, table_of, text_of
from vdn_pipeline.files.limits import FOLDER_LIMITS
from vdn_pipeline.files.moving import move_together, refuse_held
from vdn_pipeline.files.names import closest
from vdn_pipeline.files.table import Column, find_header, find_table, parse_columns, read_sheets, read_table
from vdn_pipeline.files.text import read_json
from vdn_pipeline.files.version import FORMAT_VERSION, check_format_version
from vdn_pipeline.model.format.declaration import Table
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, PLAN_TABLES

_TABLES = (*INSTANCE_TABLES.values(), *PLAN_TABLES.values())
NEWEST = max(max(table.since, column.since) for table in _TABLES for column in table.columns)
"""The newest version of instance and plan folders."""


def empty_table(table: Table) -> pd.DataFrame:
    return table_of([], table.types)


def with_types(frame: pd.DataFrame | Columns, table: Table) -> pd.DataFrame:
    """The declared columns in their order and types, with rows numbered from 0. Optional ones may be absent."""
    types, given = {name: dtype_named(kind) for name, kind in table.types.items()}, Columns.of(frame)
    if frame is not given and given.names == list(types) and all(given.cells(n).dtype == t for n, t in types.items()):
        return given.table.reset_index(drop=True)
    columns = {}
    for name, kind in types.items():
        if name not in given.names:
            is_text = table.types[name] == "str"
            columns[name] = text_of("", len(given)) if is_text else np.full(len(given), np.nan)
        elif (cells := given.cells(name)).dtype == kind:
            columns[name] = cells
        elif isinstance(cells, np.ndarray) and {cells.dtype.kind, kind.kind} <= {*"fi"} and np.isfinite(cells).all():
            columns[name] = cells.astype(kind)
        elif cells.dtype == object and table.types[name] == "str":
            columns[name] = pd.array(cells, kind)
        else:
            columns[name] = pd.Series(cells, copy=False).astype(kind).values
    return frame_of(columns)


def read_object(path: Path, newest: int = NEWEST) -> dict[str, Any]:
    """A JSON object, less its format_version. One from a later release is refused."""
    content = read_json(path)
    if not isinstance(content, dict):
        raise InputError(f'{path}: this is not a JSON object. Write it as {{"name": value, ...}}.')
    check_format_version(content.pop("format_version", None), path, newest)
    return content


@dataclass
class Reading:
    """The tables found, indexed by row number, and what was wrong with their files.

    `faulty` names the tables whose absence, or whose empty and unreadable cells, are already among `problems`.
    `sound` names those that are taken from a valid instance with the same identifiers and weeks.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)
    sound: set[str] = field(default_factory=set)


def read_tables(folder: Path, tables: Mapping[str, Table], *, blank_amounts: bool = False) -> Reading:
    """Read as much as can be read, so that later checks can add their own problems."""
    reading = Reading()
    strays = {stem: p.name for p in folder.iterdir() if (stem := p.name.partition(".")[0].lower()) not in tables}
    for name, table in tables.items():
        columns = [
            Column(c.name, c.type, not c.optional, c.blank or (blank_amounts and c.type == "number"))
            for c in table.columns
        ]
        path = None
        try:
            path = find_table(folder, name)
            if path:
                reading.files[name] = str(path)
                reading.tables[name] = read_table(path, columns)
            # A folder from before a table existed may hold any such name, and must still open.
            elif table.since == 1 and (slip := closest(name, strays, 0.85)):
                raise InputError(f"{folder / name}.csv: the table is missing. Rename {strays[slip]}, or move it away.")
            elif not table.optional:
                raise InputError(f"{folder / name}.csv: the table is missing. Add it, with the columns {table.header}.")
        except InputError as error:
            reading.problems += error.problems
            reading.faulty.add(name)
            if path:
                with suppress(InputError):
                    header = find_header(path, read_sheets(path, FOLDER_LIMITS), columns, names=(name,))
                    reading.tables[name] = parse_columns(header, columns)[0]
    return reading


def version_needed(frame: pd.DataFrame, table: Table) -> int:
    """The first format version that holds all that is in this table."""
    if not len(frame) or table.label:
        return FORMAT_VERSION
    used = [c.since for c in table.columns if c.since > table.since and pd.notna(column_of(frame, c.name)).any()]
    is_known = table in _TABLES and "dose" in frame
    used += [3] * bool(is_known and (frame["dose"] == 3).any())  # a booster
    return max([table.since, *used])


def write_folder(
    folder: Path,
    frames: Mapping[str, pd.DataFrame],
    tables: Mapping[str, Table],
    json_name: str,
    content: Any,
    version: int = FORMAT_VERSION,
) -> None:
    """Write each table as NAME.csv and `content` as JSON. Optional tables and labels are left out when empty.

    The files are written aside first, so a failed write leaves the folder as it was.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give a folder to write into.")
    version = max(version, *(version_needed(frames[name], table) for name, table in tables.items()))
    content = {"format_version": version, **content}
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False, default=lambda number: number.item())
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        aside = Path(scratch)
        for name, table in tables.items():
            frame = frames[name]
            if table.optional and frame.empty:
                continue
            labels = [column.name for column in table.columns if column.optional and not column.choices]
            unused = [label for label in labels if _is_empty(column_of(frame, label))]
            _write_csv(plain_arrow(frame).drop_columns(unused), aside / f"{name}.csv")
        (aside / json_name).write_text(text + "\n", encoding="utf-8")
        names = [*(table + suffix for table in tables for suffix in (".csv", ".csv.gz")), json_name]
        refuse_held(folder / name for name in names)
        move_together({aside / name: folder / name for name in names}, aside)


def _is_empty(cells: Cells) -> bool:
    is_null = pd.isna(cells)
    return bool(is_null.all() or (cells.dtype.kind == "O" and (is_null | (cells == "")).all()))


def _write_csv(table: pa.Table, path: Path) -> None:
    """Arrow quotes either all text or none, so quotes appear only in a table that needs them."""
    try:
        pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none"))
    except pa.ArrowInvalid:
        pyarrow.csv.write_csv(table, path)
