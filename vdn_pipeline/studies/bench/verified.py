"""What a study knows about one plan. Every figure comes from the replay, none from a solver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, is_among, looked_up, matches, sums
from vdn_pipeline.base.errors import SolverError
from vdn_pipeline.base.frames import Cells
from vdn_pipeline.base.objectives import CHOICES, OBJECTIVES
from vdn_pipeline.ingest.common.areas import homes
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import Replay, replay
from vdn_pipeline.model.replay.grid import Grid
from vdn_pipeline.studies.bench.checkpoints import NoPlan

TOTALS = {
    "cost": "cost_euros",
    "spending": "spending_euros",
    "limited": "limited_euros",
    "deaths": "deaths",
    "deaths_unvaccinated": "deaths_unvaccinated",
}
_CELL = ["scenario", "point", "risk_class"]
FIGURES = (*TOTALS.values(), "robust_deaths", "centres", "gap")


@dataclass(frozen=True)
class VerifiedPlan:
    """A verified plan's figures. `plan()` fetches its tables, which are too large to hold for every point."""

    instance: Instance
    plan: Callable[[], Plan]
    summary: Mapping[str, Any]
    cost_limits: Mapping[str, float]
    totals: pd.DataFrame  # the replay's, by scenario, and `limited`: the euros that its cost limit counts
    robust: Mapping[str, float]  # the robust objective (33), by objective
    first_doses: pd.DataFrame  # scenario, point, risk_class; people, people × week
    centres: int
    by_people: pd.DataFrame  # scenario, department, risk_class; deaths, doses, first_doses

    def expected(self, column: str) -> float:
        return float((self.totals[column] * probabilities(self.instance)).sum())

    @property
    def gap(self) -> float:
        return proven_gap(self.summary)

    def on(self, label: str, instance: Instance) -> "VerifiedPlan":
        """The same plan, replayed on another instance that it should also fit."""
        replayed = verified(
            label, instance, Plan(self.plan().tables), self.cost_limits, self.plan, self.summary.get("objective")
        )
        return replace(replayed, summary=self.summary)

    def by_scenario(self) -> pd.DataFrame:
        table = self.totals[list(TOTALS)].rename(columns=TOTALS).rename_axis("scenario").reset_index()
        return table.assign(cost_limit_euros=table["scenario"].map(dict(self.cost_limits)).astype(float))

    def coverage(self, *keys: str) -> pd.DataFrame:
        """First doses by scenario and any of `department` and `risk_class`. Coverage counts earlier doses too."""
        totals = self._cells.groupby(["scenario", *keys], sort=False)[
            ["population", "earlier", "first_doses", "weeks"]
        ].sum()
        totals["coverage_share"] = (totals.pop("earlier") + totals["first_doses"]) / totals["population"]
        totals["mean_week"] = totals.pop("weeks") / totals["first_doses"]
        return totals.reset_index()

    @cached_property
    def _cells(self) -> pd.DataFrame:
        demand, had, scenarios = map(self.instance.columns, ("demand", "vaccinated", "scenarios"))
        people = demand.assign(
            department=_departments(self.instance, demand),
            earlier=sums(demand, had, _CELL[1:], had["one_dose"] + had["two_doses"]),
        )
        scenario, cell = np.divmod(np.arange(len(scenarios) * len(people)), len(people))
        rows, given = (
            people.take(cell).assign(scenario=scenarios.cells("scenario").take(scenario)),
            Columns(self.first_doses),
        )
        return rows.assign(**{name: looked_up(rows, given, _CELL, name) for name in ("first_doses", "weeks")}).table


def proven_gap(summary: Mapping[str, Any]) -> float:
    """Of the plan itself, or of the `linear` plan that it improves on."""
    gap = (summary.get("linear") or summary).get("gap")
    return math.nan if gap is None else gap


def probabilities(instance: Instance) -> pd.Series:
    return instance["scenarios"].set_index("scenario")["probability"]


