"""How memory is managed in the processes that are ours: the `vdn` command and those that it starts."""

import atexit
import gc
import os
from functools import cache


@cache
def tune_memory() -> None:
    """The libraries make a million objects that never die. Passing over them would take a fifth of a small run.

    Arrow's own allocator keeps what it frees, where NumPy cannot use it. This must come before Arrow is imported.
    """
    gc.set_threshold(200_000, 20)
    atexit.register(gc.freeze)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
