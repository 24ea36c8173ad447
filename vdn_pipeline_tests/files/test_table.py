import csv
import gzip
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.limits import Limits
from vdn_pipeline.files.table import Column, find_table, read_table
from vdn_pipeline.files.version import check_format_version

COLUMNS = [Column("site"), Column("week", "integer"), Column("doses", "number"), Column("share", "number", blank=True)]
HOSTILE = "L'Haÿ'); DROP TABLE"
CLEAN = f"site,week,doses,share\n01001,1,1234567.5,0.25\n{HOSTILE},2,12,\nNA,3,1500,0.30000000000000004\n"
EXPECTED = pd.DataFrame(
    {
        "site": ["01001", HOSTILE, "NA"],
        "week": [1, 2, 3],
        "doses": [1234567.5, 12, 1500],
        "share": [0.25, None, 0.1 + 0.2],
    }
)
TIGHT = Limits(file_bytes=10_000, unpacked_bytes=20_000, rows=100, cells=10_000)


def delimited(separator, change=str):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(map(change, row) for row in csv.reader(CLEAN.splitlines()))
    return text.getvalue()


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(cells):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"constant_memory": True}) as book:  # or it would pass over every empty row
        book.add_worksheet("Notes").write(0, 0, "Read me first")
        sheet = book.add_worksheet("Data")
        for (row, column), value in sorted(cells.items()):
            sheet.write(row, column, value)
    return data.getvalue()


def grid(rows, top=0):
    return {(top + r, c): value for r, row in enumerate(rows) for c, value in enumerate(row)}


FRENCH = delimited(";", lambda cell: cell.replace(".", ","))
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "accent typed apart": CLEAN.replace("ÿ", "y\u0308").encode(),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "tabs": delimited("\t").encode(),
    "semicolons and decimal commas": FRENCH.encode(),
    "quoted decimal commas": delimited(",", lambda cell: cell.replace(".", ",")).encode(),
    "spaces in thousands": FRENCH.replace("1234567", "1\u202f234\xa0567").replace("1500", "1 500").encode(),
    "points in thousands": FRENCH.replace("1234567", "1.234.567").replace("1500", "1.500").encode(),
    "commas in thousands": CLEAN.replace("1500", '"1,500"').encode(),
    "percent": CLEAN.replace("0.25", "25 %").encode(),
    "letter case": CLEAN.replace("site,week,doses", "SITE,Week, Doses ").encode(),
    "padding": CLEAN.replace("01001", " 01001 ").encode(),
    "title and empty rows": (
        "Stock, by week, 2021\nMinistry, Paris\n\n" + FRENCH.replace("\nNA", "\n;;;\n\nNA")
    ).encode(),
    "repeated header": CLEAN.replace("NA,", "site,week,doses,share\nNA,").encode(),
    "row of units": CLEAN.replace("share\n", "share\n,-,(doses),%\n").encode(),
    "hashtags": CLEAN.replace("share\n", "share\n#loc,#date+week,#item+num,\n").encode(),
    "total and source line": (CLEAN + "Total,6,1236079.5,\n\nSource: stock counts, 2021\n").encode(),
    "code fence": f"```csv\n{CLEAN}```\n".encode(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zip": zipped(**{"../x/t.csv": FRENCH, "__MACOSX/._t.csv": "\0", "leaflet.pdf": b"%PDF\0\x81"}),
}


def read(tmp_path, data, columns=COLUMNS, **options):
    path = tmp_path / "t.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_table(path, columns, **options)


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_table(tmp_path, form):
    pd.testing.assert_frame_equal(read(tmp_path, SAVED[form]).reset_index(drop=True), EXPECTED, check_exact=True)
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


def test_a_workbook_is_known_by_its_content_and_keeps_its_row_numbers(tmp_path):
    rows = [["Site", "Week", "Doses", "Share"], ["a", 1, 1.234, 0.5], ["b", 2, "1 500", ""]]
    table = read(tmp_path, workbook({(0, 0): "A title"} | grid(rows, top=2)))
    assert table["doses"].to_dict() == {4: 1.234, 5: 1500}


def test_rows_are_numbered_as_in_the_file(tmp_path):
    assert read(tmp_path, CLEAN).index.tolist() == [2, 3, 4]
    assert read(tmp_path, CLEAN.replace("\nNA", "\n\nNA")).index.tolist() == [2, 3, 5]


def test_all_problems_are_reported_at_once(tmp_path):
    with pytest.raises(InputError) as error:
        read(tmp_path, "site,weak,doses,share\n,1,ten,0.5\nb,2,inf,0,5\n")
    for part in ("'week' is missing. If 'weak'", "row 2: site is missing", "row 2: doses 'ten'", "row 3: doses 'inf'"):
        assert part in str(error.value)
    assert "row 3: more cells than the header" in str(error.value)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("site;week;doses;share\na;1;1,500;\n", "row 2: doses '1,500' could be a decimal or thousands"),
        ("site,week,doses,share\na,1.5,1,\n", "row 2: week '1.5' is not a usable whole number"),
        ("site,week,doses,share,doses\na,1,1,,2\n", "'doses' appears twice"),
        ('site,week,doses,share\na,1,1,\n"b,2,1,\nc,3,1,\n', "row 3: a quotation mark is never closed"),
        ("", "the file is empty"),
        ("<!DOCTYPE html><p>Not found", "a web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", "neither a workbook nor text"),
        (CLEAN.replace("ÿ", "").replace("NA", "Москва").encode("cp1251"), "line 4: the file is not valid UTF-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "damaged, cut short"),
        (workbook({(0, 0): "site"})[:-100], "damaged, cut short"),
        (zipped(a=CLEAN, b=CLEAN), "more than one table has the columns"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


@pytest.mark.parametrize(
    ("data", "limit"),
    [
        (b"x" * 10_001, "10,000 bytes"),
        (gzip.compress(b"x" * 20_001, mtime=0), "20,000 bytes once unpacked"),
        (zipped(a="x" * 20_001), "20,000 bytes once unpacked"),
        (CLEAN + "a,1,1,1\n" * 100, "100 rows"),
        ("a," * 2_001, "2,000 columns"),
        ({(0, 0): "site", (1_048_575, 16_383): 1}, "10,000 cells"),
    ],
    ids=["file", "gzip", "zip", "rows", "columns", "far cell"],
)
def test_limits(tmp_path, data, limit):
    with pytest.raises(InputError, match=f"too large, with more than the limit of {limit}"):
        read(tmp_path, workbook(data) if isinstance(data, dict) else data, limits=TIGHT)


def test_a_table_is_found_in_any_form_but_only_once(tmp_path):
    assert find_table(tmp_path, "sites") is None
    (tmp_path / "Sites.XLSX").touch()
    assert find_table(tmp_path, "sites").name == "Sites.XLSX"
    (tmp_path / "sites.csv.gz").touch()
    with pytest.raises(InputError, match="Keep only one"):
        find_table(tmp_path, "sites")


def test_a_newer_format_is_refused():
    check_format_version(None, "a")
    check_format_version(1, "a")
    with pytest.raises(InputError, match="newer than this release"):
        check_format_version(2, "a")
