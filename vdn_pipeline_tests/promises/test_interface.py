"""Programs written against a release keep working. Names may be added, and none may go or change its meaning."""

import json
import runpy
from importlib.util import find_spec

import pytest

import vdn_pipeline as vdn
from vdn_pipeline import errors
from vdn_pipeline.cli import main
from vdn_pipeline_tests.promises import interface
from vdn_pipeline_tests.promises.conftest import of_release


def test_every_command_takes_the_same_arguments(promised):
    today = interface.commands()
    for command, arguments in promised["commands"].items():
        for name, was in arguments.items():
            now, where = today[command][name], f"vdn {command} {name}"
            assert now["nargs"] == was["nargs"] or (was["nargs"], now["nargs"]) == (None, "?"), where
            assert now["default"] == was["default"], where
            assert now["required"] <= was["required"], where
            assert not now["choices"] or (was["choices"] and set(was["choices"]) <= set(now["choices"])), where
        added = today[command].keys() - arguments.keys()
        assert not [name for name in added if today[command][name]["required"]], f"vdn {command} demands more"


@pytest.mark.parametrize("name", ["france", "bretagne", "estonia"])
def test_every_setting_keeps_its_default_and_can_be_set(promised, name):
    was = {key: value for key, value in promised["settings"][name].items() if key != "format_version"}
    now = interface.settings(vdn.load_case(name))
    values = {key: value for key, value in was.items() if not key.startswith("assumed") and value != {}}
    assert {key: now.get(key, "gone") for key in values} == values
    overrides = [f"{key}={json.dumps(value)}" for key, value in values.items() if not key.startswith("files.")]
    assert vdn.load_case(name, overrides) == vdn.load_case(name)


def test_every_function_takes_the_same_arguments(promised):
    assert set(promised["names"]) <= set(vdn.__all__)
    for function, was in promised["functions"].items():
        now = interface.signature(getattr(vdn, function))
        assert {name: now.get(name) for name in was} == was
        placed = [name for name, parameter in was.items() if parameter["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(placed)] == placed
        assert all(now[name]["default"] for name in now.keys() - was.keys()), f"{function} demands more"


def test_every_asset_check_job_and_configuration_key_is_there(promised):
    today = interface.dagster_names()
    gone = {kind: set(names) - set(today[kind]) for kind, names in promised["dagster"].items()}
    assert not any(gone.values()), gone


@of_release("a8c09fe")
def test_the_environment_still_chooses_the_case_of_the_code_location(desk, monkeypatch):
    chosen = {"CASE": "case/case.yaml", "OUT": "there", "SETTINGS": '{"weeks": 5}', "WATCH": "0", "WEEKLY": "1"}
    for name, value in chosen.items():
        monkeypatch.setenv(f"VDN_{name}", value)
    defs = runpy.run_path(find_spec("vdn_pipeline.defs.definitions").origin)["defs"]
    shown = defs.resources["run"].config_schema.as_field().default_value
    assert (shown["settings"]["weeks"], shown["settings"]["name"]) == (5, "Example country")
    assert shown["out"] == str(desk / "there")
    assert defs.resolve_sensor_def("input_files_changed").default_status.name == "STOPPED"
    assert defs.resolve_schedule_def("weekly_replan").default_status.name == "RUNNING"


def test_errors_keep_their_family_and_exit_codes():
    kinds = (vdn.VdnError, vdn.InputError, vdn.NoPlanError, vdn.SolverError, errors.BusyError, errors.StorageError)
    assert [kind.exit_code for kind in kinds if issubclass(kind, vdn.VdnError)] == [1, 2, 3, 4, 5, 6]
    assert vdn.InputError("one", "two").problems == ("one", "two")


@of_release("a8c09fe")
def test_a_notebook_of_the_release_runs(desk):
    case = vdn.load_case(name_or_path="case/case.yaml", overrides={"weeks": 4}, files={"centres": "case/centres.csv"})
    assert (case.weeks, case.queue.hours) == (4, 48)
    instance = vdn.build_instance(case=case).only("expected")
    instance = instance.replace(tables={"supply": instance["supply"].assign(max_order=500.0)}, variability_weight=0)
    assert (instance.weeks, instance.scenarios) == (4, ["expected"])
    options = {"gap": 0.01, "time_limit": None, "workers": 1, "method": "exact", "solver": "highs", "scheduler": None}
    lines = []
    solved = vdn.solve(instance, progress=lines.append, objective="linear", **options)
    assert lines and isinstance(solved, vdn.Solved) and isinstance(solved.plan, vdn.Plan)
    assert solved.summary == solved.plan.summary and solved.summary["objective"] == "linear"
    assert solved.plan["orders"]["doses"].max() == pytest.approx(500)
    solved.write("mine")
    assert vdn.read_results("mine").totals.equals(solved.totals)
    assert isinstance(vdn.read_instance("mine/instance"), vdn.Instance)


@of_release("a8c09fe")
def test_a_program_that_extends_the_pyomo_model_runs(released):
    import pyomo.environ as pyo

    from vdn_pipeline.model.equations import build_model
    from vdn_pipeline.model.instance import read_instance
    from vdn_pipeline.model.replay import replay
    from vdn_pipeline.solver.exact_mip import solve_model

    instance = read_instance(released / "out" / "instance").only("expected")
    model = build_model(instance, objective="linear", cost_limits=None, missed=None)
    model.staffed = pyo.Var(model.centres, within=pyo.Binary)
    model.few_centres = pyo.Constraint(expr=sum(model.staffed.values()) <= 2)

    @model.Constraint(model.scenarios, model.routes, model.weeks)
    def needs_staff(m, s, i, c, k, v, t):
        return m.first[s, i, c, k, v, t] <= m.given.max_doses[s, c, t] * m.staffed[c]

    plan = solve_model(model, solver="highs", gap=0.05).plan
    result = replay(instance, plan)
    assert result.ok and result.value("deaths") > 0
    assert 0 < plan["vaccinations"].query("people > 0.1")["centre"].nunique() <= 2


@pytest.mark.parametrize(
    ("command", "said", "written"),
    [
        ("init new --workbook", "tables.xlsx", "new/tables.xlsx"),
        ("inspect centres case/centres.csv --case case/case.yaml --set centres.count=all --json", '"kept": 7', ""),
        ("verify out/instance out/plan --all", "The plan is feasible.", ""),
        ("advance out --scenario late --weeks 2 --out next --only", "with 8 left to plan", "next/case.yaml"),
        ("export advanced/instance --out model.mps --objective paper --gap 0.1", "is paper", "model.mps"),
        ("runs --out out", "study pareto", ""),
        ("diff 1 out:4 --out out", "setting queue.hours: 40.0 -> 48.0", ""),
    ],
)
def test_a_command_line_of_the_release_works(desk, capsys, one_core, command, said, written):
    assert main(command.split()) == 0
    assert said in capsys.readouterr().out
    assert (desk / written).exists()
