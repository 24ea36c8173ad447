import math
import re
import shutil
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest

from vdn_pipeline.base.errors import InputError, NoPlanError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.equations import build_model
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import cost_limits, solve_references, solve_robust
from vdn_pipeline.solver.exact.mip import solve_model
from vdn_pipeline.solver.exact.objectives import Deaths
from vdn_pipeline.solver.exact.scenario import ScenarioProgram
from vdn_pipeline.solver.exact.search import exact_for_design, exact_reference, exact_robust
from vdn_pipeline.solver.problem import Problem
from vdn_pipeline.solver.progress import Reporter
from vdn_pipeline_tests.marks import slow
from vdn_pipeline_tests.model.examples import example_instance, example_plan, where, without
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.solver.optima import LARGER, ONE_SCENARIO, SMALL, named_instance, recorded, solved_exactly

OPTIMA = {
    "instances/tiny": ([420389534.77, 1941545310.11, 214213310.53], 39400.5806, 0.06877848),
    "instances/scarce": ([27772475.45, 109440940.30, 28305374.81], 328.476246, 0.001583137),
    "instances/stocked": ([690130847.76, 2664554111.61], 48171.7033, 0.06425659),
}
KNOWN = pytest.mark.parametrize("name", [*SMALL, *slow(*OPTIMA)])


def optima(name):
    """The reference costs, then `linear` and `paper`."""
    if name in OPTIMA:
        return OPTIMA[name]
    found = recorded(name)
    return [own["value"] for own in found["references"].values()], found["linear"]["value"], found["paper"]["value"]


def options(objective="linear"):
    return SolveOptions(objective=objective, gap=1e-4, workers=1, method="exact")


def problem(instance, objective="cost", limits=None, deadline=math.inf):
    found = commitments(instance)
    return Problem(instance, found, limits or {}, options(objective), deadline, Reporter(None), found.missed_in_all)


def unyielding(instance, limits=None):
    """No dose may be missed."""
    usual = problem(instance, limits=limits)
    return replace(usual, commitments=replace(usual.commitments, flows=Plan({})), may_miss={"s": 0.0})


def robust(instance, references, objective="linear", deadline=math.inf):
    limits = cost_limits(instance, references)
    solution = exact_robust(problem(instance, objective, limits, deadline), references)
    result = replay(instance, solution.plan, limits)
    assert result.ok
    return solution, result


def with_regret(instance, limit):
    return instance.replace({"scenarios": instance["scenarios"].assign(regret_limit=limit)})


@pytest.fixture(scope="module")
def known(request):
    """An instance and its references, by name."""

    @cache
    def solved(name):
        instance = named_instance(request, name)
        return instance, solve_references(instance, options())

    return solved


@cache
def tight_case():
    """Its cost limits bind."""
    knobs = {"scenarios": 2, "weeks": 4, "departments": 2, "levels": 2, "state": False, "variability_weight": 0.5}
    instance = random_instance(6, regret_limit=0.03, **knobs)
    return instance, solve_references(instance, options())


@KNOWN
def test_the_known_optima_are_reached(known, name):
    instance, references = known(name)
    costs, *values = optima(name)
    assert [reference.cost for reference in references.values()] == pytest.approx(costs, rel=5e-4)
    for objective, value in zip(("linear", "paper"), values, strict=True):
        summary = solve_robust(instance, references, options(objective)).summary
        assert summary["value"] == pytest.approx(value, rel=5e-4)
        assert summary["gap"] <= 1e-4


@pytest.mark.parametrize("name", slow(*LARGER, *ONE_SCENARIO))
def test_the_record_is_what_the_exact_method_finds(name):
    found, stored = solved_exactly(name), recorded(name)
    for now, then in zip(*([*own.pop("references").values(), *own.values()] for own in (found, stored)), strict=True):
        assert [now["value"], now["bound"] or 0] == pytest.approx([then["value"], then["bound"] or 0], rel=1e-4)


@KNOWN
def test_they_lie_between_the_national_methods_bound_and_value(known, name):
    instance, references = known(name)
    summary = solve_robust(instance, references, replace(options(), gap=0.01, method="national")).summary
    optimum = optima(name)[1]
    assert summary["bound"] <= optimum * (1 + 1e-5)
    assert optimum * (1 - 1e-5) <= summary["value"] <= optimum * 1.01


