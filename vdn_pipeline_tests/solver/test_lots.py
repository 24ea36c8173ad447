"""Both methods on doses that expire, thaw and travel."""

import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.model.replay import replay
from vdn_pipeline.model.stock import orders_due
from vdn_pipeline.solver.entry import solve, solve_references, solve_robust
from vdn_pipeline_tests.marks import slow
from vdn_pipeline_tests.random_instances import AS_IF_LARGE, random_instance, varied_instance, with_signed

OPTIMUM = 47120.4977
NATIONAL, EXACT = (SolveOptions("linear", workers=1, method=method) for method in ("national", "exact"))


def assert_every_dose_is_accounted_for(instance, plan):
    result, weeks = replay(instance, plan), instance.weeks
    held = instance["site_vaccines"]["initial_stock"].sum()
    held += sum(instance[name].query(f"week <= {weeks}")["doses"].sum() for name in ("lots", "arrivals"))
    for name in instance.scenarios:
        own, stocks = plan.only(name), result.stocks[result.stocks["scenario"] == name]
        came = held + orders_due(own["orders"], instance).query(f"week <= {weeks}")["doses"].sum()
        went = own["vaccinations"]["people"].sum() + own["write_offs"]["doses"].sum()
        went += stocks[["lost_in_transit", "lost_in_storage", "expired"]].to_numpy().sum()
        assert went + stocks.query(f"week == {weeks}")["stock"].sum() == pytest.approx(came)
    fates = result.lots[["given", "expired", "lost", "written_off", "left"]].sum(axis=1)
    assert fates.tolist() == pytest.approx(result.lots["doses"].tolist(), abs=0.01)


@pytest.mark.parametrize(
    ("method", "within"), [("national", 0.005), pytest.param("exact", 5e-4, marks=pytest.mark.slow)]
)
def test_the_known_optimum_is_reached(shared, method, within):
    instance = read_instance(shared / "instances" / "stocked-lots")
    plan = solve(instance, SolveOptions("linear", gap=within, workers=1, method=method))
    assert plan.summary["bound"] <= OPTIMUM * (1 + 1e-7) <= plan.summary["value"] * (1 + 1e-6) <= OPTIMUM * (1 + within)
    assert_every_dose_is_accounted_for(instance, plan)


@pytest.mark.parametrize("seed", [2003, *slow(2019, 2000, 2001, 2007, 2009, 2010, 2013, 2017, 2018, 2022)])
def test_each_method_keeps_the_dates_and_neither_beats_the_other_s_bound(seed):
    instance = varied_instance(seed)
    references = solve_references(instance, NATIONAL)
    plans = [solve_robust(instance, references, options) for options in (NATIONAL, EXACT)]
    assert max(plan.summary["bound"] for plan in plans) <= min(plan.summary["value"] for plan in plans) * (1 + 1e-6)
    assert plans[0].summary["value"] <= plans[1].summary["value"] * 1.03
    for plan in plans:
        assert_every_dose_is_accounted_for(instance, plan)


@pytest.mark.parametrize("seed", [2031, *slow(2025, 2027, 2044, 2036, 2041, 2045)])
def test_a_large_country_s_firm_weeks_have_whole_packs_of_each_lot_and_can_be_signed(tune, seed):
    tune(**AS_IF_LARGE)
    instance = varied_instance(seed)
    references = solve_references(instance, NATIONAL)
    plan = solve_robust(instance, references, NATIONAL)
    assert_every_dose_is_accounted_for(instance, plan)
    firm = plan["shipments"].merge(instance["vaccines"][["vaccine", "pack_doses"]])
    firm = firm.query(f"week <= {instance.firm_weeks} and pack_doses > 0")
    assert (firm["doses"] % firm["pack_doses"] > 0).sum() <= 0.15 * len(firm)  # losses leave some lots uneven
    again = solve_robust(with_signed(instance, plan, 1), references, NATIONAL, near=plan)
    assert again["amendments"].empty
    assert np.isclose(again.summary["value"], plan.summary["value"], rtol=0.01)


def test_a_large_country_s_firm_weeks_send_the_older_lot_though_both_outlast_the_second_doses(tune):
    tune(**AS_IF_LARGE)
    plain = random_instance(4, weeks=9, vaccines=1, stock=False, state=False, forced=False, equity_floor=0)
    lots = pd.DataFrame({"site": "N", "vaccine": "v1", "week": 0, "use_by": [7, 8], "doses": 2000.0})
    plan = solve(plain.replace({"lots": lots}, firm_weeks=1), NATIONAL)
    assert set(plan["shipments"].query("week == 1")["use_by"]) == {7}


def test_a_glut_that_expires_is_planned_as_well_in_a_large_country_as_in_a_small_one(tune):
    plain = random_instance(2, weeks=9, scenarios=2, vaccines=1, stock=False, state=False, forced=False, equity_floor=0)
    lots = pd.DataFrame({"site": ["N"], "vaccine": "v1", "week": 0, "use_by": 5, "doses": 40_000.0})
    instance = plain.replace({"lots": lots, "vaccines": plain["vaccines"].assign(shelf_weeks=3)})
    small = solve(instance, NATIONAL)
    tune(**AS_IF_LARGE)
    large = solve(instance, NATIONAL)
    assert large.summary["value"] <= small.summary["value"] * 1.005
    assert replay(instance, large).stocks["expired"].sum() > 0
    assert_every_dose_is_accounted_for(instance, large)
