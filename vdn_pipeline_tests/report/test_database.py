import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.report.database import open_database, table_names, update_studies, write_database
from vdn_pipeline.report.page.write import write_page
from vdn_pipeline.report.tables import REPORT_TABLES
from vdn_pipeline.report.workbook.write import write_workbook
from vdn_pipeline_tests.report.runs import words_of, write_study
from vdn_pipeline_tests.shortcuts import with_files

ANALYST = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1])
connection.execute("CREATE TABLE mine AS SELECT 1")
print("open", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def database(run, tmp_path):
    return shutil.copyfile(run.folder / "vdn.duckdb", tmp_path / "vdn.duckdb")


def test_every_reporting_column_carries_its_description(run):
    for name, table in REPORT_TABLES.items():
        sql = "SELECT column_name, comment FROM duckdb_columns() WHERE table_name = ?"
        assert dict(run.query(sql, name)) == table.columns


def test_empty_tables_keep_their_types(run):
    types = run.column("SELECT data_type FROM duckdb_columns() WHERE table_name = 'instance_arrivals'")
    assert types == ["VARCHAR", "BIGINT", "DOUBLE"]


@with_files(small=False)
def test_the_database_alone_gives_the_same_files(run, database):
    for write, name in ((write_page, "report.html"), (write_workbook, "plan.xlsx")):
        write(database, database.with_name(name))
        assert database.with_name(name).read_bytes() == (run.folder / name).read_bytes()
    assert sorted(path.name for path in database.parent.iterdir()) == ["plan.xlsx", "report.html", "vdn.duckdb"]


def test_an_analyst_may_hold_it_open_for_writing(run, replanned, database):
    command = [sys.executable, "-c", ANALYST, database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:
        assert analyst.stdout.readline() == "open\n"
        write_workbook(database, database.with_name("plan.xlsx"))
        write_database(database, replanned.tables)
    with duckdb.connect(database) as connection:
        assert connection.sql("SELECT count(*) FROM report_scenarios").fetchall() == [(1,)]
        assert "mine" not in table_names(connection)


def test_a_failure_leaves_the_old_database(run, database):
    before = database.read_bytes()
    with pytest.raises(FileNotFoundError):
        write_database(database, run.tables | {"extra": database.with_name("absent.parquet")})
    assert database.read_bytes() == before
    assert list(database.parent.iterdir()) == [database]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE about SET format_version = 2", "newer than this release"),
        ("DROP TABLE about", "not a database of `vdn run`"),
        ("DROP TABLE report_flows", "report_flows.*Run `vdn run` again"),
    ],
)
def test_a_newer_or_altered_database_is_refused(database, change, message):
    with duckdb.connect(database) as connection:
        connection.execute(change)
    with pytest.raises(InputError, match=message):
        write_page(database, database.with_name("report.html"))
    assert not database.with_name("report.html").exists()


def test_a_missing_or_damaged_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        write_page(tmp_path / "vdn.duckdb", tmp_path / "report.html")
    (tmp_path / "vdn.duckdb").write_text("not a database")
    with pytest.raises(InputError, match="damaged"):
        write_workbook(tmp_path / "vdn.duckdb", tmp_path / "plan.xlsx")


def test_studies_are_replaced_and_one_from_other_inputs_is_marked(run, database, tmp_path):
    assert "other inputs" not in words_of(run.folder / "report.html")
    write_study(tmp_path / "studies" / "later", run.instance.replace(equity_floor=0.5))
    (tmp_path / "studies" / "unfinished").mkdir()
    listed = update_studies(database, tmp_path / "studies")
    assert listed.equals(write_database(tmp_path / "anew.duckdb", run.tables, tmp_path / "studies"))
    with open_database(database) as connection:
        assert [name for name in table_names(connection) if name.startswith("study_")] == ["study_later_points"]
    write_page(database, tmp_path / "report.html")
    assert "made from other inputs than the plan above" in words_of(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer than this release"),
        ({"title": None}, "Delete this folder"),
        ({"tables": [{"table": "points", "columns": {"absent": ""}}]}, "no column absent"),
    ],
)
def test_a_newer_or_damaged_study_is_refused(run, database, tmp_path, change, message):
    write_study(tmp_path / "studies" / "trial", run.instance, **change)
    with pytest.raises(InputError, match=message):
        update_studies(database, tmp_path / "studies")


def test_the_manual_names_every_reporting_table_and_its_queries_run(run):
    manual = (Path(__file__).parents[2] / "docs" / "report.md").read_text(encoding="utf-8")
    assert [name for name in REPORT_TABLES if f"{name.removeprefix('report_')}`" not in manual] == []
    for query in manual.split("```sql")[1].split("```")[0].split(";")[:-1]:
        assert run.query(query)


def test_it_is_stored_in_the_format_of_duckdb_1_0(run):
    header = (run.folder / "vdn.duckdb").read_bytes()[8:20]
    assert header == b"DUCK" + (64).to_bytes(8, "little")
    assert run.column("SELECT block_size FROM pragma_database_size()") == [262_144]  # the only one that it reads


def test_a_table_s_name_stays_text(replanned, tmp_path):
    name = 'main."x"; DROP TABLE about'
    write_database(tmp_path / "vdn.duckdb", replanned.tables | {name: replanned.tables["plan_orders"]})
    with open_database(tmp_path / "vdn.duckdb") as connection:
        assert name in table_names(connection)
