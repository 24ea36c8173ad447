"""Vaccination centres: the French ministry's list in CSV or GeoJSON, or a plain table."""

import hashlib
import re
from pathlib import Path

import pandas as pd

from vdn_pipeline.case.sections import MAX_CENTRES, Centres
from vdn_pipeline.errors import InputError
from vdn_pipeline.files.table import Column, Header, describe, parse_columns
from vdn_pipeline.files.values import day_comes_first, parse_dates, parse_numbers
from vdn_pipeline.ingest import france, layouts
from vdn_pipeline.ingest.centre_places import place_french, place_plain
from vdn_pipeline.ingest.layouts import faults, text, typed
from vdn_pipeline.ingest.reading import Reading

CENTRE_TYPES = dict.fromkeys(("centre", "name", "place", "department", "forced", "storage_levels"), "str") | {
    **dict.fromkeys(("latitude", "longitude", "lines", "hours", "weekly_capacity"), "float64"),
    "medical": "boolean",
}
_COLUMNS = (
    text(
        "centre",
        "center",
        "centre_id",
        "c_gid",
        "gid",
        "id",
        "identifiant",
        "numero",
        "code_centre",
        "id_centre",
        "site",
    ),
    text("name", "nom", "c_nom", "nom du centre", "nom_centre", "libelle"),
    layouts.CODE,
    text("number", "code commune", "codcom"),
    layouts.DEPARTMENT,
    text("postcode", "com_cp", "c_com_cp", "code postal", "cp"),
    text("town", "com_nom", "c_com_nom", "nom commune", "commune", "ville", "city"),
    *layouts.POSITION,
    Column("closed", "flag", False, True, ("ferme", "fermeture"), r"c?centre(fermeture|ferme)|(est|is)(ferme|closed)"),
    text("opens", "opening_date", pattern=r"c?dated?ouverture"),
    text("closes", "closing_date", pattern=r"c?date(de)?fermeture"),
    text("forced"),
    text("storage_levels", "levels"),
    Column("lines", "integer", required=False, blank=True),
    Column("hours", "number", required=False, blank=True),
    Column("weekly_capacity", "count", required=False, blank=True, aliases=("max_doses", "capacity")),
    Column("medical", "flag", required=False, blank=True),
)
_RANGES = {"lines": (1, 10_000), "hours": (0, 168), "weekly_capacity": (0, 10**9)}
_FORCED = {"": "", "open": "open", "shut": "shut", "closed": "shut"}
_SMALLEST_LEVEL = 10


def read_centres(
    path: Path, settings: Centres, geography: str | None = None, places: pd.DataFrame | None = None
) -> Reading:
    """The open centres, each with a place, a department and a position.

    `places` are the located places of the case. Without them a plain table is checked only on its own.
    """
    headers = layouts.candidate_headers(path, _COLUMNS, ("centres", "centers"))
    header = layouts.with_untitled_position(max(headers, key=lambda header: len(header.positions)))
    if not {"centre", "name"} & set(header.positions):
        raise InputError(f"{path}: this is not a list of centres. It needs a column titled centre, name, gid or nom.")
    body = header.body()
    body = body[~layouts.is_footnote(body)]
    if len(body) > MAX_CENTRES:
        raise InputError(f"{path}: more than the limit of {MAX_CENTRES:,} centres. Remove those that are closed.")
    table, problems = parse_columns(header, _COLUMNS, body)
    position, unread = layouts.positions(header, table)
    absent = {column.name: "" if column.kind == "text" else float("nan") for column in _COLUMNS}
    table = table.assign(**{name: blank for name, blank in absent.items() if name not in table}).assign(**position)
    reading = Reading.of(path, header, table.index)
    is_plain = geography == "own" or (geography is None and _looks_plain(header))
    nowhere = (table[["place", "number", "postcode", "town"]] == "").all(axis=1)
    reading.set_aside(layouts.is_total(table.loc[nowhere, ["centre", "name"]]), "a total of other rows")
    problems += (
        unread + _own_settings(header, table, reading.kept) + (layouts.slips(header, _COLUMNS) if is_plain else [])
    )
    problems += _set_aside_closed(reading, header, table, settings)
    layouts.refuse(problems)

    if is_plain:
        table = place_plain(reading, header, table, places, settings.farthest_km)
    else:
        other = {name: n for name, n in header.positions.items() if name not in ("place", "number", "department")}
        codes, origin = france.find_codes(header, body, other) or (france.commune_codes(table["place"]), "")
        reading.layout += [origin] if origin else []
        table = place_french(reading, table.assign(place=codes), places, settings.farthest_km)
    reading.table = typed(_identified(reading, header, table), CENTRE_TYPES)
    return reading


