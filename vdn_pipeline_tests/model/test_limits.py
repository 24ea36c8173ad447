"""The replay catches a plan that breaks a planner's limit or the firm weeks, and the format holds them."""

import json

import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline_tests.model.examples import example_instance, example_plan, where

SPENDING = replay(example_instance(), example_plan()).totals["spending"].iloc[0]


def column(name, value):
    return lambda table: table.assign(**{name: value})


@pytest.mark.parametrize(
    ("rule", "kept", "broken"),
    [
        ("uptake", {"uptake": [("01", "old", 0.25)]}, {"uptake": [("01", "old", 0.24)]}),
        ("staff", {"staff": [("D1", 2, 100.0), ("D2", 2, 0.0)]}, {"staff": [("D1", 4, 99.0)]}),
        ("staff", {"staff": [("N", 1, 0.0)]}, {"staff": [("N", 2, 99.0)]}),
        ("budget", {"scenarios": column("budget", SPENDING)}, {"scenarios": column("budget", SPENDING - 1)}),
        ("signed_order", {"signed_orders": [("v", 1, 500.0)]}, {"signed_orders": [("v", 1, 499.0)]}),
        (
            "pack_doses",
            {"vaccines": column("pack_doses", 10), "firm_weeks": 1},
            {"vaccines": column("pack_doses", 10), "firm_weeks": 2},
        ),
    ],
)
def test_a_limit_holds_up_to_its_edge_and_no_further(rule, kept, broken):
    assert replay(example_instance(**kept), example_plan()).ok
    assert set(replay(example_instance(**broken), example_plan()).violations["rule"]) == {rule}


def test_those_vaccinated_before_count_towards_uptake_and_may_pass_it():
    instance = example_instance(
        uptake=[("01", "old", 0.3), ("02", "old", 0.1)], vaccinated=[("02", "old", "v", 0.0, 90.0)]
    )
    assert replay(instance, example_plan()).ok
    earlier = instance.replace({"vaccinated": instance["vaccinated"].assign(point="01")})
    assert replay(earlier, example_plan()).violations["rule"].tolist() == ["uptake"]


@pytest.mark.parametrize(("weeks", "broken"), [(1, False), (2, True)])
def test_scenarios_may_differ_only_after_the_firm_weeks(weeks, broken):
    one = example_instance()
    twice = {
        name: pd.concat([one[name], one[name].assign(scenario="t")])
        for name, table in INSTANCE_TABLES.items()
        if "scenario" in table.key_names
    }
    twice["scenarios"]["probability"] = 0.5
    other = example_plan(vaccinations=where("people", 90.0, point="01"))
    other = Plan({name: table.assign(scenario="t") for name, table in other.tables.items()})
    result = replay(one.replace(twice, firm_weeks=weeks), Plan.joined(example_plan(), [example_plan(), other]))
    assert set(result.violations["rule"]) == ({"firm_weeks"} if broken else set())


def test_only_stock_and_arrivals_may_be_written_off():
    lost = pd.DataFrame([("s", "N", "v", 4, 30.0)], columns=["scenario", "site", "vaccine", "week", "doses"])
    plan = Plan({**example_plan().tables, "write_offs": lost})
    assert replay(example_instance(), plan).violations["rule"].tolist() == ["write_off"]
    assert replay(example_instance(arrivals=[("v", 4, 30.0)]), plan).ok


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({}, 1),
        ({"uptake": [("01", "old", 0.5)]}, 2),
        ({"staff": [("R", 1, 5.0)]}, 2),
        ({"scenarios": lambda table: table.assign(budget=9.0, regret_limit=None)}, 2),
        ({"vaccines": column("pack_doses", 6)}, 2),
        ({"firm_weeks": 1}, 2),
    ],
)
def test_a_folder_that_the_first_release_would_misread_has_a_newer_version(tmp_path, changes, version):
    instance = example_instance(**changes)
    write_instance(instance, tmp_path)
    assert json.loads((tmp_path / "settings.json").read_text())["format_version"] == version
    again = read_instance(tmp_path)
    assert again.settings == instance.settings
    assert all(again[name].equals(instance[name]) for name in INSTANCE_TABLES)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"staff": [("C1", 1, 5.0)]}, "staff.csv, row 2: 'C1' is a centre"),
        ({"uptake": [("01", "old", 85.0)]}, "uptake.csv, row 2: share is 85. Give a number from 0 to 1"),
        (
            {"scenarios": column("regret_limit", None)},
            "row 2: regret_limit is empty. Give 's' a regret_limit, or a budget",
        ),
        ({"vaccines": column("pack_doses", 6), "signed_orders": [("v", 1, 10.0)]}, "not a whole number of packs of 6"),
        ({"firm_weeks": -1}, "firm_weeks is -1"),
    ],
)
def test_bad_limits_are_refused_with_their_place(changes, message):
    with pytest.raises(InputError, match=message):
        example_instance(**changes)
