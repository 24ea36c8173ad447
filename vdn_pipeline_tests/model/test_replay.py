import numpy as np
import pytest

from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.model.plan import Plan, read_plan, write_plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline_tests.model.examples import example_instance, example_plan, plus, where, without
from vdn_pipeline_tests.random_instances import random_instance

NATIONAL_STOCK = [0, 275, 247.5, 97.75]
COSTS = {
    "storage": 25 + 4 * 10,
    "order_weeks": 7,
    "purchase": 500 * 2,
    "transport": 6 * 125 * 0.5,
    "holding": 0.1 * sum(NATIONAL_STOCK),
    "vaccination": 200 * 3,
    "hospital": 1000 * 0.1 * (600 + 550 + 550 + 500) + 100 * 0.2 * 1400 * 4,
}
COST = sum(COSTS.values())
EXPOSED_OLD = (400, 350, 350, 310)


def deaths(old, young):
    return (0.2 * old + 1.0 * young) * (0.02 * old + 0.002 * young) / 1000


DEATHS = sum(deaths(old, 600) for old in EXPOSED_OLD) + 4 * deaths(200, 800)
OWED = {"vaccinated": [("02", "old", "v", 30.0, 0.0)], "owed": [("02", "C2", "old", "v", 1, 30.0)]}


def test_the_figures_are_those_worked_out_on_paper():
    result = replay(example_instance(), example_plan())
    assert result.ok
    assert dict(zip(result.costs["term"], result.costs["euros"], strict=True)) == pytest.approx(COSTS)
    nobody = 4 * (deaths(400, 600) + deaths(200, 800))
    spared = sum(400 - old for old in EXPOSED_OLD)
    assert result.totals.loc["s"].to_dict() == pytest.approx(
        {
            "cost": COST,
            "deaths": DEATHS,
            "deaths_unvaccinated": nobody,
            "linear": nobody - spared * (0.2 * 9.2 + 0.02 * 680) / 2000,
            "paper": (0.2 * 0.02 * (4 * 600 - spared) + 0.002 * 4 * 1400) / 1000,
            "owed_after_horizon": 0,
            "spending": COST - COSTS["hospital"],
            "hospital_unvaccinated": 4 * (600 * 0.1 * 1000 + 1400 * 0.2 * 100),
        }
    )
    stocks = result.stocks.set_index("site")
    assert stocks.loc["N", "stock"].tolist() == pytest.approx(NATIONAL_STOCK)
    assert stocks.loc["N", "lost_in_storage"].tolist() == pytest.approx([0, 0, 27.5, 24.75])
    assert stocks.loc["C1", "lost_in_transit"].tolist() == [0, 25, 0, 25]
    old = result.outcomes.query("point == '01' and risk_class == 'old'")
    assert (old["one_dose"].tolist(), old["two_doses"].tolist()) == ([0, 100, 100, 0], [0, 0, 0, 100])
    assert result.outcomes[["deaths", "deaths_unvaccinated"]].sum().tolist() == pytest.approx([DEATHS, nobody])


