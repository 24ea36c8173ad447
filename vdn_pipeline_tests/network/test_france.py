import pandas as pd
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.from_case import assemble, run_steps
from vdn_pipeline.case.load import input_files, load_case
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.network.columns import describe_column
from vdn_pipeline.network.people.demand import people_accounted
from vdn_pipeline.network.steps import STEPS


@pytest.fixture(scope="module")
def tables():
    return run_steps(load_case("france"))[0]


@pytest.fixture(scope="module")
def of_a_region():
    return run_steps(load_case("bretagne"))[0]


@pytest.fixture(scope="module")
def france(tables):
    return assemble(load_case("france"), tables)


@pytest.mark.slow
def test_the_case_has_the_papers_size(france):
    sites = france["sites"].set_index("site")
    assert sites["kind"].value_counts().to_dict() == {"centre": 500, "department": 96, "region": 12, "national": 1}
    assert [len(france[name]) for name in ("points", "risk_classes", "vaccines", "scenarios")] == [300, 4, 4, 8]
    assert sites.loc[["D2A", "D2B"], "parent"].tolist() == ["R93", "R93"]
    assert set(sites.loc[sites["kind"] == "centre", "source"]) == {"candidate"}


@pytest.mark.slow
def test_everyone_is_at_a_point_and_the_check_would_notice_otherwise(tables):
    parts = [tables[name] for name in ("residents", "places", "points", "demand")]
    found = people_accounted(*parts)
    assert (found.severity, found.people, found.items) == ("info", 65_096_768, 34_836)
    parts[2] = parts[2].iloc[:-1]
    assert people_accounted(*parts).severity == "error"


@pytest.mark.slow
def test_centres_follow_the_population(tables):
    people = tables["points"].groupby("department")["population"].sum()
    centres = tables["centres"]["department"].value_counts()
    assert (centres - 500 * people / people.sum()).abs().max() < 1


@pytest.mark.slow
def test_a_lane_costs_its_distance(france):
    cost = france["lanes"].set_index(["origin", "destination", "vaccine"])["cost"]
    assert cost["N", "R93", "pfizer"] == pytest.approx(661 * 5 / 10_000, rel=0.01)  # Paris to Marseille
    assert cost["N", "R11", "pfizer"] == 10 * 5 / 10_000
    assert ("D22", "D29", "pfizer") in cost
    assert ("D22", "D50", "pfizer") not in cost


@pytest.mark.slow
def test_the_papers_tables_agree_with_the_reference_instance(france, shared):
    reference = read_instance(shared / "instances" / "france")
    for name in ("scenarios", "vaccines", "vaccine_scenarios", "risk_classes", "class_scenarios", "eligibility"):
        ours, theirs = (i[name].drop(columns="name", errors="ignore") for i in (france, reference))
        pd.testing.assert_frame_equal(*(t.sort_values(list(t), ignore_index=True) for t in (ours, theirs)))


def test_a_region_gets_its_share_of_the_supply(of_a_region):
    instance = assemble(load_case("bretagne"), of_a_region)
    supply = instance["supply"].set_index(["vaccine", "week", "scenario"])["max_order"]
    assert supply["pfizer", 1, "s1"] == round(4_000_000 * 3_354_854 / 65_096_768)
    assert instance["sites"]["kind"].value_counts()[["centre", "department"]].tolist() == [25, 4]


def test_a_population_file_without_some_departments_stops_the_run(tmp_path):
    path = tmp_path / "communes.csv"
    path.write_text("com,pmun\n35238,200000\n")
    with pytest.raises(InputError, match="departments 22, 29, 56 are not in the file"):
        run_steps(load_case("bretagne", files={"population": path}))


def test_every_column_of_every_table_is_described(of_a_region):
    tables = of_a_region
    undescribed = [(name, column) for name in tables for column in tables[name] if not describe_column(name, column)]
    assert undescribed == []
    assert describe_column("places", "class:nurses") == "People of the risk class nurses."


class Watched:
    """Notes which attributes are read."""

    def __init__(self, target, seen, prefix=""):
        self.target, self.seen, self.prefix = target, seen, prefix

    def __getattr__(self, name):
        value = getattr(self.target, name)
        if name == "files":
            return Watched(value, self.seen, "files.")
        self.seen.add(self.prefix + name)
        return value


def test_each_step_declares_all_that_it_reads_and_gives_the_same_again(of_a_region, own_steps):
    case, tables = load_case("bretagne"), of_a_region
    assert {file for step in STEPS for file in step.files} >= set(input_files(case))
    for step in STEPS:
        seen = set()
        again = step.run(Watched(case, seen), tables).tables
        assert seen <= {*step.settings, *(f"files.{file}" for file in step.files)}, step.name
        for name in step.gives:
            pd.testing.assert_frame_equal(again[name], tables[name], check_exact=True)
