"""One scenario as a sparse linear program. `build.py` writes it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from vdn_pipeline.model.arrays import DUST, Array, Scenario, positions
from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.solver.national.formulate import exposure
from vdn_pipeline.solver.national.formulate.assembly import members, place, shifted, spread
from vdn_pipeline.solver.national.formulate.coverage import Groups
from vdn_pipeline.solver.national.formulate.rows import RowFamily, Ties

FIRM = ("order", "ship", "first", "who", "link")
"""The families of columns that are the same in every scenario in the firm weeks."""
HELD = ("stock", "write_off", "expired")
"""The families by site, vaccine and week, which differ between the scenarios even then."""
MOVED = ("order", "ship", "lot_ship")
SUPPLY = (*MOVED, *HELD, "lot_stock")
"""With the lots' own families, which are empty but in a `LotProgram`."""
CHANGES_TO_OWED = (("missed", "people", 1.0), ("restored", "missed", -1.0))
"""Each family of columns, the column of `owed` that limits it, and what it adds to the missed doses."""


@dataclass(frozen=True)
class Affine:
    """A linear function of the columns, and a constant."""

    slope: Array
    constant: float

    def __call__(self, x: Array) -> float:
        return float(np.einsum("i,i", self.slope, x)) + self.constant

    def __mul__(self, weight: float) -> "Affine":
        return Affine(self.slope * weight, self.constant * weight)


class Layout(NamedTuple):
    """The cells that each family of a program has, in the order of their positions."""

    columns: dict[str, Array]
    rows: dict[str, Array]


