"""The bottlenecks that the page shows, against a new solve with a little more of each limit."""

from functools import cache

import pandas as pd
import pytest

from vdn_pipeline.base import words
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.replay import replay
from vdn_pipeline.report.database import write_database
from vdn_pipeline.report.page.sections.bottlenecks import STEPS
from vdn_pipeline.report.page.write import write_page
from vdn_pipeline.report.tables import REPORT_TABLES
from vdn_pipeline.solver.entry import solve, solve_for_design
from vdn_pipeline.tabulate.frames import instance_tables, plan_tables
from vdn_pipeline_tests.report.runs import small_instance, tables_of, words_of

TIGHT = {
    "supply": ("supply", "max_order"),
    "centre_capacity": ("site_weeks", "max_doses"),
    "storage": ("site_levels", "capacity"),
    "staff": ("staff", "max_doses"),
    "uptake": ("uptake", "share"),
}
SIZES = {"centre_capacity": 100, "budget": 1e6}


def tightened(instance, limit):
    name, column = TIGHT[limit]
    table = {
        "staff": instance["site_weeks"].query("site == 'R1'").eval("max_doses = 500.0 + 37 * week**2"),
        "uptake": instance["demand"].assign(share=0.1),
    }.get(limit, instance[name])
    return instance.replace(tables={name: table.assign(**{column: table[column] * 0.3})})


@cache
def held_back(instance, limit):
    return instance.only("s2") if limit == "budget" else tightened(instance.only("s2"), limit)


def eased(instance, best, step):
    """One step more of the limit: in the best week for supply and staff, in every week for the others."""
    name, column = TIGHT[best.bottleneck]
    table, rows = instance[name], True
    keys = {
        key: getattr(best, key)
        for key in ("site", "vaccine", "point", "risk_class")
        if isinstance(getattr(best, key), str)
    }
    for key, value in (keys | ({"week": best.best_week} if best.bottleneck in ("supply", "staff") else {})).items():
        rows &= table[key] == value
    table.loc[rows, column] += step / best.population if best.bottleneck == "uptake" else step
    return instance.replace(tables={name: table})


@pytest.mark.parametrize(("method", "objective"), [("exact", "deaths"), ("exact", "linear"), ("national", "deaths")])
@pytest.mark.parametrize("limit", [limit for limit in STEPS if limit != "min_share"])
def test_the_best_place_gains_what_is_shown(run, limit, method, objective, one_restart):
    options = SolveOptions(objective=objective, workers=1, method=method, gap=1e-6)
    instance = held_back(run.instance, limit)
    budget = run.references["s2"].cost * 1.2 if limit == "budget" else None

    def solved(instance, budget):
        plan = solve_for_design(instance, run.plan, options, {"s2": budget} if budget else {})
        return plan, replay(instance, plan, {}).value(objective)

    if budget:
        free = solve_for_design(instance, run.plan, SolveOptions(objective="cost", workers=1, method="exact"), {})
        ends = [replay(instance, plan, {}).totals["cost"].iloc[0] for plan in (free, solved(instance, None)[0])]
        budget = sum(ends) / 2
    plan, before = solved(instance, budget)
    prices = REPORT_TABLES["report_bottlenecks"].build(instance_tables(instance) | plan_tables(plan))
    prices = prices.assign(gain=prices.eval(STEPS[limit].gain)).query("bottleneck == @limit")
    best = next(prices.nlargest(1, "gain").itertuples())
    step, size = 0.5, best.population / 100 if limit == "uptake" else SIZES.get(limit, 1000)
    _, after = solved(instance, budget + step) if budget else solved(eased(instance, best, step), None)
    assert (before - after) / step * size == pytest.approx(best.gain, rel=0.05)


def test_the_page_shows_each_scenarios_best_gain(run):
    text, prices = words_of(run.folder / "report.html"), run.plan["shadow_prices"]
    centres = prices[prices["limit"] == "centre_capacity"].groupby(["scenario", "site"])["avoided"].sum()
    assert not centres.empty
    for gain in centres.groupby("scenario").max():
        assert f"100 more doses given a week {words.number(100 * gain)} deaths avoided, at " in text


def test_the_page_prices_all_three_limits_and_shows_the_budget_and_the_willing(tmp_path):
    instance = tightened(tightened(small_instance(scenarios=1, stock=False), "staff"), "uptake")
    instance = instance.replace({"scenarios": instance["scenarios"].assign(budget=1e6)})
    plan = solve(instance, SolveOptions(workers=1))
    write_database(tmp_path / "vdn.duckdb", tables_of(instance, plan, {}))
    write_page(tmp_path / "vdn.duckdb", tmp_path / "report.html")
    text, prices = words_of(tmp_path / "report.html"), plan["shadow_prices"]
    staff = prices.query("limit == 'staff'").nlargest(1, "avoided").iloc[0]
    gain = words.number(1000 * staff["avoided"])
    assert f"Staff for 1,000 more doses {gain} deaths avoided, at the centres of R1 in week {staff['week']}" in text
    uptake = (
        prices.merge(instance["demand"]).eval("gain = avoided * population / 100").groupby("risk_class")["gain"].sum()
    )
    assert f"One more point of uptake {words.number(uptake.max())} deaths avoided, among {uptake.idxmax()}" in text
    eligible = instance["demand"][instance["demand"]["risk_class"].isin(instance["eligibility"]["risk_class"])]
    willing = plan["vaccinations"].query("dose == 1")["people"].sum() / (0.03 * eligible["population"].sum())
    assert f"That is {words.percent(willing)} of those who are willing" in text
    assert "of a budget of €1.00 million" in text


def test_a_share_is_priced_at_what_asking_less_would_gain(run):
    options, instance = SolveOptions("linear", workers=1, method="exact", gap=1e-6), run.instance.only("s2")
    site, last = instance["sites"].query("kind == 'department'")["site"].iloc[-1], instance.weeks

    def solved(share):
        asked = instance.replace({"min_shares": pd.DataFrame({"site": [site], "week": last, "share": share})})
        return solve_for_design(asked, run.plan, options, {})

    plan, eased = solved(0.9), solved(0.8999)
    price = plan["shadow_prices"].query("limit == 'min_share'")["avoided"].max()
    doses = 0.0001 * plan["vaccinations"].query("dose == 1")["people"].sum()
    assert plan.summary["value"] - eased.summary["value"] == pytest.approx(price * doses, rel=0.1)
