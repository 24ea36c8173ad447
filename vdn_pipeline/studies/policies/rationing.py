"""A campaign run by a rule of thumb: week by week, every dose that can be given goes to whoever is next in line.

The rule decides only who is next. The logistics are as good as a rule could hope for: orders are placed in time, doses
pass straight down the tree, each second dose is reserved with its first, and no dose or centre waits for a class that
it cannot reach. People come at their pace, and in the weeks in which they may.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import Array, grid, network_arrays, scenario_arrays
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.studies.policies.stores import LocalStores, NationalStore

CENTRE, NATIONAL = 0, 3
"""Tiers are counted from the centre up."""
NEGLIGIBLE = 1e-4


@dataclass
class Limit:
    """Something that centres share. One more person at a centre uses `use` of the `room` of its `group`."""

    group: Array  # centre
    use: Array  # centre
    room: Array  # group


class Rationing:
    """One scenario under one design. `committed` is a plan for what must happen anyway, such as owed second doses.

    The rule stops once `most_people` have been given a first dose.
    """

    def __init__(self, instance: Instance, committed: Plan, most_people: float = np.inf) -> None:
        self.people_left = most_people
        (self.name,) = instance.scenarios
        self.committed = committed
        self.network = net = network_arrays(instance)
        scenario = scenario_arrays(instance, net, self.name, committed)
        axes, doses, shipments = net.axes, committed["vaccinations"], committed["shipments"]

        capacity = grid(committed["levels"].merge(instance["site_levels"]), "capacity", axes, "site", "vaccine")
        usable = capacity[:, :, None] * scenario.capacity_factor[:, None, :]
        self.intake = usable - grid(shipments, "doses", axes, "destination", "vaccine", "week")
        self.throughput = scenario.max_doses - grid(doses, "people", axes, "centre", "week")
        self.waiting = net.willing - grid(doses[doses["dose"] == 1], "people", axes, "point", "risk_class")
        self.not_yet = np.zeros_like(self.waiting)  # those who, at their pace, do not come this week

        stocks = grid(replay(instance, committed, {}).stocks, "stock", axes, "site", "vaccine", "week")
        self.local = LocalStores(stocks, scenario.retention)
        open_weeks = grid(committed["order_weeks"].assign(open=1.0), "open", axes, "vaccine", "week")
        leaving = grid(shipments, "doses", axes, "origin", "vaccine", "week")[net.national]
        leaving += grid(committed["write_offs"], "doses", axes, "site", "vaccine", "week")[net.national]
        self.national = NationalStore(scenario, usable[net.national], open_weeks, leaving)

        self.above = net.above
        self.staff = net.column("staff", "max_doses", absent=np.inf)
        for sites in self.above[1:]:
            np.subtract.at(self.staff, sites, grid(doses, "people", axes, "centre", "week")[net.centres])
        self.gross = [np.ones((len(net.centres), capacity.shape[1]))]  # tier, centre, vaccine: drawn per dose given
        for sites in self.above[:NATIONAL]:
            self.gross.append(self.gross[-1] / (1 - net.loss[sites]))
        self.pair_centre = np.searchsorted(net.centres, net.cover_centre)
        self.first = np.zeros((len(net.cover_point), *net.eligible.shape, net.weeks))  # pair, class, vaccine, week
        self.sent = np.zeros_like(usable)  # site, vaccine, week: from its parent

    def plan(self, queue: Sequence[Sequence[str]], vaccines: Sequence[str]) -> Plan:
        """Serve the groups of classes in `queue` in turn, each with the vaccines in the order given."""
        axes = self.network.axes
        for week in range(self.network.weeks):
            self.not_yet = np.maximum(self.waiting, 0.0) * (1 - self.network.pace)
            for group in queue:
                for vaccine in axes["vaccine"].get_indexer(pd.Index(vaccines)):
                    classes = axes["risk_class"].isin(group) & self.network.may_take[:, vaccine, week]
                    for tiers in self._sources(vaccine, week):
                        if (self.waiting - self.not_yet)[:, classes].sum() > NEGLIGIBLE:
                            self._serve(classes, vaccine, tiers)
        return self._tables()

    def _sources(self, vaccine: int, week: int) -> list[dict[int, int]]:
        """The tier that each dose of a course could come from, by week. Stock near the centre goes first."""
        stocked = [tier for tier in range(NATIONAL) if self.local.slack[self.above[tier], vaccine, week].any()]
        tiers = [*stocked, NATIONAL]
        later = week + self.network.second_after[vaccine]
        if later >= self.network.weeks:
            return [{week: tier} for tier in tiers]
        return [{week: first, later: second} for first in tiers for second in reversed(tiers) if second >= first]

    def _serve(self, classes: Array, vaccine: int, tiers: dict[int, int]) -> None:
        given = self._share_out(classes, self._limits(vaccine, tiers))
        self.first[:, :, vaccine, min(tiers)] += given
        people = np.bincount(self.pair_centre, given.sum(axis=1), len(self.network.centres))
        self.people_left -= people.sum()
        for week, tier in tiers.items():
            for sites in self.above[1:]:
                np.subtract.at(self.staff[:, week], sites, people)
            self.throughput[self.network.centres, week] -= people
            for below in range(tier):
                np.add.at(self.sent[:, vaccine, week], self.above[below], people * self.gross[below + 1][:, vaccine])
            drawn = people * self.gross[tier][:, vaccine]
            if tier != CENTRE:
                self.intake[self.network.centres, vaccine, week] -= people * self.gross[1][:, vaccine]
            if tier == NATIONAL:
                self.national.draw(vaccine, week, drawn.sum())
            else:
                self.local.draw(vaccine, week, np.bincount(self.above[tier], drawn, len(self.sent)))

    def _limits(self, vaccine: int, tiers: dict[int, int]) -> list[Limit]:
        """The stores, staff and money that centres share, then each centre's own limits (13) and (27)."""
        centres, limits = self.network.centres, []
        for tier in sorted(set(tiers.values()), reverse=True):
            weeks = [week for week in tiers if tiers[week] == tier]
            use = self.gross[tier][:, vaccine]
            if tier == NATIONAL:
                limits.append(Limit(np.zeros_like(centres), use, self.national.room(vaccine, weeks)))
            else:
                limits.append(Limit(self.above[tier], use, self.local.room(vaccine, weeks)))
        one, staff = np.ones(len(centres)), self.staff[:, list(tiers)].min(axis=1)
        limits += [Limit(sites, one, staff) for sites in self.above[:0:-1] if np.isfinite(staff[sites]).any()]
        limits.append(Limit(np.zeros_like(centres), one, np.array([self.people_left])))
        own = [self.throughput[centres, week] for week in tiers]
        own += [self.intake[centres, vaccine, w] / self.gross[1][:, vaccine] for w in tiers if tiers[w] != CENTRE]
        return [*limits, Limit(np.arange(len(centres)), np.ones(len(centres)), np.min(own, axis=0))]

    def _share_out(self, classes: Array, limits: list[Limit]) -> Array:
        """People by pair and class: the same share of those waiting everywhere, with what a full centre cannot take
        offered again to the others. Each round fills a limit or serves everyone who can be reached."""
        point, centre = self.network.cover_point, self.pair_centre
        given = np.zeros(self.first.shape[:2])
        while True:
            room = np.min([limit.room[limit.group] / limit.use for limit in limits], axis=0)
            pull = np.where(room > NEGLIGIBLE, limits[-1].room, 0.0)[centre]
            reach = np.bincount(point, pull, len(self.waiting))[point]
            wish = np.maximum(self.waiting - self.not_yet, 0)[point] * classes * _over(pull, reach)[:, None]
            if wish.sum() <= NEGLIGIBLE:
                return given
            wished = np.bincount(centre, wish.sum(axis=1), len(room))
            granted = wished.copy()
            for limit in limits:
                load = np.bincount(limit.group, granted * limit.use, len(limit.room))
                granted *= _over(np.clip(limit.room, 0, load), load)[limit.group]
            for limit in limits:
                limit.room = limit.room - np.bincount(limit.group, granted * limit.use, len(limit.room))
            wish *= _over(granted, wished)[centre, None]
            given += wish
            np.subtract.at(self.waiting, point, wish)

    def _tables(self) -> Plan:
        net, axes = self.network, self.network.axes
        pair, group, vaccine, week = np.nonzero(self.first)
        first = pd.DataFrame(
            {
                "point": axes["point"][net.cover_point[pair]],
                "centre": axes["site"][net.cover_centre[pair]],
                "risk_class": axes["risk_class"][group],
                "vaccine": axes["vaccine"][vaccine],
                "week": week + 1,
                "dose": 1,
                "people": self.first[pair, group, vaccine, week],
            }
        )
        second = first.assign(week=first["week"] + net.second_after[vaccine], dose=2)
        site, vaccine, week = np.nonzero(self.sent)
        shipments = pd.DataFrame(
            {
                "origin": axes["site"][net.parent[site]],
                "destination": axes["site"][site],
                "vaccine": axes["vaccine"][vaccine],
                "week": week + 1,
                "doses": self.sent[site, vaccine, week],
            }
        )
        ordered = self.national.orders() + net.signed
        vaccine, week = np.nonzero(ordered)
        orders = pd.DataFrame({"vaccine": axes["vaccine"][vaccine], "week": week + 1, "doses": ordered[vaccine, week]})
        return Plan(
            {
                **self.committed.tables,
                "orders": orders.assign(scenario=self.name),
                "shipments": self._with_committed("shipments", shipments),
                "vaccinations": self._with_committed("vaccinations", first, second[second["week"] <= net.weeks]),
                "shadow_prices": pd.DataFrame(),
            }
        )

    def _with_committed(self, table: str, *added: pd.DataFrame) -> pd.DataFrame:
        rows = pd.concat([self.committed[table], *(frame.assign(scenario=self.name) for frame in added)])
        return rows.groupby(list(rows.columns[:-1]), as_index=False, dropna=False).sum()


def _over(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
