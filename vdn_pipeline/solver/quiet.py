"""HiGHS without a word on the terminal, and with the same answer on every machine."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import highspy

T = TypeVar("T")
THREADS = 2
"""Left to itself HiGHS counts the cores, and with one thread it branches otherwise than with more."""


class _Quiet(highspy.Highs):
    def enableCallbacks(self) -> None:
        """Registering callbacks prints HiGHS's banner before it can be silenced, and none are used."""


def quiet_highs() -> highspy.Highs:
    """To be run by `run_highs`."""
    highs = _Quiet()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", THREADS)
    return highs


def run_highs(highs: highspy.Highs) -> None:
    if highs.run() == highspy.HighsStatus.kError and not _has_our_threads():
        with_our_threads(highs.run)


def with_our_threads(solve: Callable[[], T]) -> T:
    """A thread's first run of HiGHS settles their number. Where the caller's program chose another, take a new one."""
    if _has_our_threads():
        return solve()
    with ThreadPoolExecutor(1, initializer=_has_our_threads) as new:
        return new.submit(solve).result()


def _has_our_threads() -> bool:
    """HiGHS refuses to run with another number than the settled one."""
    return bool(quiet_highs().run() == highspy.HighsStatus.kOk)
