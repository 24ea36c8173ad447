"""Plans a case for `vdn run` and `vdn study`: the steps, their record in Dagster's history, and the results."""

import sys
import uuid
from collections.abc import Mapping
from typing import Any

from vdn_pipeline.base.errors import InputError, NoPlanError, explained
from vdn_pipeline.defs.recorder import Recorder
from vdn_pipeline.pipeline.events import Event, RunBegan, RunEnded, StepBegan
from vdn_pipeline.pipeline.execute import run_steps
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.pipeline.run import Run, open_run
from vdn_pipeline.pipeline.showing import outlines
from vdn_pipeline.pipeline.steps.backtest import stored_backtest
from vdn_pipeline.studies.catalogue import BACKTEST


def execute(
    request: Request, recorder: Recorder, study: str | None = None, options: Mapping[str, Any] | None = None
) -> None:
    """Bring a folder up to date, with a study if one is named, and print the results."""
    with open_run(NODES, request, {study: dict(options or {})} if study else {}, _say) as run:
        _recorded_steps(run, recorder, study)
        _print_results(run, study)


def execute_backtest(request: Request, recorder: Recorder) -> None:
    """A backtest stands even if no plan can be made, as when the campaign is over. Only the report needs one."""
    with open_run(NODES, request, {BACKTEST: {}}, _say) as run:
        where = " and its section in report.html"
        try:
            _recorded_steps(run, recorder, BACKTEST)
        except (InputError, NoPlanError) as error:
            try:
                run.entry(BACKTEST)
            except InputError:
                raise error from None
            where = ""
            _say(f"warning: The report does not have this backtest, since no plan could be made. {error}")
        (backtest := stored_backtest(run)).write(aside := run.folder.scratch / BACKTEST)
        run.folder.publish({f"{BACKTEST}/{file.name}": file for file in aside.iterdir()})
        print(f"\n{backtest}\n\nIts tables are in {run.folder.path / BACKTEST}{where}.")


def _recorded_steps(run: Run, recorder: Recorder, study: str | None) -> None:
    _say(f"Planning {run.case.name} into {run.request.out}")
    run.record.dagster_run, killed = str(uuid.uuid4()), run.killed_in_dagster
    recorder.tell(RunBegan(run.record.dagster_run, run.record.number, study, run.request.out, outlines(NODES), killed))

    def tell(event: Event) -> None:
        if isinstance(event, StepBegan) and event.name == NODES[-1].name and (failure := recorder.failure()):
            raise failure  # before publishing. What was computed stays in the cache
        recorder.tell(event)

    try:
        run_steps(run, NODES, tell)
        recorder.tell(RunEnded("done", f"The results are in {run.folder.path}."))
    except KeyboardInterrupt:
        recorder.tell(RunEnded("interrupted", "The run was interrupted."))
        raise
    except Exception as error:
        recorder.tell(RunEnded("failed", str(explained(error))))
        raise
    finally:
        if (failure := recorder.failure()) and run.published:
            _say(f"warning: The results are published, but Dagster's history lacks a part of this run. {failure}")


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
    print("  departments/  a page for each department")
    print("  vdn.duckdb    every table\n  plan/, instance/, references/   the same as CSV")
    if run.case.signed and run.case.firm_weeks:
        print(f"To sign the firm weeks: vdn sign {out}")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
