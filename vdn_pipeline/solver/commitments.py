"""What a campaign is committed to before anything is planned: the signed weeks, owed second doses, and doses on hand.

The signed weeks are amended first, where they must be. The fewest owed doses that must be missed are then worked out,
with a plan that gives no further first dose. Only their number binds what follows: every bound holds for any plan that
has the same signed weeks, and misses no more.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.words import euros
from vdn_pipeline.model.arrays import network_arrays, scenario_arrays
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.amendments import Amended, amended
from vdn_pipeline.solver.national.formulate.design import Menu, design_menu, design_of
from vdn_pipeline.solver.national.recover.tables import design_plan
from vdn_pipeline.solver.national.search.idle import idle_plans, stays_put
from vdn_pipeline.solver.problem import Commitments


def commitments(instance: Instance, design: Plan | None = None) -> Commitments:
    """Under the largest design, unless one is given. Their `instance` has the signed weeks as they can be kept."""
    kept = amended(instance, design) if instance.signed_weeks else None
    found, limits = _idle(instance, kept, design), budgets(instance)
    if all(found.spending[name] <= limit for name, limit in limits.items()):
        return found
    network = network_arrays(instance)
    menu = _menu(instance, design)
    least = menu.cost_of(menu.holding(0 * menu.most)) + float((network.signed * network.price).sum())
    if short := [name for name, limit in limits.items() if limit < least * (1 - 1e-12)]:
        raise _too_small(instance, short, least, max(found.spending[name] for name in limits))
    within = _idle(instance, kept and amended(instance, design, kept), design, limits)
    return replace(within, unlimited=found)


def _menu(instance: Instance, design: Plan | None) -> Menu:
    network = network_arrays(instance)
    menu = design_menu(instance, network)
    return menu if design is None else menu.only(design_of(design, network, menu))


def _idle(
    stated: Instance, kept: Amended | None, design: Plan | None, limits: Mapping[str, float] | None = None
) -> Commitments:
    instance, reasons = (kept.instance, kept.reasons) if kept else (stated, None)
    network, menu = network_arrays(instance), _menu(instance, design)
    scenarios = [scenario_arrays(instance, network, name) for name in instance.scenarios]
    largest = design_plan(network, menu, menu.holding(menu.most))
    if limits is None and all(stays_put(scenario, menu) for scenario in scenarios):
        if len(signed := instance["signed_orders"]):
            signed = signed[signed["doses"] > 0].merge(instance["scenarios"][["scenario"]], how="cross")
        return Commitments(instance, Plan({"orders": signed}), largest, dict.fromkeys(("order", "ship"), np.zeros(1)))
    most = [limits.get(name, math.inf) for name in instance.scenarios] if limits else None
    parts = idle_plans(scenarios, menu, most, kept.flows if kept else None)
    return Commitments(instance, Plan.joined(Plan({}), [part.plan for part in parts]), largest, parts[0].firm, reasons)


def _too_small(instance: Instance, short: list[str], least: float, comfortable: float) -> NoPlanError:
    limits = budgets(instance)
    what = (
        "The compulsory storage and the signed orders cost"
        if len(instance["signed_orders"])
        else "The compulsory storage costs"
    )
    have = "; ".join(f"{name} has {euros(limits[name], in_full=True)}" for name in short)
    cure = f"The least budget that would do is {euros(math.ceil(least), in_full=True)}."
    if comfortable > least + 0.5:
        cure += (
            f" To keep the stock and give the owed doses as well takes {euros(math.ceil(comfortable), in_full=True)}."
        )
    return NoPlanError(f"{what} more than the budget: {have}. {cure}")
