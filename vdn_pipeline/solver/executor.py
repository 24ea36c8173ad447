"""One interface for running tasks: in this process, in local processes, or on a Dask cluster.

A task is a module-level function and its arguments. It keeps no state, so it gives the same result wherever it
runs and can be run again when its worker dies.
"""

import importlib.util
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.solver.executors.interface import Calls, Executor
from vdn_pipeline.solver.executors.local import Inline, Processes

__all__ = ["Calls", "Executor", "KeptWorkers", "available_cores", "open_executor"]


class KeptWorkers:
    """Local processes that serve one solve after another, since starting them takes as long as a French scenario."""

    def __init__(self) -> None:
        self.by_count: dict[int, Processes] = {}
        self.at_work: dict[int, Processes] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Within the block `open_executor` takes its processes from here, unless others are in use already."""
        token = _KEPT.set(_KEPT.get() or self)
        try:
            yield
        finally:
            _KEPT.reset(token)

    def start(self, workers: int, prepare: Callable[[], None]) -> None:
        """Each new process calls `prepare`, and nobody waits for that."""
        if workers not in self.by_count:
            self.by_count[workers] = Processes(workers)
            self.by_count[workers].start(prepare)

    def close(self) -> None:
        while self.by_count:
            self.by_count.popitem()[1].close()


_KEPT: ContextVar[KeptWorkers | None] = ContextVar("kept_workers", default=None)


@contextmanager
def open_executor(
    workers: int | None = None, scheduler: str | None = None, time_limit: float | None = None
) -> Iterator[Executor]:
    """`time_limit` shortens the wait for a cluster that has no workers. Tasks keep their own time."""
    workers, kept = workers or available_cores(), _KEPT.get()
    if scheduler or workers == 1:
        with closing(_cluster(scheduler, time_limit) if scheduler else Inline()) as executor:
            yield executor
        return
    if kept and workers in kept.at_work:  # for a caller further out, whose tasks share them with ours
        yield kept.at_work[workers]
        return
    processes = (kept.by_count.pop(workers, None) if kept else None) or Processes(workers)
    with ExitStack() as stack:
        stack.callback(processes.close)  # after a failure, tasks may still be running
        if kept:
            kept.at_work[workers] = processes
        try:
            yield processes
        finally:
            if kept:
                del kept.at_work[workers]
        if kept and kept.by_count.setdefault(workers, processes) is processes:
            stack.pop_all()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _cluster(address: str, time_limit: float | None) -> Executor:
    if importlib.util.find_spec("distributed") is None:
        raise InputError('A scheduler needs Dask. In the checkout, run: pip install ".[dask]"')
    from vdn_pipeline.solver.executors.cluster import Cluster

    return Cluster(address, time_limit)
