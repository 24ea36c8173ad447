"""From approximate flows to exactly feasible ones, without waste.

The appointments are taken as a wish. HiGHS then finds the cheapest orders, shipments and stocks that serve them,
and cancels the few that the supply or a limit cannot carry.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import DUST, Array, Network
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.formulate.assembly import members, place, spread
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.lots import LotProgram, padded
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.formulate.rows import Ties
from vdn_pipeline.solver.national.recover.first_basis import feeders, tree_basis
from vdn_pipeline.solver.national.recover.highs import Lp
from vdn_pipeline.solver.national.recover.just_in_time import just_in_time
from vdn_pipeline.solver.national.recover.matching import Appointments, appointments
from vdn_pipeline.solver.national.recover.practice import dealt, has_rules, in_order, is_tight, topped_up
from vdn_pipeline.solver.national.recover.stack_lp import of_vaccines
from vdn_pipeline.solver.national.recover.zones import Zone, is_cut, zones
from vdn_pipeline.solver.threads import TASK_THREADS, in_threads
from vdn_pipeline.solver.tuning import TUNING


@dataclass(frozen=True)
class Flows:
    """A feasible solution of a program. The appointments stand in for its link columns.

    `for_rules` is about what priority and the least number of doses have added to its aim, which no bound can prove.
    `lots` has the further columns of a `LotProgram`.
    """

    x: Array
    appointments: Appointments
    for_rules: float = 0.0
    lots: Array = field(default_factory=lambda: np.zeros(0))

    def apart(self, program: Program) -> "Flows":
        """From the flows of a program that may have lots."""
        count = len(program.totals.upper) if isinstance(program, LotProgram) else len(self.x)
        return replace(self, x=self.x[:count], lots=self.x[count:])

    def dealt_as(self, program: Program, made: Appointments) -> "Flows | None":
        """With other appointments, if they fill the same first doses."""
        count = len(self.x)
        if np.abs(self.appointments.doses(count) - made.doses(count)).max(initial=0.0) > DUST:
            return None
        return replace(self, x=self.x - self.appointments.as_columns(count) + made.as_columns(count), appointments=made)

    def __add__(self, other: "Flows") -> "Flows":
        both = self.appointments + other.appointments
        return Flows(self.x + other.x, both, self.for_rules + other.for_rules, self.lots + other.lots)

    def down_to(self, limit: float, cost: float, other: "Flows", other_cost: float) -> "Flows":
        """With as much of a cheaper solution blended in as the limit demands. Linear rows hold for a blend too."""
        share = min(1.0, (cost - limit) / (cost - other_cost))
        both = self.appointments * (1 - share) + other.appointments * share
        return Flows(
            (1 - share) * self.x + share * other.x, both, self.for_rules, (1 - share) * self.lots + share * other.lots
        )


def recover(
    goal: Goal, upper: Array, fixed_cost: float, x: Array, deadline: float, euro: float = 0.0, *, sparing: bool = True
) -> Flows | None:
    """Feasible flows near `x` under a design's `upper` bounds. They pass the cost limit only if they must.

    `euro` is the price of that limit at `x`. If `sparing`, no dose is written off to save money. None means that the
    design cannot carry the owed doses, or that time ran out.
    """
    program, wished = goal.program, appointments(goal.program, x)
    supplied = partial(
        _supplied, upper=upper, fixed_cost=fixed_cost, x=x, deadline=deadline, euro=euro, sparing=sparing
    )
    if not has_rules(program.scenario.network):
        return supplied(goal, wished)
    slope, wished = program.cost.slope if goal.is_cost else goal.objective.slope, wished.within(program)
    ordered = dealt(program, wished)
    for_rules = max(float(slope @ (ordered.as_columns(len(x)) - wished.as_columns(len(x)))), 0.0)
    goal = replace(goal, limit=goal.target) if program.scenario.network.rank.any() else goal  # dealing changes the cost
    made = ordered if _is_tied(program) else in_order(program, topped_up(program, ordered).within(program), slope)
    for _ in range(TUNING.attempts):
        if made is None or (flows := supplied(goal, made)) is None:
            break
        made = in_order(program, flows.appointments, slope)
        if made is not None and (flows := flows.dealt_as(program, made)):
            return replace(flows, for_rules=for_rules)
    return None


def _columns(program: Program) -> int:
    return len((program.totals if isinstance(program, LotProgram) else program).upper)


def _is_tied(program: Program) -> bool:
    """Whether the vaccines are supplied in one program, with the rows that tie them."""
    has_shares = len(program.rows_tying(Ties.SHARES)) and _columns(program) <= TUNING.small_up_to
    return bool(has_shares or len(program.rows_tying(Ties.EVERYTHING)))


def _supplied(
    goal: Goal,
    wished: Appointments,
    *,
    upper: Array,
    fixed_cost: float,
    x: Array,
    deadline: float,
    euro: float,
    sparing: bool,
) -> Flows | None:
    if goal.program.scenario.network.dates.dated and _columns(goal.program) > TUNING.small_up_to:
        x = Logistics(goal, upper, wished, deadline, sparing=sparing).without_strays(x)
    goal = goal.by_lot()
    program, upper, x = goal.program, padded(upper, goal.program), padded(x, goal.program)
    flows = _served(goal, wished, upper, fixed_cost, x, deadline, euro, sparing)
    return flows and flows.apart(program)


def _served(
    goal: Goal,
    wished: Appointments,
    upper: Array,
    fixed_cost: float,
    x: Array,
    deadline: float,
    euro: float,
    sparing: bool,
) -> Flows | None:
    program = goal.program
    logistics = Logistics(goal, upper, wished, deadline, sparing=sparing)
    used, apart = logistics.likely(x), not _is_tied(program)
    if apart:
        logistics.protect_shares()
    served = logistics.by_parts(used, x, logistics.aim, keep=goal.is_limited and euro > 0) if apart else None
    if served is None and time.time() < deadline and (not apart or is_cut(program.scenario.network)):
        served = logistics.together(used)
    if served is None and time.time() < deadline and Fallback.ALL_COLUMNS.taken():
        served = logistics.together(used := logistics.upper > 0)
    if served is None:
        return logistics.in_haste() if time.time() >= deadline and Fallback.HASTE.taken() else None
    flows = logistics.flows(served)
    if goal.allows(program.cost(flows.x) + fixed_cost):
        return flows
    euro = max(euro, TUNING.least_euro * goal.euro_size)
    if _columns(program) > TUNING.small_up_to:
        return (
            _priced_down(logistics, flows, goal.limit - fixed_cost, euro, used, x)
            if Fallback.PRICED_DOWN.taken()
            else flows
        )
    budget = goal.limit - fixed_cost - program.cost.constant
    within = logistics.together(used, budget, euro) if Fallback.LIMIT_ROW.taken() else None
    return flows if within is None else logistics.flows(within)


class Logistics:
    """The program without its people: a first dose has the mean worth and cost of its appointments."""

    def __init__(self, goal: Goal, upper: Array, wished: Appointments, deadline: float, *, sparing: bool) -> None:
        self.program = program = goal.program
        self.wished, self.deadline = wished, deadline
        self.doses = wished.doses(len(upper))
        self.cost = wished.per_first_dose(program.cost.slope)
        self.thrown = sparing * program.thrown_away()
        self.fee = keeping_cost(program.scenario.network) * self.thrown
        """Euros on each write-off: more than keeping the dose would cost, so that it is kept wherever it fits."""
        self.is_written_off = np.zeros(len(upper), bool)
        self.is_written_off[program.write_offs] = sparing
        self.worth = None if goal.is_cost else wished.per_first_dose(goal.objective.slope)
        self.thrift = TUNING.thrift * goal.euro_size
        self.bonus: Array | float = 0.0
        self._parts: list[tuple[Array, Lp]] = []
        self.is_first = np.zeros(len(upper), bool)
        self.is_first[members(program.columns["first"])] = True
        self.upper = np.where(self.is_first, np.minimum(upper, program.cut_to_fit(Ties.FIRST_DOSES, self.doses)), upper)
        self.upper[members(program.columns["who"], program.columns["link"], program.changes_to_owed)] = 0.0

    def protect_shares(self) -> None:
        """Where the shares are not among the rows, appointments are cancelled elsewhere first."""
        if (tight := is_tight(self.program, self.doses)).any():
            self.bonus = TUNING.protected * np.abs(self.aim[self.doses > 0]).max(initial=0.0) * tight

    @property
    def aim(self) -> Array:
        aim = self.cost + self.fee if self.worth is None else self.worth + self.thrift * (self.cost + self.fee)
        return aim - self.bonus

    @cached_property
    def tidy(self) -> Array:
        """The cost of flows for given doses, where throwing the fewest away comes first, and the latest."""
        waste, weeks = self.program.waste(), self.program.scenario.network.weeks
        place(waste, self.program.columns["write_off"], 1 - 5e-4 * np.arange(weeks) / weeks)
        return np.where(self.is_first, 0.0, self.cost + TUNING.disposal * self.fee.max(initial=0.0) * waste)

    @cached_property
    def ageing(self) -> Array:
        """A slight charge on the lots that are left after the firm weeks, the more the sooner they expire."""
        program, network, charge = self.program, self.program.scenario.network, np.zeros(len(self.upper))
        if isinstance(program, LotProgram):
            age = 1 - program.lines["lot_stock"][2] / network.weeks
            place(charge, program.columns["lot_stock"][:, network.firm_weeks - 1], age)
        return charge * TUNING.ageing * keeping_cost(network) * (1.0 if self.worth is None else self.thrift)

    def likely(self, x: Array) -> Array:
        """All columns but the transshipments, centres' stocks and later write-offs that `x` leaves unused."""
        network, columns = self.program.scenario.network, self.program.columns
        stocks = columns["stock"][network.centres][~self._lasting()[network.centres]]
        expired = columns["expired"][network.centres][~self._lasting()[network.centres]]
        optional = members(columns["ship"][network.sideways], stocks, expired)
        if isinstance(self.program, LotProgram):
            is_over = ~np.flip(np.logical_or.accumulate(np.flip((self._coming() < 0).any(axis=0), 1), axis=1), 1)
            optional = members(optional, columns["order"][is_over], columns["ship"][is_over[network.lane_vaccine]])
        likely = self.upper > 0
        likely[optional] &= x[optional] > DUST
        if len(self.program.write_offs):
            unused = (spread(x, columns["write_off"]) <= DUST).all(axis=2) & (network.kind != "national")[:, None]
            likely[members(columns["write_off"][unused][:, 1:])] = False
        return likely

    def _lasting(self) -> Array:
        """By site, vaccine and week: whether doses on hand may be left, even if every wish is met."""
        coming = self._coming()
        return (coming * np.maximum.accumulate(coming > 0, axis=2)).cumsum(axis=2) > 0

    def _coming(self) -> Array:
        """By site, vaccine and week: the doses that come by themselves, less those wished for."""
        program, wished = self.program, np.where(self.is_first, self.upper, 0.0)
        return spread(program.rhs - program.matrix @ wished, program.rows["balance"])

    def without_strays(self, near: Array) -> Array:
        """With the best totals for the vaccines that have dates, to show which columns need their lots.

        Approximate flows have a few doses nearly everywhere, and each such column would come once for every lot.
        """
        dated = self.program.scenario.network.dates.dated
        if (best := self.by_parts(self.likely(near), near, self.aim, keep=False, vaccines=dated)) is None:
            return near
        near, own = near.copy(), of_vaccines(self.program, dated)[0]
        near[own] = best[own]
        return near

    def by_parts(
        self, used: Array, near: Array, aim: Array, *, keep: bool, vaccines: Sequence[int] = ()
    ) -> Array | None:
        """The wishes fit every cap on first doses, so the vaccines can be solved for apart.

        To `keep` the parts takes memory, and saves time if they are priced again.
        """
        program, start = self.program, feeders(self.program, np.where(used, self.upper, 0.0))

        def solved(zone: Zone) -> tuple[Array, Array | None, Lp | None]:
            kept = used[zone.columns]
            columns = zone.columns[kept]
            if time.time() >= self.deadline:
                return columns, None, None
            upper = self.upper[columns] * zone.column_share[kept]
            columns, lp = part_of(program, start, columns, zone.rows, upper, zone.row_share)
            return columns, self._solve(lp, columns, aim), lp if keep else None

        vaccines = vaccines or range(len(program.columns["order"]))
        every = (zone for vaccine in vaccines for zone in zones(program, vaccine, near))
        parts = in_threads(TASK_THREADS.get(), solved, every)
        self._parts = [(columns, lp) for columns, _, lp in parts if lp]
        return self._added([(columns, x) for columns, x, _ in parts])

    def repriced(self, euro: float, used: Array, near: Array) -> Array | None:
        """The same parts again, from where they ended, without the doses that are not worth their euros."""
        aim = self.aim + euro * (self.cost + self.fee)
        if not self._parts:
            return self.by_parts(used, near, aim, keep=True)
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

    def together(self, used: Array, budget: float | None = None, euro: float = 0.0) -> Array | None:
        rows = self.program.rows_tying(Ties.ONE_VACCINE, Ties.EVERYTHING, Ties.SHARES)
        columns, start = np.flatnonzero(used), feeders(self.program, np.where(used, self.upper, 0.0))
        columns, lp = part_of(self.program, start, columns, rows, self.upper[columns])
        if budget is not None:
            lp.add_limit(self.cost[columns], budget)
        self._parts = [(columns, lp)]
        return self._added([(columns, self._solve(lp, columns, self.aim + TUNING.markups[-1] * euro * self.fee))])

    def _solve(self, lp: Lp, columns: Array, aim: Array) -> Array | None:
        """The most good that the wishes allow, at the least cost. Of such flows, those that write off the least."""
        part = lp.minimise(aim[columns], self.deadline)
        if part is None or not (part[self.is_written_off[columns]] > DUST).any():
            return part
        first = np.flatnonzero(self.is_first[columns])
        lp.fix(first, part[first])
        cheapest = lp.minimise(self.tidy[columns], self.deadline)
        return part if cheapest is None else cheapest

    def in_haste(self) -> Flows | None:
        x = just_in_time(self.program, self.upper)
        return None if x is None else self.flows(x)

    def flows(self, x: Array) -> Flows:
        wished = self.wished
        people = wished.people * (x / np.maximum(self.doses, 1e-12))[wished.first]
        return Flows(x + np.bincount(wished.who, people, len(x)), Appointments(wished.who, wished.first, people))


