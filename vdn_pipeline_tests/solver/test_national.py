"""The national method against the exact one, and against what a planner expects of any plan."""

import re
from dataclasses import replace

import numpy as np
import pytest

from vdn_pipeline import build_instance, load_case
from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.model.arrays import network_arrays, scenario_arrays
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import cost_limits, solve, solve_for_design, solve_references, solve_robust
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import design_gates, design_menu
from vdn_pipeline.solver.national.formulate.goal import cost_goal
from vdn_pipeline.solver.national.recover import recovery
from vdn_pipeline.solver.national.relax.bound import Priced, lagrangians, lower_bound
from vdn_pipeline.solver.national.search import branching, one_scenario
from vdn_pipeline.solver.tidy import trim_design
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.solver.optima import EXACT, LARGER, NATIONAL, ONE_SCENARIO, at_exact_costs, generated, recorded


@pytest.fixture
def no_branching(tune):
    """Small instances then take the path that large ones must."""
    tune(branch_up_to=0)


@pytest.mark.parametrize("name", [name for name in LARGER if name not in ("drawn-5", "no-room")])
def test_the_national_method_brackets_the_exact_optimum(name, no_branching):
    instance, objective = generated(name), "paper" if LARGER[name][0] % 3 == 0 else "linear"
    references = solve_references(instance, NATIONAL)
    for scenario, least in recorded(name)["references"].items():
        found = references[scenario]
        assert found.bound <= least["value"] * (1 + 1e-7)
        assert least["bound"] * (1 - 1e-7) <= found.cost <= least["value"] * 1.02

    exact = recorded(name)[objective]
    plan = solve_robust(instance, at_exact_costs(name, references), replace(NATIONAL, objective=objective))
    assert replay(instance, plan).ok
    assert plan.summary["bound"] <= exact["value"] * (1 + 1e-6)
    assert exact["bound"] * (1 - 1e-6) <= plan.summary["value"] <= exact["value"] * 1.03


def test_branching_finds_a_design_where_the_limits_leave_rounding_no_room():
    instance, optimum = generated("no-room"), recorded("no-room")["linear"]
    references = at_exact_costs("no-room", solve_references(instance, NATIONAL))
    found = solve_robust(instance, references, NATIONAL).summary
    assert found["bound"] <= optimum["value"] <= found["value"] * (1 + 1e-6)
    assert found["gap"] <= 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_program_has_the_optimum_of_the_pyomo_model(seed):
    instance = random_instance(seed, scenarios=1, weeks=4, departments=2, state=True)
    (exact,) = solve_references(instance, EXACT).values()
    goal, menu = first_program(instance)
    assert branching.branch([goal], menu, 1e-8, np.inf)[1] == pytest.approx(exact.cost, rel=1e-5)


@pytest.mark.parametrize("name", ONE_SCENARIO)
def test_any_prices_give_a_valid_bound(name):
    (exact,) = recorded(name)["references"].values()
    (goal, menu), rng = first_program(generated(name)), np.random.default_rng(ONE_SCENARIO[name][0])
    gates = design_gates(goal.program, menu)
    for scale in np.geomspace(1e-3, 1e3, 40):
        prices = rng.normal(scale, scale, len(goal.program.rhs))
        parts = lagrangians([Priced(goal.program, gates, goal.objective, prices, 1.0, 0.0)], menu)
        assert lower_bound(parts, menu) <= exact["value"]


def first_program(instance):
    network = network_arrays(instance)
    scenario = scenario_arrays(instance, network, instance.scenarios[0], commitments(instance).flows)
    return cost_goal(build_program(scenario)), design_menu(instance, network)


@pytest.mark.parametrize("seed", [1, 4])
def test_each_scenario_gets_the_best_plan_for_the_design_and_wastes_nothing(seed):
    instance = random_instance(seed, stock=False, state=False)
    references = solve_references(instance, NATIONAL)
    plan = solve_robust(instance, references, NATIONAL)
    best = solve_for_design(instance, plan, EXACT, cost_limits(instance, references))
    for name, figures in plan.summary["scenarios"].items():
        assert figures["value"] <= best.summary["scenarios"][name]["value"] * 1.005
    assert replay(instance, plan).stocks.query("week == @instance.weeks")["stock"].max() < 0.05
    trimmed = trim_design(instance, plan)
    assert trimmed["levels"].equals(plan["levels"])
    assert trimmed["order_weeks"].equals(plan["order_weeks"])


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_deaths_are_no_worse_than_linear_and_near_the_exact_search(seed):
    instance = generated(f"drawn-{seed}")
    references = at_exact_costs(f"drawn-{seed}", solve_references(instance, NATIONAL))
    linear = solve_robust(instance, references, NATIONAL).summary
    deaths = solve_robust(instance, references, replace(NATIONAL, objective="deaths")).summary
    assert 0.9 * deaths["value"] < deaths["bound"] <= deaths["value"]
    assert deaths["linear"]["gap"] == pytest.approx(linear["gap"], abs=1e-6)
    for name, figures in deaths["scenarios"].items():
        assert figures["deaths"] <= linear["scenarios"][name]["deaths"] * (1 + 1e-9)
    assert deaths["value"] <= recorded(f"drawn-{seed}")["deaths"]["value"] * 1.01


