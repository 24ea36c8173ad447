"""Uptake, staff, budgets, firm weeks, packs and write-offs: the two methods against each other."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver import entry
from vdn_pipeline.solver.entry import solve, solve_references, solve_robust
from vdn_pipeline_tests.marks import slow
from vdn_pipeline_tests.model.examples import example_instance, where
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.solver.optima import WITH_LIMITS, named_instance, recorded

EXACT = SolveOptions("linear", gap=2e-3, workers=1, method="exact")
NATIONAL = SolveOptions("linear", gap=0.01, workers=1, method="national")
METHODS = pytest.mark.parametrize("options", [EXACT, NATIONAL], ids=lambda options: options.method)


@pytest.mark.parametrize("seed", [2, 5, 7, 10, 12, 19, 24])
def test_each_method_proves_a_bound_under_the_others_plan(seed, tune):
    tune(branch_up_to=0, small_up_to=0 if seed % 2 == 0 else np.inf)
    instance = random_instance(seed, limits=seed % 3 != 0, firm=seed % 3 != 1)
    references = solve_references(instance, NATIONAL)
    plans = [solve_robust(instance, references, options) for options in (EXACT, NATIONAL)]
    assert all(replay(instance, plan).ok for plan in plans)
    values, bounds = ([plan.summary[key] for plan in plans] for key in ("value", "bound"))
    assert max(bounds) <= min(values) * (1 + 1e-6)
    assert max(values) <= max(bounds) * 1.01


@pytest.mark.parametrize(("seed", "objective"), [(12, "deaths"), (24, "paper")])
def test_firm_weeks_hold_under_every_objective(seed, objective, one_restart):
    instance = random_instance(seed, firm=True)
    references = solve_references(instance, NATIONAL)
    exact, national = (solve_robust(instance, references, replace(o, objective=objective)) for o in (EXACT, NATIONAL))
    assert replay(instance, exact).ok and replay(instance, national).ok
    assert national.summary["value"] == pytest.approx(exact.summary["value"], rel=0.01)


OPTIMA = {"instances/tiny-limits": 40061.5821, "instances/stocked-firm": 48787.5259}


@pytest.mark.parametrize("name", [*WITH_LIMITS, *slow(*OPTIMA)])
def test_the_known_optima_are_reached(request, name):
    instance, optimum = named_instance(request, name), OPTIMA.get(name) or recorded(name)["linear"]["value"]
    exact = replace(EXACT, gap=4e-4)
    references = solve_references(instance, exact)
    for options, within in ((exact, 5e-4), (NATIONAL, 5e-3)):
        summary = solve_robust(instance, references, options).summary
        assert summary["bound"] <= optimum * (1 + 1e-5)
        assert summary["value"] == pytest.approx(optimum, rel=within)


@METHODS
def test_a_scenario_with_a_budget_solves_no_reference_cost(options, monkeypatch):
    monkeypatch.delattr(entry, "_reference")
    instance = example_instance(scenarios=lambda table: table.assign(regret_limit=np.nan, budget=600.0))
    plan = solve(instance, replace(options, gap=2e-3))  # within 1%, a plan can leave a fifth of this budget unspent
    figures = plan.summary["scenarios"]["s"]
    assert (figures["reference_cost"], figures["reference_bound"], figures["budget"]) == (None, None, 600)
    assert figures["cost"] > figures["spending"] == pytest.approx(600, rel=2e-3)


@METHODS
def test_a_budget_below_the_compulsory_storage_is_refused_with_the_least_that_would_do(options):
    def with_budget(budget):
        return example_instance(scenarios=lambda table: table.assign(budget=budget))

    with pytest.raises(NoPlanError, match="compulsory storage") as refusal:
        solve(with_budget(39.0), options)
    least = float(re.search(r"least budget that would do is €(\d+)", str(refusal.value))[1])
    assert least == 4 * 10
    assert solve(with_budget(least), options)["vaccinations"].empty


@METHODS
@pytest.mark.parametrize("firm", [0, 2])
def test_stock_that_fits_nowhere_is_written_off_as_little_as_possible(options, firm):
    """C1 can hold 800 doses and give 150 in week 1."""
    instance = example_instance(site_vaccines=where("initial_stock", 2000.0, site="C1"), firm_weeks=firm)
    instance = instance.replace(tables={"sites": instance["sites"].assign(name=instance["sites"]["site"] + " hall")})
    plan = solve(instance, options)
    assert replay(instance, plan).ok
    assert plan["write_offs"][["site", "week"]].values.tolist() == [["C1", 1]]
    assert plan["write_offs"]["doses"].sum() == pytest.approx(2000 - 800 - 150, abs=1.5)
    assert re.search(r"1,05\d doses .* written off: 1,05\d at C1 hall\.", plan.summary["notes"][-1])


@METHODS
def test_a_spent_budget_still_leaves_a_plan_that_says_what_it_gives_up(options):
    instance = random_instance(2, state=True, stock=True, forced=False)
    levels = instance["site_levels"].query("level == 1")
    instance = instance.replace({"installed": levels, "scenarios": instance["scenarios"].assign(budget=50.0)})
    plan = solve(instance, options)
    assert replay(instance, plan).ok
    assert len(plan["missed_doses"]) and len(plan["write_offs"])


@METHODS
def test_a_signed_order_is_kept_even_past_the_supply(options):
    signed = pd.DataFrame({"vaccine": "v", "week": [1, 2], "doses": [1200.0, 0.0]})
    plan = solve(example_instance().replace({"signed_orders": signed}), options)
    assert plan["orders"].query("week <= 2")[["week", "doses"]].values.tolist() == [[1, 1200]]
