"""The instance as it is published, and all that was found on the way to it."""

from pathlib import Path

import pandas as pd

from vdn_pipeline.campaign import from_case
from vdn_pipeline.ingest.common.findings import Finding, findings_table
from vdn_pipeline.model.fingerprint import cost_fingerprint, fingerprint
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import write_instance
from vdn_pipeline.network.steps import STEPS
from vdn_pipeline.pipeline.node import Asset, Made, Node, verdict_of
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.fit import FIT_FINDINGS
from vdn_pipeline.pipeline.steps.priority import RANKED, ranked_campaign
from vdn_pipeline.pipeline.steps.stored import CAMPAIGN_FINDINGS, CAMPAIGN_PARTS, INSTANCE_PARTS
from vdn_pipeline.tabulate.frames import instance_tables

_FINDINGS = tuple(f"findings_{step.name}" for step in STEPS)
_STATE_FINDINGS = "findings_instance"
_STATE_CHECKS = {
    "actual_figures": "The doses, stock and deliveries really recorded are all counted, and fit one another.",
    "second_doses": "Everyone with one dose of two has a week for the second.",
}


def _data_quality(run: Run, folder: Path) -> Made:
    mistyped = from_case.folder_findings(run.case)
    findings = pd.concat([*map(run.table, (*_FINDINGS, FIT_FINDINGS, _STATE_FINDINGS)), mistyped], ignore_index=True)
    return Made({"data_quality": findings}, {"names": verdict_of(mistyped)})


def _instance(run: Run, folder: Path) -> Made:
    instance, limits = ranked_campaign(run), run.table("regret_limits")
    notes = run.entry("regret_limits").facts["notes"]
    findings = run.table(CAMPAIGN_FINDINGS)
    if notes:
        instance = instance.replace({"scenarios": instance["scenarios"].assign(regret_limit=limits["used"])})
        raised = (Finding("actual_figures", "warning", "settings", note) for note in notes)
        findings = pd.concat([findings, findings_table("instance", raised)], ignore_index=True)
    write_instance(instance, folder / "instance")
    rows = [(name, len(instance[name]), table.header, table.description) for name, table in INSTANCE_TABLES.items()]
    facts = {
        "fingerprint": fingerprint(instance),
        "cost_fingerprint": cost_fingerprint(instance),
    }
    tables = {"instance": pd.DataFrame(rows, columns=list(_INSTANCE.columns)), _STATE_FINDINGS: findings}
    verdicts = {check: verdict_of(findings[findings["check"] == check]) for check in _STATE_CHECKS}
    return Made(tables | instance_tables(instance), verdicts, facts)


_QUALITY = Asset(
    "data_quality",
    "What was repaired, set aside or assumed while the files were read. The checks of each step report the same.",
    {
        "step": "The step that found it.",
        "source": "The file or table.",
        "check": "The kind of finding.",
        "severity": "info, warning, or error, which stops the run.",
        "count": "Rows or things concerned.",
        "people": "People that they stand for.",
        "message": "The finding, in words.",
    },
)
_INSTANCE = Asset(
    "instance",
    "All that the solver needs, validated as a whole, with the state of the campaign. Published as instance/.",
    {
        "table": "Name of the table.",
        "rows": "Its number of rows.",
        "columns": "Its columns.",
        "description": "Its use.",
    },
)


NODES: tuple[Node[Run], ...] = (
    Node(
        "instance",
        "plan",
        "Building the network",
        (_INSTANCE,),
        _instance,
        reads=(*CAMPAIGN_PARTS, "priority_orders", RANKED, "regret_limits"),
        holds=(*INSTANCE_PARTS, _STATE_FINDINGS),
        checks=_STATE_CHECKS,
        depends=lambda run: {
            name: run.entry(name).version for name in ("campaign", "priority_orders", "regret_limits")
        },
    ),
    Node(
        "data_quality",
        "network",
        "Building the network",
        (_QUALITY,),
        _data_quality,
        reads=(*_FINDINGS, FIT_FINDINGS, _STATE_FINDINGS, "source_instance_folder"),
        settings=("instance",),
    ),
)
