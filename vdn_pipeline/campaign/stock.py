"""The stock after some weeks, from what was sent, given, delivered and counted, with an account of every dose."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import is_among
from vdn_pipeline.campaign.equipment import in_week
from vdn_pipeline.campaign.lots import LotEstimate
from vdn_pipeline.campaign.sharing import DUST, shared
from vdn_pipeline.model.arrays import grid, network_arrays, positions
from vdn_pipeline.model.dates import FOR_EVER
from vdn_pipeline.model.format.signed import DOSE_ACCOUNT
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import NO_DATE
from vdn_pipeline.model.stock import closing_stock, deliveries

KEYS = ("site", "vaccine")
_SHUT = ["origin", "destination", "week"]
_UPWARDS = ("centre", "department", "region")


class Stocks:
    """Follows one scenario's stock by site and vaccine. `account` has the columns of past_doses, by vaccine.

    Shipments are taken as sent. A site that gave more than it had drew on the one above it, and one that would pass its
    storage was sent less. `euros` are the costs of transport and holding that this comes to.
    `lots` has the dates of the vaccines that have any, or that take time on the road.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.network = instance, network_arrays(instance)
        self.axes, self.parent, self.kept = self.network.axes, self.network.parent, 1 - self.network.loss
        self.shut = (instance["sites"]["forced"] == "shut").to_numpy()
        self.stock = self.network.opening_stock.copy()
        self.counted = np.zeros(self.stock.shape, dtype=bool)
        self.account = {name: np.zeros(self.stock.shape[1]) for name in DOSE_ACCOUNT}
        self.account["opening"] += self.stock.sum(axis=0)
        self.euros = {"transport": 0.0, "holding": 0.0}
        self.lots: dict[int, LotEstimate] = {}

    def follow(
        self,
        weeks: int,
        levels: dict[int, pd.DataFrame],
        flows: dict[str, pd.DataFrame],
        counts: pd.DataFrame | None,
        horizon: Callable[[int], int],
    ) -> None:
        """`flows` has the shipments, and by site, vaccine and week the doses `delivered`, `given` and `written_off`.

        `horizon` gives the last week of the plan from which a week's shipments come.
        """
        network, account = self.network, self.account
        gone = {name: rows[rows["week"].between(1, weeks)] for name, rows in flows.items()}
        gone["delivered"] = pd.concat([gone["delivered"], self._gifts().query("1 <= week <= @weeks")])
        gone["shipments"] = gone["shipments"][~is_among(gone["shipments"], self.instance["shut_lanes"], _SHUT)]
        on_lanes, moved = network.on_lanes(gone["shipments"]), np.zeros(network.holding.shape)
        self._open_lots(weeks, [gone["delivered"], *([] if counts is None else [counts])])
        delivered, given, thrown = (self._weekly(gone[name]) for name in ("delivered", "given", "written_off"))
        inbound, cost, down = np.zeros(moved.shape), np.zeros(moved.shape), ~network.sideways
        is_there = np.arange(network.weeks) + network.transit[:, None] < weeks
        arrived = deliveries(on_lanes * is_there, network.transit, np.ones(len(on_lanes)))
        np.add.at(inbound, (network.lane_destination, network.lane_vaccine), arrived)
        travelling, loss = (
            (on_lanes * ~is_there).sum(axis=1),
            network.loss[network.lane_destination, network.lane_vaccine],
        )
        account["lost"] += np.bincount(network.lane_vaccine, travelling * loss, len(network.pack))
        account["on_the_road"] += np.bincount(network.lane_vaccine, travelling * (1 - loss), len(network.pack))
        np.subtract.at(moved, (network.lane_origin, network.lane_vaccine), on_lanes)
        cost[network.lane_destination[down], network.lane_vaccine[down]] = network.lane_cost[down]
        received = inbound * self.kept[..., None]
        moved += received + delivered - given
        retention = grid(self.instance["site_weeks"], "stock_retention", self.axes, "site", "week")
        self.euros["transport"] += float((on_lanes * network.lane_cost).sum())
        for name, doses in (("delivered", delivered), ("given", given), ("lost", inbound - received)):
            account[name] += doses.sum(axis=(0, 2))
        for t in range(-1, weeks):
            room = grid(levels[in_week(levels, t + 1)], "capacity", self.axes, *KEYS)
            if t >= 0:
                allowed = np.maximum(room, self.stock)
                account["lost"] += (self.stock - closing_stock(self.stock, retention[:, t, None])).sum(axis=0)
                self.stock = closing_stock(self.stock, retention[:, t, None], moved[..., t])
                written_off = np.clip(self.stock, 0, thrown[..., t])
                self.stock -= written_off
                account["written_off"] += written_off.sum(axis=0)
                self._settle(allowed, received[..., t], cost[..., t])
                self._follow_lots(t, gone, retention[:, t], given[..., t], horizon(t + 1))
                self.euros["holding"] += float((self.stock * network.holding[..., t]).sum())
            if counts is not None and len(own := counts[counts["week"] == t + 1]):
                self._count(own, room)

    def _gifts(self) -> pd.DataFrame:
        return self.instance["lots"].fillna({"use_by": FOR_EVER})

    def _open_lots(self, weeks: int, records: list[pd.DataFrame]) -> None:
        network, dates = self.network, self.network.dates
        followed = np.minimum(dates.shelf, dates.keep.min(axis=0)) < FOR_EVER
        followed[network.lane_vaccine[network.transit > 0]] = True
        for rows in (self._gifts(), *records):
            followed |= self.axes["vaccine"].isin(rows.loc[rows["use_by"] < NO_DATE, "vaccine"])
        for v in np.flatnonzero(followed).tolist():
            own, self.lots[v] = (dates.vaccine == v) & (dates.week < 0), LotEstimate(network, v, weeks)
            self.lots[v].add(dates.site[own], 0, dates.use_by[own], dates.doses[own])

    def _follow_lots(
        self, week: int, gone: dict[str, pd.DataFrame], retention: np.ndarray, given: np.ndarray, horizon: int
    ) -> None:
        for v, lots in self.lots.items():
            own = {
                name: t[(t["week"] == week + 1) & (t["vaccine"] == self.axes["vaccine"][v])] for name, t in gone.items()
            }
            lots.held *= retention[:, None]
            lots.receive(own["delivered"], week)
            lots.send(own["shipments"], week, horizon)
            lots.write_off(own["written_off"])
            lots.agree_with(self.stock[:, v], week, given[:, v])
            self._expire(v, week)

    def _expire(self, v: int, week: int) -> None:
        expired = np.minimum(self.lots[v].expire(week), self.stock[:, v])
        self.stock[:, v] -= expired
        self.account["expired"][v] += expired.sum()

    def _weekly(self, rows: pd.DataFrame) -> np.ndarray:
        known = np.min(positions(rows, self.axes, *KEYS), axis=0) >= 0
        return grid(rows[known], "doses", self.axes, *KEYS, "week")

    def _settle(self, allowed: np.ndarray, received: np.ndarray, cost: np.ndarray) -> None:
        stock, national = self.stock, self.network.national
        for kind in _UPWARDS:
            tier = np.flatnonzero(self.network.kind == kind)
            stays = np.clip(stock[tier], 0, allowed[tier])
            over = stock[tier] - stays
            unsent = np.minimum(over, received[tier]) / self.kept[tier]
            spared = unsent * (1 - self.kept[tier])
            np.add.at(stock, self.parent[tier], over + spared)
            stock[tier] = stays
            self.account["lost"] -= spared.sum(axis=0)
            self.euros["transport"] -= float((unsent * cost[tier]).sum())
        short, stock[national] = np.maximum(-stock[national], 0), np.maximum(stock[national], 0)
        held = stock.sum(axis=0)
        self.account["unrecorded"] += np.maximum(short - held, 0)
        stock *= np.divide(np.maximum(held - short, 0), held, out=np.zeros_like(held), where=held > 0)

    def _count(self, counts: pd.DataFrame, room: np.ndarray) -> None:
        """Counts replace the estimates. An area's covers its sites that have none of their own."""
        before, sites = self.stock.sum(axis=0), len(self.parent)
        week, by_lot = int(counts["week"].max()), counts
        counts = counts.groupby(["site", "vaccine", "within", "is_whole"], as_index=False, sort=False)["doses"].sum()
        is_opening = week == 0 and self.instance["past_doses"].empty
        beside = self._gifts().query("week == 0 and @is_opening")
        self._with_lots_on_hand(beside, -1)
        if counts["is_whole"].any():
            self.stock[:] = 0.0
        at, vaccines = positions(counts, self.axes, *KEYS)
        largest = np.zeros(room.shape)
        np.maximum.at(largest, positions(levels := self.instance["site_levels"], self.axes, *KEYS), levels["capacity"])
        for v in np.unique(vaccines):
            site, rows = at[vaccines == v], counts[vaccines == v]
            within, row_of, row = rows["within"].to_numpy(dtype=bool), np.full(sites + 1, -1), np.full(sites, -1)
            row_of[site[within]], row[site[~within]] = np.flatnonzero(within), np.flatnonzero(~within)
            above = np.arange(sites)
            for _ in range(len(_UPWARDS) + 1):
                row = np.where(row < 0, row_of[above], row)
                above = np.where(above < 0, -1, self.parent[above])
            self._share(v, row, site, rows["doses"].to_numpy(), largest[site, v], room[:, v] * ~self.shut)
            if v in self.lots:
                each = by_lot[by_lot["vaccine"] == self.axes["vaccine"][v]].groupby(["site", "within"])
                for number, key in enumerate(zip(rows["site"], rows["within"], strict=True)):
                    self.lots[v].counted(np.flatnonzero(row == number), self.stock[:, v], each.get_group(key), week - 1)
        np.add.at(self.stock, self.parent[self.shut], self.stock[self.shut])
        self.stock[self.shut] = 0.0
        for v, lots in self.lots.items():
            lots.agree_with(self.stock[:, v], week)
        self._with_lots_on_hand(beside, 1)
        change = self.stock.sum(axis=0) - before
        for v in self.lots:
            self._expire(v, week - 1)
        if is_opening:
            self.account["opening"] += change
        else:
            self.account["found"] += np.maximum(change, 0)
            self.account["missing"] += np.maximum(-change, 0)

    def _with_lots_on_hand(self, rows: pd.DataFrame, sign: int) -> None:
        """The lots with which a campaign opens stand beside its opening count."""
        rows = rows.assign(doses=sign * rows["doses"])
        self.stock += grid(rows, "doses", self.axes, *KEYS)
        for v, lots in self.lots.items():
            lots.receive(rows[rows["vaccine"] == self.axes["vaccine"][v]], 0)
            lots.held = lots.held.clip(0)

    def _share(
        self, v: int, row: np.ndarray, site: np.ndarray, doses: np.ndarray, most: np.ndarray, room: np.ndarray
    ) -> None:
        """Fewer doses than the estimate are shared as it was. More lie at the area's own warehouse, as far as that can
        be made to hold them, and then wherever there is room."""
        covered, stock = row >= 0, self.stock[:, v]
        group, count = row[covered], len(doses)
        estimate = np.bincount(group, stock[covered], count)
        held = shared(np.minimum(doses, estimate), group, stock[covered], whole=True)
        stock[covered] = held
        over = doses - np.bincount(group, held, count) - np.maximum(most - stock[site], 0)
        free = np.where(site[group] == np.flatnonzero(covered), 0, np.floor(room[covered] - held).clip(0))
        stock[covered] += shared(np.clip(over, 0, np.bincount(group, free, count)), group, free, whole=True)
        np.add.at(stock, site, doses - np.bincount(group, stock[covered], count))
        self.counted[:, v] |= covered

    def table(self) -> pd.DataFrame:
        """site_vaccines, with the stock that has no date for initial_stock."""
        table = self.instance["site_vaccines"]
        undated = self.stock.copy()
        for v, lots in self.lots.items():
            undated[:, v] = lots.held[:, -1]
        stock = undated[positions(table, self.axes, *KEYS)]
        return table.assign(initial_stock=np.where(stock > DUST, stock, 0.0))

    def past_doses(self) -> pd.DataFrame:
        """With the instance's own account. What its stock was corrected by since counts as found or missing."""
        account = pd.DataFrame(self.account, self.axes["vaccine"].rename("vaccine"))
        if len(earlier := self.instance["past_doses"].set_index("vaccine")):
            earlier = earlier.reindex(account.index, fill_value=0.0)
            change = account.pop("opening") - earlier.iloc[:, :4].sum(axis=1) + earlier.iloc[:, 4:].sum(axis=1)
            corrected = pd.DataFrame({"found": change.clip(lower=0), "missing": -change.clip(upper=0)})
            account = earlier.add(account, fill_value=0).add(corrected, fill_value=0)
            arrived = earlier["on_the_road"].clip(upper=account["delivered"] - earlier["delivered"])
            account[["delivered", "on_the_road"]] = account[["delivered", "on_the_road"]].sub(arrived, axis=0)
        return account.mask(account < DUST, 0.0).reset_index()
