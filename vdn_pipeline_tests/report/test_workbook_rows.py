"""The rows that we write ourselves, as another library reads them."""

import datetime
import io

import pandas as pd
import xlsxwriter
from python_calamine import CalamineWorkbook

from vdn_pipeline.report.workbook import rows, write
from vdn_pipeline.report.workbook.sheet import Sheet

TEXTS = ["=1+1", " padded ", "<r>a & b</r>", "_x0041_", "bell\x07", "two\nlines", "Łódź 🙂", "007"]


def test_texts_numbers_dates_and_gaps_come_back_as_they_were(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "AT_ONCE", 3)
    table = pd.DataFrame(
        {
            "Text": [*TEXTS, None],
            "Number": [0.1, -2, 1e21, 3e-9, 123456789012.25, None, 0, 1, 2],
            "Count": pd.array([None, *range(8)], "Int64"),
            "Day": pd.to_datetime(["2021-01-04"] * 8 + [None]),
        }
    )
    with xlsxwriter.Workbook(frame := io.BytesIO(), {"in_memory": True}) as book:
        styles = write._lay_out(
            book.add_worksheet(), lambda **style: book.add_format(style), Sheet("Any", "", table), table
        )
    write._fill(frame, {"xl/worksheets/sheet1.xml": (table, styles)}, tmp_path / "plan.xlsx")
    with CalamineWorkbook.from_path(tmp_path / "plan.xlsx") as found:
        columns = {title: cells for title, *cells in zip(*found.get_sheet_by_index(0).to_python(), strict=True)}
    assert columns == {
        "Text": [*TEXTS, ""],
        "Number": [0.1, -2, 1e21, 3e-9, 123456789012.25, "", 0, 1, 2],
        "Count": ["", *range(8)],
        "Day": [datetime.date(2021, 1, 4)] * 8 + [""],
    }
