"""An instance as NumPy arrays, indexed by position. Weeks count from 0 here."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vdn_pipeline.base.columns import Columns, looked_up, matches
from vdn_pipeline.base.frames import places
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.dates import FOR_EVER, Dates
from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.model.format.tables import EPIDEMIC_TABLES, INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance, once_per_instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.stock import deliveries

Array = NDArray[Any]
Axes = Mapping[str, pd.Index]

_EVERY = slice(None)
_NOTHING = Plan({})
DUST = 5e-4  # doses: less than this is numerical noise, a hundredth of what the replay tolerates


@dataclass(frozen=True)
class Network:
    """What all scenarios share. The comments give each array's axes.

    A course is what people are called for: each vaccine's first dose, in the vaccines' order, and then each booster.
    """

    axes: Axes
    equity_floor: float
    firm_weeks: int
    kept: FirstWeeks  # the signed weeks
    tables: Mapping[str, Columns]  # the instance's limits and other later additions, for `column`
    kind: Array  # site
    parent: Array  # site; -1 for the national warehouse
    centres: Array  # the sites that are centres
    departments: Array  # the sites that are departments
    loss: Array  # site, vaccine
    holding: Array  # site, vaccine, week
    opening_stock: Array  # site, vaccine; with the lots on hand
    dates: Dates
    pack: Array  # vaccine; doses, or 0 where the firm weeks need no whole ones
    least: Array  # vaccine; min_doses, or 0
    signed_weeks: int
    pace: Array  # class
    rank: Array  # class; 0 for those that come first
    course_vaccine: Array  # course
    may_take: Array  # class, course, week
    falling_due: Array  # point, class, week; the people who become due for a booster then, and will come
    signed: Array  # vaccine, week
    unchosen: Array  # vaccine; the doses on hand, on their way or signed for, which is the most that may be written off
    price: Array  # vaccine, week
    second_after: Array  # course; weeks to the second dose, past the horizon if there is none
    lane_origin: Array  # lane
    lane_destination: Array  # lane
    lane_vaccine: Array  # lane
    lane_cost: Array  # lane, week
    transit: Array  # lane
    lane_open: Array  # lane, week; not shut, and arriving within the horizon
    population: Array  # point, class
    one_dose: Array  # point, class, vaccine; people before week 1
    two_doses: Array  # point, class, vaccine
    eligible: Array  # class, vaccine
    dose_cost: Array  # class, vaccine
    cover_point: Array  # pair
    cover_centre: Array  # pair; a site
    point_department: Array  # point; a site

    @property
    def weeks(self) -> int:
        return len(self.axes["week"])

    @property
    def national(self) -> int:
        return int(np.flatnonzero(self.kind == "national")[0])

    @property
    def unvaccinated(self) -> Array:
        return np.maximum(self.population - (self.one_dose + self.two_doses).sum(axis=2), 0.0)

    @property
    def willing(self) -> Array:
        """[point, class]: the people who may still get a first dose."""
        refusing = (1 - self.column("uptake", "share", absent=1.0)) * self.population
        return np.maximum(self.unvaccinated - refusing, 0.0)

    @property
    def first_courses(self) -> slice:
        return slice(len(self.pack))

    @property
    def is_booster(self) -> Array:
        """[course]"""
        return np.arange(len(self.course_vaccine)) >= len(self.pack)

    @property
    def least_called(self) -> Array:
        """[course]: min_doses, which boosters are not held to."""
        return self.least[self.course_vaccine] * ~self.is_booster

    def courses_of(self, doses: pd.DataFrame) -> Array:
        """For each first dose or booster of a table, or -1."""
        (vaccine,), boosting = positions(doses, self.axes, "vaccine"), np.full(len(self.pack) + 1, -1)
        boosting[self.course_vaccine[self.is_booster]] = np.flatnonzero(self.is_booster)
        return np.where(doses["dose"].to_numpy() == 3, boosting[vaccine], vaccine) if "dose" in doses else vaccine

    def by_vaccine(self, by_course: Array) -> Array:
        """Sums along the last axis but one."""
        total = by_course[..., self.first_courses, :].copy()
        total[..., self.course_vaccine[self.is_booster], :] += by_course[..., self.is_booster, :]
        return total

    @property
    def unit(self) -> Array:
        """[vaccine]: the doses of which a firm order or shipment is a multiple, or 0 where it may be any amount."""
        return np.where(self.pack > 0, self.pack, 1.0 * (self.least > 0))

    @cached_property
    def shares(self) -> Array:
        """[site, week]: min_shares, of the first doses after the signed weeks."""
        shares = self.column("min_shares", "share", absent=0.0)
        shares[:, : self.firm_weeks] *= 0.999 if self.unit.any() else 1.0
        shares[:, : self.signed_weeks] = 0.0
        return shares

    def below(self, at_centres: Array) -> Array:
        """Along the first axis, from the centres' amounts to those of every site with all below it."""
        total = np.zeros((len(self.kind), *at_centres.shape[1:]))
        for sites in self.above:
            np.add.at(total, sites, at_centres)
        return total

    @property
    def sideways(self) -> Array:
        """[lane]: whether it joins two warehouses of one tier."""
        return self.parent[self.lane_destination] != self.lane_origin

    @property
    def above(self) -> Array:
        """[tier, centre]: each centre, its department, its region and the national warehouse."""
        departments = self.parent[self.centres]
        return np.array([self.centres, departments, self.parent[departments], self.parent[self.parent[departments]]])

    def on_lanes(self, shipments: pd.DataFrame) -> Array:
        """[lane, week], without the rows that name no lane."""
        doses = np.zeros(self.lane_cost.shape)
        if len(shipments):
            lane, (week,) = self.lanes_of(shipments), positions(shipments, self.axes, "week")
            np.add.at(doses, (lane[lane >= 0], week[lane >= 0]), shipments["doses"].to_numpy()[lane >= 0])
        return doses

    def lanes_of(self, shipments: pd.DataFrame) -> Array:
        """Each row's lane, or -1."""
        lanes = {"origin": self.lane_origin, "destination": self.lane_destination, "vaccine": self.lane_vaccine}
        ends = dict(zip(lanes, positions(shipments, self.axes, *lanes), strict=True))
        return matches(Columns(ends), Columns(lanes), lanes)

    def on_arrival(self, values: Array, lanes: Array | slice = _EVERY, absent: float = -1) -> Array:
        """From [lane, week of arrival] to [lane, week of sending]."""
        if not self.transit.any():
            return values
        due = np.arange(self.weeks) + self.transit[lanes, None]
        return np.where(due < self.weeks, np.take_along_axis(values, due.clip(max=self.weeks - 1), axis=1), absent)

    def column(self, table: str, column: str, absent: float) -> Array:
        """A column of `tables` as a dense array, with an axis for each key."""
        keys = INSTANCE_TABLES[table].key_names
        values = np.full([len(self.axes[key]) for key in keys], absent)
        if len(rows := self.tables[table]):
            values[positions(rows, self.axes, *keys)] = rows[column]
        return values


