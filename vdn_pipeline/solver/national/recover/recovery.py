"""From approximate flows to exactly feasible ones, without waste.

The appointments are taken as a wish. HiGHS then finds the cheapest orders, shipments and stocks that serve them,
and cancels the few that the supply or a limit cannot carry.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import DUST, Array
from vdn_pipeline.solver.national.formulate.assembly import members
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.formulate.rows import Ties
from vdn_pipeline.solver.national.recover.highs import Lp, tree_basis
from vdn_pipeline.solver.national.recover.just_in_time import just_in_time, starts_empty
from vdn_pipeline.solver.national.recover.matching import Appointments, appointments
from vdn_pipeline.solver.national.recover.zones import Zone, is_cut, zones
from vdn_pipeline.solver.threads import TASK_THREADS, in_threads

THRIFT = 1e-4  # of a euro's usual price: a dose that does less good than this is not bought
TOGETHER_UP_TO = 60_000  # columns: a larger program with its cost limit as a row takes HiGHS too long
MARKUPS = (1.2, 3)  # on a euro's price, until the flows keep to the limit
DISPOSAL = 1e3  # euros: what a write-off counts for among plans that give the same doses


@dataclass(frozen=True)
class Flows:
    """A feasible solution of a program. The appointments stand in for its link columns."""

    x: Array
    appointments: Appointments

    def __add__(self, other: "Flows") -> "Flows":
        return Flows(self.x + other.x, self.appointments + other.appointments)

    def down_to(self, limit: float, cost: float, other: "Flows", other_cost: float) -> "Flows":
        """With as much of a cheaper solution blended in as the limit demands. Linear rows hold for a blend too."""
        share = min(1.0, (cost - limit) / (cost - other_cost))
        both = self.appointments * (1 - share) + other.appointments * share
        return Flows((1 - share) * self.x + share * other.x, both)


def recover(goal: Goal, upper: Array, fixed_cost: float, x: Array, deadline: float, euro: float = 0.0) -> Flows | None:
    """Feasible flows near `x` under a design's `upper` bounds. They pass the cost limit only if they must.

    `euro` is the price of that limit at `x`. None means that the design cannot carry the owed doses or the opening
    stock, or that time ran out.
    """
    program = goal.program
    logistics = Logistics(goal, upper, appointments(program, x), deadline)
    used, apart = logistics.likely(x), not len(program.rows_tying(Ties.EVERYTHING))
    if not starts_empty(program):  # the wishes may leave a little stock unused
        used = logistics.with_every_stock(used)
    served = logistics.by_parts(used, x) if apart else None
    wider = [logistics.upper > 0] if apart and not is_cut(program.scenario.network) else [used, logistics.upper > 0]
    for columns in wider:
        if served is None and time.time() < deadline:
            served, used = logistics.together(columns), columns
    if served is None and time.time() >= deadline:
        return logistics.in_haste()
    if served is None:
        return _whole(goal, upper, fixed_cost, deadline) if logistics.fits_but_for_surplus() else None
    flows = logistics.flows(served)
    if goal.allows(program.cost(flows.x) + fixed_cost):
        return flows
    if len(upper) > TOGETHER_UP_TO:
        return _priced_down(logistics, flows, goal.limit - fixed_cost, max(euro, goal.euro_size / 30))
    within = logistics.together(used, goal.limit - fixed_cost - program.cost.constant)
    return flows if within is None else logistics.flows(within)


class Logistics:
    """The program without its people: a first dose has the mean worth and cost of its appointments."""

    def __init__(self, goal: Goal, upper: Array, wished: Appointments, deadline: float) -> None:
        self.program = program = goal.program
        self.wished, self.deadline, self.is_limited = wished, deadline, goal.is_limited
        self.doses = wished.doses(len(upper))
        self.cost = self._per_first_dose(program.cost.slope)
        self.tidy = self.cost + DISPOSAL * program.waste
        self.worth = None if goal.is_cost else self._per_first_dose(goal.objective.slope)
        self.thrift = THRIFT * goal.euro_size
        self._parts: list[tuple[Array, Lp]] = []
        self.is_first = np.zeros(len(upper), bool)
        self.is_first[members(program.columns["first"])] = True
        self.upper = np.where(self.is_first, np.minimum(upper, program.cut_to_fit(Ties.FIRST_DOSES, self.doses)), upper)
        self.upper[members(program.columns["who"], program.columns["link"])] = 0.0

    def _per_first_dose(self, slope: Array) -> Array:
        total = np.bincount(self.wished.first, self.wished.people * slope[self.wished.who], len(slope))
        return slope + total / np.maximum(self.doses, 1e-12)

    @property
    def aim(self) -> Array:
        return self.tidy if self.worth is None else self.worth + self.thrift * self.cost

    def likely(self, x: Array) -> Array:
        """All columns but the transshipments and the centres' stocks that `x` leaves unused."""
        network, columns = self.program.scenario.network, self.program.columns
        optional = members(columns["ship"][network.sideways], columns["stock"][network.centres])
        likely = self.upper > 0
        likely[optional] &= x[optional] > DUST
        return likely

    def with_every_stock(self, used: Array) -> Array:
        stocks, more = members(self.program.columns["stock"]), used.copy()
        more[stocks] = self.upper[stocks] > 0
        return more

    def by_parts(self, used: Array, near: Array) -> Array | None:
        """The wishes fit every cap on first doses, so the vaccines can be solved for apart."""
        program, aim = self.program, self.aim

        def solved(zone: Zone) -> tuple[Array, Array | None, Lp | None]:
            kept = used[zone.columns]
            columns = zone.columns[kept]
            if time.time() >= self.deadline:
                return columns, None, None
            lp = part_of(program, columns, zone.rows, self.upper[columns] * zone.column_share[kept], zone.row_share)
            return columns, self._solve(lp, columns, aim), lp if self.is_limited else None

        every = (zone for vaccine in range(len(program.columns["order"])) for zone in zones(program, vaccine, near))
        parts = in_threads(TASK_THREADS.get(), solved, every)
        self._parts = [(columns, lp) for columns, _, lp in parts if lp]
        return self._added([(columns, x) for columns, x, _ in parts])

    def repriced(self, euro: float) -> Array | None:
        """The same parts again, from where they ended, without the doses that are not worth their euros."""
        aim = self.aim + euro * self.cost
        for columns, lp in self._parts:
            lp.cap(np.arange(len(columns)), lp.upper)
        return self._added([(columns, self._solve(lp, columns, aim)) for columns, lp in self._parts])

    def _added(self, parts: Sequence[tuple[Array, Array | None]]) -> Array | None:
        x = np.zeros(len(self.upper))
        for columns, part in parts:
            if part is None:
                return None
            x[columns] += part
        return x

    def together(self, used: Array, budget: float | None = None) -> Array | None:
        rows = self.program.rows_tying(Ties.ONE_VACCINE, Ties.EVERYTHING)
        columns = np.flatnonzero(used)
        lp = part_of(self.program, columns, rows, self.upper[columns])
        if budget is not None:
            lp.add_limit(self.cost[columns], budget)
        self._parts = [(columns, lp)]
        return self._added([(columns, self._solve(lp, columns, self.aim))])

    def _solve(self, lp: Lp, columns: Array, aim: Array) -> Array | None:
        """The most good that the wishes allow, at the least cost. Of such flows, those that write off the least."""
        part = lp.minimise(aim[columns], self.deadline)
        if part is None or self.worth is None or not self.program.waste.any():
            return part
        first = np.flatnonzero(self.is_first[columns])
        lp.fix(first, part[first])
        cheapest = lp.minimise(np.where(self.is_first[columns], 0.0, self.tidy[columns]), self.deadline)
        return part if cheapest is None else cheapest

    def in_haste(self) -> Flows | None:
        x = just_in_time(self.program, self.upper)
        return None if x is None else self.flows(x)

    def fits_but_for_surplus(self) -> bool:
        """Whether the design would do if doses could be thrown away. If so, more vaccination may use them up."""
        program, columns = self.program, np.flatnonzero((self.upper > 0) & ~self.is_first)
        loose = replace(program, equality=np.zeros_like(program.equality))
        lp = part_of(loose, columns, program.rows_tying(Ties.ONE_VACCINE), self.upper[columns])
        return lp.minimise(self.cost[columns], self.deadline) is not None

    def flows(self, x: Array) -> Flows:
        wished = self.wished
        people = wished.people * (x / np.maximum(self.doses, 1e-12))[wished.first]
        return Flows(x + np.bincount(wished.who, people, len(x)), Appointments(wished.who, wished.first, people))


