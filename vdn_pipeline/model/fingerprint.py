"""Hashes of content, which name the checkpoints and tie a study to its instance."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import FEW_ROWS, frame_of, titles_of
from vdn_pipeline.base.instance_settings import INSTANCE_SETTINGS
from vdn_pipeline.model.format.tables import EPIDEMIC_TABLES, INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance, once_per_instance
from vdn_pipeline.model.plan import Plan

FREE_OF_COST = {
    "scenarios": ("probability", "regret_limit", "budget"),
    "vaccines": ("pack_doses", "onset_weeks", "min_doses"),
    "risk_classes": ("priority",),
    "class_scenarios": ("death_rate",),
    "contacts": ("contacts",),
    "vaccine_scenarios": ("effectiveness_second", "severe_first", "severe_second"),
    **{
        name: tuple(INSTANCE_TABLES[name].types)
        for name in (*EPIDEMIC_TABLES, "variant", "signed_weeks", "signed_shipments", "signed_appointments")
    },
}
"""Columns that appear in no cost and in no constraint of a scenario's least-cost problem."""
LABELS = ("name", "latitude", "longitude", "source")


@once_per_instance
def fingerprint(instance: Instance) -> str:
    """The same for two instances that pose the same problem, whatever their labels."""
    return digest(_unlabelled(instance.settings_in_use), _columns(instance, {}))


def cost_fingerprint(instance: Instance) -> str:
    """The same for two instances that have the same reference costs."""
    counting = (name for name, setting in INSTANCE_SETTINGS.items() if setting.in_cost)
    settings = {name: value for name in counting if (value := getattr(instance, name)) is not None}
    # A scenario with a budget has no reference cost, whatever the amount.
    return digest(
        _unlabelled(settings), _columns(instance, FREE_OF_COST), instance["scenarios"]["budget"].isna().tolist()
    )


def digest(*parts: Any) -> str:
    """One hash of any mix of plain values, tables, instances, plans and dataclasses."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=_plain).encode()).hexdigest()[:32]


def _unlabelled(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name == "epidemic" or not INSTANCE_SETTINGS[name].label}


def _columns(instance: Instance, without: Mapping[str, tuple[str, ...]]) -> dict[str, pd.DataFrame]:
    """What a later format added counts only where it is used, so that a stored fingerprint stays true."""
    tables = {}
    for name, table in INSTANCE_TABLES.items():
        rows, left_out = instance.columns(name), LABELS + without.get(name, ())
        if not table.label and (table.since == 1 or len(rows)):
            used = [c.name for c in table.columns if c.since == 1 or pd.notna(rows.cells(c.name)).any()]
            tables[name] = {column: rows.cells(column) for column in used if column not in left_out}
    return {name: frame_of(cells) for name, cells in tables.items() if cells}


def _row_hashes(table: pd.DataFrame) -> bytes:
    """Finding the distinct texts first pays only on a long table. It changes the hash only of a cell without any."""
    columns = map(Columns(table).cells, titles_of(table))
    categorize = len(table) > FEW_ROWS or any(cells.dtype.kind == "O" and pd.isna(cells).any() for cells in columns)
    return pd.util.hash_pandas_object(table, index=False, categorize=categorize).to_numpy().tobytes()


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return [titles_of(value), hashlib.sha256(_row_hashes(value) if len(value) else b"").hexdigest()]
    if isinstance(value, Instance):
        return fingerprint(value)
    if isinstance(value, Plan):
        return dict(value.tables)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    raise TypeError(f"cannot hash a {type(value).__name__}")
