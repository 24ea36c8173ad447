"""Runs tasks in this process, or in others on this machine."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import types
from collections import deque
from collections.abc import Callable, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from multiprocessing import forkserver, resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import ThreadpoolController

from vdn_pipeline.base.errors import SolverError
from vdn_pipeline.base.memory import release_memory, tune_memory
from vdn_pipeline.solver.executors.interface import DIED, Calls, Executor, T
from vdn_pipeline.solver.threads import TASK_THREADS

ATTEMPTS = 3
_STARTING = threading.Lock()
_RELEASES: list[threading.Timer] = []
_START_METHOD = ContextVar("start_method", default="spawn")


@contextmanager
def copies_of_one_process(module: str) -> Iterator[None]:
    """Starts a process that imports this module, of which workers are then copies, so that they need not each do so.

    A program has only one such process, so this is for our own commands. Only on Linux are copies safe.
    """
    token = _START_METHOD.set("forkserver" if sys.platform == "linux" and _serves(module) else "spawn")
    try:
        yield
    finally:
        _START_METHOD.reset(token)


def _serves(module: str) -> bool:
    """False if the temporary folder cannot hold its socket. It imports from our own paths, not the working folder."""
    ours = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "PYTHONSAFEPATH": "1"}
    before = {name: os.environ[name] for name in ours if name in os.environ}
    forkserver.set_forkserver_preload([module])
    os.environ.update(ours)
    try:
        resource_tracker.ensure_running()  # first, since it would let the signals in again
        with _interrupts_held():
            forkserver.ensure_running()
    except OSError:
        return False
    finally:
        for name in ours:
            del os.environ[name]
        os.environ.update(before)
    return True


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    with _thread_pools(len(sys.modules)).limit(limits=1):
        return function(*arguments)


@lru_cache(1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding the libraries takes as long as a small task, and only an import adds one."""
    return ThreadpoolController()


class Inline(Executor):
    workers = 1

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        return ((number, _call(function, arguments)) for number, arguments in enumerate(calls))

    def close(self) -> None:
        """Nothing outlives a call."""


class Processes(Executor):
    """Spawned processes, which exit as soon as this one closes their lifeline or dies.

    Each has a pool to itself. A death then costs one task, and no pool starts a process while it clears up after
    another, which the standard library does not survive.
    """

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._context = multiprocessing.get_context(_START_METHOD.get())
        self._far_end, self._lifeline = self._context.Pipe(duplex=False)
        self._pools = [self._pool() for _ in range(workers)]
        self._latest: dict[int, futures.Future[Any]] = {}

    def _pool(self) -> futures.ProcessPoolExecutor:
        pool = futures.ProcessPoolExecutor(1, self._context, _follow, (self._far_end,))
        _widen_pipes(pool)
        return pool

    def start(self, prepare: Callable[[], None]) -> None:
        for worker in range(self.workers):
            self._submit(worker, 1, prepare, ())

    def each(self, function: Callable[..., T], calls: Calls) -> Iterator[tuple[int, T]]:
        """Between two results the caller may run other tasks, which take each worker as it comes free."""
        waiting, deaths = deque(range(len(calls))), [0] * len(calls)
        running: dict[futures.Future[T], tuple[int, int]] = {}
        threads = max(self.workers // max(len(calls), 1), 1)

        def hand_out() -> None:
            for worker in range(self.workers):
                latest = self._latest.get(worker)
                if waiting and (latest is None or (latest.done() and latest not in running)):
                    number = waiting.popleft()
                    self._latest[worker] = self._submit(worker, threads, function, calls[number])
                    running[self._latest[worker]] = number, worker

        while waiting or running:
            hand_out()
            # With a timeout, since on Windows Ctrl-C cannot end a wait.
            watched = {*running, *(self._latest.values() if waiting else ())}
            if not (finished := futures.wait(watched, 0.5, futures.FIRST_COMPLETED).done & running.keys()):
                continue
            done = finished.pop()
            number, worker = running.pop(done)
            if self._latest.get(worker) is done:
                del self._latest[worker]
            if not isinstance(done.exception(), BrokenProcessPool):
                if not done.exception():
                    hand_out()  # so that the worker need not wait for what the caller does with its result
                release_memory()
                yield number, done.result()
                continue
            if self._lifeline.closed:
                raise SolverError("The solver's processes were told to stop. Run again.")
            self._pools[worker].shutdown()
            self._pools[worker] = self._pool()
            deaths[number] += 1
            if deaths[number] == ATTEMPTS:
                raise SolverError(DIED)
            waiting.appendleft(number)

    def _submit(
        self, worker: int, threads: int, function: Callable[..., T], arguments: tuple[Any, ...]
    ) -> futures.Future[T]:
        try:
            with _STARTING, _without_main(), _not_a_daemon(), _interrupts_held():
                return self._pools[worker].submit(_call_on, threads, function, arguments)
        except (BrokenProcessPool, BrokenPipeError):  # it died while idle, or while starting
            lost: futures.Future[T] = futures.Future()
            lost.set_exception(BrokenProcessPool())
            return lost

    def close(self) -> None:
        self._lifeline.close()
        for pool in self._pools:
            pool.shutdown(cancel_futures=True)
        self._far_end.close()


def _widen_pipes(pool: Any) -> None:
    """Python takes memory for all the rest of a message at each read, so a plan is slow to pass in small pieces."""
    if sys.platform == "linux":
        import fcntl

        with suppress(AttributeError, OSError):
            for queue in (pool._call_queue, pool._result_queue):
                fcntl.fcntl(queue._reader, fcntl.F_SETPIPE_SZ, 1 << 20)


def _call_on(threads: int, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    TASK_THREADS.set(threads)
    while _RELEASES:
        _RELEASES.pop().cancel()
    try:
        return _call(function, arguments)
    finally:
        release_memory()
        once_sent = threading.Timer(2, release_memory)  # the result and its copy take as much again
        once_sent.daemon = True
        once_sent.start()
        _RELEASES.append(once_sent)


def _follow(lifeline: Connection) -> None:
    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_memory()
    # Importing Pyomo makes a lock. Under this method it has no name, so nothing is left when a worker ends abruptly.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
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
def _not_a_daemon() -> Iterator[None]:
    """A Dask worker is a daemon, which may have no children lest they be orphaned. The lifeline sees to that."""
    process = multiprocessing.current_process()
    was, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = was


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C and `kill` wait until a worker has been sent what it starts from, or it would print a traceback.

    The worker inherits the blocked signal. Here any thread may receive one, so the handlers are put off too.
    """
    caught: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    signal.signal(number, lambda number, frame: caught.append(number))
                    stack.callback(signal.signal, number, handler)
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
    if caught:
        signal.raise_signal(caught[0])


def call_pickled(task: bytes) -> bytes:
    """Runs a pickled function on its arguments, for a caller that passes both ways on without opening them."""
    return pickle.dumps(_call(*pickle.loads(task)))
