"""Chooses an order of priority: one plan's doses are dealt in each order, and the replay counts the deaths."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.arrays import network_arrays
from vdn_pipeline.model.cost_limits import CostLimit, budgets, with_limits
from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.solver.dealing import KEYS, dealt_table
from vdn_pipeline.solver.entry import solve_robust
from vdn_pipeline.solver.progress import Progress
from vdn_pipeline.solver.tuning import TUNING

Order = tuple[str, ...]


def with_best_order(instance: Instance, options: SolveOptions, progress: Progress = None) -> Instance:
    """With the order that no move of one class improves, and the table priority_orders."""
    free = instance.without_priority()
    free = free if free.signed_weeks else free.with_hindsight()
    unlimited = {name: CostLimit("budget", LARGEST) for name in free.scenarios if name not in budgets(free)}
    if progress:
        progress("Choosing the order of priority, from a plan that has none.")
    rough = replace(options, gap=max(options.gap, TUNING.order_gap), method="national")
    dealer = _Dealer(
        free, solve_robust(with_limits(free, unlimited), {}, rough, bounds_curved=False), options.objective
    )
    best, last = dealer.as_planned(), None
    while best != last:
        last = best
        best = min([best, *_moves(best, len(best) <= TUNING.order_any_move)], key=dealer.deaths)
    tried = sorted(dealer.tried, key=lambda order: (order != best, dealer.tried[order]))[: TUNING.orders_kept]
    orders = pd.DataFrame({"classes": ["|".join(order) for order in tried], "deaths": [*map(dealer.deaths, tried)]})
    return instance.replace(
        {"risk_classes": _ranked(instance, best), "priority_orders": orders.assign(place=orders.index + 1)}
    )


def _moves(order: Order, is_any: bool) -> Iterator[Order]:
    """One class goes to any other place, or only to the next."""
    for old, name in enumerate(order):
        rest = order[:old] + order[old + 1 :]
        yield from ((*rest[:new], name, *rest[new:]) for new in range(len(order)) if is_any or new == old + 1)


def _ranked(instance: Instance, order: Order) -> pd.DataFrame:
    classes = instance["risk_classes"]
    return classes.assign(priority=classes["risk_class"].map({name: rank for rank, name in enumerate(order, 1)}))


class _Dealer:
    def __init__(self, instance: Instance, plan: Plan, objective: str) -> None:
        self.instance, self.plan, self.objective = instance, plan, objective
        self.first, self.tried = plan["vaccinations"].query("dose != 2"), dict[Order, float]()

    def as_planned(self) -> Order:
        """The classes that may be vaccinated, by how early the plan reaches their people."""
        instance, first = self.instance, self.first
        sooner = (first["people"] * (instance.weeks + 1 - first["week"])).groupby(first["risk_class"]).sum()
        people = pd.Series(network_arrays(instance).willing.sum(axis=0), instance["risk_classes"]["risk_class"])
        early = (sooner.reindex(people.index) / people).fillna(0.0)[
            people.index.isin(instance["eligibility"]["risk_class"])
        ]
        return tuple(early.sort_values(ascending=False, kind="stable").index)

    def deaths(self, order: Order) -> float:
        if order not in self.tried:
            instance = self.instance
            network = network_arrays(instance.replace({"risk_classes": _ranked(instance, order)}))
            parts = [
                dealt_table(network, rows, instance.signed_weeks).assign(scenario=name)
                for name, rows in self.first.groupby("scenario")
            ]
            first = pd.concat(parts or [self.first])
            second = (
                first.query("dose == 1")
                .merge(instance["vaccines"].query("doses == 2"))
                .eval("week = week + dose_gap_weeks")
                .assign(dose=2)
            )
            owed = instance["owed"].merge(instance["scenarios"][["scenario"]], how="cross").assign(dose=2)
            missed = self.plan["missed_doses"].assign(dose=2, people=lambda rows: -rows["people"])
            doses = (
                pd.concat([first, second, owed, missed])
                .groupby(["scenario", *KEYS, "dose"], as_index=False)["people"]
                .sum()
            )
            plan = Plan({**self.plan.tables, "vaccinations": doses.query("week <= @instance.weeks and people > 1e-9")})
            shown = replay(instance, plan, {}, objective=self.objective).shown
            self.tried[order] = round(float(shown["deaths"].to_numpy() @ instance["scenarios"]["probability"]), 6)
        return self.tried[order]
