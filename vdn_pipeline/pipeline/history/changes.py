"""Which inputs differ between two runs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.instance_settings import INSTANCE_SETTINGS
from vdn_pipeline.campaign.next_case import KEPT
from vdn_pipeline.campaign.signatures import ABOUT
from vdn_pipeline.case.settings import LIMIT_FIELDS, LIMIT_SETTINGS
from vdn_pipeline.model.format import signed
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.pipeline.history.figures import file_changes, kept, table_changes
from vdn_pipeline.pipeline.history.records import Record

_STATE = (
    "vaccinated",
    "owed",
    "arrivals",
    "installed",
    "doses_given",
    "outbreak",
    "settings",
    *(table.name for table in signed.TABLES),
)
_STATE_COLUMNS = ["initial_stock", "budget"]
"""What the passing of weeks changes by itself."""


def input_changes(before: Record, after: Record, folders: Sequence[Path]) -> Iterator[str]:
    """`folders` are the run folders, which keep the figures."""
    calendars = [run.results.calendar if run.results else Calendar() for run in (before, after)]
    starts = [calendar.campaign_week(1) for calendar in calendars]
    # An advanced case has its figures in an instance folder, so its files and settings say nothing of the other's.
    rebuilt = bool(before.settings and after.settings) and before.settings.get("instance") != after.settings.get(
        "instance"
    )
    if starts[0] != starts[1]:
        yield f"the plan starts in week {starts[0]} -> week {starts[1]} of the campaign"
    yield from _files(before, after, folders, rebuilt)
    if before.settings and after.settings:
        for key in changed(before.settings, after.settings):
            if not rebuilt or _is_comparable(key, before, after):
                yield f"setting {key}: {_value(before.settings, key)} -> {_value(after.settings, key)}"
    for part in changed(before.code, after.code):
        yield f"code {part}: {before.code.get(part)} -> {after.code.get(part)}"
    if before.tables and after.tables:
        in_detail = any(run.settings.get("instance") for run in (before, after))
        yield from _tables(before, after, folders, calendars, in_detail)


def changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [key for key in {**before, **after} if before.get(key) != after.get(key)]


def _is_comparable(key: str, before: Record, after: Record) -> bool:
    """Whether a setting means the same in a case and in the one advanced from it."""
    if key in ("weeks", "weeks_done"):
        ends = {Calendar.of(run.settings).campaign_week(run.settings.get("weeks", 0)) for run in (before, after)}
        return len(ends) > 1
    if key in KEPT or key in INSTANCE_SETTINGS:
        return key in before.settings and key in after.settings
    is_limit = key.rpartition(".")[2] in (*LIMIT_SETTINGS, *chain(*LIMIT_FIELDS.values()))
    return is_limit and any(
        run.settings.get("instance") and run.settings.get(key) is not None for run in (before, after)
    )


def _files(before: Record, after: Record, folders: Sequence[Path], rebuilt: bool) -> Iterator[str]:
    compared = set()
    for role in {**before.inputs, **after.inputs}:
        old, new = before.inputs.get(role, {}), after.inputs.get(role, {})
        pair = old.get("sha256", ""), new.get("sha256", "")
        beside = any(run.settings.get("instance") and role in run.inputs for run in (before, after))
        if role.startswith("signed/") and not (old and new):
            yield from [f"signature {int(role.split('/')[1])}: {'added' if new else 'taken back'}"] * (
                role.endswith(ABOUT) and not rebuilt
            )
            continue
        if pair[0] == pair[1] or (rebuilt and (not beside or role.startswith(("instance/", "settings")))):
            continue
        yield f"file {role}: {_file(old)} -> {_file(new)}"
        if pair not in compared and (was := kept(folders, pair[0])) and (now := kept(folders, pair[1])):
            yield from (f"  {line}" for line in file_changes(was, now))
        compared.add(pair)


def _tables(
    before: Record, after: Record, folders: Sequence[Path], calendars: list[Calendar], in_detail: bool
) -> Iterator[str]:
    """Weeks are compared as weeks of the campaign, and only those that both runs plan."""
    starts = {calendar.campaign_week(1) for calendar in calendars}
    moved, details = len(starts) > 1, {}
    for name in changed(before.tables, after.tables):
        files = [kept(folders, run.tables.get(name, "")) for run in (before, after)]
        if moved and name in _STATE:
            continue
        if name not in INSTANCE_TABLES or not (files[0] and files[1]):
            details[name] = list[str]()
            continue
        old, new = (pd.read_parquet(file) for file in (files[0], files[1]))
        columns = [column for column in new if column in old and not (moved and column in _STATE_COLUMNS)]
        if "week" in columns:
            dated = (t.assign(week=c.campaign_week(t["week"])) for t, c in zip((old, new), calendars, strict=True))
            old, new = (table[table["week"] >= max(starts)] for table in dated)
        if lines := list(table_changes(old[columns], new[columns], INSTANCE_TABLES[name].key_names)):
            details[name] = lines
    if details:
        yield f"instance tables that differ: {', '.join(details)}"
    if in_detail:
        yield from (f"  {name}: {line}" for name, lines in details.items() for line in lines)


def _file(file: Mapping[str, str]) -> str:
    return f"{file['path']} ({file['sha256'][:8]})" if file else "none"


def _value(settings: Mapping[str, Any], key: str) -> str:
    return json.dumps(settings[key], ensure_ascii=False) if key in settings else "absent"
