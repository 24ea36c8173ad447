"""Gives each listed centre a place, a department and a position, repairing what the file allows."""

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.missing import missing_columns
from vdn_pipeline.files.names import closest, some
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common.areas import namesakes
from vdn_pipeline.ingest.common.geometry import distance_km, nearest_place
from vdn_pipeline.ingest.common.identifiers import respell
from vdn_pipeline.ingest.common.positions import AXES, has_position, in_metres, off_the_globe
from vdn_pipeline.ingest.common.reading import Reading


def place_plain(
    reading: Reading, header: Header, table: pd.DataFrame, places: pd.DataFrame | None, farthest_km: float
) -> pd.DataFrame:
    """Find each centre's place by its identifier, else its name, else the nearest to its position."""
    if not {"place", "town"} & set(header.positions):
        if not has_position(header):
            lead = "Postcodes place centres only in a French case. " * ("postcode" in header.positions)
            raise InputError(
                f"{header.sheet.label}: nothing says where the centres are. {lead}Give a place or a position.",
                *missing_columns(header, ["place"]),
            )
        if problems := in_metres(header, table):
            raise InputError(*problems)
    given = table["place"].mask(table["place"] == "", table["town"])
    usable = table["latitude"].notna() & ~off_the_globe(table)
    reading.whereabouts = table[["department", *AXES]]
    if places is None:
        reading.set_aside((given == "") & ~usable, "neither a place nor a position", lost=True)
        return table.assign(place=given)
    known = places.set_index("place")
    table = table.assign(department=respell(table["department"], known["department"].unique()))
    place, unclear = _by_name(reading, table, given, known, farthest_km)
    if header.layout:  # the town of a mapped address is free text, and its position is surer
        place = place.mask(usable & (distance_km(table, _homes(place, known)) > farthest_km))
    unplaced = table[reading.kept & place.isna() & usable & ~unclear]
    for department, centres in unplaced.groupby("department"):
        options = _places_in(department, known)
        place = place.fillna(nearest_place(centres, known if options.empty else options, farthest_km))
    reading.repaired((place.notna() & (given != "")).loc[unplaced.index], "an unknown place: the nearest was taken")
    department = place.map(known["department"])
    reading.whereabouts = table[AXES].assign(department=department.fillna(table["department"]))
    reading.set_aside((given == "") & ~usable & ~_elsewhere(table, known), "neither a place nor a position", lost=True)
    towns = some(given[unclear & reading.kept].unique(), 3)
    reading.set_aside(
        unclear, f"its town is ambiguous ({towns}): give its department, position or place's code", lost=True
    )
    if place.notna().any():
        reading.set_aside(place.isna() & _elsewhere(table, known), "in a department that the case does not have")
    far = f"its place is not among the places, and no position is within {farthest_km:g} km of one"
    reading.set_aside(place.isna(), far, lost=True)
    moved = (table["department"] != "") & (table["department"] != department)
    reading.repaired(moved, "its department was replaced by that of its place")
    return positioned(reading, table.assign(place=place, department=department), known, farthest_km)


def _by_name(
    reading: Reading, table: pd.DataFrame, given: pd.Series, known: pd.DataFrame, farthest_km: float
) -> tuple[pd.Series, pd.Series]:
    """Each row's place, and the rows that name several. Of those, a position settles on one that is clearly nearest."""
    options = namesakes(given, table["department"], known)
    place = options.map(lambda found: found[0] if len(found) == 1 else None).astype("str")
    unclear = options.map(len) > 1
    for row in table.index[unclear & reading.kept & table["latitude"].notna()]:
        towns = known.loc[options[row]]
        km = distance_km(towns, table.loc[[row] * len(towns)]).sort_values()
        if km.iloc[0] <= min(farthest_km, km.iloc[1] / 2):
            place[row], unclear[row] = km.index[0], False
    reading.repaired(place.notna() & (place != respell(given, known.index)), "the place was found by its name")
    return place, unclear


def _places_in(area: str, known: pd.DataFrame) -> pd.DataFrame:
    """A list's district may be the case's department, its region, or one of its places."""
    columns = ("department", "region", "name") if area else ()
    return next((found for name in columns if len(found := known[known[name] == area])), known[:0])


def _elsewhere(table: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """Rows of a department that is not one of the case's, nor a slip for one, in a list that names those too."""
    departments = known["department"].unique()
    named = set(table["department"]) - {""}
    if not named & set(departments):
        return pd.Series(False, table.index)
    strange = [name for name in named - set(departments) if name.isdecimal() or not closest(name, departments, 0.8)]
    return table["department"].isin(strange)


def _homes(place: pd.Series, places: pd.DataFrame) -> pd.DataFrame:
    return places[AXES].reindex(place).set_axis(place.index)


def positioned(reading: Reading, table: pd.DataFrame, places: pd.DataFrame, farthest_km: float) -> pd.DataFrame:
    """The centres, with their place's position where their own is missing or far from it."""
    home = _homes(table["place"], places)
    missing = table["latitude"].isna()
    astray = off_the_globe(table) | (distance_km(table, home) > farthest_km)
    reading.repaired(missing, "no position: that of its place was taken")
    reading.repaired(astray, f"a position over {farthest_km:g} km from its place: that of the place was taken")
    return table.assign(**table[AXES].mask(missing | astray, home))
