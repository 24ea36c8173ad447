"""Small solved instances for studies to start from."""

from dataclasses import dataclass, replace
from functools import cache

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline.studies.catalogue import run_study
from vdn_pipeline_tests.random_instances import random_instance

OPTIONS = SolveOptions(objective="linear", gap=1e-3, workers=1, method="national")  # quicker than the exact method
PLAIN = {
    **{"weeks": 4, "scenarios": 2, "vaccines": 1, "classes": 3, "regions": 1, "departments": 2, "levels": 1},
    **dict.fromkeys(("stock", "weekly_costs", "zero_population", "forced", "state", "transshipment"), False),
    **{"equity_floor": 0, "variability_weight": 0.5, "regret_limit": 50, "fixed_costs": 1},
}


@dataclass
class Solved:
    instance: object
    references: dict
    plan: object
    options: SolveOptions
    case: object = None

    def study(self, name, folder, progress=None, workers=1, **chosen):
        options = replace(self.options, workers=workers)
        return run_study(
            name, self.case, self.instance, self.references, self.plan, options, folder, progress, **chosen
        )


def solve_instance(instance, options=OPTIONS, case=None):
    references = solve_references(instance, options)
    return Solved(instance, references, solve_robust(instance, references, options), options, case)


@cache
def solved(seed=1, objective="linear", method="national", **knobs):
    return solve_instance(random_instance(seed, **PLAIN | knobs), replace(OPTIONS, objective=objective, method=method))