def _priced_down(logistics: Logistics, flows: Flows, limit: float, euro: float) -> Flows:
    """Cancels the appointments that do least good for their euros, until the cost is within the limit or cannot be."""
    cost = logistics.program.cost
    for markup in MARKUPS:
        if (thrifty := logistics.repriced(markup * euro)) is None:
            break
        cheaper = logistics.flows(thrifty)
        if cost(cheaper.x) <= limit:
            return flows.down_to(limit, cost(flows.x), cheaper, cost(cheaper.x))
        flows = cheaper
    return flows


def _whole(goal: Goal, upper: Array, fixed_cost: float, deadline: float) -> Flows | None:
    """The entire program by HiGHS: slow, and needed only when stock on hand overflows every store."""
    program, columns = goal.program, np.flatnonzero(upper > 0)
    slope = goal.objective.slope + (1.0 if goal.is_cost else THRIFT * goal.euro_size) * program.cost.slope
    lp = part_of(program, columns, np.arange(len(program.rhs)), upper[columns])
    part = lp.minimise(slope[columns], deadline)
    if part is None:
        return None
    x = np.zeros(len(upper))
    x[columns] = part
    if not goal.allows(program.cost(x) + fixed_cost):
        lp.add_limit(program.cost.slope[columns], goal.limit - fixed_cost - program.cost.constant)
        within = lp.minimise(slope[columns], deadline)
        x[columns] = part if within is None else within
    return Flows(x, appointments(program, x))


def part_of(program: Program, columns: Array, rows: Array, upper: Array, share: Array | float = 1.0) -> Lp:
    rhs = program.rhs[rows] * share
    matrix = sparse.csc_array(program.matrix[:, columns][rows])
    lp = Lp(matrix, np.where(program.equality[rows], rhs, -np.inf), rhs, upper)
    lp.start_from(*tree_basis(*program.feeders(), columns, rows))
    return lp
