"""Tables that give the same area several times: by year, sex or age, in rows or in sheets."""

import re
from dataclasses import replace

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.missing import suggestions
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.search import SHEET_TITLE, only_table, stacked
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common.bands import nested_tiling, parse_bands, tiling
from vdn_pipeline.ingest.common.layouts import faults, is_crossed
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.totals import is_level
from vdn_pipeline.ingest.common.words import is_total_word, means, sex_of, sex_within, year_in


def sheet_year(header: Header) -> int | None:
    titles = [" ".join(row) for row in header.sheet.head[: max(header.row - 1, 0)]]
    return year_in(header.sheet.name, *reversed(titles))


def best_edition(headers: list[Header]) -> Header:
    """Of sheets that count the same people: the finest level, the latest year, and both sexes."""
    if len(headers) == 1:
        return headers[0]
    chosen = [header for header in headers if _level(header) == max(map(_level, headers))]
    series = [re.sub(r"\d", "", fold(header.sheet.name)) for header in chosen]
    years = [sheet_year(header) or 0 for header in chosen]
    latest = pd.Series(years).groupby(series).transform("max")
    chosen = [header for header, year, last in zip(chosen, years, latest, strict=True) if year in (0, last)]
    sexes = [sex_within(header.sheet.name) for header in chosen]
    if sorted(map(str, sexes)) == ["men", "women"]:
        both = stacked(chosen)
        return replace(both, positions=both.positions | {"sex": both.titles.index(SHEET_TITLE)})
    header = only_table(chosen, lambda option: sex_within(option.sheet.name) not in ("men", "women"))
    others = [repr(other.sheet.name) for other in headers if other.sheet.label != header.sheet.label]
    return replace(header, passed_over=tuple(others))


def _level(header: Header) -> tuple[bool, list[str]]:
    """A known layout comes first, and within it the finest administrative level, such as ADM2 before ADM1."""
    is_known = bool(header.layout and not header.layout.last_resort)
    return is_known, re.findall(r"(?i)adm\D*(\d)", header.title("place") or header.title("name"))


def keep_latest(reading: Reading, years: pd.Series) -> int | None:
    """Set aside all but the latest year, which may be numbered from 1."""
    named = years.map({cell: year_in(cell) for cell in years.unique()}).astype("float64")
    numbers = named if named.notna().any() else pd.to_numeric(years.where(years.str.fullmatch(r"[0-9]{1,2}")))
    reading.set_aside(numbers < numbers.max(), "an earlier year")
    return None if named.isna().all() else int(named.max())


def keep_sexes(reading: Reading, header: Header, labels: pd.Series, groups: pd.Series) -> None:
    """Within each group, keep the rows for both sexes if there are any, and else those of each sex."""
    sexes = labels.map({label: sex_of(label) or sex_within(label) for label in labels.unique()})
    named = set(sexes[reading.kept].dropna())
    others = labels[reading.kept & sexes.isna()].unique().tolist()
    if named == {"men", "women"} and len(others) == 1 and reading.people is not None:  # a code such as 0 or 9
        is_other = reading.kept & (labels == others[0])
        is_sum = reading.people[is_other].sum() >= 0.99 * reading.people[reading.kept & ~is_other].sum()
        sexes = sexes.mask(is_other & is_sum, "both")
    elif "both" not in named and len(others) > 2:
        advice = header.sheet.source.advice("To keep both sexes", "where", {header.title("sex"): others[-1]})
        raise InputError(
            f"{header.sheet.label}: it is not clear which of {some(map(repr, others))} in {header.title('sex')!r} is "
            f"the total of the others. Keep only its rows.{advice}"
        )
    elif named in ({"men"}, {"women"}) and not others:
        raise InputError(f"{header.sheet.label}: the table counts only {named.pop()}. Give both sexes.")
    both = reading.kept & (sexes == "both")
    reading.set_aside(~both & groups.isin(groups[both]), "one sex, already counted in the rows for both")


