"""How many more doses can be drawn from a warehouse without leaving it short in any later week."""

from collections.abc import Sequence

import numpy as np

from vdn_pipeline.model.arrays import Array, Scenario
from vdn_pipeline.model.stock import closing_stock, deliveries, held_before, surviving


def _most(slack: Array, use: Array) -> Array:
    return np.divide(np.maximum(slack, 0), use, out=np.full_like(slack, np.inf), where=use > 1e-12)


class LocalStores:
    """The opening stock of regions, departments and centres. `slack` is the closing stock by site, vaccine and week."""

    def __init__(self, stocks: Array, retention: Array) -> None:
        self.slack = np.maximum(stocks, 0)
        self.left = [surviving(retention, week) for week in range(retention.shape[-1])]

    def room(self, vaccine: int, weeks: Sequence[int]) -> Array:
        """For each site, the most that can be drawn in every one of these weeks."""
        use = np.sum([self.left[week] for week in weeks], axis=0)
        return _most(self.slack[:, vaccine], use).min(axis=1)

    def draw(self, vaccine: int, week: int, doses: Array) -> None:
        self.slack[:, vaccine] -= doses[:, None] * self.left[week]


class NationalStore:
    """The national warehouse, with every order that could still be placed.

    Draws can be met if and only if no run of weeks takes more than the warehouse could hold before it plus what can
    be delivered during it. `slack` is what is left of that, by vaccine, first week and last week.
    """

    def __init__(self, scenario: Scenario, usable: Array, open_weeks: Array, leaving: Array) -> None:
        net = scenario.network
        self.scenario, self.leaving = scenario, leaving.copy()
        self.retention = scenario.retention[net.national]
        self.opening = net.opening_stock[net.national]
        most = np.minimum(scenario.max_order, usable) * open_weeks  # (7), (8)
        self.deliverable = deliveries(most, scenario.lead, scenario.delivered)

        self.left = np.array([surviving(self.retention, week) for week in range(net.weeks)])  # week, later week
        net_inflow = (self.deliverable + scenario.arrivals - leaving)[:, :, None] * self.left
        before = closing_stock(np.column_stack([self.opening, usable[:, :-1]]), self.retention)
        self.slack = before[:, :, None] * self.left + np.cumsum(net_inflow[:, ::-1], axis=1)[:, ::-1]

    def room(self, vaccine: int, weeks: Sequence[int]) -> Array:
        """The most that can be drawn in every one of these weeks, as an array of one."""
        return _most(self.slack[vaccine], np.sum([self._use(week) for week in weeks], axis=0)).min().reshape(1)

    def draw(self, vaccine: int, week: int, doses: float) -> None:
        self.slack[vaccine] -= doses * self._use(week)
        self.leaving[vaccine, week] += doses

    def orders(self) -> Array:
        """The fewest and latest orders that meet the draws, by vaccine and week."""
        scenario, weeks = self.scenario, len(self.retention)
        wanted = self.leaving - scenario.arrivals
        needed = np.zeros_like(wanted)  # closing stock that later weeks cannot do without
        for week in range(weeks - 1, 0, -1):
            if self.retention[week] > 0:
                short = needed[:, week] + wanted[:, week] - self.deliverable[:, week]
                needed[:, week - 1] = held_before(np.maximum(short, 0), self.retention[week])
        orders, stock = np.zeros_like(wanted), self.opening
        for week in range(weeks):
            stock = closing_stock(stock, self.retention[week], going=wanted[:, week])
            delivered = np.clip(needed[:, week] - stock, 0, self.deliverable[:, week])
            stock = stock + delivered
            (vaccines,) = np.nonzero(delivered > 1e-6)
            orders[vaccines, week - scenario.lead[vaccines]] = delivered[vaccines] / scenario.delivered[vaccines]
        return orders

    def _use(self, week: int) -> Array:
        return (np.arange(len(self.left)) <= week)[:, None] * self.left[week]
