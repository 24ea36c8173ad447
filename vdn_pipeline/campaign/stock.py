"""The stock after some weeks in which the doses, the deliveries or the counts were not the plan's."""

import numpy as np
import pandas as pd

from vdn_pipeline.campaign.sharing import shared
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay.grid import Grid
from vdn_pipeline.model.stock import closing_stock

KEYS = ("site", "vaccine", "week")
_UPWARDS = ("centre", "department", "region")


class Stocks:
    """Follows one scenario's stock by site and vaccine.

    The plan's shipments are taken as sent. A site that gave more than it had drew on the one above it, and one that
    would pass its storage was sent less. `unexplained` has the doses given, by vaccine, that nobody seems to have had.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        grid = self.grid = Grid(instance)
        sites = instance["sites"]
        self.kind, self.parent = sites["kind"].to_numpy(), grid.codes("site", sites["parent"])
        self.national = int(np.flatnonzero(self.parent < 0)[0])
        self.kept = 1 - grid.array("site_vaccines", "loss_rate", *KEYS[:2])
        self.retention = grid.array("site_weeks", "stock_retention", "site", "week")
        levels = grid.encode(plan["levels"].merge(instance["site_levels"])[["site", "vaccine", "capacity"]])
        self.shut = (sites["forced"] == "shut").to_numpy()
        self.room = grid.total(levels, KEYS[:2], levels["capacity"])
        sent = plan["shipments"]
        self.received = self._weekly(sent, "destination", "doses") * self.kept[..., None]
        self.sent = self._weekly(sent, "origin", "doses")
        self.written_off = self._weekly(plan["write_offs"], "site", "doses")
        self.stock = grid.array("site_vaccines", "initial_stock", *KEYS[:2])
        self.unexplained = np.zeros(self.stock.shape[1])
        self.counted = np.zeros(self.stock.shape, dtype=bool)

    def _weekly(self, table: pd.DataFrame, site: str, amount: str) -> np.ndarray:
        rows = table[table["week"].between(1, self.grid.instance.weeks)]
        return self.grid.total(self.grid.encode(rows[[site, *KEYS[1:]]]), (site, *KEYS[1:]), rows[amount])

    def follow(self, weeks: int, given: pd.DataFrame, delivered: pd.DataFrame, counts: pd.DataFrame | None) -> None:
        moved = self.received - self.sent + self._weekly(delivered, "site", "doses")
        moved -= self._weekly(given, "centre", "people")
        for t in range(-1, weeks):
            if t >= 0:
                allowed = np.maximum(self.room, self.stock)
                self.stock = closing_stock(self.stock, self.retention[:, t, None], moved[..., t])
                self.stock -= np.clip(self.stock, 0, self.written_off[..., t])
                self._settle(allowed, self.received[..., t])
            if counts is not None:
                self.count(counts[counts["week"] == t + 1])

    def _settle(self, allowed: np.ndarray, received: np.ndarray) -> None:
        stock = self.stock
        for kind in _UPWARDS:
            tier = np.flatnonzero(self.kind == kind)
            stays = np.clip(stock[tier], 0, allowed[tier])
            over = stock[tier] - stays
            loss = np.minimum(over, received[tier]) * (1 / self.kept[tier] - 1)
            np.add.at(stock, self.parent[tier], over + loss)
            stock[tier] = stays
        short, stock[self.national] = np.maximum(-stock[self.national], 0), np.maximum(stock[self.national], 0)
        held = stock.sum(axis=0)
        self.unexplained += np.maximum(short - held, 0)
        stock *= np.divide(np.maximum(held - short, 0), held, out=np.zeros_like(held), where=held > 0)

    def count(self, counts: pd.DataFrame) -> None:
        """Put counts in place of the estimates. An area's is shared, as they were, among its sites that have none."""
        for v, rows in self.grid.encode(counts[["site", "vaccine", "within", "doses"]]).groupby("vaccine"):
            site, within, sites = rows["site"].to_numpy(), rows["within"].to_numpy(dtype=bool), len(self.kind)
            row_of, row = np.full(sites + 1, -1), np.full(sites, -1)
            row_of[site[within]], row[site[~within]] = np.flatnonzero(within), np.flatnonzero(~within)
            above = np.arange(sites)
            for _ in range(len(_UPWARDS) + 1):
                row = np.where(row < 0, row_of[above], row)
                above = np.where(above < 0, -1, self.parent[above])
            covered, doses = row >= 0, rows["doses"].to_numpy()
            whole = shared(doses, row[covered], self.stock[covered, v], whole=True)
            self.stock[covered, v] = whole
            np.add.at(self.stock[:, v], site, doses - np.bincount(row[covered], whole, len(doses)))
            self.counted[:, v] |= covered
        np.add.at(self.stock, self.parent[self.shut], self.stock[self.shut])
        self.stock[self.shut] = 0.0

    def table(self) -> pd.DataFrame:
        """site_vaccines, with the stock as it stands for initial_stock."""
        table = self.grid.instance["site_vaccines"]
        at = self.grid.encode(table[list(KEYS[:2])])
        stock = self.stock[at["site"], at["vaccine"]]
        return table.assign(initial_stock=np.where(stock > 1e-6, stock, 0.0))
