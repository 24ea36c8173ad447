"""What not knowing the scenario costs: the plan with ever more firm weeks, against the plan with none."""

import pandas as pd

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.studies.bench.verified import VerifiedPlan, figures
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline.studies.result import Chart, Shown
from vdn_pipeline.studies.wording import count, more_or_fewer

FIRM_WEEKS = (0, 1, 2, 4, 8)
CHART = Chart(
    "line",
    "What not knowing the scenario costs",
    "firm_weeks",
    "firm_weeks",
    "extra_deaths",
    "Firm weeks, decided before the scenario is known",
    "Extra expected deaths",
)
SHOWN = Shown(
    "firm_weeks",
    "Deciding the first weeks before the scenario is known",
    {
        "firm_weeks": "Firm weeks",
        "deaths": "Expected deaths",
        "extra_deaths": "More than with none",
        "status": "Status",
    },
)


def by_firm_weeks(bench: Workbench) -> tuple[VerifiedPlan, pd.DataFrame]:
    """The plan with no firm weeks, and a row for each number of them."""
    instance = bench.instance
    counts = sorted({min(weeks, instance.weeks) for weeks in FIRM_WEEKS} | {instance.firm_weeks})
    outcomes = bench.solve([(f"{n} firm weeks", instance.replace(firm_weeks=n), bench.options) for n in counts])
    if not isinstance(outcomes[0], VerifiedPlan):
        raise NoPlanError(f"The study needs the plan with no firm weeks. {outcomes[0].reason}")
    table = pd.DataFrame({"firm_weeks": n, **figures(outcome)} for n, outcome in zip(counts, outcomes, strict=True))
    table["extra_deaths"] = table["deaths"] - table.at[0, "deaths"]
    return outcomes[0], table


def firm_weeks_finding(bench: Workbench, table: pd.DataFrame) -> str:
    base = table.at[0, "deaths"]
    steps = [
        f"{row.firm_weeks} {'has no plan' if pd.isna(row.deaths) else f'means {more_or_fewer(row.extra_deaths, base)}'}"
        for row in table.iloc[1:].itertuples()
    ]
    rest = " The designs here are compared with no firm weeks." if bench.instance.firm_weeks else ""
    return (
        f"With the scenario known from week 1, expected deaths are {count(base)}. "
        f"By the number of firm weeks, which are decided without knowing it: {'; '.join(steps)}.{rest}"
    )
