"""Where the campaign stands: the network's tables, moved on past the weeks that the records cover."""

import json
from pathlib import Path

import pandas as pd

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign import from_case
from vdn_pipeline.campaign.journal import journal_of, near_of, write_journal
from vdn_pipeline.campaign.standing import progress_of
from vdn_pipeline.case.load import JOURNAL
from vdn_pipeline.ingest.common.findings import findings_table
from vdn_pipeline.model.fingerprint import digest
from vdn_pipeline.model.plan import Plan, write_plan
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.fit import FITTED_PARTS, OPENING_READS, OPENING_SETTINGS
from vdn_pipeline.pipeline.steps.stored import CAMPAIGN_FINDINGS, CAMPAIGN_PARTS, LAST_SIGNED
from vdn_pipeline.solver.head_start import start_workers


def _campaign(run: Run, folder: Path) -> Made:
    parts = {name: run.table(name) for name in from_case.OPENING_PARTS}
    fitted = {name: run.table(part) for part, name in FITTED_PARTS.items()}
    instance, found = from_case.assembled(run.case, parts, fitted)
    start_workers(run.workers, instance, SolveOptions.of(run.case))
    if instance.weeks_done > run.case.weeks_done:
        run.progress(
            f"The actual figures are counted, and the plan covers {instance.calendar.name(1, instance.weeks)}."
        )
    tables = {
        "campaign": pd.DataFrame(progress_of(instance).items(), columns=list(_CAMPAIGN.columns)),
        LAST_SIGNED: _outlook(near := near_of(instance)),
        CAMPAIGN_FINDINGS: findings_table("instance", found),
        **{part: instance[name] for part, name in CAMPAIGN_PARTS.items()},
    }
    (folder / "settings.json").write_text(json.dumps(instance.settings | instance.settings_in_use), encoding="utf-8")
    if journal := journal_of(instance):
        write_journal(journal, instance, folder / JOURNAL)
    if near:
        write_plan(near, folder / "near")
    return Made(tables, facts={"is_moved_on": from_case.is_moved_on(instance, run.case), "near": near and digest(near)})


def _outlook(plan: Plan | None) -> pd.DataFrame:
    """By week of this plan: the doses that the plan last signed would have ordered, and its first doses."""
    plan = plan or Plan({})
    first = plan["vaccinations"].query("dose == 1").groupby("week")["people"].sum()
    weekly = pd.DataFrame({"ordered": plan["orders"].groupby("week")["doses"].sum(), "first_doses": first})
    return weekly.fillna(0.0).rename_axis("week").reset_index().astype({"week": "int64"})


_CAMPAIGN = Asset(
    "campaign",
    "Where the campaign stands before the plan's first week, after what was signed and recorded. "
    "All that it follows from is published as journal/.",
    {"figure": "What is counted.", "value": "How many."},
)

NODES: tuple[Node[Run], ...] = (
    Node(
        "campaign",
        "plan",
        "Building the network",
        (_CAMPAIGN,),
        _campaign,
        reads=(*OPENING_READS, *FITTED_PARTS),
        settings=OPENING_SETTINGS,
        holds=(*CAMPAIGN_PARTS, CAMPAIGN_FINDINGS, LAST_SIGNED),
    ),
)