@pytest.mark.parametrize("name", [*SMALL, *slow(*OPTIMA)])
def test_deaths_are_within_a_thousandth_of_the_best_of_many_random_starts(known, name):
    instance, references = known(name)
    solution, result = robust(instance, references, "deaths")
    design = solution.plan  # in scarce, a larger one costs more than the limits allow
    if not name.endswith("scarce"):
        design = Plan({"levels": instance["site_levels"].query("level == 2"), "order_weeks": instance["offers"]})
    rng = np.random.default_rng(1)
    for scenario, limit in cost_limits(instance, references).items():
        program = ScenarioProgram(instance, scenario, Plan({})["missed_doses"], {scenario: 0.0}, None)
        program.prepare(design, {scenario: limit}, {})
        deaths, found = Deaths(program), []
        for _ in range(20):
            weights = rng.lognormal(0, 2, (*program.exposed.shape[:2], 1))
            found.append(deaths.value(deaths.descend(program.minimise(program.per_person(weights)))))
        assert result.totals.at[scenario, "deaths"] <= 1.001 * min(found)


def test_deaths_fall_below_those_of_the_linear_plan(one_restart):
    instance, references = tight_case()
    (start, linear), (solution, deaths) = robust(instance, references), robust(instance, references, "deaths")
    assert deaths.value("deaths") <= linear.value("deaths")
    assert (solution.linear_value, solution.bound) == (linear.value("linear"), start.bound)


def test_each_scenario_gets_the_best_plan_for_the_design_and_the_cheapest_such():
    instance, references = tight_case()
    instance = instance.replace({"scenarios": instance["scenarios"].assign(probability=[1.0, 0.0])})
    solution, result = robust(instance, references)
    assert "budget" in set(solution.plan["shadow_prices"]["limit"])
    for scenario, limit in cost_limits(instance, references).items():
        alone = instance.only(scenario)
        model = build_model(alone, "linear", {scenario: limit})
        for variable, table in ((model.level, "levels"), (model.order_week, "order_weeks")):
            chosen = set(solution.plan[table].itertuples(index=False, name=None))
            for key in variable:
                variable[key].fix(int(key in chosen))
        best = solve_model(model, gap=0).bound
        assert result.totals.at[scenario, "linear"] == pytest.approx(best, rel=1e-6)
        model.as_good = pyo.Constraint(expr=model.outcome[scenario] <= best * model.scale * (1 + 1e-9))
        model.objective.set_value(model.cost[scenario] / 1000)
        least = replay(alone, solve_model(model, gap=0).plan, {}).value("cost")
        assert result.totals.at[scenario, "cost"] == pytest.approx(least, rel=1e-5)


def test_spare_doses_go_in_no_circle():
    instance = example_instance(
        site_vaccines=lambda t: t.assign(loss_rate=0.3, initial_stock=700.0 * (t["site"] == "D1"), holding_cost=2.0),
        lanes=where("cost", 0.0, vaccine="v"),
        demand=where("population", 10.0, risk_class="old"),
    )

    def circles(plan):
        sideways = plan["shipments"].query("origin.str.startswith('D') and destination.str.startswith('D')")
        return sideways.duplicated("week").sum()

    references = solve_references(instance, options())
    assert len(references["s"].plan["write_offs"])  # the cheapest plan gets rid of them
    plan = robust(instance, references)[0].plan
    assert circles(plan) == 0


def test_free_doses_are_not_bought_for_nothing():
    instance = example_instance(
        offers=where("price", 0.0, vaccine="v"),
        site_vaccines=where("holding_cost", 0.0, vaccine="v"),
        lanes=where("cost", 0.0, vaccine="v"),
    )
    solution, result = robust(instance, solve_references(instance, options()))
    assert result.stocks.query("week == 4")["stock"].abs().max() < 1e-4
    assert 0 < solution.plan["order_weeks"]["week"].max() < 4


