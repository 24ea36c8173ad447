"""The order of priority, where the case leaves the choice to the solver."""

from pathlib import Path

from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.stored import CAMPAIGN_PARTS, stored_campaign

RANKED = "ranked_classes"


def _priority_orders(run: Run, folder: Path) -> Made:
    classes, orders = run.table("campaign_risk_classes"), run.table("campaign_priority_orders")
    if run.case.priority == "best":
        from vdn_pipeline.solver.orders import with_best_order

        instance = with_best_order(stored_campaign(run), SolveOptions.of(run.case), run.progress)
        classes, orders = instance["risk_classes"], instance["priority_orders"]
    return Made({"priority_orders": orders, RANKED: classes})


def ranked_campaign(run: Run) -> Instance:
    """With the order that was chosen, if one was."""
    instance, tables = stored_campaign(run), {"risk_classes": RANKED, "priority_orders": "priority_orders"}
    return (
        instance.replace({own: run.table(name) for own, name in tables.items()})
        if run.case.priority == "best"
        else instance
    )


def _depends(run: Run) -> dict[str, str]:
    if run.case.priority != "best":
        return {name: run.version(name) for name in ("campaign_risk_classes", "campaign_priority_orders")}
    return {
        "campaign": run.entry("campaign").version,
        "the solver's options": hash_value([run.case.objective, run.case.gap, run.case.time_limit]),
    }


_ORDERS = Asset(
    "priority_orders",
    "Under `priority: best`, the order in which the classes are called, and its runners-up.",
    {
        "place": "1 for the order that the plan follows.",
        "classes": "The classes in order, parted by bars.",
        "deaths": "Expected deaths, with the same doses at the same centres under each order.",
    },
)

NODES: tuple[Node[Run], ...] = (
    Node(
        "priority_orders",
        "plan",
        "Building the network",
        (_ORDERS,),
        _priority_orders,
        reads=tuple(CAMPAIGN_PARTS),
        holds=(RANKED,),
        depends=_depends,
    ),
)
