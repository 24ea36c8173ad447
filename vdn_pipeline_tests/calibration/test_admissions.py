import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.admissions import weeks_to_fit
from vdn_pipeline.ingest.records.admissions import read_admissions
from vdn_pipeline_tests.calibration.examples import saved


@pytest.fixture
def read(guess, tmp_path):
    return lambda rows: read_admissions(saved(rows, tmp_path / "a.csv"), guess)


def dated(counts, day=0):
    dates = pd.Timestamp("2021-01-04") + pd.to_timedelta((counts["week"] - 1) * 7 + day, "D")
    return counts.drop(columns="week").assign(date=dates)


def in_parts(counts, column, labels):
    """The same admissions, shared among labels."""
    parts = [(counts["admissions"] + n) // len(labels) for n in range(len(labels))]
    return pd.concat(counts.assign(admissions=part, **{column: x}) for part, x in zip(parts, labels, strict=True))


def daily(counts):
    rows = in_parts(counts, "day", range(7))
    return dated(rows.drop(columns="day"), rows["day"])


@pytest.mark.parametrize(
    "form",
    [
        lambda counts: counts.replace({"R01": "1", "R02": "hills", "R03": "03"}),
        lambda counts: dated(counts, 6),
        daily,
        lambda counts: in_parts(counts, "risk_class", ["0-59", "60+"]),
        lambda counts: in_parts(counts, "age_band", ["0-19", "20-64", "65+", "unknown"]),
        lambda counts: pd.concat([in_parts(counts, "age", ["0-64", "65+"]), counts.assign(age="All ages")]),
        lambda counts: pd.concat([counts, counts.groupby("week", as_index=False).sum().assign(region="Total")]),
    ],
)
def test_every_form_gives_the_same_counts(read, counts, form):
    found = read(form(counts))
    assert np.array_equal(found.counts, counts.pivot(index="region", columns="week", values="admissions"))
    assert found.covered.tolist() == pytest.approx([1, 1])


def test_a_file_of_some_ages_counts_only_those(read, counts):
    assert read(in_parts(counts, "age_band", ["60-79", "80+"])).covered.tolist() == [0, 1]


def test_a_week_that_lacks_days_or_a_class_is_left_out_with_a_note(read, counts):
    found = read(daily(counts).query("date <= '2021-03-26'"))
    assert found.counts.columns[found.counts.isna().all()].tolist() == [12]
    assert "missing in week 12" in found.notes[0]
    found = read(in_parts(counts, "class", ["0-59", "60+"]).query("not (`class` == '60+' and week == 4)"))
    assert found.counts.loc[["R01", "R02"], 4].isna().all()


def test_a_file_that_omits_its_zeros_keeps_its_small_weeks(read, counts):
    rows = daily(counts.assign(admissions=counts["admissions"] // 40)).query("admissions > 0 and region == 'R01'")
    assert rows.groupby(rows["date"].dt.isocalendar().week).size().iloc[1:].min() < 7
    assert (
        read(rows).counts.loc["R01", 4:].tolist() == (counts.query("region == 'R01'")["admissions"] // 40).tolist()[1:]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda c: c.replace({"R02": "Hils"}),
            r"row 12: region 'Hils' is no region of this case. Did you mean 'Hills'",
        ),
        (lambda c: c.assign(admissions=c["admissions"].mask(c.index == 3, -40000)), "admissions are negative"),
        (lambda c: c.query("week <= 5"), "too little data. No area has more than 3 weeks"),
        (lambda c: c.assign(week=c["week"] + 20), "too little data. No area has more than 0 weeks"),
        (lambda c: c.assign(admissions=0), "too little data. The weeks that can be fitted have 0 admissions"),
        (lambda c: c.assign(admissions=""), "too little data. No row gives admissions"),
        (lambda c: c[:0], "a header but no rows"),
        (lambda c: c.assign(week=c["week"] - 30), "too long before the plan's first"),
        (lambda c: pd.concat([c, c[:1]]), "row 32: the same area, time and class"),
        (lambda c: c.drop(columns="week"), "the column 'week' is missing"),
        (lambda c: in_parts(c, "age", ["0-64", "60+"]), r"'60\+' overlaps '0-64'"),
        (lambda c: in_parts(c, "age", ["0-59", "seniors"]), "'seniors' is neither an age band nor a risk class"),
    ],
)
def test_bad_admissions_are_refused(read, guess, counts, change, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        weeks_to_fit(read(change(counts)), guess)
