"""INSEE's commune files of any year, and La Poste's positions, brought to the communes of 2021."""

import re

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import among
from vdn_pipeline.files.names import fold
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.search import two_tables
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.positions import AXES
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.totals import check_stated
from vdn_pipeline.ingest.common.words import is_total, year_in
from vdn_pipeline.ingest.countries.france import codes as insee
from vdn_pipeline.ingest.countries.france.borders import in_france, unswapped
from vdn_pipeline.ingest.countries.place_rows import blank_counts, counts_in, start_reading

_TOTAL_POPULATION = r"(ptot|pop(ulation)?tot(ale)?)(en)?\d*"


def is_french_total(labels: pd.DataFrame) -> pd.Series:
    """Rows that call themselves a total, the country, or all its overseas departments."""
    named = [cells.str.contains(r"(?i)^france\b|^dr?om$") for _, cells in labels.items()]
    return pd.concat([is_total(labels), *named], axis=1).any(axis=1)


def read_communes(headers: list[Header]) -> Reading:
    """One row a commune of 2021, with the municipal population where the file has it."""
    municipal = [h for h in headers if not re.fullmatch(_TOTAL_POPULATION, fold(h.title("population")))]
    header, codes, origin = _commune_table(municipal or headers)
    reading, table, problems = start_reading(header)
    if not municipal:
        reading.warnings.append("The file has only the total population, which counts some people in two places.")
    reading.layout.append(origin)
    is_valid = codes.str.fullmatch(insee.COMMUNE_CODE)
    totals = is_french_total(header.body()[~is_valid])
    reading.set_aside(totals, TOTAL)
    commune = insee.commune_of(codes)
    said = insee.department_codes(table["department"]) if "department" in table else codes.str[:2]
    reading.whereabouts = pd.DataFrame({"department": codes.str[:2].where(is_valid, said), "region": ""})
    reading.set_aside(codes.str.fullmatch(insee.OVERSEAS_CODE), "outside metropolitan France")
    if "kind" in table:
        reading.set_aside(table["kind"].str.upper().isin(["COMA", "COMD"]), "part of a commune that has its own row")
    problems += blank_counts(header, reading, table)
    reading.set_aside(~is_valid, "not a French commune code (another country needs `geography: own`)", lost=True)
    counts = table[["population"]].assign(code=codes)
    reading.set_aside(counts[reading.kept].duplicated(), "an exact repeat of an earlier row")
    layouts.refuse(problems + layouts.repeats(header, counts[reading.kept], ["code"]))

    district = insee.is_arrondissement(codes) & reading.kept
    _settle_cities(reading, codes, commune.where(district))
    reading.repaired(district, "an arrondissement, added to Paris, Lyon or Marseille")
    reading.repaired(commune.notna() & (commune != codes) & ~district, "a former commune, added to the one it joined")
    reading.repaired(commune.isna(), "a code unknown in 2021, kept as a place of its department")
    if totals.sum() == 1:
        check_stated(reading, header, totals.idxmax(), table.at[totals.idxmax(), "population"])

    rows = table.assign(place=commune.fillna(codes), name=table.get("name", codes))[reading.kept]
    rows = rows.sort_values("population", ascending=False, kind="stable")
    merged = dict.fromkeys(counts_in(rows), "sum") | dict.fromkeys(("name", *AXES), "first")
    places = rows.groupby("place").agg(merged).reset_index()
    names = places["place"].map(insee.communes()["name"]).fillna(places["name"])
    reading.table = places.assign(name=names, department=places["place"].str[:2], region="")
    return reading


def _settle_cities(reading: Reading, codes: pd.Series, city: pd.Series) -> None:
    """Where a city is listed both whole and by arrondissement, count the arrondissements unless some are lacking."""
    assert reading.people is not None
    parts = reading.people.groupby(city).sum()
    whole = reading.kept & codes.isin(parts.index)
    fuller = whole & (reading.people > 1.005 * codes.map(parts))
    reading.set_aside(whole & ~fuller, "a city's total, already counted in its arrondissements")
    reading.set_aside(city.isin(codes[fuller]), "an arrondissement, already counted in its city's total")


def _commune_table(headers: list[Header]) -> tuple[Header, pd.Series, str]:
    """Of the tables that have a population, the latest of those with most communes. No other may add to it."""
    found = []
    for header in headers:
        if located := insee.find_codes(header, header.body(), {"population": header.positions["population"]}):
            found.append((header, *located))
    if not found:
        layouts.rows_of(max(headers, key=lambda header: len(header.body())))
        source = headers[0].sheet.source
        raise InputError(
            f"{source}: no column holds INSEE commune codes. Add one, titled code_insee. For another country, "
            "set `geography: own`."
        )
    held = [set(insee.commune_of(codes).dropna()) for _, codes, _ in found]
    fullest = [n for n, communes in enumerate(held) if len(communes) >= 0.98 * max(map(len, held))]
    best = max(fullest, key=lambda n: year_in(found[n][0].sheet.name) or 0)
    if rivals := [item[0] for item, own in zip(found, held, strict=True) if len(own - held[best]) > len(own) / 2]:
        raise two_tables([found[best][0], *rivals])
    return found[best]


def locate_communes(reading: Reading, header: Header, table: pd.DataFrame) -> pd.DataFrame:
    """A position for each row that names a commune, or a part of one that has no row of its own."""
    other = {name: n for name, n in header.positions.items() if name in ("postcode", *AXES)}
    if not (found := insee.find_codes(header, header.body(), other)):
        raise InputError(
            f"{header.sheet.source}: no column holds INSEE commune codes. Add one, titled place or code_insee."
        )
    codes = found[0]
    reading.layout.append(found[1])
    position, swapped = unswapped(table[AXES])
    reading.set_aside(~codes.str.fullmatch(insee.COMMUNE_CODE), "outside metropolitan France, or not a commune code")
    reading.set_aside(position["latitude"].isna(), "no position")
    reading.set_aside(~in_france(position), "a position outside metropolitan France")
    reading.repaired(swapped, "latitude and longitude were exchanged")
    place = insee.commune_of(codes).fillna(codes)
    own_row = reading.kept & (place == codes)
    through_parts = (place != codes) & ~among(place, place[own_row])
    reading.repaired(through_parts, "an arrondissement or former commune, which locates the commune that holds it")
    rows = position.assign(place=place)[reading.kept & (own_row | through_parts)]
    reading.facts["located_directly"] = int(insee.commune_of(place[own_row]).nunique())
    reading.facts["located_through_parts"] = int(place[reading.kept & through_parts].nunique())
    return rows