def test_a_large_variability_weight_adds_no_deaths():
    instance = random_instance(2, scenarios=2, state=False, regret_limit=5.0, variability_weight=0.5)
    references = solve_references(instance, options())
    _, usual = robust(instance, references)
    solution, wary = robust(instance.replace(variability_weight=5), references)
    assert wary.totals["linear"].tolist() == pytest.approx(usual.totals["linear"].tolist())
    limits = cost_limits(instance, references)
    narrowed = solve_model(build_model(instance.replace(variability_weight=5), "linear", limits)).plan
    optimum = replay(instance.replace(variability_weight=5), narrowed, limits).value("linear")
    assert usual.value("linear") < solution.bound <= optimum * (1 + 1e-6) < wary.value("linear")


def test_limits_that_no_design_meets_come_with_one_that_does():
    instance, references = tight_case()
    with pytest.raises(NoPlanError, match=r"No one design.*s[12] needs") as refusal:
        robust(with_regret(instance, 0.0), references)
    enough = float(re.search(r"regret_limit of ([\d.]+)", str(refusal.value))[1])
    robust(with_regret(instance, enough), references)
    with pytest.raises(NoPlanError):
        robust(with_regret(instance, max(0, enough - 0.0015)), references)


def test_past_the_deadline_there_is_still_a_plan_and_a_true_bound():
    instance, references = tight_case()
    late = exact_reference(problem(instance.only("s1"), deadline=time.time() - 1))
    assert late.timed_out
    assert replay(instance.only("s1"), late.plan).ok
    assert late.bound <= references["s1"].cost
    solution, _ = robust(with_regret(instance, 0.5), references, "deaths", time.time() - 1)
    assert solution.timed_out
    assert solution.bound <= robust(with_regret(instance, 0.5), references)[1].value("linear")


@pytest.mark.parametrize("objective", ["linear", "deaths"])
@pytest.mark.parametrize(
    ("limit", "table", "column", "tight", "one_more"),
    [
        ("supply", "supply", "max_order", 50.0, 1),
        ("storage", "site_weeks", "capacity_factor", 0.3, 0.3 / 200),
        ("centre_capacity", "site_weeks", "max_doses", 60.0, 1),
        ("budget", "offers", "price", 300.0, 0),
    ],
)
def test_shadow_prices_foretell_a_new_solve(objective, limit, table, column, tight, one_more, one_restart):
    design = example_plan(order_weeks=lambda _: example_instance()["offers"])
    place = {"site": "C1", "week": 3} if table == "site_weeks" else {"vaccine": "v"}

    def solved(change, budget):
        instance = example_instance(vaccines=[("v", 1, 0)], **{table: change})
        limits = {"s": budget} if limit == "budget" else {}
        plan = exact_for_design(problem(instance, objective, limits), design).plan
        return replay(instance, plan).value(objective), plan["shadow_prices"]

    before, prices = solved(where(column, tight, **place), 4e5)
    prices = prices[prices["limit"] == limit]
    price = prices[prices["week"] == 3] if table == "site_weeks" else prices
    after, _ = solved(where(column, tight + one_more, **place), 4e5 + 1)
    assert before - after == pytest.approx(price["avoided"].sum(), rel=0.01)
    assert after < before


def test_a_case_without_a_plan_says_which_rule_fails():
    owed = example_instance(vaccinated=[("02", "old", "v", 30.0, 0.0)], owed=[("02", "C2", "old", "v", 2, 30.0)])
    for instance, design, limits, message in (
        (owed, example_plan(), {}, r"30\.0 owed doses of v cannot be given at C2 in week 2"),
        (example_instance(), example_plan(), {"s": 1000.0}, "or more, above €1,000"),
        (example_instance(), example_plan(levels=without(site="R")), {}, "lacks a level"),
    ):
        with pytest.raises(NoPlanError, match=message):
            exact_for_design(unyielding(instance, limits), design)


@pytest.mark.parametrize(("solver", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
def test_another_solver_finds_the_same_optimum(solver, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    instance, references = tight_case()
    summary = solve_robust(instance, references, replace(options(), solver=solver)).summary
    optimum = robust(instance, references)[1].value("linear")
    assert summary["bound"] <= optimum == pytest.approx(summary["value"], rel=1e-4)


def test_a_model_too_large_for_memory_is_refused(tune):
    tune(exact_up_to=100)
    with pytest.raises(InputError, match="method national"):
        exact_reference(problem(example_instance()))
