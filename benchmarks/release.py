"""Times this checkout and an earlier commit back to back, on the same work and with the same libraries.

Both first plan the starter case once, so that neither is timed compiling. That case is the one that the earlier commit
writes. With `--repeat` they take turns, and each one's fastest run counts.
"""

import argparse
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.solver import show
from benchmarks.watch import Watched, watch

CHECKOUT = Path(__file__).resolve().parents[1]
WORK = {
    "starter": "run starter/case.yaml --out {out}",
    "unchanged": "run starter/case.yaml --out {name}-starter",
    "run": "run france --out {out}",
    "solve": "solve plain --objective linear --out {out}/plan",
    "deaths": "solve plain --objective deaths --out {out}/plan",
    "firm": "solve firm --objective linear --out {out}/plan",
    "epidemic": "solve epidemic --out {out}/plan",
    "bretagne": "run bretagne --out {out}",
    "front": "study pareto france --out {out}",
}
NEEDS = {"unchanged": "starter"}
INSTANCES = {"plain": "plain france", "firm": "firm france", "epidemic": "unruled france-epidemic"}


def vdn(code: Path, arguments: str) -> Watched:
    start = f"import sys; sys.path.insert(0, {str(code)!r}); from vdn_pipeline.cli import main; sys.exit(main())"
    run = watch([sys.executable, "-c", start, *arguments.split()], 3600, 16)
    if run.failed or run.capped:
        raise SystemExit(run.output)
    return run


def measured(name: str, code: Path, work: str) -> tuple[float, str]:
    """The seconds, and the plan's objective with its proven gap."""
    shutil.rmtree(f"{name}-{work}", ignore_errors=True)
    arguments = WORK[work].format(out=f"{name}-{work}", name=name)
    run, out = vdn(code, arguments), Path(arguments.split()[-1])
    summary = json.loads(((out if arguments.startswith("solve") else out / "plan") / "summary.json").read_text())
    gap = summary["gap"]
    figures = f"{run.seconds:.1f} s, {run.gigabytes:.1f} GB, value {summary['value']:,.7g}"
    return run.seconds, figures + ("" if gap is None else f", gap {gap:.3%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--work", nargs="+", choices=WORK, default=list(WORK))
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the results")
    parser.add_argument("--repeat", type=int, default=1)
    args = parser.parse_args()
    archive = subprocess.run(["git", "archive", args.commit], cwd=CHECKOUT, capture_output=True, check=True).stdout
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as scratch:
        (folder := (args.keep or Path(scratch, "results")).resolve()).mkdir()
        os.chdir(folder)
        codes = {"old": Path(scratch, "code"), "new": CHECKOUT}
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(codes["old"], filter="data")
        vdn(codes["old"], "init starter")
        for name, code in codes.items():
            vdn(code, f"run starter/case.yaml --out {name}-first")
        for name in {WORK[work].split()[1] for work in args.work} & set(INSTANCES):
            variant = [sys.executable, "-m", "benchmarks.variants", *INSTANCES[name].split(), str(folder / name)]
            subprocess.run(variant, cwd=CHECKOUT, check=True)
        show(["Work", args.commit, "This checkout", "Times faster", "In each turn"])
        show(["---"] * 5)
        for work in (work for work in WORK if work in args.work or work in map(NEEDS.get, args.work)):
            turns = [[measured(name, code, work) for name, code in codes.items()] for _ in range(args.repeat)]
            (before, old), (after, new) = map(min, zip(*turns, strict=True))
            each_turn = ", ".join(f"{first / second:.2f}" for (first, _), (second, _) in turns)
            show([work, old, new, f"{before / after:.2f}", each_turn])
        os.chdir(CHECKOUT)


if __name__ == "__main__":
    main()
