"""Follows a plan's doses lot by lot, for all but the replay: to name the lots sent, and to see what expires."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import DUST, Array, Network, Scenario, grid, network_arrays, positions, scenario_arrays
from vdn_pipeline.model.dates import oldest_first
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.stock import deliveries


class Shelves:
    """One vaccine in one scenario. `held` is by site and lot. `orders` are by week, without the signed ones."""

    def __init__(self, scenario: Scenario, vaccine: int, orders: Array) -> None:
        self.scenario, self.network, self.vaccine, self.week = scenario, scenario.network, vaccine, -1
        self.delivered = scenario.arrivals[vaccine] + deliveries(
            orders, scenario.lead[vaccine], scenario.delivered[vaccine]
        )
        self.held = np.zeros((len(self.network.kind), self.network.weeks + 1))
        self._on_the_road: dict[int, list[tuple[Array, ...]]] = {}
        self._add_lots()

    def _add_lots(self) -> None:
        dates = self.network.dates
        own = (dates.vaccine == self.vaccine) & (dates.week == self.week)
        np.add.at(self.held, (dates.site[own], dates.lot[own]), dates.doses[own])

    def next_week(self) -> None:
        """What has expired goes, the week takes its toll, and all that is due arrives."""
        national, self.week = self.network.national, self.week + 1
        self.held[:, : self.week] = 0.0
        self.held *= self.scenario.retention[:, self.week, None]
        self._add_lots()
        self.held[national, self.network.dates.delivered(national, self.vaccine)[self.week]] += self.delivered[
            self.week
        ]
        for site, lot, doses in self._on_the_road.pop(self.week, ()):
            np.add.at(self.held, (site, lot), doses)

    def send(self, lane: Array, lot: Array, doses: Array) -> None:
        network = self.network
        np.subtract.at(self.held, (network.lane_origin[lane], lot), doses)
        site, due = network.lane_destination[lane], self.week + network.transit[lane]
        lot, doses = network.dates.thawed(site, self.vaccine, due, lot), doses * (1 - network.loss[site, self.vaccine])
        np.add.at(self.held, (site, lot), doses * (due == self.week))
        for week in np.unique(due[due > self.week]).tolist():
            self._on_the_road.setdefault(week, []).append(tuple(part[due == week] for part in (site, lot, doses)))

    def send_named(self, sent: "ByLot", shipped: Array, is_whole: Array | bool) -> tuple[tuple[Array, ...], Array]:
        """Gives what it sent, and by lane the rest. A shipment that `is_whole` has no rest but doses without a date."""
        lane, lot, doses = sent.of(self.vaccine, self.week)
        rest = (shipped - np.bincount(lane, doses, len(shipped))) * (self.network.lane_vaccine == self.vaccine)
        undated = np.flatnonzero((rest > DUST) & is_whole)
        named = (
            np.append(lane, undated),
            np.append(lot, 0 * undated + self.network.weeks),
            np.append(doses, rest[undated]),
        )
        self.send(*named)
        return named, np.where(is_whole, 0.0, rest)

    def send_oldest(self, lanes: Array, doses: Array, kept: Array | float = 0.0) -> tuple[Array, ...]:
        """Along these lanes, from what is not to be `kept`. Gives the lane, lot and doses of each part."""
        order = np.argsort(self.network.lane_origin[lanes], kind="stable")
        lanes, doses, origin = lanes[order], doses[order], self.network.lane_origin[lanes[order]]
        before, spare = doses.cumsum() - doses, np.maximum(self.held - kept, 0.0)[origin]
        parts = oldest_first(spare, doses, before - before[np.searchsorted(origin, origin)])
        largest = (parts + 1e-12 * self.held[origin]).argmax(axis=1)
        parts[np.arange(len(lanes)), largest] += doses - parts.sum(axis=1)  # a solver's rounding
        row, lot = cells = np.nonzero(parts > 1e-9)
        self.send(lanes[row], lot, parts[cells])
        return lanes[row], lot, parts[cells]

    def take(self, doses: Array, kept: Array | float = 0.0) -> Array:
        """At each site, the oldest that are not to be `kept`."""
        taken = oldest_first(np.maximum(self.held - kept, 0.0), doses)
        self.held -= taken
        return taken


class ByLot(NamedTuple):
    """Doses along lanes or at sites, a cell at a time."""

    place: Array
    vaccine: Array
    lot: Array
    week: Array
    doses: Array

    def of(self, vaccine: int, week: int) -> tuple[Array, Array, Array]:
        own = (self.vaccine == vaccine) & (self.week == week)
        return self.place[own], self.lot[own], self.doses[own]


def with_lots(scenario: Scenario, plan: Plan, sent: ByLot, kept: ByLot, stock: Array) -> Plan:
    """One scenario's plan, with the lot of every shipment and write-off.

    A solver has chosen the lots of the shipments `sent`, and those `kept` at the end of a week or left to expire. The
    other shipments go down the tree to be used that week, so any lot will do. A centre gives its oldest doses first,
    and what it then has beyond the solver's `stock` is written off, as far as that is allowed.
    """
    network, axes = scenario.network, scenario.network.axes
    shipped, orders = network.on_lanes(plan["shipments"]), _unsigned_orders(network, plan)
    given = grid(plan["vaccinations"], "people", axes, "centre", "vaccine", "week")
    thrown, is_centre = grid(plan["write_offs"], "doses", axes, "site", "vaccine", "week"), network.kind == "centre"
    lanes, sites = [], []
    for vaccine in network.dates.dated:
        shelves, may_go = (
            Shelves(scenario, vaccine, orders[vaccine]),
            network.unchosen[vaccine] - thrown[:, vaccine].sum(),
        )
        for week in range(network.weeks):
            shelves.next_week()
            named, rest = shelves.send_named(sent, shipped[:, week], (network.transit > 0) | network.sideways)
            parts, keeping, (site, lot, doses) = [named], np.zeros(shelves.held.shape), kept.of(vaccine, week)
            keeping[site, lot] = doses * ~is_centre[site]
            for is_tier in _tiers(network):
                own = np.flatnonzero((rest > 1e-7) & is_tier)
                parts.append(shelves.send_oldest(own, rest[own], keeping))
            lanes += [ByLot(lane, 0 * lot + vaccine, lot, 0 * lot + week, doses) for lane, lot, doses in parts]

            shelves.take(given[:, vaccine, week])
            planned, has_dates = thrown[:, vaccine, week], shelves.held[:, :-1].sum(axis=1) > DUST
            beyond = np.maximum(shelves.held[:, week + 1 :].sum(axis=1) - stock[:, vaccine, week], 0.0)
            more = np.where(is_centre & (abs(beyond - planned) > 10 * DUST), beyond - planned, 0.0)
            more[more > 0] *= min(1.0, max(may_go - more[more < 0].sum(), 0.0) / max(more[more > 0].sum(), DUST))
            may_go -= more.sum()
            keeping[is_centre, week] = np.inf
            taken = shelves.take(planned + more, keeping)
            taken[:, week] = 0.0  # these expire in any case
            site, lot = cells = np.nonzero(taken > DUST)
            lot = np.where(has_dates[site], lot, -1)
            sites.append(ByLot(site, 0 * lot + vaccine, lot, 0 * lot + week, taken[cells]))
    tables = {"shipments": lot_table(network, _joined(lanes)), "write_offs": _write_offs(network, _joined(sites))}
    for name, rows in tables.items():
        undated = plan[name][~np.isin(positions(plan[name], axes, "vaccine")[0], network.dates.dated)]
        tables[name] = pd.concat([undated, rows.assign(scenario=scenario.name)], ignore_index=True)
    return plan.with_tables(tables)


def _tiers(network: Network) -> list[Array]:
    """By lane, from the top down: those that take no time."""
    is_quick, kind = (network.transit == 0) & ~network.sideways, network.kind[network.lane_destination]
    return [is_quick & (kind == tier) for tier in ("region", "department", "centre")]


def _joined(parts: list[ByLot]) -> ByLot:
    return ByLot(*map(np.concatenate, zip(*parts, strict=True)))


def _unsigned_orders(network: Network, plan: Plan) -> Array:
    return np.maximum(grid(plan["orders"], "doses", network.axes, "vaccine", "week") - network.signed, 0.0)


def lot_table(network: Network, sent: ByLot) -> pd.DataFrame:
    """Shipments with their `use_by`."""
    rows = pd.DataFrame(sent._asdict()).groupby(["place", "week", "lot"], as_index=False)["doses"].sum()
    rows = rows[rows["doses"] > DUST].reset_index(drop=True)
    lane, sites = rows["place"].to_numpy(), network.axes["site"].array
    return pd.DataFrame(
        {
            "origin": sites.take(network.lane_origin[lane]),
            "destination": sites.take(network.lane_destination[lane]),
            "vaccine": network.axes["vaccine"].array.take(network.lane_vaccine[lane]),
            "week": rows["week"] + 1,
            "use_by": (rows["lot"] + 1).where(rows["lot"] < network.weeks),
            "doses": rows["doses"],
        }
    )


def _write_offs(network: Network, thrown: ByLot) -> pd.DataFrame:
    site, vaccine = network.axes["site"].array.take(thrown.place), network.axes["vaccine"].array.take(thrown.vaccine)
    use_by = np.where(thrown.lot < 0, np.nan, thrown.lot + 1)
    rows = pd.DataFrame({"site": site, "vaccine": vaccine, "week": thrown.week + 1, "use_by": use_by})
    return rows.assign(doses=thrown.doses).groupby(list(rows), as_index=False, dropna=False).sum()


def by_lot(network: Network, rows: pd.DataFrame, place: Array) -> ByLot:
    """From a table with vaccine, week, use_by and doses."""
    lot = rows["use_by"].fillna(np.inf).clip(upper=network.weeks + 1).to_numpy(int) - 1
    vaccine, week = positions(rows, network.axes, "vaccine", "week")
    return ByLot(place, vaccine, lot, week, rows["doses"].to_numpy(float))


def expiring(instance: Instance, plan: Plan) -> Array | float:
    """[week, scenario, site, vaccine]: the doses that expire under a plan whose lots are named."""
    network = network_arrays(instance)
    if not network.dates.dated:
        return 0.0
    expired = np.zeros((network.weeks, len(instance.scenarios), *network.loss.shape))
    for number, name in enumerate(instance.scenarios):
        scenario, own, axes = scenario_arrays(instance, network, name), plan.only(name), network.axes
        is_named, orders = own["write_offs"]["use_by"].notna(), _unsigned_orders(network, own)
        named, unnamed = own["write_offs"][is_named], own["write_offs"][~is_named]
        sent = by_lot(network, own["shipments"], network.lanes_of(own["shipments"]))
        thrown = by_lot(network, named, *positions(named, axes, "site"))
        going = grid(own["vaccinations"], "people", axes, "centre", "vaccine", "week")
        going += grid(unnamed, "doses", axes, "site", "vaccine", "week")
        for vaccine in network.dates.dated:
            shelves = Shelves(scenario, vaccine, orders[vaccine])
            for week in range(network.weeks):
                shelves.next_week()
                shelves.send(*sent.of(vaccine, week))
                site, lot, doses = thrown.of(vaccine, week)
                np.subtract.at(shelves.held, (site, lot), doses)
                shelves.take(going[:, vaccine, week])
                expired[week, number, :, vaccine] = shelves.held[:, week]
    return expired
