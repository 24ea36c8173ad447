"""Vaccination centres: a ministry's list, a map's export or a plain table."""

import hashlib
import re

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.sections import MAX_CENTRES, Centres
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.search import only_table
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Header, parse_columns
from vdn_pipeline.files.trials import tried
from vdn_pipeline.files.values import parse_numbers
from vdn_pipeline.ingest.centres.closures import set_aside_closed
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.layouts import faults, typed
from vdn_pipeline.ingest.common.positions import has_position, positions, with_untitled_position
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.words import is_total
from vdn_pipeline.ingest.countries.profiles import geography_for

CENTRE_TYPES = dict.fromkeys(("centre", "name", "place", "department", "forced", "storage_levels"), "str") | {
    **dict.fromkeys(("latitude", "longitude", "lines", "hours", "weekly_capacity"), "float64"),
    "medical": "boolean",
}
_RANGES = {"lines": (1, 10_000), "hours": (0, 168), "weekly_capacity": (0, 10**9)}
_FORCED = {"": "", "open": "open", "shut": "shut", "closed": "shut"}
_SMALLEST_LEVEL = 10


@tried
def read_centres(
    path: File, settings: Centres, geography: str | None = None, places: pd.DataFrame | None = None
) -> Reading:
    """The open centres, each with a place, a department and a position.

    `places` are the located places of the case. Without them a plain table is checked only on its own.
    """
    headers = layouts.tables_in(path, layouts.published("centres", ("centres", "centers"), ["name", "centre"]))
    header = only_table(list(map(with_untitled_position, headers)), _says_where)
    body = layouts.rows_of(header)
    if len(body) > MAX_CENTRES:
        raise InputError(f"{path}: more than the limit of {MAX_CENTRES:,} centres. Remove those that are closed.")
    table, problems = parse_columns(header, header.columns, body)
    position, unread = positions(header, table)
    absent = {column.name: "" if column.kind == "text" else float("nan") for column in header.columns}
    table = table.assign(**{name: blank for name, blank in absent.items() if name not in table}).assign(**position)
    reading = Reading.of(path, header, table.index)
    country = geography_for(geography, "centres", [header])
    nowhere = (table[["place", "number", "postcode", "town"]] == "").all(axis=1) & table["latitude"].isna()
    reading.set_aside(is_total(table.loc[nowhere, ["centre", "name"]]), TOTAL)
    problems += unread + _own_settings(header, table, reading.kept)
    layouts.refuse(problems + set_aside_closed(reading, header, table, settings))
    table = country.place_centres(reading, header, table, places, settings.farthest_km)
    reading.table, reading.geography = typed(_identified(reading, header, table), CENTRE_TYPES), country.name
    return reading.checked(len(reading.table))


def _says_where(header: Header) -> bool:
    return has_position(header) or bool({"place", "number", "town", "postcode"} & set(header.positions))


def _own_settings(header: Header, table: pd.DataFrame, kept: pd.Series) -> list[str]:
    """Check each centre's own figures, and bring `forced` and `storage_levels` to one spelling."""
    problems = []
    for name, (low, high) in _RANGES.items():
        wrong = kept & ((table[name] < low) | (table[name] > high))
        problems += faults(header, name, table[name], wrong, f"is out of range. Give {low:,} to {high:,}, or nothing")
    forced = table["forced"].str.normalize("NFKC").str.lower().str.rstrip(".").map(_FORCED)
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


def _identified(reading: Reading, header: Header, table: pd.DataFrame) -> pd.DataFrame:
    """The kept rows, each with an identifier that stays the same from one edition of the list to the next."""
    # Without an identifier, any cell may be what tells two centres of one name apart.
    is_repeat = table.duplicated().where(table["centre"] != "", header.body().duplicated())
    reading.set_aside(is_repeat, "an exact repeat of an earlier row")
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
    table = table.assign(centre=ids, name=table["name"].mask((table["name"] == "") & ~unnumbered, ids))
    layouts.refuse(layouts.repeats(header, table, ["centre"]))
    return table.sort_values("centre")