@dataclass(frozen=True)
class Scenario:
    """What one scenario adds to the network."""

    name: str
    network: Network
    retention: Array  # site, week
    capacity_factor: Array  # site, week
    inbound_factor: Array  # site, week; on (8) and (13). In the firm weeks, the least of any scenario's
    max_doses: Array  # site, week
    max_order: Array  # vaccine, week; 0 where an order is signed. In the firm weeks, the least of any scenario's
    arrivals: Array  # vaccine, week; those of signed orders included
    lead: Array  # vaccine
    delivered: Array  # vaccine
    first_effect: Array  # vaccine
    second_effect: Array  # vaccine
    spreading: Array  # point, class; a_k of the deaths formula
    dying: Array  # class; b_k
    hospital: Array  # class; euros a week for each unprotected person, or 0 under a budget, which leaves that out
    owed: pd.DataFrame  # second doses: the `people` who will get theirs, and those who are `missed`
    may_miss: float  # owed doses in all. A bound holds for any plan that misses no more, wherever it misses them

    @property
    def coming(self) -> Array:
        """[site, vaccine, week]: the arrivals and the lots, which come whatever the plan does."""
        network, dates = self.network, self.network.dates
        coming, later = np.zeros(network.holding.shape), dates.week >= 0
        np.add.at(coming, (dates.site[later], dates.vaccine[later], dates.week[later]), dates.doses[later])
        coming[network.national] += self.arrivals
        return coming

    @property
    def most_doses(self) -> float:
        return float(self.max_order.sum() + self.arrivals.sum() + self.network.dates.doses.sum())


