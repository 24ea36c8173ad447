from functools import cache

import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign import next_case
from vdn_pipeline.campaign.advance import advance
from vdn_pipeline.case.load import load_case
from vdn_pipeline.cli import main
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline.model.plan import read_plan, write_plan
from vdn_pipeline.model.records import unscheduled
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.entry import solve, solve_references, solve_robust
from vdn_pipeline_tests.model.examples import example_instance, example_plan, where
from vdn_pipeline_tests.project import Project
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.shortcuts import RESULT_FILES, without

OPTIONS = SolveOptions(objective="linear", gap=0.005, workers=1, method="exact")
CASES = {
    "state": {"state": True, "stock": True, "weekly_costs": True, "forced": True, "equity_floor": 0},
    "floor": {"state": False, "forced": False, "equity_floor": 0.9},
    "tight": {"state": False, "regret_limit": 0.03, "equity_floor": 0},
}


@cache
def solved(name):
    instance = random_instance(3, scenarios=2, weeks=6, departments=2, levels=2, classes=2, **CASES[name])
    listed = instance["vaccinated"].merge(unscheduled(instance), how="left").fillna({"people": 0})
    instance = instance.replace({"vaccinated": listed.eval("one_dose = one_dose - people")})  # the rest would be owed
    return instance, solve(instance, OPTIONS)


def test_the_state_is_the_one_worked_out_on_paper():
    instance = advance(example_instance(), example_plan(), "s", 2).instance
    assert instance.weeks == 2
    assert instance["vaccinated"].to_numpy().tolist() == [["01", "old", "v", 100, 0]]
    assert instance["owed"].to_numpy().tolist() == [["01", "C1", "old", "v", 2, 100]]
    assert instance["site_vaccines"]["initial_stock"].tolist() == [275, 0, 0, 0, 0, 0]
    assert instance["installed"].equals(example_plan()["levels"])
    assert instance["arrivals"].empty
    assert advance(example_instance(), example_plan(), "s", 1).instance["arrivals"].to_numpy().tolist() == [
        ["v", 1, 400]
    ]


def test_a_plan_that_passes_a_limit_by_rounding_still_advances():
    instance = example_instance(demand=where("population", 99.97, point="01", risk_class="old"))
    assert advance(instance, example_plan(), "s", 2).instance["owed"]["people"].tolist() == pytest.approx([99.97])


@pytest.mark.parametrize("name", CASES)
def test_the_new_plan_is_as_good_as_the_rest_of_the_old(name):
    instance, plan = solved(name)
    advanced = advance(instance, plan, "s2", 3, only=True)
    old, rest = replay(instance, plan), replay(advanced.instance, advanced.rest)
    assert rest.ok, (advanced.notes, rest.violations["message"].tolist())
    assert rest.value("deaths") == pytest.approx(old.outcomes.query("scenario == 's2' and week > 3")["deaths"].sum())
    references = solve_references(advanced.instance, OPTIONS)
    assert advanced.least_cost <= references["s2"].cost
    new = solve_robust(advanced.with_room(references["s2"].bound).instance, references, OPTIONS)
    assert new.summary["value"] <= rest.value("linear") * (1 + OPTIONS.gap)


def test_the_floor_and_the_regret_limit_give_way_only_as_far_as_needed():
    lopsided = example_instance(equity_floor=0.5, demand=where("population", 0.0, point="02"))
    assert advance(lopsided, example_plan(), "s", 1).instance.equity_floor == 0.5
    advanced = advance(example_instance(), example_plan(), "s", 1)
    assert advanced.with_room(advanced.rest_cost / 1.4) is advanced
    roomier = advanced.with_room(advanced.rest_cost / 1.6)
    assert roomier.limit.value == pytest.approx(0.6, abs=2e-5)
    assert "raised from 0.5" in roomier.notes[-1]


@pytest.mark.parametrize(
    ("plan", "scenario", "weeks", "message"),
    [
        ({}, "t", 1, "Choose one of s"),
        ({}, "s", 0, "Cannot advance by 0"),
        ({}, "s", 4, "the plan has 4"),
        ({"orders": where("doses", 1.0, week=1)}, "s", 1, "does not fit its instance"),
    ],
)
def test_what_cannot_be_advanced_is_refused(plan, scenario, weeks, message):
    with pytest.raises(InputError, match=message):
        advance(example_instance(), example_plan(**plan), scenario, weeks)


@without(*RESULT_FILES)
def test_the_command_writes_a_case_that_runs_and_never_overwrites_one(tmp_path, capsys):
    instance, plan = solved("tight")
    run, case = tmp_path / "run", tmp_path / "case"
    write_instance(instance, run / "instance")
    write_plan(plan, run / "plan")
    (run / "case.yaml").write_text("name: Test\ngap: 0.005\nworkers: 1\nmethod: exact\nfiles: {centres: gone.csv}\n")
    command = ["advance", str(run), "--scenario", "s2", "--weeks", "3", "--out", str(case)]
    assert main(command) == 0
    settings = load_case(case)
    assert (settings.name, settings.weeks, settings.objective, settings.gap) == (
        "Test",
        3,
        "linear",
        0.005,
    )
    assert read_instance(case / "instance").scenarios == ["s1", "s2"]

    Project(case).plan()
    rest = advance(instance, plan, "s2", 3, only=True)
    new = read_plan(case / "out" / "plan").summary["scenarios"]["s2"]["value"]
    assert new <= replay(rest.instance, rest.rest).value("linear") * (1 + OPTIONS.gap)

    assert main(command) == 2
    assert "may hold your corrections" in capsys.readouterr().err


def test_what_a_killed_advance_left_is_in_plain_sight_and_cleared_by_the_next(tmp_path, monkeypatch):
    write_instance(example_instance(), tmp_path / "run" / "instance")
    write_plan(example_plan(), tmp_path / "run" / "plan")
    advanced, case, out = advance(example_instance(), example_plan(), "s", 2), load_case(), tmp_path / "next"
    with monkeypatch.context() as killed:  # before the renames, and with no time to tidy up
        killed.setattr(next_case, "move_together", lambda *_: None)
        killed.setattr(next_case.shutil, "rmtree", lambda *_, **__: None)
        next_case.write_case(advanced, case, out)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["next", "run"]
    assert [path.name for path in out.iterdir()] == ["unfinished"]
    assert main(["advance", str(tmp_path / "run"), "--scenario", "s", "--weeks", "2", "--out", str(out)]) == 0
    assert sorted(path.name for path in out.iterdir()) == ["case.yaml", "instance", "journal"]
