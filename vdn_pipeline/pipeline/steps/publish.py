"""Puts the results in the output folder."""

from pathlib import Path

from vdn_pipeline.pipeline.folder import RECORD
from vdn_pipeline.pipeline.history.figures import keep
from vdn_pipeline.pipeline.history.results import Results
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.preview import SIZE_COLUMNS, sizes
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.stored import INSTANCE_PARTS
from vdn_pipeline.report.stamp import stamped

_PUBLISHED = {
    "case.yaml": "settings",
    "instance": "instance",
    "journal": "campaign",
    "references": "reference_designs",
    "plan": "replay",
    "studies": "studies",
    "vdn.duckdb": "database",
    "report.html": "report_html",
    "plan.xlsx": "plan_xlsx",
    "departments": "department_pages",
}
"""Each result, and the asset in whose entry it lies under that name."""
_PAGES = ("report.html", "departments")


def _publish(run: Run, folder: Path) -> Made:
    record = run.record
    files = {name: run.entry(asset).folder / name for name, asset in _PUBLISHED.items()}
    files = {name: path for name, path in files.items() if path.exists()}
    record.tables = {name.removeprefix("instance_"): run.version(name) for name in INSTANCE_PARTS}
    record.results = Results(**run.entry("replay").facts["results"])
    own = [
        file
        for role, file in record.inputs.items()
        if not role.startswith(("settings", "bundled/", "instance/", "signed/"))
    ]
    keep(run.folder.path, {file["sha256"]: Path(file["path"]) for file in own})
    keep(run.folder.path, {run.version(name): run.path(name) for name in INSTANCE_PARTS})
    last = run.history.current()
    is_same = last and (last.tables, last.results) == (record.tables, record.results)
    record.planned_in = (last and is_same and last.planned_in) or f"Run {record.number}, {record.started[:10]}"
    pages = {name: stamped(files[name], run.folder.scratch / name, record.planned_in) for name in _PAGES}
    record.status, record.seconds = "done", run.seconds
    run.history.save(record, folder / RECORD)
    in_history = run.history.path(record.number).relative_to(run.folder.path).as_posix()
    run.folder.publish(files | pages | {RECORD: folder / RECORD, in_history: folder / RECORD})
    run.published = True
    run.log.info(f"{record.results.describe()}\n\nResults are in {run.folder.path}")
    return Made({"published_results": sizes(files)})


_RESULTS = Asset(
    "published_results",
    "Replaces the results in the output folder, all together, and closes the run's record in the history. "
    "Until this step, the folder keeps the results of the last good run.",
    SIZE_COLUMNS,
)


NODES: tuple[Node[Run], ...] = (
    Node(
        "published_results",
        "results",
        "Publishing",
        (_RESULTS,),
        _publish,
        ("report_html", "department_pages", "plan_xlsx"),
        cached=False,
    ),
)
