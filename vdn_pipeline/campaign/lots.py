"""The dates of the stock after some weeks. `stock.py` has the totals, which the lots are made to agree with."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import DUST, Array, Network, positions
from vdn_pipeline.model.dates import FOR_EVER, oldest_first
from vdn_pipeline.model.records import NO_DATE

FARTHEST = 156  # weeks from the present. A later date counts as none
_ORDER = {"national": 0, "region": 1, "department": 2}


class LotEstimate:
    """One vaccine. `held` is by site and last week, counted from 0, and its last column has no date."""

    def __init__(self, network: Network, vaccine: int, weeks: int) -> None:
        self.network, self.vaccine = network, vaccine
        self.dates = replace(network.dates, weeks=weeks + FARTHEST)
        self.held = np.zeros((len(network.kind), self.dates.weeks + 1))
        self.on_the_road: dict[int, Array] = defaultdict(lambda: np.zeros(self.held.shape))
        """By the week of arrival, after the loss."""

    def add(self, site: Array, week: int, lot: Array | int, doses: Array) -> None:
        np.add.at(self.held, (site, self.dates.thawed(site, self.vaccine, max(week, 0), lot)), doses)

    def receive(self, rows: pd.DataFrame, week: int) -> None:
        """Lots, or deliveries with `use_by`. One that has none keeps for the shelf life."""
        stated = rows["use_by"].to_numpy() - 1
        lot = np.where(stated == NO_DATE - 1, week + self.dates.shelf[self.vaccine] - 1, stated).astype(int)
        self.add(positions(rows, self.network.axes, "site")[0], week, lot.clip(week), rows["doses"].to_numpy())

    def send(self, rows: pd.DataFrame, week: int, horizon: int) -> None:
        """A shipment takes the lot that it names, or with none the oldest that outlasted the plan's `horizon`.

        What is lacking of that is made up from the oldest that would arrive in date.
        """
        network, lots = self.network, np.arange(self.held.shape[1])
        self.held += self.on_the_road.pop(week, 0.0)
        lane = network.lanes_of(rows)
        named, waiting = rows["use_by"].fillna(0).to_numpy(int) - 1, [*np.flatnonzero(lane >= 0)]
        origin, to, doses = network.lane_origin[lane], network.lane_destination[lane], rows["doses"].to_numpy()
        while waiting:
            expecting = {to[row] for row in waiting if not network.transit[lane[row]]}
            ready = [row for row in waiting if origin[row] not in expecting]
            ready = ready or [min(waiting, key=lambda row: _ORDER[str(network.kind[origin[row]])])]
            for row in ready:
                held, due = self.held[origin[row]], week + network.transit[lane[row]]
                taken = oldest_first(held * (lots == named[row] if named[row] >= 0 else lots >= horizon), doses[row])
                taken += oldest_first((held - taken) * (lots >= due), doses[row] - taken.sum())
                held -= taken
                arriving = self.held if due == week else self.on_the_road[due]
                lacking = (doses[row] - taken.sum()) * (lots == self._freshest(week))
                kept = (taken + lacking * (due > week)) * (1 - network.loss[to[row], self.vaccine])
                arriving[to[row]] += np.bincount(self.dates.thawed(to[row], self.vaccine, due, lots), kept, len(lots))
            waiting = sorted(set(waiting) - set(ready))

    def _freshest(self, week: int) -> int:
        return int(min(week + self.dates.shelf[self.vaccine] - 1, self.dates.weeks))

    def write_off(self, rows: pd.DataFrame) -> None:
        """Those that name their lot. The others go with the doses that were given."""
        named = rows.dropna(subset="use_by")
        for site, lot, doses in zip(
            *positions(named, self.network.axes, "site"), named["use_by"], named["doses"], strict=True
        ):
            self.held[site] -= oldest_first(
                self.held[site] * (np.arange(self.held.shape[1]) >= lot - 1), np.array(doses)
            )

    def agree_with(self, stock: Array, week: int, given: Array | float = 0.0) -> None:
        """A site with too many has used its oldest. One with too few has what the others are spared, or fresh doses."""
        self.held -= oldest_first(self.held, given + 0 * stock)
        over = self.held.sum(axis=1) - stock
        self.held -= (spared := oldest_first(self.held, np.maximum(over, 0.0)))
        short = np.flatnonzero(over < -1e-9)
        mix = spared.sum(axis=0) / max(spared.sum(), -over[short].sum(), 1e-300)
        mix[self._freshest(max(week, 0))] += max(1 - mix.sum(), 0.0)
        for lot in np.flatnonzero(mix > 1e-12).tolist():
            self.add(short, week, lot, -over[short] * mix[lot])

    def counted(self, sites: Array, stock: Array, rows: pd.DataFrame, week: int) -> None:
        """The sites that one count covers, at the end of a week. Without dates, it leaves the estimated ones."""
        held, lots = self.held[sites], np.arange(self.held.shape[1])
        if (rows["use_by"] == NO_DATE).all():
            self.held[sites] *= (stock[sites] / np.maximum(held.sum(axis=1), 1e-300))[:, None].clip(max=1e6)
            more = np.maximum(stock[sites] - self.held[sites].sum(axis=1), 0.0)
            self.add(sites, week + 1, FOR_EVER if week < 0 else self._freshest(week + 1) + 0 * sites, more)
            return
        thawed = np.where(held > DUST, lots, -1).max(axis=1)
        thawed = np.where((thawed > week) & (self.dates.keep[sites, self.vaccine] < FOR_EVER), thawed, FOR_EVER)
        self.held[sites] = 0.0
        for use_by, share in zip(rows["use_by"], rows["doses"] / max(rows["doses"].sum(), 1e-300), strict=True):
            self.add(sites, week + 1, np.minimum(max(use_by - 1, 0), thawed), stock[sites] * share)

    def expire(self, week: int) -> Array:
        """By site, the doses whose last week this was."""
        expired = self.held[:, : week + 1].sum(axis=1)
        self.held[:, : week + 1] = 0.0
        return expired

    def rows(self, week: int) -> pd.DataFrame:
        """Those with a date, and all on the road, as lots. Those on hand have this week."""
        parts, axes = [], self.network.axes
        for due, held in {week - 1: self.held[:, :-1], **self.on_the_road}.items():
            site, lot = cells = np.nonzero(held > DUST)
            keys = {"site": axes["site"].take(site), "vaccine": axes["vaccine"][self.vaccine], "week": due + 1}
            use_by = np.where(lot < self.dates.weeks, lot + 1, np.nan)
            parts.append(pd.DataFrame(keys | {"use_by": use_by, "doses": held[cells]}))
        return pd.concat(parts)
