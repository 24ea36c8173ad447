"""The solves that studies ask for. Each is a plain function that a worker process can import."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import methodcaller
from typing import Any

from vdn_pipeline import __version__
from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.fingerprint import cost_fingerprint, digest
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.amendments import with_amendments
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import cost_limits, solve_for_design, solve_references, solve_robust
from vdn_pipeline.solver.results import Reference
from vdn_pipeline.solver.warm_start import WarmStart
from vdn_pipeline.studies.bench.checkpoints import NoPlan
from vdn_pipeline.studies.bench.verified import design_of


@dataclass(frozen=True)
class Task:
    """`function(instance, options, *arguments)` gives a plan, which must replay within `cost_limits`.

    `inputs` stands in for the instance and the arguments in the key, where the plan depends on less than them.
    A task with `start_from` has as its last argument what that picks from where the plan in force ended.
    """

    label: str
    function: Callable[..., Plan]
    instance: Instance
    options: SolveOptions
    arguments: tuple[Any, ...] = ()
    cost_limits: Mapping[str, float] = field(default_factory=dict)
    inputs: Any = None
    start_from: Callable[[WarmStart], WarmStart] | None = None

    @property
    def is_reference(self) -> bool:
        return self.function is _reference

    @cached_property
    def key(self) -> str:
        how = replace(self.options, workers=None, scheduler=None)
        return digest(__version__, self.function.__name__, how, self.inputs or (self.instance, self.arguments))


def attempt(
    task: Task, start: WarmStart | None, workers: int | None = 1, scheduler: str | None = None
) -> Plan | NoPlan:
    """Do a task, on one core unless told otherwise."""
    options = replace(task.options, workers=workers, scheduler=scheduler)
    try:
        return task.function(task.instance, options, *task.arguments, *[start] * bool(task.start_from))
    except NoPlanError as error:
        return NoPlan(str(error))


def reference_task(label: str, instance: Instance, scenario: str, options: SolveOptions) -> Task:
    alone = instance.only(scenario).with_hindsight().without_priority()
    options = replace(options, objective="linear")
    label, own = f"{label}, least cost of {scenario}", methodcaller("for_reference", scenario)
    return Task(label, _reference, alone, options, inputs=cost_fingerprint(alone), start_from=own)


def robust_task(label: str, instance: Instance, references: Mapping[str, Reference], options: SolveOptions) -> Task:
    own = {name: references[name] for name in instance.scenarios if name not in budgets(instance)}
    limits = cost_limits(instance, own)
    return Task(
        label, _robust, instance, options, (own,), limits, inputs=(instance, limits), start_from=WarmStart.for_plan
    )


def design_task(
    label: str, instance: Instance, design: Plan, limits: Mapping[str, float], options: SolveOptions
) -> Task:
    arguments = design_of(design), dict(limits)
    return Task(label, _for_design, instance, options, arguments, limits, start_from=WarmStart.for_plan)


def idle_task(label: str, instance: Instance, options: SolveOptions) -> Task:
    return Task(label, _idle, instance, options)


def _idle(instance: Instance, options: SolveOptions) -> Plan:
    found = commitments(instance)
    return with_amendments(instance, found.idle, found.reasons)


def _reference(instance: Instance, options: SolveOptions, start: WarmStart | None) -> Plan:
    (reference,) = solve_references(instance, options, start=start).values()
    return reference.plan


def _robust(
    instance: Instance, options: SolveOptions, references: dict[str, Reference], start: WarmStart | None
) -> Plan:
    return solve_robust(instance, references, options, bounds_curved=False, start=start)


def _for_design(
    instance: Instance, options: SolveOptions, design: Plan, limits: dict[str, float], start: WarmStart | None
) -> Plan:
    return solve_for_design(instance, design, options, limits, start=start)
