"""A longer or a shorter horizon. Weekly tables that run out carry their last week on."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from vdn_pipeline.base.words import listing
from vdn_pipeline.model.format.declaration import TAIL_WEEK, WEEK
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, Tables
from vdn_pipeline.model.instance import Instance

WEEKLY = {name: TAIL_WEEK in table.keys for name, table in INSTANCE_TABLES.items() if {WEEK, TAIL_WEEK} & {*table.keys}}
"""The tables by week of the plan, and whether each runs on through the epidemic's tail."""
_CARRIED = [name for name in WEEKLY if not name.startswith(("signed_", "shut_"))]
_TOLD = ("supply", "staff", "transmission")


def last_weeks(tables: Tables, weeks: int, tail: int) -> dict[str, int]:
    """The horizon for which each table that is carried on has figures, and at least `weeks`."""
    listed = (name for name in _CARRIED if len(tables.get(name, ())))
    return {name: max(weeks, int(tables[name]["week"].max()) - tail * WEEKLY[name]) for name in listed}


def over_weeks(
    tables: Tables, ends: Mapping[str, int], settings: Mapping[str, Any], weeks: int, tail: int
) -> dict[str, pd.DataFrame]:
    """Tables that run to their `ends`, made to run to `weeks`. A weekly budget follows."""
    changed = dict(tables)
    for name in (name for name in WEEKLY if len(tables.get(name, ()))):
        table, end, last = tables[name], ends.get(name, weeks) + tail * WEEKLY[name], weeks + tail * WEEKLY[name]
        further = pd.DataFrame({"week": range(end + 1, last + 1)})
        carried = table[table["week"] == end].drop(columns="week").merge(further, how="cross")
        rows = pd.concat([table[table["week"] <= last], carried]) if len(carried) else table[table["week"] <= last]
        changed[name] = rows.sort_values("week", kind="stable")
    if settings["weekly_budget"] is not None:
        more = settings["weekly_budget"] * (weeks - settings["weeks"])
        changed["scenarios"] = tables["scenarios"].assign(budget=(tables["scenarios"]["budget"] + more).clip(lower=0))
    return changed


def resized(instance: Instance, weeks: int, source: Instance | None = None) -> Instance:
    """The instance over so many weeks. Further weeks are those of `source`, as far as it has them."""
    if weeks == instance.weeks:
        return instance
    tail, tables = instance.epidemic.tail_weeks if instance.epidemic else 0, dict(instance.tables)
    known = max(instance.weeks, source.weeks_done + source.weeks - instance.weeks_done if source else 0)
    for name in WEEKLY if source else ():
        assert source
        rows = source[name].assign(week=source[name]["week"] + source.weeks_done - instance.weeks_done)
        is_further = rows["week"] > instance.weeks + tail * WEEKLY[name]
        rows = rows[is_further & (rows["scenario"].isin(instance.scenarios) if "scenario" in rows else True)]
        if len(tables[name]) or not INSTANCE_TABLES[name].complete:
            tables[name] = pd.concat([tables[name], rows])
    return instance.replace(
        over_weeks(tables, dict.fromkeys(_CARRIED, known), instance.settings, weeks, tail), weeks=weeks
    )


def carried_on(instance: Instance, ends: Mapping[str, int]) -> list[str]:
    """A note on the tables whose figures end, in these weeks of the campaign, before the instance does."""
    calendar, tail = instance.calendar, instance.epidemic.tail_weeks if instance.epidemic else 0
    short = [name for name in _TOLD if name in ends and calendar.plan_week(ends[name]) < instance.weeks]
    told = listing(f"{name} after week {ends[name] + tail * WEEKLY[name]}" for name in short)
    return [f"The horizon rolls on past the case's figures, so these carry their last value on: {told}."] * bool(short)
