"""Hands a Pyomo model to any solver that Pyomo finds, or to an MPS file."""

import logging
import math
import re
import threading
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition as Stop

from vdn_pipeline.base.errors import InputError, SolverError
from vdn_pipeline.base.objectives import OBJECTIVES
from vdn_pipeline.model.equations.model import Model, build_model
from vdn_pipeline.model.equations.solution import plan_from_model
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.quiet import with_our_threads
from vdn_pipeline.solver.tuning import TUNING

_ONE_THREAD = threading.RLock()
"""Pyomo captures the whole process's output while it solves, and hangs if two threads do so at once."""
GAP_OPTIONS = {
    "highs": "mip_rel_gap",
    "gurobi": "MIPGap",
    "cplex": "mip_tolerances_mipgap",
    "cbc": "ratioGap",
    "glpk": "mipgap",
    "scip": "limits/gap",
    "xpress": "miprelstop",
}


class OutOfTimeError(Exception):
    """The deadline has passed. The caller falls back on the best plan so far."""


def seconds_left(deadline: float | None) -> float:
    left = math.inf if deadline is None else deadline - time.time()
    if left <= 0:
        raise OutOfTimeError
    return left


@dataclass(frozen=True)
class MipResult:
    """The best plan found, if any, and the solver's bound with the model's scale undone."""

    plan: Plan | None
    bound: float | None
    infeasible: bool
    timed_out: bool


def check_size(instance: Instance) -> None:
    """Refuse to write index by index a model that would take all memory."""
    vaccines = instance.columns("vaccines")
    doses = vaccines["doses"][instance.columns("eligibility").positions("vaccine", vaccines["vaccine"])].sum()
    people = len(instance["demand"]) * 2 * (len(instance["vaccines"]) + 1)
    weekly = len(instance["coverage"]) * doses + people + len(instance["lanes"]) + len(instance["site_vaccines"])
    if (columns := weekly * instance.weeks * len(instance.scenarios)) > TUNING.exact_up_to:
        raise InputError(
            f"Written index by index this model has {columns:,} columns, and the limit is {TUNING.exact_up_to:,}. "
            "Solve it with the method national, or take a smaller instance."
        )


def find_solver(name: str) -> Any:
    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(f"Pyomo finds no solver named {name!r}. Install it and put it on PATH, or use highs.")
    return solver


def solve_model(model: Model, solver: str = "highs", gap: float = 1e-4, deadline: float | None = None) -> MipResult:
    """Solve to a relative gap, or until the `time.time()` given. A solver not in GAP_OPTIONS keeps its own gap."""
    with _ONE_THREAD:
        return with_our_threads(lambda: _solve_model(model, solver, gap, deadline))


def _solve_model(model: Model, solver: str, gap: float, deadline: float | None) -> MipResult:
    engine = find_solver(solver)
    # Pyomo can give these solvers' value as their bound, even when they stopped at the gap.
    if overstates := solver in ("cbc", "glpk"):
        gap /= 2
    arguments: dict[str, Any] = {"options": {key: gap for name, key in GAP_OPTIONS.items() if name in solver}}
    if "highs" in solver:
        arguments["options"]["mip_max_nodes"] = TUNING.exact_nodes
    if hasattr(engine, "set_instance"):
        engine.set_instance(model)  # before the clock is read: copying a large model takes seconds
    if (left := seconds_left(deadline)) < math.inf:
        arguments["timelimit"] = left if "highs" in solver else math.ceil(left)
    try:
        results = engine.solve(model, load_solutions=False, **arguments)
    except Exception as error:  # each interface raises its own kinds
        raise SolverError(f"The solver {solver} failed: {error}") from error
    stop = results.solver.termination_condition
    if stop in (Stop.infeasible, Stop.infeasibleOrUnbounded):
        return MipResult(None, None, infeasible=True, timed_out=False)
    timed_out = stop == Stop.maxTimeLimit or (deadline is not None and time.time() >= deadline)
    plan = None
    if len(results.solution):
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            model.solutions.load_from(results)
        plan = plan_from_model(model)
    elif not timed_out and stop != Stop.maxIterations:
        raise SolverError(f"The solver {solver} stopped without a plan: {stop}.")
    bound = results.problem.lower_bound
    if overstates and bound is not None:
        bound = min(bound, (1 - gap) * results.problem.upper_bound)
    proven = bound is not None and math.isfinite(bound)
    return MipResult(plan, max(0.0, bound / model.scale) if proven else None, infeasible=False, timed_out=timed_out)


def export_mps(
    instance: Instance,
    path: str | Path,
    objective: str = "linear",
    cost_limits: Mapping[str, float] | None = None,
    conceded: Plan | None = None,
    may_miss: Mapping[str, float] | None = None,
) -> float:
    """Write the model as free MPS. Returns the factor by which the file's objective is multiplied.

    It misses and writes off what `conceded` does or, given `may_miss`, chooses both.
    """
    if objective in OBJECTIVES and not OBJECTIVES[objective].proven:
        linear = ", ".join(name for name, known in OBJECTIVES.items() if known.proven)
        raise InputError(f"MPS holds linear models, and {objective} is not linear. Export one of {linear}.")
    check_size(instance)
    conceded = conceded or Plan({})
    write_offs = True if may_miss else conceded["write_offs"]
    model = build_model(instance, objective, cost_limits, conceded["missed_doses"], write_offs, may_miss)
    options = {"labeler": _Labels(), "skip_objective_sense": True}
    model.write(str(path), format="mps", io_options=options, int_marker=True)
    return model.scale


class _Labels:
    """Readable names that are safe in MPS, and distinct even where two identifiers differ only in punctuation."""

    def __init__(self) -> None:
        self.uses: Counter[str] = Counter()

    def __call__(self, component: Any) -> str:
        index = component.index()
        keys = index if isinstance(index, tuple) else () if index is None else (index,)
        name = component.parent_component().local_name + (f"({','.join(map(str, keys))})" if keys else "")
        name = re.sub(r"[^A-Za-z0-9_(),.-]", "_", name)[:200]
        self.uses[name] += 1
        return name if self.uses[name] == 1 else f"{name}~{self.uses[name]}"
