"""How a campaign opens, from the state tables that a case names."""

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.overdue import with_everyone_owed
from vdn_pipeline.case.sections import STATE_FILES
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.weeks import WHEN, is_timed, need_weeks, read_weeks
from vdn_pipeline.model.format.checks import check_instance
from vdn_pipeline.model.format.folders import Reading
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance

_LISTED_IN = {
    "point": ("demand", "point"),
    "risk_class": ("risk_classes", "risk_class"),
    "vaccine": ("vaccines", "vaccine"),
    **dict.fromkeys(("site", "centre"), ("sites", "site")),
}


def with_state(instance: Instance, case: Case) -> tuple[Instance, list[Finding]]:
    """The instance with the case's state tables."""
    instance, notes = _with_tables(instance, case)
    findings = [Finding("actual_figures", "info", "settings", note) for note in notes]
    instance, notes = with_everyone_owed(instance)
    return instance, findings + [Finding("second_doses", "warning", "vaccinated", note) for note in notes]


def _with_tables(instance: Instance, case: Case) -> tuple[Instance, list[str]]:
    """Each named state table in place of the instance's own. Errors name the rows of those files."""
    paths = {name: path for name in STATE_FILES if name in INSTANCE_TABLES and (path := source(case, name))}
    notes: list[str] = []
    if not paths:
        return instance, notes
    reading = Reading({name: table.set_axis(table.index + 2) for name, table in instance.tables.items()})
    for name, path in paths.items():
        try:
            reading.tables[name], reading.files[name] = _read(path, name, instance, notes)
        except InputError as error:
            reading.problems += error.problems
    layouts.refuse(reading.problems)
    tables, problems = check_instance(reading, instance.weeks)
    layouts.refuse(problems)
    return Instance(tables, **instance.settings), notes


def _read(path: Source, name: str, instance: Instance, notes: list[str]) -> tuple[pd.DataFrame, str]:
    declared = INSTANCE_TABLES[name]
    columns = [Column(column.name, column.type) for column in declared.columns if column.name != "week"]
    has_weeks = "week" in declared.key_names
    header, table, problems = layouts.read_plain(path, [*columns, *WHEN * has_weeks], name)
    if has_weeks:
        # owed and arrivals are often an instance folder's own tables, whose weeks count from the plan's first.
        weeks, unread = read_weeks(header, table, instance.calendar, of_plan=name != "signed_orders")
        problems += unread + need_weeks(header, is_timed(table))
        table["week"] = weeks
    layouts.refuse(problems)
    layouts.warn_if_empty(header)
    for column in set(table) & set(_LISTED_IN):
        listing, key = _LISTED_IN[column]
        table[column] = layouts.respell(table[column], instance[listing][key])
    if name == "signed_orders" and (past := table["week"].between(instance.calendar.plan_week(1), 0)).any():
        notes.append(f"{path.name}: {past.sum():,} orders were placed before {instance.calendar.name(1)}.")
        table = table[~past]
    return table, header.sheet.label
