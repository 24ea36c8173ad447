"""The lots of the firm weeks, once their shipments are rounded or their doses cut, and the lots of a finished plan."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import DUST, Array, grid
from vdn_pipeline.model.dates import oldest_first
from vdn_pipeline.model.lots import ByLot, Shelves, lot_table, with_lots
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.national.formulate.assembly import place, spread
from vdn_pipeline.solver.national.formulate.lots import LotProgram, by_lot
from vdn_pipeline.solver.national.formulate.program import Program
from vdn_pipeline.solver.national.recover.packs import top_down


def _whole(program: Program, x: Array) -> Array:
    return x if program.settled is None else x + program.settled


def whole_lots(programs: Sequence[Program], flows: Sequence[Array], vaccines: Sequence[int]) -> Array:
    """The first program's flows, in which a firm shipment has whole packs of each lot, as far as there are such."""
    lead, x = programs[0], flows[0].copy()
    assert isinstance(lead, LotProgram)
    network, chosen = lead.scenario.network, lead.cells("lot_ship", x)
    sent, orders = (spread(amounts, lead.columns[name]) for amounts, name in ((_whole(lead, x), "ship"), (x, "order")))
    for vaccine in (v for v in vaccines if v in network.dates.dated and network.unit[v]):
        each = [Shelves(program.scenario, vaccine, orders[vaccine]) for program in programs]
        place(x, lead.columns["lot_ship"][lead.lines["lot_ship"][1] == vaccine, : network.firm_weeks], 0.0)
        for week in range(network.firm_weeks):
            lanes = np.flatnonzero((network.lane_vaccine == vaccine) & (sent[:, week] > DUST))
            wished, (lane, lot, doses) = np.zeros((len(sent), network.weeks + 1)), chosen.of(vaccine, week)
            wished[lane, lot] = doses
            for shelves in each:
                shelves.next_week()
            origin, is_quick = network.lane_origin[lanes], network.transit[lanes] == 0
            ends = origin[is_quick], network.lane_destination[lanes][is_quick]
            for site in dict.fromkeys([*top_down(*ends, ~network.sideways[lanes][is_quick]), *origin.tolist()]):
                if len(own := lanes[origin == site]):
                    held = np.min([shelves.held[site] for shelves in each], axis=0).clip(0)
                    parts = _dealt(
                        held, wished[own], sent[own, week], week + network.transit[own], network.unit[vaccine]
                    )
                    row, lot = cells = np.nonzero(parts)
                    place(x, lead.positions("lot_ship", own[row], vaccine, lot, week), parts[cells])
                    for shelves in each:
                        shelves.send(own[row], lot, parts[cells])
    return x


def _dealt(held: Array, wished: Array, doses: Array, due: Array, pack: float) -> Array:
    """[lane, lot]: the packs that were wished for, then the oldest whole packs, and last what losses have left over."""
    parts, lots = np.zeros(wished.shape), np.arange(len(held))
    for most, step in ((np.round(wished / pack) * pack, pack), (wished + np.inf, pack), (wished + np.inf, 1e-7)):
        for lane in np.flatnonzero(doses - parts.sum(axis=1) > DUST):
            spare = np.minimum(np.floor(held / step + 1e-9) * step, most[lane]).clip(0) * (lots >= due[lane])
            parts[lane] += (taken := oldest_first(spare, doses[lane] - parts[lane].sum()))
            held = held - taken
    return parts


def as_the_centres_hold(program: Program, x: Array) -> Array:
    """Firm flows, with the stocks that the centres are left with when they give their oldest doses first."""
    if not isinstance(program, LotProgram):
        return x
    scenario, network, columns, x = program.scenario, program.scenario.network, program.columns, x.copy()
    centres, sent, going = network.centres, program.cells("lot_ship", x), _given(program, x)
    shipped, orders = spread(_whole(program, x), columns["ship"]), spread(x, columns["order"])
    going += spread(x, columns["write_off"])
    for vaccine in network.dates.dated:
        shelves, (site, own, lot) = Shelves(scenario, vaccine, orders[vaccine]), program.lines["lot_stock"]
        lines = (own == vaccine) & (network.kind[site] == "centre")
        for week in range(network.firm_weeks):
            shelves.next_week()
            shelves.send_named(sent, shipped[:, week], True)
            shelves.take(going[:, vaccine, week])
            held = shelves.held.clip(0)
            place(x, columns["lot_stock"][lines, week], held[site[lines], lot[lines]])
            place(x, columns["expired"][centres, vaccine, week], held[centres, week])
            place(x, columns["stock"][centres, vaccine, week], held[centres, week + 1 :].sum(axis=1))
    return x


def _given(program: Program, x: Array) -> Array:
    """[site, vaccine, week]"""
    network = program.scenario.network
    owed = program.scenario.owed.assign(people=lambda rows: rows["people"] - spread(x, program.columns["missed"]))
    given = grid(owed, "people", network.axes, "centre", "vaccine", "week")
    given[network.centres] += program.doses_drawn(_whole(program, x))
    return given


def firm_lots(program: LotProgram, x: Array) -> pd.DataFrame:
    """The firm shipments of the vaccines that have dates, lot by lot."""
    network, sent = program.scenario.network, program.cells("lot_ship", x)
    rest = spread(_whole(program, x[: len(program.upper)]), program.columns["ship"])
    np.subtract.at(rest, (sent.place, sent.week), sent.doses)
    lane, week = cells = np.nonzero(rest * np.isin(network.lane_vaccine, network.dates.dated)[:, None] > DUST)
    undated = lane, network.lane_vaccine[lane], 0 * lane + network.weeks, week, rest[cells]
    rows = lot_table(network, ByLot(*map(np.concatenate, zip(sent, undated, strict=True))))
    return rows[rows["week"] <= network.firm_weeks]


def named(program: Program, x: Array, lots: Array, plan: Plan) -> Plan:
    """The plan of these flows, with its lots."""
    if not isinstance(program := by_lot(program), LotProgram):
        return plan
    x = np.append(x, lots)
    expired = spread(x, program.columns["expired"])
    site, vaccine, week = cells = np.nonzero(expired)
    parts = program.cells("lot_stock", x), (site, vaccine, week, week, expired[cells])
    kept = ByLot(*map(np.concatenate, zip(*parts, strict=True)))
    return with_lots(program.scenario, plan, program.cells("lot_ship", x), kept, spread(x, program.columns["stock"]))
