"""The commands of "Run a campaign week by week", and what they leave behind."""

import duckdb
import pandas as pd
import pytest

from vdn_pipeline.case.load import load_case
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.model.plan import read_plan
from vdn_pipeline.pipeline.history.figures import file_changes
from vdn_pipeline_tests.pages import follow
from vdn_pipeline_tests.report.runs import words_of

pytestmark = pytest.mark.whole


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The campaign's folder, and what the last of each command printed."""
    return follow("weekly.md", tmp_path_factory.mktemp("manual"))


def query(run, sql):
    with duckdb.connect(run / "vdn.duckdb", read_only=True) as connection:
        return connection.sql(sql).df()


def test_the_next_plan_starts_from_the_files(followed):
    folder, printed = followed
    instance = read_instance(folder / "week3" / "out" / "instance")
    assert (instance.weeks_done, instance.weeks, instance.start_date) == (2, 3, "2027-01-04")
    assert instance["owed"].groupby("week")["people"].sum().to_dict() == {2: 2750, 3: 2400}
    assert instance["site_vaccines"].groupby("vaccine")["initial_stock"].sum().to_dict() == {
        "frozen": 3300,
        "chilled": 1500,
    }
    assert "5,850 doses were given in weeks 1 to 2 (4 Jan to 17 Jan 2027)" in printed["advance"]


def test_the_name_and_the_assumptions_survive(followed):
    folder, _ = followed
    assert load_case(folder / "week3").name == "Example country"
    assumed = "SELECT setting, reason FROM settings WHERE assumed ORDER BY 1"
    before, after = (query(run, assumed) for run in (folder / "out", folder / "week3" / "out"))
    assert len(before) > 10
    pd.testing.assert_frame_equal(before, after)


def test_the_workbook_opens_on_the_firm_weeks_of_every_scenario(followed):
    run = followed[0] / "week3" / "out"
    name, now = next(iter(pd.read_excel(run / "plan.xlsx", sheet_name=None, engine="openpyxl").items()))
    assert name == "Do now"
    assert not [title for title in now if "cenario" in title]
    assert set(zip(now["Week"], now["Week begins"].astype(str), strict=True)) == {(3, "2027-01-18"), (4, "2027-01-25")}
    plan = read_plan(run / "plan")
    for action, table, amount in (
        ("Order", "orders", "doses"),
        ("Ship", "shipments", "doses"),
        ("Give", "vaccinations", "people"),
    ):
        listed = now.loc[now["Action"].str.startswith(action), "Doses"].sum()
        for _, rows in plan[table].query("week <= 2").groupby("scenario"):
            assert listed == pytest.approx(rows[amount].sum())
    given = now.loc[now["Action"].str.startswith("Give"), "Doses"].sum()
    text = words_of(run / "report.html")
    assert "What to do now: weeks 3 to 4 (18 Jan to 31 Jan 2027)" in text
    assert f"Give {given:,} doses." in text


def test_tables_and_charts_show_campaign_weeks_and_dates(followed):
    run = followed[0] / "week3" / "out"
    first = query(run, "SELECT DISTINCT campaign_week, date::TEXT FROM report_weekly_deaths WHERE week = 1")
    written = pd.read_csv(run / "plan" / "vaccinations.csv").query("week == 1")[["campaign_week", "date"]]
    assert first.to_numpy().tolist() == written.drop_duplicates().to_numpy().tolist() == [[3, "2027-01-18"]]
    assert r'"3":"3\u003cbr\u003e18 Jan"' in (run / "report.html").read_text(encoding="utf-8")


def test_every_dose_is_accounted_for(followed):
    doses = query(followed[0] / "week3" / "out", "FROM report_dose_account").filter(like="_doses")
    assert doses.iloc[:, :3].sum(axis=1).tolist() == pytest.approx(doses.iloc[:, 3:].sum(axis=1).tolist())
    assert doses["given_doses"].sum() > 0


def test_the_diff_is_of_the_same_weeks_and_lists_nothing_that_stayed(followed):
    folder, printed = followed
    lines = [" ".join(line.split()) for line in printed["diff"].splitlines()]
    assert lines[lines.index("Inputs") + 1 : lines.index("Weeks") - 1] == [
        "the plan starts in week 1 -> week 3 of the campaign"
    ]
    assert "compared below: weeks 3 to 5 (18 Jan to 7 Feb 2027)" in lines
    deaths = "SELECT sum(deaths) FROM report_weekly_deaths WHERE scenario = 'late' AND week >= 3"
    shown = next(line for line in lines[lines.index("Deaths") :] if line.startswith("late")).split()[1]
    assert float(shown) == pytest.approx(query(folder / "out", deaths).iloc[0, 0], abs=0.06)


def test_a_changed_file_is_told_figure_by_figure(tmp_path):
    (tmp_path / "a.csv").write_text("vaccine,week,max_order\nv,1,30\nv,2,30\nw,1,5\n")
    (tmp_path / "b.csv").write_text("vaccine;week;max_order\nv;2;45\nv;1;30.0\nw;2;5\n")
    assert list(file_changes(tmp_path / "a.csv", tmp_path / "b.csv")) == [
        "max_order of vaccine v, week 2: 30 -> 45",
        "row added: vaccine w, week 2, max_order 5",
        "row removed: vaccine w, week 1, max_order 5",
    ]