def positions(table: pd.DataFrame | Columns, axes: Axes, *keys: str) -> tuple[Array, ...]:
    """Where each row of a table lies along the axes named by its key columns."""
    if not len(table):
        return tuple(np.zeros(0, np.int64) for _ in keys)
    rows = Columns.of(table)
    return tuple(
        _weeks_along(rows[key], axes[key]) if key == "week" else rows.positions(key, axes[key]) for key in keys
    )


def _weeks_along(weeks: Array, axis: pd.Index) -> Array:
    if not (isinstance(axis, pd.RangeIndex) and axis.step == 1 and weeks.dtype.kind == "i"):
        return axis.get_indexer(weeks)
    return np.where((weeks >= axis.start) & (weeks < axis.stop), weeks - axis.start, -1)


def grid(table: pd.DataFrame | Columns, column: str, axes: Axes, *keys: str) -> Array:
    """One column as a dense array, summed over the keys that are not named."""
    values = np.zeros([len(axes[key]) for key in keys])
    if len(table):
        amounts = _filled(np.asarray(table[column], float), 0.0)
        np.add.at(values.ravel(), np.ravel_multi_index(positions(table, axes, *keys), values.shape, "wrap"), amounts)
    return values


def _filled(values: Array, absent: float) -> Array:
    return np.where(np.isnan(values), absent, values)


