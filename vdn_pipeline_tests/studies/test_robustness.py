import numpy as np
import pytest

from vdn_pipeline.model.fingerprint import fingerprint
from vdn_pipeline.studies.robustness.futures import average_future, sampled_future
from vdn_pipeline.studies.robustness.study import AVERAGE, ROBUST
from vdn_pipeline_tests.studies.solved import solve_instance, solved


def test_every_design_meets_every_scenario_and_the_values_follow(tmp_path):
    start = solved(objective="deaths")
    tables = start.study("robustness", tmp_path, samples=3).tables
    deaths = tables["cross"].pivot(index="planned_for", columns="scenario", values="deaths")
    assert set(deaths.index) == {ROBUST, AVERAGE, "s1", "s2"}
    weights = start.instance["scenarios"].set_index("scenario")["probability"]
    foresight = sum(
        weights[s] * solve_instance(start.instance.only(s), start.options).plan.summary["scenarios"][s]["deaths"]
        for s in weights.index
    )
    value = tables["information"].set_index("measure")
    assert value.at["rp", "robust_deaths"] == pytest.approx(start.plan.summary["value"])
    assert value.at["ws", "deaths"] == pytest.approx(foresight, rel=1e-3)
    assert value.at["evpi", "deaths"] == pytest.approx(value.at["rp", "deaths"] - value.at["ws", "deaths"])
    assert value.at["vss", "deaths"] == pytest.approx((deaths.loc[AVERAGE] - deaths.loc[ROBUST]) @ weights)
    assert len(tables["samples"]) == 3 * 2
    assert tables["samples"]["deaths_unvaccinated"].ge(tables["samples"]["deaths"]).all()


def test_a_design_that_cannot_keep_a_limit_is_shown_without_it(tmp_path):
    instance = solved().instance
    supply = instance["supply"]
    early = supply["max_order"].where((supply["scenario"] == "s1") == (supply["week"] == 1), 0)
    opposed = instance.replace(
        {
            "supply": supply.assign(max_order=early),
            "vaccine_scenarios": instance["vaccine_scenarios"].assign(lead_weeks=0),
            "risk_classes": instance["risk_classes"].assign(hospital_cost=1e6),
            "scenarios": instance["scenarios"].assign(regret_limit=0.01),
        }
    )
    result = solve_instance(opposed).study("robustness", tmp_path, samples=0, designs="cheapest")
    cell = result.tables["cross"].set_index(["planned_for", "scenario"]).loc["s1", "s2"]
    assert not cell["within_limit"]
    assert cell["cost_euros"] > cell["cost_limit_euros"]
    assert cell["deaths"] == pytest.approx(cell["deaths_unvaccinated"])  # its only order week has no supply in s2
    assert any("within the cost limit" in finding for finding in result.findings)


def test_the_average_future_weighs_scenarios_by_probability():
    instance = solved().instance
    weights = instance["scenarios"].set_index("scenario")["probability"]
    rates = instance["class_scenarios"].pivot(index="risk_class", columns="scenario", values="death_rate")
    assert np.allclose(average_future(instance)["class_scenarios"]["death_rate"], rates @ weights)


def test_draws_are_repeatable_new_and_within_the_scenarios_range():
    instance = solved().instance
    draws = [sampled_future(instance, 0, number, 0.0) for number in range(5)]
    listed = [instance.only(name) for name in instance.scenarios]
    assert len({fingerprint(future) for future in [*draws, *listed]}) == 7
    assert fingerprint(sampled_future(instance, 0, 2, 0.0)) == fingerprint(draws[2])
    across = instance["supply"].groupby(["vaccine", "week"])["max_order"]
    for future in draws:
        drawn = future["supply"].set_index(["vaccine", "week"])["max_order"].sort_index()
        assert drawn.between(across.min() - 1e-6, across.max() + 1e-6).all()


def test_an_outage_stops_a_centre_for_one_to_four_weeks():
    weeks = sampled_future(solved().instance, 0, 0, 1.0)["site_weeks"].dropna(subset="max_doses")
    assert weeks["max_doses"].eq(0).groupby(weeks["site"]).sum().between(1, 4).all()
