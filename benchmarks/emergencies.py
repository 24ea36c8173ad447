"""Times an instance's solve, and then the same after each kind of seeded emergency."""

import argparse
import time
from pathlib import Path

from benchmarks.solver import show
from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import Instance, read_instance
from vdn_pipeline.solver.entry import solve
from vdn_pipeline.solver.executor import KeptWorkers
from vdn_pipeline_tests.emergencies import EMERGENCIES, with_emergency


def timed(instance: Instance, options: SolveOptions) -> tuple[float, str]:
    began = time.perf_counter()
    try:
        summary = solve(instance, options).summary
        gap = summary.get("linear", summary)["gap"]
        end = summary["status"] + ("" if gap is None else f", gap {gap:.2%}")
    except NoPlanError as error:
        end = str(error)[:60]
    return time.perf_counter() - began, end


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--objective", default="linear")
    args = parser.parse_args()
    instance, options, workers = read_instance(args.folder), SolveOptions(args.objective), KeptWorkers()
    show(["Emergency", "Seed", "Time", "Times as long", "End"])
    show(["---"] * 5)
    with workers.in_use():
        usual, end = min(timed(instance, options) for _ in range(2))  # the first also starts the workers
        show(["none", "", f"{usual:.1f} s", "", end])
        for name in EMERGENCIES:
            for seed in range(args.seeds):
                seconds, end = timed(with_emergency(instance, name, seed), options)
                show([name, str(seed), f"{seconds:.1f} s", f"{seconds / usual:.1f}", end])
    workers.close()


if __name__ == "__main__":
    main()
