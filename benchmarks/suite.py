"""Times `make test` here and in another checkout, in turns of a few seconds, so that both meet the same host.

On a shared host, whole runs made back to back differ by a fifth or more. Run `make test` once in each checkout first.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

import psutil

from benchmarks.release import CHECKOUT
from benchmarks.solver import show


class Suite:
    """Its processes are suspended between its turns, and only the turns count."""

    def __init__(self, checkout: Path, log: IO[str]) -> None:
        self.seconds, self.is_done = 0.0, False
        self._checkout, self._log = checkout, log
        self._make: psutil.Popen | None = None
        self._held: set[psutil.Process] = set()

    def take_turn(self, seconds: float) -> None:
        began = time.monotonic()
        self._make = self._make or psutil.Popen(
            ["make", "test", "PYTEST_ARGS=-q"], cwd=self._checkout, stdout=self._log, stderr=subprocess.STDOUT
        )
        self.resume()
        try:
            code = self._make.wait(seconds)
        except psutil.TimeoutExpired:
            self._suspend(self._make)
        else:
            self.is_done = True
            if code:
                raise SystemExit(self.output())
        self.seconds += time.monotonic() - began

    def _suspend(self, make: psutil.Process) -> None:
        """One that a test has suspended itself is left so. A second pass finds those that began during the first."""
        for _ in range(2):
            for process in (make, *make.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    if process.status() != psutil.STATUS_STOPPED:
                        process.suspend()
                        self._held.add(process)

    def resume(self) -> None:
        while self._held:
            with suppress(psutil.NoSuchProcess):
                self._held.pop().resume()

    def output(self) -> str:
        self._log.seek(0)
        return self._log.read()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--turns", nargs=2, type=float, default=[10, 4], help="seconds there and here, to end together")
    args = parser.parse_args()
    with tempfile.TemporaryFile("w+") as theirs, tempfile.TemporaryFile("w+") as ours:
        old, new = suites = Suite(args.checkout, theirs), Suite(CHECKOUT, ours)
        try:
            while not (old.is_done and new.is_done):
                for suite, seconds in zip(suites, args.turns, strict=True):
                    if not suite.is_done:
                        suite.take_turn(seconds)
        finally:
            for suite in suites:
                suite.resume()
        figures = [f"{suite.seconds:.0f} s, {suite.output().splitlines()[-1].partition(' in ')[0]}" for suite in suites]
    show([str(args.checkout), "This checkout", "Times faster"])
    show(["---"] * 3)
    show([*figures, f"{old.seconds / new.seconds:.2f}"])


if __name__ == "__main__":
    main()
