"""Who has had what, and who is owed a second dose."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, first_rows, groups
from vdn_pipeline.campaign.sharing import DUST, in_turn, shared
from vdn_pipeline.model.cohorts import Cohorts
from vdn_pipeline.model.format.folders import empty_table, with_types
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import PEOPLE, sum_for


def summed(parts: list[pd.DataFrame], table: str) -> pd.DataFrame:
    """Rows of an instance table added up by key, without those that hold nothing."""
    keys, amounts = INSTANCE_TABLES[table].key_names, [column.name for column in INSTANCE_TABLES[table].values]
    if not (filled := [with_types(part, INSTANCE_TABLES[table]) for part in parts if len(part)]):
        return empty_table(INSTANCE_TABLES[table])
    rows = Columns(pd.concat(filled, ignore_index=True) if len(filled) > 1 else filled[0])
    first = first_rows(group := groups(rows, keys))
    first = first[np.lexsort([rows.ranks(key)[first] for key in reversed(keys)])]
    total = {name: np.bincount(group, np.nan_to_num(rows[name]))[group[first]].clip(0) for name in amounts}
    return rows.take(first).assign(**total).where(np.sum(list(total.values()), axis=0) > DUST).table


def without_doses(instance: Instance, doses: pd.DataFrame) -> Instance:
    """The instance as if these earlier doses had not been given."""
    if doses.empty:
        return instance
    undone = doses.assign(people=-doses["people"])
    parts = [instance["vaccinated"], _counted(undone)]
    vaccinated = summed(parts, "vaccinated")
    # A mixed course leaves its person under the second vaccine, and takes one too many from the first.
    true = sum_for(vaccinated, pd.concat(parts), PEOPLE[:2], "one_dose").clip(lower=0)
    listed = sum_for(vaccinated, vaccinated, PEOPLE[:2], "one_dose")
    vaccinated["one_dose"] *= (true / listed).where(listed > true + DUST, 1.0)
    owed = _within(summed([instance["owed"], _falling_due(instance, undone)], "owed"), vaccinated)
    tables = {"vaccinated": vaccinated, "owed": owed, "doses_given": history(instance, undone)}
    if len(instance["last_doses"]):
        (cohorts := Cohorts(instance)).withdraw(doses)
        tables["last_doses"] = _as_vaccinated(cohorts.table(), vaccinated)
    return Instance({**instance.tables, **tables}, **instance.settings)


def last_doses_after(instance: Instance, given: pd.DataFrame, vaccinated: pd.DataFrame) -> pd.DataFrame:
    """That table after these doses, in the instance's weeks."""
    cohorts = Cohorts(instance)
    for cohort, people in cohorts.of(given).items():
        cohorts.give(cohort, people)
    return _as_vaccinated(cohorts.table(), vaccinated)


def _as_vaccinated(last: pd.DataFrame, vaccinated: pd.DataFrame) -> pd.DataFrame:
    """With the people of that table, which rounding to whole ones may have changed a little."""
    keys = PEOPLE[:2]
    people = sum_for(last, vaccinated, keys, "one_dose") + sum_for(last, vaccinated, keys, "two_doses")
    return last.assign(people=last["people"] * people / sum_for(last, last, keys, "people"))[people > 0]


def history(instance: Instance, doses: pd.DataFrame) -> pd.DataFrame:
    """The table doses_given, with these doses too."""
    return summed(
        [instance["doses_given"], doses.assign(campaign_week=instance.calendar.campaign_week(doses["week"]))],
        "doses_given",
    )


def _counted(doses: pd.DataFrame) -> pd.DataFrame:
    second = doses["people"] * (doses["dose"] == 2)
    return doses.assign(one_dose=doses["people"] * (doses["dose"] == 1) - second, two_doses=second)


def _falling_due(instance: Instance, doses: pd.DataFrame, terms: pd.DataFrame | None = None) -> pd.DataFrame:
    """The second doses that follow from the first ones. `terms` has the gap that held in some weeks."""
    begun = doses[doses["dose"] == 1].merge(instance["vaccines"].query("doses == 2")[["vaccine", "dose_gap_weeks"]])
    begun = begun.merge(instance["coverage"]).merge(instance["eligibility"][PEOPLE[1:]])
    gap = begun["dose_gap_weeks"]
    if terms is not None:
        then = begun[["vaccine", "week"]].merge(terms, how="left")["dose_gap_weeks"]
        gap = then.where(then > 0, gap).astype("int64")
    return begun.assign(week=begun["week"] + gap)


