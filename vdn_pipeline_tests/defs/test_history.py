"""Runs from the shell, as Dagster's history has them."""

import os
import shutil

import dagster as dg

from vdn_pipeline.defs.home import open_instance
from vdn_pipeline.defs.jobs import build_definitions
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.solver import entry as solve
from vdn_pipeline_tests.shortcuts import RESULT_FILES, without

Kind = dg.DagsterEventType


def checks(project, number):
    with open_instance(project.out / ".vdn" / "dagster") as instance:
        logs = instance.all_logs(project.record(number)["dagster_run"], dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    found = [entry.dagster_event.event_specific_data for entry in logs]
    return {(check.asset_key.to_user_string(), check.check_name): check.passed for check in found}


def history_of(instance, run):
    """All that the UI shows of a run's assets, checks and steps, and the assets that it would call out of date."""
    shown = {}
    for entry in instance.all_logs(run, {Kind.ASSET_MATERIALIZATION, Kind.ASSET_CHECK_EVALUATION}):
        if made := entry.asset_materialization:
            tags = {key: value for key, value in made.tags.items() if "event_pointer" not in key}
            metadata = {key: value for key, value in made.metadata.items() if key not in ("status", "stored_in")}
            shown[made.asset_key] = entry.step_key, tags, metadata, sorted(made.metadata)
        else:
            check = entry.dagster_event.event_specific_data
            (target,) = instance.fetch_materializations(check.asset_key, 1).records
            assert check.target_materialization_data.storage_id == target.storage_id
            shown[check.asset_check_key] = check.passed, check.severity, check.description, check.metadata
    shown["steps"] = {step.step_key: step.status for step in instance.get_run_step_stats(run)}
    return shown | {"status": instance.get_run_by_id(run).status}


def test_a_run_from_the_shell_is_in_the_history_as_if_dagster_had_made_it(project):
    with open_instance(project.out / ".vdn" / "dagster") as instance:
        ours = history_of(instance, project.record()["dagster_run"])
        job = build_definitions(project.request).resolve_job_def("plan")
        theirs = history_of(instance, job.execute_in_process(instance=instance).run_id)
    last = dg.AssetKey("published_results")  # which differs in every run
    assert ours.pop(last)[1].keys() == theirs.pop(last)[1].keys()
    assert ours == theirs
    assert ours["status"] == dg.DagsterRunStatus.SUCCESS
    assert checks(project, 1)["replay", "plan_breaks_no_rule"]


def test_nothing_is_published_while_the_history_cannot_be_written(project, monkeypatch, capsys):
    before = project.published()
    monkeypatch.setenv("DAGSTER_HOME", str(project.folder / "nowhere"))
    assert project.run() == 2
    assert "nowhere, which is not a folder" in capsys.readouterr().err
    assert project.published() == before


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


@without("history")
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


@without(*RESULT_FILES)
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

    def without_storage(*arguments, **named):
        plan = robust(*arguments, **named)
        return Plan({**plan.tables, "levels": plan["levels"].iloc[:0]}, plan.summary)

    monkeypatch.setattr(solve, "solve_robust", without_storage)
    assert project.run("variability_weight=0.1") == 4
    assert "The replay refused the plan" in capsys.readouterr().err
    assert checks(project, 2)["replay", "plan_breaks_no_rule"] is False
    with open_instance(project.out / ".vdn" / "dagster") as instance:
        shown = history_of(instance, project.record(2)["dagster_run"])
    assert (shown["status"].name, shown["steps"]["replay"].name) == ("FAILURE", "FAILURE")
    assert "database" not in project.record(2)["recomputed"]
    assert project.published() == before
