"""Runs a command under caps, and measures its time and the memory of all its processes together."""

import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Watched:
    seconds: float
    gigabytes: float
    output: str
    capped: str | None  # "time" or "memory"
    failed: bool


def watch(command: Sequence[str], seconds: float, gigabytes: float) -> Watched:
    with tempfile.TemporaryFile("w+") as log:
        began, peak, capped = time.monotonic(), 0.0, None
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None and capped is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family) / 1e9)
            capped = "time" if time.monotonic() - began > seconds else "memory" if peak > gigabytes else None
            time.sleep(0.1)
        if capped:
            process.kill()  # the solver's workers follow their parent
        failed = process.wait() != 0 and not capped
        elapsed = time.monotonic() - began
        log.seek(0)
        return Watched(elapsed, peak, log.read(), capped, failed)
