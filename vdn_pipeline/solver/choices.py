"""Which method solves an instance, and in how many processes."""

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.solver.executor import available_cores
from vdn_pipeline.solver.tuning import TUNING


def is_small(instance: Instance) -> bool:
    columns = len(instance["coverage"]) * len(instance["eligibility"]) * instance.weeks * len(instance.scenarios)
    return columns <= TUNING.tiny_up_to


def chosen_method(instance: Instance, options: SolveOptions) -> str:
    """The national method is the quicker at any size. The exact one proves finer gaps, and takes other solvers."""
    if options.method != "auto":
        return options.method
    return (
        "exact"
        if is_small(instance) and (options.gap < TUNING.exact_below or options.solver != "highs")
        else "national"
    )


def worker_count(instance: Instance, options: SolveOptions) -> int:
    is_quick = chosen_method(instance, options) == "national" and (is_small(instance) or _is_quick(instance, options))
    return (options.workers or (1 if is_quick else available_cores())) if len(instance.scenarios) > 1 else 1


def _is_quick(instance: Instance, options: SolveOptions) -> bool:
    """Whether starting processes would take longer than they save."""
    cells = len(instance["site_weeks"]) * len(instance["vaccines"])
    return cells <= TUNING.one_process_up_to and not options.minimises.needs_epidemic and not instance.firm_weeks
