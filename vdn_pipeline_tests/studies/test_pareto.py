from types import SimpleNamespace

import pytest

from vdn_pipeline.model.replay import replay
from vdn_pipeline.studies.pareto.study import undominated
from vdn_pipeline_tests.studies.solved import solve_instance, solved


def test_dominated_points_and_repeats_are_dropped():
    pairs = [(3, 5), (1, 9), (2, 9), (1, 10), (4, 6), (5, 4), (5, 4)]
    points = [SimpleNamespace(cost=c, deaths=d, outcome=SimpleNamespace(robust={"deaths": d})) for c, d in pairs]
    assert [(point.cost, point.deaths) for point in undominated(points)] == [(1, 9), (3, 5), (5, 4)]


def test_the_front_falls_from_the_cheapest_plan_to_the_case_plan(tmp_path):
    start = solved()
    tables = start.study("pareto", tmp_path, points=4).tables
    front, scenarios = tables["front"], tables["scenarios"].dropna()
    assert len(front) == 4
    assert (front["extra_cost_euros"].iloc[1:] > 0).all()
    assert (front["deaths_avoided"].iloc[1:] > 0).all()
    assert (scenarios["cost_euros"] <= scenarios["cost_limit_euros"] * (1 + 2e-6)).all()
    assert front["robust_deaths"].iloc[-1] == pytest.approx(replay(start.instance, start.plan).value("deaths"))
    weights = start.instance["scenarios"].set_index("scenario")["probability"]
    least = sum(weights[name] * reference.cost for name, reference in start.references.items())
    assert least * (1 - 1e-6) <= front["cost_euros"].iloc[0] < least * 1.02


def test_the_front_goes_past_limits_that_hold_the_case_back(tmp_path):
    front = solved(method="exact", scenarios=1, regret_limit=0.001).study("pareto", tmp_path, points=4).tables["front"]
    assert front["is_case_plan"].sum() == 1
    assert not front["is_case_plan"].iloc[-1]


def test_a_case_without_a_trade_off_has_one_point(tmp_path):
    instance = solved().instance
    result = solve_instance(instance.replace({"supply": instance["supply"].assign(max_order=0.0)})).study(
        "pareto", tmp_path
    )
    assert len(result.tables["front"]) == 1
    assert "buys nothing" in result.findings[0]
