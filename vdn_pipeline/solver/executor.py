"""One interface for running tasks: in this process, in local processes, or on a Dask cluster.

A task is a module-level function and its arguments. It keeps no state, so it gives the same result wherever it
runs and can be run again when its worker dies.
"""

import multiprocessing
import os
import signal
import sys
import threading
import types
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from vdn_pipeline.errors import InputError, SolverError

T = TypeVar("T")
Calls = Sequence[tuple[Any, ...]]

ATTEMPTS = 3
DIED = "A solver process died again and again. It may have run out of memory: use fewer workers, or free some."


class Executor(ABC):
    workers: int

    @abstractmethod
    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        """Each call's position and result, as they finish."""

    def map(self, function: Callable[..., T], calls: Calls) -> list[T]:
        results = dict(self.each(function, calls))
        return [results[number] for number in range(len(calls))]

    @abstractmethod
    def close(self) -> None:
        """Stops whatever is still running."""


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    workers = workers or available_cores()
    executor = _Cluster(scheduler) if scheduler else _Processes(workers) if workers > 1 else _Inline()
    with closing(executor):
        yield executor


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    with threadpool_limits(1):
        return function(*arguments)


class _Inline(Executor):
    workers = 1

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        return ((number, _call(function, arguments)) for number, arguments in enumerate(calls))

    def close(self) -> None:
        """Nothing outlives a call."""


class _Processes(Executor):
    """Spawned processes, which exit as soon as this one closes their lifeline or dies.

    Each has a pool to itself. A death then costs one task, and no pool starts a process while it clears up after
    another, which the standard library does not survive.
    """

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._context = multiprocessing.get_context("spawn")
        self._far_end, self._lifeline = self._context.Pipe(duplex=False)
        self._pools = [self._pool() for _ in range(workers)]

    def _pool(self) -> futures.ProcessPoolExecutor:
        return futures.ProcessPoolExecutor(1, self._context, _follow, (self._far_end,))

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        waiting, idle, deaths = deque(range(len(calls))), deque(range(self.workers)), [0] * len(calls)
        running: dict[futures.Future[T], tuple[int, int]] = {}
        while waiting or running:
            while waiting and idle:
                number, worker = waiting.popleft(), idle.popleft()
                running[self._submit(worker, function, calls[number])] = number, worker
            done = futures.wait(running, return_when=futures.FIRST_COMPLETED).done.pop()
            number, worker = running.pop(done)
            idle.append(worker)
            if not isinstance(done.exception(), BrokenProcessPool):
                yield number, done.result()
                continue
            deaths[number] += 1
            if deaths[number] == ATTEMPTS:
                raise SolverError(DIED)
            self._pools[worker].shutdown()
            self._pools[worker] = self._pool()
            waiting.appendleft(number)

    def _submit(self, worker: int, function: Callable[..., T], arguments: tuple[Any, ...]) -> futures.Future[T]:
        try:
            with _without_main(), _interrupts_held():
                return self._pools[worker].submit(_call, function, arguments)
        except (BrokenProcessPool, BrokenPipeError):  # it died while idle, or while starting
            lost: futures.Future[T] = futures.Future()
            lost.set_exception(BrokenProcessPool())
            return lost

    def close(self) -> None:
        self._lifeline.close()
        for pool in self._pools:
            pool.shutdown(cancel_futures=True)
        self._far_end.close()


def _follow(lifeline: Connection) -> None:
    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def _without_main() -> Iterator[None]:
    """Keeps new workers from importing the caller's script, which may load Dagster or lack a `__main__` guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A new worker inherits the blocked signal, so Ctrl-C cannot make it print a traceback while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A scheduler needs Dask. In the checkout, run: pip install '.[dask]'") from None
        self._dask = distributed
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            cure = "Start one with `dask scheduler`, or correct the address."
            raise InputError(f"No Dask scheduler answers at {address} ({error}). {cure}") from None
        self.workers = max(1, sum(self._client.nthreads().values()))
        try:
            self._client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            self.close()
            cure = f"Start some with `dask worker {address} --nthreads 1`."
            raise InputError(f"The Dask scheduler at {address} has no workers. {cure}") from None

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        running = {
            self._client.submit(_Task(function, call), pure=False, key=f"vdn-{os.urandom(8).hex()}"): number
            for number, call in enumerate(calls)
        }
        try:
            for done in self._dask.as_completed(running, loop=self._client.loop):
                yield running[done], done.result()
        except self._dask.KilledWorker:
            raise SolverError(DIED) from None
        except (futures.CancelledError, self._dask.comm.CommClosedError) as error:
            raise SolverError(f"The Dask cluster dropped the work ({error}). Check it, and run again.") from None

    def close(self) -> None:
        self._client.close()


class _Task:
    """Hides the arguments from Dask, which would otherwise take their containers apart."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self) -> Any:
        return _call(self.function, self.arguments)