BROKEN = [
    ("unknown_id", {}, {"orders": plus(("other", "v", 1, 5.0))}),
    ("unknown_id", {}, {"orders": plus(("s", "v", 5, 5.0))}),
    ("unknown_id", {}, {"shipments": plus(("s", "N", "Z", "v", 2, 5.0))}),
    ("unknown_id", {}, {"vaccinations": plus(("s", "01", "C1", "old", "v", 2, 4, 5.0))}),
    ("unknown_id", {}, {"levels": plus(("C2", "v", 9))}),
    ("not_a_number", {}, {"orders": plus(("s", "v", 4, np.nan))}),
    ("not_a_number", {}, {"shipments": plus(("s", "N", "R", "v", 3, np.inf))}),
    ("negative", {}, {"orders": plus(("s", "v", 4, -5.0))}),
    ("repeated_key", {}, {"orders": plus(("s", "v", 1, 5.0))}),
    ("one_level", {}, {"levels": plus(("C1", "v", 2))}),
    ("one_level", {}, {"levels": without(site="D2")}),
    ("installed", {"installed": [("C2", "v", 1)]}, {}),
    ("installed", {"installed": [("C1", "v", 2)]}, {}),
    ("forced", {"sites": where("forced", "open", site="C2")}, {}),
    ("forced", {"sites": where("forced", "shut", site="C1")}, {}),
    ("order_week", {}, {"order_weeks": where("week", 2, week=1)}),
    ("max_order", {"supply": where("max_order", 499.0, week=1)}, {}),
    ("order_capacity", {"site_weeks": where("capacity_factor", 0.45, site="N", week=1)}, {}),
    ("lane", {}, {"shipments": plus(("s", "N", "D2", "v", 3, 5.0))}),
    ("stock", {}, {"orders": where("doses", 300.0, week=1)}),
    ("stock", {"vaccine_scenarios": where("lead_weeks", 2, vaccine="v")}, {}),
    ("storage", {"site_weeks": where("capacity_factor", 0.2, site="N", week=3)}, {}),
    ("centre_inbound", {"site_weeks": where("capacity_factor", 0.6, site="C1", week=2)}, {}),
    ("centre_inbound", {}, {"levels": without(site="C1")}),
    ("coverage", {}, {"vaccinations": where("point", "02", centre="C1")}),
    ("eligibility", {}, {"vaccinations": where("risk_class", "young", centre="C1")}),
    ("population", {"demand": where("population", 99.0, point="01", risk_class="old")}, {}),
    ("population", {"vaccinated": [("01", "old", "v", 200.0, 101.0)]}, {}),
    ("second_dose", {}, {"vaccinations": without(dose=2)}),
    ("second_dose", {"vaccines": where("dose_gap_weeks", 3, vaccine="v")}, {}),
    ("second_dose", {"vaccines": where("doses", 1, vaccine="v")}, {}),
    ("second_dose", OWED, {}),
    (
        "missed_dose",
        {},
        {"vaccinations": without(dose=2), "missed_doses": plus(("s", "01", "C1", "old", "v", 4, 100.0))},
    ),
    ("max_doses", {"site_weeks": where("max_doses", 99.0, site="C1", week=4)}, {}),
    ("equity_floor", {"equity_floor": 0.1}, {}),
]


@pytest.mark.parametrize(("rule", "instance", "plan"), BROKEN)
def test_each_rule_can_be_broken_alone(rule, instance, plan):
    assert set(replay(example_instance(**instance), example_plan(**plan)).violations["rule"]) == {rule}


def test_a_violation_says_where_and_by_how_much():
    (row,) = replay(example_instance(supply=where("max_order", 450.0, week=1)), example_plan()).violations.itertuples()
    assert row.message == "scenario s, vaccine v, week 1: 500.00 doses are ordered, but max_order is 450.00"
    assert row.excess == 50


@pytest.mark.parametrize(("limit", "ok"), [(499.951, True), (499.94, False)])
def test_the_tolerance_is_a_twentieth_of_a_dose(limit, ok):
    assert replay(example_instance(supply=where("max_order", limit, week=1)), example_plan()).ok == ok


def test_cost_limits_come_from_the_summary_unless_given():
    instance, plan = example_instance(), example_plan({"scenarios": {"s": {"reference_cost": COST / 1.51}}})
    assert replay(instance, plan).violations["rule"].tolist() == ["cost_limit"]
    assert replay(instance, plan, {}).ok
    assert replay(instance, plan, {"s": COST / (1 + 9e-7)}).ok
    assert not replay(instance, plan, {"s": COST - 1}).ok


TRUE = {"objective": "deaths", "value": DEATHS, "bound": 0.9 * DEATHS, "gap": 0.1}
FIGURES = {"cost": COST, "deaths": DEATHS, "reference_cost": 0.9 * COST, "reference_bound": 0.8 * COST}


