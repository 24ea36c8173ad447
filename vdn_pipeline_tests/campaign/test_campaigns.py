"""Whole campaigns: plan, carry out some weeks under some scenario, and plan again until the horizon ends."""

import numpy as np
import pytest

import vdn_pipeline as vdn
from vdn_pipeline.model.replay import replay
from vdn_pipeline_tests.random_instances import random_instance

OPTIONS = {"objective": "linear", "gap": 0.05, "method": "national", "workers": 1}
SIZE = {"weeks": 5, "scenarios": 2, "departments": 2, "levels": 2, "classes": 2}


def doses_had(instance):
    return instance["vaccinated"].eval("one_dose + 2 * two_doses").sum()


def doses_held(instance):
    return instance["site_vaccines"]["initial_stock"].sum() + instance["arrivals"]["doses"].sum()


def recorded(given, instance, rng):
    """A ministry's file: fewer doses than planned, in whole people, by department."""
    department = given["centre"].map(instance["sites"].set_index("site")["parent"])
    keys = ["department", "week", "risk_class", "vaccine", "dose"]
    rows = given.assign(department=department).groupby(keys, as_index=False)["people"].sum()
    rows["people"] = np.floor(rows["people"] * np.where(rows["dose"] == 1, 0.9, rng.uniform(0.4, 0.7, len(rows))))
    return rows.assign(week=rows["week"] + instance.weeks_done)


def play(seed, real, **knobs):
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, **SIZE | knobs)
    horizon, scenarios = instance.weeks, instance.scenarios
    while True:
        solved = vdn.solve(instance, **OPTIONS)
        replayed = replay(instance, solved.plan)
        assert replayed.ok
        assert (instance.weeks_done + instance.weeks, instance.scenarios) == (horizon, scenarios)
        if instance.weeks == 1:
            return
        scenario, weeks = str(rng.choice(scenarios)), int(rng.integers(1, min(instance.weeks, 4)))
        gone = f"scenario == '{scenario}' and week <= {weeks}"
        given = solved.plan["vaccinations"].query(gone)
        doses = recorded(given, instance, rng) if real and len(given) else None
        after = vdn.advance(solved, scenario, weeks, doses=doses, **OPTIONS).instance

        people = given["people"].sum() if doses is None else doses["people"].sum()
        rounding = len(after["vaccinated"]) if doses is not None or instance["vaccines"]["pack_doses"].any() else 0
        assert doses_had(after) == pytest.approx(doses_had(instance) + people, abs=rounding + 0.1)
        begun = after["vaccinated"].merge(after["eligibility"]).merge(after["vaccines"].query("doses == 2"))
        assert after["owed"]["people"].sum() == pytest.approx(begun["one_dose"].sum(), abs=0.05 * len(begun) + 1e-6)

        bought = solved.plan["orders"].query(gone).merge(instance["vaccine_scenarios"]).eval("doses * delivered_share")
        lost = replayed.stocks.query(gone)[["lost_in_transit", "lost_in_storage"]].to_numpy().sum()
        left = (
            doses_held(instance) + bought.sum() - people - lost - solved.plan["write_offs"].query(gone)["doses"].sum()
        )
        if doses is None:
            assert doses_held(after) == pytest.approx(left, abs=0.5)
        else:  # the doses that were not given are kept, and were lost neither on the way nor all in store
            assert (after["owed"]["people"] % 1 == 0).all()
            assert doses_held(after) == pytest.approx(left, abs=0.3 * (given["people"].sum() - people) + 0.5)
        instance = after


@pytest.mark.parametrize(("seed", "real"), [(1, False), (2, True)])
def test_every_replan_is_verified_and_everyone_is_accounted_for(seed, real):
    play(seed, real, limits=True, firm=True)