def expectation(table: pd.DataFrame, instance: Instance, keys: list[str], column: str) -> pd.DataFrame:
    """A column's mean over the scenarios, for each value of the keys."""
    weighted = table.assign(**{column: table[column] * table["scenario"].map(probabilities(instance))})
    return weighted.groupby(keys, sort=False, dropna=False)[[column]].sum(min_count=1).reset_index()


def design_of(plan: Plan) -> Plan:
    return Plan({"levels": plan["levels"], "order_weeks": plan["order_weeks"]})


def checked(
    label: str, instance: Instance, plan: Plan, cost_limits: Mapping[str, float], objective: str | None = None
) -> Replay:
    """A plan that breaks a rule stops the study."""
    replayed = replay(instance, plan, cost_limits, objective=objective)
    if not replayed.ok:
        broken = replayed.violations.head(5).to_string(index=False)
        raise SolverError(f"The replay refused the plan for {label}, so the study was not published:\n{broken}")
    return replayed


def verified(
    label: str,
    instance: Instance,
    plan: Plan,
    cost_limits: Mapping[str, float],
    fetch: Callable[[], Plan] | None = None,
    objective: str | None = None,
) -> VerifiedPlan:
    """Replay a plan and keep its figures.

    `objective` says which model counts the deaths, for a plan that was not made under it.
    """
    replayed, sites = checked(label, instance, plan, cost_limits, objective), instance.columns("sites")
    cells = _by_cell(instance, replayed.outcomes, plan.columns("vaccinations"))
    return VerifiedPlan(
        instance=instance,
        plan=fetch or (lambda: plan),
        summary=plan.summary,
        cost_limits=replayed.cost_limits,
        totals=replayed.shown.assign(
            cost=lambda rows: rows["spending"] + rows["hospital"], limited=replayed.figures("cost")
        ),
        robust={
            name: replayed.value(name) for name in CHOICES if replayed.responds or not OBJECTIVES[name].needs_epidemic
        },
        first_doses=cells.loc[cells["first_doses"] > 0, [*_CELL, "first_doses", "weeks"]],
        centres=int((sites.is_in("kind", "centre") & is_among(sites, plan.columns("levels"), ["site"])).sum()),
        by_people=_by_people(instance, cells),
    )


def _by_cell(instance: Instance, outcomes: pd.DataFrame, doses: Columns) -> pd.DataFrame:
    """By scenario, point and class: deaths, doses, first_doses, and the sum of the first doses' weeks."""
    grid, first = Grid(instance), doses["people"] * (doses["dose"] == 1)
    given, weekly = grid.coded(doses, *_CELL), grid.coded(Columns(outcomes), *_CELL, "deaths")
    amounts = {"doses": doses["people"], "first_doses": first, "weeks": first * doses["week"]}
    totals = {name: grid.total(given, _CELL, each) for name, each in amounts.items()}
    return grid.frame(_CELL, deaths=grid.total(weekly, _CELL, weekly["deaths"]), **totals)


def _departments(instance: Instance, rows: Columns) -> Cells:
    """That of each row's point."""
    points = Columns(homes(instance["coverage"], instance["sites"]))
    return points.cells("department").take(matches(rows, points, ["point"]))


def _by_people(instance: Instance, cells: pd.DataFrame) -> pd.DataFrame:
    rows = cells.assign(department=_departments(instance, Columns(cells)))
    grouped = rows.groupby(["scenario", "department", "risk_class"], sort=False, as_index=False)
    return grouped[["deaths", "doses", "first_doses"]].sum()


def figures(outcome: VerifiedPlan | NoPlan) -> dict[str, Any]:
    """One row of a study's table: expected values over the scenarios, or empty cells and the reason."""
    if isinstance(outcome, NoPlan):
        return {**dict.fromkeys(FIGURES, math.nan), "status": f"No plan. {outcome.reason}"}
    return {
        **{name: outcome.expected(column) for column, name in TOTALS.items()},
        "robust_deaths": outcome.robust["deaths"],
        "centres": outcome.centres,
        "gap": outcome.gap,
        "status": outcome.summary.get("status", "solved"),
    }
