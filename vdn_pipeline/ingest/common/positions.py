"""Positions as files give them: two columns, a "lat,lon" pair, a GeoJSON geometry or a WKT outline."""

import re
from dataclasses import replace

import pandas as pd

from vdn_pipeline.files.records import point_inside
from vdn_pipeline.files.table import Header
from vdn_pipeline.files.values import NOT_GIVEN, parse_degrees
from vdn_pipeline.ingest.common.layouts import faults

AXES = ["latitude", "longitude"]
COLUMNS = (*AXES, "geometry_latitude", "geometry_longitude", "position", "outline")
_PAIR = r"^[\[(]?\s*([-+−]?\d+(?:[.,]\d+)?)\s*[,; ]\s*([-+−]?\d+(?:[.,]\d+)?)\s*[\])]?$"
_SHAPE = r"(?i)(MULTI)?(POINT|POLYGON|LINESTRING) ?Z? ?\(.*"


def positions(header: Header, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Latitude and longitude from the first of the table's columns that gives them, and any problems."""
    found = pd.DataFrame({"latitude": float("nan"), "longitude": float("nan")}, table.index)
    problems = []
    for prefix in ("", "geometry_"):
        if f"{prefix}latitude" in table and f"{prefix}longitude" in table:
            found = found.fillna(table[[f"{prefix}latitude", f"{prefix}longitude"]].set_axis(AXES, axis=1))
    for name in (name for name in ("position", "outline") if name in table):
        shapes = (
            table.loc[found["latitude"].isna() & table[name].str.fullmatch(_SHAPE), name].map(point_inside).dropna()
        )
        found = found.fillna(pd.DataFrame(shapes.tolist(), shapes.index, AXES[::-1], dtype="float64"))
    if "position" in table:
        cells = table["position"]
        pair = cells.str.extract(_PAIR).fillna("")
        found = found.fillna(pd.DataFrame({axis: parse_degrees(pair[n])[0] for n, axis in enumerate(AXES)}))
        unread = found["latitude"].isna() & ~cells.str.lower().isin(NOT_GIVEN)
        problems = faults(header, "position", cells, unread, "is not a position. Write latitude, longitude in degrees")
    return found.where(found.notna().all(axis=1)), problems


def in_metres(header: Header, position: pd.DataFrame) -> list[str]:
    """A problem if the positions are those of a map projection."""
    given = position[AXES].dropna().abs()
    if given.empty or (given.max(axis=1) > 1000).mean() <= 0.5:
        return []
    return [
        f"{header.sheet.label}, row {given.index[0]}: the positions are not degrees, but seem to be metres on a map "
        "projection. Export them as latitude and longitude (WGS 84)."
    ]


def with_untitled_position(header: Header) -> Header:
    """The header, with a column of "lat,lon" pairs found by its content if no title names a position."""
    if has_position(header):
        return header
    rows = header.sheet.head[header.written.last_row :]
    for n in header.unused:
        cells = [row[n] for row in rows if n < len(row) and row[n]]
        if cells and all(re.match(_PAIR, cell) and len(re.findall(r"[.,]\d", cell)) >= 2 for cell in cells):
            return replace(header, positions=header.positions | {"position": n})
    return header


def has_position(header: Header) -> bool:
    found = set(header.positions)
    return bool({"position", "outline", "geometry_latitude"} & found) or set(AXES) <= found


def off_the_globe(position: pd.DataFrame) -> pd.Series:
    """Positions that cannot be, or are the 0,0 that stands for none."""
    latitude, longitude = position["latitude"].abs(), position["longitude"].abs()
    return (latitude > 90) | (longitude > 180) | ((latitude < 0.01) & (longitude < 0.01))