@dataclass(frozen=True)
class Program:
    """`matrix` x ≤ `rhs`, with equality where marked, and 0 ≤ x ≤ `upper`.

    `columns` and `families` hold each family's positions. `size` is a column's order of magnitude, for scaling only.
    """

    scenario: Scenario
    groups: Groups
    matrix: sparse.csc_array
    rhs: Array
    equality: Array
    upper: Array
    size: Array
    cost: Affine  # what the cost limit counts, without the fixed costs
    columns: dict[str, Array]
    families: dict[str, RowFamily]
    shared: Array = field(default_factory=lambda: np.zeros(0, int))
    """The columns of the firm weeks, in the same order as in the other scenarios' programs. `stack.py` sets it."""
    settled: Array | None = None
    """What has been decided already. The columns then hold only what is added to it."""
    settled_lots: Array | None = None
    """The same for the lots' columns, once the firm weeks are settled."""

    @cached_property
    def rows(self) -> dict[str, Array]:
        return {name: family.index for name, family in self.families.items()}

    @cached_property
    def layout(self) -> Layout:
        return Layout(*({name: index >= 0 for name, index in side.items()} for side in (self.columns, self.rows)))

    @cached_property
    def by_row(self) -> sparse.csr_array:
        return self.matrix.tocsr()

    @cached_property
    def write_offs(self) -> Array:
        return members(self.columns["write_off"])

    @cached_property
    def expired(self) -> Array:
        return members(self.columns["expired"])

    @cached_property
    def changes_to_owed(self) -> Array:
        return members(*(self.columns[family] for family, _, _ in CHANGES_TO_OWED))

    def waste(self, lanes: Array | bool = True) -> Array:
        """The doses that each column throws away. Losing spare ones along these lanes is no better than a write-off."""
        network, waste = self.scenario.network, np.zeros(len(self.upper))
        lost = (
            network.loss[network.lane_destination, network.lane_vaccine] * (network.unchosen > 0)[network.lane_vaccine]
        )
        place(waste, self.columns["ship"], 1.001 * (lost * lanes)[:, None])
        waste[self.write_offs], waste[self.expired] = 1.0, 0.999  # a dose is rather kept until it expires
        return waste

    def thrown_away(self) -> Array:
        """What a fee is charged on. Where doses expire, losses count too, or it would pay to ship them about."""
        network, thrown = self.scenario.network, np.zeros(len(self.upper))
        thrown[self.write_offs] = 1.0
        if len(self.expired):
            sent = np.ones(network.loss.shape)  # from the national warehouse, for each dose that reaches a site
            for kind in ("region", "department", "centre"):
                tier = network.kind == kind
                sent[tier] = sent[network.parent[tier]] / (1 - network.loss[tier])
            lost = (sent * network.loss)[network.lane_origin, network.lane_vaccine] * network.sideways
            place(thrown, self.columns["ship"], 1.001 * lost[:, None])
            spoils = sent[..., None] * (1 - self.scenario.retention[:, None, 1:]) * (network.unchosen > 0)[:, None]
            place(thrown, self.columns["stock"][..., :-1], spoils)
            place(thrown, self.columns["expired"], sent[..., None])
            place(thrown, self.columns["write_off"], 2 * sent[..., None])  # a dose is rather kept until it expires
        return thrown

    def rows_tying(self, *ties: Ties) -> Array:
        return members(*(family.index for family in self.families.values() if family.ties in ties))

    def cut_to_fit(self, ties: Ties, x: Array) -> Array:
        """Each column cut by the excess of the fullest of these caps that it counts in."""
        rows, used = self.rows_tying(ties), np.flatnonzero(x)
        caps = self.matrix[:, used][rows]
        fits = np.clip(self.rhs[rows] / np.maximum(caps @ x[used], 1e-12), 0.0, 1.0)
        share = np.ones(len(x))
        np.minimum.at(share, used.repeat(np.diff(caps.indptr)), fits[caps.indices])
        return x * share

    @property
    def waiting(self) -> Array:
        """[kind, point, class]: the willing whom no settled week serves, for a first dose and for a booster.

        The latter begin at 0 or less, and grow as people fall due.
        """
        network = self.scenario.network
        waiting = np.array([network.willing, 0 * network.population])
        if self.settled is not None:
            served = spread(self.settled, self.columns["who"]).sum(axis=3)
            waiting -= [served[..., network.is_booster == kind].sum(axis=2) for kind in (False, True)]
            waiting[0] = np.maximum(waiting[0], 0.0)
        return waiting

    def at_their_pace(self, x: Array) -> Array:
        """With the columns `who` cut to fit. Fewer in one week only ever allows more in the next."""
        network = self.scenario.network
        if (network.pace == 1).all() and not network.is_booster.any():
            return x
        x, who = x.copy(), spread(x, self.columns["who"])
        kinds = (network.first_courses, 0 * network.falling_due), (slice(len(network.pack), None), network.falling_due)
        for (courses, joining), waiting in zip(kinds, self.waiting, strict=True):
            for week, more in zip(np.moveaxis(who[:, :, courses], 3, 0), np.moveaxis(joining, 2, 0), strict=True):
                coming = network.pace * np.maximum(waiting + more, 0.0)
                week *= np.minimum(1.0, coming / np.maximum(week.sum(axis=2), 1e-12))[..., None]
                waiting += more - week.sum(axis=2)
        place(x, self.columns["who"], who)
        return x

    def cut_to_the_people(self, x: Array) -> Array:
        return self.cut_to_fit(Ties.PEOPLE, self.at_their_pace(x))

    @cached_property
    def shields(self) -> Array:
        return exposure.shield(self.scenario, self.scenario.second_effect)

    @cached_property
    def exposed_at_rest(self) -> Array:
        exposed = exposure.exposed_at_rest(self.scenario, self.scenario.second_effect)
        return exposed if self.settled is None else exposed - self._protected(self.settled)

    def _protected(self, x: Array) -> Array:
        return np.tensordot(spread(x, self.columns["who"]), self.shields, axes=2)

    def exposed(self, x: Array) -> Array:
        return self.exposed_at_rest - self._protected(x)

    def weighted(self, weight: Array) -> Affine:
        """A weighted sum of exposed people as a function of the columns."""
        slope = np.zeros(len(self.upper))
        place(slope, self.columns["who"], exposure.dose_effects(weight, self.shields))
        if len(self.changes_to_owed):
            scenario, keys = self.scenario, ("point", "risk_class", "vaccine", "week")
            point, risk_class, vaccine, week = positions(scenario.owed, scenario.network.axes, *keys)
            later = np.broadcast_to(weight, self.exposed_at_rest.shape)[..., ::-1].cumsum(axis=2)[..., ::-1]
            harm = later[point, risk_class, week] * (scenario.second_effect - scenario.first_effect)[vaccine]
            for family, _, sign in CHANGES_TO_OWED:
                place(slope, self.columns[family], sign * harm)
        return Affine(slope, float((weight * self.exposed_at_rest).sum()))

    def doses_drawn(self, x: Array) -> Array:
        """[centre, vaccine, week]: for the columns `first`, with their second doses."""
        network, first = self.scenario.network, self.columns["first"]
        return network.by_vaccine(spread(x, first) + spread(x, shifted(first, network.second_after[:, None])))

    def in_firm_weeks(self, *families: str) -> Array:
        return members(*(self.columns[name][..., : self.scenario.network.firm_weeks] for name in families))

    def after_firm_weeks(self, x: Array, lots: Array | None = None) -> "Program":
        """The program of the later weeks, once `x` holds feasible flows for the firm ones and nothing else."""
        upper, rhs = self.upper.copy(), self.rhs - self.matrix @ x
        upper[self.in_firm_weeks(*FIRM, *HELD)] = upper[self.changes_to_owed] = 0.0
        rhs[members(self.rows["balance"][..., : self.scenario.network.firm_weeks])] = 0.0
        rhs[self.rows_tying(Ties.WHO_TO_WHERE)] = 0.0
        caps = self.rows_tying(Ties.PEOPLE, Ties.FIRST_DOSES)
        if len(dated := members(self.rows["dates"][..., : self.scenario.network.firm_weeks])):
            rhs[dated] = 0.0
        caps = np.concatenate([caps, members(self.rows["written_off"])])
        rhs[caps] = np.maximum(rhs[caps], 0.0)
        settled = x if self.settled is None else self.settled + x
        cost = Affine(self.cost.slope, self.cost(x))
        return replace(self, upper=upper, rhs=rhs, cost=cost, settled=settled, settled_lots=lots)

    def places(self, appointments: pd.DataFrame) -> tuple[Array, Array]:
        """Each row's columns `who` and `first`. Both are -1 where the program has no such appointment."""
        network, keys = self.scenario.network, ("point", "centre", "risk_class", "week")
        cells = *positions(appointments, network.axes, *keys), network.courses_of(appointments)
        point, centre, risk_class, week, course = cells
        sites = len(network.kind)
        known = np.isin(point * sites + centre, network.cover_point * sites + network.cover_centre)
        who = self.columns["who"][point, risk_class, course, week]
        first = self.columns["first"][np.searchsorted(network.centres, centre * known), course, week]
        known &= np.min([*cells, who, first], axis=0) >= 0
        return np.where(known, who, -1), np.where(known, first, -1)

    def flows_of(self, weeks: FirstWeeks) -> Array:
        """Their shipments and appointments as columns."""
        x = np.zeros(len(self.upper))
        place(x, self.columns["ship"], self.scenario.network.on_lanes(weeks.shipments))
        for columns in self.places(weeks.appointments):
            np.add.at(x, columns[columns >= 0], weeks.appointments["people"].to_numpy()[columns >= 0])
        return x

    def after_signed_weeks(self) -> "Program":
        """With their shipments and first doses taken as given. Their stocks and write-offs are still to be found."""
        kept = self.scenario.network.kept
        x, upper = self.flows_of(kept), self.upper.copy()
        upper[members(*(self.columns[name][..., : kept.weeks] for name in FIRM if name != "order"))] = 0.0
        used = self.matrix @ x
        used[self.rows_tying(Ties.WHO_TO_WHERE, Ties.EVERYTHING, Ties.SHARES)] = 0.0
        rhs = self.rhs - used
        caps = self.rows_tying(Ties.PEOPLE, Ties.FIRST_DOSES)
        rhs[caps[(rhs[caps] < 0) & (rhs[caps] > -DUST)]] = 0.0
        return replace(self, upper=upper, rhs=rhs, cost=Affine(self.cost.slope, self.cost(x)), settled=x)
