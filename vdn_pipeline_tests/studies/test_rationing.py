import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.entry import solve_for_design
from vdn_pipeline.studies.policies.rationing import Rationing
from vdn_pipeline.studies.policies.study import RULES, by_contacts, by_death_rate, follow_rule
from vdn_pipeline_tests.random_instances import random_instance
from vdn_pipeline_tests.studies.solved import OPTIONS, PLAIN


def full_design(instance):
    levels = level_choices(instance).sort_values("capacity").drop_duplicates(["site", "vaccine"], keep="last")
    return Plan({"levels": levels, "order_weeks": instance["offers"]})


def changed(instance, **tables):
    return instance.replace({name: instance[name].assign(**columns) for name, columns in tables.items()})


def roomy(weekly_supply):
    """One one-dose vaccine for all, delivered at once and without loss, so that only supply limits it."""
    instance = random_instance(3, **PLAIN | {"vaccines": 1, "weeks": 6}).only("s1")
    everyone = instance["risk_classes"][["risk_class"]].assign(vaccine="v1", dose_cost=1.0)
    return changed(
        instance.replace({"eligibility": everyone}),
        vaccines={"doses": 1, "dose_gap_weeks": 0},
        vaccine_scenarios={"lead_weeks": 0, "delivered_share": 1.0},
        supply={"max_order": weekly_supply},
        demand={"population": lambda t: 1000.0 * (1 + t.index)},
        site_vaccines={"loss_rate": 0.0},
        site_levels={"capacity": 1e9},
        site_weeks={"max_doses": lambda t: t["max_doses"] * 0 + 1e9},
    )


def weekly_shares(instance, queue):
    """By week, the share of each point and class that has had a first dose."""
    doses = Rationing(instance, full_design(instance)).plan(queue, ["v1"])["vaccinations"]
    given = doses.pivot_table("people", ["point", "risk_class"], "week", "sum")
    people = instance["demand"].set_index(["point", "risk_class"])["population"]
    return given.reindex(people.index).fillna(0).cumsum(axis=1).div(people, axis=0)


def test_proportional_gives_everyone_the_same_share_of_all_the_supply():
    instance = roomy(500.0)
    shares = weekly_shares(instance, [["k1", "k2", "k3"]])
    due = 500 * np.arange(1, 7) / instance["demand"]["population"].sum()
    assert np.allclose(shares, due[None, :])


def test_a_class_waits_until_the_one_before_it_is_done():
    instance = roomy(1.0)
    sizes = instance["demand"].groupby("risk_class")["population"].sum()
    shares = weekly_shares(roomy(sizes["k3"] / 2.5), [["k3"], ["k1"], ["k2"]])
    first, second = shares.xs("k3", level=1), shares.xs("k1", level=1)
    assert np.allclose(first, [0.4, 0.8, 1, 1, 1, 1])
    assert np.allclose(second[[1, 2, 3]], [0, 0, 0.2 * sizes["k3"] / sizes["k1"]])


def test_doses_that_a_full_centre_cannot_take_go_elsewhere():
    instance = roomy(500.0)
    stopped = instance["sites"].query("parent == 'D1'")["site"]
    instance = changed(instance, site_weeks={"max_doses": lambda t: t["max_doses"].mask(t["site"].isin(stopped), 0)})
    doses = Rationing(instance, full_design(instance)).plan([["k1", "k2", "k3"]], ["v1"])["vaccinations"]
    assert np.allclose(doses.groupby("week")["people"].sum(), [500] * 6)
    assert not doses["centre"].isin(stopped).any()


def test_with_nobody_to_choose_between_a_rule_is_as_good_as_the_optimum():
    alike = changed(
        roomy(3000.0),
        class_scenarios={"infection_rate": 0.01, "death_rate": 0.1},
        contacts={"contacts": 5.0},
        vaccine_scenarios={"lead_weeks": 2, "delivered_share": 0.7},
        site_vaccines={"loss_rate": 0.1},
    )
    design = full_design(alike)
    ruled = replay(alike, follow_rule(alike, OPTIONS, design, [["k1", "k2", "k3"]]), {})
    best = replay(alike, solve_for_design(alike, design, OPTIONS, {}), {})
    assert best.value("linear") < 0.99 * best.totals["deaths_unvaccinated"].iloc[0]
    assert ruled.value("linear") == pytest.approx(best.value("linear"), rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_rules_give_feasible_plans_that_buy_nothing_unused(seed):
    instance = random_instance(seed, stock=False, state=False, equity_floor=0).only("s2")
    for rule in RULES:
        replayed = replay(instance, follow_rule(instance, OPTIONS, full_design(instance), rule.queue(instance)), {})
        assert replayed.violations["message"].tolist() == []
        assert replayed.stocks.query("week == @instance.weeks")["stock"].sum() < 0.01


def test_orders_of_classes_come_from_the_figures_and_ties_are_served_together():
    rates = pd.Series({"k1": 0.2, "k2": 0.01, "k3": 0.2})
    contacts = pd.Series({"k1": 1.0, "k2": 9.0, "k3": 4.0})
    instance = changed(
        roomy(1.0),
        class_scenarios={"death_rate": lambda t: t["risk_class"].map(rates)},
        contacts={"contacts": lambda t: t["risk_class"].map(contacts)},
    )
    assert by_death_rate(instance) == [["k1", "k3"], ["k2"]]
    assert by_contacts(instance) == [["k2"], ["k3"], ["k1"]]
