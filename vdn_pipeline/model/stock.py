"""How stock moves from week to week, equations (3) to (6), for all but the solvers' own rows and the replay.

Arrays broadcast together. Where one has weeks, they are its last axis.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vdn_pipeline.base.columns import looked_up
from vdn_pipeline.model.instance import Instance

Amounts = NDArray[Any] | float


def closing_stock(last: Amounts, retention: Amounts, coming: Amounts = 0.0, going: Amounts = 0.0) -> NDArray[Any]:
    """A week takes its toll of last week's stock. Doses then come and go."""
    return np.asarray(last * retention + coming - going)


def closing_stocks(opening: Amounts, retention: NDArray[Any], coming: Amounts = 0.0) -> NDArray[Any]:
    """The stock at the end of every week. `coming` is less what goes."""
    retention, coming = np.broadcast_arrays(retention, coming)
    stocks = [opening]
    for week in range(retention.shape[-1]):
        stocks.append(closing_stock(stocks[-1], retention[..., week], coming[..., week]))
    return np.stack(stocks[1:], axis=-1)


def surviving(retention: NDArray[Any], week: int) -> NDArray[Any]:
    """The share of a dose held at the close of `week` that is left in each week."""
    weeks = np.arange(retention.shape[-1])
    return closing_stocks(0.0, retention, 1.0 * (weeks == week))


def held_before(needed: Amounts, retention: float) -> Amounts:
    """`closing_stock` backwards: last week's stock of which so much is left. None is enough if none is kept."""
    return np.minimum(needed / max(retention, 1e-12), 1e30)


def deliveries(orders: NDArray[Any], lead_weeks: NDArray[Any], delivered_share: NDArray[Any]) -> NDArray[Any]:
    """What orders bring to the national warehouse within their weeks. The other two arrays lack that axis."""
    placed = np.arange(orders.shape[-1]) - lead_weeks[..., None].astype(int)
    return np.take_along_axis(orders, placed.clip(0), axis=-1) * (placed >= 0) * delivered_share[..., None]


def orders_due(orders: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """The same for a plan's table, with the deliveries after the last week too."""
    rows = orders.merge(instance["vaccine_scenarios"])
    return rows.assign(week=rows["week"] + rows["lead_weeks"], doses=rows["doses"] * rows["delivered_share"])


def arriving(shipments: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """A table of shipments, with the week of arrival as `week`."""
    lanes, keys = instance.columns("lanes"), ["origin", "destination", "vaccine"]
    if not (lanes["transit_weeks"] > 0).any():
        return shipments
    weeks = np.nan_to_num(looked_up(shipments, lanes, keys, "transit_weeks")).astype(int)
    return shipments.assign(week=shipments["week"] + weeks)
