"""Protection that fades, variants and boosters: the two simulators, the rules, and the search."""

import json

import numpy as np
import pandas as pd
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.epidemic.arrays import epidemic_arrays, protection_arrays
from vdn_pipeline.epidemic.dynamics import backward, forward
from vdn_pipeline.model.arrays import network_arrays
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.entry import solve
from vdn_pipeline_tests.marks import slow
from vdn_pipeline_tests.random_instances import random_instance, varied_instance, with_immunity


def fading(seed, **knobs):
    return with_immunity(random_instance(seed, vaccines=2, classes=2, **knobs), np.random.default_rng(seed))


def some_doses(instance, rng):
    """By point, class, course and week, with no booster for anyone who is not due."""
    network = network_arrays(instance)
    most = np.where(
        network.is_booster[:, None], network.falling_due.cumsum(axis=2)[:, :, None], network.willing[..., None, None]
    )
    return rng.random(most.shape) * most * network.may_take / (4 * instance.weeks)


def as_plan(instance, doses, **tables):
    network, cells = network_arrays(instance), np.nonzero(doses)
    keys = zip(("point", "risk_class", "vaccine"), (*cells[:2], network.course_vaccine[cells[2]]), strict=True)
    rows = pd.DataFrame({key: network.axes[key].take(at) for key, at in keys})
    rows = rows.assign(week=cells[3] + 1, dose=1 + 2 * network.is_booster[cells[2]], people=doses[cells])
    rows = rows.merge(instance["coverage"].drop_duplicates("point")).merge(instance["scenarios"][["scenario"]], "cross")
    return Plan({"vaccinations": rows, **tables})


@pytest.mark.parametrize("seed", range(6))
def test_the_two_simulators_agree_with_owed_and_missed_doses(seed):
    instance = fading(seed, state=seed % 2 == 1)
    instance = instance.replace({"last_doses": instance["last_doses"][:0]}) if seed == 5 else instance
    doses, owed = some_doses(instance, np.random.default_rng(seed)), instance["owed"].query("week <= 2")
    missed = owed.assign(people=owed["people"] / 3, scenario="s2")
    played = replay(instance, as_plan(instance, doses, missed_doses=missed), {}).waves.totals["deaths"]
    for name in instance.scenarios:
        course = forward(epidemic_arrays(instance, name), protection_arrays(instance, name, missed).unprotected(doses))
        assert course.deaths.sum() == pytest.approx(played[name], rel=1e-6)


def test_the_gradient_is_that_of_differences():
    instance, rng = fading(2), np.random.default_rng(0)
    epidemic, protection = epidemic_arrays(instance, "s2"), protection_arrays(instance, "s2")
    doses, is_booster = some_doses(instance, rng), network_arrays(instance).is_booster[:, None]
    slope = protection.in_first_doses(
        backward(forward(epidemic, protection.unprotected(doses)), deaths=1.0).unprotected
    )
    for step in (0.02 * some_doses(instance, rng) * kind for kind in (is_booster, ~is_booster)):
        up, down = (forward(epidemic, protection.unprotected(doses + sign * step)).deaths.sum() for sign in (1, -1))
        assert (up - down) / 2 == pytest.approx((slope * step).sum(), rel=1e-4)
        assert up < down


def test_a_booster_adds_its_curve_less_the_mean_of_all_who_are_due():
    instance = fading(0, state=False)
    course = int(instance["vaccines"]["doses"].iloc[0])
    cell = instance["vaccinated"].iloc[:1]
    people = cell["one_dose"].item() + cell["two_doses"].item()
    last = pd.concat([cell.assign(dose=course, week=week, people=people / 2) for week in (-9, -2)])
    rows = [("v1", d, w, share, share) for d in {1, course} for w, share in ((0, 1.0), (20, 0.0))] + [
        ("v1", 3, 0, 0.6, 0.6)
    ]
    curves = pd.DataFrame(rows, columns=["vaccine", "dose", "weeks", "infection", "severe"])
    instance = instance.replace({"vaccinated": cell, "last_doses": last, "protection": curves}, booster_after_weeks=5)
    protection = protection_arrays(instance, "s1")
    for week, mean_week in ((1, -9), (3, -5.5)):
        doses, weeks = np.zeros((*protection.before.shape[1:3], 3, instance.weeks)), np.arange(instance.weeks + 3) + 1
        doses[0, 0, 2, week - 1] = 1.0
        added = (protection.before - np.array(protection.unprotected(doses)))[0, 0, 0]
        expected = np.maximum(0.6 - (1 - (weeks - mean_week) / 20), 0) * (weeks >= week)
        assert added == pytest.approx(expected, abs=1e-6)


