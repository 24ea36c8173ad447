"""Where the epidemic stands after some weeks."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.words import number, percent
from vdn_pipeline.calibration.past_doses import unprotected_under
from vdn_pipeline.campaign.people import people_after
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Doses
from vdn_pipeline.model.replay.epidemic import Waves
from vdn_pipeline.model.replay.grid import Grid

KEYS = ["point", "risk_class", "vaccine", "week"]
REMEMBERED = 13
"""Weeks of transmission that are kept. The last admissions of a fit are seldom a quarter as old."""


def outbreak_after(alone: Instance, given: pd.DataFrame, weeks: int) -> tuple[pd.DataFrame, list[str]]:
    """The table `outbreak` once the instance's one scenario has run with these doses, and what to say of it."""
    if alone.fades:
        doses = Doses("", given, frozenset(range(1, weeks + 1)), (), given[:0])
        waves = Waves(Grid(alone), left=unprotected_under(doses, alone))
    else:
        waves = _waves(alone, given, weeks)
    outbreak = waves.outbreak_after(weeks).drop(columns="scenario")
    people = outbreak.merge(alone["demand"])["population"]
    immune = outbreak["immune_share"] @ people / max(people.sum(), 1e-9)
    cases = outbreak["latent"] + outbreak["infectious"]
    notes = [
        f"The epidemic is carried forward as simulated in scenario {alone.scenarios[0]}: {number(cases.sum())} people "
        f"are now infected, and {percent(immune)} have been."
    ]
    onset = given["vaccine"].map(alone["vaccines"].set_index("vaccine")["onset_weeks"]).astype(float)
    if (recent := given.loc[given["week"] + onset > weeks + 1, "people"].sum()) >= 0.5 and not alone.fades:
        notes.append(f"{number(recent)} recent doses count as protecting from now on, a little before their onset.")
    return outbreak.assign(immune_share=outbreak["immune_share"].clip(0, 1)), notes


def _waves(alone: Instance, given: pd.DataFrame, weeks: int) -> Waves:
    """Doses from before week 1 protect from then, and second doses count when they came, not when they were due."""
    vaccinated, inside = people_after(alone, given[given["week"] < 1], 0)[0], given[given["week"] >= 1]
    grid = Grid(Instance({**alone.tables, "vaccinated": vaccinated, "owed": alone["owed"][:0]}, **alone.settings))
    first, second = inside.query("dose == 1").merge(alone["vaccines"]), inside.query("dose == 2")
    due = first.assign(week=first["week"] + first["dose_gap_weeks"]).query("week <= @weeks")
    missed = pd.concat([due, second.assign(people=-second["people"])], ignore_index=True)

    def coded(rows: pd.DataFrame, *more: str) -> Columns:
        return grid.coded(Columns(rows), *KEYS, *more).assign(scenario=np.zeros(len(rows), int))

    return Waves(grid, {"vaccinations": coded(inside, "dose", "people"), "missed_doses": coded(missed, "people")})


def past_transmission(instance: Instance, weeks: int) -> pd.DataFrame:
    """That table once so many weeks are gone."""
    gone = instance["transmission"].query("week <= @weeks")
    rows = pd.concat(
        [instance["past_transmission"], gone.assign(campaign_week=instance.calendar.campaign_week(gone["week"]))]
    )
    rows = rows[rows["campaign_week"] > instance.calendar.campaign_week(weeks) - REMEMBERED]
    return rows.sort_values(["campaign_week", "scenario", "point"])
