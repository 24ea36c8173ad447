"""Whatever a parser is given, it answers with a value or an InputError. The examples are the same in every run."""

import datetime
import math
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Column, read_table
from vdn_pipeline.files.values import day_comes_first, parse_dates, parse_degrees, parse_numbers
from vdn_pipeline.ingest.common.bands import parse_band, parse_bands, tiling
from vdn_pipeline.ingest.readers import READERS


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def pieces(*words):
    """Texts made of what the parser looks for, and of anything else."""
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=7).map("".join)


def column(texts):
    return pd.Series(texts, dtype="str").str.strip()


DIGITS = ("0", "1", "12", "345", "2021", "99999", "9" * 30, "٣", "²", "9" * 5000)
NUMBERS = pieces(*DIGITS, *".,- +e%€'°N", "\u202f", "e999", "inf", "nan")
DATES = pieces(*DIGITS, *"/-.: T", "mars", "Feb", "0001")
BANDS = pieces(*DIGITS, *"-+<>_ #", "AGE", "_TOT", "Plus", "under", " to ", "ans")
TITLES = [
    "place",
    "name",
    "district",
    "pop",
    "age",
    "sex",
    "year",
    "lat",
    "lon",
    "0-64",
    "65+",
    "#adm1",
    "code_insee",
    "",
]
CELLS = [
    "",
    "A",
    "B",
    "7",
    "35238",
    "12.48",
    "1,234",
    "-1",
    "1e300",
    "Total",
    "M",
    "0-64",
    "65+",
    "#REF!",
    "Source: x",
    '"',
]


@seeded(60)
@given(st.lists(NUMBERS, max_size=5), st.booleans(), st.sampled_from([None, ".", ","]))
def test_every_cell_is_a_number_or_a_fault_or_blank(texts, tally, told):
    cells = column(texts)
    for values, faults in (parse_numbers(cells, whole=tally, tally=tally, told=told), parse_degrees(cells)):
        assert values.index.equals(cells.index)
        assert values.dropna().map(math.isfinite).all()
        assert values[faults.index].isna().all()
        assert not cells[values.isna()].drop(faults.index).str.contains("[0-9]").any()


@seeded(30)
@given(st.lists(st.integers(0, 10**10), min_size=1, max_size=5), st.sampled_from([",", ".", " ", "'", "\u202f", ""]))
def test_grouped_counts_come_back(counts, mark):
    cells = column([f"{count:,}".replace(",", mark) for count in counts])
    assert parse_numbers(cells, whole=True, tally=True)[0].tolist() == counts


@seeded(60)
@given(st.lists(DATES, max_size=5))
def test_every_cell_is_a_date_or_a_fault_or_blank(texts):
    cells = column(texts)
    dates, faults = parse_dates(cells, day_comes_first([cells]))
    assert dates[faults.index].isna().all()
    assert not cells[dates.isna()].drop(faults.index).str.contains("[0-9]").any()


@seeded(50)
@given(st.dates(datetime.date(2000, 1, 1), datetime.date(2099, 1, 1)), st.sampled_from(["%F", "%d/%m/%Y", "%d %B %Y"]))
def test_dates_come_back(day, form):
    assert parse_dates(column([day.strftime(form)]), True)[0].tolist() == [pd.Timestamp(day)]


@seeded(100)
@given(st.lists(BANDS, max_size=5))
def test_a_title_is_a_possible_band_or_none(titles):
    bands = {*filter(None, map(parse_band, titles)), *parse_bands(titles, bare=True).values()}
    assert all(0 <= low <= high <= 130 for low, high in bands)
    chain = sorted(tiling(bands) or [])
    assert [low for low, _ in chain] == [0, *(high + 1 for _, high in chain)][:-1]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "file"


@seeded(60)
@given(
    st.binary(max_size=30),
    st.sampled_from([b"", b"site,n\n", b"PK\3\4", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b'[{"', b"\xff\xfe"]),
)
def test_any_bytes_give_a_table_or_an_input_error(path, data, start):
    path.write_bytes(start + data)
    with suppress(InputError):
        assert list(read_table(Source(path, "key"), [Column("site"), Column("n", "number")])) == ["site", "n"]


@st.composite
def grids(draw):
    header = draw(st.sampled_from([["place", "pop"], ["0-64", "65+"], ["name", "lat", "lon"], ["age", "pop"], []]))
    header = header + draw(st.lists(st.sampled_from(TITLES), max_size=3))
    row = st.lists(st.sampled_from([*CELLS, *["7", "12", "19"] * 8]), min_size=len(header), max_size=len(header))
    return "\n".join(map(";".join, [header, *draw(st.lists(row, max_size=4))]))


@seeded(12)
@given(grids(), st.sampled_from([None, "own", "france"]))
def test_any_grid_gives_a_reading_that_accounts_for_its_rows_or_an_input_error(path, text, geography):
    path.write_text(text, encoding="utf-8")
    for kind in ("population", "ages", "centres", "coordinates"):
        with suppress(InputError):
            found = READERS[kind](Source(path, kind), geography).summary()
            assert found["rows"] == found["kept"] + sum(reason["count"] for reason in found["reasons"])
