"""Admissions as an input file of a case: the assets, the report, and a new week's figures."""

import duckdb
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.cli import main
from vdn_pipeline.model.fingerprint import fingerprint
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.showing import outlines
from vdn_pipeline_tests.calibration.examples import died, saved
from vdn_pipeline_tests.project import Project
from vdn_pipeline_tests.report.runs import words_of
from vdn_pipeline_tests.shortcuts import without

CASE = "instance: instance\nworkers: 1\nobjective: epidemic\nfiles: {admissions: admissions.csv, doses: doses.csv}\n"
WITH_DEATHS = CASE.replace("doses.csv", "doses.csv, deaths: deaths.csv")


def record(folder, counts, weeks):
    saved(counts.query("week <= @weeks"), folder / "admissions.csv")
    # The first doses start before week 1, and the second come two weeks late.
    doses = [(week, 1, 20_000) for week in range(-1, weeks + 1)] + [(week, 2, 20_000) for week in range(4, weeks + 1)]
    saved([{"week": w, "risk_class": "0-59", "dose": d, "people": n} for w, d, n in doses], folder / "doses.csv")


@pytest.fixture
def project(guess, counts, tmp_path):
    sites = guess["sites"].replace({"Hills": "Hills <b>&"})
    write_instance(guess.replace({"sites": sites}).only("base"), tmp_path / "instance")
    (tmp_path / "case.yaml").write_text(CASE)
    record(tmp_path, counts, 7)
    return Project(tmp_path)


@without("workbook", "departments")
def test_the_run_fits_moves_on_and_reports(project, counts):
    spiked = counts.assign(admissions=counts["admissions"] * (1 + 3 * counts.eval("region == 'R01' and week == 6")))
    record(project.folder, spiked, 9)
    project.plan()
    page = (project.out / "report.html").read_text(encoding="utf-8")
    assert "admissions of weeks 3 to 9 (18 Jan to 7 Mar 2021)" in page
    assert "<h3>Hills &lt;b&gt;&amp;</h3>" in page
    assert "follows hospital admissions poorly in Coast." in page
    assert "Deaths are unchecked" in page
    planned = vdn.read_results(project.out).instance
    assert (planned.weeks_done, planned.weeks) == (9, 3)
    assert fingerprint(planned) == fingerprint(vdn.build_instance(vdn.load_case(project.folder / "case.yaml")))
    with duckdb.connect(project.out / "vdn.duckdb", read_only=True) as database:
        last = database.sql("SELECT date, observed FROM fit_weeks WHERE area = 'R02' AND week = 9").fetchall()
        [(forecast,)] = database.sql("SELECT fitted FROM fit_weeks WHERE area = 'N' AND week = 12").fetchall()
    # The plan starts from the epidemic that the fit shows.
    assert vdn.simulate(planned).weekly.query("week == 1")["admissions"].sum() == pytest.approx(forecast, rel=1e-4)
    assert last == [("2021-03-01", counts.query("region == 'R02' and week == 9")["admissions"].item())]


@pytest.mark.slow
def test_a_backtest_joins_the_report_of_a_case_with_deaths(project, truth, counts, capsys):
    record(project.folder, counts, 10)
    saved(died(truth, ("region", "risk_class"), last=10), project.folder / "deaths.csv")
    (case := project.folder / "case.yaml").write_text(WITH_DEATHS)
    assert main(["backtest", str(case), "--out", str(project.out)]) == 0
    verdict = vdn.backtest(vdn.load_case(case)).verdict
    assert "for deaths" in verdict
    assert verdict in capsys.readouterr().out
    page = words_of(project.out / "report.html")
    assert (verdict in page, "Fitted to the deaths of weeks 4 to 10" in page, "unchecked" in page) == (
        True,
        True,
        False,
    )
    # The plan starts from the ratios that the fit has found.
    planned, given = vdn.read_results(project.out).instance, truth.only("base")["severity"]["fatality_ratio"]
    assert (planned["severity"]["fatality_ratio"] != given).all()
    assert planned["severity_weeks"]["week"].max() == planned.weeks + 2

    record(project.folder, counts, 12)
    assert main(["backtest", str(case), "--out", str(project.out)]) == 0
    assert "since no plan could be made" in capsys.readouterr().err
    assert pd.read_csv(project.out / "backtest/forecasts.csv")["week"].max() == 12
    (project.folder / "admissions.csv").write_text("region,week,admissions\n")
    assert main(["backtest", str(case), "--out", str(project.out)]) == 2


def test_a_failed_fit_is_refused_and_names_the_region(project, counts):
    wild = counts.assign(admissions=counts["admissions"] * (1 + 20 * counts.eval("region == 'R01' and week % 2 == 0")))
    record(project.folder, wild, 8)
    with pytest.raises(vdn.InputError, match=r"admissions.csv: The fit is poor in Coast \(R01\).*max_error"):
        vdn.build_instance(vdn.load_case(project.folder / "case.yaml"))


def test_the_fit_lies_between_the_admissions_and_the_instance():
    reads = {step.assets[0].name: step.reads for step in outlines(NODES)}
    assert "source_admissions" in reads["fit_areas"]
    assert "fit_areas" in reads["campaign"] and "campaign" in reads["instance"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"calibration.scenario": "bsae"}, "calibration.scenario is 'bsae', which is no scenario"),
        ({"calibration.split": "other"}, "no scenario 'other' to split"),
        ({"calibration.split": "all", "files.admissions": None}, "calibration has no effect without admissions"),
        ({"files.deaths": "deaths.csv", "files.admissions": None}, "Set files.admissions too"),
    ],
)
def test_bad_settings_are_refused(project, overrides, message):
    with pytest.raises(vdn.InputError, match=message):
        vdn.build_instance(vdn.load_case(project.folder / "case.yaml", overrides))