def test_a_smaller_gap_is_bought_by_asking_for_it(no_branching):
    instance = random_instance(4, regret_limit=5)
    loose, tight = (solve(instance, replace(NATIONAL, gap=gap)).summary["gap"] for gap in (0.05, 0.0002))
    assert tight <= 0.0002 < loose <= 0.05


def test_limits_that_no_design_meets_come_with_one_that_does():
    instance = random_instance(51, regret_limit=0.01, fixed_costs=10)
    references = solve_references(instance, NATIONAL)
    with pytest.raises(NoPlanError, match=r"No one design can meet .* s1 needs") as refusal:
        solve_robust(instance, references, NATIONAL)
    enough = float(re.search(r"regret_limit of ([\d.]+)", str(refusal.value))[1])
    relaxed = instance.replace(tables={"scenarios": instance["scenarios"].assign(regret_limit=enough)})
    assert replay(relaxed, solve_robust(relaxed, references, NATIONAL)).ok


def test_with_no_time_there_is_still_a_verified_plan_and_a_true_gap():
    instance = random_instance(2, regret_limit=0.4)
    plan = solve(instance, replace(NATIONAL, time_limit=0.001))
    assert plan.summary["status"] == "time_limit"
    assert replay(instance, plan).ok
    assert plan.summary["bound"] <= solve(instance, NATIONAL).summary["value"] < plan.summary["value"]


@pytest.mark.parametrize("options", [EXACT, NATIONAL])
def test_owed_doses_that_cannot_be_given_are_counted_and_placed(options):
    instance = random_instance(2, state=True, regret_limit=1)
    assert commitments(instance).missed.empty
    centre, weeks = instance["owed"]["centre"].iloc[0], instance["site_weeks"]
    halted = weeks.assign(max_doses=weeks["max_doses"].mask(weeks["site"] == centre, 0.0))
    plan = solve(instance.replace(tables={"site_weeks": halted}), options)
    due = instance["owed"].query("centre == @centre and week <= @instance.weeks")["people"].sum()
    assert plan["missed_doses"].groupby(["scenario", "centre"])["people"].sum().to_dict() == pytest.approx(
        {(name, centre): due for name in instance.scenarios}
    )
    assert any(f"{due:,.0f} at {centre}" in note for note in plan.summary["notes"])


def test_stock_that_no_store_can_hold_is_given_to_people():
    instance = random_instance(4, stock=False, state=False, transshipment=False, regret_limit=5, equity_floor=0)
    stock = instance["site_vaccines"]
    surplus = stock.assign(initial_stock=10.0 * (stock["site"] == instance["coverage"]["centre"].iloc[0]))
    instance = instance.replace(
        tables={"site_vaccines": surplus, "site_weeks": instance["site_weeks"].assign(capacity_factor=0.0)}
    )
    instance = instance.replace(tables={"vaccines": instance["vaccines"].assign(doses=1, dose_gap_weeks=0)})
    plan = solve(instance, NATIONAL)
    assert plan["vaccinations"]["people"].sum() > 0
    assert plan.summary["value"] == pytest.approx(solve(instance, EXACT).summary["value"], rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_flows_made_in_haste_are_feasible_and_do_good(seed, monkeypatch):
    instance = random_instance(seed, stock=False, state=False, equity_floor=0, regret_limit=50)
    monkeypatch.setattr(one_scenario, "recover", lambda *given, **_: recovery.recover(*given[:4], deadline=0.0))
    plan = solve(instance, replace(NATIONAL, gap=0.2))
    result = replay(instance, plan)
    assert result.ok
    assert result.totals["deaths"].sum() < result.totals["deaths_unvaccinated"].sum()


@pytest.mark.parametrize("seed", range(3))
def test_regions_solved_apart_add_up_to_a_plan_as_good(seed, tune):
    instance = random_instance(seed, regions=2, departments=3, equity_floor=0, regret_limit=0.05, fixed_costs=0.1)
    tune(margin=-0.5)  # aim just over the limits, so that recovery must bring cost down
    references = solve_references(instance, NATIONAL)
    whole = solve_robust(instance, references, NATIONAL)
    tune(whole_up_to=0, zone_centres=1)
    apart = solve_robust(instance, references, NATIONAL)
    assert replay(instance, apart).ok
    assert apart.summary["value"] == pytest.approx(whole.summary["value"], rel=0.005)


@pytest.mark.slow
def test_flows_that_drifted_in_the_simplex_are_worked_out_again():
    """HiGHS calls one of this case's programs optimal while a stock balance is a tenth of a dose out."""
    instance = build_instance(load_case("france", {"scenarios.s3.regret_limit": 0.1}))
    assert replay(instance, solve(instance)).ok
