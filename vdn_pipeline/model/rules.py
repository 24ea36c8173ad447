"""The rules that a ministry can take or leave, by name, and an instance without some of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from vdn_pipeline.model.instance import Instance


@dataclass(frozen=True)
class Rule:
    label: str
    is_set: Callable[[Instance], bool]
    lifted: Callable[[Instance], Instance]


def _blanked(instance: Instance, table: str, *columns: str) -> Instance:
    return instance.replace({table: instance[table].assign(**dict.fromkeys(columns, math.nan))})


def _without_stated(instance: Instance) -> Instance:
    shares, stated = instance["min_shares"], instance["stated_shares"]
    rest = shares.merge(stated, how="left", indicator=True).query(
        "_merge == 'left_only' and @instance.weekly_floor > 0"
    )
    return instance.replace({"min_shares": rest[shares.columns], "stated_shares": stated[:0]})


RULES = {
    "pace": Rule(
        "People come at their own pace",
        lambda instance: (instance["risk_classes"]["pace"] < 1).any(),
        lambda instance: _blanked(instance, "risk_classes", "pace"),
    ),
    "priority": Rule(
        "Classes are called in order",
        lambda instance: instance["risk_classes"]["priority"].nunique(dropna=False) > 1,
        Instance.without_priority,
    ),
    "eligibility": Rule(
        "Classes may come only between their dates",
        lambda instance: instance["eligibility"][["from_week", "to_week"]].notna().any(axis=None),
        lambda instance: _blanked(instance, "eligibility", "from_week", "to_week"),
    ),
    "weekly_floor": Rule(
        "Every department gets its share, week by week",
        lambda instance: instance.weekly_floor > 0,
        lambda instance: instance.replace({"min_shares": instance["stated_shares"]}, weekly_floor=0.0),
    ),
    "shares": Rule(
        "Some areas get the shares that were set for them",
        lambda instance: len(instance["stated_shares" if instance.weekly_floor else "min_shares"]) > 0,
        _without_stated,
    ),
    "min_doses": Rule(
        "No shipment or session is too small",
        lambda instance: instance.firm_weeks > 0 and instance["vaccines"]["min_doses"].notna().any(),
        lambda instance: _blanked(instance, "vaccines", "min_doses"),
    ),
    "equity_floor": Rule(
        "Every department gets its share by the end",
        lambda instance: instance.equity_floor > 0,
        lambda instance: instance.replace(equity_floor=0.0),
    ),
}


def in_force(instance: Instance) -> list[str]:
    return [name for name, rule in RULES.items() if rule.is_set(instance)]


def without(instance: Instance, *names: str) -> Instance:
    for name in names:
        instance = RULES[name].lifted(instance) if RULES[name].is_set(instance) else instance
    return instance
