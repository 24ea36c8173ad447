"""What is ordered, shipped and given in the first weeks, whatever the scenario."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import frame_of
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan

KEYS = {
    "orders": ["vaccine", "week"],
    "shipments": ["origin", "destination", "vaccine", "week"],
    "appointments": ["point", "centre", "risk_class", "vaccine", "week", "dose"],
}
AMOUNTS = {"orders": "doses", "shipments": "doses", "appointments": "people"}


@dataclass(frozen=True)
class FirstWeeks:
    """The tables have the columns `KEYS` and `AMOUNTS`. Appointments are first doses and boosters. Second doses follow.

    A shipment is all its lots together. `lots` has them apart, with `use_by`, where a search has chosen them.
    """

    weeks: int
    orders: pd.DataFrame
    shipments: pd.DataFrame
    appointments: pd.DataFrame
    lots: pd.DataFrame | None = None

    @classmethod
    def of(cls, weeks: int, *tables: pd.DataFrame | Columns, after: int = 0) -> Self:
        """From any tables of orders, shipments and vaccinations of one scenario, without the weeks up to `after`."""
        parts = []
        for name, rows in zip(KEYS, map(Columns.of, tables), strict=True):
            week = rows["week"]
            kept = rows.where((week > after) & (week <= weeks) & (rows["dose"] != 2 if "dose" in rows else True))
            part = frame_of({column: kept.cells(column) for column in (*KEYS[name], AMOUNTS[name])})
            if "use_by" in rows and pd.notna(rows["use_by"]).any():
                part = part.groupby(KEYS[name], as_index=False, sort=False).sum()
            parts.append(part)
        return cls(weeks, parts[0], parts[1], parts[2])

    @classmethod
    def signed(cls, instance: Instance) -> Self:
        """Without the orders, which are kept in any week."""
        orders, *tables = (instance.columns(f"signed_{name}") for name in KEYS)
        return cls.of(instance.signed_weeks, orders.take(np.zeros(0, int)), *tables)

    @classmethod
    def to_sign(cls, instance: Instance, plan: Plan) -> Self:
        """A plan's firm weeks that are not yet signed, in its first scenario."""
        scenario = next(iter(plan["vaccinations"]["scenario"]), instance.scenarios[0])
        own = plan.only(scenario)
        tables = own["orders"], own["shipments"], own["vaccinations"]
        return cls.of(min(instance.firm_weeks, instance.weeks), *tables, after=instance.signed_weeks)

    @property
    def tables(self) -> tuple[pd.DataFrame, ...]:
        return self.orders, self.shipments, self.appointments

    def moved(self, other: "FirstWeeks", table: str) -> float:
        """The doses that one has in a row and the other has not, or the other way round, whichever are more."""
        amount, theirs = AMOUNTS[table], getattr(other, table)
        rows = pd.concat([getattr(self, table), theirs.assign(**{amount: -theirs[amount]})])
        change = rows.groupby(KEYS[table])[amount].sum()
        return float(max(change.clip(lower=0).sum(), -change.clip(upper=0).sum()))


def seen_from(instance: Instance, plan: Plan, weeks_done: int = 0) -> Plan:
    """A plan that began after so many weeks of the campaign, in this instance's weeks and its likeliest scenario."""
    has = list(dict.fromkeys([*plan["vaccinations"]["scenario"].unique(), *plan["orders"]["scenario"].unique()]))
    chances = instance["scenarios"].set_index("scenario")["probability"]
    scenario = max(has, key=lambda name: chances.get(name, 0.0), default="")
    return plan.only(scenario).later_by(weeks_done - instance.weeks_done)
