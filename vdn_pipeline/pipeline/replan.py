"""Where the campaign meets the solver: the weeks that are left get regret limits that a plan can meet."""

from dataclasses import replace

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign.advance import Advanced
from vdn_pipeline.solver.progress import Progress
from vdn_pipeline.solver.regret_limits import least_costs, with_a_plan


def plannable(advanced: Advanced, options: SolveOptions, progress: Progress = None) -> Advanced:
    """With room for the rest of the old plan in its scenario, and for some plan in all of them."""
    references = least_costs(advanced.instance, options, progress)
    if own := references.get(advanced.scenario):
        advanced = advanced.with_room(max(advanced.least_cost, own.bound or 0) or own.cost)
    eased, more = with_a_plan(advanced.instance, options, references)
    return replace(advanced, instance=eased, notes=(*advanced.notes, *more))
