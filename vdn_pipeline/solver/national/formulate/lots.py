"""A program with its lots, for recovery. The iterations and the bound know only the totals.

A lot's row says that no more of it is kept, sent or left to expire than is there. Every stock is made up of lots. So is
every shipment that takes time, goes sideways or is firm. Any other needs a lot only for the doses that are kept: the
rest are used within the week, and whichever lot is spare will do. So most columns and rows are never in play.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.model.lots import ByLot
from vdn_pipeline.solver.national.formulate.assembly import Entries, Families, shifted, spread
from vdn_pipeline.solver.national.formulate.program import Affine, Program
from vdn_pipeline.solver.national.formulate.reach import reach
from vdn_pipeline.solver.national.formulate.rows import RowFamily, Ties

ALWAYS = -2


@dataclass(frozen=True, kw_only=True)
class LotProgram(Program):
    """The lots' columns and rows follow those of the `totals`, alike in every scenario.

    The families `lot_ship` and `lot_stock` have a line for each lane or site, vaccine and lot, as `lines` gives them.
    """

    totals: Program
    lines: dict[str, Array]
    layer: sparse.csr_array
    """The lots' rows."""
    parent: Array
    """For each lot column, the total that it is a part of, or -1."""
    needed_by: Array
    """Two columns, of which one must be in play for it to be of use."""
    is_signed: Array
    column_anchor: Array
    row_anchor: Array
    """The balance that each goes with."""

    def in_play(self, is_open: Array, rows: Array) -> tuple[Array, Array]:
        """The lot columns and rows that go with these columns and rows of the totals."""
        count, height = len(self.totals.upper), len(self.totals.rhs)
        own = self.rows["lots"]
        is_open, has = np.append(is_open[:count], [True, False]), np.zeros(height + 1, bool)
        has[rows[rows < height]] = True
        columns = (
            (is_open[self.parent] | self.is_signed) & is_open[self.needed_by].any(axis=0) & has[self.column_anchor]
        )
        used, rhs = np.append(is_open[:count], columns) * 1.0, self.rhs[own]
        taking = sparse.csr_array((self.layer.data > 0, self.layer.indices, self.layer.indptr), self.layer.shape)
        counts = (taking @ used > 0) | (self.equality[own] & ((self.layer @ used != 0) | (rhs != 0)))
        return count + np.flatnonzero(columns), height + np.flatnonzero(counts & has[self.row_anchor])

    def cells(self, family: str, x: Array) -> ByLot:
        doses = spread(x, self.columns[family])
        line, week = np.nonzero(doses > 1e-9)
        place, vaccine, lot = self.lines[family][:, line]
        return ByLot(place, vaccine, lot, week, doses[line, week])

    def positions(self, family: str, place: Array, vaccine: Array | int, lot: Array, week: Array | int) -> Array:
        """The columns of these cells, or -1."""
        network = self.scenario.network
        shape = (len(network.pack), len(network.lane_origin) + len(network.kind), network.weeks + 1)
        codes = np.ravel_multi_index(tuple(self.lines[family][[1, 0, 2]]), shape)
        wanted = np.ravel_multi_index((0 * lot + vaccine, place, lot), shape)
        line = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
        return np.where(codes[line] == wanted, self.columns[family][line, week], -1) if len(codes) else 0 * lot - 1


def padded(vector: Array, program: Program, value: float = 0.0) -> Array:
    """From the totals' columns to a program that may have lots."""
    more = len(program.upper) - len(vector)
    return np.pad(vector, (0, more), constant_values=value) if more else vector


def by_lot(program: Program) -> Program:
    """The same program, unless some dose can expire."""
    if not program.scenario.network.dates.dated or isinstance(program, LotProgram):
        return program
    layer = _Layer(program)
    for vaccine in program.scenario.network.dates.dated:
        layer.add(vaccine)
    return layer.program()


