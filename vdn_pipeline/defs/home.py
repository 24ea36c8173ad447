"""Where Dagster keeps its own history: $DAGSTER_HOME if that is set, or else inside the output folder."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from sqlalchemy import Engine, QueuePool, create_engine, event

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.pipeline.folder import RunFolder

# Capturing stdout would start `tail` processes that outlive a killed run.
NO_CAPTURE = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
SETTINGS = f"""\
# Dagster's settings for this folder. `vdn` writes this file once, and keeps your changes.
telemetry:
  enabled: false
nux:
  enabled: false
python_logs:
  python_log_level: INFO
compute_logs:
  module: {NO_CAPTURE["module"]}
  class: {NO_CAPTURE["class"]}
"""


def prepare_home(folder: RunFolder) -> Path:
    """Also stops this process and its children from sending telemetry, whatever a dagster.yaml says."""
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    if chosen := os.environ.get("DAGSTER_HOME"):
        if not Path(chosen).expanduser().is_dir():
            raise InputError(f"DAGSTER_HOME is {chosen}, which is not a folder. Create it, or unset the variable.")
        return Path(chosen).expanduser().absolute()
    if not folder.dagster_home.exists():
        folder.prepare()
        # Built aside, since Dagster cannot open databases whose creation was cut short.
        aside = Path(tempfile.mkdtemp(prefix="dagster-", dir=folder.work))
        try:
            (aside / "dagster.yaml").write_text(SETTINGS, encoding="utf-8")
            with open_instance(aside) as instance:
                instance.all_instigator_state()
                instance.get_runs(limit=1)
                instance.all_asset_keys()
            aside.rename(folder.dagster_home)
        except OSError:
            if not folder.dagster_home.exists():
                raise
        finally:
            shutil.rmtree(aside, ignore_errors=True)
    return folder.dagster_home


@contextmanager
def open_instance(home: Path) -> Iterator[dg.DagsterInstance]:
    overrides = {"compute_logs": NO_CAPTURE, "telemetry": {"enabled": False}}
    with quick_sqlite(), dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=overrides)) as instance:
        yield instance


@contextmanager
def quick_sqlite() -> Iterator[None]:
    """For every event Dagster makes a new engine, which connects, compiles its statement and flushes to disk again.

    One engine for each file avoids that. In WAL mode, NORMAL risks the last events but never the database.
    """
    create, engines = sqlite_event_log.create_engine, {}

    def relax(connection: sqlite3.Connection, *_: Any) -> None:
        if connection.execute("PRAGMA journal_mode").fetchone() == ("wal",):
            connection.execute("PRAGMA synchronous = NORMAL")

    def kept(address: str, **options: Any) -> Engine:
        if address not in engines:
            engine = engines[address] = create_engine(address, **options | {"poolclass": QueuePool})
            event.listen(engine, "checkout", relax)
            engine.dispose = lambda close=True: None  # type: ignore[method-assign]
        return engines[address]

    sqlite_event_log.create_engine = kept  # type: ignore[assignment]
    try:
        yield
    finally:
        sqlite_event_log.create_engine = create
        for engine in engines.values():
            Engine.dispose(engine)


def close_killed_run(instance: dg.DagsterInstance, killed: str | None) -> None:
    """Otherwise the UI shows a killed run as in progress for ever."""
    run = instance.get_run_by_id(killed) if killed else None
    if run and not run.is_finished:
        instance.report_run_failed(run, "The run's process was killed.")


def settle_switches(home: Path, location: str, asked: Mapping[str, bool | None]) -> dict[str, bool]:
    """Dagster prefers a sensor's or schedule's switch in the UI to its default, so forget one that is asked otherwise.

    `asked` has None where the user said nothing. Returns whether each switch that still stands is on.
    """
    standing = {}
    with open_instance(home) as instance:
        for state in instance.all_instigator_state():
            place = state.origin.repository_origin.code_location_origin.location_name
            if state.name not in asked or place != location or state.status.name not in ("RUNNING", "STOPPED"):
                continue
            if asked[state.name] in (None, state.is_running):
                standing[state.name] = state.is_running
            else:
                instance.delete_instigator_state(state.instigator_origin_id, state.selector_id)
    return standing
