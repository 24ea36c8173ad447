import pandas as pd
import pytest

from vdn_pipeline.files.values import day_comes_first, parse_dates, parse_flags, parse_numbers


def cells(*texts):
    return pd.Series(texts, dtype="str")


@pytest.mark.parametrize(
    ("texts", "whole", "numbers"),
    [
        (["1,234", "2,5"], False, [1.234, 2.5]),
        (["1,234", "2.5"], False, [1234, 2.5]),
        (["1.234", "1.234.567"], False, [1234, 1234567]),
        (["1.234", "17"], True, [1234, 17]),
        (["0,125", "1 234,567", "−3", "1e3", "€20", "1'000"], False, [0.125, 1234.567, -3, 1000, 20, 1000]),
    ],
)
def test_a_column_settles_what_a_separator_means(texts, whole, numbers):
    values, faults = parse_numbers(cells(*texts), whole=whole)
    assert values.tolist() == numbers
    assert faults.empty


@pytest.mark.parametrize("text", ["1,234", "12 34", "1,2,3", "1e999", "0x10"])
def test_doubtful_numbers_are_not_guessed(text):
    values, faults = parse_numbers(cells(text))
    assert values.isna().all()
    assert len(faults) == 1


@pytest.mark.parametrize(
    "text",
    [
        *("2021-08-13", "2021/08/13 11:16:05.332", "2021-08-13T09:00:00Z", "20210813", "44421", "13/08/2021"),
        *("13.08.21", "8/13/2021", "13 août 2021", "mardi 13 août 2021", "August 13, 2021", "13-Aug-21"),
    ],
)
def test_date_spellings(text):
    assert parse_dates(cells(text), None)[0].tolist() == [pd.Timestamp("2021-08-13")]


def test_day_and_month_are_ordered_by_other_dates_or_refused():
    dates = cells("01/02/2021")
    assert "could be 2021-02-01 or 2021-01-02" in parse_dates(dates, day_comes_first([dates]))[1][0]
    for neighbour, month in (("13/02/2021", 2), ("02/13/2021", 1)):
        assert parse_dates(dates, day_comes_first([dates, cells(neighbour)]))[0][0].month == month


def test_flags():
    flags, faults = parse_flags(cells("t", "FAUX", "Oui", "", "perhaps"))
    assert flags.tolist() == [True, False, True, pd.NA, pd.NA]
    assert faults.index.tolist() == [4]
