"""The first weeks that every scenario can carry out, and that are nearest to some given ones.

Appointments are only ever cut and, in weeks that are not signed, dealt in order.
Shipments are cut or added, and so are orders that are not signed. The later weeks give
no first dose, and are there for the second doses.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from vdn_pipeline.model.arrays import DUST, Array, Scenario, positions
from vdn_pipeline.model.first_weeks import FirstWeeks
from vdn_pipeline.solver.national.formulate.assembly import members, place, spread
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import Menu, design_gates
from vdn_pipeline.solver.national.formulate.lots import LotProgram, by_lot
from vdn_pipeline.solver.national.formulate.program import HELD, SUPPLY, Affine, Program
from vdn_pipeline.solver.national.formulate.rows import RowFamily, Ties
from vdn_pipeline.solver.national.formulate.stack import Stack, tied
from vdn_pipeline.solver.national.recover.lots import firm_lots
from vdn_pipeline.solver.national.recover.matching import Appointments, fitting_all
from vdn_pipeline.solver.national.recover.packs import is_sendable
from vdn_pipeline.solver.national.recover.practice import firm_wishes, has_rules, in_order, is_tight, with_doses_kept
from vdn_pipeline.solver.national.recover.stack_lp import StackLp, of_vaccines
from vdn_pipeline.solver.national.recover.tables import appointment_table, flow_tables
from vdn_pipeline.solver.national.search.idle import affordable, twins_of, whole_people
from vdn_pipeline.solver.threads import TASK_THREADS, in_threads
from vdn_pipeline.solver.tuning import TUNING

MOVES = ("order", "ship")


@dataclass(frozen=True)
class Nearest:
    """`weeks.appointments` has a row for each that was given, and `stages` what was left of it after each kind of cut.

    `flows` has, for each scenario, the families of columns but for the appointments. `full` is by site, vaccine and
    week, and says where some scenario has no room for another pack.
    """

    weeks: FirstWeeks
    stages: pd.DataFrame
    flows: list[dict[str, Array]]
    full: Array


def nearest(
    scenarios: Sequence[Scenario],
    menu: Menu,
    target: FirstWeeks,
    capacity: Array | None = None,
    budgets: Sequence[float] | None = None,
) -> Nearest | None:
    """Under the largest design on the menu, or the best within `budgets`. The first weeks have `capacity` if given.

    None if no flows give the owed doses, which cannot happen where the scenarios may miss any number.
    """
    twins = twins_of(scenarios, budgets or [math.inf] * len(scenarios))
    unlike = sorted(set(twins))
    search = _Search([scenarios[n] for n in unlike], menu, target, capacity, budgets and [budgets[n] for n in unlike])
    found = search.run()
    return found and replace(found, flows=[found.flows[unlike.index(twin)] for twin in twins])


def wanted_flows(program: Program, target: FirstWeeks) -> Array:
    """The target's shipments and unsigned orders, as far as the program has columns for them."""
    x, network = program.flows_of(replace(target, appointments=target.appointments[:0])), program.scenario.network
    columns = program.columns["order"][cells := positions(target.orders, network.axes, "vaccine", "week")]
    place(x, np.where(cells[0] >= 0, columns, -1), target.orders["doses"].to_numpy())
    return np.minimum(x, program.upper)


def _with_shortfalls(program: Program, wanted: Array) -> Program:
    """A further column for each wanted order and shipment, which is at least the part of it that is not made."""
    used, (rows, count) = np.flatnonzero(wanted), program.matrix.shape
    own = -sparse.eye_array(count, format="csr")[used]
    return replace(
        program,
        matrix=sparse.block_array([[program.matrix, None], [own, -sparse.eye_array(len(used))]], format="csc"),
        rhs=np.append(program.rhs, -wanted[used]),
        equality=np.append(program.equality, np.zeros(len(used), bool)),
        upper=np.append(program.upper, wanted[used]),
        size=np.append(program.size, wanted[used]),
        cost=Affine(np.append(program.cost.slope, np.zeros(len(used))), program.cost.constant),
        settled=None if program.settled is None else np.append(program.settled, np.zeros(len(used))),
        columns=program.columns | {"short": count + np.arange(len(used))},
        families=program.families | {"short": RowFamily(rows + np.arange(len(used)), Ties.ONE_VACCINE)},
    )


