"""Places and their people: INSEE's commune files of any year, or a plain table of places."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.names import fold
from vdn_pipeline.files.table import Column, Header, parse_columns
from vdn_pipeline.ingest import france, layouts
from vdn_pipeline.ingest.layouts import faults, refuse, text, typed
from vdn_pipeline.ingest.reading import Reading

MAX_PLACES = 2_000_000
MAX_PEOPLE = 2e9
PLACE_TYPES = dict.fromkeys(("place", "name", "department", "region"), "str") | dict.fromkeys(
    ("population", "latitude", "longitude"), "float64"
)
CLASS_PREFIX = "class:"

_YEAR = r"(en)?(\d\d|\d{4})?"
_POPULATION = Column(
    "population",
    "count",
    blank=True,
    aliases=("pmun", "population municipale", "pop", "people", "inhabitants", "residents", "habitants"),
    pattern=rf"(pmun|pop(ulation)?(legale)?(mun(icipale)?)?){_YEAR}|p\d\dpop|(nombred|nb)habitants",
)
_TOTAL_POPULATION = Column("population", "count", blank=True, pattern=rf"(ptot|pop(ulation)?tot(ale)?){_YEAR}")
_COLUMNS = (
    layouts.CODE,
    layouts.DEPARTMENT,
    text("number", "codcom", "code commune", "code", "id", "com"),
    text("name", "nom de la commune", "commune", "nom", "libgeo", "libelle", "nom commune", "town", "city"),
    text("region", "region_code"),
    text("kind", "typecom"),
    *layouts.POSITION,
)


def read_population(path: Path, geography: str | None = None, classes: Sequence[str] = ()) -> Reading:
    """One row a place, with a further column for each of `classes` that the file counts.

    Without a `geography`, the file's content decides whether its places are French communes.
    """
    columns = [*_COLUMNS, *(Column(CLASS_PREFIX + name, "count", False, True, aliases=(name,)) for name in classes)]
    try:
        headers = layouts.candidate_headers(path, [_POPULATION, *columns], ("places", "population"))
        columns.insert(0, _POPULATION)
    except InputError as error:
        columns.insert(0, _TOTAL_POPULATION)
        try:
            headers = layouts.candidate_headers(path, columns)
        except InputError:
            raise error from None
    if all(header.body().empty for header in headers):
        raise InputError(f"{path}: the table has a header but no rows. Copy or save the file again.")
    if geography == "own" or (geography is None and _is_plain(headers[0])):
        reading = _read_plain(path, headers, columns)
    else:
        reading = _read_french(path, headers, columns)
    if columns[0] is _TOTAL_POPULATION:
        reading.warnings.append("The file has only the total population, which counts some people in two places.")
    if not reading.kept.any():
        raise InputError(" ".join([f"{path}: no place could be read.", *map(str, reading.notes), "Check the file."]))
    counted = [name for name in reading.table if name.startswith(CLASS_PREFIX)]
    reading.table = typed(reading.table, PLACE_TYPES | dict.fromkeys(counted, "float64"))
    reading.facts |= {"places": len(reading.table), "departments": reading.table["department"].nunique()}
    return reading


def _is_plain(header: Header) -> bool:
    """Titled in English, and not French communes: another country's numbers may look like INSEE's codes by chance."""
    position = header.positions.get("department")
    if position is None or fold(header.titles[position]) not in layouts.DEPARTMENT_TITLES:
        return False
    sample = header.body().head(200)
    found = france.find_codes(header, sample, {"population": header.positions["population"]})
    names = france.commune_of(found[0]).map(france.communes()["name"]).dropna() if found else []
    if len(names) <= len(sample) / 2:
        return True
    if "name" not in header.positions:
        return "latitude" in header.positions
    spellings = set(map(fold, names))
    return not any(sample[n].map(fold).isin(spellings).mean() > 0.5 for n in sample)


def _start(
    path: Path, header: Header, columns: Sequence[Column], unnamed: pd.Series
) -> tuple[Reading, pd.DataFrame, list[str]]:
    """The typed rows, with notes and totals set aside. `unnamed` rows are those that may be a note or a total."""
    body = header.body()
    if len(body) > MAX_PLACES:
        raise InputError(f"{path}: more than the limit of {MAX_PLACES:,} places. Group the smallest ones.")
    notes = layouts.is_footnote(body[unnamed]).reindex(body.index, fill_value=False)
    table, problems = parse_columns(header, columns, body[~notes])
    position, unread = layouts.positions(header, table)
    table = table.assign(**position)
    reading = Reading.of(path, header, table.index)
    reading.people = table["population"].fillna(0)
    reading.set_aside(layouts.is_total(body[unnamed]), "a total of other rows")
    for name in (name for name in table if name == "population" or name.startswith(CLASS_PREFIX)):
        absurd = (table[name] < 0) | (table[name] > MAX_PEOPLE)
        problems += faults(header, name, table[name], absurd, "is not a possible number of people. Correct it")
    return reading, table, problems + unread


def _blanks(header: Header, reading: Reading, table: pd.DataFrame) -> list[str]:
    """People who are not counted cannot be weighed against a threshold, so an empty count is an error."""
    problems = []
    for name in (name for name in table if name == "population" or name.startswith(CLASS_PREFIX)):
        cells = header.sheet.grid[header.positions[name]].loc[table.index]
        blank = reading.kept & cells.str.lower().isin(layouts.NOT_GIVEN)
        problems += faults(header, name.removeprefix(CLASS_PREFIX), cells, blank, "is missing. Give a number, or 0")
    return problems


def _read_plain(path: Path, headers: list[Header], columns: Sequence[Column]) -> Reading:
    header = max(headers, key=lambda header: len(header.positions))
    key = next((name for name in ("place", "number", "name") if name in header.positions), None)
    problems = layouts.slips(header, columns)
    lacking = [name for name, found in (("place", key), ("department", "department" in header.positions)) if not found]
    if lacking or key is None:
        row = f"{header.sheet.label}, row {header.row}"
        raise InputError(*(f"{row}: the column {name!r} is missing. Add it." for name in lacking), *problems)
    body = header.body()
    ids = body[header.positions[key]]
    unnamed = (body[header.positions["department"]] == "") | (ids == "") | layouts.is_total(ids.to_frame())
    reading, table, unread = _start(path, header, columns, unnamed)
    for name in (name for name in ("department", "region") if name in table):
        spelt = layouts.one_spelling(table[name])
        reading.repaired(spelt != table[name], f"the {name} was given the spelling that other rows have")
        table[name] = spelt
    table["place"] = table[key]
    problems += unread + _blanks(header, reading, table)
    impossible = reading.kept & layouts.off_the_globe(table)
    problems += faults(header, "place", table["place"], impossible, "has an impossible position. Correct or clear it")
    reading.set_aside(table["place"] == "", "no identifier", lost=True)
    reading.set_aside(table["department"] == "", "no department", lost=True)
    reading.set_aside(table.duplicated(), "an exact repeat of an earlier row")
    refuse(problems + layouts.repeats(header, table[reading.kept], ["place"]))
    reading.table = table[reading.kept].assign(name=table.get("name", table["place"]))
    return reading


def _read_french(path: Path, headers: list[Header], columns: Sequence[Column]) -> Reading:
    header, codes, origin = _commune_table(path, headers)
    reading, table, problems = _start(path, header, columns, ~codes.str.fullmatch(france.COMMUNE_CODE))
    reading.layout.append(origin)
    codes = codes[table.index]
    commune = france.commune_of(codes)
    reading.set_aside(codes.str.fullmatch(france.OVERSEAS_CODE), "outside metropolitan France")
    if "kind" in table:
        reading.set_aside(table["kind"].str.upper().isin(["COMA", "COMD"]), "part of a commune that has its own row")
    problems += _blanks(header, reading, table)
    reading.set_aside(
        ~codes.str.fullmatch(france.COMMUNE_CODE),
        "not a French commune code (another country needs `geography: own`)",
        lost=True,
    )
    counts = table[["population"]].assign(code=codes)
    reading.set_aside(counts[reading.kept].duplicated(), "an exact repeat of an earlier row")
    refuse(problems + layouts.repeats(header, counts[reading.kept], ["code"]))

    district = france.is_arrondissement(codes) & reading.kept
    _settle_cities(reading, codes, commune.where(district))
    reading.repaired(district, "an arrondissement, added to Paris, Lyon or Marseille")
    reading.repaired(commune.notna() & (commune != codes) & ~district, "a former commune, added to the one it joined")
    reading.repaired(commune.isna(), "a code unknown in 2021, kept as a place of its department")

    rows = table.assign(place=commune.fillna(codes), name=table.get("name", codes))[reading.kept]
    rows = rows.sort_values("population", ascending=False, kind="stable")
    sums = {name: "sum" for name in rows if name == "population" or name.startswith(CLASS_PREFIX)}
    places = rows.groupby("place").agg(sums | dict.fromkeys(("name", "latitude", "longitude"), "first")).reset_index()
    names = places["place"].map(france.communes()["name"]).fillna(places["name"])
    reading.table = places.assign(name=names, department=places["place"].str[:2])
    return reading


def _settle_cities(reading: Reading, codes: pd.Series, city: pd.Series) -> None:
    """Where a city is listed both whole and by arrondissement, count the arrondissements unless some are lacking."""
    assert reading.people is not None
    parts = reading.people.groupby(city).sum()
    whole = reading.kept & codes.isin(parts.index)
    fuller = whole & (reading.people > 1.005 * codes.map(parts))
    reading.set_aside(whole & ~fuller, "a city's total, already counted in its arrondissements")
    reading.set_aside(city.isin(codes[fuller]), "an arrondissement, already counted in its city's total")


def _commune_table(path: Path, headers: list[Header]) -> tuple[Header, pd.Series, str]:
    """Of the tables that have a population, the latest of those with most communes."""
    found = []
    for header in headers:
        numbers = {name: n for name, n in header.positions.items() if name == "population"}
        if located := france.find_codes(header, header.body(), numbers):
            found.append((header, *located))
    if not found:
        raise InputError(
            f"{path}: no column holds INSEE commune codes. Add one, titled code_insee. For another country, "
            "give the columns place, department and population, and set `geography: own`."
        )
    sizes = [france.commune_of(codes).nunique() for _, codes, _ in found]
    fullest = [item for item, size in zip(found, sizes, strict=True) if size >= 0.98 * max(sizes)]
    return max(fullest, key=lambda item: layouts.year_in(item[0].sheet.name) or 0)


def bundled_population() -> pd.DataFrame:
    """The communes of 2021 with their people of 2019."""
    places = france.communes().reset_index(names="place")
    return typed(places.drop(columns=["latitude", "longitude"]), PLACE_TYPES)
