"""The instance, the plan and the reference designs, from the tables that their steps stored."""

import json
from pathlib import Path

from vdn_pipeline.base.instance_settings import EpidemicSettings
from vdn_pipeline.files.parquet import as_arrow, as_frame
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, PLAN_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.solver.results import Reference
from vdn_pipeline.solver.warm_start import WarmStart
from vdn_pipeline.tabulate.frames import plan_tables, reference_tables

WARM_START = "warm_start.npz.zst"
LAST_SIGNED = "last_signed"
CAMPAIGN_FINDINGS = "findings_campaign"
CAMPAIGN_PARTS = {f"campaign_{name}": name for name in INSTANCE_TABLES}
INSTANCE_PARTS = tuple(f"instance_{name}" for name in (*INSTANCE_TABLES, "settings", "outlines"))


PLAN_PARTS = tuple(plan_tables(Plan({})))
REFERENCE_PARTS = tuple(reference_tables({}))
REPLAY_PARTS = ("replay_totals", "replay_costs", "replay_stocks", "replay_outcomes", "replay_epidemic", "replay_lots")


def stored_campaign(run: Run) -> Instance:
    """With the regret limits as the case states them."""
    return _instance(run, "campaign")


def stored_instance(run: Run) -> Instance:
    return _instance(run, "instance")


def _instance(run: Run, prefix: str) -> Instance:
    tables = {name: run.table(f"{prefix}_{name}") for name in INSTANCE_TABLES}
    settings = json.loads((run.entry("campaign").folder / "settings.json").read_text(encoding="utf-8"))
    epidemic = {"epidemic": EpidemicSettings(**settings["epidemic"])} if "epidemic" in settings else {}
    return Instance(tables, **settings | epidemic)


def stored_plan(run: Run) -> Plan:
    return _load_plan(run.entry("robust_plan").folder, "plan_")


def stored_start(run: Run) -> WarmStart | None:
    paths = [run.entry(step).folder / WARM_START for step in ("reference_designs", "robust_plan")]
    start = WarmStart.joined(WarmStart.load(path) for path in paths if path.exists())
    return start if start.arrays else None


def stored_references(run: Run) -> dict[str, Reference]:
    entry = run.entry("reference_designs")
    return {
        scenario: Reference(scenario, cost, bound, _load_plan(entry.folder / "plans", f"{number}_"))
        for number, (scenario, cost, bound) in enumerate(entry.facts["references"])
    }


def _load_plan(folder: Path, prefix: str) -> Plan:
    tables = {name: as_frame(as_arrow(folder / f"{prefix}{name}.parquet")) for name in PLAN_TABLES}
    return Plan(tables, json.loads((folder / f"{prefix}summary.json").read_text(encoding="utf-8")))
