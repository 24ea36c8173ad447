"""Python's garbage collector, for the processes that are ours: the `vdn` command and the solver's workers."""

import atexit
import gc
from functools import cache


@cache
def collect_rarely() -> None:
    """The libraries make a million objects that never die. Passing over them would take a fifth of a small run."""
    gc.set_threshold(200_000, 20)
    atexit.register(gc.freeze)
