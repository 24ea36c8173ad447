"""A table with known columns, out of whatever file holds it."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.limits import FOLDER_LIMITS, Limits, check_limit
from vdn_pipeline.files.names import closest, fold, some
from vdn_pipeline.files.sheets import Sheet, open_sheets
from vdn_pipeline.files.text import read_bytes, unpack
from vdn_pipeline.files.values import decimal_mark, parse_flags, parse_numbers

ROWS_NAMED = 10
_FORMS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_SUFFIXES = {".zip", ".gz", *(form + packing for form in _FORMS for packing in ("", ".gz", ".zip"))}
_LARGEST_INTEGER = 2**53


@dataclass(frozen=True)
class Column:
    """A column to look for. `required`: the file must have it. `blank`: its cells may be empty.

    A `count` is a number in which 1,234 and 1.234 mean thousands unless the column shows decimals. Where no
    title is the name or an alias, `pattern` is tried on the folded titles; of dated ones it takes the latest.
    """

    name: str
    kind: Literal["text", "number", "integer", "count", "flag"] = "text"
    required: bool = True
    blank: bool = False
    aliases: tuple[str, ...] = ()
    pattern: str = ""


@dataclass(frozen=True)
class Header:
    """Where a sheet's header is: its row number, and the position of each column found."""

    sheet: Sheet
    row: int
    positions: dict[str, int]

    @property
    def titles(self) -> list[str]:
        return self.sheet.head[self.row - 1]

    def body(self) -> pd.DataFrame:
        """Every cell under the header, less any repeat of the header itself."""
        grid = self.sheet.grid
        body = grid.loc[self.row + 1 :]
        return body[(body != grid.loc[self.row]).any(axis=1)]


def find_table(folder: Path, name: str) -> Path | None:
    """The file of `folder` that holds the table `name`, in any form and letter case."""
    name = name.lower()
    found = sorted(p for p in folder.iterdir() if p.name.lower() in {name + suffix for suffix in _SUFFIXES})
    if len(found) > 1:
        raise InputError(f"{folder}: {some(p.name for p in found)} all hold the table {name}. Keep only one.")
    return found[0] if found else None


def read_sheets(path: Path, limits: Limits) -> list[Sheet]:
    """Every grid that the file may hold."""
    return open_sheets(unpack(str(path), read_bytes(path, limits), limits), limits)


def read_table(path: Path, columns: Sequence[Column], limits: Limits = FOLDER_LIMITS) -> pd.DataFrame:
    """Those of `columns` that the file has, indexed by row number. All of its problems are raised together.

    Blank text is "" and a blank number is NaN. Integers are int64, or floats if they may be blank.
    """
    members = unpack(str(path), read_bytes(path, limits), limits)
    if len(members) == 1 and (table := _read_clean(*members[0], columns, limits)) is not None:
        return table
    header = find_header(path, open_sheets(members, limits), columns, names=(path.name.partition(".")[0],))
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
    if any(c.kind in ("count", "flag") or (c.required and c not in present) for c in columns) or data.count(b'"') % 2:
        return None
    check_limit(label, data.count(b"\n"), limits.rows, "rows")
    types = {"text": pa.large_string(), "number": pa.float64(), "integer": pa.int64()}
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(data),
            pyarrow.csv.ReadOptions(use_threads=False),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types={column.name: types[column.kind] for column in present},
                include_columns=[column.name for column in present],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except (pa.ArrowException, UnicodeDecodeError):
        return None
    if not all(_is_clean(table[column.name], column) for column in present):
        return None
    frame = table.to_pandas().set_axis(pd.RangeIndex(2, table.num_rows + 2))
    if frame.isna().all(axis=1).any():
        return None
    frame = frame.fillna({column.name: "" for column in present if column.kind == "text"})
    return frame.astype({column.name: "float64" for column in present if column.kind == "integer" and column.blank})


def _is_clean(cells: pa.ChunkedArray, column: Column) -> bool:
    if cells.null_count and not column.blank:
        return False
    if column.kind == "text":  # padded, or with an accent typed apart from its letter
        return not pc.any(pc.match_substring_regex(cells.unique(), r"^[\s\pZ\pC]|[\s\pZ\pC]$|\pM|\xa0")).as_py()
    return pc.all(pc.is_finite(cells)).as_py() is not False


def match_columns(titles: list[str], columns: Sequence[Column]) -> dict[str, int]:
    """The position of each column among `titles`. A column takes the first of its spellings that is there."""
    folded = [title if title.isdecimal() else fold(title) for title in titles]
    positions: dict[str, int] = {}
    for column in columns:
        spellings = [fold(name) for name in (column.name, *column.aliases)]
        exact = [n for n, title in enumerate(titles) if title == column.name]
        alike = [folded.index(spelling) for spelling in spellings if spelling and spelling in folded]
        fitting = [
            n for n, title in enumerate(folded) if title and column.pattern and re.fullmatch(column.pattern, title)
        ]
        fitting.sort(key=lambda n: re.findall(r"\d+", folded[n]), reverse=True)
        free = [n for n in exact + alike + fitting if n not in positions.values()]
        if free:
            positions[column.name] = free[0]
    return positions


def best_header(sheet: Sheet, columns: Sequence[Column]) -> Header:
    """The first of the sheet's top rows that has most of the columns, required ones before others."""
    headers = [Header(sheet, n, match_columns(row, columns)) for n, row in enumerate(sheet.head, 1)]
    return max(headers, key=lambda header: _score(header, columns), default=Header(sheet, 0, {}))


