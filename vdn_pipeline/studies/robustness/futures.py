"""One-scenario instances that the case does not list: its average, and fresh disruptions drawn at random."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.studies.bench.verified import probabilities

LONGEST_OUTAGE_WEEKS = 4


def average_future(instance: Instance) -> Instance:
    """Every uncertain figure at its expected value, with lead times rounded to whole weeks."""
    weights, tables, offers = probabilities(instance), {}, instance["vaccine_scenarios"]
    if instance.epidemic:
        defaults = {f"severe_{dose}": offers[f"effectiveness_{dose}"] for dose in ("first", "second")}
        instance = instance.replace({"vaccine_scenarios": offers.fillna(defaults)})
    for name, table in INSTANCE_TABLES.items():
        if "scenario" in table.key_names and name != "scenarios" and len(instance[name]):
            frame, keys = instance[name], [key for key in table.key_names if key != "scenario"]
            values = [column.name for column in table.values]
            weighted = frame[values].mul(frame["scenario"].map(weights / weights.sum()), axis=0)
            mean = weighted.groupby([frame[key] for key in keys], sort=False).sum(min_count=1)
            tables[name] = mean.clip(upper=frame[values].max(), axis=1).reset_index().assign(scenario="average")
    tables["vaccine_scenarios"]["lead_weeks"] = np.floor(tables["vaccine_scenarios"]["lead_weeks"] + 0.5)
    limits = instance["scenarios"].set_index("scenario")[["regret_limit", "budget"]]
    kind = "budget" if limits["budget"].notna().all() else "regret_limit"
    given = limits[kind].dropna()
    limit = {"regret_limit": np.nan, kind: np.average(given, weights=weights[given.index] + 1e-300)}
    tables["scenarios"] = pd.DataFrame({"scenario": ["average"], "probability": 1.0, **limit})
    return instance.replace(tables)


def sampled_future(instance: Instance, seed: int, number: int, outage_share: float) -> Instance:
    """The epidemic of a scenario drawn by its probability, under a disruption that no scenario holds.

    Each maker and each site falls, on its own, somewhere between its best and its worst in the case's scenarios. Each
    maker and each centre also stops altogether for a few weeks, with the chance `outage_share`.
    """
    random = np.random.default_rng([seed, number])
    weights = probabilities(instance)
    future = instance.only(weights.index[random.choice(len(weights), p=weights / weights.sum())])
    makers = _severity(instance["vaccines"]["vaccine"], random)
    sites = _severity(instance["sites"]["site"], random)

    vaccines = _degraded(instance, future, "vaccine_scenarios", makers, ["delivered_share"])
    leads = instance["vaccine_scenarios"].groupby("vaccine")["lead_weeks"]
    vaccines["lead_weeks"] = vaccines["vaccine"].map((leads.min() + makers * (leads.max() - leads.min())).round())
    supply = _degraded(instance, future, "supply", makers, ["max_order"])
    site_weeks = _degraded(instance, future, "site_weeks", sites, ["stock_retention", "capacity_factor", "max_doses"])
    supply["max_order"] *= _working(supply, "vaccine", outage_share, random)
    site_weeks["max_doses"] *= _working(site_weeks, "site", outage_share, random)
    return future.replace({"vaccine_scenarios": vaccines, "supply": supply, "site_weeks": site_weeks})


def _severity(ids: pd.Series, random: np.random.Generator) -> pd.Series:
    return pd.Series(random.uniform(size=len(ids)), index=pd.Index(ids))


def _degraded(instance: Instance, future: Instance, name: str, severity: pd.Series, columns: list[str]) -> pd.DataFrame:
    """Columns in which more is better, moved from their highest over the scenarios towards their lowest."""
    keys = [key for key in INSTANCE_TABLES[name].key_names if key != "scenario"]
    table, across = future[name].set_index(keys), instance[name].groupby(keys)[columns]
    best, worst = across.max().reindex(table.index), across.min().reindex(table.index)
    table[columns] = best - (best - worst).mul(table.index.get_level_values(0).map(severity).to_numpy(), axis=0)
    return table.reset_index()


def _working(table: pd.DataFrame, key: str, chance: float, random: np.random.Generator) -> np.ndarray:
    """False in the rows of an outage."""
    who, ids = pd.factorize(table[key])
    weeks = table["week"].to_numpy()
    hit = random.uniform(size=len(ids)) < chance
    start = random.integers(1, weeks.max(), size=len(ids), endpoint=True)
    end = start + random.integers(1, LONGEST_OUTAGE_WEEKS, size=len(ids), endpoint=True)
    return ~(hit[who] & (start[who] <= weeks) & (weeks < end[who]))
