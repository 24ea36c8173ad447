"""Solves seeded random instances by the national method, and sums up how the searches ended.

With `--exact`, each is also solved by the exact method within the same cost limits, and each method's bounds are held
against the other's plans.
"""

import argparse
import json
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vdn_pipeline.base.errors import VdnError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline_tests.random_instances import varied_instance


def solved(seed: int, options: SolveOptions, methods: tuple[str, ...]) -> dict[str, Any]:
    instance, began = varied_instance(seed), time.process_time()
    found: dict[str, Any] = {"seed": seed}
    references = solve_references(instance, options)
    found["reference_gap"] = max((1 - (own.bound or 0) / own.cost for own in references.values()), default=0.0)
    for method in methods:
        try:
            plan = solve_robust(instance, references, replace(options, method=method), bounds_curved=False)
            found[method] = {key: plan.summary[key] for key in ("status", "value", "bound")}
            found[method]["written_off"] = float(plan["write_offs"]["doses"].sum())
            found[method]["missed"] = float(plan["missed_doses"]["people"].sum())
        except VdnError as error:
            status = "proven to have no plan" if "No one design" in str(error) else f"no plan: {str(error)[:40]}"
            found[method] = {"status": status}
        found[method]["seconds"], began = time.process_time() - began, time.process_time()
    return found


def contradicts(plan: dict[str, Any], proof: dict[str, Any]) -> bool:
    bound = np.inf if proof["status"] == "proven to have no plan" else proof.get("bound") or 0.0
    return bool(plan.get("value", np.inf) < bound * (1 - 1e-6))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--objective", default="linear")
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--exact", action="store_true")
    parser.add_argument("--out", type=Path, help="a JSON file for each instance's figures")
    args = parser.parse_args()
    options = SolveOptions(args.objective, gap=args.gap, workers=1, method="national")
    methods = ("national", "exact") if args.exact else ("national",)
    with ProcessPoolExecutor() as pool:
        seeds = range(args.first, args.first + args.count)
        results = list(pool.map(partial(solved, options=options, methods=methods), seeds))
    if args.out:
        args.out.write_text(json.dumps(results))
    for method in methods:
        seconds = [result[method]["seconds"] for result in results]
        print(method, dict(Counter(result[method]["status"] for result in results)))
        print(f"  {sum(seconds):.0f} s in all, and at most {max(seconds):.1f} s")
    if args.exact:
        pairs = {result["seed"]: (result["national"], result["exact"]) for result in results}
        print("False proofs:", [seed for seed, (a, b) in pairs.items() if contradicts(a, b) or contradicts(b, a)])


if __name__ == "__main__":
    main()
