"""Deals each centre's doses in order of priority, each class taking what it can at the centres in reach."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import Array, Network, positions
from vdn_pipeline.solver.compiling import compiled

KEYS = ("point", "centre", "risk_class", "vaccine", "week")
Cells = tuple[Array, ...]
"""Positions along `KEYS`, with the course for the vaccine."""


def deal(
    network: Network, cells: Cells, people: Array, waiting: Array, doses: Array | None = None
) -> tuple[Cells, Array]:
    """As near these wishes as the order allows. `doses` by site, course and week are the wishes' own unless given.

    Cutting the doses of a deal and dealing again leaves none over, since no class can then have come further.
    `waiting` is as a program has it. First doses and boosters each have an order of their own.
    """
    point, centre, risk_class, vaccine, week = cells
    codes = network.cover_point * len(network.kind) + network.cover_centre
    order = np.argsort(codes)
    pair = order[np.searchsorted(codes[order], point * len(network.kind) + centre)]
    given = np.zeros((network.weeks, *network.may_take.shape[:2], len(codes)))
    np.add.at(given, (week, risk_class, vaccine, pair), people)
    left = np.zeros((len(network.kind), *network.may_take.shape[1:])) if doses is None else doses.copy()
    if doses is None:
        np.add.at(left, (centre, vaccine, week), people)
    is_whole = (network.pack[network.course_vaccine] > 0)[:, None] & (np.arange(network.weeks) < network.firm_weeks)
    due = np.array(np.broadcast_to(network.falling_due, (*waiting.shape[1:], network.weeks)))
    rules = np.array(network.pace), np.array(network.rank), network.may_take, is_whole, network.is_booster * 1, due
    _deal(given, left, waiting.copy(), np.array(network.cover_point), np.array(network.cover_centre), *rules)
    week, risk_class, vaccine, pair = at = np.nonzero(given > 1e-9)
    return (network.cover_point[pair], network.cover_centre[pair], risk_class, vaccine, week), given[at]


def dealt_table(network: Network, first: pd.DataFrame, after: int = 0) -> pd.DataFrame:
    """A table of first doses and boosters, with its weeks from `after` on dealt again."""
    point, centre, risk_class, _, week = positions(first, network.axes, *KEYS)
    cells, people = (point, centre, risk_class, course := network.courses_of(first), week), first["people"].to_numpy()
    is_free, waiting = week >= after, np.array([network.willing, 0 * network.population])
    np.subtract.at(waiting, (network.is_booster[course] * 1, point, risk_class), people * ~is_free)
    waiting[0] = np.maximum(waiting[0], 0.0)
    (point, centre, risk_class, course, week), people = deal(
        network, tuple(at[is_free] for at in cells), people[is_free], waiting
    )
    cells = point, centre, risk_class, network.course_vaccine[course], week
    dealt = pd.DataFrame({key: network.axes[key].take(at) for key, at in zip(KEYS, cells, strict=True)})
    dealt = dealt.assign(dose=1 + 2 * network.is_booster[course], people=people)
    return pd.concat([first.loc[~is_free, list(dealt)], dealt], ignore_index=True)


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
    kind: Array,
    falling_due: Array,
) -> None:
    """A rank first takes what it wished for, and then whatever is left. `given` comes in as the wishes."""
    weeks, classes, vaccines, pairs = given.shape
    for t in range(weeks):
        waiting[1] += falling_due[:, :, t]
        coming = waiting * pace
        for turn in range(2 * rank.max() + 2):
            for k in range(classes):
                for v in range(vaccines if rank[k] == turn // 2 else 0):
                    for pair in range(pairs):
                        i, c = point[pair], centre[pair]
                        taken = min(coming[kind[v], i, k], doses[c, v, t]) if may_take[k, v, t] else 0.0
                        if turn % 2 == 0:
                            taken, given[t, k, v, pair] = min(taken, given[t, k, v, pair]), 0.0
                        if is_whole[v, t]:
                            taken = np.floor(taken + 1e-4)
                        if taken > 1e-9:
                            given[t, k, v, pair] += taken
                            coming[kind[v], i, k] -= taken
                            waiting[kind[v], i, k] -= taken
                            doses[c, v, t] -= taken
