"""Starts the solver's processes ahead of a solve, so that they load while the instance is still being written."""

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.solver.choices import worker_count
from vdn_pipeline.solver.executor import KeptWorkers


def start_workers(kept: KeptWorkers, instance: Instance, options: SolveOptions) -> None:
    if not options.scheduler and (workers := worker_count(instance, options)) > 1:
        kept.start(workers, _load_the_solver)


def _load_the_solver() -> None:
    import vdn_pipeline.solver.loaded  # noqa: F401
