"""Threads for steps that need all scenarios in one process. NumPy, SciPy, HiGHS and our kernels let others run."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def in_threads(threads: int, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """As `map`."""
    if threads == 1:
        return list(map(function, *arguments))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, *arguments))
