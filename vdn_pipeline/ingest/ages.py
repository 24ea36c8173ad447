"""People by age band and department: INSEE's workbooks, or a plain table with bands across or down."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.limits import SOURCE_LIMITS
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.sheets import Sheet
from vdn_pipeline.files.table import (
    Column,
    Header,
    match_columns,
    overlong_rows,
    parse_cells,
    parse_columns,
    read_sheets,
    readable_headers,
)
from vdn_pipeline.ingest import france, layouts
from vdn_pipeline.ingest.layouts import faults, refuse, text, typed
from vdn_pipeline.ingest.reading import Reading

OLDEST = 99
"""An open band such as 75+ is spread up to this age when a class boundary falls inside it."""
BAND_TYPES = {"department": "str", "min_age": "int64", "max_age": "int64", "people": "float64"}

Band = tuple[int, int]
_SEXES = {
    "both": r"ensemble|total|both|all|tous|t",
    "men": r"hommes?|men|males?|masculin|h|m|1",
    "women": r"femmes?|women|females?|feminin|f|2",
}
_FILLER = r"years?|yrs|y|ans?|aged?s?|old|pop(ulation)?|hommes|femmes|ensemble|(wo)?men|(fe)?males?"
_YEAR = text("year", "annee", "an")
_DOWN = (
    Column("age", blank=True, aliases=("age_band", "band", "age group", "tranche d'age", "classe d'age", "trage")),
    Column("people", "count", blank=True, aliases=("population", "pop", "effectif", "count", "nb")),
    layouts.DEPARTMENT,
    text("sex", "sexe", "gender"),
    _YEAR,
)


def parse_band(title: str) -> Band | None:
    """The ages of `0 à 4 ans`, `18-49`, `75+`, `95 ans et plus` or `under 18`."""
    numbers = [int(number) for number in re.findall(r"\d{1,4}", title)]
    words = "".join(word for word in map(fold, re.findall(r"[^\W\d_]+", title)) if not re.fullmatch(_FILLER, word))
    if not numbers or max(numbers) > 130 or len(title) > 40:
        return None
    if len(numbers) == 2 and words in ("", "a", "to", "dea") and not re.fullmatch(r"\d+[.,]\d+", title):
        return numbers[0], numbers[1]
    if len(numbers) == 1 and (
        re.search("[+≥]|>=", title) or re.fullmatch("(et|ou|and|or)?(plus|over|older|above|more)", words)
    ):
        return numbers[0], max(numbers[0], OLDEST)
    if len(numbers) == 1 and (title.startswith("<") or words in ("moinsde", "under")):
        return 0, numbers[0] - 1
    return (numbers[0], numbers[0]) if len(numbers) == 1 and not words and not title.isdigit() else None


def _sex(label: str) -> str | None:
    return next((sex for sex, pattern in _SEXES.items() if re.fullmatch(pattern, fold(label))), None)


def read_ages(path: Path, geography: str | None = None) -> Reading:
    """People of both sexes by department and band, in the latest year. Without departments, one national row."""
    sheets = read_sheets(path, SOURCE_LIMITS)
    sheets = [sheet for sheet in sheets if fold(sheet.name) == "ages"] or sheets
    headers = readable_headers(sheets, _DOWN)
    across = [header for header in (_band_header(h.sheet) for h in headers) if header]
    down = [header for header in headers if {"age", "people"} <= set(header.positions)]
    if not across and not down:
        raise InputError(
            f"{path}: no age bands were found. Give a column for each band, titled like 18-49 or 75+, "
            "or the columns department, age and people."
        )
    header = max(down or across, key=lambda header: (_sheet_year(header) or 0, _sex(header.sheet.name) == "both"))
    if (
        not _sheet_year(header)
        and len({h.sheet.label for h in down or across}) > 1
        and _sex(header.sheet.name) != "both"
    ):
        raise InputError(
            f"{path}: several tables have age bands, and none names its year. Call the right sheet 'ages'."
        )
    body = header.body()
    body = body[~layouts.is_footnote(body)]
    reading, counts, problems = (_read_down if down else _read_across)(path, header, body)
    year = _keep_latest(reading, header, body) or _sheet_year(header)
    departments = _departments(reading, header, body, geography)
    counts = counts[reading.kept[counts.index].to_numpy()]
    counts = counts.assign(department=departments[counts.index].to_numpy())
    wrong = counts["people"].isna() | (counts["people"] < 0)
    if wrong.any() and not problems:
        rows = some(counts.index[wrong].unique())
        problems.append(f"{header.sheet.label}, row {rows}: a number of people is missing or negative. Correct it.")
    again = counts.index[counts.duplicated(["department", "min_age", "max_age", "sex"])].unique()
    if len(again):
        problems.append(f"{header.sheet.label}, row {some(again)}: repeats a department's age band. Keep one.")
    refuse(problems)
    bands = counts.groupby(["department", "min_age", "max_age"], as_index=False)["people"].sum()
    _check_bands(header, bands)
    reading.table = typed(bands, BAND_TYPES)
    spans = bands.groupby(["min_age", "max_age"])["people"].sum()
    reading.facts = {"year": year, "departments": bands["department"].nunique()}
    reading.facts["bands"] = {band_name(low, high): round(people) for (low, high), people in spans.items()}
    return reading


def band_name(low: int, high: int) -> str:
    return f"{low}+" if high >= OLDEST else f"{low}-{high}"


def _band_header(sheet: Sheet) -> Header | None:
    for number, row in enumerate(sheet.head, 1):
        if sum(parse_band(title) is not None for title in row) >= 2:
            above = sheet.head[number - 2] if number > 1 else []
            known = (layouts.DEPARTMENT, _YEAR)
            return Header(sheet, number, match_columns(row, known) or match_columns(above[: len(row)], known))
    return None


def _sheet_year(header: Header) -> int | None:
    titles = [" ".join(row) for row in header.sheet.head[: header.row - 1]]
    return layouts.year_in(header.sheet.name, *reversed(titles))


def _read_across(path: Path, header: Header, body: pd.DataFrame) -> tuple[Reading, pd.DataFrame, list[str]]:
    """Bands side by side, perhaps in blocks by sex that the row above or the titles name."""
    above = next((row for row in header.sheet.head[: header.row - 1][::-1] if any(row)), [])
    bands: dict[str, dict[int, Band]] = {}
    block = "both"
    for n, title in enumerate(header.titles):
        block = (_sex(above[n]) if n < len(above) and not above[n].isdigit() else None) or block
        named = next(filter(None, map(_sex, re.findall(r"[^\W\d_]{3,}", title))), None)
        if band := parse_band(title):
            bands.setdefault(named or block, {})[n] = band
    sexes = ["both"] if "both" in bands else sorted(bands)
    if sexes not in (["both"], ["men", "women"]):
        raise InputError(f"{header.sheet.label}: the table counts only {sexes[0]}. Give both sexes.")
    chosen = {f"{header.titles[n]} (column {n + 1})": (n, sex) for sex in sexes for n in bands[sex]}
    cells = replace(header, positions={name: n for name, (n, _) in chosen.items()})
    table, problems = parse_cells(cells, [Column(name, "count", blank=True) for name in chosen], body)
    problems += overlong_rows(header, body)
    reading = Reading.of(path, replace(header, positions={}), body.index)
    reading.layout.append(
        f"{len(bands[sexes[0]])} age bands across, {' plus '.join(sexes).replace('both', 'both sexes')}."
    )
    reading.people = table.sum(axis=1)
    counts = [
        pd.DataFrame({"min_age": bands[sex][n][0], "max_age": bands[sex][n][1], "sex": sex, "people": table[name]})
        for name, (n, sex) in chosen.items()
    ]
    return reading, pd.concat(counts), problems


def _read_down(path: Path, header: Header, body: pd.DataFrame) -> tuple[Reading, pd.DataFrame, list[str]]:
    """One row for each department and band, and perhaps for each sex."""
    table, problems = parse_columns(header, _DOWN, body)
    reading = Reading.of(path, header, body.index)
    reading.people = table["people"].fillna(0)
    reading.set_aside(table["age"].map(_sex).eq("both"), "a total of other rows")
    sex = table.get("sex", pd.Series("", table.index))
    if (both := sex.map(_sex).eq("both")).any():
        reading.set_aside(~both, "one sex, already counted in the rows for both")
    bands = table["age"].map({age: parse_band(f"{age} years" if age.isdigit() else age) for age in set(table["age"])})
    unread = reading.kept & bands.isna()
    problems += faults(header, "age", table["age"], unread, "is not an age band. Write it like 18-49 or 75+")
    ages = pd.DataFrame(bands.dropna().tolist(), bands.dropna().index, ["min_age", "max_age"])
    return reading, ages.assign(sex=sex, people=table["people"]), problems


def _keep_latest(reading: Reading, header: Header, body: pd.DataFrame) -> int | None:
    if "year" not in header.positions:
        return None
    years = body[header.positions["year"]].map(layouts.year_in).astype("float64")
    reading.set_aside(years < years.max(), "an earlier year")
    return None if years.isna().all() else int(years.max())


def _departments(reading: Reading, header: Header, body: pd.DataFrame, geography: str | None) -> pd.Series:
    """Each row's department, with totals and other territories set aside."""
    labels = [n for n, title in enumerate(header.titles) if not parse_band(title) and _sex(title) is None]
    labels = [n for n in labels if n not in {p for name, p in header.positions.items() if name != "department"}]
    titled = header.positions.get("department")
    is_plain = titled is not None and fold(header.titles[titled]) in layouts.DEPARTMENT_TITLES
    if geography == "france" or (geography is None and not is_plain):
        if any(re.match("regions?$", fold(cell)) for row in header.sheet.head[: header.row] for cell in row[:1]):
            labels = [n for n in labels if n == titled]
        codes = {n: france.department_codes(body[n]) for n in labels}
        found = {n: c[c.str.fullmatch(france.DEPARTMENT_CODE)].nunique() for n, c in codes.items()}
        if any(found.values()):
            best = codes[max(found, key=lambda n: (found[n], n == titled))]
            valid = best.str.fullmatch(france.DEPARTMENT_CODE)
            reading.set_aside(best.str.fullmatch(france.OVERSEAS_CODE), "outside metropolitan France")
            reading.set_aside(layouts.is_total(body[~valid]), "a total of other rows")
            reading.set_aside(~valid, "not a metropolitan department's code", lost=True)
            return best
    if titled is None:
        reading.layout.append("There is no department column, so the ages stand for the whole country.")
        return pd.Series("", body.index)
    reading.set_aside(layouts.is_total(body[[titled]]), "a total of other rows")
    reading.set_aside(body[titled] == "", "no department", lost=True)
    return body[titled]


