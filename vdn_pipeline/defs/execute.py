"""Runs the assets in this process, for `vdn run` and `vdn study`."""

import logging
import sys
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import dagster as dg

from vdn_pipeline.defs.assets import NODES
from vdn_pipeline.defs.home import close_killed_run, open_instance, prepare_home
from vdn_pipeline.defs.jobs import shell_job
from vdn_pipeline.defs.session import Session, open_session
from vdn_pipeline.errors import InputError
from vdn_pipeline.runs.request import Request


def execute(request: Request, study: str | None = None, study_options: Mapping[str, Any] | None = None) -> None:
    """Bring a folder up to date, with a study if one is named, and print the results."""
    studies = {study: dict(study_options or {})} if study else {}
    with ExitStack() as stack:
        session = stack.enter_context(open_session(NODES, request, studies, _say))
        session.record.dagster_run = str(uuid.uuid4())
        _say(f"Planning {session.case.name} into {request.out}")
        instance = stack.enter_context(open_instance(prepare_home(session.folder)))
        close_killed_run(instance, session.killed)
        _materialize(session, instance, study)
        _print_results(session, study)


def _materialize(session: Session, instance: dg.DagsterInstance, study: str | None) -> None:
    logging.getLogger("dagster").setLevel(logging.CRITICAL)
    try:
        result = shell_job(session, study).execute_in_process(
            {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            instance=instance,
            raise_on_error=False,
            run_id=session.record.dagster_run,
            tags={"vdn/started_by": "shell", "vdn/run": str(session.record.number)},
        )
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    if session.published:
        return
    if session.interrupted:
        raise KeyboardInterrupt
    if not session.errors:
        raise _dagster_failure(result)
    if len(session.errors) > 1 and all(isinstance(error, InputError) for error in session.errors):
        raise InputError(*map(str, session.errors))
    raise session.errors[0]


def _dagster_failure(result: dg.ExecuteInProcessResult) -> BaseException:
    """A failure outside the steps' own code: an interrupt between two of them, or Dagster's storage."""
    errors = [error for event in result.all_events if (error := getattr(event.event_specific_data, "error", None))]
    if not errors or any(
        error.cls_name in ("KeyboardInterrupt", "DagsterExecutionInterruptedError") for error in errors
    ):
        return KeyboardInterrupt()
    return RuntimeError(errors[0].message.strip())


def _print_results(session: Session, study: str | None) -> None:
    record, out = session.record, session.folder.path
    assert record.results
    if not record.recomputed:
        _say("Nothing has changed: every step was reused.")
    print(f"\n{record.results.describe()}")
    if study:
        findings = session.table("studies").query("study == @study")["finding"]
        print(f"\nStudy {study}", *(f"- {finding}" for finding in findings), sep="\n")
    print(f"\nRun {record.number} took {session.seconds:.0f} s. The files are in {out}:")
    print("  report.html   the page to send\n  plan.xlsx     orders, equipment, shipments and schedules")
    print("  vdn.duckdb    every table\n  plan/, instance/, references/   the same as CSV")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
