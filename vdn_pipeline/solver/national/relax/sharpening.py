"""Moves prices a little, so that no lane, link or person gains: small errors there weigh heavily on the bound.

Any prices give a valid bound, so nothing here can make one wrong.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.compiling import compiled
from vdn_pipeline.solver.national.formulate.assembly import members, place, spread
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.threads import in_threads


def sharpen(programs: Sequence[Program], slopes: Sequence[Array], prices: Sequence[Array], threads: int) -> None:
    """In the firm weeks it is the sum of the scenarios' prices that counts, and later each one's own."""
    firm = programs[0].scenario.network.firm_weeks if len(programs[0].shared) else 0
    later = slice(firm, None)
    slopes = [_with_dates(program, slope, y) for program, slope, y in zip(programs, slopes, prices, strict=True)]
    for program, slope, y in zip(programs, slopes, prices, strict=True):
        place(y, program.rows["balance"], np.maximum(spread(y, program.rows["balance"]), _floor(program, slope, y)))
        if len(program.expired):
            may_expire = program.rows["balance"][program.columns["expired"] >= 0]
            y[may_expire] = np.maximum(y[may_expire], 0.0)
        _sharpen_shares(program, y)
    if firm:  # first, since what is sent then may arrive later
        _sharpen_lanes(programs, slopes, prices, slice(firm))
    in_threads(threads, lambda p, s, y: _sharpen_lanes([p], [s], [y], later), programs, slopes, prices)
    worths = in_threads(threads, lambda p, s, y: _sharpen_weeks([p], [s], [y], later), programs, slopes, prices)
    if firm:
        lacking = np.maximum(_sharpen_weeks(programs, slopes, prices, slice(firm)) - sum(worths), 0.0)
        worths = [worth + lacking * share for worth, share in zip(worths, _shares(programs, prices), strict=True)]
    for program, slope, y, worth in zip(programs, slopes, prices, worths, strict=True):
        place(y, program.rows["people"], worth)
        under = (_floor(program, slope, y) - spread(y, program.rows["balance"])).max(axis=(0, 2), initial=0.0)
        place(y, program.rows["written_off"], spread(y, program.rows["written_off"]) + under[:, None])


def _with_dates(program: Program, slope: Array, y: Array) -> Array:
    """The rows on the dates keep their prices, which then count as part of each column's cost."""
    if not len(rows := members(program.rows["dates"])):
        return slope
    return slope + program.matrix.T @ np.bincount(rows, y[rows], len(y))


def _floor(program: Program, slope: Array, y: Array) -> Array:
    """[site, vaccine, week]: the price of a dose below which throwing it away would gain."""
    if not len(program.write_offs):
        return np.full((1, 1, 1), -np.inf)
    write_off = program.columns["write_off"]
    fee = spread(slope, write_off) + spread(y, program.rows["written_off"])
    return np.where(spread(program.upper, write_off) > 0, -fee, -np.inf)


def _shares(programs: Sequence[Program], prices: Sequence[Array]) -> Array:
    """Each scenario takes of a change as much as its prices are large."""
    if len(programs) == 1:
        return np.ones(1)
    sizes = np.array([np.abs(spread(y, p.rows["balance"])).mean() for p, y in zip(programs, prices, strict=True)])
    return sizes / sizes.sum() if sizes.sum() > 0 else np.full(len(sizes), 1 / len(sizes))


def _shares_by_cell(programs: Sequence[Program], prices: Sequence[Array], weeks: slice) -> Array:
    """The same for each site, vaccine and week, so that no price of a dose is pushed below zero."""
    if len(programs) == 1:
        return np.ones(1)
    each = zip(programs, prices, strict=True)
    sizes = np.abs([spread(y, program.rows["balance"][..., weeks]) for program, y in each]) + 1e-300
    return sizes / sizes.sum(axis=0)


def _sharpen_lanes(programs: Sequence[Program], slopes: Sequence[Array], prices: Sequence[Array], sent: slice) -> None:
    """So that nothing sent to a warehouse in these weeks gains."""
    lead, network = programs[0], programs[0].scenario.network
    lanes, (first, last, _) = network.kind[network.lane_destination] != "centre", sent.indices(network.weeks)
    weeks = slice(first, last + network.transit.max(initial=0))
    doses = reduce(np.add, (spread(y, p.rows["balance"][..., weeks]) for p, y in zip(programs, prices, strict=True)))
    each = zip(programs, slopes, strict=True)
    cost = reduce(np.add, (spread(slope, program.columns["ship"][lanes, sent]) for program, slope in each))
    cost = np.where(spread(lead.upper, lead.columns["ship"][lanes, sent]) > 0, cost, np.inf)
    lowered = _lane_consistent(lead, lanes, cost, doses)
    _move(programs, prices, "balance", weeks, doses, lowered, _shares_by_cell(programs, prices, weeks))


