"""What users stored with a release opens whole."""

import json
import re

import duckdb
import openpyxl
import pandas as pd
import pytest
import yaml

import vdn_pipeline as vdn
from vdn_pipeline.cli import main
from vdn_pipeline_tests.promises.conftest import of_release
from vdn_pipeline_tests.shortcuts import without


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def assert_within(stored, now, where="top"):
    """Everything that was stored is there and unchanged. More may have been added."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"format_version"}:
            assert key in now, f"{where}.{key} is gone"
            assert_within(stored[key], now[key], f"{where}.{key}")
    else:
        assert now == stored, where


def assert_holds(tables, folder, rtol=1e-12):
    """Every cell of the folder's CSV files is in `tables`."""
    paths = sorted(folder.glob("*.csv"))
    assert len(paths) > 4
    for path in paths:
        now = tables[path.stem].astype({"campaign_week": float} if "campaign_week" in tables[path.stem] else {})
        text = [name for name in now if not pd.api.types.is_numeric_dtype(now[name])]
        stored = pd.read_csv(path, dtype=dict.fromkeys(text, "str"), keep_default_na=False, na_values=[""])
        stored, now = (table.fillna(dict.fromkeys(text, "")) for table in (stored, now))
        if path.stem == "installed":  # whose rows have no order
            stored, now = (table.sort_values(["site", "vaccine"], ignore_index=True) for table in (stored, now))
        pd.testing.assert_frame_equal(now[stored.columns], stored, check_dtype=False, rtol=rtol, obj=path.name)


def dated_plan(solved):
    return {name: solved.table(f"plan_{name}") for name in solved.plan.tables}


def columns_of(database):
    with duckdb.connect(database, read_only=True) as connection:
        return set(connection.sql("SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal").fetchall())


def assert_shows_the_studies(out):
    page = (out / "report.html").read_text("utf-8")
    for study in ("pareto", "policies"):
        findings = read_json(out / "studies" / study / "section.json")["findings"]
        assert findings and all(re.split("['&<]", finding)[0] in page for finding in findings)
    assert "made from other inputs" not in page


@pytest.mark.parametrize("name", ["case/case.yaml", "out/case.yaml"])
def test_a_case_builds_the_instance_that_it_built(released, name):
    assert_holds(vdn.build_instance(vdn.load_case(released / name)), released / "out" / "instance")


def test_a_case_in_a_workbook_builds_it_too(released):
    assert_holds(vdn.build_instance(vdn.load_case(released / "workbook", ["weeks=10"])), released / "out" / "instance")


def test_every_setting_of_a_resolved_case_is_kept(released):
    path = released / "out" / "case.yaml"
    assert_within(yaml.safe_load(path.read_text("utf-8")), vdn.load_case(path).model_dump(mode="json"))


def test_the_instance_and_the_plan_open_whole_and_replay_to_the_same_figures(released):
    out = released / "out"
    solved, summary = vdn.read_results(out), read_json(out / "plan" / "summary.json")
    assert_holds(solved.instance, out / "instance")
    assert_holds(dated_plan(solved), out / "plan")
    assert_within(read_json(out / "instance" / "settings.json"), solved.instance.settings)
    assert_within(summary, solved.summary)
    for name, stored in summary["scenarios"].items():
        figures = ["cost", "deaths", "deaths_unvaccinated"]
        assert solved.totals.loc[name, figures].tolist() == pytest.approx([stored[key] for key in figures])
    assert len(solved.table("reference_levels")) == len(pd.read_csv(out / "references" / "levels.csv"))


def test_an_advanced_case_keeps_its_state_and_is_solved(desk):
    instance = vdn.build_instance(vdn.load_case("advanced/case.yaml"))
    assert_holds(instance, desk / "advanced" / "instance")
    assert all(len(instance[name]) for name in ("vaccinated", "owed", "arrivals", "installed"))
    flags = "--objective linear --gap 0.05 --time-limit 600 --workers 1 --method exact --solver highs"
    assert main(["solve", "advanced/instance", "--out", "again", *flags.split()]) == 0
    assert main(["verify", "advanced/instance", "again"]) == 0


