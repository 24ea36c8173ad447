import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.replay import replay
from vdn_pipeline_tests.solver.optima import named_instance
from vdn_pipeline_tests.studies.solved import solve_instance, solved


def test_no_rule_beats_the_optimised_plan_and_each_beats_doing_nothing(tmp_path):
    start = solved(objective="deaths")
    summary = start.study("policies", tmp_path, priority=["k2"]).tables["summary"].set_index("policy")
    assert summary.index.tolist() == ["optimised", "oldest_first", "most_contacts_first", "proportional", "own_order"]
    assert summary.at["optimised", "robust_deaths"] == pytest.approx(replay(start.instance, start.plan).value("deaths"))
    assert (summary["extra_deaths"].iloc[1:] > 0).all()
    assert (summary["deaths"] < summary["deaths_unvaccinated"]).all()
    assert summary["centres"].nunique() == 1


@pytest.mark.parametrize("seed", [1, 0])
def test_rules_honour_stock_owed_doses_and_closed_centres(seed, tmp_path):
    start = solved(
        seed, vaccines=2, stock=True, state=True, forced=True, transshipment=True, shortage=seed % 2, equity_floor=0.5
    )
    result = start.study("policies", tmp_path)  # it stops if the replay refuses a plan
    assert (result.tables["summary"]["first_doses"].iloc[1:] > 0).all()
    assert any("not held to it" in finding for finding in result.findings)


def test_an_unknown_class_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'elders'.*k1, k2, k3"):
        solved().study("policies", tmp_path, priority=["elders"])


@pytest.mark.parametrize("name", ["stocked", "instances/stocked"])
def test_rules_turn_opening_stock_into_as_many_doses_as_the_optimised_plan(request, name, tmp_path):
    start = solve_instance(named_instance(request, name).only("s2"))
    doses = start.study("policies", tmp_path).tables["summary"]["first_doses"]
    assert (doses > 0.85 * doses.iloc[0]).all()
