"""Negative figures: returns, and corrections of what was reported before."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import groups
from vdn_pipeline.ingest.records.rows import Rows


def net_corrections(rows: Rows, time: str, *wider: list[str]) -> None:
    """Take each off the latest figures before it in its series, and then off later ones.

    What the series cannot absorb comes off rows that share the `wider` keys. What is then left cannot be true.
    """
    if not (negative := rows.figures < 0).any():
        return
    rows.note(
        f"{-rows.figures[negative].sum():,.0f} {rows.unit} are negative corrections, and are taken off the figures "
        f"before them (row {rows.named(negative)})."
    )
    figures = rows.figures.copy()
    for keys in wider:
        numbers = groups(rows.table, keys)
        touched = np.flatnonzero(np.isin(numbers, numbers[figures < 0]))
        order = touched[np.lexsort((figures[touched] < 0, rows.table[time].to_numpy()[touched], numbers[touched]))]
        figures[order] = _netted(figures[order], numbers[order])
    rows.table["total"] = np.where(rows.table["total"].isna() & (figures == 0), np.nan, figures)
    if (left := figures < -1e-9).any():
        fault = f"{rows.label}, row {rows.named(left)}: {rows.unit} are negative, with none left to take them off."
        rows.allow_impossible(-figures[left].sum(), [f"{fault} Correct them."])
    rows.reduce(figures.clip(0), "are corrections with nothing to correct", warn=True)


def _netted(figures: np.ndarray, series: np.ndarray) -> np.ndarray:
    """The running sum of each series is lowered until it never falls. A deficit stays in the series' last row."""
    running = pd.Series(figures).groupby(series).cumsum()
    lowest = running[::-1].groupby(series[::-1]).cummin()[::-1].clip(lower=0)
    netted = lowest.groupby(series).diff().fillna(lowest).to_numpy().copy()
    is_last = np.diff(series, append=-1) != 0
    netted[is_last] += running.to_numpy()[is_last].clip(max=0)
    return netted
