import os
import shutil
import zipfile

import dagster as dg
import duckdb
import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.hashes import hash_file
from vdn_pipeline.cli import main
from vdn_pipeline.defs.home import open_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.pipeline.run import open_run
from vdn_pipeline.solver import entry as solve


def checks(project, number):
    with open_instance(project.out / ".vdn" / "dagster") as instance:
        logs = instance.all_logs(project.record(number)["dagster_run"], dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    found = [entry.dagster_event.event_specific_data for entry in logs]
    return {(check.asset_key.to_user_string(), check.check_name): check.passed for check in found}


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
    assert checks(project, 1)["replay", "plan_breaks_no_rule"]


def test_every_asset_shows_its_columns_row_count_and_preview(project):
    names = [asset.name for node in NODES for asset in node.assets]
    with open_instance(project.out / ".vdn" / "dagster") as instance:
        events = instance.get_latest_materialization_events(list(map(dg.AssetKey, names)))
    shown = {key.to_user_string(): event.asset_materialization.metadata for key, event in events.items()}
    assert set(shown) == set(names)
    assert all(
        metadata["dagster/column_schema"].schema.columns and metadata["preview"].value for metadata in shown.values()
    )
    assert shown["listed_centres"]["dagster/row_count"].value == 7
    assert "Saltmarsh clinic" in shown["listed_centres"]["preview"].value


def test_touched_files_recompute_nothing_and_a_deleted_result_comes_back(project, capsys):
    before = project.published()
    for file in project.folder.glob("*.*"):
        os.utime(file)
    shutil.rmtree(project.out / "plan")
    assert project.run() == 0
    assert project.record()["recomputed"] == {}
    assert project.published() | {"run.json": None} == before | {"run.json": None}
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("Deaths, no plan", "Centres opened", "Optimality gap", str(project.out)))


def test_variability_weight_keeps_the_reference_costs_and_the_ui_says_why(project):
    assert project.run("variability_weight=0.1") == 0
    recomputed = project.record()["recomputed"]
    assert recomputed["campaign"] == "setting variability_weight changed"
    assert "robust_plan" in recomputed
    assert not {"reference_designs", "residents", "sites"} & set(recomputed)
    with open_instance(project.out / ".vdn" / "dagster") as instance:
        kept, redone = (
            instance.get_latest_materialization_event(dg.AssetKey(name)).asset_materialization.metadata["status"].value
            for name in ("reference_designs", "robust_plan")
        )
    assert kept.startswith("Reused") and redone == "Computed, because the instance changed"


def test_a_plan_that_the_replay_refuses_is_not_published(project, monkeypatch, capsys):
    before, robust = project.published(), solve.solve_robust

    def without_storage(*arguments):
        plan = robust(*arguments)
        return Plan({**plan.tables, "levels": plan["levels"].iloc[:0]}, plan.summary)

    monkeypatch.setattr(solve, "solve_robust", without_storage)
    assert project.run("variability_weight=0.1") == 4
    assert "The replay refused the plan" in capsys.readouterr().err
    assert checks(project, 2)["replay", "plan_breaks_no_rule"] is False
    assert "database" not in project.record(2)["recomputed"]
    assert project.published() == before


def test_the_time_limit_is_shared_between_the_references_and_the_robust_plan(project, monkeypatch):
    limits = []

    def watching(function, position):
        return lambda *arguments: (limits.append(arguments[position].time_limit), function(*arguments))[1]

    monkeypatch.setattr(solve, "solve_references", watching(solve.solve_references, 1))
    monkeypatch.setattr(solve, "solve_robust", watching(solve.solve_robust, 2))
    with open_run(NODES, Request.of(project.request.case, project.out, ["time_limit=1000"]), {}) as run:
        for node in NODES[: [node.name for node in NODES].index("replay")]:
            run.update(node)
    assert 100 < limits[0] < 500 < limits[1] < 1000


def test_a_file_that_changes_while_it_is_read_is_refused_and_not_cached(project):
    nodes = {node.name: node for node in NODES}
    project.add_centre()
    with open_run(NODES, project.request, {}) as run:
        run.update(nodes["source_files"])
        project.edit("centres.csv", "New hall", "Newer hall")
        with pytest.raises(InputError, match="changed while it was read"):
            run.update(nodes["positions"])


def test_an_input_among_the_results_is_refused(project, capsys):
    shutil.copy(project.folder / "centres.csv", project.out / "plan" / "centres.csv")
    assert project.run(f"files.centres={project.out / 'plan' / 'centres.csv'}") == 2
    assert "among the results that the run replaces" in capsys.readouterr().err


def test_report_rebuilds_the_page_and_the_workbook(project):
    page = (project.out / "report.html").read_bytes()
    for name in ("report.html", "plan.xlsx"):
        (project.out / name).unlink()
    assert main(["report", str(project.out)]) == 0
    assert (project.out / "report.html").read_bytes() == page
    assert zipfile.is_zipfile(project.out / "plan.xlsx")
    assert main(["report", str(project.folder / "elsewhere")]) == 2
    assert not (project.folder / "elsewhere").exists()
