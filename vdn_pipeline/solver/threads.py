"""Threads within one process. NumPy, SciPy, HiGHS and our kernels let others run."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

TASK_THREADS = ContextVar("task_threads", default=1)
"""The cores that the running task may use: several, where there are more workers than tasks."""


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """For the work between tasks, while the workers wait."""
    token = TASK_THREADS.set(max(count, TASK_THREADS.get()))
    try:
        yield
    finally:
        TASK_THREADS.reset(token)


def in_threads(threads: int, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """As `map`."""
    if threads == 1:
        return list(map(function, *arguments))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, *arguments))
