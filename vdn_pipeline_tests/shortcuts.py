"""What a test may leave out of a run, where it is not the subject."""

import sys
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

import pytest

from vdn_pipeline.base.frames import table_of
from vdn_pipeline.cli import main
from vdn_pipeline.report import database
from vdn_pipeline.report.page import write

_DEAF = SimpleNamespace(tell=lambda event: None, failure=lambda: None)
PARTS = {
    "history": ("defs.recorder.open_recorder", lambda: nullcontext(_DEAF)),
    "tables": ("report.tables.ReportTable.build", lambda table, _: table_of([], dict.fromkeys(table.columns, "str"))),
    "database": ("pipeline.steps.report.write_database", lambda path, *_: _no_database(path)),
    "page": ("report.page.write.write_page", lambda database, target: target.touch()),
    "workbook": ("report.workbook.write.write_workbook", lambda database, target: target.touch()),
    "departments": ("report.page.departments.write_departments", lambda database, folder: folder.mkdir()),
}
REPORTS = ("page", "workbook", "departments")
RESULT_FILES = ("tables", "database", *REPORTS)


def _no_database(path):
    path.touch()
    return table_of([], {"table": "str", "rows": "int64", "description": "str"})


@contextmanager
def without(*parts):
    """A block, or a decorator of a test or a fixture. It has no hold on another process."""
    with pytest.MonkeyPatch.context() as patch:
        for part in parts:
            name, stand_in = PARTS[part]
            patch.setattr(f"vdn_pipeline.{name}", stand_in)
        yield


_SHIPPED, _PLOTLY = dict(database.STORAGE), write.get_plotlyjs


@contextmanager
def with_files(*, small):
    """A database gives each of its hundred tables a block of 256 KB, and a page holds 5 MB of plotly's script."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "STORAGE", _SHIPPED | ({"default_block_size": 16_384} if small else {}))
        patch.setattr(write, "get_plotlyjs", str if small else _PLOTLY)
        yield


def main_without(parts, command):
    with without(*parts):
        return main(command)


def vdn_without(*parts):
    """The command, as a program of its own."""
    code = f"import sys; from {__name__} import main_without; sys.exit(main_without({parts}, sys.argv[1:]))"
    return [sys.executable, "-c", code]
