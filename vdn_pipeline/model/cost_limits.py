"""Each scenario's cost limit: a budget, or the regret limit (28). The replay states its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from vdn_pipeline.base.words import euros
from vdn_pipeline.model.instance import Instance


@dataclass(frozen=True)
class CostLimit:
    """The column of `scenarios` that sets it, and its value there."""

    setting: str
    value: float

    @property
    def is_budget(self) -> bool:
        """A budget counts spending alone and needs no reference cost. A regret limit counts hospital care too."""
        return self.setting == "budget"

    def in_euros(self, reference_cost: float | None) -> float:
        if self.is_budget:
            return self.value
        return math.inf if reference_cost is None else (1 + self.value) * reference_cost

    def allowing(self, amount: float, reference_cost: float | None) -> "CostLimit":
        """The limit of this kind that comes to so many euros."""
        if self.is_budget:
            return CostLimit(self.setting, amount)
        return CostLimit(self.setting, max(amount / reference_cost - 1, 0.0) if reference_cost else self.value)

    def rounded_up(self, margin: float = 0.0) -> "CostLimit":
        """A figure to suggest, with a share of the cost to spare."""
        if self.is_budget:
            return CostLimit(self.setting, math.ceil(self.value * (1 + margin) - 1e-6))
        return CostLimit(self.setting, math.ceil((self.value + margin) * 1000) / 1000)

    def __str__(self) -> str:
        return euros(self.value, in_full=True) if self.is_budget else f"{round(self.value, 4):g}"


def limits_of(instance: Instance) -> dict[str, CostLimit]:
    return {
        name: CostLimit("regret_limit", regret) if math.isnan(budget) else CostLimit("budget", budget)
        for name, regret, budget in instance.columns("scenarios").rows("scenario", "regret_limit", "budget")
    }


def budgets(instance: Instance) -> dict[str, float]:
    """The limits that hold whatever the reference costs, in euros."""
    return {name: limit.value for name, limit in limits_of(instance).items() if limit.is_budget}


def with_limits(instance: Instance, limits: Mapping[str, CostLimit]) -> Instance:
    """The instance with some scenarios' limits changed."""
    scenarios = instance["scenarios"]
    for name, limit in limits.items():
        scenarios.loc[scenarios["scenario"] == name, limit.setting] = limit.value
    return instance.replace({"scenarios": scenarios})
