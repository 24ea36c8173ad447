"""The solver's check that the weeks left after the records can meet their regret limits."""

from pathlib import Path

import pandas as pd

from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.priority import RANKED, ranked_campaign
from vdn_pipeline.pipeline.steps.stored import CAMPAIGN_PARTS

_OPTIONS = ("objective", "gap", "time_limit", "method", "solver")


def _regret_limits(run: Run, folder: Path) -> Made:
    scenarios, notes = run.table("campaign_scenarios"), list[str]()
    stated = scenarios["regret_limit"]
    if run.entry("campaign").facts["is_moved_on"]:
        from vdn_pipeline.solver.regret_limits import with_a_plan

        instance, notes = with_a_plan(ranked_campaign(run), SolveOptions.of(run.case))
        scenarios = instance["scenarios"]
    limits = pd.DataFrame({"scenario": scenarios["scenario"], "stated": stated, "used": scenarios["regret_limit"]})
    return Made({"regret_limits": limits}, facts={"notes": notes})


def _depends(run: Run) -> dict[str, str]:
    campaign = run.entry("campaign")
    if not campaign.facts["is_moved_on"]:
        return {"the scenarios": run.version("campaign_scenarios")}
    options = [getattr(run.case, key) for key in _OPTIONS]
    return {
        "campaign": campaign.version,
        "the order of priority": run.version(RANKED),
        "the solver's options": hash_value(options),
    }


_LIMITS = Asset(
    "regret_limits",
    "How far each scenario may cost more than its least. After recorded weeks that is a share of what is left, and is "
    "raised if the solver finds no plan within it.",
    {
        "scenario": "Scenario identifier.",
        "stated": "The case's limit, as a share; it does not apply under a budget.",
        "used": "The limit that the plan keeps.",
    },
)

NODES: tuple[Node[Run], ...] = (
    Node(
        "regret_limits",
        "plan",
        "Building the network",
        (_LIMITS,),
        _regret_limits,
        reads=(*CAMPAIGN_PARTS, "priority_orders", RANKED),
        depends=_depends,
    ),
)
