"""From the source files to the instance's tables: one node around each step of `network.steps`."""

from functools import partial
from pathlib import Path

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.network.step import Step
from vdn_pipeline.network.steps import STEPS
from vdn_pipeline.pipeline.node import Asset, Made, Node, verdict_of
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.sources import source_asset


def _step(step: Step, run: Run, folder: Path) -> Made:
    tables, findings = step.run(run.case, {name: run.table(name) for name in step.needs})
    verdicts = {check: verdict_of(findings[findings["check"] == check]) for check in step.checks}
    if (others := verdict_of(findings[~findings["check"].isin(step.checks)])).severity == "error":
        raise InputError(*others.messages)
    return Made({**tables, f"findings_{step.name}": findings}, verdicts | {"other findings": others})


def _step_node(step: Step) -> Node:
    assets = [
        Asset(name, f"{table.description} {step.description}", {c.name: c.description for c in table.columns})
        if (table := INSTANCE_TABLES.get(name))
        else Asset(name, step.description)
        for name in step.gives
    ]
    return Node(
        step.name,
        step.layer,
        "Reading the files" if step.layer == "ingest" else "Building the network",
        tuple(assets),
        partial(_step, step),
        reads=(*step.needs, *map(source_asset, step.files)),
        settings=step.settings,
        holds=(f"findings_{step.name}",),
        checks=step.checks,
    )


NODES: tuple[Node[Run], ...] = (*map(_step_node, STEPS),)
