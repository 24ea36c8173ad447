"""Any file as grids of text: delimited text, workbook sheets, or the records of JSON and GeoJSON."""

import csv
import io
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.limits import MAX_COLUMNS, Limits, check_limit
from vdn_pipeline.files.text import ZIP, check_archive, decode, parse_json, tidy

HEAD_ROWS = 100
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_PADDING = " \t\r\n\xa0\u202f\u200b\ufeff"


@dataclass(frozen=True)
class Sheet:
    """One grid of a file, read only when asked for. `label` names it in messages and `form` says how it was saved."""

    label: str
    name: str
    form: str
    separator: str | None
    rows: Callable[[], Iterable[list[str]]]
    limits: Limits

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, where a header is looked for."""
        head = list(itertools.islice(self.rows(), HEAD_ROWS))
        check_limit(self.label, max(map(len, head), default=0), MAX_COLUMNS, "columns")
        return [[cell.strip(_PADDING) for cell in row] for row in head]

    @cached_property
    def grid(self) -> pd.DataFrame:
        """Every cell as trimmed text, indexed by the row numbers that a spreadsheet shows. Empty rows are left out."""
        rows = list(self.rows())
        width = max(map(len, rows), default=0)
        check_limit(self.label, len(rows), self.limits.rows, "rows")
        check_limit(self.label, width, MAX_COLUMNS, "columns")
        check_limit(self.label, width * len(rows), self.limits.cells, "cells")
        index = pd.RangeIndex(1, len(rows) + 1)
        columns = enumerate(itertools.zip_longest(*rows, fillvalue=""))
        grid = pd.DataFrame({n: pd.Series(cells, index, dtype="str").str.strip(_PADDING) for n, cells in columns})
        return grid[(grid != "").any(axis=1)]


def open_sheets(members: list[tuple[str, bytes]], limits: Limits) -> list[Sheet]:
    """The grids that unpacked files may hold. Text gives one for each possible separator, the likeliest first."""
    sheets: list[Sheet] = []
    problems: list[str] = []
    for label, data in members:
        try:
            is_workbook = data.startswith((ZIP, _OLD_WORKBOOK))
            sheets += _workbook(label, data, limits) if is_workbook else _text(label, data, limits)
        except InputError as error:  # an archive may hold a leaflet beside its tables
            problems += error.problems
    if problems and not sheets:
        raise InputError(*problems)
    return sheets


def _text(label: str, data: bytes, limits: Limits) -> list[Sheet]:
    check_limit(label, data.count(b"\n"), limits.rows, "rows")
    text, encoding = decode(label, data)
    start = text[:50_000].lstrip()
    if not start:
        raise InputError(f"{label}: the file is empty. Give a table with a header row.")
    if re.match(r"<(!doctype|html|\?xml)", start, re.IGNORECASE):
        raise InputError(f"{label}: this is a web page or XML, not a table. Download the data, or save it as CSV.")
    if re.match(r'\{\s*"|\[\s*\{', start):
        rows = _json_rows(label, parse_json(label, text), limits)
        return [Sheet(label, "", "JSON", None, lambda: rows, limits)]
    lines = [line for line in start.splitlines()[:200] if line.strip()]
    ranked = sorted(_SEPARATORS, key=lambda separator: -_regularity(lines, separator))
    return [
        Sheet(label, "", f"{encoding} text with {_SEPARATORS[s]}", s, partial(_split, label, text, s), limits)
        for s in ranked
        if s in start or s == ","
    ]


def _regularity(lines: list[str], separator: str) -> int:
    """How many lines share the commonest number of separators outside quotes."""
    counts = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
    return max((times for separators, times in counts.items() if separators), default=0)


def _split(label: str, text: str, separator: str) -> Iterator[list[str]]:
    end = "\x00"  # no decoded text holds this, so it shows whether the last quotation was closed
    lines = itertools.chain((line.group() for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)), [end])
    number = 0
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            if row == [end]:
                return
            if row and row[-1].endswith(end):
                break
            number += 1
            yield row
    except csv.Error:
        pass
    raise InputError(
        f"{label}, row {number + 1}: a quotation mark is never closed, or a cell is over "
        f"{csv.field_size_limit():,} characters. Correct the row, or copy the file again if it was cut short."
    )


def _workbook(label: str, data: bytes, limits: Limits) -> list[Sheet]:
    try:
        if data.startswith(ZIP):
            _check_extent(label, data, limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise _damaged(label, error) from None

    def rows(name: str) -> Iterator[list[str]]:
        try:
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except CalamineError as error:
            raise _damaged(label, error) from None
        return ([_cell_text(cell) for cell in row] for row in cells)

    return [Sheet(f"{label}, sheet {n!r}", n, "workbook", None, partial(rows, n), limits) for n in book.sheet_names]


def _damaged(label: str, error: Exception) -> InputError:
    return InputError(f"{label}: the workbook is damaged, cut short or locked by a password ({error}). Save it again.")


def _check_extent(label: str, data: bytes, limits: Limits) -> None:
    """A sheet is loaded as a full rectangle, so one value in a far corner of a tiny file would take all memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(label, archive, limits)
        for name in archive.namelist():
            if "worksheets/" not in name or not name.endswith(".xml"):
                continue
            xml = archive.read(name)
            last_value = max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)
            last_cell = re.match(rb' r="[A-Z]*(\d+)', xml[max(xml.rfind(b' r="', 0, last_value), 0) :][:30])
            letters = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', xml)) or {b"Z"}
            width = max(sum((c - 64) * 26**n for n, c in enumerate(reversed(column))) for column in letters)
            check_limit(label, width * (int(last_cell[1]) if last_cell else 0), limits.cells, "cells in one sheet")


def _cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        text = repr(cell)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # 1.2340 cannot pass for thousands
    return "" if cell is None else str(cell)


def _json_rows(label: str, document: Any, limits: Limits) -> list[list[str]]:
    items = document.get("features") if isinstance(document, dict) else document
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{label}: this JSON is neither GeoJSON features nor a list of records. Save it as CSV.")
    records = [_record(item) for item in items]
    header = list(dict.fromkeys(key for record in records for key in record))
    check_limit(label, len(header) * len(records), limits.cells, "cells")
    return [header, *([_cell_text(record.get(key)) for key in header] for record in records)]


def _record(item: dict[str, Any]) -> dict[str, Any]:
    """A record's fields. A GeoJSON point adds the columns `geometry_longitude` and `geometry_latitude`."""
    fields = item.get("properties", item.get("fields", item))
    record = dict(fields) if isinstance(fields, dict) else {}
    geometry = item.get("geometry")
    if isinstance(geometry, dict) and geometry.get("type") in ("Point", "MultiPoint"):
        position = geometry.get("coordinates")
        if isinstance(position, list) and position and isinstance(position[0], list):
            position = position[0]
        if isinstance(position, list) and len(position) >= 2:
            record |= {"geometry_longitude": position[0], "geometry_latitude": position[1]}
    return record
