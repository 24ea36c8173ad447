"""Rows that add up other rows, such as a country above its states above their counties.

Such a row is known by its label, or by its arithmetic.
"""

import re

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.unlabelled_totals import LABELS, LEVEL, Search
from vdn_pipeline.ingest.common.words import is_total


def set_aside_totals(
    reading: Reading, header: Header, rows: pd.DataFrame, areas: pd.Series, measure: pd.Series | None = None
) -> None:
    """Set aside the totals among the kept `rows`, which have some of `LABELS`. `areas` numbers those of one area.

    `measure` is a sum over each row that is less likely than its people to add up by chance.
    """
    assert reading.people is not None
    kept = reading.kept
    if header.sheet.source.totals == "keep" or not kept.any():
        return
    first = areas[kept].drop_duplicates()
    table = rows.reindex(columns=LABELS, fill_value="").loc[first.index]
    people = first.map(reading.people[kept].groupby(areas[kept]).sum())
    measured = people if measure is None else first.map(measure.reindex(kept.index)[kept].groupby(areas[kept]).sum())
    table["people"] = measured.clip(0, 1e15).round().astype("int64")
    located = rows.get("latitude", pd.Series(np.nan, rows.index)).notna()[first.index]
    labelled = is_total(table[["place", "department", "region"]]) | is_total(table.loc[~located, ["name"]])
    search = Search(header, table[~labelled], (~located & located.any()).to_numpy()[~labelled])
    rows_found = search.totals() if len(table) > 1 else search.every[:0]
    found = search.index[rows_found]
    reading.set_aside(areas.isin(first[labelled | first.index.isin(found)]), TOTAL)
    reading.warnings += search.doubts
    if len(found):
        advice = header.sheet.source.advice("If they are not totals", "totals", "keep")
        names = some(table["name"].mask(table["name"] == "", table["place"] + table["department"])[found], 5)
        reading.layout.append(f"Rows that equal the sum of others were taken for totals: {names}.{advice}")
    search.refuse_mixed_levels(rows_found)
    if not labelled.any():
        return
    unplaced = (table["department"] == "") | is_total(table.loc[labelled, ["department"]])
    national = people[labelled & unplaced & ((table["region"] == "") | is_total(table.loc[labelled, ["region"]]))]
    if len(national) and national.max() >= 0.49 * national.sum():
        check_stated(reading, header, national.idxmax(), national.max())


def is_level(title: str) -> bool:
    return bool(re.fullmatch(LEVEL, fold(title)))


def check_stated(reading: Reading, header: Header, row: int, stated: float) -> None:
    """Compare the total that a row of the file states with the rows that are counted."""
    assert reading.people is not None
    if not stated > 0:
        return
    counted = reading.people[reading.kept].sum()
    others = sum(note.people for note in reading.notes if note.set_aside and note.reason != TOTAL)
    reading.facts["stated_total"] = round(stated)
    message = f"Row {row} states a total of {stated:,.0f} people, but the rows that are kept hold {counted:,.0f}."
    if abs(counted / stated - round(counted / stated)) < 0.01 and counted > 1.5 * stated:
        cure = f"leave those out, with {header.sheet.source.naming('without')}"
        raise InputError(f"{header.sheet.label}: {message} Some of them add up others: {cure}.")
    if min(abs(counted - stated), abs(counted + others - stated)) > 0.005 * stated:
        reading.warnings.append(f"{message} Check that no row is missing or counted twice.")
