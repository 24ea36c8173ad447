"""A plan's figures week by week, so that two plans can be compared over the weeks that they share."""

from dataclasses import replace

import pandas as pd

from vdn_pipeline.campaign.limits import spending_by_week
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import Replay
from vdn_pipeline.pipeline.history.results import Results

ORDERED = "ordered "
"""Before a vaccine's identifier, among the weekly figures."""


def with_weeks(results: Results, instance: Instance, plan: Plan, replayed: Replay) -> Results:
    def by_week(rows: pd.DataFrame, column: str) -> pd.DataFrame:
        sums = rows.groupby(["scenario", "week"])[column].sum().unstack()
        return sums.reindex(index=instance.scenarios, columns=range(1, instance.weeks + 1)).fillna(0.0)

    orders = plan["orders"]
    figures = {
        "deaths": by_week(replayed.outcomes, "deaths"),
        "spending": spending_by_week(instance, plan, replayed),
        "doses": by_week(plan["vaccinations"], "people"),
        **{ORDERED + v: by_week(orders[orders["vaccine"] == v], "doses") for v in instance["vaccines"]["vaccine"]},
    }
    weekly = {
        name: {scenario: [float(f"{value:.9g}") for value in row] for scenario, row in table.iterrows()}
        for name, table in figures.items()
    }
    earlier = float(instance["vaccinated"].eval("one_dose + 2 * two_doses").sum())
    return replace(results, weekly=weekly, earlier_doses=earlier)


def weeks_of(results: Results) -> range:
    """The campaign weeks that a plan covers. Empty for the first release's records, which do not say."""
    length = len(next(iter(results.weekly["deaths"].values()))) if results.weekly else 0
    return range(results.calendar.campaign_week(1), results.calendar.campaign_week(length + 1))


def totals(results: Results, figure: str, weeks: range) -> dict[str, float]:
    """Each scenario's sum over these weeks of the campaign."""
    first, last = (results.calendar.plan_week(week) - 1 for week in (weeks.start, weeks.stop))
    return {scenario: sum(values[first:last]) for scenario, values in results.weekly[figure].items()}


def within(results: Results, weeks: range) -> Results:
    """The deaths, spending and orders of these weeks of the campaign alone."""
    sums = {figure: totals(results, figure, weeks) for figure in ("deaths", "spending")}
    return replace(
        results,
        scenarios={
            name: row | {figure: sums[figure][name] for figure in sums} for name, row in results.scenarios.items()
        },
        ordered={vaccine: totals(results, ORDERED + vaccine, weeks) for vaccine in results.ordered},
        order_weeks={
            v: [w for w in own if results.calendar.campaign_week(w) in weeks] for v, own in results.order_weeks.items()
        },
    )
