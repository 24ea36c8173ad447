"""Runs that nobody starts: when an input file changes, and every week."""

import json
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from time import time
from typing import Any

import dagster as dg
import psutil

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.base.urls import masked_settings
from vdn_pipeline.defs.assets import RESOURCE
from vdn_pipeline.defs.server import UI_PROCESS
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.pipeline.history.records import History, Record
from vdn_pipeline.pipeline.request import Request, describe_files

LOOK_EVERY_SECONDS = 10
SETTLE_SECONDS = 10


def input_sensor(standing: Callable[[], Request], job: str, running: bool) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=job,
        minimum_interval_seconds=LOOK_EVERY_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING if running else dg.DefaultSensorStatus.STOPPED,
    )
    def input_files_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Plans again when the content of an input file differs from what the folder's results were made from.

        It waits until the files have stopped changing and no program is writing to them.
        """
        cursor = json.loads(context.cursor or "{}")
        try:
            return _look(standing(), cursor)
        except (InputError, OSError) as error:
            cursor.pop("seen", None)
            return dg.SkipReason(f"The inputs cannot be read yet: {error}")
        finally:
            context.update_cursor(json.dumps(cursor))

    return input_files_changed


def weekly_schedule(standing: Callable[[], Request], job: str, running: bool) -> dg.ScheduleDefinition:
    @dg.schedule(
        job_name=job,
        cron_schedule="0 5 * * 1",
        execution_timezone="UTC",
        default_status=dg.DefaultScheduleStatus.RUNNING if running else dg.DefaultScheduleStatus.STOPPED,
    )
    def weekly_replan() -> dg.RunRequest:
        """Every Monday, downloads the files that the case lists under `fetch`, and plans again."""
        return dg.RunRequest(run_config=_config(standing(), fetch=True))

    return weekly_replan


def standing_request(base: Request, after: int) -> Request:
    """What an unattended run plans, so that new data is all that it changes.

    That is the request behind the folder's results, unless they date from run `after` or earlier: `base` is then the
    user's later word.
    """
    current = History(RunFolder(base.out)).current()
    base = base.standing()
    if current is None:
        return base
    last = current.request_for(base.out)
    if current.number > after:
        return last
    return last.then(base.settings) if last.case == base.case else base


def _look(request: Request, cursor: dict[str, Any]) -> dg.RunRequest | dg.SkipReason:
    """`cursor` keeps the hashes last `seen`, `since` when, and what was last `started`, perhaps `again`."""
    folder = RunFolder(request.out)
    if folder.busy():
        return dg.SkipReason("A run is using the folder.")
    try:
        files = request.files(request.load())
        hashes = _hashes(describe_files(files))
    except InputError as error:  # a run shows the cause where it is seen
        files, hashes = {}, {"the inputs cannot be read": hash_value(str(error))}
    if cursor.get("seen") != hashes:
        cursor.update(seen=hashes, since=time())
    current = History(folder).current()
    planned = _hashes(current.inputs) if current else {}
    changed = sorted(role for role in hashes | planned if hashes.get(role) != planned.get(role))
    if not (changed or _was_mended(History(folder).latest(), request, hashes)):
        cursor.pop("started", None)
        return dg.SkipReason("The results were made from these very files.")
    attempt = [hashes, os.environ.get(UI_PROCESS)]  # a new `vdn ui` takes up what the last one left undone
    again = cursor.get("started") == attempt
    if again and (cursor.get("again") or not History(folder).last_was_killed()):
        return dg.SkipReason("A run was already started for these files. If it failed, correct them or start one.")
    why = f"changed: {', '.join(changed)}" if changed else "the inputs were put back after a run that failed"
    why = next(iter(hashes)) if not files else why if current else "the folder has no results yet"
    if time() - cursor["since"] < SETTLE_SECONDS or _being_written(files.values()):
        return dg.SkipReason(f"Waiting until the files are complete ({why}).")
    cursor.update(started=attempt, again=again)
    return dg.RunRequest(run_config=_config(request), tags={"vdn/why": why[:250]})


def _was_mended(latest: Record | None, request: Request, hashes: dict[str, str]) -> bool:
    """Whether the last run asked the same, and failed on files that have changed since."""
    if latest is None or latest.status != "failed":
        return False
    asked = latest.request.get("case"), latest.request.get("settings")
    return asked == (request.case, masked_settings(request.settings)) and _hashes(latest.inputs) != hashes


def _hashes(files: dict[str, dict[str, str]]) -> dict[str, str]:
    return {role: file["sha256"] for role, file in files.items()}


def _being_written(paths: Iterable[Path]) -> bool:
    """Catches a copy that has stalled. Only Linux tells how a file was opened."""
    if not psutil.LINUX:
        return False
    watched = {os.path.realpath(path) for path in paths}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if any(file.path in watched and getattr(file, "mode", "") in ("w", "a") for file in process.open_files()):
                return True
    return False


def _config(request: Request, fetch: bool = False) -> dict[str, Any]:
    """Dagster stores and shows this, so it holds no credential."""
    config = {
        "case": request.case,
        "out": str(request.out),
        "overrides": masked_settings(request.settings),
        "fetch": fetch,
    }
    return {"resources": {RESOURCE: {"config": config}}}
