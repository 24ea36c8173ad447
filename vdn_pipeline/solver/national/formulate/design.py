"""The design as a choice of one option in each slot, and the columns that each slot caps.

The slots are every (site, vaccine), whose options are its levels, then every (vaccine, week), whose two options
are no order and an order. A design is an array of option numbers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.arrays import DUST, Array, Network, Scenario, grid, positions
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.stock import closing_stock
from vdn_pipeline.solver.national.formulate.program import Program


@dataclass(frozen=True)
class Menu:
    """[slot, option]. Option 0 is to have nothing, and an option that may not be taken costs infinity."""

    capacity: Array
    cost: Array
    level: Array
    must_open: Array  # [forced centre, vaccine]: slots of which at least one takes a level
    storage: Array  # [site, vaccine]: slots
    ordering: Array  # [vaccine, week]: slots
    national: Array  # [vaccine]: the national warehouse's slots

    def capacity_of(self, design: Array) -> Array:
        return self.capacity[np.arange(len(design)), design]

    def cost_of(self, design: Array) -> float:
        return float(self.cost[np.arange(len(design)), design].sum())

    @property
    def most(self) -> Array:
        return np.where(np.isfinite(self.cost), self.capacity, 0.0).max(axis=1)

    def holding(self, needed: Array) -> Array:
        """The cheapest design with at least this capacity in each slot, or with the most that the slot offers."""
        enough = self.capacity >= np.minimum(needed, self.most)[:, None] * (1 - 1e-9)
        cost = np.where(enough, self.cost, np.inf)
        design = cost.argmin(axis=1)
        for slots in self.must_open[~design[self.must_open].any(axis=1)]:
            extra = cost[slots, 1:] - cost[slots, :1]
            slot, option = np.unravel_index(extra.argmin(), extra.shape)
            design[slots[slot]] = option + 1
        return design

    def around(self, capacity: Array) -> tuple[Array, Array]:
        """The nearest capacities on offer at or below these, and at or above."""
        allowed, slack = np.isfinite(self.cost), 1e-6 * self.most
        above = np.where(allowed & (self.capacity >= (capacity - slack)[:, None]), self.capacity, np.inf).min(axis=1)
        below = np.where(allowed & (self.capacity <= (capacity + slack)[:, None]), self.capacity, 0.0).max(axis=1)
        return below, np.minimum(above, self.most)

    def fixing(self, options: Mapping[int, int]) -> "Menu":
        """The menu that leaves these slots no choice but these options."""
        cost, slots, kept = self.cost.copy(), list(options), list(options.values())
        cost[slots] = np.inf
        cost[slots, kept] = self.cost[slots, kept]
        return replace(self, cost=cost)

    def only(self, design: Array) -> "Menu":
        """The menu that leaves no choice but this design."""
        return replace(self, cost=np.where(np.arange(self.cost.shape[1]) == design[:, None], self.cost, np.inf))


@dataclass(frozen=True)
class Gates:
    """(7)-(13): `column` ≤ `factor` × the capacity of `slot`. Orders have two gates each, and come last."""

    column: Array
    slot: Array
    factor: Array
    orders_from: int
    is_free: Array  # by the program's columns: whether it has no gate

    def upper(self, program: Program, capacity: Array) -> Array:
        upper = program.upper.copy()
        np.minimum.at(upper, self.column, self.factor * capacity[self.slot])
        return upper

    def needed(self, x: Array, slots: int) -> Array:
        """The least capacity in each slot that these flows fit."""
        needed = np.zeros(slots)
        np.maximum.at(needed, self.slot, (x[self.column] - DUST) / np.where(self.factor > 0, self.factor, np.inf))
        return needed


def design_menu(instance: Instance, network: Network) -> Menu:
    """(14)-(17), with forced centres and installed equipment."""
    sites, vaccines, _ = network.holding.shape
    storage = np.arange(sites * vaccines).reshape(sites, vaccines)
    ordering = storage.size + np.arange(network.price.size).reshape(network.price.shape)
    levels = Columns(level_choices(instance))
    slot = storage[positions(levels, network.axes, "site", "vaccine")]
    order = np.lexsort((levels["capacity"], ~levels["installed"], slot))
    levels, slot = levels.take(order), slot[order]
    option = np.arange(len(slot)) - np.searchsorted(slot, slot) + 1
    shape = (storage.size + ordering.size, option.max(initial=1) + 1)
    capacity, cost, level = np.zeros(shape), np.full(shape, np.inf), np.zeros(shape, int)
    capacity[slot, option], cost[slot, option] = levels["capacity"], levels["fixed_cost"]
    level[slot, option] = levels["level"]
    cost[:, 0] = 0.0
    cost[slot[levels["required"]], 0] = np.inf
    capacity[ordering, 1] = 1.0
    cost[ordering, 1] = grid(instance.columns("offers"), "order_cost", network.axes, "vaccine", "week")
    cost[ordering[network.signed > 0], 0] = np.inf
    must_open = storage[instance.columns("sites").is_in("forced", "open")]
    return Menu(capacity, cost, level, must_open, storage, ordering, storage[network.national])


def design_of(plan: Plan, network: Network, menu: Menu) -> Array:
    design = np.zeros(len(menu.cost), int)
    levels = plan.columns("levels")
    slot = menu.storage[positions(levels, network.axes, "site", "vaccine")]
    design[slot] = (menu.level[slot] == levels["level"][:, None]).argmax(axis=1)
    design[menu.ordering[positions(plan.columns("order_weeks"), network.axes, "vaccine", "week")]] = 1
    return design


def committed_floor(scenarios: Sequence[Scenario], menu: Menu) -> Array:
    """The least capacity to round to: a centre with doses to keep, or owed ones to receive, takes some level.

    The relaxed design may equip it for those few doses only, which would round to nothing.
    """
    floor, network = np.zeros(len(menu.cost)), scenarios[0].network
    for scenario in scenarios:
        owed = grid(scenario.owed, "people", network.axes, "centre", "vaccine", "week")
        left = closing_stock(network.opening_stock, scenario.retention[:, :1], going=owed[..., 0])
        left[network.centres] += scenario.coming[network.centres].sum(axis=2)
        floor[menu.storage[(np.abs(left) > DUST) | (owed[..., 1:].sum(axis=2) > DUST)]] = DUST
    return np.where(floor > 0, menu.capacity_of(menu.holding(floor)), 0.0)


def design_gates(program: Program, menu: Menu) -> Gates:
    scenario, network, columns = program.scenario, program.scenario.network, program.columns
    usable, inbound = scenario.capacity_factor, scenario.inbound_factor
    to_centre = network.kind[network.lane_destination] == "centre"
    centre, vaccine = network.lane_destination[to_centre], network.lane_vaccine[to_centre]
    parts = []
    for family in (
        (columns["stock"], menu.storage[..., None], usable[:, None, :]),
        (
            columns["ship"][to_centre],
            menu.storage[centre, vaccine, None],
            network.on_arrival(inbound[centre], to_centre, 0),
        ),
        (columns["order"], menu.national[:, None], inbound[network.national]),
        (columns["order"], menu.ordering, scenario.max_order),
    ):
        column, slot, factor = np.broadcast_arrays(*family)
        parts.append([part[column >= 0] for part in (column, slot, factor)])
    column, slot, factor = (np.concatenate(part) for part in zip(*parts, strict=True))
    is_free = np.ones(len(program.upper), bool)
    is_free[column] = False
    return Gates(column, slot, factor, len(parts[0][0]) + len(parts[1][0]), is_free)
