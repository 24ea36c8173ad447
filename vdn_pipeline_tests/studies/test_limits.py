"""Every study under uptake, staff, budgets and firm weeks."""

from functools import cache

import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.studies.solved import PLAIN, solve_instance

BUDGET = 50_000.0


@cache
def limited():
    instance = random_instance(1, **PLAIN | {"limits": True, "stock": True})
    tables = {
        "scenarios": instance["scenarios"].assign(budget=BUDGET),
        "vaccines": instance["vaccines"].assign(pack_doses=6),
    }
    return solve_instance(instance.replace(tables, firm_weeks=1), SolveOptions("linear", workers=1))


def test_the_front_sweeps_one_budget_from_doing_nothing(tmp_path):
    result = limited().study("pareto", tmp_path, points=4)
    front = result.tables["front"]
    assert len(front) >= 3 and front["budget_euros"].is_monotonic_increasing and front["deaths"].is_monotonic_decreasing
    assert front.at[0, "deaths"] == pytest.approx(front.at[0, "deaths_unvaccinated"], rel=0.05)
    assert front.loc[front["is_case_plan"], "budget_euros"].item() == pytest.approx(BUDGET, rel=1e-3)
    assert result.charts[0].x == "spending_euros"


def test_the_rules_spend_the_budget_and_no_more(tmp_path):
    rules = limited().study("policies", tmp_path).tables["scenarios"].query("policy != 'optimised'")
    assert rules["within_limit"].all()
    assert rules["spending_euros"].max() == pytest.approx(BUDGET, rel=2e-3)


def test_more_firm_weeks_cost_more_deaths(tmp_path):
    result = limited().study("robustness", tmp_path, samples=1)
    table = result.tables["firm_weeks"]
    assert table["firm_weeks"].tolist() == [0, 1, 2, 4]
    assert table["extra_deaths"].iloc[0] == 0 < table["extra_deaths"].iloc[-1]
    assert result.tables["cross"]["spending_euros"].max() <= BUDGET * (1 + 1e-6)


def test_the_other_studies_keep_the_budget(tmp_path):
    for name, options in (("equity", {"floors": [0.9]}), ("sensitivity", {"vary": ["scale.lead_time=0"]})):
        scenarios = limited().study(name, tmp_path / name, **options).tables["scenarios"]
        assert len(scenarios) == 4 and scenarios["spending_euros"].max() <= BUDGET * (1 + 1e-6)
