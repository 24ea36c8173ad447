"""Gives a week and a centre to every second dose that has none, so that nobody drops out."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.words import number
from vdn_pipeline.campaign.people import summed
from vdn_pipeline.campaign.routes import Routes
from vdn_pipeline.campaign.sharing import DUST, shared
from vdn_pipeline.model.arrays import network_arrays
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import PEOPLE, SOMEBODY, sum_for, unscheduled
from vdn_pipeline.model.replay.grid import Grid
from vdn_pipeline.model.stock import deliveries


def with_overdue(instance: Instance, overdue: pd.DataFrame) -> tuple[Instance, list[str]]:
    """The instance with second doses that missed their week owed again, and a note. `overdue` is like owed."""
    if overdue.empty:
        return instance, []
    shut = instance["sites"].query("forced == 'shut'")["site"]
    moved = _at_centres(instance, overdue.loc[overdue["centre"].isin(shut), [*PEOPLE, "people"]])
    booked = _booked(instance, pd.concat([overdue[~overdue["centre"].isin(shut)], moved]).assign(week=1))
    why = "missed their week" + ", or are not among the signed appointments" * bool(instance.signed_weeks)
    note = f"{number(booked['people'].sum())} second doses {why}. They stay owed, {_when(instance, booked)}."
    return _with_owed(instance, booked), [note]


def as_called(instance: Instance, owed: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those who keep their week, and those who must be given another: the overdue, and any that a signed week lacks.

    In the signed weeks, the second doses are those that were signed, as far as people are waiting for them.
    """
    keys, signed = ["centre", *PEOPLE], instance["signed_appointments"]
    is_due = owed["week"] <= instance.signed_weeks
    waiting, kept = owed[is_due].sort_values("week", kind="stable"), [owed[~is_due]]
    first = signed[signed["dose"] == 1].merge(instance["vaccines"][["vaccine", "dose_gap_weeks"]])
    following = first.assign(week=first["week"] + first["dose_gap_weeks"], people=-first["people"])
    called = pd.concat([signed[signed["dose"] == 2], following])
    for week in range(1, instance.signed_weeks + 1):
        places = sum_for(waiting, called[called["week"] == week], keys, "people")
        earlier = waiting.groupby(keys)["people"].cumsum() - waiting["people"]
        taken = (places - earlier).clip(0, waiting["people"])
        kept.append(waiting.assign(week=week, people=taken))
        waiting = waiting.assign(people=waiting["people"] - taken)
    return summed(kept, "owed"), waiting[waiting["people"] > SOMEBODY]


def with_everyone_owed(instance: Instance, waited: int = 0) -> tuple[Instance, list[str]]:
    """The instance in which everyone with one dose of two is owed the second, and a note for those who were not.

    Unless last_doses dates their first, they wait the vaccine's whole gap, less the weeks that they have `waited`.
    """
    left, notes = unscheduled(instance), []
    allowed = left.merge(instance["eligibility"][PEOPLE[1:]])
    if (barred := left["people"].sum() - allowed["people"].sum()) >= 0.5:
        notes.append(
            f"{number(barred)} people have one dose of a vaccine that their class may not take, and get no second. "
            "To give it, allow their class that vaccine."
        )
    if allowed.empty:
        return instance, notes
    dated = allowed.merge(instance["last_doses"].query("dose == 1").rename(columns={"people": "part"}), "left", PEOPLE)
    share = (dated["part"] / dated.groupby(PEOPLE)["part"].transform("sum")).fillna(1.0)
    due = dated["dose_gap_weeks"] + dated["week"].fillna(-waited)
    keeps_its_week = dated["week"].notna() & (due > instance.signed_weeks)
    waiting = dated.assign(week=due.clip(1).astype(int), people=dated["people"] * share)
    kept, others = (
        _at_centres(instance, rows.groupby([*PEOPLE, "week"], as_index=False, sort=False)[["people"]].sum())
        for rows in (waiting[keeps_its_week], waiting[~keeps_its_week])
    )
    booked = pd.concat([kept, _booked(_with_owed(instance, kept), others)]) if len(others) else kept
    notes.append(
        f"{number(booked['people'].sum())} people have one dose and no week for their second. They are now owed it, "
        f"{_when(instance, booked)}. To set other weeks, list them in the table owed."
    )
    return _with_owed(instance, booked), notes


def _with_owed(instance: Instance, more: pd.DataFrame) -> Instance:
    return instance.replace({"owed": summed([instance["owed"], more], "owed")})


def _when(instance: Instance, booked: pd.DataFrame) -> str:
    return f"in {instance.calendar.name(booked['week'].min(), booked['week'].max())}"


