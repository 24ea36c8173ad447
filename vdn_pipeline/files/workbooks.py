"""The sheets of xlsx, xls and ods workbooks as rows of text, showing what their user sees."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.encoding import tidy
from vdn_pipeline.files.formulas import OLD_WORKBOOK, Workbook, column_number
from vdn_pipeline.files.limits import Limits, check_limit
from vdn_pipeline.files.text import ZIP, check_archive

_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, OSError, ParseError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_WORKBOOK))


def open_workbook(label: str, data: bytes, limits: Limits) -> list[tuple[str, bool, Callable[[], Iterator[list[str]]]]]:
    """Each sheet's name, whether it is hidden, and a function that reads its rows."""
    try:
        if data.startswith(ZIP):
            _check_extent(label, data, limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except _DAMAGE as error:
        raise _damaged(label, error) from None
    stored = Workbook(data)

    def rows(name: str) -> Iterator[list[str]]:
        try:
            sheet = book.get_sheet_by_name(name)
            cells = sheet.to_python(skip_empty_area=False)
            errors, spans = stored.errors(name), sheet.merged_cell_ranges or stored.spans(name)
        except _DAMAGE as error:
            raise _damaged(label, error) from None
        for (row, column), shown in errors.items():
            if row < len(cells) and column < len(cells[row]):
                cells[row][column] = shown
        for (top, left), (bottom, _) in spans:  # a cell merged over rows holds for each of them
            for below in cells[top + 1 : bottom + 1]:
                below[left : left + 1] = cells[top][left : left + 1]
        return ([cell_text(cell) for cell in row] for row in cells)

    return [(s.name, s.visible != SheetVisibleEnum.Visible, partial(rows, s.name)) for s in book.sheets_metadata]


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
            width = max(column_number(column.decode()) for column in letters)
            check_limit(label, width * (int(last_cell[1]) if last_cell else 0), limits.cells, "cells in one sheet")


def cell_text(cell: object) -> str:
    """A typed value as text that the parsers read back as that value."""
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        text = repr(cell)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # 1.2340 cannot pass for thousands
    return "" if cell is None else str(cell)
