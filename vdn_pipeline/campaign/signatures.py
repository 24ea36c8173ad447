"""The folder beside a case in which its signatures lie, each as a numbered folder of plain tables."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.decisions import DECIDED_TABLES, Decisions
from vdn_pipeline.case.load import signature_folders
from vdn_pipeline.files.moving import flush, move
from vdn_pipeline.files.names import some
from vdn_pipeline.files.version import FORMAT_VERSION
from vdn_pipeline.model.format.declaration import LARGEST, Table
from vdn_pipeline.model.format.folders import read_object, read_tables, write_folder

ABOUT = "signature.json"
TAKEN_BACK = "taken-back"
_UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Signature:
    """`about` has the run, the date, the weeks and a hash of the plan."""

    folder: Path
    about: dict[str, Any]
    decisions: Decisions

    @property
    def number(self) -> int:
        return int(self.folder.name)

    @property
    def first_week(self) -> int:
        return self.decisions.weeks[0]


def read_signatures(folder: Path | None) -> list[Signature]:
    return [read_signature(own) for own in signature_folders(folder)]


def read_signature(folder: Path) -> Signature:
    if not (folder / ABOUT).is_file():
        raise InputError(f"{folder / ABOUT}: the file is missing. Restore it, or move {folder} away.")
    about, decisions = read_object(folder / ABOUT, FORMAT_VERSION), Decisions(read_checked(folder, DECIDED_TABLES))
    if not decisions.weeks:
        raise InputError(f"{folder / 'orders.csv'}: it has no rows. Each signed week needs one, even for no doses.")
    return Signature(folder, about, decisions)


def read_checked(folder: Path, tables: Mapping[str, Table]) -> dict[str, pd.DataFrame]:
    """Tables that `vdn` wrote, and that someone may have corrected."""
    reading = read_tables(folder, tables)
    for name, rows in reading.tables.items():
        table, file = tables[name], reading.files[name]
        for column in (column for column in table.columns if column.type != "text" and column.name in rows):
            if len(
                wrong := rows.index[(rows[column.name] < column.low) | (rows[column.name] > min(column.high, LARGEST))]
            ):
                reading.problems.append(f"{file}, row {some(wrong)}: {column.name} is out of range. Correct it.")
        if table.values and len(again := rows.index[rows.filter(table.key_names).duplicated()]):
            reading.problems.append(f"{file}, row {some(again)}: it repeats an earlier row. Keep one of the two.")
    if reading.problems:
        raise InputError(*reading.problems)
    return reading.tables


def next_number(folder: Path) -> int:
    return max([0, *(int(own.name) for own in signature_folders(folder))]) + 1


def write_signature(folder: Path, about: dict[str, Any], decisions: Decisions, calendar: Calendar) -> Signature:
    """It is written aside, so that a run sees all of it or none."""
    aside, own = folder / _UNFINISHED, folder / f"{next_number(folder):03d}"
    shutil.rmtree(aside, ignore_errors=True)
    try:
        dated = {name: calendar.whole.labelled(table) for name, table in decisions.tables.items()}
        write_folder(aside, dated, DECIDED_TABLES, ABOUT, about)
        flush(aside)
        move(aside, own)
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    return Signature(own, about, decisions)


def take_back(folder: Path) -> Path:
    """Moves the last signature out of use, and returns where it now lies."""
    if not (signed := signature_folders(folder)):
        raise InputError(f"{folder}: nothing is signed, so there is nothing to take back.")
    (folder / TAKEN_BACK).mkdir(exist_ok=True)
    earlier = len(list((folder / TAKEN_BACK).glob(f"{signed[-1].name}*")))
    place = folder / TAKEN_BACK / f"{signed[-1].name}{f'-{earlier + 1}' * bool(earlier)}"
    move(signed[-1], place)
    return place
