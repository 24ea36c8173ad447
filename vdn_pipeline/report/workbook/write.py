"""Writes the sheets into plan.xlsx."""

import io
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from itertools import chain
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_range
from xlsxwriter.worksheet import Worksheet

from vdn_pipeline.base.errors import write_error
from vdn_pipeline.base.words import in_currency
from vdn_pipeline.report.contents import Contents, contents_of
from vdn_pipeline.report.database import replacing
from vdn_pipeline.report.workbook.rows import rows_xml
from vdn_pipeline.report.workbook.sheet import Sheet
from vdn_pipeline.report.workbook.sheets import sheets

MAX_ROWS = 1_048_575
"""What an Excel sheet holds under its headings. A longer table goes on in further sheets."""
ZIP64_FROM = 10_000_000
"""Cells from which a sheet may pass 2 GB. Some spreadsheets refuse the format for those, so smaller ones avoid it."""


def write_workbook(database: Path | Contents, target: Path) -> None:
    with contents_of(database) as contents, in_currency(contents.currency):
        found = sheets(contents)
    frame = io.BytesIO()
    tables: dict[str, tuple[pd.DataFrame, list[Format]]] = {}
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as book:
        # A fixed date, so that the same plan gives the same bytes.
        book.set_properties({"title": contents.title, "created": datetime(2000, 1, 1)})
        # XlsxWriter numbers only the first of two equal formats, so each is made once.
        styled = cache(lambda **style: book.add_format(style))
        for sheet in found:
            for part, start in enumerate(range(0, max(len(sheet.table), 1), MAX_ROWS), 1):
                table = sheet.table.iloc[start : start + MAX_ROWS]
                page = book.add_worksheet(sheet.name if part == 1 else f"{sheet.name} {part}")
                styles = _lay_out(page, styled, sheet, table)
                tables[f"xl/worksheets/sheet{len(tables) + 1}.xml"] = table, styles
    with replacing(Path(target)) as aside:
        try:
            _fill(frame, tables, aside)
        except OSError as error:
            raise write_error(target, error) from error


def _lay_out(page: Worksheet, styled: Callable[..., Format], sheet: Sheet, table: pd.DataFrame) -> list[Format]:
    """Writes the sheet without its rows. Returns each column's style."""
    styles = []
    heading = styled(bold=True, bg_color="#DCE7F2", bottom=1, text_wrap=True, valign="top")
    for column, title in enumerate(table):
        style: dict[str, str | bool]
        if sheet.name == "Read me" and column == 1:
            width, style = 110, {"text_wrap": True}
        elif pd.api.types.is_datetime64_dtype(table[title]):
            width, style = 16, {"num_format": "d mmm yyyy"}
        elif pd.api.types.is_numeric_dtype(table[title]):
            width, style = min(max(len(title) + 4, 13), 18), {"num_format": sheet.formats.get(title, "#,##0")}
        else:
            longest = max([len(title) + 2, *(len(text) for text in table[title].dropna().unique())])
            width, style = min(longest + 2, 100 if title in ("Why", "Item") else 48), {"num_format": "@"}
        styles.append(styled(**style))
        page.set_column(column, column, width, styles[-1])
        page.write_string(0, column, title, heading)
    page.freeze_panes(1, sheet.frozen_columns)
    if sheet.name != "Read me":
        page.set_row(0, 32)
        page.autofilter(0, 0, len(table), len(styles) - 1)
    return styles


def _fill(frame: io.BytesIO, tables: Mapping[str, tuple[pd.DataFrame, list[Format]]], target: Path) -> None:
    """Copies the workbook, with each table's rows under its sheet's headings."""
    with ZipFile(frame) as empty, ZipFile(target, "w", ZIP_DEFLATED, compresslevel=3) as full:
        for name in empty.namelist():
            table, styles = tables.get(name, (pd.DataFrame(), []))
            with full.open(name, "w", force_zip64=table.size > ZIP64_FROM) as file:
                head, end, tail = empty.read(name).partition(b"</sheetData>")
                if styles:
                    whole = f'<dimension ref="{xl_range(0, 0, len(table), len(styles) - 1)}"'
                    head = re.sub(rb'<dimension ref="[^"]*"', whole.encode(), head, count=1)
                file.writelines(chain([head], rows_xml(table, [str(style.xf_index) for style in styles]), [end + tail]))