def _at_centres(instance: Instance, people: pd.DataFrame) -> pd.DataFrame:
    """Each row's people, shared among the centres of their point."""
    routes = Routes(instance, instance["installed"])
    people = people.reset_index(drop=True)
    rows = people.reset_index(names="row").merge(routes.table.reset_index(names="route"))
    row, pull = rows["row"].to_numpy(), routes.pull[rows["route"], routes.grid.codes("vaccine", rows["vaccine"])]
    amounts = people["people"].to_numpy()
    whole = shared(amounts, row, pull, whole=True)
    rest = amounts - np.bincount(row, whole, len(amounts))
    whole[pd.Series(pull).groupby(row).idxmax()] += rest
    return rows.assign(people=whole)[whole > DUST]


def _booked(instance: Instance, waiting: pd.DataFrame) -> pd.DataFrame:
    """Each row's people in the first weeks, from its own on, in which every scenario seems to have doses and room.

    Those who fit nowhere are due in the last week, so that the plan gives their doses or reports them as missed.
    """
    grid, last = Grid(instance), instance.weeks
    waiting = waiting.assign(week=waiting["week"].clip(instance.signed_weeks + 1))
    site, vaccine = grid.codes("site", waiting["centre"]), grid.codes("vaccine", waiting["vaccine"])
    waiting["week"] += _weeks_on_the_road(instance)[site, vaccine] * (waiting["week"] <= instance.signed_weeks + 1)
    owed = grid.array("owed", "people", "centre", "vaccine", "week")
    doses = _doses_by_week(grid) - owed.sum(axis=0).cumsum(axis=1)
    spare = np.minimum.accumulate(doses[:, ::-1], axis=1)[:, ::-1]
    parent, tier, busy = grid.codes("site", instance["sites"]["parent"]), site, owed.sum(axis=1)
    limits = [(site, grid.array("site_weeks", "max_doses", "scenario", "site", "week").min(axis=0) - busy)]
    staff = np.where(grid.listed("staff", "site", "week"), grid.array("staff", "max_doses", "site", "week"), np.inf)
    for _ in ("department", "region", "national"):
        below, busy, tier = busy, np.zeros_like(busy), parent[tier]
        np.add.at(busy, parent[parent >= 0], below[parent >= 0])
        limits.append((tier, staff - busy))
    fridge = _room(grid) - owed
    left, parts = waiting["people"].to_numpy(), []
    for t in range(last - 1):
        taken = left * (waiting["week"].to_numpy() <= t + 1)
        at_fridge = (site * owed.shape[1] + vaccine, fridge.reshape(-1, last))
        for group, room in (at_fridge, *limits, (vaccine, spare)):
            wanted = np.bincount(group, taken, len(room))
            fewer = np.minimum(taken, shared(np.clip(room[:, t], 0, wanted), group, taken, whole=True))
            taken = np.where((wanted > room[:, t])[group], fewer, taken)
        left = left - taken
        spare = spare - np.bincount(vaccine, taken, len(spare))[:, None]
        parts.append(waiting.assign(week=t + 1, people=taken))
    return summed([*parts, waiting.assign(week=waiting["week"].clip(last), people=left)], "owed")


def _weeks_on_the_road(instance: Instance) -> np.ndarray:
    """[site, vaccine]: from the national warehouse."""
    network = network_arrays(instance)
    own, weeks, down = np.zeros(network.loss.shape, int), np.zeros(network.loss.shape, int), ~network.sideways
    own[network.lane_destination[down], network.lane_vaccine[down]] = network.transit[down]
    weeks[network.centres] = own[network.above].sum(axis=0)
    return weeks


def _room(grid: Grid) -> np.ndarray:
    """The doses that a week's delivery can leave at each site, at its largest level."""
    levels = grid.encode(grid.instance["site_levels"][["site", "vaccine", "capacity"]])
    largest = np.zeros(grid.shape(("site", "vaccine")))
    np.maximum.at(largest, (levels["site"], levels["vaccine"]), levels["capacity"])
    factor = grid.array("site_weeks", "capacity_factor", "scenario", "site", "week").min(axis=0)
    return (largest * (1 - grid.array("site_vaccines", "loss_rate", "site", "vaccine")))[..., None] * factor[:, None]


def _doses_by_week(grid: Grid) -> np.ndarray:
    """The doses of each vaccine that can have reached the centres by each week, in the worst scenario."""
    instance, keys = grid.instance, ("scenario", "vaccine", "week")
    signed = grid.listed("signed_orders", *keys[1:])
    most = np.where(signed, grid.array("signed_orders", "doses", *keys[1:]), grid.array("supply", "max_order", *keys))
    terms = (grid.array("vaccine_scenarios", column, *keys[:2]) for column in ("lead_weeks", "delivered_share"))
    coming = grid.array("arrivals", "doses", *keys[1:]) + deliveries(most, *terms)
    coming[..., 0] += network_arrays(instance).opening_stock.sum(axis=0)
    coming += grid.array("lots", "doses", *keys[1:])
    kept, kinds = 1 - grid.array("site_vaccines", "loss_rate", "site", "vaccine"), instance["sites"]["kind"].to_numpy()
    reaching = np.prod([kept[kinds == kind].min(axis=0) for kind in ("region", "department", "centre")], axis=0)
    return coming.cumsum(axis=2).min(axis=0) * reaching[:, None]
