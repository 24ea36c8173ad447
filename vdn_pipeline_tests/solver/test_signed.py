"""Signed weeks and a steady plan, on seeded instances."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import highspy
import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.fingerprint import digest
from vdn_pipeline.model.first_weeks import FirstWeeks, seen_from
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver import amendments, entry
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import solve
from vdn_pipeline.solver.quiet import quiet_highs
from vdn_pipeline.solver.threads import on_cores
from vdn_pipeline_tests.model.examples import example_instance
from vdn_pipeline_tests.random_instances import AS_IF_LARGE, random_instance, with_signed


def options(method="national", objective="linear", **more):
    return SolveOptions(objective, method=method, workers=1, **more)


@cache
def planned(seed):
    size = {"weeks": 6, "scenarios": 2, "departments": 3, "classes": 2, "levels": 2, "vaccines": 2}
    instance = random_instance(seed, **size, stock=True, state=True, forced=False, equity_floor=0, firm=True)
    instance = instance.replace({"scenarios": instance["scenarios"].assign(budget=1e7)}, firm_weeks=3)
    return instance, solve(instance, options())


def run_with_one_thread():
    highs = quiet_highs()
    highs.setOptionValue("threads", 1)
    assert highs.run() == highspy.HighsStatus.kOk


def as_on_one_core():
    """A thread in which HiGHS has settled on what it would take there."""
    return ThreadPoolExecutor(1, initializer=run_with_one_thread)


def scaled(instance, table, column, factor):
    return instance.replace({table: instance[table].assign(**{column: instance[table][column] * factor})})


@pytest.mark.parametrize("method", ["national", "exact"])
def test_what_can_be_kept_is_kept_whatever_else_has_changed(method):
    instance, plan = planned(1)
    signed = with_signed(instance, plan, 2)
    upturned = signed["class_scenarios"].assign(death_rate=lambda rows: 0.21 - rows["death_rate"])
    signed = scaled(signed, "site_vaccines", "initial_stock", 1.01).replace({"class_scenarios": upturned})
    again = solve(signed, options(method))
    assert again["amendments"].empty
    before, after = (FirstWeeks.to_sign(instance.replace(firm_weeks=2), one) for one in (plan, again))
    assert before.appointments["people"].sum() > 500
    assert [before.moved(after, table) for table in ("orders", "shipments", "appointments")] == pytest.approx(
        [0] * 3, abs=0.01
    )


@pytest.fixture(scope="module")
def lost_stock():
    """A signed instance that has lost a tenth of its stock, and what it is then committed to on one core."""
    signed = scaled(with_signed(*planned(1), 2), "site_vaccines", "initial_stock", 0.9)
    with as_on_one_core() as thread:
        return signed, thread.submit(commitments, signed).result()


def test_lost_stock_is_amended_as_little_as_it_can_be_and_both_methods_agree(lost_stock, monkeypatch):
    signed, found = lost_stock
    monkeypatch.setattr(entry, "commitments", lambda *_: found)  # which come before either method
    lost = (planned(1)[0]["site_vaccines"]["initial_stock"] * 0.1).sum()
    national, exact = (solve(signed, options(method)) for method in ("national", "exact"))
    cut = national["amendments"].query("dose == 1").eval("signed - planned")
    assert (cut > 0).all()
    assert 0 < cut.sum() <= lost
    assert set(national["amendments"].query("dose == 1")["reason"]) == {amendments.NO_DOSES}
    pd.testing.assert_frame_equal(national["amendments"], exact["amendments"], atol=1e-3)
    assert national.summary["bound"] <= exact.summary["value"]
    assert exact.summary["bound"] <= national.summary["value"]

    for untold in (national["amendments"][1:], national["amendments"].assign(signed=1e4)):
        assert set(replay(signed, Plan({**national.tables, "amendments": untold})).violations["rule"]) == {"signed"}


def test_any_number_of_cores_amends_alike(lost_stock):
    signed, alone = lost_stock
    with on_cores(3):
        shared = commitments(signed)
    assert not alone.reasons.empty
    for name in ("signed_shipments", "signed_appointments"):
        pd.testing.assert_frame_equal(alone.instance[name], shared.instance[name], check_exact=True)
    pd.testing.assert_frame_equal(alone.idle["shipments"], shared.idle["shipments"], check_exact=True)


def test_a_program_that_runs_highs_with_its_own_threads_gets_the_same_plan_and_keeps_them():
    instance = example_instance()
    with as_on_one_core() as thread:
        plan = thread.submit(solve, instance, options("exact")).result()
        thread.submit(run_with_one_thread).result()
    assert digest(plan) == digest(solve(instance, options("exact")))


def test_each_kind_of_cut_has_its_reason():
    instance, plan = planned(1)
    signed = with_signed(instance, plan, 2)
    centre = signed["signed_appointments"].query("dose == 1")["centre"].iloc[0]
    slow = signed["site_weeks"].assign(max_doses=lambda rows: rows["max_doses"].mask(rows["site"] == centre, 60.0))
    renamed = signed["signed_appointments"].replace({"centre": {centre: "gone"}})
    for reason, changed in (
        (amendments.NO_STAFF, {"site_weeks": slow}),
        (amendments.FEWER_PEOPLE, {"uptake": signed["demand"].assign(share=0.0)}),
        (amendments.GONE, {"signed_appointments": renamed}),
    ):
        assert reason in set(solve(signed.replace(changed), options(gap=0.1))["amendments"]["reason"])


def test_with_no_money_the_plan_says_what_is_lost_and_the_sum_that_mends_it():
    instance, plan = planned(1)
    signed = with_signed(instance, plan, 2)
    storage = replay(instance, plan).costs.query("term == 'storage'")["euros"].max()
    least = (
        storage
        + signed["signed_orders"].query("doses > 0").merge(signed["offers"]).eval("doses * price + order_cost").sum()
    )
    poor = solve(signed.replace({"scenarios": signed["scenarios"].assign(budget=least + 1)}), options())
    assert amendments.MONEY in set(poor["amendments"]["reason"])
    assert "The money has run out" in poor.summary["notes"][0]
    enough = signed["scenarios"].assign(budget=least + 1 + poor.summary["lacking"])
    mended = solve(signed.replace({"scenarios": enough}), options())
    assert (len(mended["amendments"]), len(mended["missed_doses"])) == (0, len(plan["missed_doses"]))


@pytest.mark.parametrize(("method", "objective"), [("national", "linear"), ("national", "deaths"), ("exact", "linear")])
def test_a_little_more_supply_moves_next_to_nothing(method, objective):
    instance, plan = planned(1)
    plan = plan if objective == "linear" else solve(instance, options(method, objective))
    more = scaled(instance, "supply", "max_order", 1.005)
    steady = solve(more, options(method, objective), near=seen_from(more, plan)).summary
    assert steady["steady"]["moved"] <= 0.01 * steady["steady"]["doses"]
    assert steady["value"] <= steady["steady"]["best"] * 1.002
    assert steady["gap"] == pytest.approx(1 - steady["bound"] / steady["value"])


@pytest.mark.parametrize("is_large", [False, True])
def test_more_steadiness_buys_fewer_moves(tune, is_large):
    instance, plan = planned(1)
    tune(**AS_IF_LARGE if is_large else {})
    upturned = instance["contacts"].assign(contacts=np.random.default_rng(0).uniform(1, 40, len(instance["contacts"])))
    changed = scaled(instance, "site_vaccines", "initial_stock", 1.5).replace({"contacts": upturned})
    moved = []
    for steadiness in (0.005, 1.0):
        summary = solve(changed, options(steadiness=steadiness), near=seen_from(changed, plan)).summary
        assert summary["value"] <= summary["steady"]["best"] * (1 + steadiness)
        moved.append(summary["steady"]["moved"])
    assert summary["steady"]["moved_by_best"] > moved[0] > moved[1]
