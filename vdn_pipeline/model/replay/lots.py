"""The replay's books by lot. A lot is known by the position of its last week, and the last one outlasts the plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.replay.grid import Grid
from vdn_pipeline.model.replay.plan_rows import LANE

FATES = ("given", "expired", "lost", "written_off", "left")
LONG = 10**6  # weeks


def weeks_on_the_road(grid: Grid, shipments: Columns) -> np.ndarray:
    """For each encoded row. A lane that does not exist takes none."""
    if not (grid.instance.columns("lanes")["transit_weeks"] > 0).any():
        return np.zeros(len(shipments), int)
    lanes = grid.columns("lanes", *LANE, "transit_weeks")
    lane = pd.Index(grid.flat(lanes, LANE)).get_indexer(grid.flat(shipments, LANE))
    return np.append(np.nan_to_num(lanes["transit_weeks"]), 0).astype(int)[lane]


def lot_of(use_by: np.ndarray, weeks: int) -> np.ndarray:
    return np.minimum(np.nan_to_num(use_by, nan=LONG) - 1, weeks).astype(int)


def dated_vaccines(grid: Grid, rows: dict[str, Columns]) -> list[int]:
    """Those of which the instance or the plan gives any date within the horizon."""
    dated: set[int] = set()
    for table, column in (("vaccines", "shelf_weeks"), ("site_vaccines", "keep_weeks"), ("lots", "use_by")):
        if (has_one := grid.instance.columns(table)[column] <= grid.instance.weeks).any():
            dated.update(grid.columns(table, "vaccine")["vaccine"][has_one].tolist())
    for named in (rows["shipments_by_lot"], rows["write_offs_by_lot"]):
        dated.update(named["vaccine"][named["use_by"] <= grid.instance.weeks].tolist())
    return sorted(dated)


class Week(NamedTuple):
    """Doses by scenario, site and lot. What is `lacking` was sent or written off without being there."""

    lacking: np.ndarray
    given: np.ndarray
    written_off: np.ndarray
    left: np.ndarray


class LotBook:
    """One vaccine. `delivered` is by scenario and week, and `given` by scenario, site and week."""

    def __init__(
        self, grid: Grid, rows: dict[str, Columns], vaccine: int, delivered: np.ndarray, given: np.ndarray
    ) -> None:
        instance, self.grid, self.vaccine, self.given = grid.instance, grid, vaccine, given
        weeks = self.weeks = instance.weeks
        self.shape = (*given.shape[:2], weeks + 1)
        self.retention = grid.array("site_weeks", "stock_retention", "scenario", "site", "week")
        self.loss, keep, self.undated = (
            grid.array("site_vaccines", column, "site", "vaccine")[:, vaccine]
            for column in ("loss_rate", "keep_weeks", "initial_stock")
        )
        self.keep = np.where(keep > 0, keep, LONG).astype(int)
        self.national = int(np.flatnonzero(instance.columns("sites")["kind"] == "national")[0])
        self.shelf, self.delivered = int(np.fmin(instance.columns("vaccines")["shelf_weeks"][vaccine], LONG)), delivered

        sent, thrown = (_where(rows[n], "vaccine", vaccine) for n in ("shipments_by_lot", "write_offs_by_lot"))
        self.sent = sent.assign(lot=lot_of(sent["use_by"], weeks), due=sent["week"] + weeks_on_the_road(grid, sent))
        self._thrown, lots = thrown.assign(lot=lot_of(thrown["use_by"], weeks)), instance.columns("lots")
        lots = lots.where((grid.coded(lots, "vaccine")["vaccine"] == vaccine) & (lots["week"] <= weeks))
        site, week = grid.coded(lots, "site")["site"], lots["week"] - 1
        self.lots = lots.assign(at=site, due=week, lot=self.thawed(site, week.clip(0), lot_of(lots["use_by"], weeks)))
        self.expired, self.use_first = np.zeros(given.shape), np.full(given.shape, np.nan)
        self.lacking: list[tuple[int, np.ndarray, np.ndarray]] = []
        """For a week: the cells that fall short, and by how much."""
        for t, week_of in enumerate(self._weeks()):
            self.expired[..., t] = week_of.left[..., t]
            is_used = week_of.given[..., :weeks] >= 0.5
            self.use_first[..., t] = np.where(is_used.any(axis=2), is_used.argmax(axis=2) + 1, np.nan)
            if (short := week_of.lacking > 1e-3).any():
                self.lacking.append((t, np.argwhere(short), week_of.lacking[short]))

    def thawed(self, site: np.ndarray | int, week: np.ndarray | int, lot: np.ndarray | int) -> np.ndarray:
        """What a lot becomes on reaching a site."""
        return np.minimum(np.minimum(lot, week + self.keep[site] - 1), self.weeks)

    def _cells(self, rows: Columns, site: str, lot: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        return rows["scenario"], rows[site], rows["lot"] if lot is None else lot

    def _arriving(self, rows: Columns, week: int) -> tuple[np.ndarray, ...]:
        """A lot that has expired on the road is listed as a fault, and is taken to last for this week."""
        lot = self.thawed(rows["destination"], week, rows["lot"].clip(week))
        return self._cells(rows, "destination", lot)

    def _weeks(self) -> Iterator[Week]:
        held, debt, sites = np.zeros(self.shape), np.zeros(self.shape[:2]), np.arange(self.shape[1])
        held[:, sites, self.thawed(sites, 0, self.weeks)] = self.undated
        _add_lots(held, _where(self.lots, "due", -1))
        for t in range(self.weeks):
            held, debt = held * self.retention[..., t, None], debt * self.retention[..., t]
            _add_lots(held, _where(self.lots, "due", t))
            held[:, self.national, self.thawed(self.national, t, t + self.shelf - 1)] += self.delivered[:, t]
            come, gone = (_where(self.sent, key, t) for key in ("due", "week"))
            kept = 1 - self.loss[come["destination"]]
            np.add.at(held, self._arriving(come, t), come["doses"] * kept)
            np.subtract.at(held, self._cells(gone, "origin"), gone["doses"])
            thrown, named = _where(self._thrown, "week", t), np.zeros(self.shape)
            is_named, any_lot = pd.notna(thrown["use_by"]), np.zeros(debt.shape)
            np.add.at(named, self._cells(thrown, "site"), thrown["doses"] * is_named)
            np.add.at(any_lot, self._cells(thrown, "site")[:2], thrown["doses"] * ~is_named)
            lacking, held = np.maximum(named - held, 0.0), np.maximum(held - named, 0.0)
            wanted = self.given[..., t] + lacking.sum(axis=2) + debt
            held -= (given := _oldest(held, wanted))
            held -= (unnamed := _oldest(held, any_lot))
            debt = wanted + any_lot - (given + unnamed).sum(axis=2)
            yield Week(lacking, given, named + unnamed, held)
            held = held * (np.arange(self.weeks + 1) > t)

    def fates(self) -> pd.DataFrame:
        """What becomes of each row of the table lots, in each scenario. Doses of one date at a site fare alike.

        From the last week back, a dose's fate is that of all the ways in which its lot leaves the site.
        """
        weeks = [[(np.nonzero(part), part[part != 0]) for part in week[1:]] for week in self._weeks()]
        one = dict(zip(FATES, np.eye(len(FATES)), strict=True))
        later = np.broadcast_to(one["left"], (*self.shape, len(FATES)))
        on_arrival = np.tile(one["lost"], (len(self.sent["doses"]), 1))
        found, at = np.zeros((self.shape[0], len(self.lots), len(FATES))), self.lots["at"]
        for t in reversed(range(self.weeks)):
            (given, doses), (thrown, wasted), (left, stock) = weeks[t]
            ends = np.zeros(later.shape)
            ends[given] += doses[:, None] * one["given"]
            ends[thrown] += wasted[:, None] * one["written_off"]
            ends[left] += stock[:, None] * np.where((left[2] == t)[:, None], one["expired"], later[left])
            fate = self._with_shipments(ends, on_arrival, t)
            kept = self.retention[..., t, None, None]
            later = kept * fate + (1 - kept) * one["lost"]
            for shares, due in ((fate, t), (later, -1 if t == 0 else -2)):
                own = self.lots["due"] == due
                found[:, own] = shares[:, at[own], self.lots["lot"][own]]
        rows = pd.DataFrame({"scenario": self.grid.axes["scenario"]}).merge(self.lots.table, how="cross")
        shares = dict(zip(FATES, found.reshape(-1, len(FATES)).T * rows["doses"].to_numpy(), strict=True))
        return rows.drop(columns=["at", "due", "lot"]).assign(**shares)

    def _with_shipments(self, ends: np.ndarray, on_arrival: np.ndarray, week: int) -> np.ndarray:
        """Each cell's shares. `on_arrival` has those of each shipment, and gains the ones that arrive this week."""
        comes, goes = (self.sent[key] == week for key in ("due", "week"))
        come, gone = (
            self._arriving(_where(self.sent, "due", week), week),
            self._cells(_where(self.sent, "week", week), "origin"),
        )
        kept, doses = 1 - self.loss[come[1], None], self.sent["doses"][goes, None]
        used = tuple(np.nonzero(ends.any(axis=3) | _marked(self.shape, gone)))
        fate = np.zeros(ends.shape)
        for _ in range(100):  # each turn follows the shipments one site further
            totals = ends.copy()
            np.add.at(totals, gone, doses * on_arrival[goes])
            fate[used] = totals[used] / np.maximum(totals[used].sum(axis=1, keepdims=True), 1e-12)
            last, shares = on_arrival[comes], kept * fate[come]
            shares[:, FATES.index("lost")] += 1 - shares.sum(axis=1)
            on_arrival[comes] = shares
            if np.allclose(last, shares, 0, 1e-10):
                break
        return fate


def _where(rows: Columns, key: str, value: int) -> Columns:
    return rows.where(rows[key] == value)


def _add_lots(held: np.ndarray, lots: Columns) -> None:
    np.add.at(held.transpose(1, 2, 0), (lots["at"], lots["lot"]), lots["doses"][:, None])


def _marked(shape: tuple[int, ...], cells: tuple[np.ndarray, ...]) -> np.ndarray:
    marks = np.zeros(shape, bool)
    marks[cells] = True
    return marks


def _oldest(held: np.ndarray, doses: np.ndarray) -> np.ndarray:
    return np.clip(doses[..., None] - (held.cumsum(axis=2) - held), 0.0, held) if doses.any() else 0 * held
