"""Joins "who is vaccinated" to "where" again."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import DUST, Array
from vdn_pipeline.solver.national.formulate.assembly import place, spread
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.formulate.rows import Ties


@dataclass(frozen=True)
class Appointments:
    """`people` of the column `who` get their first dose in the column `first`."""

    who: Array
    first: Array
    people: Array

    @classmethod
    def of(cls, program: Program, rows: pd.DataFrame) -> "Appointments":
        """From a table of first doses, without the rows that the program has no place for."""
        who, first = program.places(rows)
        return cls(who[who >= 0], first[who >= 0], rows["people"].to_numpy()[who >= 0])

    def __add__(self, other: "Appointments") -> "Appointments":
        return Appointments(*(np.concatenate(pair) for pair in zip(astuple(self), astuple(other), strict=True)))

    def __mul__(self, share: Array | float) -> "Appointments":
        return Appointments(self.who, self.first, self.people * share)

    def doses(self, columns: int) -> Array:
        """The columns `first` that these appointments fill."""
        return np.bincount(self.first, self.people, columns).astype(float, copy=False)

    def per_first_dose(self, slope: Array) -> Array:
        """The slope, in which each first dose also has the mean of its appointments'."""
        total = np.bincount(self.first, self.people * slope[self.who], len(slope))
        return slope + total / np.maximum(self.doses(len(slope)), 1e-12)

    def filling(self, x: Array) -> "Appointments":
        """Those that fill the first doses of `x`. At each centre, the last in order are cut."""
        order = np.argsort(self.first, kind="stable")
        running = np.cumsum(self.people[order]) - self.people[order]
        before = np.empty(len(order))
        before[order] = running - running[np.searchsorted(self.first[order], self.first[order])]
        return Appointments(self.who, self.first, np.clip(x[self.first] - before, 0.0, self.people))

    def within(self, program: Program) -> "Appointments":
        """Cut to fit the program's centres and staff."""
        doses = self.doses(len(program.upper))
        fitting = program.cut_to_fit(Ties.FIRST_DOSES, np.minimum(doses, program.upper))
        return self * (fitting[self.first] / np.maximum(doses[self.first], 1e-12))

    def whole(self, program: Program) -> "Appointments":
        """Cut to whole people, for the vaccines that come in packs."""
        packed = np.zeros(len(program.upper))
        network = program.scenario.network
        place(packed, program.columns["first"], network.pack[network.course_vaccine, None])
        people = np.where(packed[self.first] > 0, np.floor(self.people + 1e-4), self.people)
        return Appointments(self.who, self.first, people)

    def moved(self, source: Program, program: Program) -> "Appointments":
        """Appointments of the firm weeks, in another scenario's columns."""
        column = np.zeros(len(source.upper), int)
        column[source.shared] = program.shared
        return Appointments(column[self.who], column[self.first], self.people)

    def as_columns(self, columns: int) -> Array:
        return self.doses(columns) + np.bincount(self.who, self.people, columns)


def appointments(program: Program, x: Array) -> Appointments:
    """Sends the people of an approximate solution to covering centres, in the shares that it gives them."""
    groups, columns, node = program.groups, program.columns, program.rows["node"]
    x = program.cut_to_the_people(np.where(x > DUST, x, 0.0))
    people = spread(x, columns["who"])
    chosen = people > 0
    who, people = columns["who"][chosen], people[chosen]
    at = np.broadcast_to(node[groups.point_node, None], chosen.shape)[chosen]

    flow = spread(x, columns["link"])
    start, end = node[groups.link_points][flow > 0], node[groups.link_centres][flow > 0]
    part, link, moved = _deal(at, people, start, flow[flow > 0])
    direct = ~np.isin(at, node[groups.link_points])
    who, at = np.concatenate([who[direct], who[part]]), np.concatenate([at[direct], end[link]])
    people = np.concatenate([people[direct], moved])

    doses = spread(x, columns["first"])
    part, slot, people = _deal(at, people, node[groups.centre_node][doses > 0], doses[doses > 0])
    return Appointments(who[part], columns["first"][doses > 0][slot], people)


def fitting_all(wished: Appointments, programs: Sequence[Program]) -> Appointments:
    """The first program's firm appointments, cut to fit every scenario's centres, and to whole people."""
    for program in programs:
        wished = replace(wished, people=wished.moved(programs[0], program).within(program).people)
    return wished.whole(programs[0])


def _deal(node: Array, amount: Array, slot_node: Array, slot_share: Array) -> tuple[Array, Array, Array]:
    """Deals each node's amounts over its slots by the north-west corner rule, which splits as few as possible.

    Gives each piece's amount number, slot number and size. A node without slots loses its amounts.
    """
    sides = []
    for keys, sizes, others in ((node, amount, slot_node), (slot_node, slot_share, node)):
        order = np.flatnonzero(np.isin(keys, others))
        order = order[np.argsort(keys[order], kind="stable")]
        _, rank = np.unique(keys[order], return_inverse=True)
        totals = np.bincount(rank, sizes[order])
        ends = np.cumsum(sizes[order] / totals[rank])
        ends[np.diff(rank, append=-1) != 0] = np.arange(len(totals)) + 1
        sides.append((order, np.maximum.accumulate(ends), totals[rank]))
    (amounts, amount_ends, totals), (slots, slot_ends, _) = sides
    cuts = np.union1d(amount_ends, slot_ends)
    source, slot = np.searchsorted(amount_ends, cuts), np.searchsorted(slot_ends, cuts)
    size = np.diff(cuts, prepend=0.0) * totals[source]
    kept = (size > DUST) & (node[amounts[source]] == slot_node[slots[slot]])
    return amounts[source[kept]], slots[slot[kept]], size[kept]
