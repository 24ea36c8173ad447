"""Columns that the reader does not need, but that part its rows: sex, hospital, consignment."""

from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import first_rows, groups
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.titles import is_figure
from vdn_pipeline.ingest.common.words import means
from vdn_pipeline.ingest.records.rows import Rows

_MOST_CODES = 30
_PASTED = 4
"""So many different rows that follow each other twice are no accident."""


def further_columns(rows: Rows, cells: pd.DataFrame, keys: list[int], figures: list[int]) -> dict[str, Any]:
    """The fewest unused columns that tell apart rows with the same `keys`, each as `by TITLE`.

    `tag` stands for those that differ in nearly every row, such as a serial number, and so make no series.
    """
    header, parted = rows.header, pd.DataFrame({"key": groups(cells, keys)})
    if (count := _count(parted)) == len(cells):
        return {}
    spare = {n: cells[n].cat.categories for n in header.unused[:60] if header.titles[n]}
    spare = {n: values for n, values in spare.items() if _may_label(header.titles[n], values, len(cells))}
    found: dict[str, Any] = {}
    while count < len(cells):
        usual = [n for n, values in spare.items() if 2 * len(values) <= len(cells) or len(values) <= 3]
        gains = [(-_count(parted.assign(more=cells[n].array)), len(spare[n]), n) for n in usual]
        if not gains or -min(gains)[0] == count:
            break
        count, n = -min(gains)[0], min(gains)[2]
        title, values = header.titles[n], spare.pop(n)
        if means("edition", title):
            advice = rows.source.advice("To keep the last", "where", {title: cells[n].iloc[-1]})
            raise InputError(f"{rows.label}: {title!r} has several editions ({some(values, 3)}). Keep one.{advice}")
        parted[n] = found[f"by {title}"] = cells[n].array
    if count < len(cells):
        _check_equal_rows(rows, cells, figures)
        found["tag"] = groups(cells, list(spare))
    return found


def _count(table: pd.DataFrame) -> int:
    return int(groups(table, list(table)).max(initial=-1)) + 1


def _may_label(title: str, values: pd.Index, rows: int) -> bool:
    """Figures are other measures, unless they are a few small codes or are titled as identifiers."""
    if len(values) < 2 or not all(is_figure(value) or not value for value in values[:200]):
        return len(values) > 1
    is_code = fold(title).endswith(("id", "code", "no", "number", "sex", "sexe", "gender"))
    return is_code or (len(values) <= min(_MOST_CODES, rows / 2) and all(len(value) <= 2 for value in values))


def _check_equal_rows(rows: Rows, cells: pd.DataFrame, figures: list[int]) -> None:
    """Two consignments or sessions may be equal in every cell. A run of rows that comes twice was pasted twice."""
    numbers = groups(cells, list(cells))
    original = first_rows(numbers)[numbers]
    has_figure = np.logical_or.reduce([~cells[n].isin(["", "0", "1"]).to_numpy() for n in figures])
    again = (original != np.arange(len(cells))) & has_figure
    if not again.any() or rows.source.totals == "keep" or rows.kind not in ("doses", "deliveries"):
        return
    follows = again[1:] & again[:-1] & (np.diff(original) == 1)
    in_a_row = np.convolve(follows, np.ones(_PASTED - 1, np.int8))
    if len(runs := np.flatnonzero(in_a_row == _PASTED - 1)):
        start = runs[0] - _PASTED + 2
        raise InputError(
            f"{rows.label}, row {cells.index[start]}: from here the rows repeat those from row "
            f"{cells.index[original[start]]} in every cell, as if they were pasted twice. Remove them."
            + rows.source.advice("If they are all real", "totals", "keep")
        )
    said = (
        f"row {some(cells.index[again][:1000], 3)} is the same as an earlier one in every cell, and both are counted."
    )
    rows.note(said, warn=rows.kind == "doses")
