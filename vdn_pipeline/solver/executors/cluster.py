"""Runs tasks on a Dask cluster. Only an address for one makes the executor import this, and so Dask."""

import logging
import math
import os
import pickle
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, cast

import distributed

from vdn_pipeline.base.errors import InputError, SolverError
from vdn_pipeline.solver.executors.interface import DIED, Calls, Executor, T
from vdn_pipeline.solver.executors.local import Processes, call_pickled

FIRST_WORKER_SECONDS = 60.0
SILENT_SECONDS = 30.0
"""How long a cluster may have no living worker. A nanny restarts one in a few seconds."""
LATE_SILENT_SECONDS = 10.0
"""The same, once the time limit has passed."""
_LOOK_SECONDS = 1.0


class Cluster(Executor):
    def __init__(self, address: str, time_limit: float | None = None) -> None:
        self._address, self._deadline = address, time.monotonic() + (time_limit or math.inf)
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            cure = "Start one with `dask scheduler`, or correct the address."
            raise InputError(f"No Dask scheduler answers at {address} ({error}). {cure}") from None
        try:
            patience = min(FIRST_WORKER_SECONDS, max(LATE_SILENT_SECONDS, time_limit or math.inf))
            self._client.wait_for_workers(1, timeout=patience)
        except TimeoutError:
            self.close()
            cure = f"Start some with `dask worker {address}`."
            raise InputError(f"The Dask scheduler at {address} has no workers. {cure}") from None
        self.workers = max(1, sum(self._client.nthreads().values()))

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        try:
            # As bytes, or Dask would take the arguments' containers apart and the worker import the solver.
            tasks = (pickle.dumps((function, call)) for call in calls)
            futures = (self._client.submit(_on_worker, task, key=f"vdn-{os.urandom(8).hex()}") for task in tasks)
            running = {future: number for number, future in enumerate(futures)}
            changed = threading.Event()
            for future in running:
                future.add_done_callback(lambda _: changed.set())
            while running:
                done = self._first_done(running, changed)
                yield running.pop(done), pickle.loads(done.result())
        except distributed.KilledWorker:
            raise SolverError(DIED) from None
        except Exception as error:  # what a client raises once it has lost its scheduler differs by release
            lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if not lost and (self._client.status == "running" or isinstance(error, SolverError)):
                raise
            raise SolverError(f"The Dask cluster dropped the work ({error}). Check it, and run again.") from None

    def _first_done(self, running: Collection[distributed.Future], changed: threading.Event) -> distributed.Future:
        """Dask would wait for ever for a worker to come back, or for a scheduler that has gone silent."""
        heard, since = None, time.monotonic()
        while (done := next((future for future in running if future.done()), None)) is None:
            if changed.wait(_LOOK_SECONDS):
                changed.clear()
                continue
            if (beat := self._last_heartbeat()) not in (None, heard):
                heard, since = beat, time.monotonic()
            now = time.monotonic()
            if now - since > (LATE_SILENT_SECONDS if now > self._deadline else SILENT_SECONDS):
                raise SolverError(
                    f"No worker of the Dask cluster at {self._address} has answered for {now - since:.0f} s. "
                    "Start the workers again, or leave out the scheduler to solve on this machine."
                )
        return done

    def _last_heartbeat(self) -> float | None:
        with suppress(OSError, AttributeError):  # the client has no scheduler while it reconnects
            workers = self._client.sync(self._client.scheduler.identity, callback_timeout=5)["workers"]
            return max((worker["last_seen"] for worker in workers.values()), default=None)
        return None

    def close(self) -> None:
        # A client that is trying to reconnect logs a traceback when it is closed.
        with suppress(OSError), distributed.utils.silence_logging_cmgr(logging.CRITICAL):
            self._client.close(timeout=5)


class _Solvers(distributed.WorkerPlugin):
    """A worker's solver processes, one for each thread that has needed one. Pyomo's output capture hangs in threads.

    It is kept among the worker's plugins, so that it is torn down with the worker.
    """

    def __init__(self) -> None:
        self._own: dict[int, Processes] = {}
        self._closed = False

    def call(self, task: bytes) -> bytes:
        if threading.get_ident() not in self._own:
            self._own[threading.get_ident()] = Processes(1)
        try:
            return self._own[threading.get_ident()].map(call_pickled, [(task,)])[0]
        except Exception:
            if self._closed:  # the worker is retiring, and another may take the task
                raise distributed.Reschedule from None
            raise

    def teardown(self, worker: Any) -> None:
        self._closed = True
        for processes in list(self._own.values()):
            processes.close()


def _on_worker(task: bytes) -> bytes:
    return cast(_Solvers, distributed.get_worker().plugins.setdefault("vdn-solvers", _Solvers())).call(task)
