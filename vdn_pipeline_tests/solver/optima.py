"""Generated instances, with what the exact method found for them. `python -m` this module records that anew."""

import json
from dataclasses import replace
from pathlib import Path

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline_tests.random_instances import random_instance

RECORD = Path(__file__).with_suffix(".json")
EXACT = SolveOptions("linear", gap=1e-6, workers=1, method="exact")
NATIONAL = SolveOptions("linear", gap=0.01, workers=1, method="national")
_SMALL = {"weeks": 5, "scenarios": 2, "vaccines": 1, "classes": 2, "regions": 1, "departments": 2, "levels": 2}
_PLAIN = _SMALL | {"stock": False, "state": False, "forced": False, "equity_floor": 0}
SMALL = {
    "plain": (1, _PLAIN),
    "scarce": (6, _PLAIN | {"regret_limit": 0.03, "fixed_costs": 3}),
    "stocked": (3, _PLAIN | {"stock": True, "transshipment": True, "variability_weight": 0.3}),
}
WITH_LIMITS = {"limits": (1, _PLAIN | {"limits": True}), "firm": (3, _PLAIN | {"stock": True, "firm": True})}
LARGER = {
    **{f"drawn-{seed}": (seed, {}) for seed in range(6)},
    "shortage": (7, {"state": True, "stock": True, "shortage": True}),
    "equity": (8, {"equity_floor": 1.0, "forced": True}),
    "wary": (9, {"variability_weight": 1.5}),
    "no-room": (41, {"regret_limit": 0.01, "fixed_costs": 10}),
}
_ALONE = {"scenarios": 1, "weeks": 4, "departments": 2, "stock": True, "transshipment": True}
ONE_SCENARIO = {f"alone-{seed}": (seed, _ALONE) for seed in range(3)}
CASES = SMALL | WITH_LIMITS | LARGER | ONE_SCENARIO


def generated(name):
    seed, knobs = CASES[name]
    return random_instance(seed, **knobs)


def recorded(name):
    """The `references` by scenario, and the plans `linear`, `paper` and `deaths`, each with its value and bound."""
    return json.loads(RECORD.read_text())[name]


def at_exact_costs(name, references):
    """So that the cost limits are those of the record."""
    costs = recorded(name)["references"]
    return {scenario: replace(found, cost=costs[scenario]["value"]) for scenario, found in references.items()}


def named_instance(request, name):
    """One of these, or a folder of ../shared."""
    return generated(name) if name in CASES else read_instance(request.getfixturevalue("shared") / name)


def solved_exactly(name):
    instance = generated(name)
    references = solve_references(instance, EXACT)
    found = {"references": {s: {"value": own.cost, "bound": own.bound} for s, own in references.items()}}
    for objective in ("linear", "paper", "deaths"):
        summary = solve_robust(instance, references, replace(EXACT, objective=objective), bounds_curved=False).summary
        found[objective] = {key: summary[key] for key in ("value", "bound")}
    return found


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(solved_exactly(name))}" for name in CASES)
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
