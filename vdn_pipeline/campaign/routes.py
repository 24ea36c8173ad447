"""The pairs of a point and a centre that covers it, and the areas that hold them."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, matches
from vdn_pipeline.campaign.equipment import KEYS
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.replay.grid import Grid


class Routes:
    """Routes stand in the order of their points. `levels` is the storage that is in place."""

    def __init__(self, instance: Instance, levels: pd.DataFrame) -> None:
        grid = self.grid = Grid(instance)
        coded = grid.columns("coverage", "point", "centre")
        order = np.lexsort((coded["centre"], coded["point"]))
        self.point, self.centre = coded["point"][order], coded["centre"][order]
        self.table = instance["coverage"].take(order).reset_index(drop=True)
        self.parent = grid.codes("site", instance["sites"]["parent"])
        self.department = self.parent[self.centre]
        self.region = self.parent[self.department]

        size = grid.array("site_weeks", "max_doses", "site")
        equipped = grid.total(grid.coded(Columns(levels), *KEYS), KEYS, np.ones(len(levels))) > 0
        usable = (instance["sites"]["forced"] != "shut").to_numpy() & (size > 0)
        possible = grid.listed("site_levels", "site", "vaccine") & usable[:, None]
        standing = np.where(possible, np.where(equipped, 1, 1e-6), 1e-12)[self.centre]
        weight = standing * np.maximum(size, 1)[self.centre, None]
        total, best = np.zeros((2, *grid.shape(("point", "vaccine"))))
        np.add.at(total, self.point, weight)
        np.maximum.at(best, self.point, standing)
        self.pull = weight / total[self.point] * best[self.point]
        """By route and vaccine: the share of a point's people that a centre draws. It is tiny if none is equipped."""

    def __len__(self) -> int:
        return len(self.table)

    def of(self, table: pd.DataFrame) -> np.ndarray:
        """The route of each row, or -1."""
        return matches(table, self.table, ["point", "centre"])