def people_after(
    instance: Instance,
    given: pd.DataFrame,
    weeks: int,
    terms: pd.DataFrame | None = None,
    switched: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables vaccinated and owed after these doses. A second dose that missed its week keeps that week."""
    vaccinated = summed(
        [instance["vaccinated"], _counted(given), *([] if switched is None else [switched])], "vaccinated"
    )
    # A plan may pass a limit by the replay's tolerance. An instance may not.
    total = (vaccinated["one_dose"] + vaccinated["two_doses"]).groupby([vaccinated[key] for key in PEOPLE[:2]])
    everyone, lives = total.transform("sum"), sum_for(vaccinated, instance["demand"], PEOPLE[:2], "population")
    for column in ("one_dose", "two_doses"):
        vaccinated[column] *= (lives / everyone).where(everyone > lives + DUST / 2, 1.0)

    owed = summed([instance["owed"], _falling_due(instance, given, terms)], "owed").sort_values("week", kind="stable")
    keys, due = ["centre", *PEOPLE], owed["week"] <= weeks
    served = sum_for(owed[due], given[given["dose"] == 2], keys, "people")
    owed.loc[due, "people"] = _less_the_earliest(owed[due], keys, served)
    return vaccinated, _within(owed, vaccinated)


def _less_the_earliest(owed: pd.DataFrame, keys: list[str], served: pd.Series) -> pd.Series:
    return (owed.groupby(keys)["people"].cumsum() - served).clip(0, owed["people"])


def _within(owed: pd.DataFrame, vaccinated: pd.DataFrame) -> pd.DataFrame:
    """No more are owed than have one dose. The others had their second early or elsewhere, the earliest due first."""
    owed = owed.sort_values("week", kind="stable")
    excess = sum_for(owed, owed, PEOPLE, "people") - sum_for(owed, vaccinated, PEOPLE, "one_dose")
    people = _less_the_earliest(owed, PEOPLE, excess).where(excess > DUST / 2, owed["people"])
    return summed([owed.assign(people=people)], "owed")


def in_whole_people(
    instance: Instance, vaccinated: pd.DataFrame, owed: pd.DataFrame, vaccines: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables with these vaccines' rows rounded, so that each vaccine's totals stay and no class is overfull."""
    vaccinated = vaccinated.sort_values(PEOPLE, ignore_index=True)
    chosen, vaccine = vaccinated["vaccine"].isin(vaccines).to_numpy(), pd.factorize(vaccinated["vaccine"])[0]
    cell = vaccinated.groupby(PEOPLE[:2]).ngroup().to_numpy()
    room = np.zeros(len(cell))
    room[cell] = sum_for(vaccinated, instance["demand"], PEOPLE[:2], "population")
    room -= np.bincount(cell, (vaccinated["one_dose"] + vaccinated["two_doses"]) * ~chosen, len(room))
    exact = vaccinated[["two_doses", "one_dose"]].to_numpy() * chosen[:, None]
    whole = np.floor(exact + DUST)
    room -= np.bincount(cell, whole.sum(axis=1), len(room))
    for column, people, parts in zip(("two_doses", "one_dose"), whole.T, (exact - whole).T, strict=True):
        weight = parts * (parts > DUST) * (room[cell] >= 1)
        left = np.minimum(np.bincount(vaccine, parts).round(), np.bincount(vaccine, weight > 0))
        order = np.lexsort((-weight, vaccine))
        raised = np.zeros(len(cell))
        raised[order] = in_turn(1.0 * (weight[order] > 0), vaccine[order], left)
        raised = in_turn(raised, cell, np.floor(room.clip(0)))
        room -= np.bincount(cell, raised, len(room))
        vaccinated[column] = np.where(chosen, people + raised, vaccinated[column])

    group = owed.groupby(PEOPLE).ngroup().to_numpy()
    waiting, listed = sum_for(owed, vaccinated, PEOPLE, "one_dose"), sum_for(owed, owed, PEOPLE, "people")
    amounts = np.zeros(len(group))
    amounts[group] = waiting.where(waiting - listed < 1, listed.round())
    rounded = shared(amounts, group, owed["people"].to_numpy(), whole=True)
    owed = owed.assign(people=np.where(owed["vaccine"].isin(vaccines), rounded, owed["people"]))
    return summed([vaccinated], "vaccinated"), summed([owed], "owed")
