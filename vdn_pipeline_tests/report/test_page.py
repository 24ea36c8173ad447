"""What the page says, read without a browser."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from vdn_pipeline.base import words
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.database import open_database, write_database
from vdn_pipeline.report.page.blocks import Chart
from vdn_pipeline.report.page.geometry import SIZE, geometry
from vdn_pipeline.report.page.write import scenario_views, write_page
from vdn_pipeline.report.workbook.write import write_workbook
from vdn_pipeline.tabulate.frames import instance_tables, plan_tables
from vdn_pipeline.tabulate.outlines import outlines
from vdn_pipeline_tests.model.examples import example_instance, example_plan
from vdn_pipeline_tests.report.runs import SCRIPT, small_instance, tables_of, words_of


def page_of(tables, folder):
    write_database(folder / "vdn.duckdb", tables)
    write_page(folder / "vdn.duckdb", folder / "report.html")
    return words_of(folder / "report.html")


@pytest.fixture(scope="module")
def charts(run):
    with open_database(run.folder / "vdn.duckdb") as connection:
        view = scenario_views(Contents(connection))[0]
    return {block.id: block.figure for section in view for block in section.blocks if isinstance(block, Chart)}


def test_a_deaths_plan_shows_its_proven_gap_and_without_one_is_called_a_local_optimum(run, tmp_path):
    assert f"Within {words.gap(run.plan.summary['gap'])}" in words_of(run.folder / "report.html")
    summary = run.plan.summary | {"bound": None, "gap": None}
    text = page_of(run.tables | plan_tables(Plan(run.plan.tables, summary)), tmp_path)
    assert "Local optimum" in text
    assert f"proven within {words.gap(run.plan.summary['linear']['gap'])}" in text


def test_assumptions_candidates_and_data_quality_are_on_the_page(run):
    text = words_of(run.folder / "report.html")
    for said in (
        "are candidate sites",
        "1 setting is assumed",
        "1 data warning",
        f"{SCRIPT} has no position",
        "centres x.csv 1,234",
    ):
        assert said in text


def test_without_firm_weeks_the_first_order_is_said_to_depend_on_the_scenario(run):
    read_me = next(iter(pd.read_excel(run.folder / "plan.xlsx", sheet_name=None, engine="openpyxl").values()))
    for text in (words_of(run.folder / "report.html"), " ".join(read_me["Explanation"])):
        assert "The first order depends on the scenario" in text
        assert "set firm_weeks" in text


def test_write_offs_are_counted_and_placed_and_idle_hospital_care_is_that_without_the_plan(tmp_path):
    instance = example_instance(arrivals=[("v", 1, 900.0)])
    lost = pd.DataFrame([{"scenario": "s", "site": "N", "vaccine": "v", "week": 1, "doses": 100.0}])
    tables = tables_of(instance, Plan({"levels": example_plan()["levels"], "write_offs": lost}), {})
    text = page_of(tables, tmp_path)
    assert "are written off: 100, most at N." in text
    assert "Of 900 on their way, 217 are lost on the way or in store, 100 are written off and 583 are left" in text
    care = words.euros(4 * (600 * 0.1 * 1000 + 1400 * 0.2 * 100))
    assert f"Hospital care costs {care} with the plan, and {care} without it." in text
    write_workbook(tmp_path / "vdn.duckdb", tmp_path / "plan.xlsx")
    sheet = pd.read_excel(tmp_path / "plan.xlsx", sheet_name="Write-offs", engine="openpyxl")
    assert sheet[["Site", "Week 1 (doses)"]].to_numpy().tolist() == [["N", 100]]


def test_a_replanned_case_without_labels(replanned):
    text = words_of(replanned.folder / "report.html")
    missed = words.number(replanned.plan["missed_doses"]["people"].sum())
    assert f"Second doses already owed that cannot be given: {missed}." in text
    assert "a diagram of the network, not a map" in text
    assert f"Within {words.gap(replanned.plan.summary['gap'])}" in text
    assert "which are not deaths" in text
    assert "andidate" not in text


def test_a_stopped_search_claims_nothing_and_shows_its_notes(run, tmp_path):
    summary = run.plan.summary | {
        "status": "time_limit",
        "bound": None,
        "gap": None,
        "linear": None,
        "notes": [f"Mind {SCRIPT}."],
    }
    text = page_of(run.tables | plan_tables(Plan(run.plan.tables, summary)), tmp_path)
    assert "Local optimum" not in text
    for said in ("Not proven", "stopped at its time limit", f"Mind {SCRIPT}."):
        assert said in text


def test_a_plan_that_does_nothing_in_one_week(tmp_path):
    instance = small_instance(weeks=1, stock=False, zero_population=True)
    warehouses = instance["sites"].query("kind != 'centre'")[["site"]]
    levels = warehouses.merge(instance["vaccines"][["vaccine"]], how="cross").assign(level=1)
    text = page_of(tables_of(instance, Plan({"levels": levels}), {}), tmp_path)
    assert "avoids an estimated 0 deaths" in text
    assert "Order no further doses" in text
    assert not {"nan", "nan%", "None", "inf"} & set(text.replace(".", " ").split())
    write_workbook(tmp_path / "vdn.duckdb", tmp_path / "plan.xlsx")
    assert pd.read_excel(tmp_path / "plan.xlsx", sheet_name="Shipments", engine="openpyxl").empty


def test_plotly_accepts_every_figure_and_the_tornado_is_sorted(charts):
    assert len([go.Figure(figure) for figure in charts.values() if figure]) > 20
    # In the first scenario the larger input gives 120 and 140 deaths, the smaller 110 and 120. The base is 115.
    assert [trace["x"] for trace in charts["trial-5"]["data"]] == [[0, -5], [25, 5]]


def test_the_map_draws_every_site_flow_and_link(run, charts):
    traces = charts["map"]["data"]

    def total(start, count):
        return sum(count(trace["x"]) for trace in traces if trace.get("name", "").startswith(start))

    assert total("Candidate centre", len) == (run.instance["sites"]["kind"] == "centre").sum()
    lanes = run.plan["shipments"].query("scenario == 's1'").groupby(["origin", "destination"])["doses"].sum()
    assert total("Doses", lambda x: x.count(None)) == (lanes >= 0.5).sum()
    served = run.instance["coverage"]["centre"].isin(run.plan["levels"]["site"]).sum()
    assert total("Town served", lambda x: x.count(None)) == served


def test_the_map_crosses_the_date_line_and_places_what_has_no_position(run, tmp_path):
    moved = {name: run.instance[name] for name in ("sites", "points")}
    for table in moved.values():
        table["longitude"] = (table["longitude"] + 155.5 + 180) % 360 - 180
    moved["sites"].loc[moved["sites"]["kind"] != "centre", ["latitude", "longitude"]] = np.nan
    write_database(tmp_path / "vdn.duckdb", run.tables | instance_tables(run.instance.replace(tables=moved)))
    with open_database(tmp_path / "vdn.duckdb") as connection:
        layout = geometry(Contents(connection))
    assert layout.unplaced == 6
    assert set(layout.sites) == set(moved["sites"]["site"])
    assert max(y for _, y in layout.sites.values()) > SIZE / 5


def test_french_borders_are_used_for_french_departments_only():
    sites = pd.DataFrame({"site": ["D29", "D35"], "kind": "department", "latitude": 48.1, "longitude": [-4.1, -1.7]})
    assert set(outlines(sites)["site"]) == {"D29", "D35"}
    assert outlines(sites.assign(latitude=58.0)).empty
    assert outlines(sites.assign(site=["D29", "Tartu"])).empty


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (words.number(1234.5678), "1,235"),
        (words.number(0.012345), "0.012"),
        (words.number(-1e-12), "0"),
        (words.number(math.nan), "–"),
        (words.euros(3_421_000_000), "€3.42 billion"),
        (words.euros(999_900_000), "€1.00 billion"),
        (words.euros(-2.5), "−€2.50"),
        (words.percent(0.9999), "over 99.9%"),
        (words.percent(0.0001), "under 0.1%"),
        (words.percent(0.456), "46%"),
        (words.gap(0.00401), "0.41%"),
        (words.gap(0), "0.01%"),
        (words.listing("abcd", 3), "a, b and 2 more"),
    ],
)
def test_wording(written, expected):
    assert written == expected
