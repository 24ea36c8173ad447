"""Part of a stack of programs as one linear program: all its vaccines, or one of them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.formulate.assembly import members, place
from vdn_pipeline.solver.national.formulate.lots import LotProgram
from vdn_pipeline.solver.national.formulate.program import HELD, Program
from vdn_pipeline.solver.national.formulate.stack import Stack
from vdn_pipeline.solver.national.recover.first_basis import feeders, tree_basis
from vdn_pipeline.solver.national.recover.highs import Lp
from vdn_pipeline.solver.national.recover.lots import whole_lots
from vdn_pipeline.solver.national.recover.packs import is_sendable, least_sent, whole_packs
from vdn_pipeline.solver.tuning import TUNING


def of_vaccines(program: Program, vaccines: Sequence[int]) -> tuple[Array, Array]:
    """The columns of these vaccines' supply networks, and the rows that tie them."""
    network, columns = program.scenario.network, program.columns
    owed = np.isin(network.axes["vaccine"].get_indexer(program.scenario.owed["vaccine"]), vaccines)
    own = [columns[name][:, vaccines] for name in HELD]
    own.append(columns["first"][:, np.isin(network.course_vaccine, vaccines)])
    own += [
        columns["order"][vaccines],
        columns["ship"][np.isin(network.lane_vaccine, vaccines)],
        columns["missed"][owed],
    ]
    return members(*own), members(program.rows["balance"][:, vaccines], program.rows["written_off"][vaccines])


def _with_lots(stack: Stack, upper: Array, rows: Sequence[Array], by_lot: Sequence[Array]) -> tuple[Array, list[Array]]:
    upper, rows = upper.copy(), list(rows)
    dated = [(number, program) for number, program in enumerate(stack.programs) if isinstance(program, LotProgram)]
    for number, program in dated:
        upper[stack.position[number][members(program.columns["lot_ship"], program.columns["lot_stock"])]] = 0.0
    for number, program in dated:
        lots, more = program.in_play(upper[stack.position[number]] > 0, by_lot[number])
        upper[stack.position[number][lots]], rows[number] = np.inf, np.append(rows[number], more)
    return upper, rows


