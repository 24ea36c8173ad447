"""Scenarios' programs side by side. They have one set of columns for the firm weeks between them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.assembly import Block, assembled
from vdn_pipeline.solver.national.formulate.program import CHANGES_TO_OWED, FIRM, Program


def tied(programs: Sequence[Program]) -> list[Program]:
    """The programs with their `shared` columns. What one scenario cannot do in a firm week, none does."""
    weeks = programs[0].scenario.network.firm_weeks
    if not weeks:
        return list(programs)
    cells = np.array([np.concatenate(_firm_cells(program, weeks)) for program in programs])
    everywhere = (cells >= 0).all(axis=0)
    most = np.min([program.upper[own[everywhere]] for program, own in zip(programs, cells, strict=True)], axis=0)
    result = []
    for program, own in zip(programs, cells, strict=True):
        upper = program.upper.copy()
        upper[own[own >= 0]], upper[own[everywhere]] = 0.0, most
        result.append(replace(program, upper=upper, shared=own[everywhere]))
    return result


def _firm_cells(program: Program, weeks: int) -> list[Array]:
    is_firm = program.scenario.owed["week"].to_numpy() <= weeks
    owed = [program.columns[family][is_firm] for family, _, _ in CHANGES_TO_OWED]
    return [*(program.columns[name][..., :weeks].ravel() for name in FIRM), *owed]


class Stack:
    """`position` gives, for each program, where each of its columns stands."""

    def __init__(self, programs: Sequence[Program]) -> None:
        self.programs, self.count = list(programs), 0
        self.position: list[Array] = []
        self._own: list[Array] = []
        for program in programs:
            own = np.ones(len(program.upper), bool)
            own[program.shared] = not self.position
            position = np.cumsum(own)
            position += self.count - 1
            if self.position:
                position[program.shared] = self.shared
            self.position.append(position)
            self._own.append(own)
            self.count += int(own.sum())

    @property
    def shared(self) -> Array:
        return self.position[0][self.programs[0].shared]

    def places(self, numbers: Sequence[int]) -> Array:
        """Where each column of the stack of these programs, which begin with the first, stands in this one."""
        return np.concatenate([self.position[number][self._own[number]] for number in numbers])

    def owners(self) -> Array:
        """Each column's program, or -1 where several share it."""
        owners = np.zeros(self.count, np.int32)
        for number, position in enumerate(self.position):
            owners[position] = number
        owners[self.shared] = -1 if len(self.programs) > 1 else 0
        return owners

    def matrix(self, blocks: Sequence[sparse.sparray]) -> sparse.csc_array:
        """Each program's block of rows over its own columns, one under the other."""
        if len(blocks) == 1:
            return sparse.csc_array(blocks[0])
        rows = np.cumsum([0] + [block.shape[0] for block in blocks]).tolist()
        each = zip(blocks, rows, self.position, strict=False)
        return assembled([Block(sparse.csc_array(b), row, at) for b, row, at in each if b.nnz], (rows[-1], self.count))

    def total(self, values: Sequence[Array], numbers: Sequence[int] | None = None) -> Array:
        """Given `numbers`, over those programs' `places` alone. The shared ones still have every program's values."""
        return self._joined(values, np.add, numbers)

    def least(self, values: Sequence[Array]) -> Array:
        return self._joined(values, np.minimum, None)

    def _joined(self, values: Sequence[Array], join: np.ufunc, numbers: Sequence[int] | None) -> Array:
        """One vector from one for each program. `join` makes one value of those that a shared column has."""
        later, shared = (range(len(values)) if numbers is None else numbers)[1:], self.programs[0].shared
        end = len(values[0])
        whole = np.empty(end + sum(len(values[number]) - len(shared) for number in later))
        whole[:end] = values[0]
        for number in later:
            begin, end = end, end + len(values[number]) - len(shared)
            whole[begin:end] = values[number][self._own[number]] if len(shared) else values[number]
        if len(shared):
            whole[shared] = reduce(join, (each[p.shared] for p, each in zip(self.programs, values, strict=True)))
        return whole

    def split(self, x: Array) -> list[Array]:
        return [self.own(x, number) for number in range(len(self.position))]

    def own(self, x: Array, number: int) -> Array:
        """One program's columns, as a copy."""
        position = self.position[number]
        if number and len(self.programs[0].shared):
            return x.take(position)
        return x[position[0] : position[-1] + 1].copy() if len(position) else x[:0]
