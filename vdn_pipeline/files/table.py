"""A table with known columns, out of whatever file holds it."""

import io
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import FEW_ROWS, Cells, as_text, frame_of
from vdn_pipeline.files.cells import describe, parse_columns
from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.header import Header
from vdn_pipeline.files.limits import FOLDER_LIMITS, Limits, check_limit
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.search import find_header
from vdn_pipeline.files.sheets import open_sheets, read_sheets
from vdn_pipeline.files.source import File, Source, source_of
from vdn_pipeline.files.text import read_bytes, unpack

__all__ = ["Column", "Header", "describe", "find_header", "find_table", "parse_columns", "read_sheets", "read_table"]

_FORMS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_SUFFIXES = {".zip", ".gz", *(form + packing for form in _FORMS for packing in ("", ".gz", ".zip"))}
_PLAIN_WORDS = re.compile("(?![ #])[ -~]+(?<! )")
_PLAIN_TYPES = {"text": pa.large_string(), "number": pa.float64(), "integer": pa.int64()}


def find_table(folder: Path, name: str) -> Path | None:
    """The file of `folder` that holds the table `name`, in any form and letter case."""
    name = name.lower()
    spellings = {name + suffix for suffix in _SUFFIXES}
    found = sorted(folder / own for own in os.listdir(folder) if own.lower() in spellings)
    if len(found) > 1:
        raise InputError(f"{folder}: {some(p.name for p in found)} all hold the table {name}. Keep only one.")
    return found[0] if found else None


def read_table(path: File, columns: Sequence[Column], limits: Limits = FOLDER_LIMITS) -> pd.DataFrame:
    """Those of `columns` that the file has, indexed by row number. All of its problems are raised together.

    Blank text is "" and a blank number is NaN. Integers are int64, or floats if they may be blank.
    """
    source = source_of(path)
    members = unpack(str(source), read_bytes(source.path, limits), limits)
    has_options = source != Source(source.path, source.key)
    if len(members) == 1 and not has_options and (table := _read_clean(*members[0], columns, limits)) is not None:
        return table
    names = (source.key or source.name.partition(".")[0],)
    header = find_header(source, open_sheets(members, limits, source), columns, names)
    table, problems = parse_columns(header, columns)
    if problems:
        raise InputError(*problems)
    return table


def _read_clean(label: str, data: bytes, columns: Sequence[Column], limits: Limits) -> pd.DataFrame | None:
    """The fast path, for CSV exactly as the product writes it. Anything else gives None and is read with care."""
    titles = data[:10_000].partition(b"\n")[0].rstrip(b"\r").decode("latin-1").replace('"', "").split(",")
    present = [column for column in columns if column.name in titles]
    spellings = {fold(name) for column in columns for name in (column.name, *column.aliases)}
    if sum(fold(title) in spellings for title in titles) != len(present) or len(present) < 2:
        return None
    if any(c.kind not in _PLAIN_TYPES or (c.required and c not in present) for c in columns) or data.count(b'"') % 2:
        return None
    check_limit(label, data.count(b"\n"), limits.rows, "rows")
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(data),
            pyarrow.csv.ReadOptions(use_threads=False),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types={column.name: _PLAIN_TYPES[column.kind] for column in present},
                include_columns=[column.name for column in present],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except (pa.ArrowException, UnicodeDecodeError):
        return None
    if not all(_is_clean(table[column.name], column) for column in present):
        return None
    may_be_empty = all(cells.null_count for cells in table.columns)
    if may_be_empty and np.all([cells.is_null() for cells in table.columns], axis=0).any():
        return None
    return frame_of({c.name: _cells(table[c.name], c) for c in present}, pd.RangeIndex(2, table.num_rows + 2))


def _cells(cells: pa.ChunkedArray, column: Column) -> Cells:
    if column.kind == "text":
        return as_text(cells.fill_null("") if cells.null_count else cells)
    return np.asarray(cells, float if column.blank else None)


def _is_clean(cells: pa.ChunkedArray, column: Column) -> bool:
    if cells.null_count and not column.blank:
        return False
    if column.kind == "text":  # padded, an error cell, or with an accent typed apart from its letter
        words = cells.unique()
        if len(words) <= FEW_ROWS and all(_PLAIN_WORDS.fullmatch(word) for word in filter(None, words.to_pylist())):
            return True
        return not pc.any(pc.match_substring_regex(words, r"^[\s\pZ\pC#]|[\s\pZ\pC]$|\pM|\xa0")).as_py()
    return pc.all(pc.is_finite(cells)).as_py() is not False
