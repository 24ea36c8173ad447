"""The places of a country that has no profile, taken as its file gives them."""

from dataclasses import replace

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.header import KEY_MARK
from vdn_pipeline.files.missing import missing_columns
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common import breakdown, layouts
from vdn_pipeline.ingest.common.bands import tiling
from vdn_pipeline.ingest.common.identifiers import one_spelling, qualified
from vdn_pipeline.ingest.common.layouts import faults, refuse
from vdn_pipeline.ingest.common.positions import AXES, in_metres, off_the_globe
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.totals import LABELS, is_level, set_aside_totals
from vdn_pipeline.ingest.countries.place_rows import blank_counts, counts_in, start_reading

SOLE_DEPARTMENT = "1"
_KEYS = ("place", "number", "name", "department", "region")


def read_places(headers: list[Header]) -> Reading:
    """One row a place. A table of districts alone has those as its places."""
    keyed = [header for header in headers if set(_KEYS) & set(header.positions)]
    if not keyed:
        raise InputError(*missing_columns(headers[0], ["place"]))
    header = _with_states(breakdown.best_edition(keyed))
    reading, table, problems = start_reading(header)
    key = _key(header, table)
    if "region" in table and header.positions["region"] == header.positions.get("department"):
        table = table.drop(columns="region")
    if "department" not in table and "region" in table:
        table = table.rename(columns={"region": "department"})
        key = key.replace("region", "department")
        reading.layout.append("There is no department column, so each region is one department.")
    for name in (name for name in ("department", "region") if name in table):
        spelt = one_spelling(table[name])
        reading.repaired(spelt != table[name], f"the {name} was given the spelling that other rows have")
        table[name] = spelt
    table["place"] = table[key]
    table["name"] = table.get("name", table["place"]).str.lstrip(".")
    reading.set_aside(header.body().duplicated(), "an exact repeat of an earlier row")
    keys = table.drop(columns=counts_in(table))
    if (part := breakdown.further_part(header, keys[reading.kept], any_title=False)) is not None:
        table["part"] = breakdown.keep_parts(reading, header, part, keys)
    areas = _areas(header, table, is_named=key == "name")
    problems += _settle_breakdown(reading, header, table, areas)
    set_aside_totals(reading, header, table, areas)
    breakdown.name_the_undivided(reading, header, table)

    problems = layouts.slips(header, header.columns) + problems + blank_counts(header, reading, table)
    impossible = reading.kept & off_the_globe(table)
    cure = "has an impossible position. Correct or clear it"
    problems += in_metres(header, table) or faults(header, "place", table["place"], impossible, cure)
    if "department" not in table or not table.loc[reading.kept, "department"].any():
        table["department"] = SOLE_DEPARTMENT
        reading.warnings.append("The file names no departments, so all its places are in one.")
    reading.whereabouts = table.reindex(columns=["department", "region"], fill_value="")
    reading.set_aside(table["place"] == "", "no identifier", lost=True)
    reading.set_aside(table["department"] == "", "no department", lost=True)
    rows = _told_apart(reading, header, table[reading.kept], is_named=key == "name")
    parts = [name for name in ("sex", "age", "part") if name in rows and areas[rows.index].duplicated().any()]
    refuse(problems + layouts.repeats(header, rows, ["place", *parts], "the same place as an earlier row"))
    sums = rows.groupby("place")[counts_in(rows)].transform("sum")
    reading.table = rows.assign(**sums).drop_duplicates("place")
    return reading


def _with_states(header: Header) -> Header:
    """In a table of counties or districts, the states are their regions."""
    states = [n for n in header.unused if fold(header.titles[n]) in ("state", "statename")]
    if not states or header.positions.keys() & {"place", "number", "name", "region"}:
        return header
    return replace(header, positions=header.positions | {"region": states[0]})


def _key(header: Header, table: pd.DataFrame) -> str:
    """The column that identifies a place."""
    key = next(name for name in _KEYS if name in table)
    if key == "number" and "name" in table and table.groupby(key)["name"].nunique().mean() > 1.5:
        return "name"  # the code is that of a wider area
    if key in ("department", "region") and not {"sex", "age", "year"} & set(table):
        named = table.loc[table[key] != "", table.columns.intersection([key, "region"])]
        if named.duplicated().mean() > 0.3:
            raise InputError(*missing_columns(header, ["place"]))
    return key


def _areas(header: Header, table: pd.DataFrame, *, is_named: bool) -> pd.Series:
    """A number for each area, which the rows that count it by year, sex or age share."""
    if not {"sex", "age", "year", "part"} & set(table):
        return pd.Series(range(len(table)), table.index)
    labels = [name for name in (*LABELS, *(AXES if is_named else ())) if name in table]
    levels = [header.body()[n] for n in header.unused if is_level(header.titles[n])]  # a province and its namesake
    return table.groupby([*labels, *levels], sort=False, dropna=False).ngroup()


def _settle_breakdown(reading: Reading, header: Header, table: pd.DataFrame, areas: pd.Series) -> list[str]:
    """Where areas repeat, keep the latest year and count each sex and age once."""
    if not areas[reading.kept].duplicated().any():
        return []
    if "year" in table and (table["year"].groupby(areas).nunique() > 1).any():
        reading.facts["year"] = breakdown.keep_latest(reading, table["year"])
        if len(gone := table.loc[~areas.isin(areas[reading.kept]), "name"].unique()):
            reading.warnings.append(f"{some(gone)} has no row in the latest year, and is left out.")
    if "sex" in table:
        breakdown.keep_sexes(reading, header, table["sex"], areas)
    if "age" not in table:
        return []
    whole = reading.kept & breakdown.is_all_ages(table["age"])
    if set(areas[whole]) == set(areas[reading.kept]):
        reading.set_aside(~whole, "one age band, already counted in the row for all ages")
        return []
    bands, problems = breakdown.keep_bands(reading, header, table["age"], areas)
    if not problems and not tiling(set(bands.itertuples(index=False, name=None))):
        problems.append(f"{header.sheet.label}: the age bands leave a gap or overlap. Give every age once.")
    return problems


def _told_apart(reading: Reading, header: Header, rows: pd.DataFrame, *, is_named: bool) -> pd.DataFrame:
    """Rows with the places of one name made distinct, by their department or else by their position."""
    if "region" in rows and (rows["place"] == rows["department"]).all():
        rows = rows.assign(**dict.fromkeys(("place", "department"), qualified(rows["department"], rows["region"])))
    elif "region" in rows and header.layout and not header.layout.last_resort:
        rows = rows.assign(department=qualified(rows["department"], rows["region"]))
    copies = rows.duplicated(["place", "name", "population"], keep=False) & (not is_named)
    ids = qualified(rows["place"], rows["department"]).mask(copies, rows["place"])
    if is_named:
        spots = rows[AXES].round(2).assign(place=ids).dropna()
        order = spots.drop_duplicates().sort_values(AXES)
        order["number"] = order.groupby("place").cumcount() + 1
        number = spots.join(order.set_index(["place", *AXES]), on=["place", *AXES])["number"]
        several = spots.index[spots["place"].isin(order.loc[order["number"] > 1, "place"])]
        ids[several] = ids[several] + KEY_MARK + number[several].astype("str")
    reading.repaired(ids != rows["place"], "the name or code of another place too, so it was made distinct")
    return rows.assign(place=ids)
