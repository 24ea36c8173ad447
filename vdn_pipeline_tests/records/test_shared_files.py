"""The files that stand for each kind of fault, and France's of 2021."""

import csv

import pytest

from vdn_pipeline import build_instance, load_case
from vdn_pipeline.base.errors import InputError
from vdn_pipeline_tests.ingest.saved import inspected, refusal
from vdn_pipeline_tests.ingest.saved import suggested_flags as suggested

CODES = {"FRZ": ["frozen"], "CHL": ["chilled"], "A": ["1"], "B": ["2"], "C": ["1"], "E": ["booster"]}
OPTIONS = {"dose-and-brand-codes.csv": {"values": CODES}, "first-twelve-days.csv": {"dates": "dmy"}}
DETAILS = {
    "seven-day-sums.csv": ("weeks", {3: 61, 4: 71, 5: 90, 6: 108, 7: 130}),
    "quantity-in-vials.csv": ("by_vaccine", {"frozen": 5700, "chilled": 2000}),
    "stock-by-lot.csv": ("by_vaccine", {"frozen": 3000, "chilled": 1500}),
    "dates-without-year.csv": ("weeks", {1: 8400, 2: 5070}),
    "returns-as-negatives.csv": ("by_vaccine", {"frozen": 3600, "chilled": 1500}),
    "dose-and-brand-codes.csv": ("by_dose", {"first": 4550, "second": 1700}),
    "second-dose-of-another-vaccine.csv": ("by_dose", {"first": 2400, "second": 1900}),
    "first-twelve-days.csv": ("weeks", {1: 2350, 2: 700}),
    "brands-across.csv": ("by_vaccine", {"frozen": 150, "chilled": 30}),
    "iso-week-dates.csv": ("weeks", {1: 1200, 2: 1300}),
}


def expected(shared, kinds):
    with (shared / "records" / "expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if (row["kind"] in ("population", "ages")) == (kinds == "people")]
    return [(row["kind"], shared / "records" / row["file"], int(row["right_total"])) for row in rows]


@pytest.mark.slow
def test_each_file_of_records_gives_its_right_total(shared, read):
    files = expected(shared, "records")
    assert len(files) == 21
    for kind, path, total in files:
        found = read(kind, path, **OPTIONS.get(path.name, {}))
        key, detail = DETAILS.get(path.name, ("total", total))
        assert (path.name, found["total"], found[key]) == (path.name, total, detail)
    for name in OPTIONS:
        with pytest.raises(InputError, match=r"--dates dmy|--value"):
            read("doses", shared / "records" / name)


def test_each_file_of_people_is_right_as_it_stands_or_with_the_flags_that_it_is_given(shared):
    needing = {"two-code-columns.csv", "cover-sheet-first.xlsx", "ages-and-over.csv"}
    for kind, path, total in expected(shared, "people"):
        flags = suggested(refusal(kind, path)) if path.name in needing else []
        found = inspected(kind, path, *flags)
        assert (path.name, found["people"]) == (path.name, total)
        if path.name == "ages-and-over.csv":
            assert found["bands"] == {"0-17": 44_000, "18-59": 90_000, "60+": 16_000}
        if path.name == "two-code-columns.csv":
            assert flags == ["--column", "population=estimated_population", "--column", "place=town_ibge_code"]
    joined = inspected("population", shared / "records" / "one-county-state.csv", "--column", "department=st_no+county")
    assert (joined["people"], joined["places"]) == (227_661, 7)


@pytest.mark.slow
def test_frances_files_give_the_totals_that_their_publishers_state(shared, read):
    france = build_instance(load_case("france-epidemic", ["start_date=2021-01-04"]))
    for kind, name, total in (
        ("deliveries", "deliveries", 66_855_590),
        ("doses", "doses_by_age", 35_256_487),
        ("admissions", "admissions", 202_304 - 5_086),
        ("admissions", "admissions_by_department", 220_225 - 5_431),
        ("deaths", "deaths_by_age", 38_525),
        ("deaths", "deaths_by_department", 39_239),
        ("deaths", "care_home_deaths", 6_693),
    ):
        weeks = read(kind, shared / "france-2021" / f"{name}.csv", france)["weeks"]
        assert (name, sum(weeks.get(week, 0) for week in range(1, 27))) == (name, total)
    for name in ("doses_by_vaccine", "doses_by_department"):
        assert not read("doses", shared / "france-2021" / f"{name}.csv", france)["stops_run"]