class _Layer:
    def __init__(self, totals: Program) -> None:
        self.totals, self.scenario, self.network = totals, totals.scenario, totals.scenario.network
        self.columns = Families(parent=-1, anchor=-1, stocked=ALWAYS, expiring=ALWAYS)
        self.rows, self.entries = Families(anchor=-1, equality=False), Entries()
        self.columns.count = len(totals.upper)
        self.families: dict[str, list[tuple[Array, Array]]] = {"lot_ship": [], "lot_stock": []}
        self.at_hand: list[tuple[Array, Array]] = []
        self.week = np.arange(self.network.weeks)

    def add(self, vaccine: int) -> None:
        network, columns, entries = self.network, self.totals.columns, self.entries
        cells, balance = reach(network, vaccine), self.totals.rows["balance"][:, vaccine]
        is_tracked = np.logical_or.accumulate(np.flip(cells[:, :-1].any(axis=1), 1), axis=1)[:, ::-1]
        held = self.rows.add("lot", cells & is_tracked[:, None], anchor=balance[:, None])
        self._sources(vaccine, held)
        entries.add(held[:, self.week, self.week], columns["expired"][:, vaccine], 1.0)

        site, lot = np.nonzero((held >= 0).any(axis=2))
        stock, present = columns["stock"][:, vaccine], (held[site, lot] >= 0) & (lot[:, None] > self.week)
        kept = self._family("lot_stock", site, vaccine, lot, present, parent=stock[site], anchor=balance[site])
        whole = self.rows.add("stock", is_tracked, anchor=balance, equality=True)
        entries.add(held[site, lot], kept, 1.0)
        entries.add(held[site, lot], shifted(kept, 1), -self.scenario.retention[site])
        entries.add(whole[site], kept, 1.0)
        entries.add(whole, stock, -1.0)
        self._shipments(vaccine, cells, is_tracked, held)

    def _family(self, name: str, place: Array, vaccine: int, lot: Array, present: Array, **fields: Array) -> Array:
        index = self.columns.add(name, present, **fields)
        self.families[name].append((index, np.array([place, 0 * lot + vaccine, lot])))
        return index

    def _sources(self, vaccine: int, held: Array) -> None:
        network, scenario, dates = self.network, self.scenario, self.network.dates
        own = dates.vaccine == vaccine
        site, week = dates.site[own], dates.week[own]
        kept = np.where(week < 0, scenario.retention[site, 0], 1.0)
        delivered = held[network.national, dates.delivered(network.national, vaccine), self.week]
        self.at_hand += [(held[site, dates.lot[own], week.clip(0)], dates.doses[own] * kept)]
        self.at_hand += [(delivered, scenario.arrivals[vaccine])]
        orders = shifted(self.totals.columns["order"][vaccine], scenario.lead[vaccine])
        self.entries.add(delivered, orders, -scenario.delivered[vaccine])

    def _shipments(self, vaccine: int, cells: Array, is_tracked: Array, held: Array) -> None:
        network, columns, entries = self.network, self.totals.columns, self.entries
        lanes = np.flatnonzero(network.lane_vaccine == vaccine)
        origin, to, ship = network.lane_origin[lanes], network.lane_destination[lanes], columns["ship"][lanes]
        due, anchor = self.week + network.transit[lanes, None], self.totals.rows["balance"][to, vaccine]
        counts = (is_tracked[origin] | network.on_arrival(is_tracked[to], lanes, False)) & network.lane_open[lanes]
        is_whole = ((network.transit > 0) | network.sideways)[lanes, None] | (self.week < network.firm_weeks)
        whole = self.rows.add("ship", counts, anchor=anchor, equality=is_whole)
        entries.add(whole, ship, -1.0)

        line, lot = np.nonzero(cells.max(axis=2)[origin])
        present = cells[origin[line], lot] & counts[line] & (lot[:, None] >= due[line])
        is_needed = is_whole | (network.kind[to] != "centre")[:, None]
        stocked, expiring = (np.where(is_needed, ALWAYS, columns[n][to, vaccine])[line] for n in ("stock", "expired"))
        sent = self._family(
            *("lot_ship", lanes[line], vaccine, lot, present),
            **{"parent": ship[line], "anchor": anchor[line], "stocked": stocked, "expiring": expiring},
        )
        due, site = due[line].clip(max=network.weeks - 1), to[line, None]
        entries.add(whole[line], sent, 1.0)
        entries.add(held[origin[line], lot], sent, 1.0)
        arrived = held[site, network.dates.thawed(site, vaccine, due, lot[:, None]), due]
        entries.add(arrived, sent, network.loss[site, vaccine] - 1)

    def program(self) -> LotProgram:
        totals, columns, rows = self.totals, self.columns, self.rows
        layer, rhs = self.entries.matrix(rows.count, columns.count), np.zeros(rows.count)
        for at, doses in self.at_hand:
            np.add.at(rhs, at[at >= 0], doses[at >= 0])
        families = {name: np.vstack([index for index, _ in parts]) for name, parts in self.families.items()}
        parent, anchor, more = columns.field("parent"), rows.field("anchor"), columns.count - len(totals.upper)
        is_signed, settled, firm = np.zeros(more, bool), None, slice(self.network.firm_weeks)
        if totals.settled is not None:
            lots = np.zeros(more) if totals.settled_lots is None else totals.settled_lots
            rhs -= layer @ (settled := np.append(totals.settled, lots))
            if totals.settled_lots is None:
                is_signed = np.append(totals.settled, 0.0)[parent] > 0
            else:
                anchor = np.where(np.isin(anchor, totals.rows["balance"][..., firm]), -1, anchor)
                rhs = np.maximum(rhs, 0.0)
        above = totals.matrix.copy()
        above.resize((above.shape[0], columns.count))
        shared = families["lot_ship"][:, firm if len(totals.shared) else slice(0)]
        program = LotProgram(
            scenario=self.scenario,
            groups=totals.groups,
            matrix=sparse.vstack([above, layer], format="csc"),
            rhs=np.append(totals.rhs, rhs),
            equality=np.append(totals.equality, rows.field("equality")),
            upper=np.append(totals.upper, np.full(more, np.inf)),
            size=np.append(totals.size, np.ones(more)),
            cost=totals.cost,
            columns=totals.columns | families,
            families=totals.families | {"lots": RowFamily(len(totals.rhs) + np.arange(rows.count), Ties.LOTS)},
            shared=np.append(totals.shared, shared[shared >= 0]),
            settled=settled,
            totals=totals,
            lines={name: np.hstack([lines for _, lines in parts]) for name, parts in self.families.items()},
            layer=layer.tocsr(),
            parent=parent,
            needed_by=np.array([columns.field("stocked"), columns.field("expiring")]),
            is_signed=is_signed,
            column_anchor=columns.field("anchor"),
            row_anchor=anchor,
        )
        return replace(program, cost=Affine(padded(totals.cost.slope, program), totals.cost.constant))
