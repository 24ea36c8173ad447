"""Columns and habits that several kinds of file share."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.limits import SOURCE_LIMITS
from vdn_pipeline.files.names import closest, fold, some
from vdn_pipeline.files.table import (
    Column,
    Header,
    describe,
    find_header,
    parse_columns,
    read_sheets,
    readable_headers,
)
from vdn_pipeline.files.values import NOT_GIVEN, parse_numbers


def text(name: str, *aliases: str, pattern: str = "") -> Column:
    """A column of text that may be absent or blank."""
    return Column(name, required=False, blank=True, aliases=aliases, pattern=pattern)


CODE = text(
    "place",
    *("code_commune_insee", "com_insee", "c_com_insee", "code_insee", "insee_com", "codgeo", "depcom", "insee"),
    *("place_id", "place_code", "commune_code"),
    pattern=r"(?!.*structure).*insee.*",
)
DEPARTMENT_TITLES = ("department", "district", "province", "county")
DEPARTMENT = text(
    "department", *DEPARTMENT_TITLES, "coddep", "code departement", "code_dep", "dep", "dept", "dpt", "departement"
)
POSITION = (
    Column("latitude", "number", required=False, blank=True, pattern=r"c?lat(itude)?(coor\d?|centre|wgs84|deg)?|y"),
    Column(
        "longitude",
        "number",
        required=False,
        blank=True,
        pattern=r"c?(long?|lng|longitude)(coor\d?|centre|wgs84|deg)?|x",
    ),
    Column("geometry_latitude", "number", required=False, blank=True),
    Column("geometry_longitude", "number", required=False, blank=True),
    text("position", pattern=r"coord(onnees?|inates)?(gps|geographiques|geo)?|geopoint(2d)?|latlo?ng?|gps"),
)
_PAIR = r"^[\[(]?\s*([-+−]?\d+(?:[.,]\d+)?)\s*[,; ]\s*([-+−]?\d+(?:[.,]\d+)?)\s*[\])]?$"
_SENTENCE = r"[A-Za-zÀ-ÿ]{2}\W+[A-Za-zÀ-ÿ]|^\W*[A-Za-zÀ-ÿ]{2,}\s*:"
_TOTAL = r"(?i)^(?:(?:grand |sous-|sub)?totals?|totaux|ensemble|france)\b| total$|^dr?om$"


def candidate_headers(path: Path, columns: Sequence[Column], names: Sequence[str] = ()) -> list[Header]:
    """A header for each table of the file that has the required columns. Sheets called one of `names` are preferred."""
    sheets = read_sheets(path, SOURCE_LIMITS)
    named = [sheet for sheet in sheets if fold(sheet.name) in map(fold, names)]
    required = {column.name for column in columns if column.required}
    found: dict[str, Header] = {}
    for header in readable_headers(named or sheets, columns):
        if header.positions and required <= set(header.positions):
            found.setdefault(header.sheet.label, header)
    return list(found.values()) or [find_header(path, sheets, columns, names)]


def read_plain(path: Path, columns: Sequence[Column], name: str) -> tuple[Header, pd.DataFrame, list[str]]:
    """One of the product's own tables: its header, its typed rows, and its problems so far."""
    header = find_header(path, read_sheets(path, SOURCE_LIMITS), columns, (name,))
    table, problems = parse_columns(header, columns)
    return header, table, slips(header, columns) + problems


def slips(header: Header, columns: Sequence[Column]) -> list[str]:
    """Titles so like an absent column that ignoring them would be a silent mistake."""
    absent = [column.name for column in columns if column.name not in header.positions]
    return [
        f"{header.sheet.label}, row {header.row}: there is no column {title!r}. Did you mean {meant!r}? "
        "If not, give it a less similar title."
        for title in unused_titles(header)
        if (meant := closest(title, absent, cutoff=0.8))
    ]


def unused_titles(header: Header) -> list[str]:
    return [title for n, title in enumerate(header.titles) if title and n not in header.positions.values()]


def faults(header: Header, name: str, cells: pd.Series, wrong: pd.Series, fault: str) -> list[str]:
    """Messages for the cells of a column where `wrong` holds."""
    shown = cells[wrong].map(lambda cell: f"{cell:.15g}" if isinstance(cell, float) else str(cell))
    return describe(header.sheet.label, name, shown, pd.Series(fault, shown.index))