def test_every_run_record_is_read_whole(released, capsys):
    assert main(["runs", str(released / "out"), "--json"]) == 0
    stored = [read_json(path) for path in sorted(released.glob("out/history/*/run.json"))]
    assert [record["status"] for record in stored] == ["done", "failed", "done", "done"]
    for was, now in zip(stored, json.loads(capsys.readouterr().out), strict=True):
        assert_within(was, now)


def test_the_database_gives_its_page_and_workbook(desk):
    assert main(["report", "out"]) == 0
    assert_shows_the_studies(desk / "out")
    cells = {cell for sheet in openpyxl.load_workbook("out/plan.xlsx") for row in sheet.values for cell in row}
    assert set(read_json(desk / "out" / "run.json")["results"]["centres"].values()) <= cells


@without("history", "workbook", "departments")
def test_a_run_into_the_folder_keeps_its_history_studies_tables_and_figures(desk):
    out = desk / "out"
    was, columns = read_json(out / "run.json"), columns_of(out / "vdn.duckdb")
    headers = {path: path.read_text("utf-8").partition("\n")[0].split(",") for path in out.glob("*/*.csv")}
    assert main(["run", "case/case.yaml", "--out", "out", "--set", "objective=linear", "--set", "gap=0.05"]) == 0
    now = read_json(out / "run.json")
    assert (now["number"], len(list(out.glob("history/*/run.json")))) == (5, 5)
    assert was.keys() <= now.keys() and was["results"].keys() <= now["results"].keys()
    assert now["results"]["summary"]["value"] == pytest.approx(was["results"]["summary"]["value"], rel=0.06)
    assert not columns - columns_of(out / "vdn.duckdb")
    assert not [path for path, header in headers.items() if set(header) - set(pd.read_csv(path, nrows=0))]
    assert_shows_the_studies(out)
    assert main(["diff", "4", "5"]) == 0


@of_release("5bd9862")
def test_a_fitted_campaign_opens_whole_and_moves_on_as_it_did(desk):
    solved = vdn.read_results("fitted")
    assert_holds(solved.instance, desk / "fitted" / "instance")
    assert_holds(dated_plan(solved), desk / "fitted" / "plan")
    assert_within(read_json(desk / "fitted" / "plan" / "summary.json"), solved.summary)
    assert_holds(vdn.build_instance(vdn.load_case("epidemic/case.yaml")), desk / "fitted" / "instance", rtol=1e-4)
    assert_holds(vdn.build_instance(vdn.load_case("counted/case.yaml")), desk / "counted" / "instance")
    later = vdn.advance(solved, doses="week4.csv").instance
    held = 900 * 0.08 + 1770 * 0.02  # the release forgot to pay for holding the planned doses that were not given
    later = later.replace({"scenarios": later["scenarios"].eval(f"budget = budget + {held}")})
    assert_holds(later, desk / "counted" / "instance", rtol=1e-9)
    assert main(["report", "fitted"]) == 0
    assert "admissions.csv" in (desk / "fitted" / "report.html").read_text("utf-8")


@of_release("a8c09fe")
@without("workbook", "departments")
def test_a_credential_that_the_release_recorded_is_not_shown_again(desk, capsys):
    record = desk / "out" / "history" / "0001" / "run.json"
    record.write_text(record.read_text("utf-8").replace("//example", "//ann:s3cret@example"), "utf-8")
    with duckdb.connect("out/vdn.duckdb") as connection:
        for table, column in (("sources", "origin"), ("settings", "value")):
            connection.execute(f"UPDATE {table} SET {column} = replace({column}, '//example', '//ann:s3cret@example')")
    assert [main(command.split()) for command in ("runs --json", "diff 1 4", "report")] == [0, 0, 0]
    for shown in (capsys.readouterr().out, (desk / "out" / "report.html").read_text("utf-8")):
        assert "***@example" in shown and "s3cret" not in shown