def _looks_plain(header: Header) -> bool:
    titles = {name: header.titles[n].lower() for name, n in header.positions.items()}
    return titles.get("place", "").startswith("place") or titles.get("department") in layouts.DEPARTMENT_TITLES


def _own_settings(header: Header, table: pd.DataFrame, kept: pd.Series) -> list[str]:
    """Check each centre's own figures, and bring `forced` and `storage_levels` to one spelling."""
    problems = []
    for name, (low, high) in _RANGES.items():
        wrong = kept & ((table[name] < low) | (table[name] > high))
        problems += faults(header, name, table[name], wrong, f"is out of range. Give {low:,} to {high:,}, or nothing")
    forced = table["forced"].str.lower().map(_FORCED)
    problems += faults(header, "forced", table["forced"], forced.isna(), "is unknown. Write open, shut or nothing")
    levels = table["storage_levels"].map({cell: _levels(cell) for cell in set(table["storage_levels"])})
    cure = f"cannot be read. Give the doses of each level, {_SMALLEST_LEVEL} or more and rising, as 2000|4000"
    problems += faults(header, "storage_levels", table["storage_levels"], levels.isna(), cure)
    table["forced"], table["storage_levels"] = forced, levels
    return problems


def _levels(cell: str) -> str | None:
    if not cell:
        return ""
    doses = parse_numbers(pd.Series([part.strip() for part in re.split("[|;/]", cell)]), whole=True)[0]
    is_sound = doses.between(_SMALLEST_LEVEL, 10**9).all() and doses.is_unique and doses.is_monotonic_increasing
    return "|".join(f"{level:.15g}" for level in doses) if is_sound else None


def _set_aside_closed(reading: Reading, header: Header, table: pd.DataFrame, settings: Centres) -> list[str]:
    flagged = table["closed"].astype("boolean").fillna(False).astype(bool) & (table["forced"] != "open")
    if settings.open_on is None:
        if "closed" not in header.positions:
            said = reading.warnings if "closes" in header.positions else reading.layout
            said.append("There is no closed flag, so every centre counts as open.")
        reading.set_aside(flagged, "flagged as closed")
        return []
    if not {"opens", "closes"} & set(header.positions):
        reading.warnings.append(f"There are no dates to judge {settings.open_on} by, so only the closed flag counts.")
    day, free = pd.Timestamp(settings.open_on), table["forced"] != "open"
    day_first = day_comes_first([table["opens"], table["closes"]])
    dates, problems = {}, []
    for name in ("opens", "closes"):
        dates[name], unread = parse_dates(table[name], day_first)
        problems += describe(header.sheet.label, name, table[name], unread)
    reading.set_aside(free & (dates["opens"] > day), f"not yet open on {settings.open_on}")
    reading.set_aside(free & (dates["closes"] < day), f"closed before {settings.open_on}")
    reading.set_aside(flagged & dates["closes"].isna(), "flagged as closed, with no closing date")
    return problems


def _identified(reading: Reading, header: Header, table: pd.DataFrame) -> pd.DataFrame:
    """The kept rows, each with an identifier that stays the same from one edition of the list to the next."""
    reading.set_aside(table.duplicated(), "an exact repeat of an earlier row")
    table = table[reading.kept]
    unnumbered = table["centre"] == ""
    traits = table.loc[unnumbered, ["name", "place", "latitude", "longitude"]]
    traits = traits.assign(twin=traits.groupby(list(traits), dropna=False).cumcount())
    made = [hashlib.sha256("|".join(map(str, row)).encode()).hexdigest()[:10] for row in traits.to_numpy()]
    ids = table["centre"].mask(unnumbered, "C" + pd.Series(made, table.index[unnumbered], dtype="str"))
    if "centre" in header.positions:
        reading.repaired(unnumbered, "no identifier, so one was made from the name and position")
        if header.titles[header.positions["centre"]].lower().endswith("gid"):
            ids = ids.mask(~unnumbered, "C" + ids.str.replace(r"\.0$|[., ]", "", regex=True))
    table = table.assign(centre=ids, name=table["name"].mask(table["name"] == "", ids))
    layouts.refuse(layouts.repeats(header, table, ["centre"]))
    return table.sort_values("centre")
