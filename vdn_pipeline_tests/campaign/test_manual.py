"""The commands of "Run a campaign week by week", and what they leave behind."""

import duckdb
import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.assumptions import assumptions
from vdn_pipeline.case.load import load_case
from vdn_pipeline.cli import main
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.model.plan import read_plan
from vdn_pipeline.pipeline.history.figures import file_changes
from vdn_pipeline.pipeline.signing import own_folder
from vdn_pipeline_tests.pages import follow
from vdn_pipeline_tests.report.runs import words_of
from vdn_pipeline_tests.shortcuts import without


@pytest.fixture(scope="module")
@without("history", "departments")
def followed(tmp_path_factory):
    """The campaign's folder, and what the last of each command printed."""
    quick = (f"--set={setting}" for setting in ("weeks=5", "objective=linear", "gap=0.05", "workers=1"))
    with without("page", "workbook"):  # only those of the last run are read
        folder, printed = follow("weekly.md", tmp_path_factory.mktemp("manual"), *quick)
    assert main(["report", str(folder / "out")]) == 0
    return folder, printed


def query(run, sql):
    with duckdb.connect(run / "vdn.duckdb", read_only=True) as connection:
        return connection.sql(sql).df()


def test_the_next_plan_starts_from_the_files_and_the_signature(followed):
    folder, printed = followed
    instance = read_instance(folder / "out" / "instance")
    assert (instance.weeks_done, instance.weeks, instance.signed_weeks) == (1, 4, 1)
    assert instance["owed"].groupby("week")["people"].sum().to_dict() == {3: 2750}
    assert instance["site_vaccines"].query("vaccine == 'frozen'")["initial_stock"].sum() == 3300
    assert printed["sign"].startswith("Signed weeks 2 to 3 (11 Jan to 24 Jan 2027) of run 2")
    assert pd.read_csv(folder / "signed" / "002" / "orders.csv")["date"].unique().tolist() == [
        "2027-01-11",
        "2027-01-18",
    ]
    assert query(folder / "out", "FROM sources")["source"].str.startswith("signed/001/").any()


def test_the_amendments_are_on_a_sheet_and_on_the_first_screen(followed):
    run = followed[0] / "out"
    sheet = pd.read_excel(run / "plan.xlsx", sheet_name="Amendments", engine="openpyxl")
    fewer = -sheet.loc[sheet["Action"] != "Ship", "Change (doses)"].sum()
    assert 0 < fewer <= 9000 - 2750 - 3300
    assert f"What was signed for week 2 (11 Jan to 17 Jan 2027) is amended: {fewer:,.0f} fewer doses" in words_of(
        run / "report.html"
    )


def test_an_advance_keeps_the_name_and_the_assumptions(followed):
    case = load_case(followed[0] / "what-if")
    assumed = query(followed[0] / "out", "SELECT setting FROM settings WHERE assumed")["setting"]
    assert (case.name, case.weeks_done) == ("Example country", 3)
    assert {one.key for one in assumptions(case)} == set(assumed) > {"budget"}


def test_a_bundled_case_is_not_signed_and_its_copy_can_be(tmp_path):
    with pytest.raises(InputError, match="vdn init mine --from estonia"):
        own_folder(load_case("estonia"), "estonia")
    assert main(["init", str(tmp_path), "--from", "estonia"]) == 0
    assert (own_folder(case := load_case(tmp_path)), case.firm_weeks > 0) == (tmp_path / "signed", True)


def test_the_workbook_opens_on_the_firm_weeks_of_every_scenario(followed):
    run = followed[0] / "out"
    name, now = next(iter(pd.read_excel(run / "plan.xlsx", sheet_name=None, engine="openpyxl").items()))
    assert name == "Do now"
    assert not [title for title in now if "cenario" in title]
    assert set(zip(now["Week"], now["Week begins"].astype(str), strict=True)) == {(2, "2027-01-11"), (3, "2027-01-18")}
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
    assert "What to do now: weeks 2 to 3 (11 Jan to 24 Jan 2027)" in text
    assert f"Give {given:,} doses." in text


def test_tables_and_charts_show_campaign_weeks_and_dates(followed):
    run = followed[0] / "out"
    first = query(run, "SELECT DISTINCT campaign_week, date::TEXT FROM report_weekly_deaths WHERE week = 1")
    written = pd.read_csv(run / "plan" / "vaccinations.csv").query("week == 1")[["campaign_week", "date"]]
    assert first.to_numpy().tolist() == written.drop_duplicates().to_numpy().tolist() == [[2, "2027-01-11"]]
    assert r'"3":"3\u003cbr\u003e18 Jan"' in (run / "report.html").read_text(encoding="utf-8")


def test_every_dose_is_accounted_for(followed):
    doses = query(followed[0] / "out", "FROM report_dose_account").filter(like="_doses")
    assert doses.iloc[:, :3].sum(axis=1).tolist() == pytest.approx(doses.iloc[:, 3:].sum(axis=1).tolist())
    assert doses["given_doses"].sum() > 0


def test_the_diff_is_of_the_same_weeks_and_names_the_signature(followed):
    lines = [" ".join(line.split()) for line in followed[1]["diff"].splitlines()]
    assert {"the plan starts in week 1 -> week 2 of the campaign", "signature 1: added"} <= set(lines)
    assert "compared below: weeks 2 to 5 (11 Jan to 7 Feb 2027)" in lines
    deaths = "SELECT sum(deaths) FROM report_weekly_deaths WHERE scenario = 'late'"
    shown = next(line for line in lines[lines.index("Deaths") :] if line.startswith("late")).split()[2]
    assert float(shown) == pytest.approx(query(followed[0] / "out", deaths).iloc[0, 0], abs=0.06)


def test_a_changed_file_is_told_figure_by_figure(tmp_path):
    (tmp_path / "a.csv").write_text("vaccine,week,max_order\nv,1,30\nv,2,30\nw,1,5\n")
    (tmp_path / "b.csv").write_text("vaccine;week;max_order\nv;2;45\nv;1;30.0\nw;2;5\n")
    assert list(file_changes(tmp_path / "a.csv", tmp_path / "b.csv")) == [
        "max_order of vaccine v, week 2: 30 -> 45",
        "row added: vaccine w, week 2, max_order 5",
        "row removed: vaccine w, week 1, max_order 5",
    ]