def _move(
    programs: Sequence[Program],
    prices: Sequence[Array],
    family: str,
    weeks: slice,
    old: Array,
    new: Array,
    shares: Array,
) -> None:
    for program, y, share in zip(programs, prices, shares, strict=True):
        rows = program.rows[family][..., weeks]
        place(y, rows, new if len(programs) == 1 else spread(y, rows) + share * (new - old))


def _sharpen_weeks(
    programs: Sequence[Program], slopes: Sequence[Array], prices: Sequence[Array], weeks: slice
) -> Array:
    """Changes the prices of these weeks. Returns the most that a person of each point and class would gain in them."""
    lead, groups, network = programs[0], programs[0].groups, programs[0].scenario.network

    def summed(vectors: Sequence[Array], kind: str, family: str) -> Array:
        each = zip(programs, vectors, strict=True)
        return reduce(np.add, (spread(vector, getattr(p, kind)[family][..., weeks]) for p, vector in each))

    before = summed(prices, "rows", "node")
    node = before.copy()
    points, first_link = np.unique(groups.link_points, return_index=True)
    node[points] = np.minimum.reduceat(node[groups.link_centres], first_link)
    _move(programs, prices, "node", weeks, before, node, _shares(programs, prices))

    worth = -summed(slopes, "columns", "who") - node[groups.point_node, None]
    worth, is_booster = (
        np.where(spread(lead.upper, lead.columns["who"][..., weeks]) > 0, worth, 0.0),
        network.is_booster,
    )
    gain = worth[:, :, network.first_courses].max(axis=2, initial=0.0)
    if is_booster.any() and gain.size:
        _sharpen_pace(programs, prices, worth[:, :, is_booster].max(axis=2, initial=0.0), weeks, "due")
    if (is_paced := (lead.rows["pace"] >= 0).any(axis=2)).any() and gain.size:
        _sharpen_pace(programs, prices, gain, weeks, "pace")
    return gain.max(axis=2, initial=0.0) * ~is_paced


def _sharpen_pace(programs: Sequence[Program], prices: Sequence[Array], gain: Array, weeks: slice, rows: str) -> None:
    """From the last week back, the least prices at which nobody gains, and none is below the next week's."""
    left = 1 - programs[0].scenario.network.pace
    each = [np.pad(spread(y, p.rows[rows]), ((0, 0), (0, 0), (0, 1))) for p, y in zip(programs, prices, strict=True)]
    shares = _shares(programs, prices)
    for at, week in reversed(list(enumerate(range(each[0].shape[2] - 1)[weeks]))):
        step = np.maximum(gain[..., at] + (left - 1) * sum(own[..., week + 1] for own in each), 0.0)
        for own, share in zip(each, shares, strict=True):
            own[..., week] = own[..., week + 1] + share * step
    for program, y, own in zip(programs, prices, each, strict=True):
        place(y, program.rows[rows], own[..., :-1])


def _sharpen_shares(program: Program, y: Array) -> None:
    """The prices of the country's totals follow from those of the areas' shares, which never rise from week to week."""
    shares, rows = program.scenario.network.shares, program.rows
    if not shares.any():
        return
    own = np.maximum.accumulate(spread(y, rows["share"])[:, ::-1], axis=1)[:, ::-1]
    later = (np.diff(shares, axis=1, append=0.0) * np.pad(own[:, 1:], ((0, 0), (0, 1)))).sum(axis=0)
    adding = -later[::-1].cumsum()[::-1] * (rows["so_far"] >= 0)
    place(y, rows["share"], own)
    place(y, rows["so_far"], adding)
    place(y, rows["weekly"], np.maximum((shares * own).sum(axis=0) - adding, 0.0))


def _lane_consistent(program: Program, lanes: Array, cost: Array, price: Array) -> Array:
    """Lowers each warehouse's price of a dose to the cheapest way of bringing one there (Bellman-Ford)."""
    network = program.scenario.network
    origin, destination, vaccine = (
        end[lanes] for end in (network.lane_origin, network.lane_destination, network.lane_vaccine)
    )
    kept = 1 - network.loss[destination, vaccine]
    for start in (price, np.where((network.kind == "centre")[:, None, None], price, np.maximum(price, 0.0))):
        lowered = start.copy()
        if _lower_prices(
            lowered, origin, destination, vaccine, np.ascontiguousarray(cost), kept, network.transit[lanes]
        ):
            break
    return lowered


@compiled
def _lower_prices(
    price: Array, origin: Array, destination: Array, vaccine: Array, cost: Array, kept: Array, transit: Array
) -> bool:
    """Bellman-Ford on prices by site, vaccine and week. False if they do not settle, as prices below zero need not."""
    for _ in range(12):
        settled = True
        for lane in range(len(origin)):
            sent, received = price[origin[lane], vaccine[lane]], price[destination[lane], vaccine[lane]]
            for week in range(min(cost.shape[1], len(sent) - transit[lane])):
                offered = (sent[week] + cost[lane, week]) / kept[lane]
                if offered < received[week + transit[lane]]:
                    received[week + transit[lane]], settled = offered, False
        if settled:
            return True
    return False