def _check_bands(header: Header, bands: pd.DataFrame) -> None:
    """Each department's bands must run from 0 without gap or overlap, or its shares would be wrong."""
    if bands.empty:
        raise InputError(f"{header.sheet.label}: no department could be read. Check the table.")
    expected = bands.groupby("department")["max_age"].shift(fill_value=-1) + 1
    stops_short = ~bands.duplicated("department", keep="last") & (bands["max_age"] < OLDEST)
    wrong = bands[(bands["min_age"] != expected) | (bands["min_age"] > bands["max_age"]) | stops_short]
    refuse(
        [
            f"{header.sheet.label}: the band {band_name(low, high)} leaves a gap or overlaps another"
            f"{f' in department {some(rows)}' if rows.any() else ''}. "
            "Give bands that cover every age once, from 0 to an open one like 75+."
            for (low, high), rows in wrong.groupby(["min_age", "max_age"])["department"]
        ]
    )


def people_aged(bands: pd.DataFrame, low: float, high: float) -> tuple[pd.Series, str]:
    """People from `low` to `high` (NaN for no limit) in each department, and how any straddling band was split."""
    top = bands["max_age"].clip(upper=None if pd.isna(high) else int(high))
    inside = (top - bands["min_age"].clip(lower=int(low)) + 1).clip(lower=0)
    width = bands["max_age"] - bands["min_age"] + 1
    split = bands.assign(inside=inside, width=width)[(inside > 0) & (inside < width)]
    parts = [
        f"{row.inside}/{row.width} of the band {band_name(row.min_age, row.max_age)}" for row in split.itertuples()
    ]
    how = f"with {' and '.join(dict.fromkeys(parts))}, every year of a band weighing the same" if parts else ""
    return (bands["people"] * inside / width).groupby(bands["department"]).sum(), how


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
