"""Rounds one vaccine's orders and shipments in the firm weeks to whole packs.

Week by week, what each site cannot do without is passed up the tree, and each warehouse then deals out its packs.
First doses adapt afterwards, so whether the result is feasible is for the caller's linear program to say.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

import numpy as np

from vdn_pipeline.model.arrays import DUST, Array, grid
from vdn_pipeline.model.stock import closing_stock, deliveries
from vdn_pipeline.solver.national.formulate.assembly import place, shifted, spread
from vdn_pipeline.solver.national.formulate.program import Program

NEAR = 1e-4  # of a pack: this near a whole number of them counts as that number


def whole_packs(
    programs: Sequence[Program], flows: Sequence[Array], uppers: Sequence[Array], vaccine: int, *, generous: bool
) -> Array:
    """The first program's flows with whole packs in them.

    `generous` rounds up so that every first dose is still supplied. Otherwise a warehouse sends no more than it did,
    but for owed doses, since it may need its stock later.
    """
    dealer, x = _Dealer(programs, flows, uppers, vaccine, generous), flows[0].copy()
    place(x, dealer.order_columns, dealer.orders)
    place(x, dealer.ship_columns, np.stack([dealer.deal(week) for week in range(dealer.weeks)], axis=1) * dealer.pack)
    return x


def least_sent(program: Program) -> Array:
    """[lane, week]: the least shipment that is allowed. Towards second doses that were promised, any is."""
    network, weeks = program.scenario.network, np.arange(program.scenario.network.weeks)
    is_firm, first = weeks < network.firm_weeks, program.columns["first"]
    promised = grid(program.scenario.owed, "people", network.axes, "centre", "vaccine", "week")[network.centres]
    if program.settled is not None:
        promised += network.by_vaccine(spread(program.settled, shifted(first, network.second_after[:, None])))
    is_owed = network.below(promised * is_firm)[..., ::-1].cumsum(axis=2)[..., ::-1] > 0
    least = network.least[network.lane_vaccine, None] * (is_firm & (weeks >= network.signed_weeks))
    return least * ~is_owed[network.lane_destination, network.lane_vaccine]


def is_sendable(program: Program, x: Array) -> bool:
    if not program.scenario.network.least.any():
        return True
    sent = spread(x, program.columns["ship"])
    return not ((sent > DUST) & (sent < least_sent(program) - DUST)).any()


def top_down(origin: Array, destination: Array, is_down: Array) -> list[int]:
    """Every site after those that send to it. Flows in a circle leave only the tree to go by."""
    for lanes in (is_down | True, is_down):
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for sender, receiver in zip(origin[lanes].tolist(), destination[lanes].tolist(), strict=True):
            sorter.add(receiver, sender)
        with suppress(CycleError):
            return list(sorter.static_order())
    raise AssertionError("The sites form a tree.")


def _lanes_by(site: Array, used: Array) -> dict[int, list[int]]:
    lanes = defaultdict(list)
    for lane, own in zip(np.flatnonzero(used).tolist(), site[used].tolist(), strict=True):
        lanes[own].append(lane)
    return lanes


class _Dealer:
    """Stocks have the axes scenario, site and week. `ahead` is what each site holds beyond the unrounded flows.

    `extra` is what the rounding of orders adds to each week's delivery.
    """

    def __init__(
        self, programs: Sequence[Program], flows: Sequence[Array], uppers: Sequence[Array], vaccine: int, generous: bool
    ) -> None:
        lead, self.network, self.generous = programs[0], programs[0].scenario.network, generous
        network, self.weeks, self.pack = self.network, self.network.firm_weeks, self.network.unit[vaccine]
        self.least = max(np.ceil(network.least[vaccine] / self.pack - 1e-9), 1.0)
        self.scenarios = [program.scenario for program in programs]
        lanes, firm = network.lane_vaccine == vaccine, slice(self.weeks)
        self.origin, self.destination = network.lane_origin[lanes], network.lane_destination[lanes]
        self.kept = 1 - network.loss[self.destination, vaccine]
        self.any_size = least_sent(lead)[lanes] == 0 if self.least > 1 else np.ones((lanes.sum(), self.weeks), bool)
        self.down, self.transit = ~network.sideways[lanes], network.transit[lanes]
        self.now, self.is_perishable = self.transit == 0, network.dates.keep[:, vaccine] == 1
        self.ship_columns, self.order_columns = lead.columns["ship"][lanes, firm], lead.columns["order"][vaccine, firm]
        self.sent, self.most = spread(flows[0], self.ship_columns), spread(uppers[0], self.ship_columns)
        self.stock, self.capacity, self.expired = (
            np.array([spread(own, p.columns[name][:, vaccine, firm]) for p, own in zip(programs, vectors, strict=True)])
            for name, vectors in (("stock", flows), ("stock", uppers), ("expired", flows))
        )
        self.capacity += self.expired
        self.capacity[:, self.is_perishable] = np.inf
        self.new = np.zeros(self.stock.shape[1:])  # the doses of courses begun in this plan, which can be cancelled
        self.new[network.centres] = lead.doses_drawn(flows[0])[:, vaccine, firm]
        self.ahead = np.zeros(self.stock.shape[:2])

        self.ordered, self.orders = spread(flows[0], self.order_columns), np.zeros(self.weeks)
        for week, most in enumerate(spread(uppers[0], self.order_columns)):
            wanted = max(self.ordered[: week + 1].sum() - self.orders.sum(), 0.0) * (self.ordered[week] > NEAR)
            self.orders[week] = self.pack * min(self._up(wanted), self._down(most))
        self.extra = deliveries(
            np.tile(self.orders - self.ordered, (len(programs), 1)),
            np.array([scenario.lead[vaccine] for scenario in self.scenarios]),
            np.array([scenario.delivered[vaccine] for scenario in self.scenarios]),
        )

        self.on_the_road = np.zeros((len(self.new), self.weeks + self.transit.max(initial=0)))
        """What rounding adds to each site's arrivals along the lanes that take time."""
        self.asked = self._up(self.sent) * (generous & ~self.now)[:, None]
        """The packs that such a lane cannot do without, as far as can be seen before they are sent."""
        for week in reversed(range(self.weeks * (not self.now.all()))):
            self._needed(week, self._held(week)[0], self._top_down(self.sent[:, week]), looks_back=True)

    def _held(self, week: int) -> tuple[Array, Array]:
        """What each site has before the week's shipments, and what the unrounded flows then take from it."""
        sent, sites = self.sent[:, week], len(self.new)
        leaving = np.bincount(self.origin, sent, sites) + self.new[:, week]
        coming = np.bincount(self.destination, sent * self.kept * self.now, sites)
        return self.ahead + self.stock[..., week] + self.expired[..., week] + leaving - coming, leaving

    def _up(self, doses: Array | float) -> Array:
        return np.maximum(np.ceil(doses / self.pack - NEAR), 0.0)

    def _down(self, doses: Array | float) -> Array:
        return np.maximum(np.floor(doses / self.pack + 1e-9), 0.0)

    def deal(self, week: int) -> Array:
        """The packs sent along each lane."""
        sent = self.sent[:, week]
        for ahead, scenario, extra in zip(self.ahead, self.scenarios, self.extra, strict=True):
            ahead[:] = closing_stock(ahead, scenario.retention[:, week], extra[week] * (self.network.parent < 0))
        self.ahead += self.on_the_road[:, week]
        held, leaving = self._held(week)
        order = self._top_down(sent)
        needed, packs = self._needed(week, held, order), np.zeros(len(sent))
        lanes_from = _lanes_by(self.origin, self.down | (sent > 0))
        for site in filter(lanes_from.__contains__, order):
            lanes = np.array(lanes_from[site])
            packs[lanes] = self._share_out(week, site, lanes, held, leaving, needed[lanes])
            held[:, site] -= packs[lanes].sum() * self.pack
            held[:, self.destination[lanes]] += packs[lanes] * self.pack * (self.kept * self.now)[lanes]
            leaving[site] = 0.0
        held -= np.clip(held.min(axis=0), 0.0, self.new[:, week])
        self.ahead = held - self.stock[..., week]
        self.ahead[(self.ahead > 0) & (self.is_perishable | (self.expired[..., week] > DUST))] = 0.0
        more = (packs * self.pack - sent) * self.kept * ~self.now
        np.add.at(self.on_the_road, (self.destination, week + self.transit), more)
        return packs

    def _top_down(self, sent: Array) -> list[int]:
        used = self.down | ((sent > 0) & self.now)
        return top_down(self.origin[used], self.destination[used], self.down[used])

    def _needed(self, week: int, held: Array, order: list[int], looks_back: bool = False) -> Array:
        """The packs that each lane cannot do without. A site asks its main supplier for all that the others leave."""
        sent, needed = self.sent[:, week], np.minimum(self.asked[:, week], self._down(self.most[:, week]))
        lacking = -held.min(axis=0)
        if self.generous:
            lacking = (self.stock[..., week] * (self.network.kind == "centre") - held).max(axis=0) + self.new[:, week]
        lacking += np.bincount(self.origin, needed * self.pack, len(lacking))
        lanes_to, is_far = _lanes_by(self.destination, self.now | self.down), set(self.destination[~self.now].tolist())
        for site in reversed(order):
            if site not in lanes_to or not (lacking[site] > 0 or site in is_far):
                continue
            lanes = np.array(lanes_to[site])
            if len(slow := lanes[~self.now[lanes] & self.down[lanes]]):
                (main,), lanes = slow, lanes[self.now[lanes] & (sent[lanes] > 0)]
                if looks_back and (then := week - self.transit[main]) >= 0:
                    rest = lacking[site] - self._down(sent[lanes]) @ self.kept[lanes] * self.pack
                    packs = self._up(self.sent[main, then] + rest / self.kept[main])
                    self.asked[main, then] = max(self.asked[main, then], packs, self.least * (packs > 0))
            if lacking[site] > 0 and len(lanes := lanes[self.now[lanes]]):
                *others, main = lanes[np.lexsort((self.down[lanes], sent[lanes]))]
                for lane in others:
                    needed[lane] = min(self._down(sent[lane]), self._up(lacking[site] / self.kept[lane]))
                    needed[lane] *= needed[lane] >= self.least
                    lacking[site] -= needed[lane] * self.pack * self.kept[lane]
                packs = self._up(lacking[site] / self.kept[main])
                needed[main] = min(max(packs, self.least * (packs > 0)), self._down(self.most[main, week]))
                lacking[self.origin[lanes]] += needed[lanes] * self.pack
        return needed

    def _share_out(self, week: int, site: int, lanes: Array, held: Array, leaving: Array, needed: Array) -> Array:
        """By largest remainders, within what the warehouse has and what each receiver can take."""
        to, kept, sent = self.destination[lanes], self.kept[lanes], self.sent[lanes, week]
        wanted = np.maximum(sent - self.ahead[:, to].min(axis=0) / kept * (sent > 0), 0.0) / self.pack
        # A centre's doses are cut to whole people afterwards, which leaves up to two a week in its stock.
        space = (self.capacity[:, to, week] - held[:, to]).min(axis=0) + np.maximum(leaving[to] - 2 * (week + 1), 0)
        room = self._down(np.minimum(self.most[lanes, week], space / kept))
        slow = np.minimum(self._down(self.most[lanes, week]), np.maximum(self._up(sent), needed))
        room = np.where(self.now[lanes], room, slow)
        room = np.maximum(room, needed * (self.network.kind[to] != "centre"))
        packs = np.minimum(np.maximum(np.floor(wanted + NEAR), needed), room)
        is_owed = self.any_size[lanes, week]
        least = np.where(is_owed & (needed > 0) & (room < self.least), 1.0, self.least)
        packs[packs < least] = 0.0

        overflow = float(self._up((held[:, site] - self.capacity[:, site, week]).max()))
        spare = self._down((held[:, site] - self.stock[:, site, week]).min() + NEAR * self.pack)
        total = min(max(spare, overflow, np.minimum(needed, room).sum()), self._down(held[:, site].min() + 1e-6))
        if total < np.minimum(needed, room).sum():  # owed doses come before the least shipment
            least[is_owed] = 1.0
        while packs.sum() > total:
            spared = wanted - packs + 1e9 * (packs <= needed) + 1e6 * (packs <= least) * (least > 1)
            lane = np.argmin(np.where(packs > 0, spared, np.inf))
            packs[lane] = packs[lane] - 1 if packs[lane] > least[lane] else 0.0
        while packs.sum() < total:
            step = np.where(packs > 0, 1.0, least)
            claim = np.where((packs + step <= room) & (step <= total - packs.sum()), wanted - packs, -np.inf)
            if claim.max() <= (-np.inf if packs.sum() < overflow else NEAR):
                break
            packs[claim.argmax()] += step[claim.argmax()]
        return packs
