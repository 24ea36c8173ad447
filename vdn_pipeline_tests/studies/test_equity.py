import numpy as np
import pytest

from vdn_pipeline_tests.studies.solved import solve_instance, solved


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return solved().study("equity", tmp_path_factory.mktemp("equity"), floors=[1, 0.6])


def test_each_floor_holds_and_a_higher_one_costs_lives(result):
    floors = result.tables["floors"]
    assert floors["floor_share"].tolist() == [0, 0.6, 1]
    assert (floors["lowest_fair_share"] >= floors["floor_share"] - 1e-4).all()
    assert floors["extra_deaths"].iloc[-1] > 0
    assert np.allclose(result.tables["departments"].query("floor_share == 1")["fair_share"], 1, atol=1e-4)


def test_a_floor_gives_what_a_run_with_that_setting_gives(result):
    run = solve_instance(solved().instance.replace(equity_floor=1.0))
    own = result.tables["scenarios"].query("floor_share == 1").set_index("scenario")["deaths"]
    assert own.to_dict() == pytest.approx({s: entry["deaths"] for s, entry in run.plan.summary["scenarios"].items()})


def test_coverage_accounts_for_every_person_and_dose(result):
    start = solved()
    coverage = result.tables["coverage"].query("floor_share == 0 and scenario == 's1'")
    assert len(coverage) == 2 * 3
    assert coverage["population"].sum() == pytest.approx(start.instance["demand"]["population"].sum())
    doses = start.plan["vaccinations"].query("dose == 1 and scenario == 's1'")
    assert coverage["first_doses"].sum() == pytest.approx(doses["people"].sum())
