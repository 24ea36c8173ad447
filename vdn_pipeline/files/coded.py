"""Tables whose cells are held as codes, so that each distinct text is stored and parsed once.

Large delimited text is streamed into that form, and never held whole.
"""

import csv
import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from vdn_pipeline.base.columns import first_rows, groups
from vdn_pipeline.base.frames import dtype_named
from vdn_pipeline.base.memory import release_memory
from vdn_pipeline.files.cells import overlong_rows
from vdn_pipeline.files.encoding import decode
from vdn_pipeline.files.header import Header
from vdn_pipeline.files.limits import MB, RECORD_LIMITS, SOURCE_LIMITS, check_limit
from vdn_pipeline.files.rows import find_notes
from vdn_pipeline.files.sheets import PADDING, Sheet, open_sheets, read_sheets
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.text import GZIP, ZIP

HEAD_BYTES = MB // 4
_MOST_ODD_ROWS = 10_000
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


def distinct(table: pd.DataFrame, keys: Sequence[Any]) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's group, and each group's cells as text under the number of its first row."""
    numbers = groups(table, keys)
    return numbers, table[list(keys)].iloc[first_rows(numbers)].astype("str")


def coded(values: Any, numbers: np.ndarray) -> pd.Categorical:
    """A column with each group's value in all its rows."""
    cells = pd.array(values, dtype_named("str"))
    codes, known = (cells.fillna("") if cells.isna().any() else cells).factorize()
    return pd.Categorical.from_codes(codes.astype(np.min_scalar_type(-len(known) - 1))[numbers], known, validate=False)


def recoded(cells: pd.Series, change: Callable[[str], str]) -> pd.Categorical:
    return coded([change(cell) for cell in cells.cat.categories], cells.array.codes)


def first_sheets(source: Source) -> list[Sheet]:
    """The file's sheets. Of large delimited text they hold the top alone, and `coded_rows` streams the rest."""
    try:
        with _opened(source.path) as stream:
            top = stream.read(HEAD_BYTES) if stream and not source.sheet else b""
    except _DAMAGE:
        top = b""
    is_plain = b"\0" not in top and not top.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"{", b"[", b"<", b"`"))
    if len(top) < HEAD_BYTES or not is_plain or b"\n" not in top or top.count(b'"', 0, top.rfind(b"\n")) % 2:
        return read_sheets(source, SOURCE_LIMITS)
    sheets = open_sheets([(str(source), top[: top.rfind(b"\n") + 1])], SOURCE_LIMITS, source)
    return [replace(sheet, is_top=True) for sheet in sheets]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """The file, or the only one packed in it."""
    if not path.is_file():
        yield None
        return
    with path.open("rb") as file:
        start = file.peek(4)
        if start.startswith(ZIP):
            with zipfile.ZipFile(file) as archive:
                yield archive.open(archive.namelist()[0]) if len(archive.namelist()) == 1 else None
        else:
            yield gzip.GzipFile(fileobj=file) if start.startswith(GZIP) else file


def coded_rows(header: Header) -> tuple[pd.DataFrame, pd.Index, list[str]]:
    """All the rows under a header before any is left out, the rows of notes, and the faults of the table's shape."""
    if header.sheet.is_top:
        if streamed := _streamed(header):
            return streamed
        whole = read_sheets(header.sheet.source, SOURCE_LIMITS)
        header = replace(header, sheet=next(sheet for sheet in whole if sheet.separator == header.sheet.separator))
    cells = header.cells
    table = pd.DataFrame({n: coded(cells[n], np.arange(len(cells))) for n in cells}, cells.index.astype(np.int32))
    return table, header.notes, overlong_rows(header, cells)


def _streamed(header: Header) -> tuple[pd.DataFrame, pd.Index, list[str]] | None:
    """None for text that only the careful reader gets right, such as cells of several lines."""
    sheet, width, above = header.sheet, len(header.written.shown), header.written.last_row
    odd: dict[int, list[str]] = {}

    def keep(row: Any) -> str:
        odd[row.number] = next(csv.reader([row.text], delimiter=sheet.separator or ","), [])
        is_short = not any(odd[row.number][width:]) and "\n" not in row.text
        return "skip" if is_short and len(odd) < _MOST_ODD_ROWS else "error"

    if any("\n" in cell for row in sheet.head for cell in row):
        return None
    try:
        with _opened(sheet.source.path) as stream:
            columns = _dictionaries(stream, sheet, width, above, keep)
    except (pa.ArrowException, csv.Error, *_DAMAGE):
        return None
    count, added = len(columns[0][0]), [[*row, *[""] * width][:width] for row in odd.values()]
    numbers = np.delete(
        np.arange(above + 1, above + 1 + count + len(odd), dtype=np.int32), [n - above - 1 for n in odd]
    )
    table = pd.DataFrame(index=pd.Index(np.append(numbers, np.array(list(odd), np.int32))))
    for n in range(width):
        codes, raw = columns.pop(0)
        texts = decode(sheet.label, b"\n".join([b"", *raw, b""]), sheet.source)[0].split("\n")[1:-1]
        if len(texts) != len(raw) or any(text.startswith(' "') for text in texts):
            return None
        cells = pd.Series([*texts, *(row[n] for row in added)], dtype="str").str.strip(PADDING)
        table[n] = coded(cells, np.append(codes, np.arange(len(texts), len(cells), dtype=np.int32)))
    table = table.sort_index() if odd else table
    titles = [*sheet.head[header.row - 1], *[""] * width]
    is_idle = np.logical_and.reduce([table[n].isin(["", titles[n]]).to_numpy() for n in range(width)])
    table = table[~is_idle] if is_idle.any() else table
    notes = find_notes(table.tail(1000).astype("str"), loose=False)
    return table.drop(notes) if len(notes) else table, notes, []


def _dictionaries(
    stream: IO[bytes], sheet: Sheet, width: int, above: int, on_odd_row: Callable[[Any], str]
) -> list[tuple[np.ndarray, list[bytes]]]:
    """For each column, its rows' codes and the cells that they stand for."""
    names, batches, rows = [str(n) for n in range(width)], [], 0
    reader = pyarrow.csv.open_csv(
        stream,
        pyarrow.csv.ReadOptions(use_threads=False, block_size=4 * MB, skip_rows=above, column_names=names),
        pyarrow.csv.ParseOptions(delimiter=sheet.separator, ignore_empty_lines=False, invalid_row_handler=on_odd_row),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.binary()))),
    )
    for batch in reader:
        batches.append(batch)
        rows += len(batch)
        check_limit(sheet.label, rows, RECORD_LIMITS.rows, "rows")
        check_limit(sheet.label, rows * width, RECORD_LIMITS.cells, "cells")
        check_limit(sheet.label, stream.tell(), RECORD_LIMITS.unpacked_bytes, "bytes")
    columns = []
    for cells in pa.Table.from_batches(batches, reader.schema).columns:
        whole = cells.combine_chunks()
        small = np.min_scalar_type(-len(whole.dictionary) - 1)
        columns.append((whole.indices.to_numpy().astype(small), whole.dictionary.to_pylist()))
    del batches, cells, whole
    pa.default_memory_pool().release_unused()
    release_memory()
    return columns
