"""The steps of a run, with no Dagster."""

import shutil
import zipfile

import duckdb
import pandas as pd
import pytest

from vdn_pipeline.base import code
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.hashes import hash_file
from vdn_pipeline.cli import main
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.run import open_run
from vdn_pipeline.pipeline.steps import report
from vdn_pipeline.solver import entry as solve
from vdn_pipeline_tests.report.runs import write_study
from vdn_pipeline_tests.shortcuts import REPORTS, without


def test_a_run_leaves_a_verified_plan_and_a_record_that_agree_with_the_database(project):
    assert main(["verify", str(project.out / "instance"), str(project.out / "plan")]) == 0
    record = project.record()
    assert record == project.record(1)
    assert record["inputs"]["centres"]["sha256"] == hash_file(project.folder / "centres.csv")
    assert record["settings"]["weeks"] == 3
    with duckdb.connect(project.out / "vdn.duckdb", read_only=True) as database:
        deaths = dict(database.sql("SELECT scenario, sum(deaths) FROM report_weekly_deaths GROUP BY 1").fetchall())
    assert deaths == pytest.approx({name: row["deaths"] for name, row in record["results"]["scenarios"].items()})
    costs = pd.read_csv(project.out / "references" / "costs.csv", index_col="scenario")["cost"].to_dict()
    stated = record["results"]["summary"]["scenarios"]
    assert costs == pytest.approx({name: row["reference_cost"] for name, row in stated.items()})


def test_a_file_that_changes_while_it_is_read_is_refused_and_not_cached(project):
    nodes = {node.name: node for node in NODES}
    project.add_centre()
    with open_run(NODES, project.request, {}) as run:
        run.update(nodes["source_files"])
        project.edit("centres.csv", "New hall", "Newer hall")
        with pytest.raises(InputError, match="changed while it was read"):
            run.update(nodes["positions"])


def test_report_rebuilds_the_page_and_the_workbook(project):
    page = (project.out / "report.html").read_bytes()
    for name in ("report.html", "plan.xlsx"):
        (project.out / name).unlink()
    assert main(["report", str(project.out)]) == 0
    assert (project.out / "report.html").read_bytes() == page
    assert zipfile.is_zipfile(project.out / "plan.xlsx")
    assert main(["report", str(project.folder / "elsewhere")]) == 2
    assert not (project.folder / "elsewhere").exists()


def test_the_time_limit_is_shared_between_the_references_and_the_robust_plan(project, monkeypatch):
    limits = []

    def watching(function, position):
        return lambda *given, **named: (limits.append(given[position].time_limit), function(*given, **named))[1]

    monkeypatch.setattr(solve, "solve_references", watching(solve.solve_references, 1))
    monkeypatch.setattr(solve, "solve_robust", watching(solve.solve_robust, 2))
    project.plan("time_limit=1000", until="robust_plan")
    assert 100 < limits[0] < 500 < limits[1] < 1000


def test_an_input_among_the_results_is_refused(project):
    shutil.copy(project.folder / "centres.csv", project.out / "plan" / "centres.csv")
    with pytest.raises(InputError, match="among the results that the run replaces"):
        project.plan(f"files.centres={project.out / 'plan' / 'centres.csv'}")


def test_two_bad_files_are_named_together_and_stop_what_reads_them(project):
    project.edit("places.csv", "population", "folk")
    project.edit("vaccines.csv", ",18,", ",dear,")
    with pytest.raises(InputError, match=r"(?s)vaccines\.csv.*places\.csv"):
        project.plan()
    assert project.record(2)["status"] == "failed"
    assert "sites" not in project.record(2)["recomputed"]


@pytest.fixture
def change(tmp_path, monkeypatch):
    """Adds a line to a file, in a copy of the package from which the steps then take their code's hash."""
    package = shutil.copytree(code.ROOT / code.PACKAGE, tmp_path / code.PACKAGE, ignore=lambda *_: ["__pycache__"])

    def forget():
        for function in vars(code).values():
            getattr(function, "cache_clear", tuple)()

    def change(name):
        with (package / name).open("a", encoding="utf-8") as file:
            file.write("\n")
        forget()

    monkeypatch.setattr(code, "ROOT", tmp_path)
    yield change
    forget()


def test_a_change_to_the_simulator_makes_the_plan_stale(project, change):
    change("epidemic/dynamics.py")
    recomputed = project.plan(until="robust_plan")[0].record.recomputed
    assert recomputed["robust_plan"] == recomputed["fit"] == "the code changed"


@without(*REPORTS)
def test_a_change_to_the_pages_template_makes_the_page_stale_and_not_the_plan(project, change):
    change("report/page/web/page.html.jinja")
    recomputed = project.plan()[0].record.recomputed
    assert recomputed["report_html"] == "the code changed"
    assert not {"residents", "instance", "robust_plan", "replay"} & set(recomputed)


def test_a_new_study_is_added_to_the_database_that_is_there_unless_more_has_changed(project, monkeypatch):
    written, write = [], report.write_database
    monkeypatch.setattr(report, "write_database", lambda *given: (written.append(1), write(*given))[1])
    write_study(project.out / "studies" / "trial", read_instance(project.out / "instance"))
    for settings, times in (((), 0), (("name=Other",), 1)):
        tables = project.plan(*settings, until="database")[0].table("database")["table"].tolist()
        assert {"study_trial_points", "plan_orders"} <= set(tables)
        assert len(written) == times
