"""A plan: one design, and each scenario's orders, shipments and vaccinations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.table import Column, find_table, read_table
from vdn_pipeline.model.format.folders import empty_table, read_object, read_tables, with_types, write_folder
from vdn_pipeline.model.format.misspellings import warn_of_misspellings
from vdn_pipeline.model.format.tables import PLAN_TABLES


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Absent tables are filled with empty ones. Nothing is checked here: that is the replay's job."""

    tables: Mapping[str, pd.DataFrame]
    summary: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tables", _typed({**dict.fromkeys(PLAN_TABLES), **self.tables}))

    def with_tables(
        self, tables: Mapping[str, pd.DataFrame | Columns], summary: dict[str, Any] | None = None
    ) -> "Plan":
        """With these tables in place of its own, and without its summary. It shares the others."""
        plan = object.__new__(Plan)
        vars(plan).update(tables=MappingProxyType({**self.tables, **_typed(tables)}), summary=summary or {})
        return plan

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name].copy(deep=False)

    def columns(self, name: str) -> Columns:
        return Columns(self.tables[name])

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (dict(self.tables), self.summary)

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{name}: {len(frame)} rows' for name, frame in self.tables.items())})"

    @classmethod
    def joined(cls, design: "Plan", parts: Sequence["Plan"]) -> "Plan":
        """One design, and the rows of plans for different scenarios."""
        flows = [name for name, table in PLAN_TABLES.items() if "scenario" in table.key_names]
        filled = {name: [part.tables[name] for part in parts if len(part.tables[name])] for name in flows}
        changed = {name: own for name, own in filled.items() if own or len(design.tables[name])}
        return design.with_tables(
            {n: pd.concat(own or [pd.DataFrame()], ignore_index=True) for n, own in changed.items()}
        )

    def only(self, scenario: str) -> "Plan":
        """The design and one scenario's rows, without a summary."""
        flows = {name: Columns(table) for name, table in self.tables.items() if len(table) and "scenario" in table}
        return self.with_tables({name: rows.having("scenario", scenario) for name, rows in flows.items()})

    def later_by(self, weeks: int) -> "Plan":
        """With every week renumbered, and without the rows that then come before week 1."""
        moved = {name: t.assign(week=t["week"] + weeks) for name, t in self.tables.items() if "week" in t}
        moved |= {name: t.assign(use_by=t["use_by"] + weeks) for name, t in moved.items() if "use_by" in t}
        return self.with_tables({name: t[t["week"] > 0] for name, t in moved.items()})


def _typed(tables: Mapping[str, pd.DataFrame | Columns | None]) -> Mapping[str, pd.DataFrame]:
    if unknown := set(tables) - set(PLAN_TABLES):
        raise InputError(f"A plan has no table {', '.join(sorted(unknown))}. It has {', '.join(PLAN_TABLES)}.")
    typed = {}
    for name, rows in tables.items():
        table = PLAN_TABLES[name]
        if rows is None or not len(rows) or not (names := Columns.of(rows).names):
            typed[name] = empty_table(table)
        elif absent := [column.name for column in table.columns if column.name not in names and not column.optional]:
            raise InputError(f"The plan's table {name} lacks {', '.join(absent)}. It needs {table.header}.")
        else:
            typed[name] = with_types(rows, table)
    return MappingProxyType(typed)


def price_table(scenario: str, firm_weeks: int, limits: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Shadow prices after the firm weeks. Each of `limits` has its `limit`, and lists of `avoided` and of its keys.

    The other keys are empty, or week 0.
    """
    columns = {}
    for name, kind in PLAN_TABLES["shadow_prices"].types.items():
        blank, dtype = (scenario * (name == "scenario"), "object") if kind == "str" else (0, kind)
        columns[name] = np.concatenate([np.full(len(own["avoided"]), own.get(name, blank), dtype) for own in limits])
    is_later = (columns["week"] < 1) | (columns["week"] > firm_weeks)
    return with_types(Columns(columns).where(is_later), PLAN_TABLES["shadow_prices"])


def read_plan(folder: str | Path) -> Plan:
    """Read a plan folder. Rows that break a rule are kept, for the replay to list."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Give the plan folder, which holds levels.csv.")
    summary = read_object(folder / "summary.json") if (folder / "summary.json").exists() else {}
    reading = read_tables(folder, PLAN_TABLES, blank_amounts=True)
    if reading.problems:
        raise InputError(*reading.problems)
    warn_of_misspellings(folder, PLAN_TABLES)
    return Plan(reading.tables, summary)


def weeks_done_before(folder: Path) -> int:
    """The weeks of the campaign before a plan folder's first, from its column campaign_week."""
    columns = [Column("week", "integer"), Column("campaign_week", "integer", required=False)]
    for path in filter(None, (find_table(folder, name) for name in ("order_weeks", "shipments", "vaccinations"))):
        if len(rows := read_table(path, columns)):
            return int((rows.get("campaign_week", rows["week"]) - rows["week"]).fillna(0).iloc[0])
    return 0


def write_plan(plan: Plan, folder: str | Path, calendar: Calendar | None = None) -> None:
    """Write a plan folder, with numbers in full precision. A `calendar` adds each row's campaign week and date."""
    tables = {name: (calendar or Calendar()).labelled(table) for name, table in plan.tables.items()}
    write_folder(Path(folder), tables, PLAN_TABLES, "summary.json", plan.summary)
