"""The storage that is in place in each week gone, and what it cost."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, is_among, matches, repeats
from vdn_pipeline.base.frames import frame_of
from vdn_pipeline.campaign.decisions import DECIDED_TABLES, Decisions
from vdn_pipeline.model.format.folders import with_types
from vdn_pipeline.model.instance import Instance

KEYS = ["site", "vaccine"]


def bought(instance: Instance, decisions: Decisions) -> pd.DataFrame:
    """Site, vaccine, week, level and euros, by week. Where week 1 is not decided, it bought what is compulsory."""
    decided = Columns(decisions.seen_from(instance.calendar, "equipment"))
    decided = decided.where(decided["week"] >= 1)
    sites, offered = instance.columns("sites"), instance.columns("site_levels")
    cheapest = offered.take(np.argsort(offered["fixed_cost"], kind="stable"))
    there = instance.columns("installed"), decided.where(decided["week"] == 1)

    def lacking(rows: Columns, keys: list[str]) -> Columns:
        return rows.where(~repeats(rows, keys) & ~is_among(rows, there[0], keys) & ~is_among(rows, there[1], keys))

    def at(chosen: np.ndarray) -> Columns:
        return cheapest.where(is_among(cheapest, sites.where(chosen), ["site"]))

    is_centre = sites.is_in("kind", "centre")
    compulsory = lacking(at(~is_centre), KEYS), lacking(at(is_centre & sites.is_in("forced", "open")), ["site"])
    parts = [rows.assign(week=np.ones(len(rows), np.int64), euros=rows["fixed_cost"]) for rows in compulsory]
    rows = pd.concat([with_types(rows, DECIDED_TABLES["equipment"]) for rows in (*parts, decided)])
    return rows.sort_values("week", kind="stable")


def levels_by_week(instance: Instance, decisions: Decisions) -> dict[int, pd.DataFrame]:
    """The levels in place before week 1, as week 0, and from each later week in which they change."""
    offered, added = instance.columns("site_levels"), Columns(bought(instance, decisions))
    places = np.concatenate([matches(own, offered, [*KEYS, "level"]) for own in (instance.columns("installed"), added)])
    weeks = np.append(np.zeros(len(places) - len(added), int), added["week"])[places >= 0]
    places, levels = places[places >= 0], {}
    for week in sorted({0, *weeks.tolist()}):
        latest_first = places[weeks <= week][::-1]
        in_place = offered.take(np.sort(latest_first[~repeats(offered.take(latest_first), KEYS)]))
        levels[week] = frame_of({name: in_place.cells(name) for name in (*KEYS, "level", "capacity")})
    return levels


def in_week(by_week: dict[int, pd.DataFrame], week: int) -> int:
    """The key of the levels that hold in a week."""
    return max(key for key in by_week if key <= max(week, 0))