def further_part(header: Header, keys: pd.DataFrame, *, any_title: bool) -> int | None:
    """The unused column, if any, that splits the people of rows with the same keys, as origin does.

    Ages give only shares, so `any_title` will do where they have their areas, unless it suggests areas, variants or
    other measures.
    """
    if not keys.duplicated().any():
        return None
    others = set(suggestions(header).values())
    for n in (n for n in header.unused[:60] if header.titles[n] and header.titles[n] not in others):
        cells, title = header.body()[n].loc[keys.index], header.titles[n]
        values = cells.unique().tolist()
        is_plain = len(values) <= 6 and not means("variant", title) and not any(re.search(r"\d", v) for v in values)
        if (means("partition", title) or (any_title and is_plain)) and not keys.assign(part=cells).duplicated().any():
            return n if is_crossed(keys, cells) or means("partition", title) else None
    return None


def keep_parts(reading: Reading, header: Header, part: int, keys: pd.DataFrame) -> pd.Series:
    """Keep the rows that total that column's parts where there are any, and else the parts. Gives its cells."""
    assert reading.people is not None
    cells, title = header.body()[part], header.titles[part]
    sums = reading.people[reading.kept].groupby(cells).sum()
    is_sum = len(sums) > 2 and abs(2 * sums.max() - sums.sum()) <= 0.001 * sums.max()
    whole = reading.kept & cells.isin([*filter(is_total_word, sums.index), *[sums.idxmax()] * bool(is_sum)])
    groups = keys.groupby(list(keys), dropna=False).ngroup()
    reading.set_aside(~whole & groups.isin(groups[whole]), f"one {title}, already counted in the rows for all")
    if not whole.any():
        reading.layout.append(f"Rows that differ only in {title!r} ({some(sums.index, 4)}) are added up.")
    reading.unused = [unused for unused in reading.unused if unused != title]
    return cells


def name_the_undivided(reading: Reading, header: Header, labels: pd.DataFrame) -> None:
    """In a file of several levels, a province with no rows below it is a place, as is a district with no code."""
    has_levels = (header.layout and header.layout.has_levels) or any(is_level(header.titles[n]) for n in header.unused)
    if not has_levels or not {"place", "name", "department"} <= set(labels):
        return
    has_parts = labels["department"].isin(labels.loc[reading.kept & (labels["name"] != ""), "department"])
    labels["name"] = labels["name"].mask(
        (labels["name"] == "") & (labels["place"] == "") & ~has_parts, labels["department"]
    )
    uncoded = (labels["place"] == "") & (labels["name"] != "")
    reading.repaired(uncoded, "no code or no districts, so it is a place under its name")
    labels["place"] = labels["place"].mask(uncoded, labels["name"])


def keep_bands(
    reading: Reading, header: Header, ages: pd.Series, areas: pd.Series, *, nested: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """Set aside rows of all ages, and bands that add up finer ones. Gives each kept row's ages, and any problems.

    With `nested`, open bands that lie within the last are kept too.
    """
    labels = ages.unique().tolist()
    bands = ages.map(parse_bands(labels, bare=True).get)
    reading.set_aside(is_all_ages(ages), TOTAL)
    reading.set_aside(ages.isin([label for label in labels if means("unknown", label)]), "people of unknown age")
    unread = reading.kept & bands.isna()
    problems = faults(header, "age", ages, unread, "is not an age band. Write it like 18-49 or 75+")
    bands = bands[reading.kept & ~unread]
    sets = bands.groupby(areas[bands.index]).agg(frozenset)
    tilings = {own: (nested_tiling if nested else tiling)(own) or own for own in set(sets)}
    chosen = {area: tilings[own] for area, own in sets.items()}
    wider = [band not in chosen[area] for band, area in zip(bands, areas[bands.index], strict=True)]
    reading.set_aside(pd.Series(wider, bands.index, dtype=bool), "ages that finer bands already count")
    bands = bands[reading.kept[bands.index]]
    return pd.DataFrame(bands.tolist(), bands.index, ["min_age", "max_age"], dtype="int64"), problems


def is_all_ages(ages: pd.Series) -> pd.Series:
    return ages.isin([label for label in ages.unique() if is_total_word(label) or label == "999"])
