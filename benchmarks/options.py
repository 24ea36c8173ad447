"""Five options on France, back to back with the run that they start from and with a cold solve of its instance."""

import argparse
import re
import tempfile
from pathlib import Path

from benchmarks.release import CHECKOUT, vdn
from benchmarks.solver import show

OPTIONS = (
    "Regret:scenarios.s1.regret_limit=0.3",
    "Budget:budget=2000000000",
    "Price:vaccines.pfizer.price=25",
    "Supply:vaccines.moderna.max_order=1000000",
    "Effectiveness:vaccines.astrazeneca.effectiveness_first=0.5",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.options", description=__doc__)
    parser.add_argument("options", nargs="*", default=OPTIONS, metavar="NAME:KEY=VALUE", help="without spaces")
    asked = " ".join(f"--option {option}" for option in parser.parse_args().options)
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        run = vdn(CHECKOUT, f"run france --out {out}")
        solve = vdn(CHECKOUT, f"solve {out / 'instance'} --out {Path(scratch, 'plan')}")
        study = vdn(CHECKOUT, f"study options france --out {out} {asked}")
    (planned,) = re.findall(r"(\d+) s  Writing vdn.duckdb", study.output)
    show(["Work", "Seconds", "GB", "Cold solves"])
    show(["---"] * 4)
    for name, timed in (("vdn solve", solve), ("vdn run", run), ("vdn study options", study)):
        show([name, f"{timed.seconds:.1f}", f"{timed.gigabytes:.1f}", f"{timed.seconds / solve.seconds:.2f}"])
    show(["Its step `studies`", planned, "", f"{int(planned) / solve.seconds:.2f}"])
    print(study.output[study.output.index("\nStudy options\n") :].split("\n\n")[0])


if __name__ == "__main__":
    main()
