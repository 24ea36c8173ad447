"""INSEE's codes: finding them in a file, and bringing those of any year to the communes of 2021."""

import itertools
import re
from collections.abc import Mapping
from functools import cache

import pandas as pd

from vdn_pipeline.base.frames import any_begins, fits
from vdn_pipeline.bundled import FRENCH_FILES
from vdn_pipeline.files.header import KEY_MARK
from vdn_pipeline.files.names import fold
from vdn_pipeline.files.table import Column, Header, read_table

DEPARTMENT_CODE = r"(?:0[1-9]|1\d|2[AB1-9]|[3-8]\d|9[0-5])"
COMMUNE_CODE = rf"{DEPARTMENT_CODE}\d{{3}}"
OVERSEAS_CODE = r"9[78]\d+"
CORSICA = "94"
_NOT_A_COMMUNE = r"(nb|nombre).*|(code?)?(arr|can|reg|dep).*"
_SAMPLE = 400
_MOSTLY = 0.85


@cache
def communes() -> pd.DataFrame:
    """The metropolitan communes of 2021, by code."""
    columns = [Column(name) for name in ("code", "name", "department", "postcodes", "located")]
    columns += [Column(name, "number") for name in ("population", "latitude", "longitude")]
    return read_table(FRENCH_FILES["communes"], columns).set_index("code")


@cache
def former_codes() -> pd.DataFrame:
    """The commune that holds each merged commune and each arrondissement of Paris, Lyon and Marseille."""
    return read_table(FRENCH_FILES["former_codes"], [Column("code"), Column("commune"), Column("kind")]).set_index(
        "code"
    )


@cache
def division_names(key: str) -> pd.Series:
    """The name of each `department` or `region`, by code."""
    return read_table(FRENCH_FILES[f"{key}s"], [Column(key), Column("name")]).set_index(key)["name"]


@cache
def _holders() -> pd.Series:
    return pd.concat([communes().index.to_series(), former_codes()["commune"]])


def commune_of(codes: pd.Series) -> pd.Series:
    """The commune of 2021 for each code, missing where the code is unknown."""
    return codes.map(_holders()).astype("str")


def is_arrondissement(codes: pd.Series) -> pd.Series:
    return codes.map(former_codes()["kind"]) == "arrondissement"


def digits(cells: pd.Series, width: int) -> pd.Series:
    """Codes as they were before a spreadsheet took them for numbers."""
    if fits(cells, f"([0-9A-Z]{{{width},}})?").all():
        return cells
    codes = cells.str.upper().str.replace('^[\'="]+|"$|[.,]0$|[ \xa0\u202f,]', "", regex=True)
    is_short = fits(codes, f"[0-9]{{0,{width - 1}}}") & fits(codes, "[0-9]+")
    return codes.mask(is_short, codes.str.pad(width, fillchar="0")) if is_short.any() else codes


def department_codes(cells: pd.Series) -> pd.Series:
    """Two characters in metropolitan France, however many zeros came before them."""
    return digits(cells, 2).str.replace(r"^0(\d[\dAB])$", r"\1", regex=True)


def commune_codes(cells: pd.Series, departments: pd.Series | None = None) -> pd.Series:
    """Five-character codes, from whole codes or from a department and a number within it."""
    codes = digits(cells, 5)
    if departments is None and (joined := cells.str.fullmatch(f"[0-9AB]+{KEY_MARK}[0-9]+")).any():
        parts = cells[joined].str.partition(KEY_MARK)
        codes = codes.mask(joined, commune_codes(parts[2], parts[0]))
    if departments is not None:
        prefix = department_codes(departments).str[:2]
        codes = (prefix + digits(cells, 3)).where((prefix != "") & (cells != ""), "")
    codes = codes.copy(deep=False)
    # Corsica was department 20 until 1976, and its communes kept their numbers.
    for half in ("2A", "2B") if any_begins(codes, "20") else ():
        old = codes[codes.str.startswith("20")]
        split = half + old.str[2:]
        codes.update(split[commune_of(split).notna()])
    return codes


def find_codes(header: Header, body: pd.DataFrame, other: Mapping[str, int]) -> tuple[pd.Series, str] | None:
    """The commune code of each row and where it was found, or None if no column holds any.

    Columns are judged by their content, since `COM` is a name in one edition and a code in the next. The titles
    `place`, `department` and `number` of the header are believed on less evidence. `other` columns are not tried.
    """
    sample = body.iloc[:: max(1, len(body) // _SAMPLE)]
    free = [n for n in range(len(header.titles)) if n not in other.values()]

    filled = {n: [cell for cell in digits(sample[n], 1).tolist() if cell] for n in free}

    def fitting(pattern: str) -> list[int]:
        fits = re.compile(pattern).fullmatch
        return [n for n, cells in filled.items() if 2 * len(list(filter(fits, cells))) > len(cells)]

    titled = header.positions
    believed = {(titled.get("place"),), (titled.get("number"),), (titled.get("number"), titled.get("department"))}
    believed.add((titled.get("place"), titled.get("department")))
    if "place" in header.sheet.source.columns:
        filled = {n: cells for n, cells in filled.items() if n in (titled.get("place"), titled.get("department"))}
    whole = [(n,) for n in fitting(r"\d{4,5}|2[AB]\d{3}|[\dAB]{1,3}/\d{1,3}")]
    numbers = [n for n in fitting(r"\d{1,3}") if not re.fullmatch(_NOT_A_COMMUNE, fold(header.titles[n]))]
    split = list(itertools.product(numbers, fitting(r"\d{1,3}|2[AB]")))
    for options in ([option for option in whole + split if option in believed], whole, split[:200]):
        scores = {}
        for option in options:
            codes = commune_codes(*(sample[n] for n in option))
            codes = codes[(codes != "") & ~codes.str.fullmatch(OVERSEAS_CODE)]
            known = commune_of(codes).notna()
            if option in believed or (len(set(option)) == len(option) and known.mean() >= _MOSTLY):
                scores[option] = codes[known].nunique()
        if scores:
            best = max(scores, key=lambda option: scores[option])
            codes = commune_codes(*(body[n] for n in best))
            if len(best) == 2:  # rows added by hand tend to have only the whole code
                for (n,) in whole:
                    if commune_codes(sample[n]).eq(codes[sample.index]).mean() >= _MOSTLY:
                        codes = codes.mask(codes == "", commune_codes(body[n]))
            return codes, f"Commune codes from {' + '.join(repr(header.titles[n]) for n in reversed(best))}."
    return None