class StackLp:
    """Over the stack's columns whose `upper` is above 0, and each program's `rows`. Vectors are the whole stack's.

    The equalities among each program's `loose` rows need hold only as upper limits. If `by_lot` is given, only those
    of its balances have their lots.
    """

    def __init__(
        self,
        stack: Stack,
        upper: Array,
        rows: Sequence[Array],
        deadline: float,
        loose: Sequence[Array] = (),
        by_lot: Sequence[Array] = (),
    ) -> None:
        upper, rows = _with_lots(stack, upper, rows, by_lot or rows)
        self.stack, self.upper, self.deadline = stack, upper, deadline
        self.present = [number for number, own in enumerate(rows) if len(own)] or [0]
        self.columns = np.flatnonzero(upper > 0)
        each = list(zip(stack.programs, rows, strict=True))
        matrix = stack.matrix([program.by_row[own] for program, own in each])
        rhs = np.concatenate([program.rhs[own] for program, own in each])
        equality = np.concatenate([program.equality[own] for program, own in each])
        if loose:
            equality &= ~np.concatenate([np.isin(own, eased) for own, eased in zip(rows, loose, strict=True)])
        low = np.where(equality, rhs, -np.inf)
        self._lp = Lp(matrix[:, self.columns], low, rhs, upper[self.columns])
        bases = [self._basis(number, own, number == self.present[0]) for number, own in enumerate(rows)]
        self._lp.start_from(
            np.any([basis[0] for basis in bases], axis=0), np.concatenate([basis[1] for basis in bases])
        )

    def _basis(self, number: int, rows: Array, leads: bool) -> tuple[Array, Array]:
        program, position = self.stack.programs[number], self.stack.position[number]
        if not len(rows):
            return np.zeros(len(self.columns), bool), np.zeros(0, bool)
        shared_weeks = program.scenario.network.firm_weeks if len(program.shared) else 0
        own, fed = feeders(program, self.upper[position], shared_weeks, leads)
        return tree_basis(np.append(position, -1)[own], fed, self.columns, rows)

    def mask(self, *families: str, firm: bool = False) -> Array:
        """The columns of these families, in the firm weeks alone if asked."""
        mask = np.zeros(self.stack.count, bool)
        for program, position in zip(self.stack.programs, self.stack.position, strict=True):
            own = program.in_firm_weeks(*families) if firm else members(*(program.columns[name] for name in families))
            mask[position[own]] = True
        return mask

    def add_limit(self, number: int, slope: Array, limit: float) -> None:
        """A row over one program's columns."""
        row = np.zeros(self.stack.count)
        row[self.stack.position[number]] = slope
        self._lp.add_limit(row[self.columns], limit)

    def break_ties(self) -> None:
        self._lp.break_ties()

    def fix(self, mask: Array, x: Array) -> None:
        self._lp.fix(np.flatnonzero(mask[self.columns]), x[self.columns][mask[self.columns]])

    def leave_room(self, mask: Array, doses: float) -> None:
        """Caps these columns so many doses under their bounds, or a fiftieth if that is less."""
        own = np.flatnonzero(mask[self.columns])
        upper = self.upper[self.columns[own]]
        self._lp.cap(own, np.maximum(upper - doses, 0.98 * upper))

    def release(self, mask: Array) -> None:
        """Undoes `fix` and `leave_room`."""
        own = np.flatnonzero(mask[self.columns])
        self._lp.cap(own, self.upper[self.columns[own]])

    def minimise(self, slope: Array) -> Array | None:
        return self._in_stack(self._lp.minimise(slope[self.columns], self.deadline))

    def _in_stack(self, part: Array | None) -> Array | None:
        return None if part is None else np.bincount(self.columns, part, self.stack.count).astype(float, copy=False)

    def steps(self, vaccines: Sequence[int]) -> Array:
        """The size of a pack, for each order and shipment of these vaccines that must be whole ones, and else 0."""
        lead, steps = self.stack.programs[0], np.zeros(self.stack.count)
        network = lead.scenario.network
        units, firm = network.unit * np.isin(np.arange(len(network.unit)), vaccines), slice(network.firm_weeks)
        place(steps, lead.columns["order"][:, firm], units[:, None])
        place(steps, lead.columns["ship"][:, firm], units[network.lane_vaccine, None])
        return steps

    def in_packs(
        self,
        x: Array,
        slope: Array,
        vaccines: Sequence[int],
        loss: float,
        is_needed: Callable[[], bool],
        people: Array | None = None,
    ) -> Iterator[Array]:
        """Ever dearer ways to round `x` to whole packs. `loss` is how much worse than `x` the best may be.

        Branching can take far longer than all the rest, so on more than a few columns it waits until it `is_needed`.
        It also keeps the columns `people` whole.
        """
        stack, steps, lots = self.stack, self.steps(vaccines), self.mask("lot_ship", firm=True)
        for generous in (True, False):
            rounded, positions = x.copy(), [stack.position[number] for number in self.present]
            programs, uppers = [stack.programs[number] for number in self.present], [self.upper[at] for at in positions]
            for vaccine in (v for v in vaccines if programs[0].scenario.network.unit[v]):
                flows = [rounded[at] for at in positions]
                rounded[positions[0]] = whole_packs(programs, flows, uppers, vaccine, generous=generous)
            if not is_sendable(stack.programs[0], rounded):
                continue
            if (self.upper[lots] > 0).any():
                named = np.zeros(stack.count)
                named[positions[0]] = whole_lots(programs, [rounded[at] for at in positions], vaccines)
                self.fix(lots, named)
                yield rounded
                self.release(lots)
            yield rounded
        most = TUNING.branch_up_to * (1 if is_needed() else TUNING.cheap_branching)
        if len(self.columns) <= most and Fallback.BRANCH_ON_PACKS.taken():
            least = np.zeros(stack.count)
            place(least, stack.programs[0].columns["ship"], least_sent(stack.programs[0]))
            steps[[] if people is None else people] = 1.0
            if isinstance(lead := stack.programs[0], LotProgram):
                steps[lots] = np.append(steps, 0.0)[lead.parent[np.flatnonzero(lots) - len(lead.totals.upper)]]
            part = self._lp.minimise_whole(
                slope[self.columns],
                steps[self.columns],
                least[self.columns],
                loss / 2,
                TUNING.pack_nodes,
                self.deadline,
            )
            if (found := self._in_stack(part)) is not None:
                self.fix(lots, found)
                yield found
                self.release(lots)
