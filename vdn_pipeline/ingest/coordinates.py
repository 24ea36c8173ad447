"""Positions of places: La Poste's postcode file, or a plain table."""

from pathlib import Path

import pandas as pd

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.table import parse_columns
from vdn_pipeline.ingest import france, layouts
from vdn_pipeline.ingest.layouts import text, typed
from vdn_pipeline.ingest.reading import Reading

POSITION_TYPES = {"place": "str", "latitude": "float64", "longitude": "float64"}
_COLUMNS = (
    layouts.CODE,
    layouts.DEPARTMENT,
    text("number", "codcom", "code commune", "code", "id", "com"),
    text("postcode", "code postal", "cp"),
    *layouts.POSITION,
)
_AXES = ["latitude", "longitude"]


def read_coordinates(path: Path, geography: str | None = None) -> Reading:
    """One position for each place: the mean of the distinct ones that the file gives it."""
    headers = layouts.candidate_headers(path, _COLUMNS, ("coordinates", "places"))
    headers = list(filter(layouts.has_position, map(layouts.with_untitled_position, headers)))
    if not headers:
        raise InputError(f"{path}: no positions were found. Add the columns latitude and longitude, in degrees.")
    header = max(headers, key=lambda header: len(header.body()))
    body = header.body()
    body = body[~layouts.is_footnote(body)]
    table, problems = parse_columns(header, _COLUMNS, body)
    position, unread = layouts.positions(header, table)
    layouts.refuse(problems + unread)
    reading = Reading.of(path, header, table.index)
    other = {name: n for name, n in header.positions.items() if name in ("postcode", *_AXES)}
    french = None if geography == "own" else france.find_codes(header, body, other)
    if french and (geography or france.in_france(france.unswapped(position)[0]).any()):
        reading.layout.append(french[1])
        rows = _french_rows(reading, french[0], position)
    elif geography != "france" and (key := next((name for name in ("place", "number") if name in table), None)):
        reading.set_aside(table[key] == "", "no identifier")
        reading.set_aside(position["latitude"].isna(), "no position")
        reading.set_aside(layouts.off_the_globe(position), "an impossible position")
        rows = position.assign(place=table[key])[reading.kept]
    else:
        raise InputError(f"{path}: no column says which place a row is. Add one, titled place or code_insee.")
    places = rows.drop_duplicates().sort_values(["place", *_AXES]).groupby("place")[_AXES].mean().round(6)
    reading.table = typed(places.reset_index(), POSITION_TYPES)
    reading.facts["places"] = len(places)
    return reading


def _french_rows(reading: Reading, codes: pd.Series, position: pd.DataFrame) -> pd.DataFrame:
    position, swapped = france.unswapped(position)
    reading.set_aside(~codes.str.fullmatch(france.COMMUNE_CODE), "outside metropolitan France, or not a commune code")
    reading.set_aside(position["latitude"].isna(), "no position")
    reading.set_aside(~france.in_france(position), "a position outside metropolitan France")
    reading.repaired(swapped, "latitude and longitude were exchanged")
    place = france.commune_of(codes).fillna(codes)
    own_row = reading.kept & (place == codes)
    through_parts = (place != codes) & ~place.isin(set(place[own_row]))
    reading.repaired(through_parts, "an arrondissement or former commune, which locates the commune that holds it")
    rows = position.assign(place=place)[reading.kept & (own_row | through_parts)]
    reading.facts["located_directly"] = int(france.commune_of(place[own_row]).nunique())
    reading.facts["located_through_parts"] = int(place[reading.kept & through_parts].nunique())
    return rows
