"""Lets the page and the workbook read the database of an earlier release."""

import duckdb
import pandas as pd

from vdn_pipeline.base.instance_settings import EPIDEMIC_SETTINGS, INSTANCE_SETTINGS
from vdn_pipeline.files.parquet import as_arrow
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, PLAN_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.report.database import quoted, table_names
from vdn_pipeline.report.tables import REPORT_TABLES
from vdn_pipeline.tabulate.frames import instance_tables, plan_tables, replay_tables


def bring_up_to_date(connection: duckdb.DuckDBPyConnection) -> None:
    """Where the file predates today's tables, replay its plan and lay those over its own, in memory."""
    present = table_names(connection)
    if set(REPORT_TABLES["report_scenarios"].columns) <= set(connection.sql("FROM report_scenarios").columns):
        return
    stored = {name: connection.sql(f"FROM {quoted(name)}").df() for name in present}

    def declared(prefix: str, names: dict) -> dict[str, pd.DataFrame]:
        return {name: stored[prefix + name] for name in names if prefix + name in stored}

    (settings,) = connection.sql("FROM instance_settings").df().to_dict("records")
    known = {name: settings[name] for name in INSTANCE_SETTINGS if pd.notna(settings.get(name))}
    if "latent_days" in settings:
        known["epidemic"] = {name: settings[name] for name in EPIDEMIC_SETTINGS if pd.notna(settings.get(name))}
    instance = Instance.from_tables(declared("instance_", INSTANCE_TABLES), **known)
    plan = Plan(declared("plan_", PLAN_TABLES))
    replayed = replay(instance, plan, objective=stored["plan_summary"]["objective"].iloc[0])
    tables = instance_tables(instance) | plan_tables(plan) | replay_tables(replayed)
    for name in {"plan_summary", "plan_scenarios", "plan_notes", "plan_rules"} & set(stored):
        tables[name] = stored[name].reindex(columns=tables[name].columns).astype(tables[name].dtypes)
    for name, table in REPORT_TABLES.items():
        tables[name] = table.build(stored | tables)
    for name, frame in tables.items():
        connection.register(name, as_arrow(frame))
