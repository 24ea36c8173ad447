"""The instance, the plan, its replay and the reference designs, as the named tables that the reporting SQL reads."""

from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import dtype_named
from vdn_pipeline.model.fingerprint import fingerprint
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import Replay
from vdn_pipeline.solver.results import Reference
from vdn_pipeline.tabulate.outlines import outlines

_NAMED = {
    "scenarios": "scenario",
    "vaccines": "vaccine",
    "risk_classes": "risk_class",
    "sites": "site",
    "points": "point",
}


def instance_tables(instance: Instance) -> dict[str, pd.DataFrame]:
    """Every table of the instance, its settings, and borders for the map.

    Whatever has no name is named by its identifier.
    """
    tables = dict(instance.tables)
    tables["points"] = tables["demand"][["point"]].drop_duplicates().merge(tables["points"], how="left", on="point")
    for name, key in _NAMED.items():
        rows = Columns(tables[name])
        labels = [label if isinstance(label, str) and label else own for own, label in rows.rows(key, "name")]
        tables[name] = rows.assign(name=pd.array(labels, dtype_named("str"))).table
    settings = dict(instance.settings)
    settings |= asdict(settings.pop("epidemic")) if instance.epidemic else {}
    tables["settings"] = pd.DataFrame([settings | {"fingerprint": fingerprint(instance)}])
    may_be_empty = dict.fromkeys(settings.keys() & {"weekly_budget", "booster_after_weeks", "immunity_days"}, float)
    tables["settings"] = tables["settings"].astype({"start_date": "str", **may_be_empty})
    tables["outlines"] = outlines(tables["sites"])
    return {f"instance_{name}": table for name, table in tables.items()}


def plan_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Every table of the plan, and its summary as four more."""
    summary = plan.summary
    linear = {f"linear_{key}": value for key, value in (summary.get("linear") or {}).items()}
    scenarios = [{"scenario": name, **figures} for name, figures in summary.get("scenarios", {}).items()]
    rules = [
        {"rule": rule, "scenario": name, "deaths": deaths}
        for rule, figures in (summary.get("rules") or {}).items()
        for name, deaths in figures["deaths"].items()
    ]
    tables = {
        **plan.tables,
        "summary": _frame(
            [summary | linear],
            text=["objective", "method", "status"],
            numbers=["value", "bound", "gap", "linear_value", "linear_bound", "linear_gap", "lacking"],
        ),
        "scenarios": _frame(
            scenarios, text=["scenario"], numbers=["reference_cost", "reference_bound", "cost_limit", "budget"]
        ),
        "rules": _frame(rules, text=["rule", "scenario"], numbers=["deaths"]),
        "notes": _frame([{"note": note} for note in summary.get("notes", [])], text=["note"], numbers=[]),
    }
    return {f"plan_{name}": table for name, table in tables.items()}


def replay_tables(replay: Replay) -> dict[str, pd.DataFrame]:
    """What the replay worked out from the plan's flows."""
    return {
        "replay_totals": replay.shown.rename_axis("scenario").reset_index(),
        "replay_costs": replay.costs,
        "replay_stocks": replay.stocks,
        "replay_outcomes": replay.outcomes,
        "replay_epidemic": replay.epidemic,
        "replay_lots": replay.lots,
    }


def reference_tables(references: Mapping[str, Reference]) -> dict[str, pd.DataFrame]:
    """The design that is cheapest for each scenario alone."""
    tables = {}
    for name in ("levels", "order_weeks"):
        empty = Plan({})[name]
        designs = [reference.plan[name].assign(scenario=scenario) for scenario, reference in references.items()]
        table = pd.concat(designs or [empty.assign(scenario="")], ignore_index=True).astype({"scenario": "str"})
        tables[f"reference_{name}"] = table[["scenario", *empty.columns]]
    return tables


def _frame(rows: list[dict], *, text: list[str], numbers: list[str]) -> pd.DataFrame:
    types = dict.fromkeys(text, "str") | dict.fromkeys(numbers, "float64")
    return pd.DataFrame({key: pd.Series([row.get(key) for row in rows], dtype=kind) for key, kind in types.items()})
