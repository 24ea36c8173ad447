"""A plan: one design, and each scenario's orders, shipments and vaccinations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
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
        if unknown := set(self.tables) - set(PLAN_TABLES):
            raise InputError(f"A plan has no table {', '.join(sorted(unknown))}. It has {', '.join(PLAN_TABLES)}.")
        tables = {}
        for name, table in PLAN_TABLES.items():
            frame = self.tables.get(name)
            if frame is None or frame.empty:
                tables[name] = empty_table(table)
            elif absent := [
                column.name for column in table.columns if column.name not in frame and not column.optional
            ]:
                raise InputError(f"The plan's table {name} lacks {', '.join(absent)}. It needs {table.header}.")
            else:
                tables[name] = with_types(frame, table)
        object.__setattr__(self, "tables", MappingProxyType(tables))

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name].copy(deep=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (dict(self.tables), self.summary)

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{name}: {len(frame)} rows' for name, frame in self.tables.items())})"

    @classmethod
    def joined(cls, design: "Plan", parts: Sequence["Plan"]) -> "Plan":
        """One design, and the rows of plans for different scenarios."""
        flows = [name for name, table in PLAN_TABLES.items() if "scenario" in table.key_names]
        return cls({**design.tables, **{n: pd.concat([part[n] for part in parts], ignore_index=True) for n in flows}})

    def only(self, scenario: str) -> "Plan":
        """The design and one scenario's rows, without a summary."""
        return Plan({name: t[t["scenario"] == scenario] if "scenario" in t else t for name, t in self.tables.items()})

    def later_by(self, weeks: int) -> "Plan":
        """With every week renumbered, and without the rows that then come before week 1."""
        moved = {name: t.assign(week=t["week"] + weeks) for name, t in self.tables.items() if "week" in t}
        moved |= {name: t.assign(use_by=t["use_by"] + weeks) for name, t in moved.items() if "use_by" in t}
        return Plan({**self.tables, **{name: t[t["week"] > 0] for name, t in moved.items()}})


def price_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Shadow prices with every key: empty, or week 0, where a limit has none."""
    unused = {key.name: "" if key.type == "text" else 0 for key in PLAN_TABLES["shadow_prices"].keys}
    keys = {name: rows[name].fillna(blank) if name in rows else blank for name, blank in unused.items()}
    return pd.DataFrame({**keys, "avoided": rows.get("avoided", 0.0)}, rows.index)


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
