"""How memory is managed in the processes that are ours: the `vdn` command and those that it starts."""

import atexit
import ctypes
import gc
import mmap
import os
import sys
from functools import cache
from pathlib import Path

_LIBRARY = ctypes.CDLL(None) if sys.platform == "linux" else None
_GNU = _LIBRARY if hasattr(_LIBRARY, "malloc_trim") and Path("/proc/self/statm").exists() else None
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


@cache
def tune_memory() -> None:
    """The libraries make a million objects that never die. Passing over them would take a fifth of a small run.

    Arrow's own allocator keeps what it frees, where NumPy cannot use it. This must come before Arrow is imported.
    """
    gc.set_threshold(200_000, 20)
    atexit.register(gc.freeze)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if _GNU:  # arrays then reuse freed pages, where fresh ones cost a tenth of a task
        _GNU.mallopt(_MMAP_THRESHOLD, 32 << 20)
        _GNU.mallopt(_TRIM_THRESHOLD, 128 << 20)


def release_memory() -> None:
    """Hands freed memory back, in a process that has grown past a gigabyte. The C library would keep most of it."""
    if _GNU and int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE > 1 << 30:
        _GNU.malloc_trim(0)