def _score(header: Header, columns: Sequence[Column]) -> tuple[int, int]:
    return sum(c.required and c.name in header.positions for c in columns), len(header.positions)


def find_header(path: Path, sheets: list[Sheet], columns: Sequence[Column], names: Sequence[str] = ()) -> Header:
    """The header of the one table that has the required columns. A sheet called one of `names` is preferred."""
    named = [sheet for sheet in sheets if fold(sheet.name) in map(fold, names)]
    headers = readable_headers(named or sheets, columns)
    wanted = [column.name for column in columns if column.required]
    whole = [header for header in headers if set(wanted) <= set(header.positions)]
    if len(labels := {header.sheet.label: None for header in whole}) > 1:
        raise InputError(f"{path}: more than one table has the columns {some(wanted)} ({some(labels)}). Keep one.")
    if whole:
        return whole[0]
    best = max(headers, key=lambda header: _score(header, columns), default=None)
    if best is None or not best.positions:
        raise InputError(f"{path}: no header row was found. Start the table with the columns {some(wanted, 20)}.")
    spare = [title for n, title in enumerate(best.titles) if n not in best.positions.values()]
    problems = []
    for name in (name for name in wanted if name not in best.positions):
        slip = closest(name, spare)
        cure = f"If {slip!r} is meant to be it, rename that column." if slip else "Add it."
        problems.append(f"{best.sheet.label}, row {best.row}: the column {name!r} is missing. {cure}")
    raise InputError(*problems, *parse_columns(best, columns)[1])


def readable_headers(sheets: list[Sheet], columns: Sequence[Column]) -> list[Header]:
    """The best header of each sheet. Text may fail to split by a separator that is not its own."""
    headers: list[Header] = []
    for sheet in sheets:
        try:
            headers.append(best_header(sheet, columns))
        except InputError:
            if not any(header.sheet.label == sheet.label for header in headers):
                raise
    return headers


def parse_columns(
    header: Header, columns: Sequence[Column], body: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The typed table under a header, or the given rows of it, and a message for everything wrong with it."""
    body = header.body() if body is None else body
    table, problems = parse_cells(header, columns, body)
    return table, _repeated_titles(header) + overlong_rows(header, body) + problems


def parse_cells(header: Header, columns: Sequence[Column], body: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The typed columns of `body`, and a message for each cell that cannot be read."""
    present = [column for column in columns if column.name in header.positions]
    cells = {column.name: body[header.positions[column.name]] for column in present}
    problems: list[str] = []
    numeric = [column for column in present if column.kind in ("number", "integer", "count")]
    mark = decimal_mark(cells[c.name] for c in numeric) or ("." if header.sheet.separator == "," else None)
    table = pd.DataFrame(index=body.index)
    for column in present:
        text = cells[column.name]
        values, faults = _parse(text, column, mark)
        problems += describe(header.sheet.label, column.name, text, faults)
        if not column.blank and (values.isna() | (text == "")).any():
            empty = text.index[(text == "") | (values.isna() & ~text.index.isin(faults.index))]
            problems += describe(header.sheet.label, column.name, text, pd.Series("is missing. Fill it in", empty))
        table[column.name] = values
    if not problems:
        table = table.astype({c.name: "int64" for c in present if c.kind == "integer" and not c.blank})
    return table, problems


def _parse(text: pd.Series, column: Column, mark: str | None) -> tuple[pd.Series, pd.Series]:
    if column.kind == "text":
        return text, text.iloc[:0]
    if column.kind == "flag":
        return parse_flags(text)
    values, faults = parse_numbers(text, mark=mark, whole=column.kind != "number")
    if column.kind == "integer":
        broken = values.notna() & ((values != np.round(values)) | (values.abs() > _LARGEST_INTEGER))
        faults = pd.concat([faults, pd.Series("is not a usable whole number. Correct it", text.index[broken])])
    return values, faults.sort_index()


def _repeated_titles(header: Header) -> list[str]:
    titles = [title.casefold() for title in header.titles]
    return [
        f"{header.sheet.label}, row {header.row}: the column {header.titles[n]!r} appears twice. Keep one."
        for n in header.positions.values()
        if titles.count(titles[n]) > 1
    ]


def overlong_rows(header: Header, body: pd.DataFrame) -> list[str]:
    """Rows of text that run past the header, whose cells may be under the wrong titles."""
    overlong = body.index[(body.iloc[:, len(header.titles) :] != "").any(axis=1)]
    if not header.sheet.separator or overlong.empty:
        return []
    return [
        f"{header.sheet.label}, row {some(overlong)}: more cells than the header has. Put quotation marks around any "
        f"value that holds {header.sheet.separator!r}."
    ]


def describe(label: str, name: str, cells: pd.Series, faults: pd.Series) -> list[str]:
    """A message for each of the first faulty cells of a column, and a count of the others."""
    messages = [
        f"{label}, row {row}: {name} {f'{cells[row][:60]!r} ' if cells[row] else ''}{fault}."
        for row, fault in faults.iloc[:ROWS_NAMED].items()
    ]
    if len(faults) > ROWS_NAMED:
        messages.append(f"{label}: {name} has such faults in rows {some(faults.index[ROWS_NAMED:])} too.")
    return messages
