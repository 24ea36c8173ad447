"""Runs the assets in this process, for `vdn run` and `vdn study`."""

import logging
import sys
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import dagster as dg

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.defs.home import close_killed_run, open_instance, prepare_home
from vdn_pipeline.defs.jobs import shell_job
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.pipeline.run import Run, open_run


def execute(request: Request, study: str | None = None, study_options: Mapping[str, Any] | None = None) -> None:
    """Bring a folder up to date, with a study if one is named, and print the results."""
    studies = {study: dict(study_options or {})} if study else {}
    with ExitStack() as stack:
        run = stack.enter_context(open_run(NODES, request, studies, _say))
        run.record.dagster_run = str(uuid.uuid4())
        _say(f"Planning {run.case.name} into {request.out}")
        instance = stack.enter_context(open_instance(prepare_home(run.folder)))
        close_killed_run(instance, run.killed)
        _materialize(run, instance, study)
        _print_results(run, study)


def _materialize(run: Run, instance: dg.DagsterInstance, study: str | None) -> None:
    logging.getLogger("dagster").setLevel(logging.CRITICAL)
    try:
        result = shell_job(run, study).execute_in_process(
            {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            instance=instance,
            raise_on_error=False,
            run_id=run.record.dagster_run,
            tags={"vdn/started_by": "shell", "vdn/run": str(run.record.number)},
        )
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    if run.published:
        return
    if run.interrupted:
        raise KeyboardInterrupt
    if not run.errors:
        raise _dagster_failure(result)
    if len(run.errors) > 1 and all(isinstance(error, InputError) for error in run.errors):
        raise InputError(*map(str, run.errors))
    raise run.errors[0]


def _dagster_failure(result: dg.ExecuteInProcessResult) -> BaseException:
    """A failure outside the steps' own code: an interrupt between two of them, or Dagster's storage."""
    errors = [error for event in result.all_events if (error := getattr(event.event_specific_data, "error", None))]
    if not errors or any(
        error.cls_name in ("KeyboardInterrupt", "DagsterExecutionInterruptedError") for error in errors
    ):
        return KeyboardInterrupt()
    return RuntimeError(errors[0].message.strip())


def _print_results(run: Run, study: str | None) -> None:
    record, out = run.record, run.folder.path
    assert record.results
    if not record.recomputed:
        _say("Nothing has changed: every step was reused.")
    print(f"\n{record.results.describe()}")
    if study:
        findings = run.table("studies").query("study == @study")["finding"]
        print(f"\nStudy {study}", *(f"- {finding}" for finding in findings), sep="\n")
    print(f"\nRun {record.number} took {run.seconds:.0f} s. The files are in {out}:")
    print("  report.html   the page to send\n  plan.xlsx     orders, equipment, shipments and schedules")
    print("  vdn.duckdb    every table\n  plan/, instance/, references/   the same as CSV")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
