"""Bounds and proofs of no design hold against every plan that the replay accepts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.model.arrays import network_arrays, scenario_arrays
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.model.plan import Plan, read_plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import cost_limits, solve, solve_for_design, solve_references, solve_robust
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import design_menu, design_of
from vdn_pipeline.solver.national.formulate.goal import health_goal
from vdn_pipeline.solver.national.formulate.objectives import linear_objective
from vdn_pipeline.solver.national.formulate.stack import tied
from vdn_pipeline.solver.national.relax import bound
from vdn_pipeline.solver.national.relax.relaxation import Relaxation
from vdn_pipeline_tests.marks import slow
from vdn_pipeline_tests.model.examples import example_instance
from vdn_pipeline_tests.random_instances import random_instance, with_glut
from vdn_pipeline_tests.solver.optima import EXACT, NATIONAL

METHODS = pytest.mark.parametrize("options", [replace(EXACT, gap=1e-4), NATIONAL], ids=lambda options: options.method)
SEEDS = range(4)


@cache
def priced(seed):
    """A program with stock, arrivals, owed doses and firm weeks; its optimal prices; and the exact method's optimum.

    The design is fixed and the cost limits bind, so the best prices prove the optimum itself.
    """
    knobs = {"stock": True, "state": True, "shortage": seed % 2 == 1, "weeks": 5, "scenarios": 2, "departments": 2}
    instance = random_instance(seed, variability_weight=0, **knobs).replace(firm_weeks=2)
    instance = with_glut(instance, np.random.default_rng(seed))
    if knobs["shortage"]:  # no centre can give all that it owes
        weeks = instance["site_weeks"]
        few = weeks["max_doses"].mask((weeks["week"] == 2) & weeks["max_doses"].notna(), 8.0)
        instance = instance.replace({"site_weeks": weeks.assign(max_doses=few)})
    found = commitments(instance)
    assert len(found.missed) or not knobs["shortage"]
    free, least = (
        solve_for_design(instance, found.largest, replace(EXACT, objective=name)).summary["scenarios"]
        for name in ("linear", "cost")
    )
    limits = {name: 0.7 * least[name]["cost"] + 0.3 * free[name]["cost"] for name in instance.scenarios}
    optimum = solve_for_design(instance, found.largest, EXACT, limits).summary["value"]

    network = network_arrays(instance)
    menu = design_menu(instance, network)
    menu = menu.only(design_of(found.largest, network, menu))
    scenarios = [scenario_arrays(instance, network, s, found.flows, found.missed_in_all[s]) for s in limits]
    each = zip(
        tied([*map(build_program, scenarios)]), instance["scenarios"]["probability"], limits.values(), strict=True
    )
    relaxation = Relaxation([health_goal(p, linear_objective(p, "linear") * q, most, 0.0) for p, q, most in each], menu)
    return relaxation, optimal_prices(relaxation.problem), optimum


def optimal_prices(problem):
    matrix, equal, scale = sparse.csr_array(problem.matrix), problem.dual_lower < 0, 1 / problem.dual_size.max()
    found = linprog(
        problem.objective * scale,
        *(matrix[~equal], problem.rhs[~equal], matrix[equal], problem.rhs[equal]),
        np.column_stack([problem.lower, problem.upper]),
    )
    prices = np.zeros(len(equal))
    prices[~equal], prices[equal] = -found.ineqlin.marginals / scale, -found.eqlin.marginals / scale
    return prices


def highest_bound(seed):
    """As a share of the optimum, over prices around the optimal ones."""
    (relaxation, best, optimum), rng = priced(seed), np.random.default_rng(seed)
    usual, drawn = relaxation.problem.dual_size, [best]
    for spread in np.geomspace(1e-6, 0.3, 25):
        noise = spread * rng.normal(size=len(best)) * (np.abs(best) + usual) * (rng.random(len(best)) < rng.random())
        drawn.append(np.clip(best * (1 + spread * rng.normal()) + noise, relaxation.problem.dual_lower, None))
    return max(bound.lower_bound(relaxation.lagrangians(y, 1), relaxation.menu) for y in drawn) / optimum


@pytest.mark.parametrize("seed", [*SEEDS[2:], *slow(*SEEDS[:2])])
def test_prices_around_the_best_prove_the_optimum_and_no_more(seed):
    assert 1 - 1e-5 <= highest_bound(seed) <= 1 + 1e-6


def without_columns(family):
    def drop(part, menu, scenario, y, reduced):
        reduced, columns = reduced.copy(), scenario.program.columns[family]
        reduced[columns[columns >= 0]] = 0.0
        return part(menu, scenario, y, reduced)

    return drop


def without_rows(family):
    def drop(part, menu, scenario, y, reduced):
        y, rows = y.copy(), scenario.program.rows[family]
        y[rows[rows >= 0]] = 0.0
        return part(menu, scenario, y, reduced)

    return drop


DROPPED = {
    **{name: without_columns(name) for name in ("order", "stock", "ship", "first")},
    **{name: without_rows(name) for name in ("balance", "load", "people")},
    "cost limit": lambda part, menu, scenario, *rest: part(menu, replace(scenario, limit=0.0), *rest),
}


@pytest.mark.parametrize("term", DROPPED)
def test_that_test_fails_when_a_term_of_the_bound_is_dropped(term, monkeypatch):
    part = bound._part
    monkeypatch.setattr(bound, "_part", lambda *arguments: DROPPED[term](part, *arguments))
    assert any(highest_bound(seed) > 1 + 1e-6 for seed in reversed(SEEDS))


def dear_to_hold(**scenario):
    """D1 opens with 700 doses, of which 20 can be used. Keeping one costs €2 a week."""
    return example_instance(
        site_vaccines=lambda t: t.assign(initial_stock=700.0 * (t["site"] == "D1"), holding_cost=2.0),
        demand=lambda t: t.assign(population=5.0),
        scenarios=lambda t: t.assign(**scenario),
    )


@METHODS
def test_a_reference_bound_holds_against_a_plan_that_writes_off_what_fits(options):
    instance = dear_to_hold()
    idle = commitments(instance).idle
    thrown = idle["write_offs"].reindex([0]).assign(scenario="s", site="D1", vaccine="v", week=1, doses=600.0)
    wasteful = replay(instance, Plan({**idle.tables, "write_offs": thrown}), {})
    assert wasteful.ok
    assert solve_references(instance, options)["s"].bound <= wasteful.value("cost")


@METHODS
def test_no_dose_is_thrown_away_to_save_its_holding_cost(options):
    assert solve(dear_to_hold(regret_limit=50.0), options)["write_offs"].empty


@METHODS
def test_a_limit_that_only_write_offs_can_meet_has_a_plan(options):
    assert solve(dear_to_hold(regret_limit=0.05), options)["write_offs"]["doses"].sum() > 100


def fault(shared, name):
    folder = shared / "faults" / name
    return read_instance(folder / "instance"), read_plan(folder / "better") if (folder / "better").exists() else None


def at_costs_of(plan, references):
    costs = plan.summary.get("scenarios")  # under budgets there are none
    return {name: replace(own, cost=costs[name]["reference_cost"]) for name, own in references.items()}


@pytest.mark.parametrize("method", ["national", pytest.param("exact", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["false-no-design", "beaten-bound"])
def test_the_plans_that_beat_a_proof_no_longer_do(shared, name, method):
    (instance, better), options = fault(shared, name), replace(NATIONAL, gap=0.001, method=method)
    references = at_costs_of(better, solve_references(instance, options))
    known = replay(instance, better, cost_limits(instance, references))
    assert known.ok
    summary = solve_robust(instance, references, options).summary
    assert summary["bound"] <= known.value("linear") >= summary["value"] * (1 - options.gap)


@pytest.mark.slow
def test_at_the_lower_reference_costs_both_methods_prove_that_no_design_fits(shared):
    instance, _ = fault(shared, "false-no-design")
    references = solve_references(instance, NATIONAL)
    for options in (NATIONAL, EXACT):
        with pytest.raises(NoPlanError, match="No one design can meet"):
            solve_robust(instance, references, options)


def test_the_search_that_stalled_reaches_its_gap(shared):
    summary = solve(fault(shared, "stalled")[0], replace(NATIONAL, gap=0.005)).summary
    assert summary["status"] == "solved"
    assert summary["value"] <= 3.6705 * 1.005
