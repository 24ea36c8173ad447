"""Runs the studies that were asked for, and keeps those made earlier."""

import shutil
from pathlib import Path

import pandas as pd

from vdn_pipeline.backtesting.section import QUESTION, as_study
from vdn_pipeline.base.code import code_version
from vdn_pipeline.base.hashes import hash_tree, hash_value
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign.from_case import KnownSteps, keyed_steps
from vdn_pipeline.case.load import input_files
from vdn_pipeline.files.parquet import as_arrow
from vdn_pipeline.network.step import Result
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.request import describe_files
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.backtest import stored_backtest
from vdn_pipeline.pipeline.steps.stored import stored_instance, stored_plan, stored_references, stored_start
from vdn_pipeline.report.study_files import StudySection, read_studies
from vdn_pipeline.solver.head_start import start_workers
from vdn_pipeline.studies.catalogue import BACKTEST, STUDIES, check_study, run_study
from vdn_pipeline.studies.result import write_result
from vdn_pipeline.studies.what_if.cases import option_cases


def _studies(run: Run, folder: Path) -> Made:
    studies = folder / "studies"
    if run.folder.studies.is_dir():
        shutil.copytree(run.folder.studies, studies)
    fingerprint = run.entry("instance").facts["fingerprint"]
    for name, options in run.studies.items():
        if name == BACKTEST:
            write_result(as_study(stored_backtest(run)), studies / name, QUESTION, fingerprint, {})
            continue
        run.progress(f"Study {name}: {STUDIES[name].asked_in(run.case.currency)}")
        shutil.rmtree(studies / name, ignore_errors=True)
        start_workers(run.workers, instance := stored_instance(run), SolveOptions.of(run.case))
        solved = instance, stored_references(run), stored_plan(run)
        where = studies / name, run.progress, _checkpoints(run)
        reused = stored_start(run), _known_steps(run)
        run_study(name, run.case, *solved, SolveOptions.of(run.case), *where, *reused, **options)
    rows = []
    for found in as_arrow(read_studies(studies)["studies"]).to_pylist():
        section = StudySection.model_validate_json(found["section"])
        rows += [(found["study"], section.fingerprint == fingerprint, finding) for finding in section.findings]
    return Made({"studies": pd.DataFrame(rows, columns=list(_STUDIES.columns))})


def _known_steps(run: Run) -> KnownSteps:
    return {
        key: Result({name: run.table(name) for name in step.gives}, run.table(f"findings_{step.name}"))
        for key, step in keyed_steps(run.case)
    }


def _checkpoints(run: Run) -> Path:
    """Solves saved by other code are of no use, and go."""
    current = run.folder.checkpoints / code_version(run_study.__module__)
    for folder in run.folder.checkpoints.glob("*"):
        if folder != current:
            shutil.rmtree(folder)
    return current


def _studies_depend(run: Run) -> dict[str, str]:
    inputs = {name: run.entry(name).version for name in ("instance", "robust_plan", "replay", BACKTEST)}
    asked: list[object] | None = [run.studies, run.entry("settings").version] if run.studies else None
    if asked and "options" in run.studies:
        cases = option_cases(
            run.case, check_study("options", run.case, **run.studies["options"]).model_dump()["option"]
        )
        asked += [describe_files(input_files(case)) for case in cases.values()]
    kept = hash_tree(run.folder.studies)
    return inputs | {"the studies asked for": hash_value(asked), "the studies in the folder": hash_value(kept)}


_STUDIES = Asset(
    "studies",
    "The findings of the studies made in this folder. Materialize all starts none: each has a job, such as "
    "study_pareto. A study stays in the report until it is run again, marked if its inputs have changed since.",
    {"study": "Name of the study.", "current": "Whether it was made from today's instance.", "finding": "A result."},
)


NODES: tuple[Node[Run], ...] = (
    Node(
        "studies",
        "results",
        "Gathering the studies",
        (_STUDIES,),
        _studies,
        reads=("instance", "reference_designs", "robust_plan", "replay", BACKTEST),
        depends=_studies_depend,
    ),
)
