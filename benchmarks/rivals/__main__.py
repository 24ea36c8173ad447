"""Times one scenario's compact program, under the largest design and the objective `linear`, in each open solver.

The scenarios separate under that design, so one alone is the easiest form that a solver could be given. Each has one
core. OR-Tools needs a Python of its own, since it ships another HiGHS.
"""

import argparse
import json
import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.solver import show
from benchmarks.watch import watch
from vdn_pipeline import Plan, read_instance
from vdn_pipeline.model.arrays import network_arrays, scenario_arrays
from vdn_pipeline.solver.national.formulate.design import design_gates, design_menu
from vdn_pipeline.solver.national.formulate.objectives import linear_objective
from vdn_pipeline.solver.national.recover.highs import UNIT
from vdn_pipeline.solver.national.search.one_scenario import Job, OneScenario
from vdn_pipeline.solver.timing import Slot

SOLVE = Path(__file__).with_name("solve.py")


def save(job: Job, path: Path) -> None:
    """In thousands of doses, with the largest gain as 1, so that the solvers' tolerances mean something."""
    program = job.program()
    objective, matrix = linear_objective(program, "linear"), program.matrix
    scale = np.abs(objective.slope).max()
    np.savez(
        path,
        data=matrix.data,
        indices=matrix.indices,
        indptr=matrix.indptr,
        low=np.where(program.equality, program.rhs / UNIT, -np.inf),
        high=program.rhs / UNIT,
        upper=design_gates(program, job.menu).upper(program, job.menu.most) / UNIT,
        cost=objective.slope / scale,
        worth=scale * UNIT,
        constant=objective.constant,
    )


def ours(job: Job) -> list[str]:
    program, began = job.program(), time.perf_counter()
    alone = OneScenario(job.goal(program, linear_objective(program, "linear")), job)
    alone.optimise(job.tolerance)
    value, seconds = alone.value(alone.best), time.perf_counter() - began
    return ["Ours, to feasible flows", f"{seconds:.1f} s", f"{value:,.0f}", f"bound {alone.descent.bound:,.0f}"]


def rival(python: str, path: Path, method: str, tolerance: float, seconds: float, gigabytes: float) -> list[str]:
    run = watch([python, str(SOLVE), str(path), method, str(tolerance)], seconds, gigabytes)
    name = f"{method}, tolerance {tolerance:g}"
    if run.capped or run.failed:
        return [name, f"more than the cap on {run.capped}" if run.capped else run.output.splitlines()[-1], "", ""]
    found = json.loads(run.output.splitlines()[-1])
    return [
        name,
        f"{found['seconds']:.1f} s",
        f"{found['value']:,.0f}",
        f"rows broken by {found['broken'] * UNIT:,.0f} doses",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", type=Path)
    parser.add_argument("scenario")
    parser.add_argument("--ortools", metavar="PYTHON", help="a Python that has ortools and scipy")
    parser.add_argument("--tolerance", nargs="+", type=float, default=[1e-3])
    parser.add_argument("--cap", type=float, default=120, help="seconds")
    parser.add_argument("--memory-cap", type=float, default=16, help="GB")
    args = parser.parse_args()
    instance = read_instance(args.instance)
    network = network_arrays(instance)
    menu, scenario = design_menu(instance, network), scenario_arrays(instance, network, args.scenario, Plan({}))
    job = Job(scenario, menu, menu.holding(menu.most), math.inf, 0.0025, Slot(math.inf, math.inf))
    methods = dict.fromkeys(("highs-ipm", "highs-pdlp", "highs-hipdlp"), sys.executable)
    methods |= {"ortools-pdlp": args.ortools} if args.ortools else {}
    show(["Method", "Time", "Value", "Accuracy"])
    show(["---"] * 4)
    with threadpool_limits(1):
        ours(job)  # loads the kernels, as the rivals' times leave out their imports
        show(ours(job))
    with tempfile.TemporaryDirectory() as scratch:
        save(job, path := Path(scratch, "program.npz"))
        for method, python in methods.items():
            for tolerance in args.tolerance:
                show(rival(python, path, method, tolerance, args.cap, args.memory_cap))


if __name__ == "__main__":
    main()
