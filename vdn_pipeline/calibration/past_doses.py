"""The people whom no dose protects, week by week, when the doses are those that were really given."""

import numpy as np
import pandas as pd

from vdn_pipeline.epidemic.arrays import PEOPLE, epidemic_axes, protection_arrays
from vdn_pipeline.epidemic.dynamics import Unprotected
from vdn_pipeline.model.arrays import grid, network_arrays
from vdn_pipeline.model.cohorts import Cohorts
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.protection import Curves, added_protection, against_variants, onset_weeks, variant_factors
from vdn_pipeline.model.records import Doses, earlier_doses
from vdn_pipeline.model.replay.epidemic import Waves
from vdn_pipeline.model.replay.grid import Grid
from vdn_pipeline.model.replay.simulation import Simulation


def unprotected_in(weeks: np.ndarray, instance: Instance, scenario: str, doses: Doses | None) -> Unprotected:
    """Weeks may lie before week 1 or past the tail. After the last week of `doses`, second doses come when due."""
    last = max(doses.weeks, default=0) if doses else 0
    population, factors = network_arrays(instance).population, variant_factors(instance, scenario, weeks)
    left = (_where_it_fades if instance.fades else _where_it_lasts)(weeks, instance, scenario, doses, last)
    return Unprotected(*np.maximum(against_variants(left, population, factors), 0))


def _where_it_fades(weeks: np.ndarray, instance: Instance, scenario: str, doses: Doses | None, last: int) -> np.ndarray:
    """Weeks before the first are as that one."""
    cohorts, curves, parts = Cohorts(instance), Curves(instance, scenario), [instance["owed"].query("week > @last")]
    parts[0] = parts[0].assign(dose=2)
    if doses:
        cohorts.withdraw(doses.withdrawn)
        given = pd.concat([doses.table, doses.withdrawn.assign(people=-doses.withdrawn["people"])])
        parts += [doses.table, _still_due(given, instance, last)]
    coming, protected = [*cohorts.of(pd.concat(parts)).items()], []
    for week in np.maximum(weeks, 1):
        while coming and coming[0][0].week <= week:
            cohort, people = coming.pop(0)
            cohorts.give(cohort, people, mixed=cohort.week <= last)
        protected.append(cohorts.protected(curves, np.array([week])))
    return network_arrays(instance).population[..., None] - np.concatenate(protected, axis=3)


def _where_it_lasts(weeks: np.ndarray, instance: Instance, scenario: str, doses: Doses | None, last: int) -> np.ndarray:
    owed = instance["owed"].assign(scenario=scenario)
    plain = Instance({**instance.tables, "variant": instance["variant"][:0]}, **instance.settings)
    before = protection_arrays(plain, scenario, missed=owed[owed["week"] <= last]).before
    left = before[..., np.clip(weeks, 1, before.shape[-1]) - 1]

    earlier, when = earlier_doses(instance), (weeks, instance, scenario)
    if doses:
        given = pd.concat([doses.table, doses.withdrawn.assign(people=-doses.withdrawn["people"])])
        given = pd.concat([given, _still_due(given, instance, last)], ignore_index=True)
        earlier = pd.concat([earlier, given[given["week"] < 1]])
        before_plan = given["week"] < 1
        left -= _protected(pd.concat([given[~before_plan], _acting_by(weeks[0], given[before_plan], instance)]), *when)
    # The instance has the earlier doses protect from week 1. Before that, each does so from its own time.
    left += _protected(_acting_by(weeks[0], earlier, instance), *when)
    left -= _protected(_acting_by(1, earlier, instance), *when)
    return left


def unprotected_under(doses: Doses, instance: Instance) -> np.ndarray:
    """[2, scenario, point, class, week]"""
    weeks = epidemic_axes(instance)["week"].to_numpy()
    return np.stack([unprotected_in(weeks, instance, scenario, doses) for scenario in instance.scenarios], axis=1)


def simulation_under(doses: Doses, instance: Instance) -> Simulation:
    """Every scenario's epidemic under these doses."""
    return Simulation(Waves(Grid(instance), left=unprotected_under(doses, instance)), doses.notes)


def _still_due(given: pd.DataFrame, instance: Instance, last: int) -> pd.DataFrame:
    """The second doses that fall due after week `last`, less any that came early."""
    keys, gaps = [*PEOPLE, "vaccine"], instance["vaccines"].query("doses == 2").set_index("vaccine")["dose_gap_weeks"]
    first = given[(given["dose"] == 1) & given["vaccine"].isin(gaps.index)]
    due = first.assign(week=first["week"] + gaps[first["vaccine"]].to_numpy(), dose=2).query("week > @last")
    waiting = pd.concat(
        [
            instance["vaccinated"].rename(columns={"one_dose": "people"}),
            instance["owed"].query("week > @last").assign(people=lambda owed: -owed["people"]),
            given.assign(people=given["people"] * given["dose"].map({1: 1, 2: -1, 3: 0})),
        ]
    )
    share = (waiting.groupby(keys)["people"].sum() / due.groupby(keys)["people"].sum()).clip(0, 1).rename("share")
    return due.assign(people=due["people"] * due.join(share, on=keys)["share"].fillna(0))


def _acting_by(week: int, doses: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """The doses, as if given early enough to protect from this week on."""
    onset = pd.Series(onset_weeks(instance), instance["vaccines"]["vaccine"])
    return doses.assign(week=np.minimum(doses["week"].to_numpy("int64"), week - onset[doses["vaccine"]].to_numpy()))


def _protected(doses: pd.DataFrame, weeks: np.ndarray, instance: Instance, scenario: str) -> np.ndarray:
    """[2, point, class, week]: the people whom doses protect, against infection and against severe illness."""
    given = np.unique(doses["week"].to_numpy("int64"))
    axes, since = {**epidemic_axes(instance), "week": pd.Index(given)}, (weeks[None, :] - given[:, None])[None]
    counts = [grid(doses[doses["dose"] == dose], "people", axes, *PEOPLE, "vaccine", "week") for dose in (1, 2)]
    added = [added_protection(instance, scenario, dose, since) for dose in (1, 2)]
    return np.einsum("dpkvg,dxvgw->xpkw", np.array(counts), np.array(added), optimize=True)
