"""The reporting tables, and the files made from them."""

from functools import partial
from pathlib import Path

from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.preview import SIZE_COLUMNS, sizes
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.stored import INSTANCE_PARTS, LAST_SIGNED, PLAN_PARTS, REFERENCE_PARTS, REPLAY_PARTS
from vdn_pipeline.report.database import update_studies, write_database
from vdn_pipeline.report.tables import REPORT_TABLES, ReportTable

_STORED = (
    *("settings", "sources", "data_quality", "fit_areas", "fit_weeks", "fit_deaths"),
    *(LAST_SIGNED, *INSTANCE_PARTS, *REFERENCE_PARTS, *PLAN_PARTS, *REPLAY_PARTS, *REPORT_TABLES),
)


def _report_table(table: ReportTable, run: Run, folder: Path) -> Made:
    return Made({table.name: table.build({name: run.arrow(name) for name in table.reads})})


def _database(run: Run, folder: Path) -> Made:
    path, studies = folder / "vdn.duckdb", run.entry("studies").folder / "studies"
    if earlier := run.last_but_for("database", "studies"):
        return Made({"database": update_studies(path, studies, earlier.folder / path.name)})
    return Made({"database": write_database(path, {name: run.arrow(name) for name in _STORED}, studies)})


def _without_studies(run: Run) -> dict[str, str]:
    """For the files that show no study, so that a study does not write them again."""
    return {"database": hash_value([run.version(name) for name in _STORED])}


def _database_depends(run: Run) -> dict[str, str]:
    return {name: run.version(name) for name in _STORED} | {"studies": run.entry("studies").version}


def _page(run: Run, folder: Path) -> Made:
    from vdn_pipeline.report.page.write import write_page

    write_page(run.entry("database").folder / "vdn.duckdb", folder / "report.html")
    return Made({"report_html": sizes({"report.html": folder / "report.html"})})


def _departments(run: Run, folder: Path) -> Made:
    from vdn_pipeline.report.page.departments import FOLDER, write_departments

    write_departments(run.entry("database").folder / "vdn.duckdb", folder / FOLDER)
    return Made({"department_pages": sizes({FOLDER: folder / FOLDER})})


def _workbook(run: Run, folder: Path) -> Made:
    from vdn_pipeline.report.workbook.write import write_workbook

    write_workbook(run.entry("database").folder / "vdn.duckdb", folder / "plan.xlsx")
    return Made({"plan_xlsx": sizes({"plan.xlsx": folder / "plan.xlsx"})})


def _on_database(run: Run) -> dict[str, str]:
    return {"database": run.entry("database").version}


_DATABASE = Asset(
    "database",
    "vdn.duckdb: the settings, sources, instance, plan, replay, reporting tables and studies, in one DuckDB file.",
    {"table": "Name of the table.", "rows": "Its number of rows.", "description": "What it holds."},
)
_PAGE = Asset("report_html", "report.html: the page to send, in one file that works offline.", SIZE_COLUMNS)
_DEPARTMENTS = Asset("department_pages", "departments/: a page for each one, to print or forward.", SIZE_COLUMNS)
_WORKBOOK = Asset("plan_xlsx", "plan.xlsx: orders, equipment, shipments and each centre's schedule.", SIZE_COLUMNS)


NODES: tuple[Node[Run], ...] = (
    Node(
        "database",
        "results",
        "Writing vdn.duckdb",
        (_DATABASE,),
        _database,
        reads=(*_STORED, "studies"),
        depends=_database_depends,
    ),
    Node(
        "report_html",
        "results",
        "Writing report.html",
        (_PAGE,),
        _page,
        ("database",),
        depends=_on_database,
    ),
    Node(
        "department_pages",
        "results",
        "Writing the departments' pages",
        (_DEPARTMENTS,),
        _departments,
        ("database",),
        depends=_without_studies,
    ),
    Node(
        "plan_xlsx",
        "results",
        "Writing plan.xlsx",
        (_WORKBOOK,),
        _workbook,
        ("database",),
        depends=_without_studies,
    ),
)

TABLE_NODES: tuple[Node[Run], ...] = tuple(
    Node(
        table.name,
        "reporting",
        "Building the reporting tables",
        (Asset(table.name, table.description, table.columns),),
        partial(_report_table, table),
        reads=(*table.reads, "replay"),  # whose check must pass first
    )
    for table in REPORT_TABLES.values()
)
