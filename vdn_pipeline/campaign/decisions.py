"""What a campaign has decided, week by week: by signing, or by carrying out a plan. Weeks are the campaign's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.model.format.declaration import (
    CAMPAIGN_WEEK,
    CENTRE,
    DESTINATION,
    DOSE,
    LEVEL,
    ORIGIN,
    POINT,
    RISK_CLASS,
    SITE,
    USE_BY,
    VACCINE,
    Column,
    Table,
    amount,
    label,
)
from vdn_pipeline.model.format.folders import empty_table, with_types
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.plan import Plan

WEEK = replace(CAMPAIGN_WEEK, name="week")
_DOSES = amount("doses", "Doses.")
_FLOWS = (
    Table("shipments", "Doses to send.", (ORIGIN, DESTINATION, VACCINE, WEEK, replace(USE_BY, since=1)), (_DOSES,)),
    Table(
        "appointments",
        "Doses to give.",
        (POINT, CENTRE, RISK_CLASS, VACCINE, WEEK, DOSE),
        (amount("people", "People."),),
    ),
)
_TABLES = (
    Table(
        "orders",
        "A row for each vaccine and week that is decided, with the terms that held then.",
        (VACCINE, WEEK),
        (
            _DOSES,
            amount("price", "Euros per dose."),
            amount("order_cost", "Euros for placing the order, if there is one."),
            Column("dose_gap_weeks", "integer", "Weeks from a first dose of this week to its second."),
            label("source", "The signature, or the plan that was carried out."),
        ),
    ),
    *_FLOWS,
    Table("equipment", "Storage to install.", (SITE, VACCINE, WEEK), (LEVEL, amount("euros", "What it costs."))),
    *(
        replace(table, name=f"outlook_{table.name}", description="What the plan would do next. It is not signed.")
        for table in (Table("orders", "", (VACCINE, WEEK), (_DOSES,)), *_FLOWS)
    ),
)
DECIDED_TABLES = {table.name: table for table in _TABLES}
_IN_A_PLAN = {"orders": "orders", "shipments": "shipments", "appointments": "vaccinations"}


def _renumbered(table: pd.DataFrame, week: Callable[[pd.Series], pd.Series]) -> pd.DataFrame:
    return table.assign(**{name: week(table[name]) for name in ("week", "use_by") if name in table})


@dataclass(frozen=True, eq=False)
class Decisions:
    """Absent tables are filled with empty ones."""

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        tables = {
            name: with_types(self.tables[name], table) if len(self.tables.get(name, ())) else empty_table(table)
            for name, table in DECIDED_TABLES.items()
        }
        object.__setattr__(self, "tables", tables)

    def __bool__(self) -> bool:
        return any(map(len, self.tables.values()))

    @classmethod
    def of_plan(cls, instance: Instance, plan: Plan, weeks: int, source: str, outlook: int = 0) -> Self:
        """The first weeks of one scenario's plan, with its storage, and so many weeks more as an outlook."""
        tables = {name: plan[own][plan[own]["week"] <= weeks] for name, own in _IN_A_PLAN.items()}
        terms = instance["offers"].merge(instance["vaccines"][["vaccine", "dose_gap_weeks"]])
        orders = terms[terms["week"] <= weeks].merge(tables["orders"], how="left")
        tables["orders"] = orders.fillna({"doses": 0.0}).assign(source=source)
        bought = plan["levels"].merge(level_choices(instance))
        tables["equipment"] = bought.assign(week=1, euros=bought["fixed_cost"])[~bought["installed"]]
        for name, own in _IN_A_PLAN.items():
            tables[f"outlook_{name}"] = plan[own][plan[own]["week"].between(weeks + 1, weeks + outlook)]
        return cls({name: _renumbered(table, instance.calendar.campaign_week) for name, table in tables.items()})

    @classmethod
    def of_instance(cls, instance: Instance) -> Self:
        """What an instance has signed."""
        if not instance.signed_weeks and instance["signed_levels"].empty:
            return cls()
        signed = {own: instance[f"signed_{name}"].assign(scenario="") for name, own in _IN_A_PLAN.items()}
        source = " ".join(instance["signed_weeks"]["source"].unique())
        return cls.of_plan(
            instance, Plan(signed | {"levels": instance["signed_levels"]}), instance.signed_weeks, source
        )

    @property
    def weeks(self) -> list[int]:
        return sorted(set(self.tables["orders"]["week"]))

    def then(self, *later: "Decisions") -> "Decisions":
        """Later decisions replace those of their weeks, any storage not yet bought by then, and the outlook."""
        parts: dict[str, list[pd.DataFrame]] = {name: [] for name in self.tables}
        taken: set[int] = set()
        for one in (*later[::-1], self):
            for name, table in one.tables.items():
                if not name.startswith("outlook_"):
                    is_stale = (
                        table["week"] >= min(taken) if name == "equipment" and taken else table["week"].isin(taken)
                    )
                    parts[name].insert(0, table[~is_stale])
                elif not parts[name] and (one is self or one.has_outlook):
                    parts[name].append(table)
            taken.update(one.weeks)
        return Decisions({name: pd.concat(tables) for name, tables in parts.items()})

    @property
    def has_outlook(self) -> bool:
        return any(len(self.tables[f"outlook_{name}"]) for name in _IN_A_PLAN)

    def seen_from(self, calendar: Calendar, name: str) -> pd.DataFrame:
        """A table, in the weeks of a plan."""
        return _renumbered(self.tables[name], calendar.plan_week)

    def outlook(self, calendar: Calendar) -> Plan | None:
        """What the plan last signed would do from this plan's first week on."""
        tables = {own: self.tables[f"outlook_{name}"].assign(scenario="outlook") for name, own in _IN_A_PLAN.items()}
        plan = Plan(tables | {"order_weeks": tables["orders"]}).later_by(-calendar.done)
        return plan if any(len(plan[own]) for own in _IN_A_PLAN.values()) else None
