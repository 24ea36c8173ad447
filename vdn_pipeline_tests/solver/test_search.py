"""The search ends, with a plan and a word on how far it came, and each of its fallbacks is needed somewhere."""

import ast
import inspect
import logging
from dataclasses import fields, replace

import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.entry import solve, solve_references, solve_robust
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.tuning import Tuning
from vdn_pipeline_tests.emergencies import EMERGENCIES, with_emergency
from vdn_pipeline_tests.model.examples import example_instance
from vdn_pipeline_tests.random_instances import AS_IF_LARGE, random_instance, varied_instance
from vdn_pipeline_tests.solver.optima import EXACT, NATIONAL, at_exact_costs, generated, recorded

REACHED = {
    3: "PRICED_DOWN FIRM_TOGETHER TREE",
    32: "BRANCH_ON_PACKS IDLE_FIRM_WEEKS CLOSER_FIRM_WEEKS LIMIT_ROW BLEND",
    64: "SIDEWAYS PAID_WRITE_OFFS CAREFUL_DIVE LOWER_AIM MORE_ROUNDINGS ALL_COLUMNS BRANCH BRANCHED_FLOWS",
    106: "REFERENCE_DIVE REFERENCE_UP REFERENCE_BRANCH FITTING",
}
"""Seeds of `varied_instance`, of which the odd ones go the way of a large instance, and what each falls back on."""


def designs_tried(lines):
    return sum("  design " in line for line in lines)


@pytest.fixture
def taken(caplog):
    with caplog.at_level(logging.DEBUG, "vdn_pipeline.solver"):
        yield lambda: [record.args[0] for record in caplog.records]


@pytest.mark.parametrize("seed", REACHED)
def test_a_fallback_ends_in_a_verified_plan(seed, tune, taken):
    tune(**AS_IF_LARGE if seed % 2 else {})
    instance = varied_instance(seed)
    plan = solve(instance, NATIONAL)
    assert set(taken()) >= set(REACHED[seed].split())
    assert replay(instance, plan).ok
    assert plan.summary["status"] == "solved"


def test_the_weights_follow_the_scenarios_that_end_above_the_mean(taken):
    instance = random_instance(186, scenarios=3, variability_weight=0.5, regret_limit=5, stock=False, state=False)
    assert solve(instance.replace(firm_weeks=1), NATIONAL).summary["status"] == "solved"
    assert "NEW_WEIGHTS" in taken()


def test_owed_doses_are_missed_when_the_budget_cannot_buy_a_whole_pack(tune, taken):
    tune(**AS_IF_LARGE)
    instance = example_instance(
        vaccinated=[("02", "old", "v", 30.0, 0.0)],
        owed=[("02", "C2", "old", "v", 3, 30.0)],
        vaccines=lambda table: table.assign(pack_doses=150),
        scenarios=lambda table: table.assign(budget=300.0),
        firm_weeks=3,
    )
    assert solve(instance, NATIONAL)["missed_doses"]["people"].sum() == 30
    assert "NO_PACKS" in taken()


def test_packs_at_a_lost_store_are_branched_on_only_as_the_last_way_to_give_firm_doses(tune, taken):
    tune(small_up_to=0, cheap_branching=0)
    usual = random_instance(1, stock=True, state=False, regions=1, departments=2, equity_floor=0, regret_limit=5)
    usual = usual.replace({"vaccines": usual["vaccines"].assign(pack_doses=10)}, firm_weeks=4)
    assert (
        solve(with_emergency(usual, "store_lost", 1), NATIONAL)["vaccinations"].query("week <= 4")["people"].sum() > 0
    )
    steps = [name for name in taken() if not name.startswith("REFERENCE")]
    assert steps[:2] == ["FIRM_TOGETHER", "BRANCH_ON_PACKS"]


def test_every_fallback_is_reached_by_some_test():
    """Flows made in haste have their own, among those of the national method."""
    elsewhere = {"EVERY_PROOF", "HASTE", "NEW_WEIGHTS", "NO_PACKS"}
    assert elsewhere | {*" ".join(REACHED.values()).split()} == set(Fallback.__members__)


def test_every_tuned_number_has_its_reason():
    body = ast.parse(inspect.getsource(Tuning)).body[0].body
    assert [type(node) for node in body] == [ast.AnnAssign, ast.Expr] * len(fields(Tuning))


@pytest.mark.parametrize("name", EMERGENCIES)
def test_an_emergency_gets_a_plan_from_few_designs(name, tune):
    tune(**AS_IF_LARGE)
    usual = random_instance(1, stock=True, state=True, regions=2, departments=3, regret_limit=0.4).replace(firm_weeks=2)
    instance, lines = with_emergency(usual, name, 1), []
    assert any(not instance[table].equals(usual[table]) for table in usual.tables)
    plan = solve(instance, NATIONAL, lines.append)
    assert plan.summary["status"] == "solved"
    assert 1 <= designs_tried(lines) <= 3


@pytest.mark.slow
def test_the_outage_gets_a_plan_from_one_design(shared):
    lines = []
    plan = solve(read_instance(shared / "faults/outage/instance"), SolveOptions("epidemic"), lines.append)
    assert plan.summary["status"] == "solved"
    assert set(plan["write_offs"]["site"]) == {"DSelangor"}
    assert designs_tried(lines) == 1


def test_a_search_that_runs_out_of_work_gives_its_best_plan_and_says_so(tune):
    instance, lines = generated("scarce"), []
    references = solve_references(instance, NATIONAL)
    tune(**AS_IF_LARGE, most_designs=2)
    plan = solve_robust(instance, references, replace(NATIONAL, gap=1e-4), lines.append)
    assert "a first plan, verified" in lines[1]
    assert (plan.summary["status"], designs_tried(lines)) == ("stalled", 2)
    assert "The search ended after 2 designs" in plan.summary["notes"][0]


def test_the_exact_method_ends_at_its_most_nodes_with_a_true_bound(tune):
    instance = generated("no-room")
    references, best = at_exact_costs("no-room", solve_references(instance, NATIONAL)), recorded("no-room")["linear"]
    tune(exact_nodes=1)
    short = solve_robust(instance, references, EXACT).summary
    assert short["status"] == "stalled"
    assert short["bound"] < best["value"] <= short["value"] * (1 + 1e-6)


def test_a_time_limit_that_raises_a_reference_cost_is_noted():
    instance = random_instance(2, regret_limit=0.4)
    hurried = solve_references(instance, replace(NATIONAL, time_limit=0.001))
    assert hurried["s1"].cost > solve_references(instance, NATIONAL)["s1"].cost
    assert any(
        "cost limit may be too high in s1" in note
        for note in solve_robust(instance, hurried, NATIONAL).summary["notes"]
    )


@pytest.mark.parametrize("options", [replace(EXACT, gap=0.01), NATIONAL], ids=lambda options: options.method)
def test_packs_are_whole_to_the_last_digit(options):
    instance = random_instance(4, stock=True, scenarios=2, weeks=5, regret_limit=1)
    plan = solve(instance.replace({"vaccines": instance["vaccines"].assign(pack_doses=10)}, firm_weeks=3), options)
    for table, column, step in (("orders", "doses", 10), ("shipments", "doses", 10), ("vaccinations", "people", 1)):
        amounts = plan[table].query("week <= 3")[column]
        assert len(amounts) and (amounts % step == 0).all()
