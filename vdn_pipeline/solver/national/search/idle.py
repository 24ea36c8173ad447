"""The plan that gives no first dose, misses the fewest owed doses, and writes off the least."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.errors import SolverError
from vdn_pipeline.base.frames import text_of
from vdn_pipeline.model.arrays import DUST, Array, Scenario, positions
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.stock import closing_stocks
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.formulate.assembly import members, place, spread
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import Menu, design_gates
from vdn_pipeline.solver.national.formulate.goal import health_goal
from vdn_pipeline.solver.national.formulate.lots import by_lot
from vdn_pipeline.solver.national.formulate.program import MOVED, Affine, Program
from vdn_pipeline.solver.national.formulate.rows import Ties
from vdn_pipeline.solver.national.formulate.stack import Stack, tied
from vdn_pipeline.solver.national.recover.matching import appointments
from vdn_pipeline.solver.national.recover.recovery import Flows
from vdn_pipeline.solver.national.recover.stack_lp import StackLp, of_vaccines
from vdn_pipeline.solver.national.recover.tables import scenario_plan
from vdn_pipeline.solver.national.search.branching import branch
from vdn_pipeline.solver.threads import TASK_THREADS, in_threads
from vdn_pipeline.solver.tuning import TUNING

PEOPLE = ("first", "who", "link")


@dataclass(frozen=True)
class Idle:
    """One scenario's rows, and its firm orders and shipments."""

    plan: Plan
    firm: dict[str, Array]


def stays_put(scenario: Scenario, menu: Menu) -> bool:
    """Whether nothing is owed, and every dose on hand or on its way fits where it is."""
    network = scenario.network
    stocks = closing_stocks(network.opening_stock, scenario.retention[:, None], scenario.coming)
    room = menu.most[menu.storage, None] * scenario.capacity_factor[:, None]
    return scenario.owed.empty and not network.kept.weeks and not (stocks > room).any()


def idle_plans(
    scenarios: Sequence[Scenario],
    menu: Menu,
    budgets: Sequence[float] | None = None,
    known: Mapping[str, Array] | None = None,
) -> list[Idle]:
    """Under the largest design or, given `budgets`, under the best design that is found within them.

    `known` has firm orders and shipments that carry the signed weeks.
    """
    limits = budgets or [math.inf] * len(scenarios)
    twins = twins_of(scenarios, limits)
    unlike = sorted(set(twins))
    together = budgets is not None or scenarios[0].network.firm_weeks > 0
    found: dict[int, tuple[Program, Array]] = {}
    for group in [unlike] if together else [[number] for number in unlike]:
        search = _Search(
            [owing_whole_people(scenarios[n]) for n in group], menu, budgets and [budgets[n] for n in group]
        )
        found.update(zip(group, search.run(known or {}), strict=True))
    return [_idle(scenario, *found[twin]) for scenario, twin in zip(scenarios, twins, strict=True)]


def _is_whole(scenario: Scenario) -> Array:
    """By row of the owed doses."""
    vaccine, week = positions(scenario.owed, scenario.network.axes, "vaccine", "week")
    return (scenario.network.pack[vaccine] > 0) & (week < scenario.network.firm_weeks)


def owing_whole_people(scenario: Scenario) -> Scenario:
    """A part of a person cannot be given a dose from a pack in a firm week, so no dose is spent on trying."""
    people = scenario.owed["people"]
    people = np.where(_is_whole(scenario), np.floor(people + 1e-6), people)
    return replace(scenario, owed=scenario.owed.assign(people=people))


def whole_people(program: Program) -> Array:
    """The columns of first doses and missed ones that packs make whole."""
    network = program.scenario.network
    first = program.columns["first"][:, network.pack[network.course_vaccine] > 0, : network.firm_weeks]
    return members(first, program.columns["missed"][_is_whole(program.scenario)])


def twins_of(scenarios: Sequence[Scenario], budgets: Sequence[float]) -> list[int]:
    """For each scenario, the first that differs from it only in its epidemic. They can share a solve."""
    kinds = [_logistics_of(scenario, budget) for scenario, budget in zip(scenarios, budgets, strict=True)]
    return [kinds.index(kind) for kind in kinds]


def _logistics_of(s: Scenario, budget: float) -> bytes:
    arrays = (s.retention, s.capacity_factor, s.max_doses, s.max_order, s.arrivals, s.lead, s.delivered)
    return b"".join(np.asarray(array, float).tobytes() for array in (*arrays, np.argsort(s.dying), budget))


def _idle(own: Scenario, program: Program, x: Array) -> Idle:
    scenario, weeks = program.scenario, program.scenario.network.firm_weeks
    owed = Columns(scenario.owed)
    given = owed.assign(people=owed["people"] - spread(x, program.columns["missed"]))
    name, missed = own.name, own.owed["people"].to_numpy() - given["people"]
    program = replace(program, scenario=replace(scenario, name=name, owed=given.table))
    plan = scenario_plan(program, Flows(x, appointments(program, 0 * x)).apart(program), None)
    lacking = owed.assign(scenario=text_of(name, len(owed)), people=missed).where(missed > 1e-6)
    firm = {family: spread(x, program.columns[family][..., :weeks]) for family in MOVED}
    return Idle(plan.with_tables({"missed_doses": lacking}), firm)


