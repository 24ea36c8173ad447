"""People by age band and area, with the bands across or down, by sex or not."""

import re
from typing import Any

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Header, parse_columns
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.ages.tables import age_table
from vdn_pipeline.ingest.common import breakdown, layouts
from vdn_pipeline.ingest.common.age_columns import band_columns, parse_people, read_across
from vdn_pipeline.ingest.common.age_profile import open_band, within
from vdn_pipeline.ingest.common.bands import OLDEST, band_name
from vdn_pipeline.ingest.common.identifiers import one_spelling
from vdn_pipeline.ingest.common.layouts import refuse, typed
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.totals import LABELS, set_aside_totals
from vdn_pipeline.ingest.common.words import is_total, is_total_word
from vdn_pipeline.ingest.countries.profiles import geography_for

BAND_TYPES = {"department": "str", "min_age": "int64", "max_age": "int64", "people": "float64"}
_AGES = ["min_age", "max_age"]


@tried
def read_ages(path: File, geography: str | None = None) -> Reading:
    """People of both sexes by area and band, in the latest year. Without areas, one national row.

    The table has a `place`, `name` or `region` beside its `department` where the file does.
    """
    header = age_table(path)
    body = layouts.rows_of(header)
    is_down = {"age", "people"} <= set(header.positions)
    header = header if is_down else layouts.without(header, "age", "people")
    table, problems = parse_columns(header, [column for column in header.columns if column.name != "people"], body)
    reading = Reading.of(path, header.with_kind(["people"], "count"), body.index)
    if is_down:
        people, unread = parse_people(reading, header, {"people": header.positions["people"]})
        counts = people.assign(sex="")
    else:
        counts, unread = read_across(reading, header)
    reading.people = counts["people"].groupby(level=0).sum().reindex(body.index, fill_value=0).clip(0, 1e12)
    year = breakdown.keep_latest(reading, table["year"]) if "year" in table else reading.facts.get("year")
    country = geography_for(geography, "ages", [header])
    labels = country.age_areas(reading, header, _labels(header, table, reading.kept))
    areas = labels.assign(whole=0).groupby(["whole", *labels], sort=False).ngroup()
    keys = table.filter(["sex", "age", "year"]).assign(area=areas)
    if (part := breakdown.further_part(header, keys[reading.kept], any_title=not labels.columns.empty)) is not None:
        keys["part"] = breakdown.keep_parts(reading, header, part, keys)
    if "sex" in table:
        breakdown.keep_sexes(reading, header, table["sex"], areas)
    if is_down:
        reading.set_aside((table["age"] == "") & is_total(labels), TOTAL)
        ages, strange = breakdown.keep_bands(reading, header, table["age"], areas, nested=True)
        counts, unread = counts.join(ages, how="inner"), unread + strange
    set_aside_totals(
        reading, header, labels, areas, (counts["people"] * (counts["min_age"] + 1)).groupby(level=0).sum()
    )
    breakdown.name_the_undivided(reading, header, labels)
    if finest := next((name for name in LABELS if name in labels), None):
        reading.set_aside(labels[finest] == "", f"no {finest}", lost=True)
    else:
        reading.layout.append("There is no department column, so the ages stand for the whole country.")
    counts = counts[reading.kept[counts.index].to_numpy()]
    counts = counts.assign(area=areas[counts.index].to_numpy())
    for name in keys.columns.intersection(["sex", "part"]):
        counts = counts.assign(sex=counts["sex"] + keys[name][counts.index].to_numpy())
    counts = _unnested(reading, counts)
    problems += unread
    wrong = counts["people"].isna() | (counts["people"] < 0)
    if wrong.any() and not problems:
        rows = some(counts.index[wrong].unique())
        problems.append(f"{header.sheet.label}, row {rows}: a number of people is missing or negative. Correct it.")
    refuse(problems + layouts.repeats(header, counts, ["area", *_AGES, "sex"], "repeats an area's age band"))
    bands = counts.groupby(["area", *_AGES], as_index=False)["people"].sum()
    bands = bands.join(labels.set_axis(areas)[~areas.duplicated().to_numpy()], on="area")
    _check_bands(header, bands, finest)
    bands = bands.sort_values([*labels, *_AGES])
    reading.table = typed(bands, BAND_TYPES | dict.fromkeys(labels, "str"))
    spans = bands.groupby(_AGES)["people"].sum()
    reading.facts |= {"year": year or breakdown.sheet_year(header), "departments": bands["area"].nunique()}
    starts = set(bands["min_age"])
    reading.facts["bands"] = {band_name(a, b, b + 1 not in starts): round(people) for (a, b), people in spans.items()}
    reading.geography = country.name
    return reading.checked(reading.table["people"].sum())


