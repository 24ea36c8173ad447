"""The people whom no dose protects, week by week, when the doses are those that were really given."""

import numpy as np
import pandas as pd

from vdn_pipeline.epidemic.arrays import PEOPLE, dose_effects, epidemic_axes, protection_arrays
from vdn_pipeline.epidemic.dynamics import Unprotected
from vdn_pipeline.model.arrays import grid
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Doses, earlier_doses


def unprotected_in(weeks: np.ndarray, instance: Instance, scenario: str, doses: Doses | None) -> Unprotected:
    """Weeks may lie before week 1 or past the tail. After the last week of `doses`, second doses come when due."""
    last = max(doses.weeks, default=0) if doses else 0
    owed = instance["owed"].assign(scenario=scenario)
    before = protection_arrays(instance, scenario, missed=owed[owed["week"] <= last]).before
    left = before[..., np.clip(weeks, 1, before.shape[-1]) - 1]

    earlier = earlier_doses(instance)
    if doses:
        given = pd.concat([doses.table, doses.withdrawn.assign(people=-doses.withdrawn["people"])])
        given = pd.concat([given, _still_due(given, instance, last)], ignore_index=True)
        earlier = pd.concat([earlier, given[given["week"] < 1]])
        acting = _acting(given, instance).mask(given["week"] < 1, weeks[0])
        left -= _protected(given, acting, weeks, instance, scenario)
    # The instance has the earlier doses protect from week 1. Before that, each does so from its own time.
    acting = _acting(earlier, instance)
    left += _protected(earlier, acting.clip(upper=weeks[0]), weeks, instance, scenario)
    left -= _protected(earlier, acting.clip(upper=1), weeks, instance, scenario)
    return Unprotected(*np.maximum(left, 0))


def _acting(doses: pd.DataFrame, instance: Instance) -> pd.Series:
    onset = instance["vaccines"].set_index("vaccine")["onset_weeks"].fillna(0)
    return doses["week"] + onset[doses["vaccine"]].to_numpy()


def _still_due(given: pd.DataFrame, instance: Instance, last: int) -> pd.DataFrame:
    """The second doses that fall due after week `last`, less any that came early."""
    keys, gaps = [*PEOPLE, "vaccine"], instance["vaccines"].query("doses == 2").set_index("vaccine")["dose_gap_weeks"]
    first = given[(given["dose"] == 1) & given["vaccine"].isin(gaps.index)]
    due = first.assign(week=first["week"] + gaps[first["vaccine"]].to_numpy(), dose=2).query("week > @last")
    waiting = pd.concat(
        [
            instance["vaccinated"].rename(columns={"one_dose": "people"}),
            instance["owed"].query("week > @last").assign(people=lambda owed: -owed["people"]),
            given.assign(people=given["people"].where(given["dose"] == 1, -given["people"])),
        ]
    )
    share = (waiting.groupby(keys)["people"].sum() / due.groupby(keys)["people"].sum()).clip(0, 1).rename("share")
    return due.assign(people=due["people"] * due.join(share, on=keys)["share"].fillna(0))


def _protected(
    doses: pd.DataFrame, acting: pd.Series, weeks: np.ndarray, instance: Instance, scenario: str
) -> np.ndarray:
    """[2, point, class, week]: the people whom doses protect, against infection and against severe illness."""
    first, second = dose_effects(instance, scenario)
    axes = {**epidemic_axes(instance), "week": pd.Index(weeks)}
    rows = doses.assign(week=acting.clip(lower=weeks[0]).to_numpy("int64"))
    rows = rows[rows["week"] <= weeks[-1]]
    counts = [grid(rows[rows["dose"] == dose], "people", axes, *PEOPLE, "vaccine", "week") for dose in (1, 2)]
    return np.einsum("dpkvw,dxv->xpkw", counts, [first, second - first]).cumsum(axis=-1)
