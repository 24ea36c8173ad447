import gzip
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.instance import read_instance, write_instance
from vdn_pipeline.model.plan import read_plan, write_plan
from vdn_pipeline_tests.model.examples import example_instance, example_plan, plus, where, without
from vdn_pipeline_tests.random_instances import random_instance

HAD = [("01", "old", "v", 10.0, 0.0)]
REFUSED = [
    ({"supply": without(week=3)}, "supply.csv: the row for vaccine 'v', week 3, scenario 's' is missing. Add it"),
    ({"supply": plus(("v", 2, "s", 1.0))}, "supply.csv, row 6: vaccine 'v', week 2, scenario 's' repeats row 3"),
    ({"supply": where("max_order", -1.0, week=2)}, "supply.csv, row 3: max_order is -1, which is negative"),
    ({"supply": where("max_order", np.inf, week=2)}, "supply.csv, row 3: max_order is inf"),
    ({"supply": where("max_order", np.nan, week=2)}, "supply.csv, row 3: max_order is empty"),
    ({"supply": plus(("v", 5, "s", 1.0))}, "supply.csv, row 6: week is 5. Give a whole number from 1 to 4"),
    ({"supply": lambda table: table.drop(columns="max_order")}, "supply.csv: the column max_order is missing"),
    ({"coverage": plus(("01", "C11"))}, "row 4: unknown centre 'C11'. Correct it, or add it to sites.csv. Did you"),
    ({"coverage": plus(("1", "C1"))}, "unknown point '1'. Correct it, or add it to demand.csv. Did you mean '01'?"),
    ({"coverage": plus(("", "C1"))}, "coverage.csv, row 4: point is empty"),
    ({"coverage": without(point="02")}, "demand.csv, row 4: the point '02' has no centre. Add a row for it to cov"),
    ({"coverage": plus(("01", "C2"))}, "coverage.csv, row 4: the point '01' is covered from two departments"),
    ({"coverage": plus(("01", "D1"))}, "coverage.csv, row 4: 'D1' is a warehouse"),
    ({"scenarios": [("s", 0.9, 0.1)]}, "scenarios.csv: probability sums to 0.9"),
    ({"vaccines": [("v", 3, 2)]}, "vaccines.csv, row 2: doses is 3"),
    ({"vaccines": [("v", 2, 1.5)]}, "dose_gap_weeks is 1.5. Give a whole number"),
    ({"vaccines": [("v", 2, 0)]}, "Give a gap of 1 week or more"),
    ({"vaccine_scenarios": where("delivered_share", 80.0, vaccine="v")}, "Give a number from 0 to 1."),
    ({"sites": where("kind", "depot", site="D2")}, "sites.csv, row 5: kind is 'depot'"),
    ({"sites": where("forced", "open", site="R")}, "only centres can be forced"),
    ({"sites": where("forced", "closed", site="C1")}, "forced is 'closed'. Write one of open, shut"),
    ({"lanes": plus(("C1", "D1", "v", 1.0))}, "lanes.csv, row 9: no lane may run from 'C1' to 'D1'"),
    ({"lanes": plus(("R", "R", "v", 1.0))}, "no lane may run from 'R' to 'R'"),
    ({"lanes": without(destination="C2")}, "the lane from 'D2' to 'C2' for 'v' is missing from lanes.csv"),
    ({"lane_weeks": [("N", "D1", "v", 1, 1.0)]}, "lane_weeks.csv, row 2: there is no lane"),
    ({"site_levels": without(site="R")}, "the warehouse 'R' has no level for 'v'"),
    ({"site_levels": without(site="C1"), "sites": where("forced", "open", site="C1")}, "forced open but has no level"),
    ({"site_weeks": where("max_doses", np.nan, site="C1", week=1)}, "the centre 'C1' has no usable max_doses"),
    ({"site_weeks": where("max_doses", 5.0, site="R", week=1)}, "'R' is a warehouse and gives no doses"),
    (
        {"sites": where("forced", "shut", site="C1"), "site_vaccines": where("initial_stock", 5.0, site="C1")},
        "'C1' is forced shut but holds 5 doses",
    ),
    ({"installed": [("C1", "v", 3)]}, "installed.csv, row 2: 'C1' has no level 3"),
    ({"vaccinated": [("01", "old", "v", 300.0, 101.0)]}, "401 people of class 'old' are vaccinated at '01'"),
    ({"vaccinated": [("01", "old", "v", 1.0, 1.0)], "vaccines": [("v", 1, 0)]}, "'v' has one dose, but two_doses"),
    ({"vaccinated": HAD, "owed": [("01", "C1", "old", "v", 1, 11.0)]}, "but one_dose is 10"),
    ({"owed": [("01", "C1", "old", "v", 1, 11.0)]}, "but one_dose is 0"),
    ({"vaccinated": HAD, "owed": [("01", "C2", "old", "v", 1, 5.0)]}, "'C2' does not cover '01'"),
    ({"vaccinated": [("01", "young", "v", 9.0, 0.0)], "owed": [("01", "C1", "young", "v", 1, 5.0)]}, "may not take"),
    ({"vaccinated": HAD, "owed": [("01", "C1", "old", "v", 1, 5.0)], "vaccines": [("v", 1, 0)]}, "no second dose"),
    ({"weeks": 10**9}, "settings.json: weeks is 1000000000. Give a whole number from 1 to 520"),
    ({"equity_floor": 1.5}, "equity_floor is 1.5"),
    ({"variability_weight": float("nan")}, "variability_weight is nan"),
    ({"vaccines": [(f"v{n}", 1, 0) for n in range(51)]}, "the limit is 50"),
]


