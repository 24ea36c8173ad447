"""Settles the firm weeks: orders, shipments and appointments that every scenario can carry on from.

It is recovery over all scenarios at once. Their later weeks are in the linear program, so that each firm first dose
has its second and each firm order its use, but only the firm weeks are kept.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from vdn_pipeline.model.arrays import DUST, Array
from vdn_pipeline.solver.national.formulate.assembly import members, place, spread
from vdn_pipeline.solver.national.formulate.goal import Goal
from vdn_pipeline.solver.national.formulate.lots import LotProgram, padded
from vdn_pipeline.solver.national.formulate.program import HELD, SUPPLY, Program
from vdn_pipeline.solver.national.formulate.rows import Ties
from vdn_pipeline.solver.national.formulate.stack import Stack
from vdn_pipeline.solver.national.recover.matching import Appointments, appointments, fitting_all
from vdn_pipeline.solver.national.recover.practice import (
    dealt,
    firm_wishes,
    gathered,
    has_rules,
    in_order,
    is_tight,
    with_doses_kept,
)
from vdn_pipeline.solver.national.recover.recovery import Flows, Logistics
from vdn_pipeline.solver.national.recover.stack_lp import StackLp, of_vaccines
from vdn_pipeline.solver.threads import in_threads
from vdn_pipeline.solver.tuning import TUNING


class _Aims(NamedTuple):
    """Over the columns of a stack: the wishes' good, a fee on what is thrown away, and the cost of flows."""

    good: Array
    fee: Array
    throws: Array
    tidy: Callable[[], Array]