def _unnested(reading: Reading, counts: pd.DataFrame) -> pd.DataFrame:
    """Bands such as 0+, 18+ and 60+ each lose the people of the next, and end where it begins."""
    assert reading.people is not None
    is_open = (counts["max_age"] >= OLDEST).to_numpy()
    opened = counts.reset_index(drop=True)[is_open].sort_values("min_age", kind="stable")
    inner = opened.groupby(["area", "sex"])[["min_age", "people"]].shift(-1).dropna()
    if (inner := inner[inner["min_age"] > opened["min_age"][inner.index]]).empty:
        return counts
    rows, counts = counts.index, counts.reset_index(drop=True)
    counts.loc[inner.index, "max_age"] = inner["min_age"].astype("int64") - 1
    counts.loc[inner.index, "people"] -= inner["people"]
    reading.people = reading.people.sub(inner["people"].groupby(rows[inner.index]).sum(), fill_value=0)
    reading.layout.append("Each open band takes in the next, whose people are taken off it.")
    return counts.set_axis(rows)


def _labels(header: Header, table: pd.DataFrame, kept: pd.Series) -> pd.DataFrame:
    """The columns that name an area. One that only numbers the rows, such as an `id`, is not among them."""
    labels = table.rename(columns={} if "place" in table else {"number": "place"})
    names = [name for name in LABELS if name in labels and labels[name].any()]
    if "region" in names and header.positions["region"] == header.positions.get("department"):
        names.remove("region")
    if "age" in table and table.loc[kept, "age"].map(fold).nunique() > 1:
        names = [name for name in names if 2 * labels.loc[kept, name].nunique() <= kept.sum() or name == "department"]
    return labels[names].assign(**{name: one_spelling(labels[name]) for name in names})


def _check_bands(header: Header, bands: pd.DataFrame, label: str | None) -> None:
    """Each area's bands must run from 0 without gap or overlap, or its shares would be wrong."""
    if bands.empty:
        raise InputError(f"{header.sheet.label}: no department could be read. Check the table.")
    expected = bands.groupby("area")["max_age"].shift(fill_value=-1) + 1
    stops_short = ~bands.duplicated("area", keep="last") & (bands["max_age"] < OLDEST)
    wrong = bands[(bands["min_age"] != expected) | stops_short]
    refuse(
        [
            f"{header.sheet.label}: the band {band_name(low, high)} leaves a gap or overlaps another"
            f"{f' in {label} {some(rows[label])}' if label else ''}. "
            "Give bands that cover every age once, from 0 to an open one like 75+."
            for (low, high), rows in wrong.groupby(_AGES)
        ]
        + (_and_over(header) if len(wrong) else [])
    )


def _and_over(header: Header) -> list[str]:
    """Advice for titles such as pop, pop_18 and pop_60, which may each count an age and over."""
    ages = {n: band for n, (band, _) in band_columns(header).items()}
    stems = {fold(re.sub(r"\d+", "", header.titles[n])) for n in ages}
    whole = [title for title in header.written.shown if {fold(title)} == stems or is_total_word(title)]
    if not whole or not ages or any(low != high for low, high in ages.values()):
        return []
    told = {"0+": whole[0]} | {f"{low}+": header.titles[n] for n, (low, _) in ages.items()}
    advice = header.sheet.source.advice("If each column counts an age and over", "columns", told)
    return [advice.lstrip()] if advice else []


def people_aged(bands: pd.DataFrame, low: float, high: float) -> tuple[pd.Series, str]:
    """People from `low` to `high` (NaN for no limit) in each department, and how any straddling band was split."""
    top = bands["max_age"].clip(upper=None if pd.isna(high) else int(high))
    inside = (top - bands["min_age"].clip(lower=int(low)) + 1).clip(lower=0)
    width = bands["max_age"] - bands["min_age"] + 1
    is_split, is_open = (inside > 0) & (inside < width), bands["max_age"] >= OLDEST
    share, ages = inside / width, within((int(low), OLDEST if pd.isna(high) else int(high)))
    of_all = (bands["people"] / bands.groupby("department")["people"].transform("sum")).fillna(0).round(3)
    thinning = is_split & is_open
    starts = bands.loc[thinning, "min_age"].clip(upper=OLDEST)
    share[thinning] = [open_band(start, 0, part) @ ages for start, part in zip(starts, of_all[thinning], strict=True)]
    rows = bands.assign(inside=inside, width=width, taken=bands["people"] * share)
    closed = rows[is_split & ~is_open].itertuples()
    parts = dict.fromkeys(
        f"{row.inside}/{row.width} of the band {band_name(row.min_age, row.max_age)}" for row in closed
    )
    said = [f"{' and '.join(parts)}, every year of a band weighing the same"] * bool(parts)
    for start, own in rows[thinning].groupby("min_age"):
        taken = own["taken"].sum() / max(own["people"].sum(), 1e-9)
        said.append(f"{taken:.0%} of the band {start}+, which thins out with age as its share of the people implies")
    return rows["taken"].groupby(bands["department"]).sum(), f"with {', and '.join(said)}" if said else ""


def class_facts(bands: pd.DataFrame, classes: pd.DataFrame) -> dict[str, Any]:
    """The file's people in each class that is defined by age, and how bands were split between classes."""
    aged = {
        row.risk_class: people_aged(bands, row.min_age, row.max_age)
        for row in classes.dropna(subset="min_age").itertuples()
    }
    return {
        "classes": {name: round(people.sum()) for name, (people, _) in aged.items()},
        "how_split": [f"Class {name} is counted {how}." for name, (_, how) in aged.items() if how],
    }
