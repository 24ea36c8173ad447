"""Age bands side by side, perhaps in blocks by sex or year, and the counts under them."""

import re

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.cells import describe, mark_advice, with_error_cells
from vdn_pipeline.files.table import Header
from vdn_pipeline.files.values import lost_zeros, parse_numbers
from vdn_pipeline.ingest.common.bands import Band, nested_tiling, parse_band, parse_bands, tiling
from vdn_pipeline.ingest.common.reading import RESTORED, Reading
from vdn_pipeline.ingest.common.words import sex_within, year_in


def band_columns(header: Header) -> dict[int, tuple[Band, str]]:
    """The band and sex of each column that counts an age."""
    spellings = dict(enumerate(header.written.spellings))
    spellings |= {n: (name,) for name, n in header.positions.items() if parse_band(name)}
    titles = [title for own in spellings.values() for title in own]
    bands = parse_bands(titles, bare={"1", "2", "3"} <= set(titles))
    found = {}
    for n, own in spellings.items():
        title = next((title for title in own if title in bands), None)
        if title is not None and "%" not in own[0]:
            found[n] = bands[title], sex_within(title, shortest=1) or sex_within(own[0]) or "both"
    return found


def read_across(reading: Reading, header: Header) -> tuple[pd.DataFrame, list[str]]:
    """A row for each cell that is counted, indexed by its row in the file: min_age, max_age, sex and people."""
    columns, body = band_columns(header), header.body()
    # The US Census's AGE2024_TOT is a band, not a year.
    years = {n: year_in(re.sub(r"(?i)age\d+", "", header.titles[n])) or 0 for n in columns}
    by_sex: dict[str, dict[Band, int]] = {}
    problems = []
    for n, (band, sex) in (item for item in columns.items() if years[item[0]] in (0, max(years.values()))):
        first = by_sex.setdefault(sex, {}).setdefault(band, n)
        if not body[first].equals(body[n]):
            problems.append((n, sex, band, f"{header.titles[first]!r} and {header.titles[n]!r}"))
    has_each = {"men", "women"} <= set(by_sex)
    sexes = (
        ["both"] if "both" in by_sex and (tiling(by_sex["both"]) or not has_each) else sorted(set(by_sex) - {"both"})
    )
    if sexes not in (["both"], ["men", "women"]):
        raise InputError(f"{header.sheet.label}: the table counts only {sexes[0]}. Give both sexes.")
    chosen = [
        (band, sex, by_sex[sex][band]) for sex in sexes for band in sorted(nested_tiling(by_sex[sex]) or by_sex[sex])
    ]
    if twice := [pair for _, sex, band, pair in problems if (band, sex, by_sex[sex][band]) in chosen]:
        raise InputError(
            f"{header.place}: the columns {twice[0]} count the same ages. If the header spans more than two rows, "
            "join them into one. Otherwise keep one of the columns."
        )
    cells = {f"{header.titles[n]} (column {n + 1})": n for _, _, n in chosen}
    people, unread = parse_people(reading, header, cells)
    how = " plus ".join(sexes).replace("both", "both sexes")
    reading.layout.append(f"{len(chosen) // len(sexes)} age bands across, {how}.")
    reading.columns |= {f"ages {low}-{high}, {sex}": header.titles[n] for (low, high), sex, n in chosen}
    reading.facts["year"] = max(years.values()) or None
    reading.unused = [title for title in reading.unused if title not in {header.titles[n] for n in columns}]
    counts = [
        pd.DataFrame({"min_age": low, "max_age": high, "sex": sex, "people": people[name]})
        for name, ((low, high), sex, _) in zip(cells, chosen, strict=True)
    ]
    return pd.concat(counts), unread


def parse_people(reading: Reading, header: Header, columns: dict[str, int]) -> tuple[pd.DataFrame, list[str]]:
    """The counts in these columns, read as one, so that any cell may settle what a mark means in the others.

    Ages give only shares, so they may be percentages, and estimates keep their decimals.
    """
    body, told = header.body(), header.sheet.source.decimal
    cells = pd.concat([body[n] for n in columns.values()], keys=list(columns))
    flat = cells.reset_index(drop=True)
    values, faults = parse_numbers(flat, whole=True, told=told, tally=True)
    shortened, is_sure = lost_zeros(flat, told)
    if shortened.any() and not told and _are_shares(shares := parse_numbers(flat.str.replace(",", "."), told=".")[0]):
        values, faults, is_sure = shares, faults[shares[faults.index].isna()], False
    if is_sure:
        reading.repaired(shortened.set_axis(cells.index).groupby(level=1).any(), RESTORED)
    advice = mark_advice(header, flat, faults)
    faults = faults.set_axis(cells.index[faults.index])
    problems = []
    for name, n in columns.items():
        own = faults[faults.index.get_level_values(0) == name].droplevel(0) if len(faults) else flat.iloc[:0]
        problems += describe(header.sheet.label, name, body[n], with_error_cells(own, header, n, body))
    people = values.to_numpy().reshape(len(columns), -1).T
    return pd.DataFrame(people, body.index, list(columns)), problems + advice


def _are_shares(values: pd.Series) -> bool:
    """Percentages of each area add up to a multiple of 100."""
    total = values.sum()
    return bool(values.max() <= 100 and total > 99 and abs(total / 100 - round(total / 100)) <= 0.003 * total / 100)
