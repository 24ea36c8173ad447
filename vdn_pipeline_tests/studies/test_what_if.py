"""Named options, beside the plan in force."""

import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.base.hashes import hash_tree
from vdn_pipeline.campaign.from_case import run_steps
from vdn_pipeline.case.load import dump_case, with_overrides
from vdn_pipeline.cli import main
from vdn_pipeline.solver.national.relax.descent import Start
from vdn_pipeline.studies.what_if.cases import option_cases
from vdn_pipeline_tests.project import small_project

OPTIONS = """
options:
  Half the money: {budget: 150000}
  "Dr. Lee's: adults first": {risk_classes.adults.priority: 1, risk_classes: {older: {priority: 3}}}
  Accept the donation: {files.arrivals: gift.csv}
"""


@pytest.fixture
def project(tmp_path):
    project = small_project(tmp_path)
    project.edit("case.yaml", "budget: null", "budget: 500000")
    project.edit("case.yaml", "\nassumed:", f"{OPTIONS}\nassumed:")
    (tmp_path / "gift.csv").write_text("vaccine,week,doses\nchilled,1,3000\n")
    return project


def test_an_option_is_any_settings_and_files_and_survives_a_round_trip(project):
    case = project.request.load()
    (project.folder / "elsewhere").mkdir()
    (again := project.folder / "elsewhere" / "case.yaml").write_text(dump_case(case), encoding="utf-8")
    cases = option_cases(vdn.load_case(again), ["At 9:30: weeks=4; priority=[adults, older], gap=0.02"])
    assert cases["Half the money"].budget == 150000
    assert [entry.priority for entry in cases["Dr. Lee's: adults first"].risk_classes.values()] == [1, 3]
    assert cases["Accept the donation"].files.arrivals == project.folder / "gift.csv"
    assert (cases["At 9:30"].weeks, cases["At 9:30"].priority, cases["At 9:30"].gap) == (4, ["adults", "older"], 0.02)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("budget=5", "NAME: KEY=VALUE"),
        ("Less: bugdet=5", "option 'Less': there is no setting 'bugdet'.*budget"),
        ("Gift: files.arrivals=none.csv", "option 'Gift': .*none.csv"),
        ("Plan in force: weeks=2", "that name is taken"),
    ],
)
def test_a_bad_option_is_refused_by_its_name(project, given, message):
    with pytest.raises(vdn.InputError, match=message):
        option_cases(project.request.load(), [given])


def test_only_the_steps_that_an_option_changes_are_made_again(project, own_steps):
    case, known = project.request.load(), {}
    run_steps(case, known=known)
    before, other = len(known), with_overrides(case, ["queue.hours=20"])
    tables = run_steps(other, known=known)[0]
    assert len(known) == before + 2
    for name, table in run_steps(other)[0].items():
        pd.testing.assert_frame_equal(tables[name], table)


@pytest.mark.slow
def test_options_are_planned_beside_the_plan_in_force(project, capsys):
    def study():
        assert (
            main(
                [
                    "study",
                    "options",
                    *project.arguments(),
                    "--option",
                    "Renamed: name=Other",
                    "--option",
                    "Broke: budget=1",
                ]
            )
            == 0
        )
        return (
            pd.read_parquet(project.out / "studies" / "options" / f"{name}.parquet")
            for name in ("summary", "classes", "departments")
        )

    project.plan()
    plan = hash_tree(project.out / "plan")
    summary, classes, departments = study()
    assert hash_tree(project.out / "plan") == plan
    summary, said = summary.set_index("option"), capsys.readouterr().out
    extra = summary["extra_deaths"]
    assert extra["Accept the donation"] < extra["Renamed"] == extra["Plan in force"] == 0 < extra["Half the money"]
    assert summary.at["Half the money", "spending_euros"] <= 150000
    for table in (classes, departments):
        sums = table.groupby("option")[["deaths", "doses", "extra_deaths"]].sum()
        assert sums.to_numpy() == pytest.approx(summary.loc[sums.index, sums.columns].to_numpy())
    assert "“Renamed” means the same deaths, for the same money. It changes nothing" in said
    assert "“Broke” has no plan. The compulsory storage" in said
    assert "Those who lose most: Aged 65 and over" in said
    alone = vdn.solve(vdn.load_case(project.request.case, ["budget=150000"])).plan.summary["scenarios"]["late"][
        "deaths"
    ]
    scenarios = pd.read_parquet(project.out / "studies" / "options" / "scenarios.parquet").set_index(
        ["option", "scenario"]
    )
    assert scenarios.at[("Half the money", "late"), "deaths"] == pytest.approx(alone)

    (project.folder / "gift.csv").write_text("vaccine,week,doses\nchilled,1,300\n")
    assert next(study()).set_index("option").at["Accept the donation", "extra_deaths"] > extra["Accept the donation"]


@pytest.mark.slow
def test_an_option_starts_from_the_plan_in_force_and_claims_no_gain_within_the_gap(tmp_path, capsys, monkeypatch):
    starts, suited = [], Start.suited_to
    monkeypatch.setattr(Start, "suited_to", lambda start, goal: starts.append(start.is_borrowed) or suited(start, goal))
    assert main(["run", "bretagne", "--out", str(tmp_path), "--set", "workers=1"]) == 0
    assert not any(starts)
    option = "A little more: vaccines.astrazeneca.effectiveness_first=0.641"
    assert main(["study", "options", "--out", str(tmp_path), "--option", option]) == 0
    assert sum(starts) == 3 * 8  # the reference cost, the linear plan and the descent
    assert "“A little more” means about the same deaths" in capsys.readouterr().out
