"""What a workbook shows its user is what is read."""

import zipfile

import pytest
import xlsxwriter

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Column, read_table
from vdn_pipeline_tests.ingest.saved import workbook

COLUMNS = [Column("site"), Column("hours", "number", required=False, blank=True), Column("closed", "flag", False, True)]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("A,#DIV/0!", "row 2: hours '#DIV/0!' in cell B2 is a spreadsheet's error"),
        ("A,#N/A", "cell B2 is a spreadsheet's error"),
        ("#REF!,1", "cell A2 is a spreadsheet's error"),
        ("A,=6*7", "row 2: hours in cell B2 is a formula with no stored value"),
    ],
)
def test_cells_without_a_value_are_refused(tmp_path, row, fault):
    with pytest.raises(InputError, match=fault):
        read_table(workbook(tmp_path, {"A": ["site,hours", row]}), COLUMNS)


def test_an_error_saved_as_text_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("site,hours\n#NAME?,1\n")
    with pytest.raises(InputError, match="cell A2"):
        read_table(tmp_path / "t.csv", COLUMNS[:2])


def test_formulas_with_values_are_read_and_errors_in_unused_columns_ignored(tmp_path):
    def saved(*value):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["site", "hours", "note"])
            sheet.write(1, 0, "A")
            sheet.write_formula(1, 1, "=6*7", None, *value)
            sheet.write_formula(1, 2, "=1/0", None, "#DIV/0!")
        return tmp_path / "t.xlsx"

    assert read_table(saved(42), COLUMNS)["hours"].tolist() == [42]
    with pytest.raises(InputError, match="no stored value"):
        read_table(saved(), COLUMNS)


def ods(tmp_path, *rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="A">{body}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return tmp_path / "t.ods"


def cell(text, more=""):
    return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'


def test_ods_has_merged_cells_and_errors_too(tmp_path):
    header, spanning = [cell("site"), cell("closed")], [cell("A"), cell("yes", 'table:number-rows-spanned="2"')]
    path = ods(tmp_path, header, spanning, [cell("B"), "<table:covered-table-cell/>"])
    assert read_table(path, COLUMNS)["closed"].tolist() == [True, True]
    failed = cell("#DIV/0!", 'table:formula="of:=1/0" office:string-value=""')
    with pytest.raises(InputError, match="cell B2"):
        read_table(ods(tmp_path, header, [cell("A"), failed]), COLUMNS)


def test_a_cell_merged_over_rows_holds_for_each(tmp_path):
    path = workbook(tmp_path, {"A": ["site,closed", "A,yes", "B,", "C,", "D,"]}, merged=["B2:B4"])
    assert read_table(path, COLUMNS)["closed"].fillna(False).tolist() == [True, True, True, False]


def test_a_hidden_sheet_is_skipped_unless_named(tmp_path):
    path = workbook(tmp_path, {"file": ["site,hours", "Old,1"], "New": ["site", "New"]}, hidden=["file"])
    assert read_table(path, COLUMNS)["site"].tolist() == ["New"]
    assert read_table(Source(path, sheet=["file"]), COLUMNS)["site"].tolist() == ["Old"]
    with pytest.raises(InputError, match="the hidden sheet 'Old' was skipped"):
        read_table(workbook(tmp_path, {"Old": ["site", "A"], "Notes": ["Read me"]}, hidden=["Old"]), COLUMNS)


def test_two_sheets_that_fit_are_refused_until_one_or_both_are_named(tmp_path):
    sheets = {"West": ["site,hours", "A,1", "Source: a survey"], "East": ["Sites", "closed,HOURS,site", "yes,2,B"]}
    path = workbook(tmp_path, sheets)
    with pytest.raises(InputError, match=r"(?s)--sheet West\n.*--sheet West --sheet East"):
        read_table(Source(path, "centres"), COLUMNS)
    assert read_table(Source(path, sheet=["east"]), COLUMNS)["site"].tolist() == ["B"]
    both = read_table(Source(path, sheet=["West", "East"]), COLUMNS)
    assert both["hours"].to_dict() == {2: 1, 1003: 2}
    assert both["closed"].fillna(False).tolist() == [False, True]
