"""Gives each listed centre a place, a department and a position, repairing what the file allows."""

from functools import cache

import pandas as pd

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.names import fold
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest import france, layouts
from vdn_pipeline.ingest.geometry import distance_km, nearest_place
from vdn_pipeline.ingest.reading import Reading

_AXES = ["latitude", "longitude"]
_NEAR_KM = 10
"""A French centre known only by its position joins a commune this near, which keeps out neighbouring countries."""


def place_french(
    reading: Reading, table: pd.DataFrame, places: pd.DataFrame | None, farthest_km: float
) -> pd.DataFrame:
    """Find each centre's commune by its code, else its postcode, else its position."""
    known = france.communes()[["department", *_AXES]]
    if places is not None:
        known = places.set_index("place")[known.columns].combine_first(known)
    codes, postcodes = table["place"], france.digits(table["postcode"], 5)
    metropolitan = codes.str.fullmatch(france.COMMUNE_CODE)
    reading.facts["metropolitan_code"] = int(metropolitan.sum())
    reading.facts["metropolitan_code_and_open"] = int((metropolitan & reading.kept).sum())
    abroad = codes.mask(codes == "", postcodes).str.fullmatch(r"9[7-9]\d+")
    reading.set_aside(abroad, "outside metropolitan France")

    position, swapped = france.unswapped(table[_AXES])
    reading.repaired(swapped, "latitude and longitude were exchanged")
    commune = france.commune_of(codes).fillna(codes.where(codes.isin(known.index)))
    other_name = table["town"].map(fold) != commune.map(france.communes()["name"]).fillna("").map(fold)
    doubtful = reading.kept & (commune.isna() | (other_name & (table["town"] != "")))
    for row in table.index[doubtful]:
        found = [
            _by_postcode(code, table.at[row, "town"], position.loc[[row]]) for code in (postcodes[row], codes[row])
        ]
        if pd.isna(commune[row]):
            commune[row] = next((code for code, _ in filter(None, found)), None)
        elif found[1] and found[1][1]:  # a valid code, but as a postcode it gives the very town that the row names
            commune[row] = found[1][0]
    recoded = doubtful & commune.notna() & (commune != france.commune_of(codes).fillna(codes))
    reading.repaired(recoded, "a missing code, or a postcode in its place: the commune was found by postcode")
    nearest = nearest_place(position[reading.kept & commune.isna()], known, _NEAR_KM)
    reading.repaired(pd.Series(True, nearest.index), "no usable code: the commune was found by position")
    commune = commune.fillna(nearest)
    nothing_french = (codes == "") & (postcodes == "") & position["latitude"].notna() & ~layouts.off_the_globe(position)
    reading.set_aside(nothing_french & ~france.in_france(position), "outside metropolitan France")
    reading.set_aside(commune.isna(), "no commune could be found from its code, postcode or position", lost=True)
    table = table.assign(place=commune, department=commune.map(known["department"]), **position)
    return _positioned(reading, table, known, farthest_km)


@cache
def _communes_by_postcode() -> pd.Series:
    postcodes = france.communes()["postcodes"].str.split().explode()
    return pd.Series(postcodes.index, postcodes.to_numpy()).sort_index(kind="stable")


def _by_postcode(postcode: str, town: str, position: pd.DataFrame) -> tuple[str, bool] | None:
    """Of the communes with a postcode: the one named, else the nearest, else the largest. True if it was named."""
    if postcode not in _communes_by_postcode().index:
        return None
    options = france.communes().loc[_communes_by_postcode().loc[postcode:postcode]]
    named = options.index[options["name"].map(fold) == fold(town)]
    if len(named):
        return named[0], True
    nearest = nearest_place(position[france.in_france(position)], options, float("inf"))
    return (nearest.iloc[0] if len(nearest) else options["population"].idxmax()), False


def place_plain(
    reading: Reading, header: Header, table: pd.DataFrame, places: pd.DataFrame | None, farthest_km: float
) -> pd.DataFrame:
    """Find each centre's place by its identifier, else its name, else the nearest to its position."""
    if not {"place", "town"} & set(header.positions) and not layouts.has_position(header):
        raise InputError(f"{header.sheet.label}: nothing says where the centres are. Add the column place.")
    given = table["place"].mask(table["place"] == "", table["town"])
    usable = table["latitude"].notna() & ~layouts.off_the_globe(table)
    reading.set_aside((given == "") & ~usable, "neither a place nor a position", lost=True)
    if places is None:
        return table
    known = places.set_index("place")
    given = layouts.respell(given, known.index)
    table = table.assign(department=layouts.respell(table["department"], known["department"].unique()))
    place = given.where(given.isin(set(known.index)))
    if (place.isna() & (given != "")).any():
        names = known["name"].map(fold).drop_duplicates(keep=False)
        by_name = given[place.isna() & (given != "")].map(fold).map(dict(zip(names, names.index, strict=True)))
        reading.repaired(by_name.notna(), "the place was found by its name")
        place = place.fillna(by_name.dropna().astype("str"))
    unplaced = table[reading.kept & place.isna() & usable]
    for department, centres in unplaced.groupby("department"):
        options = known[known["department"] == department] if department else known
        if len(options):
            place = place.fillna(nearest_place(centres, options, farthest_km))
    reading.repaired((place.notna() & (given != "")).loc[unplaced.index], "an unknown place: the nearest was taken")
    reading.set_aside(place.isna(), "its place is not among the places, and no position is near one", lost=True)
    department = place.map(known["department"])
    moved = (table["department"] != "") & (table["department"] != department)
    reading.repaired(moved, "its department was replaced by that of its place")
    return _positioned(reading, table.assign(place=place, department=department), known, farthest_km)


def _positioned(reading: Reading, table: pd.DataFrame, places: pd.DataFrame, farthest_km: float) -> pd.DataFrame:
    home = places[_AXES].reindex(table["place"]).set_axis(table.index)
    missing = table["latitude"].isna()
    astray = layouts.off_the_globe(table) | (distance_km(table, home) > farthest_km)
    reading.repaired(missing, "no position: that of its place was taken")
    reading.repaired(astray, f"a position over {farthest_km:g} km from its place: that of the place was taken")
    return table.assign(**table[_AXES].mask(missing | astray, home))
