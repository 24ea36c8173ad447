"""Ties the areas of an ages file to the places of a case, and compares their totals."""

import itertools

import pandas as pd

from vdn_pipeline.ingest.common.areas import by_id, resolve
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.totals import LABELS

_TOLERANCE = 0.05


def matched_areas(places: pd.DataFrame, bands: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """Each place's area, and the bands with those areas as their `department`. A place without ages has no area.

    The finest level that reaches most people is taken. One file's district may be the other's place or region, but
    codes are compared across levels only if none matches at its own.
    """
    levels = [name for name in LABELS if name in bands and bands[name].any()]
    best, reached = (pd.Series("", places.index), bands.assign(department="")), 0.0
    pairs = sorted(itertools.product(levels, LABELS), key=lambda pair: pair[0] != pair[1])
    for theirs, ours in pairs:
        if theirs != ours and reached and bands[theirs].str.isdecimal().any():
            continue
        own, ids = places[ours], places[ours].drop_duplicates()
        keys = resolve(bands[theirs], by_id(ids, ids.mask(ids.str.contains(r"\d"), ""))).fillna(bands[theirs])
        found = own.isin(keys[(bands["people"] > 0) & (keys != "")])
        people = places.loc[found, "population"].sum()
        if people > 1.05 * reached and (theirs == ours or people > places["population"].sum() / 2):
            best, reached = (own.where(found), bands.assign(department=keys)), people
        if reached >= places["population"].sum():
            break
    if levels and not reached:
        return pd.Series(None, places.index, dtype="str"), best[1]
    return best


def compare_totals(source: str, places: pd.DataFrame, areas: pd.Series, bands: pd.DataFrame) -> list[Finding]:
    """The people of the ages file against those of the places, where both count the same areas."""
    if areas.notna().any():
        places, bands = places[areas.notna()], bands[bands["department"].isin(areas.dropna().unique())]
    aged, counted = bands["people"].sum(), places["population"].sum()
    if not counted or bands.groupby("department")["people"].sum().max() <= 101:  # the file gives percentages
        return []
    gap = aged / counted - 1
    message = f"The ages add up to {aged:,.0f} people, and the places to {counted:,.0f} ({gap:+.1%})."
    if abs(gap) <= _TOLERANCE:
        return [Finding("totals", "info", source, message, 0, aged)]
    cure = "The places' figure is used. Check that both files count the same people, and neither counts any twice."
    return [Finding("totals", "warning", source, f"{message} {cure}", 0, aged)]
