"""The shares that a weekly_floor comes to: each department's fair one, but none that would hold the country back."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.arrays import Array, Network, Scenario, grid, network_arrays, positions, scenario_arrays
from vdn_pipeline.model.instance import Instance

MARGIN = 0.95
"""Of what a department is reckoned to be able to deliver. The reckoning leaves out losses and second doses to come."""


def with_floor_shares(instance: Instance) -> Instance:
    """min_shares from the floor and the stated shares. The floor shares out what those leave."""
    if not instance.weekly_floor:
        return instance
    network, stated = network_arrays(instance), instance["stated_shares"]
    own, at = grid(stated, "share", network.axes, "site", "week"), network.departments
    signed = _signed_first(instance)
    waiting = np.maximum(network.willing - grid(signed, "people", network.axes, "point", "risk_class"), 0.0)
    is_open = np.maximum.accumulate(network.may_take.any(axis=1), axis=1)
    fair = _part(_by_department(network, waiting @ is_open))
    shares = instance.weekly_floor * fair
    used = _promised(instance, network)
    for name in instance.scenarios:
        scenario = scenario_arrays(instance, network, name)
        doses = _doses_in_reach(scenario, used, fair)
        able = np.minimum(_able_to_give(instance, scenario, used, waiting, fair), doses)
        is_too_few = (np.arange(network.weeks) < network.firm_weeks) & (
            able < np.maximum(network.unit, network.least).max()
        )
        shares = np.minimum(shares, MARGIN * _part(able) * ~is_too_few)
    in_region = np.zeros_like(own)
    np.add.at(in_region, network.parent[at], own[at])
    taken = np.maximum(in_region, own)[network.kind == "region"].sum(axis=0)
    shares = np.floor(shares * np.maximum(1 - taken, 0.0) * 1e6) / 1e6
    shares[:, : instance.signed_weeks] = 0.0
    place, week = np.nonzero(shares > own[at])
    rows = pd.DataFrame({"site": network.axes["site"][at[place]], "week": week + 1, "share": shares[place, week]})
    rows = pd.concat([stated, rows]).drop_duplicates(["site", "week"], keep="last")
    return instance.replace({"min_shares": rows.sort_values(["site", "week"])})


def _part(amounts: Array) -> Array:
    """Each department's part of the country's, by week."""
    return amounts / np.maximum(amounts.sum(axis=0), 1e-9)


def _by_department(network: Network, at_points: Array) -> Array:
    total = np.zeros((len(network.kind), *at_points.shape[1:]))
    np.add.at(total, network.point_department, at_points)
    return total[network.departments]


def _signed_first(instance: Instance) -> Columns:
    return instance.columns("signed_appointments").where(instance.columns("signed_appointments")["dose"] == 1)


def _promised(instance: Instance, network: Network) -> Array:
    """[site, vaccine, week]: doses that the centres give whatever the plan, because they are owed or signed."""
    first, total = _signed_first(instance), np.zeros(network.holding.shape)
    second = first.assign(week=first["week"] + network.second_after[positions(first, network.axes, "vaccine")])
    for rows in (instance.columns("owed"), first, second):
        cells = np.array(positions(rows, network.axes, "centre", "vaccine", "week"))
        is_known = (cells >= 0).all(axis=0)
        np.add.at(total, tuple(cells[:, is_known]), rows["people"][is_known])
    return total


def _from_above(network: Network, amounts: Array, fair: Array, tier: int) -> Array:
    """[department, week]: its fair part of an amount at the site so many tiers above it."""
    above = network.departments
    for _ in range(tier):
        above = network.parent[above]
    total = np.zeros(amounts.shape)
    np.add.at(total, above, fair)
    part = fair / np.maximum(total[above], 1e-12)
    return np.where(part > 0, amounts[above], 0.0) * part


def _able_to_give(instance: Instance, scenario: Scenario, used: Array, waiting: Array, fair: Array) -> Array:
    """[department, week]: the first doses so far, if its centres, storage, staff and pace were the only limits."""
    network, centres = scenario.network, scenario.network.centres
    levels, largest = instance.columns("site_levels"), np.zeros(network.loss.shape)
    np.maximum.at(largest, positions(levels, network.axes, "site", "vaccine"), levels["capacity"])
    is_fed = np.zeros(network.loss.shape, bool)
    is_fed[network.lane_destination, network.lane_vaccine] = True
    is_fed[centres] &= is_fed[network.above[1]] & is_fed[network.above[2]]
    intake = (largest * is_fed).sum(axis=1)[:, None]
    is_shut = instance.columns("sites").is_in("forced", "shut")
    most = np.minimum(scenario.max_doses, intake * scenario.capacity_factor) * ~is_shut[:, None]
    busy = network.below(used.sum(axis=1)[centres])
    room = np.maximum(network.below(most[centres]) - busy, 0.0)[network.departments]
    staff = np.maximum(network.column("staff", "max_doses", absent=np.inf) - busy, 0.0)
    room = np.minimum(room, np.min([_from_above(network, staff, fair, tier) for tier in range(3)], axis=0))
    left, given = _by_department(network, waiting), np.zeros_like(room)
    for week in range(network.signed_weeks, network.weeks):
        coming = left * network.pace * network.may_take[..., week].any(axis=1)
        given[:, week] = np.minimum(coming.sum(axis=1), room[:, week])
        left -= coming * (given[:, week] / np.maximum(coming.sum(axis=1), 1e-9))[:, None]
    return given.cumsum(axis=1)


def _doses_in_reach(scenario: Scenario, used: Array, fair: Array) -> Array:
    """[department, week]: so far, its own stock and its fair part of what lies above it, less what is promised."""
    network, weeks = scenario.network, np.arange(scenario.network.weeks)
    coming = -used
    coming[..., 0] += network.opening_stock
    coming += scenario.coming
    for vaccine, lead in enumerate(np.minimum(scenario.lead, network.weeks)):
        ordered = scenario.max_order[vaccine, weeks + lead < network.weeks]
        coming[network.national, vaccine, lead:] += scenario.delivered[vaccine] * ordered
    held = coming.cumsum(axis=2)
    np.add.at(held, network.parent[network.centres], held[network.centres])
    for sites in (network.departments, np.flatnonzero(network.kind == "region")):
        np.add.at(held, network.parent[sites], np.minimum(held[sites], 0.0))
    spare, sent_by = np.maximum(held, 0.0), _last_sent(network)
    latest = np.full(sent_by.shape, -1)
    np.maximum.at(latest, network.parent[network.centres], sent_by[network.centres])
    above, doses = network.departments, np.zeros(fair.shape)
    latest = latest[above]
    for tier in range(3):
        for vaccine in range(spare.shape[1]):
            doses += _as_of(_from_above(network, spare[:, vaccine], fair, tier), latest[:, vaccine], 0.0)
        latest, above = _as_of(sent_by[above], latest, -1), network.parent[above]
    return doses


def _last_sent(network: Network) -> Array:
    """[site, vaccine, week]: the last week in which its parent can send what is there by then, or -1."""
    down, weeks = ~network.sideways, np.arange(network.weeks)
    last_open, sent_by = (
        np.maximum.accumulate(np.where(network.lane_open, weeks, -1), axis=1),
        np.full(network.holding.shape, -1),
    )
    cells = network.lane_destination[down], network.lane_vaccine[down]
    sent_by[cells] = _as_of(last_open, weeks - network.transit[:, None], -1)[down]
    return sent_by


def _as_of(values: Array, weeks: Array, before: float) -> Array:
    return np.where(weeks < 0, before, np.take_along_axis(values, weeks.clip(0), axis=-1))
