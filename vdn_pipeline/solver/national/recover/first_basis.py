"""Where the simplex method starts: every wish met, by doses that come down the tree as late as they can.

From there it needs steps only where the supply or a warehouse binds. A start that is wrong costs time, and no more.
"""

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.national.formulate.assembly import members, shifted, spread
from vdn_pipeline.solver.national.formulate.program import Program


def feeders(program: Program, upper: Array, shared_weeks: int = 0, leads: bool = True) -> tuple[Array, Array]:
    """A column for each balance below the national warehouse, and those balances.

    It is the shipment from the site's parent. But a centre lives on its stock while that lasts, and builds one up
    before a week in which it gives more than it can take in. In `shared_weeks` a shipment can meet only the balance
    of the scenario that `leads`, and in the others the site's stock does.
    """
    network, down = program.scenario.network, ~program.scenario.network.sideways
    site, vaccine = network.lane_destination[down], network.lane_vaccine[down]
    fed, stock = program.rows["balance"][site, vaccine], program.columns["stock"][site, vaccine]
    ship = shifted(program.columns["ship"][down], network.transit[down, None])
    wishes, first = np.zeros(len(upper)), members(program.columns["first"])
    wishes[first] = upper[first]
    need = spread(program.matrix @ wishes - program.rhs, fed)
    may_keep = (spread(upper, stock) > 0) & (network.kind[site] == "centre")[:, None]
    may_keep[:, :shared_weeks] = False
    retention = program.scenario.retention[site]

    lasts, held = np.zeros(need.shape, bool), np.zeros(len(need))
    for week in range(network.weeks):
        left = held * retention[:, week] - need[:, week]
        lasts[:, week] = (left > 0) & may_keep[:, week]
        held, need[:, week] = left * lasts[:, week], np.maximum(-left, 0.0)
    lasts[:, :shared_weeks] = not leads

    chosen, lacking = np.where(lasts, stock, ship), np.zeros(len(need))
    intake = spread(upper, ship) * (1 - network.loss[site, vaccine, None])
    for week in range(network.weeks - 1, 0, -1):
        lacking = need[:, week] + lacking - intake[:, week]
        is_early = (lacking > 0) & may_keep[:, week - 1] & ~lasts[:, week - 1] & ~lasts[:, week]
        is_early &= retention[:, week] > 0
        chosen[is_early, week] = stock[is_early, week - 1]
        lacking = np.divide(lacking, retention[:, week], out=np.zeros(len(need)), where=is_early)
    return chosen, fed


def tree_basis(feeders: Array, fed: Array, columns: Array, rows: Array) -> tuple[Array, Array]:
    """Masks over `columns` and `rows`, for each pair of a feeder and the row that it feeds that is among them."""
    used = np.isin(feeders, columns, kind="table") & np.isin(fed, rows, kind="table")
    return np.isin(columns, feeders[used], kind="table"), np.isin(rows, fed[used], kind="table")
