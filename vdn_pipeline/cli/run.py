"""`vdn run` and `vdn report`."""

import argparse
from pathlib import Path
from typing import Any

from vdn_pipeline.cli.arguments import DEFAULT_OUT, add_case_arguments, request_from


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="plan a case, from its data to the report",
        description="Plan a case, and record the run in Dagster's history. Only what is stale is recomputed, and the "
        "folder's earlier results stay until the new ones are verified and complete.",
    )
    add_case_arguments(parser)
    parser.set_defaults(handler=_run)

    parser = commands.add_parser(
        "report",
        help="rebuild report.html and plan.xlsx",
        description="Rebuild report.html, plan.xlsx and departments/ from a run folder's vdn.duckdb.",
    )
    parser.add_argument(
        "folder", nargs="?", type=Path, default=DEFAULT_OUT, metavar="DIR", help="the run folder (default: %(default)s)"
    )
    parser.set_defaults(handler=_report)


def _run(args: argparse.Namespace) -> int:
    from vdn_pipeline.defs.recorder import open_recorder

    with open_recorder() as recorder:  # first, so that Dagster loads while the steps do
        request = request_from(args)
        from vdn_pipeline.cli.execute import execute

        execute(request, recorder)
    return 0


def _report(args: argparse.Namespace) -> int:
    from vdn_pipeline.base.errors import InputError
    from vdn_pipeline.base.words import listing
    from vdn_pipeline.pipeline.folder import RunFolder
    from vdn_pipeline.pipeline.history.records import History
    from vdn_pipeline.report.contents import contents_of
    from vdn_pipeline.report.page.departments import FOLDER, write_departments
    from vdn_pipeline.report.page.write import write_page
    from vdn_pipeline.report.stamp import stamped
    from vdn_pipeline.report.workbook.write import write_workbook

    folder = RunFolder(args.folder)
    database = folder.path / "vdn.duckdb"
    if not database.exists() and not folder.work.exists():
        raise InputError(f"{database}: there is no such file. Give the folder that `vdn run` wrote, or run it first.")
    with folder.locked():
        files = {name: folder.scratch / name for name in ("report.html", "plan.xlsx", FOLDER)}
        with contents_of(database) as contents:
            write_departments(contents, files[FOLDER])
            write_page(contents, files["report.html"])
            write_workbook(contents, files["plan.xlsx"])
        for name in ("report.html", FOLDER) if (current := History(folder).current()) else ():
            stamped(files[name], files[name], current.planned_in if current else "")
        folder.publish(files)
    print(f"Wrote {listing(str(args.folder / name) for name in files)}")
    return 0
