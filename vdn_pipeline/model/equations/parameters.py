"""An instance's tables as dictionaries, so that the equations can be written index by index."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from math import fsum
from typing import Any

import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.levels import level_choices


def _by(table: pd.DataFrame | Columns, column: str, *keys: str) -> dict[Any, Any]:
    rows = Columns.of(table).rows(*keys, column)
    return dict(rows) if len(keys) == 1 else {row[:-1]: row[-1] for row in rows}


def _grouped(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for key, member in pairs:
        groups[key].append(member)
    return groups


class Parameters:
    """Attributes are named after the instance's columns. Keys run in the order scenario s, site n (centre c),
    point i, risk class k, vaccine v, week t, except that a point comes before its centre."""

    def __init__(
        self,
        instance: Instance,
        missed: pd.DataFrame | None = None,
        write_offs: pd.DataFrame | bool | None = None,
        may_miss: Mapping[str, float] | None = None,
        firm_weeks: int | None = None,
    ) -> None:
        self.instance = instance
        self.probability = _by(instance.columns("scenarios"), "probability", "scenario")
        self.doses = _by(instance.columns("vaccines"), "doses", "vaccine")
        self.dose_gap_weeks = _by(instance.columns("vaccines"), "dose_gap_weeks", "vaccine")
        table = instance.columns("vaccine_scenarios")
        self.lead_weeks = _by(table, "lead_weeks", "scenario", "vaccine")
        self.delivered_share = _by(table, "delivered_share", "scenario", "vaccine")
        self.effectiveness_first = _by(table, "effectiveness_first", "scenario", "vaccine")
        self.effectiveness_second = _by(table, "effectiveness_second", "scenario", "vaccine")
        self.order_cost = _by(instance.columns("offers"), "order_cost", "vaccine", "week")
        self.price = _by(instance.columns("offers"), "price", "vaccine", "week")
        self.max_order = _by(instance.columns("supply"), "max_order", "scenario", "vaccine", "week")
        self.signed = self.rows("signed_orders", "doses")
        self.pace, self.uptake = self.rows("risk_classes", "pace"), self.rows("uptake", "share")
        self.from_week, self.to_week = (self.rows("eligibility", column) for column in ("from_week", "to_week"))
        self.firm_weeks = instance.firm_weeks if firm_weeks is None else firm_weeks
        self.budget = self.rows("scenarios", "budget")
        self._read_network(instance)
        self._read_dates(instance)
        self._read_people(instance)
        self.may_miss = may_miss if may_miss and any(may_miss.values()) else {}
        self._read_state(instance, None if self.may_miss else missed)
        self._read_write_offs(instance, write_offs)

    def _read_write_offs(self, instance: Instance, write_offs: pd.DataFrame | bool | None) -> None:
        self.unchosen: dict[str, float] = defaultdict(float)
        """By vaccine: the doses on hand, on their way or signed for."""
        for (_, v), doses in self.initial_stock.items():
            self.unchosen[v] += doses
        later = (((v, t), doses) for _, v, t, _, doses in self.lots if 0 < t <= instance.weeks)
        for (v, _), doses in (*self.arrivals.items(), *self.signed.items(), *later):
            self.unchosen[v] += doses
        if isinstance(write_offs, pd.DataFrame):
            keys = ["scenario", "site", "vaccine", "week"]
            allowed = _by(write_offs.groupby(keys, as_index=False)["doses"].sum(), "doses", *keys)
        else:
            cells = product(self.probability if write_offs else (), self.kind, self.doses, range(1, instance.weeks + 1))
            allowed = {(s, n, v, t): self.unchosen[v] for s, n, v, t in cells if self.unchosen[v] > 0}
        self.write_offs = {key: doses for key, doses in allowed.items() if key[0] in self.probability}

    def rows(self, table: str, column: str) -> dict[Any, Any]:
        """A column of any table, by that table's keys, without its empty cells."""
        cells = _by(self.instance.columns(table), column, *INSTANCE_TABLES[table].key_names)
        return {key: cell for key, cell in cells.items() if not pd.isna(cell)}

    def _read_network(self, instance: Instance) -> None:
        self.kind = _by(instance.columns("sites"), "kind", "site")
        self.parent = _by(instance.columns("sites"), "parent", "site")
        self.forced = _by(instance.columns("sites"), "forced", "site")
        self.national = next(site for site, kind in self.kind.items() if kind == "national")
        self.loss_rate = _by(instance.columns("site_vaccines"), "loss_rate", "site", "vaccine")
        self.initial_stock = _by(instance.columns("site_vaccines"), "initial_stock", "site", "vaccine")
        self.stock_retention = _by(instance.columns("site_weeks"), "stock_retention", "scenario", "site", "week")
        self.capacity_factor = _by(instance.columns("site_weeks"), "capacity_factor", "scenario", "site", "week")
        self.max_doses = _by(instance.columns("site_weeks"), "max_doses", "scenario", "site", "week")

        choices = Columns(level_choices(instance))
        self.capacity = _by(choices, "capacity", "site", "vaccine", "level")
        self.fixed_cost = _by(choices, "fixed_cost", "site", "vaccine", "level")
        self.level_required = _by(choices, "required", "site", "vaccine")
        self.levels_of = _grouped(((n, v), level) for n, v, level in self.capacity)

        weeks = range(1, instance.weeks + 1)
        holding = _by(instance.columns("site_vaccines"), "holding_cost", "site", "vaccine")
        self.holding_cost = {(*key, t): cost for key, cost in holding.items() for t in weeks}
        self.holding_cost |= _by(instance.columns("holding_weeks"), "holding_cost", "site", "vaccine", "week")
        self.lanes = _by(instance.columns("lanes"), "cost", "origin", "destination", "vaccine")
        self.lane_cost = {(*key, t): cost for key, cost in self.lanes.items() for t in weeks}
        self.lane_cost |= _by(instance.columns("lane_weeks"), "cost", "origin", "destination", "vaccine", "week")
        self.senders = _grouped(((destination, v), origin) for origin, destination, v in self.lanes)
        self.receivers = _grouped(((origin, v), destination) for origin, destination, v in self.lanes)

    def _read_dates(self, instance: Instance) -> None:
        """`initial_stock` gains the lots on hand. `lots` has tuples of site, vaccine, week, use_by and doses."""
        self.shelf_weeks, self.keep_weeks, self.transit_weeks = (
            {key: int(weeks) for key, weeks in self.rows(table, column).items()}
            for table, column in (
                ("vaccines", "shelf_weeks"),
                ("site_vaccines", "keep_weeks"),
                ("lanes", "transit_weeks"),
            )
        )
        self.shut_lanes = set(instance.columns("shut_lanes").rows("origin", "destination", "week"))
        lots = instance.columns("lots").rows("site", "vaccine", "week", "use_by", "doses")
        self.lots = [
            (n, v, t, instance.weeks + 1 if pd.isna(last) else int(last), doses) for n, v, t, last, doses in lots
        ]
        self.keep_weeks_of = _grouped((v, weeks) for (_, v), weeks in self.keep_weeks.items())
        self.dates_of = _grouped((v, use_by) for _, v, _, use_by, _ in self.lots)
        self.undated_stock = dict(self.initial_stock)
        self.lots_due: dict[tuple, float] = defaultdict(float)
        for n, v, t, _, doses in self.lots:
            self.lots_due[n, v, t] += doses
            self.initial_stock[n, v] += doses * (t == 0)

    def _read_people(self, instance: Instance) -> None:
        self.hospital_cost = _by(instance.columns("risk_classes"), "hospital_cost", "risk_class")
        self.infection_rate = _by(instance.columns("class_scenarios"), "infection_rate", "scenario", "risk_class")
        self.death_rate = _by(instance.columns("class_scenarios"), "death_rate", "scenario", "risk_class")
        self.dose_cost = _by(instance.columns("eligibility"), "dose_cost", "risk_class", "vaccine")
        self.population = _by(instance.columns("demand"), "population", "point", "risk_class")
        self.point_population = {
            i: fsum(own) for i, own in _grouped(instance.columns("demand").rows("point", "population")).items()
        }
        self.contacts = _by(instance.columns("contacts"), "contacts", "scenario", "point", "risk_class")
        coverage = list(_by(instance.columns("coverage"), "point", "point", "centre"))
        self.centres_of = _grouped(coverage)
        self.points_of = _grouped((c, i) for i, c in coverage)
        self.department_points = _grouped((self.parent[centres[0]], i) for i, centres in self.centres_of.items())
        self.classes_of = _grouped((v, k) for k, v in self.dose_cost)

    def _read_state(self, instance: Instance, missed: pd.DataFrame | None) -> None:
        """These tables are sparse: look them up with `.get(key, 0)`."""
        self.one_dose = _by(instance.columns("vaccinated"), "one_dose", "point", "risk_class", "vaccine")
        self.two_doses = _by(instance.columns("vaccinated"), "two_doses", "point", "risk_class", "vaccine")
        self.boosters, self.booster_share = instance.boosters, self.rows("uptake", "booster_share")
        self.falling_due: dict[tuple[str, str], list[tuple[int, float]]] = _grouped(
            ((i, k), (t + (instance.booster_after_weeks or 0), people))
            for (i, k, v, dose, t), people in (self.rows("last_doses", "people") if self.boosters else {}).items()
            if dose >= self.doses[v]
        )
        self.arrivals = _by(instance.columns("arrivals"), "doses", "vaccine", "week")
        keys = ("point", "centre", "risk_class", "vaccine", "week")
        self.owed = _by(instance.columns("owed"), "people", *keys)
        cells = {} if missed is None else _by(missed, "people", "scenario", *keys)
        self.missed = {key: people for key, people in cells.items() if key[0] in self.probability}

    def spread(self, s: str, i: str, k: str) -> float:
        """a_k of (2)"""
        return self.infection_rate[s, k] * self.contacts[s, i, k]

    def fatality(self, s: str, k: str) -> float:
        """b_k of (2)"""
        return self.infection_rate[s, k] * self.death_rate[s, k]

    def weight(self, objective: str, s: str, i: str, k: str) -> float:
        """What one exposed person adds in a week to the objective `linear` or `paper` (35)."""
        people = self.point_population[i]
        if people == 0:
            return 0.0
        if objective == "paper":
            return self.spread(s, i, k) * self.fatality(s, k) / people
        all_spread = sum(self.spread(s, i, j) * self.population[i, j] for j in self.hospital_cost)
        all_fatality = sum(self.fatality(s, j) * self.population[i, j] for j in self.hospital_cost)
        return (self.spread(s, i, k) * all_fatality + self.fatality(s, k) * all_spread) / (2 * people)
