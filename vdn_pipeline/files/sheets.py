"""Any file as grids of text: delimited text, workbook sheets, or the records of JSON and GeoJSON."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import as_text, frame_of, lengths
from vdn_pipeline.files.encoding import decode
from vdn_pipeline.files.limits import MAX_COLUMNS, Limits, check_limit
from vdn_pipeline.files.names import fold, nearest, some
from vdn_pipeline.files.records import json_rows
from vdn_pipeline.files.source import File, Source, source_of
from vdn_pipeline.files.text import parse_json, read_bytes, unpack
from vdn_pipeline.files.workbooks import is_workbook, open_workbook

HEAD_ROWS = 100
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
PADDING = " \t\r\n\xa0\u202f\u200b\ufeff"


@dataclass(frozen=True)
class Sheet:
    """One grid of a file, read only when asked for. `label` names it in messages and `form` says how it was saved.

    One that `is_top` holds only the first rows of a large file.
    """

    label: str
    name: str
    form: str
    separator: str | None
    rows: Callable[[], Iterable[list[str]]]
    limits: Limits
    source: Source
    hidden: bool = False
    is_top: bool = False

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, where a header is looked for."""
        head = list(itertools.islice(self.rows(), HEAD_ROWS))
        check_limit(self.label, max(map(len, head), default=0), MAX_COLUMNS, "columns")
        return [[cell.strip(PADDING) for cell in row] for row in head]

    @cached_property
    def grid(self) -> pd.DataFrame:
        """Every cell as trimmed text, indexed by the row numbers that a spreadsheet shows. Empty rows are left out."""
        rows = list(self.rows())
        width = max(map(len, rows), default=0)
        check_limit(self.label, len(rows), self.limits.rows, "rows")
        check_limit(self.label, width, MAX_COLUMNS, "columns")
        check_limit(self.label, width * len(rows), self.limits.cells, "cells")
        if not width:
            return pd.DataFrame()
        columns = (pa.array(cells, pa.large_string()) for cells in itertools.zip_longest(*rows, fillvalue=""))
        trimmed = {n: as_text(pc.utf8_trim(cells, PADDING)) for n, cells in enumerate(columns)}
        grid = frame_of(trimmed, pd.RangeIndex(1, len(rows) + 1))
        return grid if (is_filled := lengths(grid).any(axis=1)).all() else grid[is_filled]


def read_sheets(file: File, limits: Limits) -> list[Sheet]:
    """Every grid that the file may hold, or those that its options name."""
    source = source_of(file)
    return open_sheets(unpack(str(source), read_bytes(source.path, limits), limits), limits, source)


def open_sheets(members: list[tuple[str, bytes]], limits: Limits, source: Source) -> list[Sheet]:
    """The grids that unpacked files may hold. Text gives one for each possible separator, the likeliest first."""
    sheets: list[Sheet] = []
    problems: list[str] = []
    for label, data in members:
        try:
            sheets += (_workbook if is_workbook(data) else _text)(label, data, limits, source)
        except InputError as error:  # an archive may hold a leaflet beside its tables
            problems += error.problems
    if problems and not sheets:
        raise InputError(*problems)
    return _chosen(sheets, source) if source.sheet else sheets


def _chosen(sheets: list[Sheet], source: Source) -> list[Sheet]:
    names = list(dict.fromkeys(sheet.name for sheet in sheets if sheet.name))
    chosen = []
    for wanted in source.sheet:
        alike = [wanted] if wanted in names else [name for name in names if fold(name) == fold(wanted)]
        if not alike:
            cure = f"Choose from {some(map(repr, names), 30)}." if names else "It has no sheets: leave the option out."
            raise InputError(f"{source}: there is no sheet {wanted!r}.{nearest(wanted, names)} {cure}")
        chosen.append(alike[0])
    return [replace(sheet, hidden=False) for name in dict.fromkeys(chosen) for sheet in sheets if sheet.name == name]


def _workbook(label: str, data: bytes, limits: Limits, source: Source) -> list[Sheet]:
    return [
        Sheet(f"{label}, sheet {name!r}", name, "workbook", None, rows, limits, source, hidden)
        for name, hidden, rows in open_workbook(label, data, limits)
    ]


def _text(label: str, data: bytes, limits: Limits, source: Source) -> list[Sheet]:
    check_limit(label, data.count(b"\n"), limits.rows, "rows")
    text, encoding = decode(label, data, source)
    if text.lstrip().startswith("```"):  # pasted with its code fence
        text = re.sub(r"(?m)^```\w*(?=\s*$)", "", text)
    name = label.removeprefix(str(source)).removeprefix(", member ")[1:-1]
    start = text[:50_000].lstrip()
    if not start:
        raise InputError(f"{label}: the file is empty. Give a table with a header row.")
    if re.match(r"<(!doctype|html|\?xml)", start, re.IGNORECASE):
        raise InputError(f"{label}: this is a web page or XML, not a table. Download the data, or save it as CSV.")
    if re.match(r'\{\s*"|\[\s*[\[{]', start):
        rows = json_rows(label, parse_json(label, text), limits)
        return [Sheet(label, name, "JSON", None, lambda: rows, limits, source)]
    lines = [line for line in start.splitlines()[:200] if line.strip()]
    ranked = sorted(_SEPARATORS, key=lambda separator: -_regularity(lines, separator))
    return [
        Sheet(label, name, f"{encoding} text with {_SEPARATORS[s]}", s, partial(_split, label, text, s), limits, source)
        for s in ranked
        if s in start or s == ","
    ]


def _regularity(lines: list[str], separator: str) -> int:
    """How many lines share the commonest number of separators outside quotes."""
    counts = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
    return max((times for separators, times in counts.items() if separators), default=0)


def _has_bare_quotes(text: str) -> bool:
    """Database dumps part cells by tabs and quote nothing, so a name may begin with a quotation mark."""
    if not re.search(r'(?m)(?:^|\t)"(?!(?:[^"\t\n]|"")*+" *(?:\t|\r?$))', text):
        return False
    return len({line.count("\t") for line in text.split("\n") if line.strip()}) == 1


def _split(label: str, text: str, separator: str) -> Iterator[list[str]]:
    end = "\x00"  # no decoded text holds this, so it shows whether the last quotation was closed
    lines = itertools.chain(io.StringIO(text, newline=""), [end])
    number = 0
    is_dump = separator == "\t" and _has_bare_quotes(text)
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, quotechar=None if is_dump else '"'):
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
