"""The storage that is in place in each week gone, and what it cost."""

import pandas as pd

from vdn_pipeline.campaign.decisions import Decisions
from vdn_pipeline.model.instance import Instance

KEYS = ["site", "vaccine"]


def bought(instance: Instance, decisions: Decisions) -> pd.DataFrame:
    """Site, vaccine, week, level and euros, by week. Where week 1 is not decided, it bought what is compulsory."""
    decided = decisions.seen_from(instance.calendar, "equipment")
    decided = decided[decided["week"] >= 1]
    sites, cheapest = instance["sites"], instance["site_levels"].sort_values("fixed_cost", kind="stable")
    there = pd.concat([instance["installed"], decided[decided["week"] == 1]])
    warehouses = cheapest[cheapest["site"].isin(sites.loc[sites["kind"] != "centre", "site"])]
    forced = cheapest[cheapest["site"].isin(set(sites.loc[sites["forced"] == "open", "site"]) - set(there["site"]))]
    compulsory = pd.concat([there, warehouses, forced.drop_duplicates("site")]).drop_duplicates(KEYS)
    compulsory = compulsory.dropna(subset="fixed_cost").assign(week=1, euros=lambda rows: rows["fixed_cost"])
    return pd.concat([compulsory[decided.columns], decided]).sort_values("week", kind="stable")


def levels_by_week(instance: Instance, decisions: Decisions) -> dict[int, pd.DataFrame]:
    """The levels in place before week 1, as week 0, and from each later week in which they change."""
    rows = pd.concat([instance["installed"].assign(week=0), bought(instance, decisions)])
    offered = instance["site_levels"][[*KEYS, "level", "capacity"]].reset_index()
    rows = rows[[*KEYS, "level", "week"]].merge(offered)
    return {
        week: rows[rows["week"] <= week].drop_duplicates(KEYS, keep="last").sort_values("index")
        for week in sorted({0, *rows["week"]})
    }


def in_week(by_week: dict[int, pd.DataFrame], week: int) -> int:
    """The key of the levels that hold in a week."""
    return max(key for key in by_week if key <= max(week, 0))