@once_per_instance
def network_arrays(instance: Instance) -> Network:
    sites, lanes, vaccines = instance.columns("sites"), instance.columns("lanes"), instance.columns("vaccines")
    site = pd.Index(sites.cells("site"), name="site")
    axes = {
        **dict.fromkeys(("site", "centre", "origin", "destination", "parent"), site),
        "vaccine": pd.Index(vaccines.cells("vaccine"), name="vaccine"),
        "risk_class": pd.Index(instance.columns("risk_classes").cells("risk_class"), name="risk_class"),
        "point": pd.Index(instance.columns("demand").coded("point")[1], name="point"),
        "week": pd.RangeIndex(1, instance.weeks + 1),
    }
    kind = sites["kind"].astype(str)
    (parent,) = positions(sites, axes, "parent")

    holding = grid(instance.columns("site_vaccines"), "holding_cost", axes, "site", "vaccine")[..., None]
    holding = holding.repeat(instance.weeks, axis=2)
    if len(weekly := instance.columns("holding_weeks")):
        holding[positions(weekly, axes, "site", "vaccine", "week")] = weekly["holding_cost"]

    lane_keys = ["origin", "destination", "vaccine"]
    lane_cost = lanes["cost"][:, None].repeat(instance.weeks, axis=1)
    if len(weekly := instance.columns("lane_weeks")):
        lane_cost[matches(weekly, lanes, lane_keys), weekly["week"] - 1] = weekly["cost"]
    origin, destination, lane_vaccine = positions(lanes, axes, *lane_keys)

    cover_point, cover_centre = positions(instance.columns("coverage"), axes, "point", "centre")
    point_department = np.zeros(len(axes["point"]), int)
    point_department[cover_point] = parent[cover_centre]
    eligibility = instance.columns("eligibility")
    classes, weeks = instance.columns("risk_classes"), axes["week"].to_numpy()
    may_take = np.zeros((len(classes), len(vaccines), instance.weeks), bool)
    first, last = (eligibility[name][:, None] for name in ("from_week", "to_week"))
    may_take[positions(eligibility, axes, "risk_class", "vaccine")] = ~((weeks < first) | (weeks > last))
    course_vaccine = np.append(np.arange(len(vaccines)), places(instance.boosters, axes["vaccine"]))
    eligible, boosters = np.zeros(may_take.shape[:2], bool), course_vaccine[len(vaccines) :]
    eligible[positions(eligibility, axes, "risk_class", "vaccine")] = True
    may_take = np.concatenate([may_take, eligible[:, boosters, None].repeat(instance.weeks, axis=2)], axis=1)
    gaps = np.where(vaccines["doses"] == 2, vaccines["dose_gap_weeks"], instance.weeks).astype(int)
    unchosen = sum(grid(instance.columns(table), "doses", axes, "vaccine") for table in ("arrivals", "signed_orders"))
    dates, transit = _dates(instance, axes), _filled(lanes["transit_weeks"], 0).astype(int)
    opening_stock = np.zeros(dates.keep.shape)
    np.add.at(opening_stock, (dates.site, dates.vaccine), dates.doses * (dates.week < 0))
    lane_open = weeks + transit[:, None] <= instance.weeks
    if len(shut := instance["shut_lanes"]):
        shut = shut.merge(instance["lanes"][lane_keys[:2]].assign(lane=np.arange(len(lanes))))
        lane_open[shut["lane"], shut["week"] - 1] = False
    return Network(
        axes=axes,
        equity_floor=instance.equity_floor,
        firm_weeks=min(instance.firm_weeks, instance.weeks),
        kept=FirstWeeks.signed(instance),
        tables={
            name: instance.columns(name)
            for name, table in INSTANCE_TABLES.items()
            if table.since > 1 and not table.label and name not in (*EPIDEMIC_TABLES, "last_doses")
        },
        kind=kind,
        parent=parent,
        centres=np.flatnonzero(kind == "centre"),
        departments=np.flatnonzero(kind == "department"),
        loss=grid(instance.columns("site_vaccines"), "loss_rate", axes, "site", "vaccine"),
        holding=holding,
        opening_stock=opening_stock,
        dates=dates,
        pack=grid(vaccines, "pack_doses", axes, "vaccine") * (instance.firm_weeks > 0),
        least=grid(vaccines, "min_doses", axes, "vaccine") * (instance.firm_weeks > 0),
        signed_weeks=instance.signed_weeks,
        pace=_filled(classes["pace"], 1.0),
        rank=np.unique(_filled(classes["priority"], np.inf), return_inverse=True)[1],
        course_vaccine=course_vaccine,
        may_take=may_take,
        falling_due=_falling_due(instance, axes),
        signed=grid(instance.columns("signed_orders"), "doses", axes, "vaccine", "week"),
        unchosen=unchosen + np.bincount(dates.vaccine, dates.doses, len(vaccines)),
        price=grid(instance.columns("offers"), "price", axes, "vaccine", "week"),
        second_after=np.append(gaps, np.full(len(boosters), instance.weeks)),
        lane_origin=origin,
        lane_destination=destination,
        lane_vaccine=lane_vaccine,
        lane_cost=lane_cost,
        transit=transit,
        lane_open=lane_open,
        population=grid(instance.columns("demand"), "population", axes, "point", "risk_class"),
        one_dose=grid(instance.columns("vaccinated"), "one_dose", axes, "point", "risk_class", "vaccine"),
        two_doses=grid(instance.columns("vaccinated"), "two_doses", axes, "point", "risk_class", "vaccine"),
        eligible=eligible,
        dose_cost=grid(eligibility, "dose_cost", axes, "risk_class", "vaccine"),
        cover_point=cover_point,
        cover_centre=cover_centre,
        point_department=point_department,
    )


def due_for_boosters(instance: Instance) -> pd.DataFrame:
    """The rows of last_doses whose people are due within the plan."""
    rows, after = instance["last_doses"], instance.booster_after_weeks
    if not after:
        return rows[:0]
    is_complete = rows["dose"] >= rows["vaccine"].map(instance["vaccines"].set_index("vaccine")["doses"]).astype(int)
    return rows[is_complete & (rows["week"] + after <= instance.weeks)]


def _falling_due(instance: Instance, axes: Axes) -> Array:
    if not instance.boosters:
        return np.zeros((1, 1, instance.weeks))
    rows, uptake, keys = due_for_boosters(instance), instance["uptake"], ("point", "risk_class")
    rows = rows.assign(week=(rows["week"] + instance.booster_after_weeks).clip(lower=1))
    refusing = grid(uptake.assign(refusing=1 - uptake["booster_share"]), "refusing", axes, *keys)
    return grid(rows, "people", axes, *keys, "week") * (1 - refusing[..., None])


