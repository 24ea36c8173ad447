"""Where each lot of a vaccine can be, and the rows on the totals that follow from it, which hold for any plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array, Network
from vdn_pipeline.solver.tuning import TUNING


def reach(network: Network, vaccine: int) -> Array:
    """[site, lot, week]: whether doses of that lot can be at the site during that week."""
    dates, weeks, sites = network.dates, network.weeks, np.arange(len(network.kind))
    own, lots = dates.vaccine == vaccine, np.arange(weeks + 1)
    found = np.zeros((weeks, len(sites), weeks + 1), bool)
    found[dates.week[own].clip(0), dates.site[own], dates.lot[own]] = True
    found[np.arange(weeks), network.national, dates.delivered(network.national, vaccine)] = True
    roads = {}
    for transit in np.unique(network.transit[network.lane_vaccine == vaccine]).tolist():
        lanes = (network.lane_vaccine == vaccine) & (network.transit == transit)
        ends = network.lane_destination[lanes], network.lane_origin[lanes]
        roads[transit] = sparse.csr_array((np.ones(lanes.sum(), np.float32), ends), (len(sites),) * 2)
    for week, now in enumerate(found):
        latest, is_good, count = dates.thawed(sites, vaccine, week), lots >= week, -1
        now |= found[max(week - 1, 0)] & is_good
        while count < (count := int(now.sum())):
            for transit, road in roads.items():
                coming = (road @ found[week - transit] > 0) & is_good if transit <= week else np.zeros_like(now)
                now |= coming & (lots <= latest[:, None])
                now[sites, latest] |= (coming & (lots > latest[:, None])).any(axis=1)
    return found.transpose(1, 2, 0)


class Deadline(NamedTuple):
    """At the end of `week`, the stock at and below each of these sites is at most what came there and is still good.

    Doses on the road count too, and each dose as the number that must reach the site for it, as `areas` has it.
    """

    week: int
    sites: Array  # site: whether it has such a row
    on_lanes: Array  # lane of the vaccine, week of sending: whether the shipment can still be good
    travelling: Array  # lane of the vaccine, week of sending: whether the shipment is on the road
    delivered: Array  # week of delivery: whether it is still good
    doses: Array  # site: the good doses of the lots at and below it


def deadlines(network: Network, vaccine: int, cells: Array) -> Iterator[Deadline]:
    """`cells` is the vaccine's `reach`. A large country has rows only where a date is set, and above that."""
    dates, weeks, sites = network.dates, np.arange(network.weeks), np.arange(len(network.kind))
    own, lanes = dates.vaccine == vaccine, network.lane_vaccine == vaccine
    freshest = np.where(cells, np.arange(network.weeks + 1, dtype=np.int16)[:, None], -1).max(axis=1)
    due, to = weeks + network.transit[lanes, None], network.lane_destination[lanes, None]
    best, delivered = (
        dates.thawed(to, vaccine, due, freshest[network.lane_origin[lanes]]),
        dates.delivered(network.national, vaccine),
    )
    within, is_small = areas(network, vaccine), len(network.centres) <= TUNING.zone_centres
    for week in weeks.tolist():
        ending = np.bincount(dates.site[own], dates.lot[own] == week, len(sites))
        is_due = (within @ ending > 0) | (dates.keep[:, vaccine] <= week + 1)
        is_due[network.national] |= (delivered == week).any()
        is_due |= cells[:, week, week] & is_small
        good = np.bincount(dates.site[own], (dates.doses * (dates.week <= week) * (dates.lot > week))[own], len(sites))
        yield Deadline(
            week,
            is_due,
            (due <= week) & (best > week),
            (weeks <= week) & (due > week),
            (weeks <= week) & (delivered > week),
            within @ good,
        )


def areas(network: Network, vaccine: int) -> sparse.csr_array:
    """[site, site at or below it]: the doses that the first must send down for the second to have one."""
    site = top = np.arange(len(network.kind))
    parts, doses = [], np.ones(len(site))
    while len(site):
        parts.append((doses, top, site))
        more = network.parent[top] >= 0
        doses, top, site = (doses / (1 - network.loss[top, vaccine]))[more], network.parent[top][more], site[more]
    doses, top, site = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((doses, (top, site)), (len(network.kind),) * 2)
