"""Counts the instances that reach each fallback of the national method, and solves some of them again without it.

Every second seeded instance goes the way of a large one, and a fifth have the objective `deaths`.
"""

import argparse
import json
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.solver import show
from vdn_pipeline.base.errors import VdnError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.tuning import TUNING
from vdn_pipeline_tests.random_instances import AS_IF_LARGE, varied_instance

Case = int | Path


class Ending(NamedTuple):
    status: str
    value: float | None
    reference: float
    reached: list[str]
    missed: float = 0.0


def solved(case: Case, without: str | None = None) -> Ending:
    reached: dict[str, Any] = {}

    def taken(fallback: Fallback) -> bool:
        reached[fallback.name] = True
        return fallback.name != without

    seed = case if isinstance(case, int) else 2
    instance = varied_instance(case) if isinstance(case, int) else read_instance(case)
    options, cost = SolveOptions("deaths" if seed % 10 < 2 else "linear", workers=1, method="national"), 0.0
    with patch.object(Fallback, "taken", taken), patch.dict(vars(TUNING), AS_IF_LARGE if seed % 2 else {}):
        try:
            references = solve_references(instance, options)
            cost = sum(reference.cost for reference in references.values())
            if without and without.startswith("REFERENCE"):
                return Ending("", None, cost, [])
            plan = solve_robust(instance, references, options, bounds_curved=False)
        except VdnError as error:
            return Ending(
                "proven to have none" if "No one design" in str(error) else "none found", None, cost, [*reached]
            )
    return Ending(plan.summary["status"], plan.summary["value"], cost, [*reached], plan["missed_doses"]["people"].sum())


def gains(name: str, pairs: list[tuple[Ending, Ending]]) -> list[str]:
    """The instances whose plan, proof or owed doses it saved, and the most by which it lowered a value or a cost."""
    if name.startswith("REFERENCE"):
        return ["0", f"{max((bare.reference / own.reference - 1 for own, bare in pairs), default=0):.2%}"]
    saved = sum(
        (own.status != bare.status and bare.status in ("none found", "stalled")) or bare.missed > own.missed + 1
        for own, bare in pairs
    )
    lower = [bare.value / own.value - 1 for own, bare in pairs if own.value and bare.value]
    return [str(saved), f"{max(lower, default=0):.2%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="of seeded instances")
    parser.add_argument("folders", nargs="*", type=Path, help="more instances")
    parser.add_argument("--again", type=int, default=10, help="the most instances to solve without each fallback")
    parser.add_argument("--out", type=Path, help="a JSON file for each instance's ending")
    args = parser.parse_args()
    cases: list[Case] = [*range(args.count), *args.folders]
    with ProcessPoolExecutor() as pool:
        endings = dict(zip(cases, pool.map(solved, cases), strict=True))
        if args.out:
            args.out.write_text(json.dumps({str(case): ending._asdict() for case, ending in endings.items()}))
        print(dict(Counter(ending.status for ending in endings.values())))
        show(["Fallback", "Reached", "Solved without it", "Saved", "Largest gain"])
        show(["---"] * 5)
        for name in Fallback.__members__:
            reached = [case for case, ending in endings.items() if name in ending.reached]
            again = reached[: args.again]
            pairs = list(
                zip(map(endings.__getitem__, again), pool.map(solved, again, [name] * len(again)), strict=True)
            )
            show([name, str(len(reached)), str(len(again)), *gains(name, pairs)])


if __name__ == "__main__":
    main()
