"""Times `vdn study`, each from an empty folder, so the case's own plan and the report are included."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.solver import show
from benchmarks.watch import watch
from vdn_pipeline.studies.catalogue import STUDIES


def measure(name: str, case: str, out: Path, seconds: float, gigabytes: float) -> list[str]:
    run = watch([sys.executable, "-m", "vdn_pipeline.cli", "study", name, case, "--out", str(out)], seconds, gigabytes)
    if run.capped or run.failed:
        return [name, case, f"more than the cap on {run.capped}" if run.capped else run.output.splitlines()[-1]]
    solves = len(list(out.rglob("record.json")))
    return [name, case, f"{run.seconds:.0f} s", f"{run.gigabytes:.2f} GB", str(solves)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="bretagne")
    parser.add_argument("--study", nargs="+", choices=list(STUDIES), default=list(STUDIES))
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep each study's results")
    parser.add_argument("--cap", type=float, default=3600, help="seconds after which a study is stopped")
    parser.add_argument("--memory-cap", type=float, default=16, help="GB")
    args = parser.parse_args()
    if args.keep and any((args.keep / name).exists() for name in args.study):
        parser.error(f"{args.keep} already holds results, which a study would reuse. Name a new folder.")
    show(["Study", "Case", "Time", "Memory", "Solves"])
    show(["---"] * 5)
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.study:
            show(measure(name, args.case, (args.keep or Path(scratch)) / name, args.cap, args.memory_cap))


if __name__ == "__main__":
    main()