class _Search:
    def __init__(
        self,
        scenarios: Sequence[Scenario],
        menu: Menu,
        target: FirstWeeks,
        capacity: Array | None,
        budgets: Sequence[float] | None,
    ) -> None:
        self.network, self.target, self.budgets = scenarios[0].network, target, budgets
        programs = tied([build_program(scenario) for scenario in scenarios])
        lead, *others = map(by_lot, programs)
        design = menu.holding(menu.most) if budgets is None else affordable(programs, menu, budgets)
        self.fixed_cost, wanted = menu.cost_of(design), wanted_flows(lead, target)
        self.wanted, self.lead = np.flatnonzero(wanted), _with_shortfalls(lead, wanted)
        self.stack = Stack([self.lead, *others])
        uppers = []
        for program in self.stack.programs:
            gates, early = design_gates(program, menu), self._early(program, "stock", "ship")
            uppers.append(gates.upper(program, menu.capacity_of(design)))
            if capacity is not None:
                uppers[-1][early] = np.minimum(uppers[-1], gates.upper(program, capacity))[early]
        self.upper = self.stack.least(uppers)
        self.is_ruled = has_rules(self.network) and target.weeks > self.network.signed_weeks
        self.wished, self.stages = self._wishes()
        self.doses = self.wished.doses(self.stack.count)
        self.harm = self._harm()

    def _early(self, program: Program, *families: str) -> Array:
        return members(*(program.columns[name][..., : self.target.weeks] for name in families))

    def _wishes(self) -> tuple[Appointments, pd.DataFrame]:
        """Those who die more stand first, and are cut last."""
        rows, lead = self.target.appointments, self.lead
        (risk_class,) = positions(rows, self.network.axes, "risk_class")
        rows = rows.iloc[np.argsort(-lead.scenario.dying[risk_class], kind="stable")]
        who, first = lead.places(rows)
        self.rows = rows[is_known := np.isin(who, lead.shared) & np.isin(first, lead.shared)]
        known = Appointments(who[is_known], first[is_known], self.rows["people"].to_numpy())
        people = known.as_columns(len(lead.upper))
        waiting = (known * (lead.cut_to_the_people(people) / np.maximum(people, 1e-12))[known.who]).whole(lead)
        fitting = fitting_all(waiting, self.stack.programs)
        stages = {"known": known.people, "waiting": waiting.people, "fitting": fitting.people}
        if self.is_ruled:
            fitting = firm_wishes(self.stack.programs, waiting, self._worth)
        return fitting, pd.DataFrame(stages, self.rows.index).reindex(self.target.appointments.index, fill_value=0.0)

    @property
    def _worth(self) -> Array:
        slope = np.zeros(len(self.lead.upper))
        place(slope, self.lead.columns["who"], -self.lead.scenario.dying[:, None, None])
        return slope

    def _harm(self) -> Array:
        cancel, write_off, add, cut = TUNING.amending
        harms = []
        for program in self.stack.programs:
            harms.append(harm := np.zeros(len(program.upper)))
            harm[members(program.columns["missed"])] = TUNING.missed_weight
            harm[program.expired] = TUNING.idle_waste * cancel / len(self.stack.programs)
            harm[self._early(program, "write_off")] = write_off / len(self.stack.programs)
        harms[0][self._early(self.lead, *MOVES)] = add
        harms[0][self.lead.columns["short"]] = add + cancel
        harms[0] -= (
            cut
            * (self.doses > 0)[: len(harms[0])]
            * (1 + self.is_ruled * is_tight(self.lead, self.doses[: len(harms[0])], self.target.weeks))
        )
        return self.stack.total(harms)

    def run(self) -> Nearest | None:
        everything = range(len(self.network.pack))
        tied_up = self.budgets or any((p.rhs[p.rows_tying(Ties.FIRST_DOSES)] < 0).any() for p in self.stack.programs)
        parts = in_threads(TASK_THREADS.get(), self._least_harm, [everything] if tied_up else [[v] for v in everything])
        if any(part is None for part in parts):
            return None
        x, firm = np.sum([part for part in parts if part is not None], axis=0), slice(self.network.firm_weeks)
        made, flows, rooms = self.wished.filling(x).whole(self.lead), [], []
        if self.is_ruled:
            made = in_order(self.lead, made, self._worth, self.target.weeks) or made * 0.0
            kept = appointment_table(self.lead, made)
        else:
            people = pd.Series(made.people, self.rows.index).reindex(self.stages.index, fill_value=0.0)
            kept = self.target.appointments.assign(people=people)
        for program, given, upper in zip(
            self.stack.programs, self.stack.split(x), self.stack.split(self.upper), strict=True
        ):
            own = with_doses_kept(program, given, upper, made.moved(self.lead, program)) if self.is_ruled else given
            if own is None:
                return None
            flows.append({name: spread(own, program.columns[name][..., firm]) for name in SUPPLY})
            rooms.append(spread(upper - own, program.columns["stock"][..., firm]))
        room = np.min(rooms, axis=0)
        tables = flow_tables(self.network, flows[0]["order"], flows[0]["ship"], 0.0)
        weeks = FirstWeeks.of(self.target.weeks, tables["orders"], tables["shipments"], kept)
        if isinstance(self.lead, LotProgram):
            weeks = replace(weeks, lots=firm_lots(self.lead, x))
        return Nearest(weeks, self.stages, flows, room < np.maximum(self.network.pack, DUST)[:, None])

    def _lp(self, vaccines: Sequence[int], sideways: bool) -> StackLp:
        network, upper, rows = self.network, np.zeros(self.stack.count), []
        gaps = network.second_after[vaccines]
        last = network.firm_weeks + max((gaps * (gaps < network.weeks)).max(), network.transit.max(initial=0))
        last = max(last, self.lead.scenario.owed["week"].to_numpy().max(initial=0), network.weeks * bool(self.budgets))
        for program, position in zip(self.stack.programs, self.stack.position, strict=True):
            used = np.zeros(len(program.upper), bool)
            used[of_vaccines(program, vaccines)[0]] = True
            place(used, program.columns["ship"][network.sideways & (not sideways)], False)
            for name in ("ship", *HELD):
                place(used, program.columns[name][..., last:], False)
            upper[position[used]] = self.upper[position[used]]
            upper[position[members(program.columns["first"])]] = 0.0
            caps = program.rows_tying(Ties.FIRST_DOSES)
            balances = members(program.rows["balance"][:, vaccines, :last], program.rows["written_off"][vaccines])
            rows.append(np.concatenate([balances, caps[program.rhs[caps] < 0]]))
        own = of_vaccines(self.lead, vaccines)[0]
        first, is_own = (
            members(self.lead.columns["first"][:, np.isin(network.course_vaccine, vaccines)]),
            np.isin(self.wanted, own),
        )
        opened = np.append(self.wanted[is_own], self.lead.columns["short"][is_own])
        upper[first], upper[opened] = self.doses[first], self.upper[opened]
        rows[0] = np.append(rows[0], self.lead.rows["short"][is_own])
        lp = StackLp(self.stack, upper, rows, math.inf)
        lp.break_ties()
        for number, (program, budget) in enumerate(zip(self.stack.programs, self.budgets or (), strict=False)):
            if budget < math.inf:
                slope = self.wished.moved(self.lead, program).per_first_dose(program.cost.slope)
                lp.add_limit(number, slope, budget * (1 - 1e-7) - self.fixed_cost - program.cost.constant)
        return lp

    def _least_harm(self, vaccines: Sequence[int]) -> Array | None:
        """Further lanes between warehouses are opened only for doses that are owed or signed."""
        is_signed = self.target.weeks <= self.network.signed_weeks
        for sideways in (False, True):
            lp = self._lp(vaccines, sideways)
            x = lp.minimise(self.harm)
            if x is not None and x[lp.mask("missed")].sum() <= DUST and not (is_signed and self._is_cut(lp, x)):
                break
        return self._in_packs(lp, x, vaccines) if x is not None and self.network.unit[vaccines].any() else x

    def _is_cut(self, lp: StackLp, x: Array) -> bool:
        return bool((self.doses - x)[lp.mask("first") & (lp.upper > 0)].sum() > DUST)

    def _in_packs(self, lp: StackLp, x: Array, vaccines: Sequence[int]) -> Array | None:
        """Sending nothing is the last resort."""
        steps, first, best = lp.steps(vaccines), lp.mask("first"), None
        is_whole = np.allclose(x[steps > 0] / steps[steps > 0], np.round(x[steps > 0] / steps[steps > 0]), 0, 1e-6)
        is_cut = self._is_cut(lp, x)
        loss = TUNING.amending[-1] * (
            np.maximum(self.network.pack, self.network.least)[vaccines].max() if is_cut else 0.5
        )

        def roundings() -> Iterator[Array]:
            yield from [x] * (is_whole and is_sendable(self.lead, x))
            yield from lp.in_packs(x, self.harm, vaccines, loss, lambda: True, whole_people(self.lead))
            yield from [0 * x] * (best is None)

        for rounded in roundings():
            lp.fix(steps > 0, np.round(rounded / np.maximum(steps, 1)) * steps)
            if (found := lp.minimise(self.harm)) is not None:
                lp.fix(first, self.wished.filling(found).whole(self.lead).doses(len(found)))
                found = lp.minimise(self.harm)
                lp.release(first)
            if found is not None and (best is None or self.harm @ found < self.harm @ best):
                best = found
            if best is not None and self.harm @ (best - x) <= loss:
                break
        return best
