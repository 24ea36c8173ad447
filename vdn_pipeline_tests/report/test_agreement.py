"""A figure that is shown twice is the same, and a sentence agrees with the table under it."""

import html
import re

import duckdb
import pandas as pd
import pytest

from vdn_pipeline.base import words
from vdn_pipeline.case.starter import write_starter
from vdn_pipeline.cli import main
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.sections.overview import overview
from vdn_pipeline.report.page.write import scenario_views
from vdn_pipeline_tests.project import Project, two_scenarios
from vdn_pipeline_tests.shortcuts import RESULT_FILES, without

QUICK = ("weeks=6", "workers=1", "gap=0.05", "horizon=rolling", "epidemic.tail_weeks=6")


@pytest.fixture(scope="module")
def second_monday(tmp_path_factory):
    """Of an epidemic with children who are not vaccinated, after a week in which stock was lost."""
    project = Project(tmp_path_factory.mktemp("agreement"))
    write_starter(project.folder, epidemic=True)
    two_scenarios(project.folder)
    with without(*RESULT_FILES):
        project.plan(*QUICK, "objective=linear")
    assert main(["sign", str(project.out)]) == 0
    (project.folder / "doses.csv").write_text("week,risk_class,vaccine,dose,people\n1,older,frozen,1,3000\n")
    (project.folder / "stock.csv").write_text("week,site,vaccine,doses\n1,DCoast,frozen,0\n1,N,frozen,2000\n")
    with without("workbook"):
        run, _ = project.plan(*QUICK, f"files.doses={project.folder / 'doses.csv'}")
    with duckdb.connect(project.out / "vdn.duckdb", read_only=True) as connection:
        yield project, run.record, Contents(connection)


@pytest.fixture(scope="module")
def views(second_monday):
    return scenario_views(second_monday[2])


def test_the_terminal_the_tiles_and_the_tables_agree(second_monday, views):
    _, record, contents = second_monday
    for (scenario, told), view in zip(record.results.scenarios.items(), views, strict=True):
        sections = {section.id: section for section in view}
        tiles = {tile.id: tile.value for tile in sections["outcomes"].tiles}
        table = sections["outcomes"].blocks[1]
        assert table.rows[table.marked][2:5] == [tiles["deaths"], tiles["avoided"], tiles["cost"]]
        assert (tiles["deaths"], tiles["cost"]) == (words.number(told["deaths"]), words.euros(told["spending"]))
        given = sum(int(row[1].replace(",", "") or 0) for row in sections["departments"].blocks[0].rows)
        assert given == pytest.approx(
            contents.outcome(scenario).first_doses + contents.outcome(scenario).second_doses, abs=2
        )
        assert f"{words.percent(told['covered_of_willing'])} of those who are willing" in sections["people"].lead[0]
    headings = [heading for section in view for block in section.blocks for heading in getattr(block, "headings", ())]
    assert headings.count("Weeks full") == 1


def test_children_who_may_not_be_vaccinated_are_not_among_the_willing(second_monday):
    _, record, contents = second_monday
    people = contents.table("instance_demand").groupby("risk_class")["population"].sum()
    willing = (people * pd.Series({"health_workers": 0.9, "adults": 0.7, "older": 0.85})).sum()
    told = record.results.scenarios["late"]
    assert told["covered_of_willing"] == pytest.approx(told["covered"] * people.sum() / willing)


def test_who_comes_first_names_the_weeks_of_its_table(second_monday, views):
    contents = second_monday[2]
    for scenario, view in zip(contents.scenarios, views, strict=True):
        (sentence,) = next(section.lead for section in view if section.id == "priorities")
        rows = contents.table("report_priorities", scenario).query("comes_first")
        leader = dict(
            zip(contents.calendar.campaign_week(rows["week"]), rows["risk_class"].map(contents.classes), strict=True)
        )
        spells = re.findall(r"“(.*?)” in weeks? (\d+)(?: to (\d+))?", sentence)
        assert spells
        for name, first, last in spells:
            weeks = range(int(first) - 1, int(last or first) + 2)
            assert [leader.get(week) == name for week in weeks] == [False, *[True] * (len(weeks) - 2), False]


def test_the_first_screen_gives_the_period_of_its_deaths_the_run_and_what_changed(second_monday):
    project, record, contents = second_monday
    first = overview(contents)
    assert "Weeks 2 to 7" in first.scope
    assert "Deaths are counted on to week 13" in first.scope
    (signature,) = (project.folder / "signed").glob("0*")
    expected = pd.read_csv(signature / "outlook_appointments.csv").query("week == 3 and dose == 1")
    assert first.changes[0].endswith(f"where it expected {expected['people'].sum():,.0f}.")
    for page in ("report.html", "departments/coast.html"):
        assert f"Run 2, {record.started[:10]}" in html.unescape((project.out / page).read_text(encoding="utf-8"))
