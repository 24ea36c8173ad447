"""Writes one scenario's program, exact but far smaller than the model written index by index.

Second doses and running totals are substituted out, and "who is vaccinated" is split from "where". The design is
not in the matrix: it caps columns, which `design.py` describes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from vdn_pipeline.model.arrays import Array, Scenario, grid, positions
from vdn_pipeline.solver.national.formulate import exposure
from vdn_pipeline.solver.national.formulate.assembly import Entries, Families, shifted
from vdn_pipeline.solver.national.formulate.coverage import coverage_groups
from vdn_pipeline.solver.national.formulate.program import CHANGES_TO_OWED, Affine, Program
from vdn_pipeline.solver.national.formulate.reach import areas, deadlines, reach
from vdn_pipeline.solver.national.formulate.rows import Price, RowFamily, Ties


def build_program(scenario: Scenario) -> Program:
    builder = _Builder(scenario)
    builder.stock_balance()
    builder.write_offs()
    builder.dates()
    builder.missed_doses()
    builder.centre_load()
    builder.people()
    builder.staff()
    builder.equity()
    builder.pace()
    builder.boosters()
    builder.shares()
    program = builder.program()
    return program.after_signed_weeks() if scenario.network.kept.weeks else program


class _Builder:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.network = scenario, scenario.network
        self.groups = coverage_groups(self.network)
        self.columns = Families(upper=np.inf, size=1.0, cost=0.0)
        self.rows = Families(rhs=0.0, equality=False)
        self.families: dict[str, RowFamily] = {}
        self.entries = Entries()
        self.week = np.arange(self.network.weeks)
        self.owed = grid(scenario.owed, "people", self.network.axes, "centre", "vaccine", "week")
        self.room = np.maximum(scenario.max_doses - np.maximum(self.owed.sum(axis=1) - scenario.may_miss, 0.0), 0.0)
        self.orderable = (scenario.max_order * scenario.delivered[:, None] > 0) & (
            self.week + scenario.lead[:, None] < self.network.weeks
        )
        self.owed_at = positions(scenario.owed, self.network.axes, "centre", "risk_class", "vaccine", "week")
        self.coming = scenario.coming
        self.live = self._live_weeks()
        self.may_call = self.live[self.network.course_vaccine]
        self.throughput = self._throughput()

    def add_rows(self, name: str, ties: Ties, present: Array, price: Price | None = None, **fields: ArrayLike) -> Array:
        self.families[name] = RowFamily(self.rows.add(name, present, **fields), ties, price)
        return self.families[name].index

    def _live_weeks(self) -> Array:
        """[vaccine, week]: whether any dose can be in the country yet."""
        arriving = shifted(self.orderable.astype(int), self.scenario.lead[:, None]) > 0
        arriving |= (self.coming.sum(axis=0) > 0) | (self.owed.sum(axis=0) > 0)
        arriving[:, 0] |= self.network.opening_stock.sum(axis=0) > 0
        return arriving.cumsum(axis=1) > 0

    def _throughput(self) -> Array:
        """[site]: roughly the doses of one vaccine that pass through a site in a week."""
        network = self.network
        weekly = self.scenario.max_doses.mean(axis=1)
        people = np.bincount(network.point_department, network.population.sum(axis=1), len(weekly))
        local = np.bincount(network.parent[network.centres], weekly[network.centres], len(weekly))
        usable = np.minimum(1.0, 4 * people / network.weeks / np.maximum(local, 1e-9))
        flow = weekly * usable[network.parent] * (network.kind == "centre")
        supply = self.scenario.most_doses / network.weeks
        flow = np.maximum(flow * min(1.0, supply / max(flow.sum(), 1e-9)) / len(self.live), 1.0)
        for kind in ("centre", "department", "region"):
            below = network.kind == kind
            flow += np.bincount(network.parent[below], flow[below], len(flow))
        return flow

    def stock_balance(self) -> None:
        """(3)-(7): stock, shipments and orders. A row's dual is the worth of a dose at that site."""
        network, scenario, entries = self.network, self.scenario, self.entries
        present = np.broadcast_to(self.live, network.holding.shape)
        inflow = -self.owed
        inflow[..., 0] += network.opening_stock * scenario.retention[:, :1]
        inflow += self.coming
        balance = self.add_rows("balance", Ties.ONE_VACCINE, present, rhs=inflow, equality=True)

        size = self.throughput[:, None, None]
        stock = self.columns.add("stock", present, size=size, cost=network.holding)
        entries.add(balance, stock, 1.0)
        entries.add(balance, shifted(stock, 1), -scenario.retention[:, None, :])

        origin, destination, vaccine = network.lane_origin, network.lane_destination, network.lane_vaccine
        ship = self.columns.add(
            "ship",
            self.live[vaccine] & network.lane_open,
            size=(self.throughput[destination] * np.where(network.parent[destination] == origin, 1, 0.01))[:, None],
            cost=network.lane_cost,
        )
        entries.add(balance[origin, vaccine], ship, 1.0)
        entries.add(
            network.on_arrival(balance[destination, vaccine]), ship, network.loss[destination, vaccine, None] - 1
        )

        size = np.minimum(scenario.max_order, self.throughput[network.national])
        firm = (self.week < network.firm_weeks) & (scenario.max_order > 0)  # even if it would come too late here
        order = self.columns.add(
            "order", self.orderable | firm, upper=scenario.max_order, size=size, cost=network.price
        )
        entries.add(balance[network.national], shifted(order, scenario.lead[:, None]), -scenario.delivered[:, None])

    def write_offs(self) -> None:
        """Any site may throw doses away in any week, though no more in all than the plan did not choose to buy."""
        network, balance = self.network, self.rows.index["balance"]
        most = network.unchosen[:, None]
        at_hand = self.coming.copy()
        at_hand[..., 0] += network.opening_stock
        size = 0.1 * (self.throughput[:, None, None] + at_hand)
        write_off = self.columns.add("write_off", (balance >= 0) & (most > 0), upper=most, size=size)
        self.entries.add(balance, write_off, 1.0)
        self.entries.add(self.add_rows("written_off", Ties.ONE_VACCINE, most > 0, rhs=most), write_off, 1.0)

    def dates(self) -> None:
        """Doses may leave the totals wherever a lot can expire, and no area holds more than can still be good."""
        network, scenario, entries, index = self.network, self.scenario, self.entries, self.columns.index
        balance, most = self.rows.index["balance"], np.zeros(network.holding.shape)
        may_expire, is_due, due = np.zeros(most.shape, bool), np.zeros(most.shape, bool), []
        for vaccine in network.dates.dated:
            cells = reach(network, vaccine)
            may_expire[:, vaccine] = cells[:, self.week, self.week]
            for one in deadlines(network, vaccine, cells):
                is_due[:, vaccine, one.week], most[:, vaccine, one.week] = one.sites, one.doses
                most[network.national, vaccine, one.week] += scenario.arrivals[vaccine] @ one.delivered
                due.append((vaccine, one))
        size = 0.1 * (self.throughput[:, None, None] + self.coming + network.opening_stock[..., None])
        expired = self.columns.add("expired", may_expire & (balance >= 0), upper=scenario.most_doses, size=size)
        entries.add(balance, expired, 1.0)
        rows = self.add_rows("dates", Ties.DATES, is_due & (balance >= 0), rhs=most)
        self.families["dates"] = replace(self.families["dates"], scale=0.1)
        within = {vaccine: areas(network, vaccine) for vaccine in network.dates.dated}
        for vaccine, one in due:
            own, lanes = rows[:, vaccine, one.week], np.flatnonzero(network.lane_vaccine == vaccine)
            to, orders = network.lane_destination[lanes], shifted(index["order"][vaccine], scenario.lead[vaccine])
            held, slow = within[vaccine].tocoo(), np.flatnonzero(network.transit[lanes])
            entries.add(own[held.row], index["stock"][held.col, vaccine, one.week], held.data)
            sent = within[vaccine][:, network.lane_origin[lanes[slow]]].tocoo()
            on_the_road = one.travelling[slow[sent.col]] * sent.data[:, None]
            entries.add(own[sent.row, None], index["ship"][lanes[slow[sent.col]]], on_the_road)
            entries.add(own[to, None], index["ship"][lanes], one.on_lanes * (network.loss[to, vaccine, None] - 1))
            entries.add(own[network.national], orders, one.delivered * -scenario.delivered[vaccine])
        for name in ("lot_ship", "lot_stock"):
            self.columns.add(name, np.zeros((0, network.weeks), bool))

    def missed_doses(self) -> None:
        """An owed dose that is to be given may be `missed`, and one that is missed `restored`, within the total."""
        network, scenario = self.network, self.scenario
        centre, risk_class, vaccine, week = self.owed_at
        care = scenario.hospital[risk_class] * (1 - scenario.first_effect[vaccine]) * (network.weeks - week)
        cost, balance = care - network.dose_cost[risk_class, vaccine], self.rows.index["balance"][centre, vaccine, week]
        spare = max(scenario.may_miss - scenario.owed["missed"].sum(), 0.0)
        total = self.add_rows("may_miss", Ties.OWED, np.array([0 < scenario.may_miss < math.inf]), rhs=spare)
        for family, column, sign in CHANGES_TO_OWED:
            most = np.minimum(scenario.owed[column].to_numpy(), scenario.may_miss)
            changed = self.columns.add(family, (most > 0) & (balance >= 0), upper=most, size=most, cost=sign * cost)
            self.entries.add(balance, changed, -sign)
            self.entries.add(total, changed, sign)

    def cap_doses(self, name: str, most: Array, groups: Sequence[Array], price: Price) -> None:
        """Rows on the doses given in a week, owed ones included. `most` is by site and week, and infinite for no row.

        Each of `groups` gives, for every centre, a site whose row its doses count in.
        """
        network, first, room = self.network, self.columns.index["first"], most.copy()
        for group in groups:
            np.subtract.at(room, group, self.owed[network.centres].sum(axis=1))
        if self.scenario.may_miss < math.inf:  # the missed doses are settled, so only rounding can leave it below zero
            room = np.maximum(room, 0.0)
        rows = self.add_rows(name, Ties.FIRST_DOSES, np.isfinite(most) & self.live.any(axis=0), price, rhs=room)
        centre, _, _, week = self.owed_at
        for group in groups:
            for doses in (first, shifted(first, network.second_after[:, None])):
                self.entries.add(rows[group][:, None, :], doses, 1.0)
            missing = rows[group[np.searchsorted(network.centres, centre)], week]
            for family, _, sign in CHANGES_TO_OWED:
                self.entries.add(missing, self.columns.index[family], -sign)

    def centre_load(self) -> None:
        """(6), (21), (27): a first dose takes a dose and a place at its centre, and both again for the second."""
        centres, after = self.network.centres, self.network.second_after[:, None]
        room = self.room[centres]
        later = np.minimum(self.week + after, self.network.weeks)
        upper = np.minimum(room[:, None, :], np.pad(room, ((0, 0), (0, 1)), constant_values=np.inf)[:, later])
        size = self.throughput[centres, None, None]
        first = self.columns.add("first", self.may_call & (upper > 0), upper=upper, size=size)
        for doses in (first, shifted(first, after)):
            self.entries.add(self.rows.index["balance"][centres][:, self.network.course_vaccine], doses, 1.0)
        sites = np.arange(len(self.room))
        repeated = np.full((len(sites), *first.shape[1:]), -1)
        repeated[centres] = first
        price = Price(
            "centre_capacity", {"site": sites[:, None], "week": self.week}, repeated_in=repeated.swapaxes(1, 2)
        )
        capped = (self.network.kind == "centre")[:, None] & ((self.room > 0) | (self.scenario.may_miss > 0))
        self.cap_doses("load", np.where(capped, self.scenario.max_doses, np.inf), [centres], price)

    def people(self) -> None:
        """(18)-(20), (22) and uptake: those who get a first dose are willing, and vaccinated by a covering centre."""
        network, groups, entries = self.network, self.groups, self.entries
        nodes = groups.nodes
        node = self.add_rows(
            "node", Ties.WHO_TO_WHERE, np.broadcast_to(self.may_call, (nodes, *self.may_call.shape)), equality=True
        )
        entries.add(node[groups.centre_node], self.columns.index["first"], -1.0)

        waiting, department = network.willing, network.point_department
        doses = 1 + (self.week + network.second_after[:, None] < network.weeks)
        hospital = exposure.shield(self.scenario, np.ones(len(self.live)))
        cost = exposure.dose_effects(self.scenario.hospital[None, :, None], hospital)
        per_head = self.throughput / np.maximum(np.bincount(department, waiting.sum(axis=1), len(self.room)), 1.0)
        size, reachable = waiting * per_head[department, None], network.unvaccinated > 0
        most, sizes, is_there = waiting[..., None, None], size[..., None, None], reachable[..., None, None]
        if network.is_booster.any():
            due, is_booster = network.falling_due.cumsum(axis=2)[:, :, None], network.is_booster[:, None]
            everyone = np.bincount(department, (waiting + due[..., 0, -1]).sum(axis=1), len(self.room))
            most, is_there = np.where(is_booster, due, most), np.where(is_booster, due > 0, is_there)
            sizes = most * (self.throughput / np.maximum(everyone, 1.0))[department, None, None, None]
            size = sizes.max(axis=(2, 3))
        who = self.columns.add(
            "who",
            is_there & network.may_take & self.may_call,
            upper=most,
            size=np.maximum(sizes, 1e-3),
            cost=cost + network.dose_cost[:, network.course_vaccine, None] * doses,
        )
        entries.add(node[groups.point_node, None], who, 1.0)
        who = who[:, :, network.first_courses]
        cells = dict(zip(("point", "risk_class"), np.indices(waiting.shape), strict=True))
        price = Price("uptake", cells, counts=waiting < network.unvaccinated, repeated_in=who)
        is_free = reachable & (network.pace == 1)  # a pace implies the row, and both together slow the prices down
        entries.add(self.add_rows("people", Ties.PEOPLE, is_free, price, rhs=waiting)[..., None, None], who, 1.0)

        demand = np.bincount(groups.point_node, size.sum(axis=1), nodes)[groups.link_points]
        offer = np.bincount(groups.centre_node, self.throughput[network.centres], nodes)[groups.link_centres]
        size = demand * offer / np.bincount(groups.link_points, offer, nodes)[groups.link_points]
        link = self.columns.add(
            "link",
            node[groups.link_points] >= 0,
            size=np.maximum(size, 1e-3)[:, None, None],
        )
        entries.add(node[groups.link_points], link, -1.0)
        entries.add(node[groups.link_centres], link, 1.0)

    def staff(self) -> None:
        """The centres below a warehouse share its staff."""
        most = self.network.column("staff", "max_doses", absent=np.inf)
        price = Price("staff", {"site": np.arange(len(most))[:, None], "week": self.week})
        self.cap_doses("staff", most, list(self.network.above[1:]), price)

    def equity(self) -> None:
        """Each department's first doses reach its floor, as a share of a column that bounds the national total."""
        network, first = self.network, self.columns.index["first"][:, self.network.first_courses]
        people = np.bincount(network.point_department, network.population.sum(axis=1), len(network.kind))
        wanted = np.array([network.equity_floor > 0 and people.sum() > 0])
        size = self.throughput[network.national] * network.weeks
        total = self.columns.add("total", wanted, upper=people.sum(), size=size)
        count = self.add_rows("count", Ties.EVERYTHING, wanted)
        self.entries.add(count, first, 1.0)
        self.entries.add(count, total, -1.0)
        price = Price("equity_floor", {"site": np.arange(len(people))})
        floor = self.add_rows("floor", Ties.EVERYTHING, wanted & (people > 0), price)
        self.entries.add(floor, total, network.equity_floor * people / max(people.sum(), 1e-9))
        self.entries.add(floor[network.parent[network.centres], None, None], first, -1.0)

    def pace(self) -> None:
        """Those who could come in a week are those who could the week before and did not, and a part of those who did.

        With `unused` for the former, that is one row a week, where the rule as stated has all earlier weeks in each.
        """
        network, who = self.network, self.columns.index["who"][:, :, self.network.first_courses]
        coming = (network.willing * network.pace)[..., None]
        present = np.broadcast_to(
            (network.pace < 1)[:, None] & np.expand_dims((who >= 0).any(axis=(2, 3)), 2),
            (*who.shape[:2], network.weeks),
        )
        cells = dict(zip(("point", "risk_class"), np.indices(present.shape), strict=False))
        refuse = (network.willing < network.unvaccinated)[..., None]
        price = Price("uptake", cells, counts=refuse & (self.week == 0), per=network.pace[:, None])
        self._coming("pace", who, present, coming * (self.week == 0), price)

    def boosters(self) -> None:
        """The same rows, where more people fall due each week. At a pace of 1 they only say that nobody comes early."""
        network, who = self.network, self.columns.index["who"][:, :, self.network.is_booster]
        present = np.logical_or.accumulate((who >= 0).any(axis=2), axis=2)
        joining = np.broadcast_to(network.falling_due, present.shape).cumsum(axis=2) * present
        self._coming("due", who, present, np.diff(joining, prepend=0.0, axis=2) * network.pace[:, None])

    def _coming(self, name: str, who: Array, present: Array, joining: Array, price: Price | None = None) -> None:
        network, entries, most = self.network, self.entries, joining.cumsum(axis=2)
        rows = self.add_rows(name, Ties.PACE, present, price, rhs=joining)
        self.families[name] = replace(self.families[name], scale=1 / np.maximum(network.pace, 0.1)[:, None])
        unused = self.columns.add(f"unused_{name}", present, upper=most, size=np.maximum(0.15 * most, 1e-3))
        entries.add(rows, unused, 1.0)
        entries.add(rows, shifted(unused, 1), -1.0)
        entries.add(rows[:, :, None], who, 1.0)
        entries.add(rows[:, :, None], shifted(who, 1), network.pace[:, None, None] - 1)

    def shares(self) -> None:
        """`surplus` is what an area has had beyond its share of the country's `so_far`, which grows by `weekly`."""
        network, first, entries, shares = self.network, self.columns.index["first"], self.entries, self.network.shares
        first = first[:, network.first_courses]
        every, people = np.full(network.weeks, shares.any()), network.willing.sum()
        size = len(self.live) * self.throughput
        weekly = self.columns.add("weekly", every, upper=people, size=size[network.national])
        count = self.add_rows("weekly", Ties.SHARES, every)
        entries.add(count, first, 1.0)
        entries.add(count, weekly, -1.0)
        rises = np.diff(shares, prepend=0.0, axis=1)
        is_steady = not rises[:, network.signed_weeks + 1 :].any()
        so_far = self.columns.add(
            "so_far", every & (not is_steady), upper=people, size=size[network.national] * (self.week + 1)
        )
        adding = self.add_rows("so_far", Ties.SHARES, every & (not is_steady), equality=True)
        for columns, sign in ((so_far, 1.0), (shifted(so_far, 1), -1.0), (weekly, -1.0)):
            entries.add(adding, columns, sign)

        present = np.broadcast_to(shares.any(axis=1, keepdims=True), shares.shape)
        price = Price("min_share", {"site": np.arange(len(shares))[:, None], "week": self.week})
        rows = self.add_rows("share", Ties.SHARES, present, price)
        for name in ("weekly", "so_far", "share"):
            self.families[name] = replace(self.families[name], scale=0.1)
        surplus = self.columns.add("surplus", present, upper=people, size=0.3 * size[:, None])
        entries.add(rows, surplus, 1.0)
        entries.add(rows, shifted(surplus, 1), -1.0)
        entries.add(rows, weekly, shares)
        entries.add(rows, shifted(so_far, 1), rises)
        for sites in network.above[1:]:
            entries.add(rows[sites][:, None], first, -1.0)

    def program(self) -> Program:
        scenario, columns, rows = self.scenario, self.columns, self.rows
        unprotected = exposure.exposed_at_rest(scenario, np.ones(len(self.live)))
        owed_cost = self.network.dose_cost[positions(scenario.owed, self.network.axes, "risk_class", "vaccine")]
        constant = unprotected.sum(axis=(0, 2)) @ scenario.hospital + owed_cost @ scenario.owed["people"].to_numpy()
        constant += (self.network.signed * self.network.price).sum()
        return Program(
            scenario=scenario,
            groups=self.groups,
            matrix=self.entries.matrix(rows.count, columns.count),
            rhs=rows.field("rhs"),
            equality=rows.field("equality").astype(bool),
            upper=columns.field("upper"),
            size=columns.field("size"),
            cost=Affine(columns.field("cost"), float(constant)),
            columns=columns.index,
            families=self.families,
        )
