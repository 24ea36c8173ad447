"""Finds the commune of each centre on the ministry's list."""

from functools import cache

import pandas as pd

from vdn_pipeline.base.frames import among
from vdn_pipeline.files.names import fold
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common.geometry import nearest_place
from vdn_pipeline.ingest.common.positions import AXES, off_the_globe
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.countries.centre_places import positioned
from vdn_pipeline.ingest.countries.france.borders import in_france, unswapped
from vdn_pipeline.ingest.countries.france.codes import (
    COMMUNE_CODE,
    commune_codes,
    commune_of,
    communes,
    department_codes,
    digits,
    find_codes,
)

_NEAR_KM = 10
"""A French centre known only by its position joins a commune this near, which keeps out neighbouring countries."""


def place_french(
    reading: Reading, header: Header, table: pd.DataFrame, places: pd.DataFrame | None, farthest_km: float
) -> pd.DataFrame:
    """Find each centre's commune by its code, else its postcode, else its position."""
    other = {name: n for name, n in header.positions.items() if name not in ("place", "number", "department")}
    codes, origin = find_codes(header, header.body(), other) or (commune_codes(table["place"]), "")
    reading.layout += [origin] if origin else []
    known = communes()[["department", *AXES]]
    if places is not None:
        known = places.set_index("place")[known.columns].combine_first(known)
    postcodes = digits(table["postcode"], 5)
    metropolitan = codes.str.fullmatch(COMMUNE_CODE)
    reading.facts["metropolitan_code"] = int(metropolitan.sum())
    reading.facts["metropolitan_code_and_open"] = int((metropolitan & reading.kept).sum())
    abroad = codes.mask(codes == "", postcodes).str.fullmatch(r"9[7-9]\d+")
    reading.set_aside(abroad, "outside metropolitan France")

    position, swapped = unswapped(table[AXES])
    reading.repaired(swapped, "latitude and longitude were exchanged")
    commune = commune_of(codes).fillna(codes.where(among(codes, known.index)))
    other_name = table["town"].map(fold) != commune.map(communes()["name"]).fillna("").map(fold)
    doubtful = reading.kept & (commune.isna() | (other_name & (table["town"] != "")))
    for row in table.index[doubtful]:
        found = [
            _by_postcode(code, table.at[row, "town"], position.loc[[row]]) for code in (postcodes[row], codes[row])
        ]
        if pd.isna(commune[row]):
            commune[row] = next((code for code, _ in filter(None, found)), None)
        elif found[1] and found[1][1]:  # a valid code, but as a postcode it gives the very town that the row names
            commune[row] = found[1][0]
    recoded = doubtful & commune.notna() & (commune != commune_of(codes).fillna(codes))
    reading.repaired(recoded, "a missing code, or a postcode in its place: the commune was found by postcode")
    nearest = nearest_place(position[reading.kept & commune.isna()], known, _NEAR_KM)
    reading.repaired(pd.Series(True, nearest.index), "no usable code: the commune was found by position")
    commune = commune.fillna(nearest)
    nothing_french = (codes == "") & (postcodes == "") & position["latitude"].notna() & ~off_the_globe(position)
    reading.set_aside(nothing_french & ~in_france(position), "outside metropolitan France")
    reading.set_aside(commune.isna(), "no commune could be found from its code, postcode or position", lost=True)
    said = department_codes(table["department"]).mask(
        table["department"] == "", codes.mask(codes == "", postcodes).str[:2]
    )
    departments = commune.map(known["department"])
    reading.whereabouts = pd.DataFrame({"department": departments.fillna(said), **position})
    table = table.assign(place=commune, department=departments, **position)
    return positioned(reading, table, known, farthest_km)


@cache
def communes_by_postcode() -> pd.Series:
    postcodes = communes()["postcodes"].str.split().explode()
    return pd.Series(postcodes.index, postcodes.to_numpy()).sort_index(kind="stable")


def _by_postcode(postcode: str, town: str, position: pd.DataFrame) -> tuple[str, bool] | None:
    """Of the communes with a postcode: the one named, else the nearest, else the largest. True if it was named."""
    if postcode not in communes_by_postcode().index:
        return None
    options = communes().loc[communes_by_postcode().loc[postcode:postcode]]
    named = options.index[options["name"].map(fold) == fold(town)]
    if len(named):
        return named[0], True
    nearest = nearest_place(position[in_france(position)], options, float("inf"))
    return (nearest.iloc[0] if len(nearest) else options["population"].idxmax()), False
