"""Records a run from the shell in Dagster's history, in a second process, so that the work need not wait for it."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Protocol

from vdn_pipeline.base.errors import StorageError, VdnError, explained
from vdn_pipeline.base.memory import tune_memory
from vdn_pipeline.pipeline.events import Event, RunBegan, RunEnded

_START = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__}; {__name__}.serve()"


class Recorder(Protocol):
    def tell(self, event: Event) -> None:
        """Never fails. After an event that could not be written, the rest are dropped."""

    def failure(self) -> VdnError | None:
        """Why the history could not be written. Waits until the last `RunBegan` or `RunEnded` is dealt with."""


@contextmanager
def open_recorder() -> Iterator[Recorder]:
    """A process that has loaded Dagster already needs no second one."""
    with ExitStack() as stack:
        yield _Here(stack) if "dagster" in sys.modules else _Beside(stack)


class _Here:
    def __init__(self, stack: ExitStack) -> None:
        from vdn_pipeline.defs.history import RunHistory

        self._history = RunHistory(stack)
        self._failure: VdnError | None = None

    def tell(self, event: Event) -> None:
        try:
            if self._failure is None:
                self._history.write(event)
        except Exception as error:
            self._failure = explained(error)

    def failure(self) -> VdnError | None:
        return self._failure


class _Beside:
    """The process is out of Ctrl-C's reach, and ends when its input does."""

    def __init__(self, stack: ExitStack) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("VDN_DEBUG") else subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._sender = ThreadPoolExecutor(1)  # a full pipe must not hold up the work
        self._replies_due, self._has_begun = 0, False
        self._failure: VdnError | None = None
        stack.callback(self._close)
        self._sender.submit(self._send, sys.path)

    def tell(self, event: Event) -> None:
        self._has_begun = True
        self._replies_due += isinstance(event, RunBegan | RunEnded)
        self._sender.submit(self._send, event)

    def failure(self) -> VdnError | None:
        assert self._process.stdout
        while self._replies_due:
            try:
                self._failure = pickle.load(self._process.stdout)
            except (EOFError, pickle.UnpicklingError):
                self._failure = StorageError("The process that writes Dagster's history has died. Run again.")
            self._replies_due -= 1
        return self._failure

    def _send(self, value: Any) -> None:
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps(value))
        self._process.stdin.flush()

    def _close(self) -> None:
        if self._replies_due or not self._has_begun:
            self._process.kill()
        self._sender.shutdown()
        with suppress(OSError):
            self._process.communicate()


def serve() -> None:
    """The second process. It replies to `RunBegan` and to `RunEnded`, each time with its failure or None."""
    tune_memory()
    if hasattr(os, "nice"):
        os.nice(10)  # it can catch up while the results are written, which leaves a core free
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    with ExitStack() as stack:
        recorder, is_open = _Here(stack), False
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                recorder.tell(event := pickle.load(sys.stdin.buffer))
                if isinstance(event, RunBegan | RunEnded):
                    is_open = isinstance(event, RunBegan)
                    with suppress(OSError):
                        replies.write(pickle.dumps(recorder.failure()))
                        replies.flush()
        if is_open:
            recorder.tell(RunEnded("killed", "The run's process was killed."))
    os._exit(0)  # nothing is left to flush, and unloading Dagster takes a while