class _Search:
    def __init__(self, scenarios: Sequence[Scenario], menu: Menu, budgets: Sequence[float] | None) -> None:
        self.network, self.menu, self.budgets = scenarios[0].network, menu, budgets
        totals = tied([build_program(replace(scenario, may_miss=math.inf)) for scenario in scenarios])
        self.programs = [by_lot(program) for program in totals]
        self.stack = Stack(self.programs)
        self.harm = self.stack.total([_harm(program) for program in self.programs])
        self.cost = self.stack.total([program.cost.slope for program in self.programs])
        self.design = menu.holding(menu.most) if budgets is None else affordable(totals, menu, budgets)
        capacity, self.safe = menu.capacity_of(self.design), np.zeros(self.stack.count)
        self.upper = self.stack.least([design_gates(p, menu).upper(p, capacity) for p in self.programs])

    def run(self, known: Mapping[str, Array]) -> list[tuple[Program, Array]]:
        for family, amounts in known.items():
            place(self.safe, self.programs[0].columns[family][..., : self.network.firm_weeks], amounts)
        self.safe *= self.upper > 0
        everything = range(len(self.network.pack))
        tied_up = self.budgets or any((p.rhs[p.rows_tying(Ties.FIRST_DOSES)] < 0).any() for p in self.programs)
        groups = [everything] if tied_up else [[v] for v in everything]
        x = np.sum(in_threads(TASK_THREADS.get(), self._least_harm, groups), axis=0)
        return list(zip(self.programs, self.stack.split(x), strict=True))

    def _lp(self, vaccines: Sequence[int], sideways: bool) -> StackLp:
        network, upper, rows = self.network, np.zeros(self.stack.count), []
        for program, position in zip(self.programs, self.stack.position, strict=True):
            columns, balances = of_vaccines(program, vaccines)
            upper[position[columns]] = self.upper[position[columns]]
            upper[
                position[members(program.columns["first"], program.columns["ship"][network.sideways & (not sideways)])]
            ] = 0.0
            caps = program.rows_tying(Ties.FIRST_DOSES)
            rows.append(np.concatenate([balances, caps[program.rhs[caps] < 0]]))
        lp = StackLp(self.stack, upper, rows, math.inf)
        for number, (program, budget) in enumerate(zip(self.programs, self.budgets or (), strict=False)):
            if budget < math.inf:
                left = budget * (1 - 1e-9) - self.menu.cost_of(self.design) - program.cost.constant
                lp.add_limit(number, program.cost.slope, left)
        return lp

    def _least_harm(self, vaccines: Sequence[int]) -> Array:
        """Lanes between warehouses are many, so they are tried only if the tree alone leaves some harm."""
        for sideways in (False, True):
            lp = self._lp(vaccines, sideways)
            conceded, x = lp.mask("missed", "write_off"), lp.minimise(self.harm)
            if sideways or (x is not None and x[conceded].sum() <= DUST) or not Fallback.SIDEWAYS.taken():
                break
        if x is not None:
            lp.fix(conceded, x)
            x = x if (cheapest := lp.minimise(self.cost)) is None else cheapest
            lp.release(conceded)
            x = self._in_packs(lp, x, vaccines) if self.network.unit[vaccines].any() else x
        if x is None:
            raise SolverError("HiGHS failed to work out which owed doses can be given, and which doses be stored.")
        return x

    def _in_packs(self, lp: StackLp, x: Array, vaccines: Sequence[int]) -> Array | None:
        """With whole packs and whole people in the firm weeks. Sending nothing, or what is known, is possible."""
        lead, packed, best = self.programs[0], lp.steps(vaccines) > 0, None
        (vaccine,) = positions(lead.scenario.owed, self.network.axes, "vaccine")
        columns = members(lead.columns["missed"][_is_whole(lead.scenario) & np.isin(vaccine, vaccines)])
        people_mask = np.isin(np.arange(self.stack.count), columns)
        missing = self.harm * lp.mask("missed")
        enough = missing @ x + TUNING.missed_weight / 2
        slope = missing + TUNING.idle_waste * (self.harm - missing)
        nothing = (self.safe for _ in range(1) if best is None and Fallback.NO_PACKS.taken())
        for rounded in chain(lp.in_packs(x, slope, vaccines, TUNING.missed_weight, lambda: True, columns), nothing):
            lp.fix(packed, rounded)
            if (found := lp.minimise(self.harm)) is not None:
                found[columns] = np.ceil(found[columns] - 1e-4)
                lp.fix(people_mask, found.clip(0))
                found = lp.minimise(self.harm)
                lp.release(people_mask)
            if found is not None and (best is None or self.harm @ found < self.harm @ best):
                best = found
            if best is not None and missing @ best <= enough:
                break
        return best


def affordable(programs: Sequence[Program], menu: Menu, budgets: Sequence[float]) -> Array:
    """The design within the budgets that misses the fewest owed doses, and writes off the least."""
    goals = []
    for program, budget in zip(programs, budgets, strict=True):
        upper, harm = program.upper.copy(), Affine(_harm(program) / TUNING.missed_weight, 0.0)
        upper[members(*(program.columns[name] for name in PEOPLE))] = 0.0
        goals.append(health_goal(replace(program, upper=upper), harm, budget, 0.0))
    design = branch(goals, menu, 0.01, math.inf).design
    return menu.holding(0 * menu.most) if design is None else design


def _harm(program: Program) -> Array:
    """Among equal counts, the classes that die more get their doses first, and doses are written off late."""
    scenario, harm = program.scenario, program.waste()
    (risk_class,) = positions(scenario.owed, scenario.network.axes, "risk_class")
    place(
        harm,
        program.columns["missed"],
        TUNING.missed_weight * (1 + 1e-4 * scenario.dying[risk_class] / (scenario.dying.max() or 1.0)),
    )
    place(harm, program.columns["write_off"], 1 - 1e-4 * np.arange(scenario.network.weeks) / scenario.network.weeks)
    return harm