def repeats(header: Header, table: pd.DataFrame, keys: list[str]) -> list[str]:
    """A message for the rows that repeat the keys of an earlier one."""
    again = table.index[table.duplicated(keys)]
    if again.empty:
        return []
    return [f"{header.sheet.label}, row {some(again)}: the same {' and '.join(keys)} as an earlier row. Keep one."]


def refuse(problems: Sequence[str]) -> None:
    if problems:
        raise InputError(*problems)


def _loose(identifier: str) -> str:
    return identifier.casefold().lstrip("0") or identifier


def respell(cells: pd.Series, known: Iterable[str]) -> pd.Series:
    """Identifiers as `known` spells them, where they differ from just one in letter case or leading zeros."""
    listed = set(known)
    strays = set(cells.unique()) - listed
    if not strays:
        return cells
    counts = Counter(map(_loose, listed))
    spellings = {_loose(name): name for name in listed if counts[_loose(name)] == 1}
    return cells.map({cell: spellings.get(_loose(cell)) for cell in strays}).astype("str").fillna(cells)


def one_spelling(cells: pd.Series) -> pd.Series:
    """Identifiers that differ only in letter case or leading zeros, all spelt as the commonest of them."""
    commonest = {_loose(name): name for name, _ in reversed(Counter(cells.tolist()).most_common())}
    return respell(cells, commonest.values())


def is_total(body: pd.DataFrame) -> pd.Series:
    """Rows that call themselves a total."""
    return body.apply(lambda cells: cells.str.contains(_TOTAL)).any(axis=1).astype(bool)


def is_footnote(body: pd.DataFrame) -> pd.Series:
    """Rows that are one sentence on their own."""
    lone = body[(body != "").sum(axis=1) == 1]
    sentence = lone.apply(lambda cells: cells.str.contains(_SENTENCE)).any(axis=1)
    return sentence.reindex(body.index, fill_value=False).astype(bool)


def positions(header: Header, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Latitude and longitude, from two columns, one "lat,lon" column or a GeoJSON point, and any problems."""
    found = pd.DataFrame({"latitude": float("nan"), "longitude": float("nan")}, table.index)
    problems = []
    for prefix in ("", "geometry_"):
        if f"{prefix}latitude" in table and f"{prefix}longitude" in table:
            found = found.fillna(table[[f"{prefix}latitude", f"{prefix}longitude"]].set_axis(found.columns, axis=1))
    if "position" in table:
        cells = table["position"]
        pair = cells.str.extract(_PAIR).fillna("").set_axis(found.columns, axis=1)
        found = found.fillna(pair.apply(lambda axis: parse_numbers(axis.str.replace(",", "."), mark=".")[0]))
        unread = found["latitude"].isna() & ~cells.str.lower().isin(NOT_GIVEN)
        problems = faults(header, "position", cells, unread, "is not a position. Write latitude, longitude in degrees")
    return found.where(found.notna().all(axis=1)), problems


def with_untitled_position(header: Header) -> Header:
    """The header, with a column of "lat,lon" pairs found by its content if no title names a position."""
    if has_position(header):
        return header
    rows = header.sheet.head[header.row :]
    for n in (n for n in range(len(header.titles)) if n not in header.positions.values()):
        cells = [row[n] for row in rows if n < len(row) and row[n]]
        if cells and all(re.match(_PAIR, cell) and len(re.findall(r"[.,]\d", cell)) >= 2 for cell in cells):
            return replace(header, positions=header.positions | {"position": n})
    return header


def has_position(header: Header) -> bool:
    found = set(header.positions)
    return bool({"position", "geometry_latitude"} & found) or {"latitude", "longitude"} <= found


def off_the_globe(position: pd.DataFrame) -> pd.Series:
    """Positions that cannot be, or are the 0,0 that stands for none."""
    latitude, longitude = position["latitude"].abs(), position["longitude"].abs()
    return (latitude > 90) | (longitude > 180) | ((latitude < 0.01) & (longitude < 0.01))


def year_in(*texts: str) -> int | None:
    """The latest year named in the first of the texts that names any."""
    years = (re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", item) for item in texts)
    return next((int(max(found)) for found in years if found), None)


def typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """Exactly these columns with these types, so that a table looks the same whatever the file had."""
    table = table.reindex(columns=list(types)).astype(types).reset_index(drop=True)
    return table.fillna({name: "" for name, kind in types.items() if kind == "str"})
