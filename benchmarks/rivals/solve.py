"""Solves a saved program with one method, and prints the result as JSON. It imports nothing of this project."""

import json
import sys
import time
from collections.abc import Mapping

import numpy as np
from scipy import sparse


def by_highs(matrix: sparse.csc_matrix, lp: Mapping[str, np.ndarray], method: str, tolerance: float) -> np.ndarray:
    import highspy

    highs, (rows, columns) = highspy.Highs(), matrix.shape
    options: dict[str, bool | float | str] = {
        "output_flag": False,
        "threads": 1,
        "solver": method,
        "run_crossover": "off",
    }
    for name, value in (
        options | {"ipm_optimality_tolerance" if method == "ipm" else "kkt_tolerance": tolerance}
    ).items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SystemExit(f"HiGHS has no {name} {value}")
    shape = (columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
    bounds = (np.zeros(columns), lp["upper"], lp["low"], lp["high"])
    highs.passModel(
        *shape, lp["cost"], *bounds, matrix.indptr, matrix.indices, matrix.data, np.zeros(columns, np.int32)
    )
    highs.run()
    return np.array(highs.getSolution().col_value)


def by_ortools(matrix: sparse.csc_matrix, lp: Mapping[str, np.ndarray], tolerance: float) -> np.ndarray:
    from ortools.pdlp import solvers_pb2
    from ortools.pdlp.python import pdlp

    program, options = pdlp.QuadraticProgram(), solvers_pb2.PrimalDualHybridGradientParams(num_threads=1)
    program.constraint_matrix, program.objective_vector = matrix, lp["cost"]
    program.constraint_lower_bounds, program.constraint_upper_bounds = lp["low"], lp["high"]
    program.variable_lower_bounds, program.variable_upper_bounds = np.zeros(matrix.shape[1]), lp["upper"]
    enough = options.termination_criteria.simple_optimality_criteria
    enough.eps_optimal_relative = enough.eps_optimal_absolute = tolerance
    return np.array(pdlp.primal_dual_hybrid_gradient(program, options).primal_solution)


def main(path: str, name: str, tolerance: float) -> None:
    lp, (library, method) = dict(np.load(path)), name.split("-")
    matrix = sparse.csc_matrix((lp["data"], lp["indices"], lp["indptr"]), (len(lp["high"]), len(lp["upper"])))
    began = time.perf_counter()
    x = by_highs(matrix, lp, method, tolerance) if library == "highs" else by_ortools(matrix, lp, tolerance)
    seconds, rows = time.perf_counter() - began, matrix @ x
    broken = np.maximum(np.maximum(lp["low"] - rows, rows - lp["high"]), 0.0).sum()
    print(json.dumps({"seconds": seconds, "value": lp["cost"] @ x * lp["worth"] + lp["constant"], "broken": broken}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