class Settling:
    """`near` holds approximate flows for each goal, and `uppers` their bounds under the design.

    The firm appointments are those of `near`, or none without `first_doses`. Whole packs may cost `loss` of the
    objective before a dearer way to round is tried. If `sparing`, a firm dose that makes some scenario write another
    off counts for less.
    """

    def __init__(
        self,
        goals: Sequence[Goal],
        uppers: Sequence[Array],
        near: Sequence[Array],
        first_doses: bool,
        loss: float,
        deadline: float,
        threads: int,
        sparing: bool,
    ) -> None:
        goals = in_threads(threads, Goal.by_lot, goals)
        uppers, near = (
            [padded(x, goal.program) for x, goal in zip(each, goals, strict=True)] for each in (uppers, near)
        )
        self.goals, self.near, self.loss, self.deadline, self.threads = goals, near, loss, deadline, threads
        self.stack = Stack([goal.program for goal in goals])
        self.lead, self.network = goals[0].program, goals[0].program.scenario.network
        self.uppers, self.slope = uppers, self.stack.total([goal.objective.slope for goal in goals], [0])
        self.sparing = sparing
        wished, self.for_rules = self._firm_wishes(first_doses)
        self._wish(wished)

    def _wish(self, wished: Appointments) -> None:
        self.wished, goals = wished, self.goals
        self.logistics = in_threads(self.threads, self._logistics, goals, self.uppers, self.near)
        self._parts: Sequence[Array | None] = ()

    def _logistics(self, goal: Goal, upper: Array, x: Array) -> Logistics:
        return Logistics(goal, upper, self._all_wishes(goal.program, x), self.deadline, sparing=self.sparing)

    def _firm_wishes(self, first_doses: bool) -> tuple[Appointments, float]:
        x = np.zeros(len(self.lead.upper))
        x[self.lead.shared] = first_doses * self.near[0][self.lead.shared]
        wished, count = appointments(self.lead, x), len(x)
        if not has_rules(self.network):
            return fitting_all(wished, self.stack.programs), 0.0
        change = dealt(self.lead, gathered(self.lead, wished)).as_columns(count) - wished.as_columns(count)
        return firm_wishes(self.stack.programs, wished, self.slope), max(float(self.slope @ change), 0.0)

    def _all_wishes(self, program: Program, x: Array) -> Appointments:
        firm = self.wished.moved(self.lead, program)
        program = program.totals if isinstance(program, LotProgram) else program
        rest = program.after_firm_weeks(firm.as_columns(len(program.upper)))
        return firm + appointments(rest, x[: len(rest.upper)] * (rest.upper > 0)).within(rest)

    def by_vaccine(self, known: Mapping[str, Array] | None = None) -> list[Flows] | None:
        """Quick, but blind to the cost limits and to whatever else ties the vaccines. The later weeks see to those.

        Of scenarios with the same supply network, the gravest stands for all. One with little at stake is there only
        for its second doses. A vaccine that cannot be settled takes the `known` firm flows, which give no first dose.
        If the rules then cut more than a centre can keep, what is left of the appointments is supplied again.
        So are smaller wishes, if a shortage fell on a few areas and their shares then hold back all the others.
        """
        if known is not None and self._parts and all(part is not None for part in self._parts):  # nothing would change
            return None
        best, most = None, -1.0
        for _ in range(TUNING.attempts):
            if (x := self._each_vaccine(known)) is None:
                break
            supplied, allowed = self._kept(x), self._allowed(x)
            flows, doses = self._firm_flows(x, allowed), allowed.people.sum()
            if flows and doses > most:
                best, most = flows, doses
            is_starved = doses < TUNING.starved * supplied.people.sum()
            if flows and not is_starved:
                break
            self._wish(self._evenly(supplied) if is_starved else allowed)
        return best

    def _evenly(self, supplied: Appointments) -> Appointments:
        """The wishes, all cut by as much as their vaccine and week fell short, so that no area loses its share."""
        first, count = self.lead.columns["first"], len(self.lead.upper)
        had, wished = (spread(made.doses(count), first).sum(axis=0) for made in (supplied, self.wished))
        kept, share = np.ones(count), had / np.maximum(wished, DUST)
        place(kept, first, np.where(share < 1, share * (1 - TUNING.near_its_share), 1.0))
        return firm_wishes(self.stack.programs, self.wished * kept[self.wished.first], self.slope)

    def _each_vaccine(self, known: Mapping[str, Array] | None) -> Array | None:
        aims = in_threads(self.threads, attrgetter("aim"), self.logistics)
        kinds, stakes = [_supply_network(goal.program) for goal in self.goals], self._stakes(aims)
        speaker = {kinds[number]: number for number in np.argsort(stakes, kind="stable")}
        shares = np.bincount([speaker[kind] for kind in kinds], stakes, len(kinds))
        scales = np.divide(shares, stakes, out=np.ones(len(stakes)), where=stakes > 0)
        whole = {number: shares[number] >= min(TUNING.grave, shares.max()) for number in speaker.values()}
        numbers = sorted({0, *whole})
        if not self._parts:
            aim = self._protecting(self.stack.total(in_threads(self.threads, np.multiply, aims, scales), numbers))
            if self.network.dates.dated:
                aim += self.stack.total([one.ageing for one in self.logistics], numbers)
            stack = Stack([self.stack.programs[number] for number in numbers])
            one_vaccine = partial(self._one_vaccine, stack, numbers, self._aims(aim, numbers), whole)
            self._parts = in_threads(self.threads, one_vaccine, range(len(self.network.pack)))
        places = self.stack.places(numbers)
        x = np.zeros(self.stack.count)
        for vaccine, part in enumerate(self._parts):
            if part is not None:
                x[places] += part
            elif known is not None and (part := self._as_known(known, whole, vaccine)) is not None:
                x += part
            else:
                return None
        for number, kind in enumerate(kinds):
            own, theirs = (self._firm_stocks(each) for each in (number, speaker[kind]))
            x[own] = x[theirs]
        return x

    def _protecting(self, aim: Array) -> Array:
        """Whole packs are rounded, and doses cancelled, in favour of the areas that are near their shares."""
        doses = self.wished.doses(len(self.lead.upper))
        tight = np.flatnonzero(is_tight(self.lead, doses, self.network.firm_weeks) & (doses > 0))
        bonus = TUNING.protected * np.abs(aim[tight]).max(initial=0.0)
        return aim - np.bincount(tight, np.full(len(tight), bonus), len(aim)) if len(tight) else aim

    def _stakes(self, aims: Sequence[Array]) -> Array:
        """Each scenario's share of the good that the wishes do."""
        stakes = np.array([abs(aim @ one.doses) for aim, one in zip(aims, self.logistics, strict=True)])
        return stakes / stakes.sum() if stakes.sum() else np.full(len(stakes), 1 / len(stakes))

    def _firm_stocks(self, number: int) -> Array:
        return self.stack.position[number][self.goals[number].program.in_firm_weeks(*HELD, "lot_stock")]

    def _aims(self, good: Array, numbers: Sequence[int]) -> _Aims:
        """Over the stack of these programs."""

        def tidy() -> Array:
            return self.stack.total([one.tidy for one in self.logistics], numbers)

        fees = [goal.dose_size * one.thrown for goal, one in zip(self.goals, self.logistics, strict=True)]
        throws = self.stack.total([one.thrown >= 1 for one in self.logistics], numbers) > 0
        return _Aims(good, self.stack.total(fees, numbers), throws, tidy)

    def _one_vaccine(
        self, stack: Stack, numbers: Sequence[int], aims: _Aims, whole: Mapping[int, bool], vaccine: int
    ) -> Array | None:
        """In the stack of these programs. After the firm weeks a site may throw doses away, since they can be used.

        Lots are followed until the firm doses have had their seconds. Later weeks know only what the dates mean for
        the totals, so the older lots are sent first.
        """
        network, upper, rows = self.network, np.zeros(stack.count), [np.zeros(0, int)] * len(numbers)
        after, loose, by_lot = network.second_after[vaccine], list(rows), list(rows)
        for number, is_whole in whole.items():
            program, logistics, at = self.goals[number].program, self.logistics[number], numbers.index(number)
            owed = program.scenario.owed["week"].to_numpy().max(initial=0)
            needed = max(
                network.firm_weeks + max(after * (after < network.weeks), network.transit.max(initial=0)), owed
            )
            weeks = network.weeks if is_whole else needed
            used = logistics.likely(self.near[number])
            place(used, program.columns["stock"][:, vaccine, : network.firm_weeks + 1], True)
            place(used, program.columns["expired"][:, vaccine, : network.firm_weeks + 1], True)
            full = spread(logistics.upper, program.columns["stock"][:, vaccine, : network.firm_weeks])
            full = full < 2 * max(
                network.pack[vaccine], network.least[vaccine]
            )  # no room for what whole packs leave over
            place(used, program.columns["write_off"][:, vaccine, : network.firm_weeks][full], True)
            place(used, program.columns["first"][..., network.firm_weeks :], is_whole)
            for name in ("ship", *HELD):
                place(used, program.columns[name][..., weeks:], False)
            columns = of_vaccines(program, [vaccine])[0]
            upper[stack.position[at][columns]] = np.where(used, logistics.upper, 0.0)[columns]
            balances = program.rows["balance"][:, vaccine, :weeks]
            dates = program.rows["dates"][:, vaccine, needed:weeks]
            rows[at] = members(balances, program.rows["written_off"][vaccine], dates)
            loose[at] = members(balances[network.centres if is_whole else slice(None), network.firm_weeks :])
            by_lot[at] = members(balances[:, :needed])
        lp = StackLp(stack, upper, rows, self.deadline, loose, by_lot)
        return self._solve(lp, aims, [vaccine], is_last=False)

    def _as_known(self, known: Mapping[str, Array], numbers: Iterable[int], vaccine: int) -> Array | None:
        """Where every dose is owed, none is spare to round with. Orders are still those that the later weeks want."""
        firm, upper, rows = self.network.firm_weeks, np.zeros(self.stack.count), [np.zeros(0, int)] * len(self.goals)
        for number in numbers:
            program = self.goals[number].program
            own = program.in_firm_weeks(*SUPPLY)
            own = np.intersect1d(own, of_vaccines(program, [vaccine])[0])
            upper[self.stack.position[number][own]] = self.uppers[number][own]
            rows[number] = members(program.rows["balance"][:, vaccine, :firm], program.rows["written_off"][vaccine])
        x, orders = np.zeros(self.stack.count), members(self.lead.columns["order"][vaccine, :firm])
        for name, amounts in known.items():
            place(x, self.lead.columns[name][..., :firm], amounts)
        unit = self.network.unit[vaccine] or DUST
        x[orders] = np.maximum(x[orders], np.floor(np.minimum(self.near[0][orders], upper[orders]) / unit) * unit)
        if (x > upper + 1e-4)[of_vaccines(self.lead, [vaccine])[0]].any():
            return None
        lp = StackLp(self.stack, upper, rows, self.deadline)
        lp.fix(lp.mask(*known, firm=True), x)
        return lp.minimise(self.stack.total([one.tidy for one in self.logistics]))

    def together(self, fixed_cost: float, given: Mapping[str, Array] | None = None) -> list[Flows] | None:
        """Within the cost limits. `given` holds the firm weeks of some families of columns, if those are known."""
        rows = [program.rows_tying(Ties.ONE_VACCINE, Ties.EVERYTHING) for program in self.stack.programs]
        lp = StackLp(self.stack, self.stack.least([one.upper for one in self.logistics]), rows, self.deadline)
        for number, (goal, logistics) in enumerate(zip(self.goals, self.logistics, strict=True)):
            if goal.is_limited:
                lp.add_limit(number, logistics.cost, goal.limit - fixed_cost - goal.program.cost.constant)
        aim = self.stack.total([one.aim for one in self.logistics])
        if given is None:
            aims = self._aims(self._protecting(aim), range(len(self.goals)))
            x = self._solve(lp, aims, range(len(self.network.pack)), is_last=True)
            return None if x is None else self._firm_flows(x)
        known = np.zeros(self.stack.count)
        for name, amounts in given.items():
            place(known, self.lead.columns[name][..., : self.network.firm_weeks], amounts)
        lp.fix(lp.mask(*given, firm=True), known)
        x = None if (known > lp.upper + 1e-4).any() else lp.minimise(aim)
        return None if x is None else self._firm_flows(x)

    def _solve(self, lp: StackLp, aims: _Aims, vaccines: Sequence[int], *, is_last: bool) -> Array | None:
        """The most good that the wishes allow at the least cost, with the fewest write-offs, and then whole packs.

        `is_last` says that no other way to settle the firm weeks keeps their first doses.
        """
        first, stock, packed = lp.mask("first"), lp.mask("stock", firm=True), lp.steps(vaccines) > 0
        spare = self.network.unit[vaccines].max() + 2 * self.network.firm_weeks  # whole packs and people leave some
        if (x := _leaving_room(lp, aims.good, stock, spare) if packed.any() else lp.minimise(aims.good)) is None:
            return None
        aim = aims.good + aims.fee
        if (x[aims.throws] > DUST).any():
            lp.release(stock)
            x = x if (sparing := lp.minimise(aim)) is None else sparing
        if not packed.any() and (x[aims.throws] > DUST).any():
            lp.fix(first, x)
            x = x if (tidiest := lp.minimise(aims.tidy())) is None else tidiest
        if not packed.any():
            return x
        best, loss = None, self.loss * len(vaccines) / len(self.network.pack)
        lp.release(first | stock)

        def is_needed() -> bool:
            return is_last and best is None

        for rounded in lp.in_packs(x, aim, vaccines, loss, is_needed):
            lp.fix(packed, rounded)
            found = _leaving_room(lp, aim, stock, self.network.firm_weeks)  # for what whole people leave over
            lp.release(stock)
            if found is not None:
                lp.fix(lp.mask("first", firm=True), self._kept(found).doses(len(found)))
                found = lp.minimise(aim)
            if found is not None and (best is None or aim @ found < aim @ best):
                best = found
            if best is not None and aim @ (best - x) <= loss:
                break
            lp.release(first)
        return best

    def _kept(self, x: Array) -> Appointments:
        """The firm appointments that fill the first doses of `x`. For whole people, the last to be kept is cut."""
        return self.wished.filling(x).whole(self.lead)

    def _allowed(self, x: Array) -> Appointments:
        kept = self._kept(x)
        if not has_rules(self.network):
            return kept
        return in_order(self.lead, kept, self.slope, self.network.firm_weeks) or kept * 0.0

    def _firm_flows(self, x: Array, allowed: Appointments | None = None) -> list[Flows] | None:
        kept, flows, is_ruled = allowed or self._allowed(x), [], has_rules(self.network)
        for program, given, upper in zip(self.stack.programs, self.stack.split(x), self.uppers, strict=True):
            made = kept.moved(self.lead, program)
            if (own := with_doses_kept(program, given, upper, made) if is_ruled else given) is None:
                return None
            firm, columns = made.as_columns(len(own)), program.in_firm_weeks(*SUPPLY)
            firm[columns] = own[columns]
            flows.append(Flows(firm, made, self.for_rules).apart(program))
        return flows


def _leaving_room(lp: StackLp, aim: Array, stock: Array, doses: float) -> Array | None:
    """The optimum with room for so many more doses in each of these stocks, or else without."""
    lp.leave_room(stock, doses)
    if (x := lp.minimise(aim)) is not None:
        return x
    lp.release(stock)
    return lp.minimise(aim)


def _supply_network(program: Program) -> bytes:
    s = program.scenario
    arrays = (s.retention, s.capacity_factor, s.max_order, s.arrivals, s.lead, s.delivered)
    return b"".join(np.asarray(array, float).tobytes() for array in (*arrays, s.owed["people"], s.owed["week"]))
