import duckdb
import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign.from_case import build_tables
from vdn_pipeline.case.load import load_case, with_overrides
from vdn_pipeline.case.starter import write_starter
from vdn_pipeline.cli import main
from vdn_pipeline.cli.study import EPILOG, FLAGS
from vdn_pipeline.network.step import Step
from vdn_pipeline.solver.entry import solve
from vdn_pipeline.studies.catalogue import STUDIES
from vdn_pipeline_tests.project import two_scenarios
from vdn_pipeline_tests.shortcuts import REPORTS, without

QUICK = ["weeks=4", "firm_weeks=0", "objective=linear", "workers=1", "method=national"]


def test_the_command_offers_every_study_and_option():
    assert set(FLAGS) == {option for study in STUDIES.values() for option in study.options.model_fields}
    assert all(study.question.lower() in EPILOG for study in STUDIES.values())


def test_a_mistyped_input_is_refused_before_the_folder_is_touched(tmp_path, capsys):
    assert main(["study", "sensitivity", "bretagne", "--out", str(tmp_path / "out"), "--vary", "scale.storge"]) == 2
    assert "Did you mean 'scale.storage'?" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@without("history", "workbook", "departments")
def test_a_setting_is_varied_in_a_new_folder_and_reaches_the_database_and_the_page(tmp_path):
    write_starter(tmp_path / "case")
    two_scenarios(tmp_path / "case")
    settings, out = str(tmp_path / "case" / "case.yaml"), tmp_path / "out"
    sets = [word for setting in QUICK for word in ("--set", setting)]
    assert main(["study", "sensitivity", settings, "--out", str(out), *sets, "--vary", "queue.hours=1"]) == 0

    with duckdb.connect(out / "vdn.duckdb", read_only=True) as database:
        stored = database.sql("select scenario, deaths from study_sensitivity_scenarios where number = 1").fetchall()
    instance = build_tables(with_overrides(load_case(settings, QUICK), ["queue.hours=1"])).instance
    direct = solve(instance, SolveOptions("linear", workers=1, method="national")).summary["scenarios"]
    assert dict(stored) == pytest.approx({name: entry["deaths"] for name, entry in direct.items()}, rel=0.005)
    assert "Which inputs matter?" in (out / "report.html").read_text(encoding="utf-8")


@without("history", *REPORTS)
def test_with_no_case_the_plan_in_force_is_studied(project, capsys, monkeypatch):
    plan, made, run = project.published()["plan"], [], Step.run
    monkeypatch.setattr(Step, "run", lambda step, *given: (made.append(step.name), run(step, *given))[1])
    assert main(["study", "options", "--out", str(project.out), "--option", "Fair: equity_floor=0.5"]) == 0
    assert "“Fair” means" in capsys.readouterr().out
    assert project.published()["plan"] == plan
    assert not made
    assert set(project.record(2)["recomputed"]) == {"studies", "database", "report_html"}
