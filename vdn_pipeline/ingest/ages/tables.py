"""Finds the table of ages in a file, whichever way round it is."""

import re
from dataclasses import replace

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.header import matched
from vdn_pipeline.files.missing import suggestions
from vdn_pipeline.files.search import Wanted, only_table
from vdn_pipeline.files.source import File, source_of
from vdn_pipeline.files.table import Header
from vdn_pipeline.files.titles import Titles, is_figure
from vdn_pipeline.ingest.common import breakdown, layouts
from vdn_pipeline.ingest.common.age_columns import band_columns
from vdn_pipeline.ingest.common.bands import parse_band
from vdn_pipeline.ingest.common.layouts import text
from vdn_pipeline.ingest.common.words import sex_of


def age_table(path: File) -> Header:
    """The header of a table with bands across, or with the columns age and people."""
    named = [text(name) for name in source_of(path).columns if parse_band(name)]
    wanted = layouts.published("ages", ("ages",), ["age"], ["people"], more=named)
    try:
        headers = layouts.tables_in(path, replace(wanted, extra=_band_titles))
    except InputError as error:
        if turned := _turned(path, wanted):
            return turned
        if not any(re.search("'age' is missing|no header row", problem) for problem in error.problems):
            raise
        raise InputError(
            f"{path}: no age bands were found. Give a column for each band, titled like 18-49 or 75+, "
            "or the columns department, age and people.",
            *error.problems,
        ) from None
    return breakdown.best_edition([h for h in headers if {"age", "people"} <= set(h.positions)] or headers)


def _turned(path: File, wanted: Wanted) -> Header | None:
    """A table with ages down and nothing but areas or sexes across, turned so that the ages run across."""
    try:
        header = only_table(layouts.tables_in(path, replace(wanted, needs=[["age"]])))
    except InputError:
        return None
    ages, others = header.positions["age"], [n for n in header.unused if header.titles[n]]
    body, is_by_sex = header.body(), all(sex_of(header.titles[n]) for n in others)
    if len(header.positions) > 1 or len(others) < 2 or (suggestions(header) and not is_by_sex):
        return None
    if not all(body[n].map(is_figure).notna().all() for n in others) or body[ages].duplicated().any():
        return None
    rows = [["sex" if is_by_sex else "name", *body[ages]], *([header.titles[n], *body[n]] for n in others)]
    label = f"{header.sheet.label}, turned so that each column is a row"
    source = replace(header.sheet.source, columns={}, where={}, without={})
    sheet = replace(header.sheet, label=label, rows=lambda: rows, source=source)
    turned = replace(matched(sheet, Titles.of(1, rows[0]), wanted.columns), loose=True)
    return turned if _band_titles(turned) else None


def _band_titles(header: Header) -> int:
    found = band_columns(header).values()
    return len(found) + len({sex for _, sex in found}) if len(found) > 1 else 0
