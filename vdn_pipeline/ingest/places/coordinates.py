"""Positions of places: a postcode file, a gazetteer, boundaries or a plain table."""

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import among
from vdn_pipeline.files.missing import missing_columns
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import parse_columns
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import namesakes
from vdn_pipeline.ingest.common.breakdown import best_edition
from vdn_pipeline.ingest.common.identifiers import respell
from vdn_pipeline.ingest.common.layouts import typed
from vdn_pipeline.ingest.common.positions import (
    AXES,
    has_position,
    in_metres,
    off_the_globe,
    positions,
    with_untitled_position,
)
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.countries.profiles import geography_for

POSITION_TYPES = {"place": "str", "latitude": "float64", "longitude": "float64"}


@tried
def read_coordinates(path: File, geography: str | None = None) -> Reading:
    """One position for each place: the mean of the distinct ones that the file gives it."""
    tables = layouts.tables_in(path, layouts.published("coordinates", ("coordinates", "places")))
    headers = list(filter(has_position, map(with_untitled_position, tables)))
    if not headers:
        raise InputError(*missing_columns(max(tables, key=lambda header: len(header.positions)), AXES))
    header = best_edition(headers)
    table, problems = parse_columns(header, header.columns, layouts.rows_of(header))
    position, unread = positions(header, table)
    layouts.refuse(problems + unread + in_metres(header, position))
    reading = Reading.of(path, header, table.index)
    country = geography_for(geography, "coordinates", [header])
    rows = country.locate(reading, header, table.assign(**position))
    if rows.empty:
        raise InputError(" ".join([f"{path}: no position could be read.", *map(str, reading.notes), "Check the file."]))
    places = rows.drop_duplicates().sort_values(["place", *AXES]).groupby("place")[AXES].mean().round(6)
    reading.table = typed(places.reset_index(), POSITION_TYPES)
    reading.facts["places"], reading.geography = len(places), country.name
    return reading.checked(len(rows))


def positions_from_centres(centres: pd.DataFrame, residents: pd.DataFrame) -> pd.DataFrame:
    """For places that no file locates: the middle of the centres that name each one.

    A department that this leaves without any position gets its largest place put among the centres that name it.
    """
    places = residents.set_index("place")
    centres = centres[centres["latitude"].notna() & ~off_the_globe(centres)]
    named = namesakes(centres["place"], centres["department"], places)
    finer = namesakes(centres["department"], centres["department"], places)
    named = named.where(named.map(len) > 0, finer)
    found = centres[AXES].groupby(named[named.map(len) == 1].str[0]).median()
    blind = places[~among(places["department"], places.loc[found.index, "department"])]
    largest = blind.groupby("department")["population"].idxmax()
    seats = respell(centres["department"], largest.index).map(largest).dropna()
    found = pd.concat([found, centres[AXES].groupby(seats).median()])
    return typed(found.rename_axis("place").reset_index(), POSITION_TYPES)