def _dates(instance: Instance, axes: Axes) -> Dates:
    stocks, lots = instance.columns("site_vaccines"), _within(instance.columns("lots"), instance.weeks)
    shelf = grid(instance.columns("vaccines"), "shelf_weeks", axes, "vaccine")
    keep = grid(stocks, "keep_weeks", axes, "site", "vaccine")
    undated = grid(stocks, "initial_stock", axes, "site", "vaccine")
    site, vaccine = held = np.nonzero(undated)
    on_hand = site, vaccine, np.full(len(site), -1), np.full(len(site), FOR_EVER), undated[held]
    week, use_by = (_filled(lots[name], FOR_EVER).astype(int) - 1 for name in ("week", "use_by"))
    listed = *positions(lots, axes, "site", "vaccine"), week, use_by, lots["doses"]
    lives = (np.where(weeks > 0, weeks, FOR_EVER).astype(int) for weeks in (shelf, keep))
    return Dates(instance.weeks, *lives, *map(np.concatenate, zip(on_hand, listed, strict=True)))


def scenario_arrays(
    instance: Instance, network: Network, name: str, conceded: Plan = _NOTHING, may_miss: float = 0.0
) -> Scenario:
    """One scenario's arrays. `conceded` has the owed doses that are missed."""
    axes, missed = network.axes, conceded.columns("missed_doses")
    site_weeks, supply, vaccines, classes, contacts = (
        instance.in_scenario(table, name)
        for table in ("site_weeks", "supply", "vaccine_scenarios", "class_scenarios", "contacts")
    )
    infection = grid(classes, "infection_rate", axes, "risk_class")
    max_doses = grid(site_weeks, "max_doses", axes, "site", "week")
    max_doses[instance.columns("sites").is_in("forced", "shut")] = 0.0
    lead = grid(vaccines, "lead_weeks", axes, "vaccine").astype(int)
    delivered = grid(vaccines, "delivered_share", axes, "vaccine")
    arrivals = grid(_within(instance.columns("arrivals"), instance.weeks), "doses", axes, "vaccine", "week")
    arrivals += deliveries(network.signed, lead, delivered)
    max_order = _least_when_firm(instance.columns("supply"), supply, "max_order", network, "vaccine")
    max_order[positions(instance.columns("signed_orders"), axes, "vaccine", "week")] = 0.0
    has_budget = name in budgets(instance)
    return Scenario(
        name=name,
        network=network,
        retention=grid(site_weeks, "stock_retention", axes, "site", "week"),
        capacity_factor=grid(site_weeks, "capacity_factor", axes, "site", "week"),
        max_doses=max_doses,
        inbound_factor=_least_when_firm(instance.columns("site_weeks"), site_weeks, "capacity_factor", network, "site"),
        max_order=max_order,
        arrivals=arrivals,
        lead=lead,
        delivered=delivered,
        first_effect=grid(vaccines, "effectiveness_first", axes, "vaccine"),
        second_effect=grid(vaccines, "effectiveness_second", axes, "vaccine"),
        spreading=infection * grid(contacts, "contacts", axes, "point", "risk_class"),
        dying=infection * grid(classes, "death_rate", axes, "risk_class"),
        hospital=infection * instance.columns("risk_classes")["hospital_cost"] * (not has_budget),
        owed=_to_give(_within(instance.columns("owed"), instance.weeks), missed.having("scenario", name)),
        may_miss=may_miss,
    )


def _to_give(owed: Columns, missed: Columns) -> pd.DataFrame:
    lacking = np.minimum(looked_up(owed, missed, INSTANCE_TABLES["owed"].key_names, "people", 0.0), owed["people"])
    return owed.assign(people=owed["people"] - lacking, missed=lacking).table


def _least_when_firm(table: Columns, own: Columns, column: str, network: Network, key: str) -> Array:
    """A limit on a decision of the firm weeks holds in every scenario if it holds in one."""
    values = grid(own, column, network.axes, key, "week")
    if network.firm_weeks:
        firm = _within(table, network.firm_weeks)
        np.minimum.at(values, positions(firm, network.axes, key, "week"), firm[column])
    return values


def _within(table: Columns, weeks: int) -> Columns:
    return table.where(table["week"] <= weeks) if len(table) else table