def test_the_replay_refuses_a_booster_that_is_not_due_or_is_none():
    instance = fading(0, state=False).replace(booster_after_weeks=6)
    network = network_arrays(instance)

    def refusals(share, on=instance):
        doses = np.zeros((len(network.population), *network.may_take.shape))
        doses[0, 0, 2, 0] = share * network.falling_due[0, 0, 0]
        return " ".join(replay(on, as_plan(instance, doses), {}).violations.query("rule == 'booster'")["message"])

    assert not refusals(1.0)
    assert "are due and will come" in refusals(1.01)
    assert "a vaccine that is none" in refusals(
        0.5, instance.replace({"protection": instance["protection"].query("dose < 3")})
    )


@pytest.mark.parametrize("seed", [3008, *slow(3000, 3002, 3007)])
@pytest.mark.slow
def test_both_methods_give_boosters_and_beat_every_rule(seed):
    instance = varied_instance(seed)
    plans = [solve(instance, SolveOptions("epidemic", workers=1, method=method)) for method in ("national", "exact")]
    assert plans[0].summary["value"] == pytest.approx(plans[1].summary["value"], rel=0.01)
    for plan in plans:
        assert plan["vaccinations"].query("dose == 3")["people"].sum() > 1
        assert {"boosters_first", "first_doses_first"} < set(plan.summary["rules"])
        if instance["risk_classes"]["priority"].isna().all():
            assert plan.summary["value"] <= min(rule["value"] for rule in plan.summary["rules"].values()) * (1 + 1e-6)


def test_fading_immunity_alone_needs_the_third_version(tmp_path):
    instance = fading(0)
    plain = instance.replace(
        {n: instance[n][:0] for n in ("protection", "last_doses", "variant")}, booster_after_weeks=None
    )
    write_instance(plain, tmp_path)
    assert json.loads((tmp_path / "settings.json").read_text())["format_version"] == 3
    assert vdn.read_instance(tmp_path).epidemic.immunity_days == 200


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("last_doses", lambda rows: rows[1:], "they list the same people"),
        ("last_doses", lambda rows: rows.assign(week=-rows["week"] + 1), "week is .* to 0"),
        ("protection", lambda rows: rows.query("dose > 1"), "has no row for dose 1"),
    ],
)
def test_tables_that_disagree_are_refused(table, change, message):
    instance = fading(0)
    with pytest.raises(InputError, match=message):
        instance.replace({table: change(instance[table])})


def test_the_known_deaths_without_a_plan(shared):
    totals = vdn.simulate(vdn.read_instance(shared / "instances" / "bretagne-autumn")).totals
    assert totals["deaths"].iloc[::2].tolist() == pytest.approx(
        [3067.179006, 4543.108763, 1398.267365, 3396.884994], rel=1e-9
    )
    assert totals.loc["s3", ["infections", "admissions"]].tolist() == pytest.approx(
        [1_850_562.08, 21_006.635], rel=1e-7
    )


@pytest.mark.slow
def test_the_known_plans_are_matched(shared):
    plan = vdn.solve(vdn.read_instance(shared / "instances" / "bretagne-autumn")).plan
    for name, deaths in {"s1": 1029.9, "s3": 2498.1, "s4": 3176.7}.items():
        assert plan.summary["scenarios"][name]["deaths"] <= 1.005 * deaths
