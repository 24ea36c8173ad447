"""The replay's bookkeeping: a plan's rows added up into stocks, people, costs and deaths."""

from functools import cached_property

import numpy as np

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.replay.grid import CLASS_WEEK, SITE_WEEK, Grid
from vdn_pipeline.model.replay.lots import LotBook, dated_vaccines, weeks_on_the_road
from vdn_pipeline.model.replay.protection import effects, unprotected


class Ledger:
    """What a plan does. `rows` holds the plan's encoded tables, without the rows that name nothing real."""

    def __init__(self, grid: Grid, rows: dict[str, Columns]) -> None:
        self.grid, self.rows, self.instance = grid, rows, grid.instance
        self.national = int(np.flatnonzero(self.instance.columns("sites")["kind"] == "national")[0])
        self.population = grid.array("demand", "population", "point", "risk_class")
        self.two_doses = self.instance.columns("vaccines")["doses"] == 2
        self.gap = self.instance.columns("vaccines")["dose_gap_weeks"]

        levels, orders, shipments, doses = (rows[n] for n in ("levels", "orders", "shipments", "vaccinations"))
        self.capacity = grid.total(levels, ("site", "vaccine"), levels["capacity"])
        factor = grid.array("site_weeks", "capacity_factor", "scenario", "site", "week")
        self.usable = self.capacity[None, :, :, None] * factor[:, :, None, :]
        self.ordered = grid.total(orders, ("scenario", "vaccine", "week"), orders["doses"])
        self.due = shipments["week"] + weeks_on_the_road(grid, shipments)
        arrived = {key: shipments[key] for key in ("scenario", "destination", "vaccine")}
        arrived["week"] = np.minimum(self.due, self.instance.weeks - 1)
        self.inbound = grid.total(arrived, list(arrived), shipments["doses"] * (self.due < self.instance.weeks))
        self.outbound = grid.total(shipments, ("scenario", "origin", "vaccine", "week"), shipments["doses"])
        self.given = grid.total(doses, ("scenario", "centre", "vaccine", "week"), doses["people"])
        self.written_off = grid.total(rows["write_offs"], SITE_WEEK, rows["write_offs"]["doses"])
        self._follow_stocks()
        self._follow_people()

    def _follow_stocks(self) -> None:
        """(3)-(6), week by week."""
        grid, weeks = self.grid, self.instance.weeks
        self.lost_in_transit = self.inbound * grid.array("site_vaccines", "loss_rate", "site", "vaccine")[:, :, None]
        received = self.inbound - self.lost_in_transit
        self.delivered = np.zeros(self.ordered.shape) + grid.array("arrivals", "doses", "vaccine", "week")
        offers = grid.columns("vaccine_scenarios", "scenario", "vaccine", "lead_weeks", "delivered_share")
        for s, v, lead, share in offers.rows(*offers.names):
            if lead < weeks:
                self.delivered[s, v, lead:] += share * self.ordered[s, v, : weeks - lead]
        received[:, self.national] += self.delivered
        lots = self.instance.columns("lots")
        if len(lots):
            received += grid.array("lots", "doses", *SITE_WEEK[1:])
        self.expired = np.zeros(received.shape)
        self.books = {v: self.book(v) for v in dated_vaccines(grid, self.rows)}
        for v, book in self.books.items():
            self.expired[:, :, v] = book.expired

        retention = grid.array("site_weeks", "stock_retention", "scenario", "site", "week")
        self.stock, self.lost_in_storage, self.available = (np.zeros_like(received) for _ in range(3))
        last = grid.array("site_vaccines", "initial_stock", "site", "vaccine")
        if len(lots):
            keys = SITE_WEEK[1:3]
            last += grid.total(grid.columns("lots", *keys), keys, lots["doses"] * (lots["week"] == 0))
        for t in range(weeks):
            kept = last * retention[:, :, None, t]
            self.lost_in_storage[..., t] = last - kept
            self.available[..., t] = kept + received[..., t]
            leaving = self.outbound[..., t] + self.given[..., t] + self.written_off[..., t] + self.expired[..., t]
            last = self.stock[..., t] = self.available[..., t] - leaving

    def book(self, vaccine: int) -> LotBook:
        return LotBook(self.grid, self.rows, vaccine, self.delivered[:, vaccine], self.given[:, :, vaccine])

    def _follow_people(self) -> None:
        """Running totals by scenario, point, class and week. A dose protects from the week it is given."""
        grid, doses = self.grid, self.rows["vaccinations"]
        had_one, had_two = (
            grid.array("vaccinated", column, "point", "risk_class", "vaccine") for column in ("one_dose", "two_doses")
        )
        people, v = doses["people"], doses["vaccine"]
        first, second = (people * (doses["dose"] == dose) for dose in (1, 2))

        def running(amounts: np.ndarray) -> np.ndarray:
            return grid.total(doses, CLASS_WEEK, amounts).cumsum(axis=3)

        self.people_one = had_one.sum(axis=2)[..., None] + running(first - second)
        self.people_two = had_two.sum(axis=2)[..., None] + running(second)
        single = ~self.two_doses
        self.people_complete = self.people_two + (had_one @ single)[..., None] + running(first * single[v])
        after_one, after_two = effects(grid)
        self.exposed, self.exposed_without_plan = (unprotected(grid, after_one, after_two, d) for d in (doses, None))
        spared = np.ones_like(after_two)  # (1) counts no care after two doses
        self.needing_care, self.needing_care_without_plan = (
            unprotected(grid, after_one, spared, given) for given in (doses, None)
        )

        self.infection = grid.array("class_scenarios", "infection_rate", "scenario", "risk_class")[:, None, :, None]
        self.a = self.infection * grid.array("contacts", "contacts", "scenario", "point", "risk_class")[..., None]
        self.b = (
            self.infection * grid.array("class_scenarios", "death_rate", "scenario", "risk_class")[:, None, :, None]
        )
        everybody = self.population.sum(axis=1)
        self.per_head = np.divide(1, everybody, out=np.zeros_like(everybody), where=everybody > 0)[:, None, None]

    def below(self, amounts: np.ndarray) -> np.ndarray:
        """Along the first axis, each site's amounts with those of all the sites below it."""
        sites, amounts = self.grid.columns("sites", "parent", "kind"), amounts.copy()
        for kind in ("centre", "department", "region"):
            tier = np.flatnonzero(sites["kind"] == kind)
            np.add.at(amounts, sites["parent"][tier], amounts[tier])
        return amounts

    def deaths(self, exposed: np.ndarray) -> np.ndarray:
        """(2), (47), by the class of those who die."""
        return (self.a * exposed).sum(axis=2, keepdims=True) * self.b * exposed * self.per_head

    def linear(self) -> np.ndarray:
        a_all, b_all = ((rate * self.population[..., None]).sum(axis=2, keepdims=True) for rate in (self.a, self.b))
        return self.exposed * (self.a * b_all + self.b * a_all) * self.per_head / 2

    def paper(self) -> np.ndarray:
        """(35)"""
        return self.a * self.b * self.exposed * self.per_head

    def owed_after_horizon(self) -> np.ndarray:
        doses, owed, weeks = self.rows["vaccinations"], self.instance.columns("owed"), self.instance.weeks
        v = doses["vaccine"]
        late = (doses["dose"] == 1) & self.two_doses[v] & (doses["week"] + self.gap[v] >= weeks)
        return self.grid.total(doses, ["scenario"], doses["people"] * late) + owed["people"][owed["week"] > weeks].sum()

    def hospital_care(self, needing_care: np.ndarray) -> np.ndarray:
        """Euros by scenario, for these people by point, class and week."""
        care = self.infection * self.grid.array("risk_classes", "hospital_cost", "risk_class")[:, None]
        return (care * needing_care).sum(axis=(1, 2, 3))

    @cached_property
    def costs(self) -> dict[str, np.ndarray]:
        """(1): euros by term and scenario."""
        grid, shipments, doses = self.grid, self.rows["shipments"], self.rows["vaccinations"]
        each = np.ones(len(grid.axes["scenario"]))
        holding = np.repeat(grid.array("site_vaccines", "holding_cost", "site", "vaccine"), self.instance.weeks)
        dearer = grid.columns("holding_weeks", *SITE_WEEK[1:], "holding_cost")
        holding[grid.flat(dearer, SITE_WEEK[1:])] = dearer["holding_cost"]
        order_cost = grid.array("offers", "order_cost", "vaccine", "week").ravel()
        dose_cost = grid.array("eligibility", "dose_cost", "risk_class", "vaccine").ravel()
        return {
            "storage": each * self.rows["levels"]["fixed_cost"].sum(),
            "order_weeks": each * order_cost[grid.flat(self.rows["order_weeks"], ("vaccine", "week"))].sum(),
            "purchase": (self.ordered * grid.array("offers", "price", "vaccine", "week")).sum(axis=(1, 2)),
            "transport": grid.total(shipments, ["scenario"], shipments["doses"] * np.nan_to_num(shipments["cost"])),
            "holding": (self.stock.reshape(len(each), -1) * holding).sum(axis=1),
            "vaccination": grid.total(
                doses, ["scenario"], doses["people"] * dose_cost[grid.flat(doses, ("risk_class", "vaccine"))]
            ),
            "hospital": self.hospital_care(self.needing_care),
        }
