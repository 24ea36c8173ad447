"""Deals each centre's doses in order of priority, each class taking what it can at the centres in reach."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import Array, Network, positions
from vdn_pipeline.solver.compiling import compiled

KEYS = ("point", "centre", "risk_class", "vaccine", "week")
Cells = tuple[Array, ...]
"""Positions along `KEYS`."""


def deal(
    network: Network, cells: Cells, people: Array, waiting: Array, doses: Array | None = None
) -> tuple[Cells, Array]:
    """As near these wishes as the order allows. `doses` by site, vaccine and week are the wishes' own unless given.

    Cutting the doses of a deal and dealing again leaves none over, since no class can then have come further.
    """
    point, centre, risk_class, vaccine, week = cells
    codes = network.cover_point * len(network.kind) + network.cover_centre
    order = np.argsort(codes)
    pair = order[np.searchsorted(codes[order], point * len(network.kind) + centre)]
    given = np.zeros((network.weeks, *network.eligible.shape, len(codes)))
    np.add.at(given, (week, risk_class, vaccine, pair), people)
    left = np.zeros(network.holding.shape) if doses is None else doses.copy()
    if doses is None:
        np.add.at(left, (centre, vaccine, week), people)
    is_whole = (network.pack > 0)[:, None] & (np.arange(network.weeks) < network.firm_weeks)
    rules = np.array(network.pace), np.array(network.rank), network.may_take, is_whole
    _deal(given, left, waiting.copy(), np.array(network.cover_point), np.array(network.cover_centre), *rules)
    week, risk_class, vaccine, pair = at = np.nonzero(given > 1e-9)
    return (network.cover_point[pair], network.cover_centre[pair], risk_class, vaccine, week), given[at]


def dealt_table(network: Network, first: pd.DataFrame, after: int = 0) -> pd.DataFrame:
    """A table of first doses, with its weeks from `after` on dealt again."""
    cells, people = positions(first, network.axes, *KEYS), first["people"].to_numpy()
    is_free, waiting = cells[-1] >= after, network.willing
    np.subtract.at(waiting, (cells[0][~is_free], cells[2][~is_free]), people[~is_free])
    cells, people = deal(network, tuple(at[is_free] for at in cells), people[is_free], np.maximum(waiting, 0.0))
    dealt = pd.DataFrame({key: network.axes[key].take(at) for key, at in zip(KEYS, cells, strict=True)})
    return pd.concat([first.loc[~is_free, [*KEYS, "people"]], dealt.assign(people=people)], ignore_index=True)


@compiled
def _deal(
    given: Array,
    doses: Array,
    waiting: Array,
    point: Array,
    centre: Array,
    pace: Array,
    rank: Array,
    may_take: Array,
    is_whole: Array,
) -> None:
    """A rank first takes what it wished for, and then whatever is left. `given` comes in as the wishes."""
    weeks, classes, vaccines, pairs = given.shape
    for t in range(weeks):
        coming = waiting * pace
        for turn in range(2 * rank.max() + 2):
            for k in range(classes):
                for v in range(vaccines if rank[k] == turn // 2 else 0):
                    for pair in range(pairs):
                        i, c = point[pair], centre[pair]
                        taken = min(coming[i, k], doses[c, v, t]) if may_take[k, v, t] else 0.0
                        if turn % 2 == 0:
                            taken, given[t, k, v, pair] = min(taken, given[t, k, v, pair]), 0.0
                        if is_whole[v, t]:
                            taken = np.floor(taken + 1e-4)
                        if taken > 1e-9:
                            given[t, k, v, pair] += taken
                            coming[i, k] -= taken
                            waiting[i, k] -= taken
                            doses[c, v, t] -= taken
