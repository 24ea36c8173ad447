"""Writes the small case that a user edits into their own."""

import csv
import re
import shutil
from pathlib import Path

import xlsxwriter

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.bundled import BUNDLED
from vdn_pipeline.case.load import load_case
from vdn_pipeline.files.version import CASE_VERSION

STARTER = BUNDLED / "starter"
EPIDEMIC = STARTER / "epidemic"
SETTINGS = "case.yaml"
WORKBOOK = "tables.xlsx"


def write_starter(folder: Path, *, workbook: bool = False, epidemic: bool = False) -> list[Path]:
    """Write the settings file and its tables, as CSV files or as sheets of one workbook. Nothing is overwritten."""
    folders = (STARTER, EPIDEMIC) if epidemic else (STARTER,)
    tables = [path for _, path in sorted({p.name: p for own in folders for p in own.glob("*.csv")}.items())]
    paths = [folder / SETTINGS, *([folder / WORKBOOK] if workbook else (folder / table.name for table in tables))]
    settings = (STARTER / SETTINGS).read_text(encoding="utf-8")
    settings = _with_epidemic(settings) if epidemic else settings
    try:
        if taken := [path.name for path in paths if path.exists()]:
            raise InputError(f"{folder}: it already holds {', '.join(taken)}. Choose a new or empty folder.")
        folder.mkdir(parents=True, exist_ok=True)
        if workbook:
            _write_workbook(tables, folder / WORKBOOK)
            settings = re.sub(r"(?m)^(  \w+: )\w+\.csv", rf"\1{WORKBOOK}", settings)
        else:
            for table in tables:
                shutil.copyfile(table, folder / table.name)
        paths[0].write_text(settings, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    return paths


def write_copy(folder: Path, name: str) -> Path:
    """A settings file that starts from a bundled case, so that records and signatures can lie beside it."""
    path = folder / SETTINGS
    if path.exists():
        raise InputError(f"{folder}: it already holds {SETTINGS}. Choose a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    guide = "# Any setting given here replaces that of the bundled case. docs/settings.md lists them all."
    firm = "" if load_case(name).firm_weeks else "firm_weeks: 2   # the weeks that can be signed\n"
    path.write_text(f"{guide}\nformat_version: {CASE_VERSION}\nbased_on: {name}\n{firm}", encoding="utf-8")
    return path


def _with_epidemic(settings: str) -> str:
    """Each section of the epidemic's settings goes at the head of the starter's own."""
    for section in (EPIDEMIC / "sections.yaml").read_text(encoding="utf-8").strip().split("\n\n"):
        settings = settings.replace(f"\n{section.partition(':')[0]}:\n", f"\n{section}\n", 1)
    return settings.replace("\nobjective: deaths\n", "\nobjective: epidemic\n")


def _write_workbook(tables: list[Path], path: Path) -> None:
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"strings_to_numbers": True}) as book:
        bold = book.add_format({"bold": True})
        for table in tables:
            sheet = book.add_worksheet(table.stem)
            for number, row in enumerate(csv.reader(table.read_text(encoding="utf-8").splitlines())):
                sheet.write_row(number, 0, row, None if number else bold)
            sheet.freeze_panes(1, 1)
            sheet.autofit()