@pytest.mark.parametrize(("changes", "message"), REFUSED)
def test_one_fault_gives_one_message(changes, message):
    with pytest.raises(InputError) as refusal:
        example_instance(**changes)
    (problem,) = refusal.value.problems
    assert message in problem


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (where("parent", "R", site="C1"), "row 6: the centre 'C1' has the parent 'R'"),
        (where("parent", "", site="R"), "the region 'R' has no parent"),
        (where("parent", "C1", site="N"), "Leave its parent empty"),
        (where("kind", "national", site="R"), "second national warehouse"),
        (where("kind", "region", site="N"), "no site has the kind national"),
        (lambda table: table[:0], "it lists no sites"),
    ],
)
def test_a_broken_tree_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        example_instance(sites=change)


def same(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other[name], check_exact=True)


def test_an_instance_survives_writing_and_pickling(tmp_path):
    instance = random_instance(3, state=True, weekly_costs=True, forced=True, equity_floor=0.5)
    instance = instance.replace({"sites": instance["sites"].assign(name="L'Haÿ, \"NA\"'); DROP TABLE\n../x")})
    write_instance(instance, tmp_path)
    for copy in (read_instance(tmp_path), pickle.loads(pickle.dumps(instance))):
        same(instance, copy)
        assert copy.settings == instance.settings
    write_instance(example_instance(), tmp_path)
    same(example_instance(), read_instance(tmp_path))


def test_a_plan_survives_writing(tmp_path):
    plan = example_plan({"value": np.float64(0.1) + 0.2, "bound": None}, orders=where("doses", 1e3 / 3, week=1))
    write_plan(plan, tmp_path)
    same(plan, read_plan(tmp_path))
    assert read_plan(tmp_path).summary == plan.summary


def test_a_table_that_is_handed_out_is_a_copy():
    instance = example_instance()
    table = instance["supply"]
    table.loc[0, "max_order"] = 0
    assert instance["supply"].at[0, "max_order"] == 1000


def test_only_keeps_one_scenario():
    alone = random_instance(0, scenarios=3).only("s2")
    assert alone["scenarios"][["scenario", "probability"]].to_numpy().tolist() == [["s2", 1.0]]
    same(alone, alone.replace())


@pytest.fixture
def folder(tmp_path):
    write_instance(example_instance(), tmp_path)
    return tmp_path


def test_a_folder_reads_as_people_save_it(folder):
    offers = (folder / "offers.csv").read_text().replace(",", ";").replace(";2\n", ";2,00\n")
    (folder / "offers.csv").write_text("Prices\n\n" + offers.replace("price", "PRICE"), encoding="utf-16")
    (folder / "demand.csv.gz").write_bytes(gzip.compress((folder / "demand.csv").read_bytes()))
    (folder / "demand.csv").unlink()
    (folder / "sites.csv").write_text((folder / "sites.csv").read_text().replace("centre", "Centre"))
    same(example_instance(), read_instance(folder))


def test_all_problems_of_a_folder_come_at_once(folder):
    (folder / "contacts.csv").unlink()
    (folder / "instaled.csv").write_text("site,vaccine,level\nN,v,1\n")
    (folder / "supply.csv").write_text("Supply\nvaccine,week,scenario,max_order\nv,1,s,many\n\nv,2,s,-4\nv,3,s,1\n")
    (folder / "settings.json").write_text('{"weeks": 4, "variability_weight": 0.5, "equity_flor": 0.2}')
    with pytest.raises(InputError) as refusal:
        read_instance(folder)
    expected = [
        "Did you mean 'equity_floor'?",
        "supply.csv, row 3: max_order 'many'",
        "Rename instaled.csv",
        "contacts.csv: the table is missing",
        "supply.csv, row 5: max_order is -4",
        "week 4, scenario 's' is missing",
    ]
    for problem, text in zip(refusal.value.problems, expected, strict=True):
        assert problem.startswith(str(folder))
        assert text in problem


@pytest.mark.parametrize(
    ("text", "message"), [("{", "line 1"), ("[]", "not a JSON object"), (json.dumps({"format_version": 4}), "newer")]
)
def test_unreadable_or_newer_settings_and_summaries_are_refused(folder, text, message):
    (folder / "settings.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_instance(folder)
    write_plan(example_plan(), folder / "plan")
    (folder / "plan" / "summary.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_plan(folder / "plan")


def test_a_column_that_is_there_twice_is_refused():
    with pytest.raises(InputError, match=r"lanes.*the column cost is there twice"):
        example_instance(lanes=lambda table: table[[*table, "cost"]])
