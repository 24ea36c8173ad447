"""The solver's assets: the reference designs and the robust plan."""

import json
import time
from importlib.metadata import version
from operator import methodcaller
from pathlib import Path

import pandas as pd

from vdn_pipeline.base.frames import among
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.files.parquet import write_tables
from vdn_pipeline.model.plan import Plan, read_plan
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.stored import (
    INSTANCE_PARTS,
    PLAN_PARTS,
    REFERENCE_PARTS,
    WARM_START,
    stored_instance,
    stored_references,
)
from vdn_pipeline.solver.timing import for_references, with_time_left
from vdn_pipeline.tabulate.frames import plan_tables, reference_tables

_SOLVER_SETTINGS = ("gap", "method", "solver")


def _save_summary(plan: Plan, path: Path) -> None:
    path.write_text(json.dumps(plan.summary, default=lambda number: number.item()), encoding="utf-8")


def _references(run: Run, folder: Path) -> Made:
    from vdn_pipeline.solver.entry import solve_references  # a run that solves nothing loads no solver

    run.solving_since = time.monotonic()
    instance = stored_instance(run)
    keep = methodcaller("save", folder / WARM_START)
    references = solve_references(instance, for_references(SolveOptions.of(run.case)), run.progress, keep=keep)
    (folder / "plans").mkdir()
    for number, reference in enumerate(references.values()):
        _save_summary(reference.plan, folder / "plans" / f"{number}_summary.json")
        write_tables({folder / "plans" / f"{number}_{name}.parquet": t for name, t in reference.plan.tables.items()})
    figures = [(found.scenario, found.cost, found.bound) for found in references.values()]
    costs = pd.DataFrame(figures, columns=["scenario", "cost", "bound"]).astype({"bound": float})
    centres = instance["sites"].query("kind == 'centre'")["site"]
    costs["centres"] = [int(among(centres, found.plan["levels"]["site"]).sum()) for found in references.values()]
    costs["order_weeks"] = [len(found.plan["order_weeks"]) for found in references.values()]
    designs = reference_tables(references)
    (folder / "references").mkdir()
    for name, table in {"reference_costs": costs, **designs}.items():
        table.to_csv(folder / "references" / f"{name.removeprefix('reference_')}.csv", index=False)
    return Made({"reference_designs": costs, **designs}, facts={"references": figures})


def _robust_plan(run: Run, folder: Path) -> Made:
    from vdn_pipeline.solver.entry import solve_robust

    options = with_time_left(SolveOptions.of(run.case), run.solving_since or time.monotonic())
    near = read_plan(run.entry("campaign").folder / "near") if run.entry("campaign").facts["near"] else None
    keep = methodcaller("save", folder / WARM_START)
    plan = solve_robust(stored_instance(run), stored_references(run), options, run.progress, near=near, keep=keep)
    if not run.studies:
        run.workers.close()  # their memory is needed for the results
    _save_summary(plan, folder / "plan_summary.json")
    columns = list(_ROBUST_PLAN.columns)
    figures = [{"scenario": name, **figures} for name, figures in plan.summary["scenarios"].items()]
    return Made({"robust_plan": pd.DataFrame(figures).reindex(columns=columns), **plan_tables(plan)})


def _references_depend(run: Run) -> dict[str, str]:
    return {
        "the instance's costs or limits": run.entry("instance").facts["cost_fingerprint"],
        "its share of the time limit": str(for_references(SolveOptions.of(run.case)).time_limit),
        "HiGHS": version("highspy"),
    }


def _plan_depends(run: Run) -> dict[str, str]:
    references = run.entry("reference_designs").version
    fingerprint = run.entry("instance").facts["fingerprint"]
    depends = {"the instance": fingerprint, "reference_designs": references, "HiGHS": version("highspy")}
    near = run.entry("campaign").facts["near"]
    return depends | ({"the plan last signed": near} if near else {})


_REFERENCES = Asset(
    "reference_designs",
    "The least cost of each scenario alone, with its own design. The robust plan's cost limits (28) follow from it. "
    "It does not depend on the objective, probabilities, regret limits, firm weeks or variability_weight. "
    "A scenario with a budget has none.",
    {
        "scenario": "Scenario identifier.",
        "cost": "Least cost found, in euros.",
        "bound": "Proven lower bound on the least cost, in euros.",
        "centres": "Centres that the design opens.",
        "order_weeks": "Orders that the design places.",
    },
)
_ROBUST_PLAN = Asset(
    "robust_plan",
    "One design (storage levels and order weeks) for all scenarios, and each scenario's orders, shipments and "
    "vaccinations. Published as plan/. The run's log shows the solver's progress.",
    {
        "scenario": "Scenario identifier.",
        "deaths": "Deaths with the plan.",
        "deaths_unvaccinated": "Deaths without the plan's doses.",
        "cost": "Cost of the plan, in euros.",
        "spending": "Its cost without hospital care, in euros.",
        "cost_limit": "Most that the scenario may cost, in euros; empty under a budget.",
        "budget": "Most that it may spend, in euros.",
        "reference_cost": "Least cost of the scenario alone, in euros.",
    },
)


NODES: tuple[Node[Run], ...] = (
    Node(
        "reference_designs",
        "plan",
        "Finding each scenario's least cost",
        (_REFERENCES,),
        _references,
        reads=INSTANCE_PARTS,
        settings=_SOLVER_SETTINGS,
        holds=REFERENCE_PARTS,
        depends=_references_depend,
    ),
    Node(
        "robust_plan",
        "plan",
        "Finding the robust plan",
        (_ROBUST_PLAN,),
        _robust_plan,
        reads=(*INSTANCE_PARTS, "reference_designs"),
        settings=("objective", "time_limit", "steadiness", *_SOLVER_SETTINGS),
        holds=PLAN_PARTS,
        depends=_plan_depends,
    ),
)
