"""Seeded things that go wrong with an instance's supply, in every scenario."""

import numpy as np
import pandas as pd


def store_lost(instance, rng):
    """A warehouse loses its stock, and its storage for two weeks."""
    site = rng.choice(instance["sites"].query("kind in ('region', 'department')")["site"].to_list())
    weeks, start = instance["site_weeks"], rng.integers(1, 4)
    hit = (weeks["site"] == site) & weeks["week"].between(start, start + 1)
    lost = {name: weeks[name].mask(hit, 0.0) for name in ("stock_retention", "capacity_factor")}
    return instance.replace({"site_weeks": weeks.assign(**lost)})


def maker_stopped(instance, rng):
    supply = instance["supply"]
    hit = (supply["vaccine"] == rng.choice(instance["vaccines"]["vaccine"].to_list())) & (
        supply["week"] >= rng.integers(1, 4)
    )
    return instance.replace({"supply": supply.assign(max_order=supply["max_order"].mask(hit, 0.0))})


def staff_halved(instance, rng):
    start, halved = rng.integers(1, 4), {}
    for name in ("site_weeks", "staff"):
        rows = instance[name]
        halved[name] = rows.assign(max_doses=rows["max_doses"].mask(rows["week"] >= start, rows["max_doses"] / 2))
    return instance.replace(halved)


def late_glut(instance, rng):
    """Up to three times what the national warehouse can hold arrives in one of the last weeks."""
    vaccine = rng.choice(instance["vaccines"]["vaccine"].to_list())
    levels = instance["site_levels"].merge(instance["sites"].query("kind == 'national'")[["site"]])
    doses = levels.loc[levels["vaccine"] == vaccine, "capacity"].max() * rng.uniform(1, 3)
    glut = pd.DataFrame({"vaccine": [vaccine], "week": instance.weeks - rng.integers(0, 3), "doses": doses})
    arrivals = pd.concat([instance["arrivals"], glut]).groupby(["vaccine", "week"], as_index=False)["doses"].sum()
    return instance.replace({"arrivals": arrivals})


EMERGENCIES = {play.__name__: play for play in (store_lost, maker_stopped, staff_halved, late_glut)}


def with_emergency(instance, name, seed):
    return EMERGENCIES[name](instance, np.random.default_rng(seed))