@pytest.mark.parametrize(
    "change",
    [
        {"value": DEATHS * 1.001},
        {"objective": "paper"},
        {"objective": ["deaths"]},
        {"bound": 2 * DEATHS, "gap": -1},
        {"bound": None},
        {"gap": 0.01},
        {"value": "low"},
        {"scenarios": {}},
        {"scenarios": [1]},
        {"scenarios": {"s": FIGURES, "other": FIGURES}},
        {"scenarios": {"s": FIGURES | {"cost": COST - 1}}},
        {"scenarios": {"s": FIGURES | {"deaths": DEATHS - 1}}},
        {"scenarios": {"s": FIGURES | {"reference_cost": 2 * COST, "reference_bound": 1.1 * COST}}},
    ],
)
def test_a_summary_must_match_the_tables(change):
    instance, summary = example_instance(), TRUE | {"scenarios": {"s": FIGURES}}
    assert replay(instance, example_plan(summary)).ok
    assert set(replay(instance, example_plan(summary | change)).violations["rule"]) == {"summary"}


def test_state_tables_and_weekly_costs_count():
    instance = example_instance(
        vaccinated=[("02", "old", "v", 50.0, 100.0)],
        owed=[("02", "C2", "old", "v", 1, 30.0), ("02", "C2", "old", "v", 9, 20.0)],
        arrivals=[("v", 4, 40.0), ("v", 5, 1e6)],
        installed=[("N", "v", 1), ("R", "v", 1)],
        holding_weeks=[("N", "v", 2, 1.1)],
        lane_weeks=[("N", "R", "v", 4, 1.5)],
    )
    result = replay(instance, example_plan(missed_doses=plus(("s", "02", "C2", "old", "v", 1, 30.0))))
    assert result.ok
    more = {"storage": -20, "holding": 275 + 4, "transport": 125, "hospital": -4 * 100 * 125}
    assert result.costs["euros"].tolist() == pytest.approx([COSTS[term] + more.get(term, 0) for term in COSTS])
    assert result.totals.at["s", "deaths"] == pytest.approx(DEATHS + 4 * (deaths(85, 800) - deaths(200, 800)))
    assert result.totals.at["s", "deaths_unvaccinated"] == pytest.approx(4 * (deaths(400, 600) + deaths(85, 800)))
    assert result.totals.at["s", "owed_after_horizon"] == 20


def test_second_doses_due_after_the_horizon_are_owed():
    result = replay(example_instance(), example_plan(vaccinations=lambda table: table[:1].assign(week=3)))
    assert result.ok
    assert result.totals.at["s", "owed_after_horizon"] == 100


def test_the_robust_value_adds_the_spread():
    instance = random_instance(1, scenarios=2, variability_weight=0.3)
    result = replay(instance, Plan({}))
    (p, q), (a, b) = instance["scenarios"]["probability"], result.totals["deaths"]
    assert result.value("deaths") == pytest.approx(p * a + q * b + 0.3 * 2 * p * q * abs(a - b))


def test_a_corrupted_plan_folder_is_read_and_its_faults_listed(tmp_path):
    write_plan(example_plan(), tmp_path)
    with (tmp_path / "orders.csv").open("a") as file:
        file.write("s,v,4,-3\ns,v,3,nan\ns,{0},2,1\n")
    found = replay(example_instance(), read_plan(tmp_path)).violations
    assert sorted(found["rule"]) == ["negative", "not_a_number", "unknown_id"]


@pytest.mark.slow
def test_deaths_in_france_with_nobody_vaccinated(shared):
    totals = replay(read_instance(shared / "instances" / "france"), Plan({})).totals
    assert totals["deaths"][["s1", "s3"]].tolist() == pytest.approx([11744.99, 375839.64], abs=0.01)
    assert totals["linear"].tolist() == pytest.approx(totals["deaths"].tolist())
