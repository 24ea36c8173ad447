"""Pace, priority, dates, shares and a least shipment, in both methods and the replay."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.model.rules import in_force, without
from vdn_pipeline.solver.entry import solve
from vdn_pipeline.solver.national.recover import settling
from vdn_pipeline.solver.orders import with_best_order
from vdn_pipeline_tests.marks import slow
from vdn_pipeline_tests.random_instances import AS_IF_LARGE, random_instance


def options(method="national", objective="linear", **more):
    return SolveOptions(objective, method=method, workers=1, **more)


def rich(instance):
    return instance.replace({"scenarios": instance["scenarios"].assign(budget=1e9)})


@cache
def free():
    size = {"weeks": 5, "scenarios": 2, "departments": 2, "classes": 2, "levels": 1, "vaccines": 1}
    instance = random_instance(2, **size, stock=True, state=False, forced=False, equity_floor=0, zero_population=False)
    instance = rich(instance).replace(firm_weeks=2)
    return instance, solve(instance, options())


def with_rule(name):
    instance, plan = free()
    first = plan["vaccinations"].query("dose == 1 and scenario == 's1'")
    early = first.eval("people * (9 - week)").groupby(first["risk_class"]).sum()
    early /= instance["demand"].groupby("risk_class")["population"].sum()
    classes, homes = instance["risk_classes"], instance["sites"].set_index("site")["parent"]
    least_served = first.groupby(first["centre"].map(homes))["people"].sum().reindex(["D1", "D2"]).fillna(0).idxmin()
    smallest = plan["shipments"].query("week <= 2")["doses"].min()
    return instance.replace(
        {
            "pace": {"risk_classes": classes.assign(pace=0.01)},
            "priority": {"risk_classes": classes.assign(priority=classes["risk_class"].map(early.rank()).fillna(1))},
            "eligibility": {"eligibility": instance["eligibility"].assign(from_week=2, to_week=3)},
            "min_share": {"min_shares": pd.DataFrame({"site": least_served, "week": [1, 3], "share": 0.7})},
            "min_doses": {"vaccines": instance["vaccines"].assign(min_doses=np.ceil(smallest) + 5)},
        }[name]
    )


@pytest.mark.parametrize("rule", ["pace", "priority", "eligibility", "min_share", "min_doses"])
def test_the_replay_refuses_a_plan_that_ignores_a_rule_and_both_methods_keep_it(rule):
    instance, ignoring = with_rule(rule), free()[1]
    assert set(replay(instance, Plan(ignoring.tables)).violations["rule"]) == {rule}
    national, exact = (solve(instance, options(method)) for method in ("national", "exact"))
    for plan, other in ((national, exact), (exact, national)):
        assert replay(instance, plan).ok
        assert plan["vaccinations"].query("dose == 1")["people"].sum() > 100
        assert ignoring.summary["bound"] <= plan.summary["value"]
        assert other.summary["bound"] <= plan.summary["value"] <= 1.03 * other.summary["value"]


def test_with_doses_to_spare_people_come_at_exactly_their_pace():
    instance = with_rule("pace")
    instance = instance.replace({"site_vaccines": instance["site_vaccines"].assign(initial_stock=2000.0)})
    first = solve(instance, options(gap=1e-4))["vaccinations"].query("dose == 1 and scenario == 's1' and week <= 2")
    people = instance["demand"].merge(instance["eligibility"][["risk_class"]].drop_duplicates())["population"].sum()
    assert first.groupby("week")["people"].sum().tolist() == pytest.approx(
        [0.01 * people, 0.01 * 0.99 * people], rel=0.002
    )


@pytest.mark.parametrize("seed", [1, 2, *slow(0, *range(3, 12))])
def test_every_rule_at_once_with_stock_limits_and_packs(seed):
    instance = rich(random_instance(seed, scenarios=2, stock=True, firm=True, limits=seed % 2 == 0, practice=True))
    plan = solve(instance, options("exact" if seed % 3 == 2 else "national", gap=0.03))
    assert replay(instance, plan).ok
    relaxed = solve(without(instance, "priority", "min_doses"), options(gap=0.03))
    assert relaxed.summary["bound"] <= plan.summary["value"]
    assert in_force(without(instance, *in_force(instance))) == []


def test_the_best_order_calls_first_those_who_die_most():
    instance = free()[0]
    for worst in ("k1", "k2"):
        rates = instance["class_scenarios"].assign(infection_rate=0.01)
        rates["death_rate"] = np.where(rates["risk_class"] == worst, 0.2, 0.001)
        chosen = with_best_order(instance.replace({"class_scenarios": rates}), options())
        assert chosen["risk_classes"].set_index("risk_class")["priority"].idxmin() == worst
        best, second = chosen["priority_orders"].itertuples()
        assert best.classes.startswith(worst)
        assert best.deaths < second.deaths


@pytest.mark.parametrize(
    ("name", "method", "optimum", "within"),
    [
        ("stocked-pace", "national", 49698.1171, 0.005),
        ("stocked-priority", "national", 49701.0502, 0.005),
        pytest.param("stocked-pace", "exact", 49698.1171, 0.0005, marks=pytest.mark.slow),
        pytest.param("stocked-priority", "exact", 49701.0502, 0.005, marks=pytest.mark.slow),
    ],
)
def test_the_known_optima(shared, name, method, optimum, within):
    summary = solve(read_instance(shared / "instances" / name), options(method, gap=within)).summary
    assert summary["bound"] <= optimum * (1 + 1e-6)
    assert summary["value"] == pytest.approx(optimum, rel=within)


@pytest.mark.slow
def test_priority_costs_bretagne_under_six_in_a_hundred(shared):
    deaths = solve(read_instance(shared / "instances" / "bretagne-priority"), options(objective="epidemic")).summary[
        "scenarios"
    ]
    for scenario, unordered in {"s1": 1514.0, "s3": 4543.0, "s4": 7794.1}.items():
        assert deaths[scenario]["deaths"] <= 1.06 * unordered


@pytest.mark.slow
def test_a_floor_does_not_idle_the_firm_weeks_of_a_country_with_little_stock(tmp_path):
    """Weeks 1 and 2 hold a hundredth of the doses, so the iterations leave their shares unmet."""
    (stock := tmp_path / "stock.csv").write_text("vaccine,doses\npfizer,620000\n")
    settings = {"weeks": 12, "objective": "linear", "budget": 1.2e9, "files.stock": str(stock), "workers": 1}
    given = vdn.solve(vdn.load_case("france-epidemic", settings)).plan.only("s4")["vaccinations"]
    assert given.query("week <= 2")["people"].sum() > 150_000


def test_firm_doses_are_supplied_again_when_what_the_rules_cut_does_not_fit(tune, monkeypatch):
    tune(**AS_IF_LARGE)
    instance = with_rule("min_doses")
    usual, fits, kept = solve(instance, options()), iter([False]), settling.with_doses_kept
    monkeypatch.setattr(settling, "with_doses_kept", lambda *given: kept(*given) if next(fits, True) else None)
    monkeypatch.setattr(settling.Settling, "together", lambda *_: pytest.fail("That takes minutes in a country."))
    lines = []
    plan = solve(instance, options(), lines.append)
    assert plan.summary["value"] == pytest.approx(usual.summary["value"], rel=1e-4)
    assert [line.split("s  ")[1] for line in lines].count("firm weeks settled") == 1