def _priced_down(logistics: Logistics, flows: Flows, limit: float, euro: float, used: Array, near: Array) -> Flows:
    """Cancels the appointments that do least good for their euros, until the cost is within the limit or cannot be."""
    cost = logistics.program.cost
    for markup in TUNING.markups:
        if (thrifty := logistics.repriced(markup * euro, used, near)) is None:
            break
        cheaper = logistics.flows(thrifty)
        if cost(cheaper.x) <= limit:
            return flows.down_to(limit, cost(flows.x), cheaper, cost(cheaper.x))
        flows = cheaper
    return flows


def keeping_cost(network: Network) -> float:
    """Euros: a little more than it costs to keep a dose anywhere to the end."""
    return 1.01 * float(network.holding.sum(axis=2).max()) + 0.01


def part_of(
    program: Program, start: tuple[Array, Array], columns: Array, rows: Array, upper: Array, share: Array | float = 1.0
) -> tuple[Array, Lp]:
    """`start` has the `feeders`. Gives the columns too, since the lots' are added and idle ones left out."""
    if isinstance(program, LotProgram):
        lots, more = program.in_play(np.bincount(columns, upper, len(program.upper)) > 0, rows)
        shares = np.bincount(rows, np.broadcast_to(share, rows.shape), len(program.rhs))
        share = shares[np.append(rows, program.row_anchor[more - len(program.totals.rhs)])]
        columns, rows, upper = np.append(columns, lots), np.append(rows, more), np.append(upper, program.upper[lots])
    rhs = program.rhs[rows] * share
    matrix = program.matrix[:, columns][rows]
    needed, moving = _in_use(matrix, rhs == 0, program.equality[rows])
    columns, upper, rows, rhs = columns[moving], upper[moving], rows[needed], rhs[needed]
    lp = Lp(sparse.csc_array(matrix[:, moving][needed]), np.where(program.equality[rows], rhs, -np.inf), rhs, upper)
    lp.start_from(*tree_basis(*start, columns, rows))
    return columns, lp


def _in_use(matrix: sparse.csc_array, is_zero: Array, equality: Array) -> tuple[Array, Array]:
    """Masks of the rows and columns. Where nothing can come or nothing can go, the other side of a balance is 0 too.

    That leaves out about a third, such as a centre's weeks after its last appointment.
    """
    coming, going = (sparse.csr_array(side, dtype=np.float32) for side in (matrix < 0, matrix > 0))
    meets, moving = (coming + going).T, np.ones(matrix.shape[1], np.float32)
    while True:
        is_still = is_zero & ((coming @ moving == 0) | (equality & (going @ moving == 0)))
        if not (stopped := (meets @ is_still.astype(np.float32) > 0) & (moving > 0)).any():
            return ~is_still, moving > 0
        moving[stopped] = 0.0
