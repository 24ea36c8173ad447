"""The paper's seven sensitivity analyses (its Figures 12 and 13), each a multiplier on columns of any instance."""

from dataclasses import dataclass

import numpy as np

from vdn_pipeline.base.objectives import Objective
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance


@dataclass(frozen=True)
class Multiplier:
    """`scales_deaths` marks an input that only multiplies every objective, and so leaves the best plan as it is."""

    label: str
    table: str
    columns: tuple[str, ...]
    default: tuple[float, ...] = (0.5, 1.5)
    scales_deaths: bool = False

    def apply(self, instance: Instance, factor: float) -> Instance:
        """Shares stop at 1. Weeks are rounded, and a second dose still comes at least a week after the first."""
        table = instance[self.table]
        for column in INSTANCE_TABLES[self.table].values:
            if column.name in self.columns:
                scaled = table[column.name] * factor
                table[column.name] = np.floor(scaled + 0.5) if column.type == "integer" else scaled.clip(0, column.high)
        if "dose_gap_weeks" in self.columns:
            table["dose_gap_weeks"] = np.maximum(table["dose_gap_weeks"], table["doses"] - 1)
        if "effectiveness_first" in self.columns and len(curves := instance["protection"]):
            scaled_curves = {name: (curves[name] * factor).clip(0, 1) for name in ("infection", "severe")}
            instance = instance.replace({"protection": curves.assign(**scaled_curves)})
        return instance.replace({self.table: table})

    def keeps_plan(self, instance: Instance, factor: float) -> bool:
        scaled = self.apply(instance, factor)[self.table][list(self.columns)]
        in_proportion = np.allclose(scaled, instance[self.table][list(self.columns)] * factor, rtol=1e-12, atol=0)
        return self.scales_deaths and in_proportion


MULTIPLIERS = {
    "scale.storage": Multiplier("Storage capacity", "site_levels", ("capacity",)),
    "scale.lead_time": Multiplier("Delivery lead time", "vaccine_scenarios", ("lead_weeks",)),
    "scale.dose_gap": Multiplier("Weeks between doses", "vaccines", ("dose_gap_weeks",)),
    "scale.delivered_share": Multiplier("Share of orders delivered", "vaccine_scenarios", ("delivered_share",)),
    "scale.death_rate": Multiplier("Death rate", "class_scenarios", ("death_rate",), scales_deaths=True),
    "scale.effectiveness": Multiplier(
        "Vaccine effectiveness",
        "vaccine_scenarios",
        ("effectiveness_first", "effectiveness_second", "severe_first", "severe_second"),
    ),
    "scale.contacts": Multiplier("Contacts", "contacts", ("contacts",), scales_deaths=True),
}
_IN_AN_EPIDEMIC = {
    "scale.death_rate": Multiplier("Death rate", "severity", ("fatality_ratio",), scales_deaths=True),
    "scale.contacts": Multiplier("Contacts", "transmission", ("reproduction",)),
}
"""The paper's rates play no part in an epidemic's deaths, and its reproduction number is in proportion to contacts."""


def multiplier(key: str, objective: Objective) -> Multiplier:
    return (MULTIPLIERS | _IN_AN_EPIDEMIC if objective.needs_epidemic else MULTIPLIERS)[key]
