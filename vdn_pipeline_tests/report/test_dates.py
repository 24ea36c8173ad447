"""What a planner is told of lots and boosters, and the studies on a case that has both."""

import pandas as pd
import pytest

from vdn_pipeline.cli import main
from vdn_pipeline_tests.project import Project, two_scenarios
from vdn_pipeline_tests.report.runs import words_of
from vdn_pipeline_tests.report.test_practice import cells, doses

SETTINGS = """
booster_after_weeks: 20
workers: 1
vaccines:
  frozen: {protection: mrna, cold_chain: pfizer, keep_weeks: 2}
  chilled: {shelf_weeks: 5}
risk_classes:
  adults: {uptake: 0.05}
"""


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("dates"))
    assert main(["init", str(project.folder), "--epidemic"]) == 0
    two_scenarios(project.folder)
    project.edit("case.yaml", "\nweeks: 12\n", f"\nweeks: 5{SETTINGS}")
    project.edit("case.yaml", "tail_weeks: 12", "tail_weeks: 6")
    project.edit("case.yaml", "gap: 0.01", "gap: 0.05")
    project.edit("case.yaml", "  # lots:", "  last_doses: last.csv\n  lots:")
    (project.folder / "last.csv").write_text("risk_class,vaccine,dose,week,share\nolder,frozen,2,-22,0.7\n")
    (project.folder / "lots.csv").write_text("vaccine,doses,week,use_by\nchilled,30000,1,2\n")
    project.plan()
    return project


def test_a_lot_is_named_and_accounted_for_and_its_expiry_is_a_warning(planned):
    page = planned.out / "report.html"
    total, *parts = map(doses, cells(page, "lots")[0][4:])
    assert total == 30_000 == pytest.approx(sum(parts), abs=2)
    assert parts[1] > 10_000  # the staff cannot give it in two weeks
    assert parts[2] < 500  # nor is it shipped about, to be lost instead
    assert "Doses that will expire unused" in words_of(page)
    assert "use by week 2" in words_of(planned.out / "departments" / "coast.html")
    with pd.ExcelFile(planned.out / "plan.xlsx", "openpyxl") as workbook:
        assert {"Lots", "Expiry", "Opened vials"} <= set(workbook.sheet_names)


def test_the_split_between_the_kinds_of_dose_is_the_plan_s(planned):
    given = pd.read_csv(planned.out / "plan" / "vaccinations.csv").query("scenario == 'expected' and dose == 3")
    assert given["people"].sum() > 1000
    assert f"{given['people'].sum():,.0f} boosters" in words_of(planned.out / "report.html")


@pytest.mark.slow
def test_the_studies_know_boosters_and_the_interval(planned, capsys):
    assert main(["study", "policies", *planned.arguments()]) == 0
    said = capsys.readouterr().out.partition("Study policies")[2].lower()
    assert "boosters first" in said
    assert "first doses first" in said
    assert main(["study", "sensitivity", *planned.arguments(), "--vary", "vaccines.frozen.dose_gap_weeks=2,6"]) == 0
    points = pd.read_parquet(planned.out / "studies" / "sensitivity" / "points.parquet")
    assert points["deaths"].nunique() > 1
