"""Writes a run that was made in the shell into Dagster's history, as the events that Dagster would have made.

A test holds the two against each other.
"""

import logging
from contextlib import ExitStack
from typing import Any

import dagster as dg
from dagster._core.definitions import data_version
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationTargetMaterializationData
from dagster._core.events import StepMaterializationData
from dagster._core.execution.plan.objects import StepFailureData, StepSuccessData
from dagster._utils.error import SerializableErrorInfo

from vdn_pipeline.defs.assets import RESOURCE, build_assets, check_fields, job_name, table_metadata
from vdn_pipeline.defs.home import close_killed_run, open_instance, prepare_home
from vdn_pipeline.defs.links import links
from vdn_pipeline.pipeline.events import Event, Logged, RunBegan, RunEnded, ShownCheck, ShownTable, StepBegan, StepEnded
from vdn_pipeline.pipeline.folder import RunFolder

Kind = dg.DagsterEventType
_ENDS = {"done": Kind.RUN_SUCCESS, "interrupted": Kind.RUN_CANCELED}


class RunHistory:
    """Takes one run's events in order, starting with `RunBegan`. `stack` closes Dagster's storage."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._step: StepBegan | None = None
        self._versions: dict[str, str] = {}

    def write(self, event: Event) -> None:
        self._time = event.time
        match event:
            case RunBegan():
                self._begin(event)
            case StepBegan(name):
                self._step = event
                self._report(Kind.STEP_START, f'Started execution of step "{name}".')
            case Logged(level, message):
                self._store(level, message)
            case StepEnded():
                self._end_step(event)
            case RunEnded(status, message):
                if self._step:
                    self._end_step(StepEnded(error=message))
                self._report(_ENDS.get(status, Kind.RUN_FAILURE), message, failed=status != "done")

    def _begin(self, run: RunBegan) -> None:
        self._run, self._job, self._steps = run.identifier, job_name(run.study), {step.name: step for step in run.steps}
        self._instance = self._stack.enter_context(open_instance(prepare_home(RunFolder(run.out))))
        self._out = RunFolder(run.out).path
        close_killed_run(self._instance, run.killed)
        definitions = dg.Definitions(
            build_assets(run.steps),
            jobs=[dg.define_asset_job(self._job)],
            resources={RESOURCE: dg.ResourceDefinition.none_resource()},
        )
        tags = {"vdn/started_by": "shell", "vdn/run": str(run.number)}
        self._instance.create_run_for_job(definitions.resolve_job_def(self._job), run_id=self._run, tags=tags)
        self._report(Kind.RUN_START, f'Started execution of run for "{self._job}".')

    def _end_step(self, ended: StepEnded) -> None:
        assert self._step
        name, milliseconds = self._step.name, 1000 * (self._time - self._step.time)
        for table in ended.tables:
            self._materialize(name, table)
        for check in ended.checks:
            self._evaluate(check)
        if ended.error is None:
            self._report(Kind.STEP_SUCCESS, f'Finished execution of step "{name}".', StepSuccessData(milliseconds))
        else:
            failure = StepFailureData(SerializableErrorInfo(ended.error, [], "Failure"), None)
            self._report(Kind.STEP_FAILURE, f'Execution of step "{name}" failed.', failure, failed=True)
        self._step = None

    def _materialize(self, name: str, table: ShownTable) -> None:
        """From the tags, the UI works out which assets are out of date."""
        step, self._versions[table.asset] = self._steps[name], table.version
        tags = {data_version.get_input_data_version_tag(dg.AssetKey(key)): self._versions[key] for key in step.upstream}
        tags |= {
            data_version.CODE_VERSION_TAG: step.code_version,
            data_version.DATA_VERSION_TAG: table.version,
            data_version.DATA_VERSION_IS_USER_PROVIDED_TAG: "true",
        }
        metadata = links(table.asset, self._out, self._instance) | table_metadata(table)
        made = StepMaterializationData(dg.AssetMaterialization(table.asset, metadata=metadata, tags=tags))
        self._report(Kind.ASSET_MATERIALIZATION, f"Materialized value {table.asset}.", made)

    def _evaluate(self, check: ShownCheck) -> None:
        (asset,) = self._instance.get_asset_records([dg.AssetKey(check.asset)])
        made = asset.asset_entry.last_materialization_record
        assert made
        target = AssetCheckEvaluationTargetMaterializationData(
            storage_id=made.storage_id, run_id=made.run_id, timestamp=made.timestamp
        )
        found = dg.AssetCheckEvaluation(**check_fields(check), target_materialization_data=target, blocking=True)
        verdict = "passed" if found.passed else "did not pass"
        self._report(Kind.ASSET_CHECK_EVALUATION, f"Asset check '{check.name}' on '{check.asset}' {verdict}.", found)

    def _report(self, kind: dg.DagsterEventType, message: str, data: Any = None, *, failed: bool = False) -> None:
        step = self._step.name if self._step else None
        event = dg.DagsterEvent(kind.value, self._job, event_specific_data=data, message=message, step_key=step)
        self._store(logging.ERROR if failed else logging.DEBUG, message, event)

    def _store(self, level: int, message: str, event: dg.DagsterEvent | None = None) -> None:
        step = self._step.name if self._step else None
        self._instance.handle_new_event(
            dg.EventLogEntry(None, level, message, self._run, self._time, step, self._job, event)
        )
