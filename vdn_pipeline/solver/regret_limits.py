"""Regret limits that some plan of the remaining weeks is known to meet."""

import math
from collections.abc import Mapping
from dataclasses import replace

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.cost_limits import CostLimit, limits_of, with_limits
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import solve_references, solve_robust
from vdn_pipeline.solver.progress import Progress
from vdn_pipeline.solver.results import NO_TIME, Reference
from vdn_pipeline.solver.timing import for_references
from vdn_pipeline.solver.tuning import TUNING


def least_costs(instance: Instance, options: SolveOptions, progress: Progress = None) -> dict[str, Reference]:
    if progress and not all(limit.is_budget for limit in limits_of(instance).values()):
        progress("Finding the least cost of the remaining weeks in each scenario, to check the regret limits.")
    return solve_references(instance, for_references(options))


def with_a_plan(
    instance: Instance, options: SolveOptions, references: Mapping[str, Reference] | None = None
) -> tuple[Instance, list[str]]:
    """The instance with its regret limits raised until a plan is known to meet them, and a note if they were.

    A limit that suited the whole campaign may be too little as a share of what is left, above all with firm weeks.
    """
    references = least_costs(instance, options) if references is None else references
    if not references:
        return instance, []
    limits, idle = limits_of(instance), replay(instance, commitments(instance).idle, {}).totals["cost"]
    # A later solve may find a lower reference cost than this one, though never one under its bound.
    least = {name: found.bound or found.cost for name, found in references.items()}
    lacking = {name: limits[name].allowing(idle[name], cost).value - limits[name].value for name, cost in least.items()}
    lacking = {name: amount for name, amount in lacking.items() if amount > 0}
    if not lacking:
        return instance, []

    def raised(part: float) -> dict[str, CostLimit]:
        values = {name: limits[name].value + part * amount for name, amount in lacking.items() if part}
        return {name: CostLimit("regret_limit", math.ceil(value * 1e4) / 1e4) for name, value in values.items()}

    trial = replace(options, objective=options.minimises.first, gap=max(options.gap, TUNING.rough_gap))
    chosen, cause = raised(1.0), ""
    for part in TUNING.regret_steps:
        try:
            solve_robust(with_limits(instance, raised(part)), references, trial)
        except NoPlanError as error:
            cause = cause or (" before the time limit" if str(error) == NO_TIME else "")
        else:
            chosen = raised(part)
            break
    changes = ", ".join(f"{name} from {limits[name]} to {limit}" for name, limit in chosen.items())
    note = (
        f"No plan was found{cause} within the regret limits, now a share of what is left. They are raised: {changes}."
    )
    return with_limits(instance, chosen) if chosen else instance, [
        note + " With more time they might stay lower." * bool(cause)
    ] * bool(chosen)
