import json
import sys
import time
from dataclasses import replace

import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError, SolverError
from vdn_pipeline.cli.arguments import loading_workers
from vdn_pipeline.model.fingerprint import fingerprint
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.studies.bench.checkpoints import Checkpoints
from vdn_pipeline.studies.bench.tasks import Task
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline_tests.processes import alive, copied, wait_until
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.studies.solved import solved

FLOORS = [1.0]
SOLVES = len(FLOORS) * 3  # two reference costs and a plan for each


def until_killed(start, folder):
    def progress(line):
        if " 2/" in line:
            print(line, file=sys.stderr, flush=True)
            time.sleep(600)

    with loading_workers(2, None):
        start.study("equity", folder, progress, workers=2, floors=FLOORS)


def equity(folder, start=None):
    """The study's main table, and how many solves it took."""
    lines = []
    result = (start or solved()).study("equity", folder, lines.append, floors=FLOORS)
    return result.tables["floors"], sum(line.startswith("[") for line in lines)


def bench(folder, lines):
    start = solved()
    return Workbench(
        None, start.instance, start.references, start.plan, start.options, Checkpoints(folder), lines.append
    )


def test_a_killed_study_leaves_no_worker_and_resumes_to_the_same_answer(tmp_path):
    with copied(until_killed, solved(), tmp_path / "killed") as study:
        assert any(" 2/" in line for line in study.stderr)
        workers = [worker for server in study.children() for worker in server.children()]
        study.kill()
        assert len(workers) >= 2
        assert wait_until(lambda: not alive(workers), 2)
    assert not (tmp_path / "killed" / "section.json").exists()

    resumed, solves = equity(tmp_path / "killed")
    whole, all_solves = equity(tmp_path / "whole")
    assert (solves, all_solves) == (SOLVES - 2, SOLVES)
    pd.testing.assert_frame_equal(resumed, whole)


def test_only_damaged_or_outdated_checkpoints_are_solved_again(tmp_path):
    first, _ = equity(tmp_path)
    assert equity(tmp_path)[1] == 0

    cut, altered, *_ = sorted(tmp_path.glob("checkpoints/*/levels.parquet"))
    cut.write_bytes(cut.read_bytes()[:50])
    pd.read_parquet(altered).eval("level = level + 7").to_parquet(altered)
    again, solves = equity(tmp_path)
    assert solves == 2
    pd.testing.assert_frame_equal(again, first)

    assert equity(tmp_path, solved(variability_weight=0.1))[1] == len(FLOORS)  # the reference costs still hold
    assert equity(tmp_path, solved(fixed_costs=2))[1] == SOLVES

    for record in tmp_path.glob("checkpoints/*/record.json"):
        record.write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer"):
        equity(tmp_path)


def test_reference_costs_are_solved_only_where_costs_change(tmp_path):
    instance, lines = solved().instance, []
    rates = instance["class_scenarios"]
    deadlier = instance.replace({"class_scenarios": rates.assign(death_rate=rates["death_rate"] ** 0.5)})
    wider = rates["infection_rate"].mask(rates["scenario"] == "s2", 0.05)
    catching = instance.replace({"class_scenarios": rates.assign(infection_rate=wider)})
    with bench(tmp_path, lines) as own:
        own.solve([("deadlier", deadlier, own.options), ("catching", catching, own.options)])
    assert [line.split(maxsplit=4)[-1] for line in lines if "least cost" in line] == [
        "catching, least cost of s2: verified"
    ]


def doubled(instance, options, plan):
    return Plan({**plan.tables, "vaccinations": plan["vaccinations"].eval("people = 2 * people")})


def test_a_plan_that_the_replay_refuses_stops_the_study_and_is_not_saved(tmp_path):
    start = solved()
    with bench(tmp_path, []) as own, pytest.raises(SolverError, match="refused the plan for a cheat"):
        own.run([Task("a cheat", doubled, start.instance, start.options, (start.plan,))])
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(SolverError, match="refused the plan for the case"):
        replace(start, plan=doubled(None, None, start.plan)).study("equity", tmp_path)


def test_the_fingerprint_follows_figures_and_not_labels_or_files(tmp_path):
    instance = random_instance(1, state=True)
    write_instance(instance, tmp_path)
    assert fingerprint(read_instance(tmp_path)) == fingerprint(instance)
    assert fingerprint(instance.replace({"sites": instance["sites"].assign(name="x")})) == fingerprint(instance)
    assert fingerprint(instance.replace({"lanes": instance["lanes"].eval("cost = cost + 1e-9")})) != fingerprint(
        instance
    )
