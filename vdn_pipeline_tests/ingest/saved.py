"""Small files saved as people save them, and `vdn inspect` on them."""

import io
import json
import re
import shlex
from contextlib import redirect_stderr, redirect_stdout

import openpyxl

from vdn_pipeline.cli import main


def csv_file(folder, *lines, name="file.csv", encoding="utf-8"):
    path = folder / name
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path


def typed_cell(cell):
    for kind in (int, float):
        try:
            return kind(cell) if str(kind(cell)) == cell else cell
        except ValueError:
            continue
    return cell or None


def workbook(folder, sheets, *, merged=(), hidden=(), name="file.xlsx"):
    """`sheets` maps each name to lines parted by commas. `merged` ranges are in the first sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append([typed_cell(cell) for cell in line.split(",")])
        sheet.sheet_state = "hidden" if title in hidden else "visible"
    book.active = next(n for n, title in enumerate(sheets) if title not in hidden)
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(folder / name)
    return folder / name


def run_inspect(kind, path, *flags):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = main(["inspect", kind, str(path), *map(str, flags)])
    return code, out.getvalue(), err.getvalue()


def inspected(kind, path, *flags):
    code, out, err = run_inspect(kind, path, "--json", *flags)
    assert code == 0, err
    return json.loads(out)


def counted(kind, path, *flags):
    """The rows kept and their people."""
    found = inspected(kind, path, *flags)
    assert found["rows"] == found["kept"] + sum(reason["count"] for reason in found["reasons"])
    return found["kept"], found.get("people")


def refusal(kind, path, *flags):
    code, out, err = run_inspect(kind, path, *flags)
    assert code == 2, out + err
    return err


def suggested_flags(message):
    """The first flags that a message gives."""
    return shlex.split(re.search("give vdn inspect: (.*)", message)[1])
