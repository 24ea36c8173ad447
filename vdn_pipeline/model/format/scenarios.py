"""The futures that a plan must hold up in, and what each may cost."""

import numpy as np

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.format.declaration import NAME, SCENARIO, Column, Table, introduced, optional_figure, share
from vdn_pipeline.model.format.problems import Problems

TABLES = (
    Table(
        "scenarios",
        "The futures that the plan must hold up in.",
        (introduced(SCENARIO),),
        (
            share("probability", "Weight of the scenario. The weights sum to 1."),
            Column("regret_limit", "number", "Share by which the cost may pass the reference cost.", blank=True),
            NAME,
            optional_figure("budget", "number", "Most spending, hospital care apart. It replaces the regret limit."),
        ),
    ),
)


def probabilities_sum_to_one(found: Problems, scenarios: Columns) -> None:
    total = scenarios["probability"].sum()
    if len(scenarios) and abs(total - 1) > 1e-6:
        rows = f"rows {scenarios.table.index[0]} to {scenarios.table.index[-1]}"
        found.add("scenarios", f"probability sums to {total:.9g} over {rows}. Change them so that they sum to 1.")


def costs_are_limited(found: Problems, scenarios: Columns) -> None:
    if not found.has_problems("scenarios"):
        found.where(
            "scenarios",
            scenarios,
            np.isnan(scenarios["regret_limit"]) & np.isnan(scenarios["budget"]),
            lambda row: f"regret_limit is empty. Give {row.scenario!r} a regret_limit, or a budget.",
        )


CHECKS = (
    (probabilities_sum_to_one, ("scenarios",)),
    (costs_are_limited, ("scenarios",)),
)
