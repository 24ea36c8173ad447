"""What each rule of practice costs in deaths: the case is planned again without it."""

import pandas as pd

from vdn_pipeline.model.rules import RULES, in_force, without
from vdn_pipeline.studies.bench.verified import VerifiedPlan, figures
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline.studies.options import StudyOptions
from vdn_pipeline.studies.result import Chart, Shown, StudyResult
from vdn_pipeline.studies.wording import count, percent

ALL = "all"


def run(bench: Workbench, options: StudyOptions) -> StudyResult:
    names = in_force(bench.instance)
    if not names:
        return StudyResult(
            ["The case has no pace, order, dates, floor, shares or least shipment to price."], {}, [], []
        )
    lifted = {name: [name] for name in names} | ({ALL: names} if names[1:] else {})
    labels = {name: rule.label for name, rule in RULES.items()} | {ALL: "All of them together"}
    outcomes = bench.solve(
        [(f"without {name}", without(bench.instance, *rules), bench.options) for name, rules in lifted.items()]
    )
    table = pd.DataFrame(
        {"rule": name, "label": labels[name], **figures(one)} for name, one in zip(lifted, outcomes, strict=True)
    )
    deaths = bench.base.expected("deaths")
    table["price_deaths"] = deaths - table.reindex(columns=["deaths"])["deaths"]
    table["price_share"] = table["price_deaths"] / deaths
    findings = [f"With every rule kept, expected deaths are {count(deaths)}."]
    for row, outcome in zip(table.itertuples(), outcomes, strict=True):
        if not isinstance(outcome, VerifiedPlan):
            price = "without it no plan was found within the cost limits"
        elif row.price_deaths < 0.005:
            price = "no price that the solver can show"
        else:
            price = f"{count(row.price_deaths)} deaths, or {percent(row.price_share)} of them"
        findings.append(f"{row.label}: {price}.")
    if "pace" in names:
        findings.append(
            "Pace is how people behave, and no choice. Its price is the most that calling them faster could gain."
        )
    columns = {
        "label": "Rule",
        "price_deaths": "Its price in deaths",
        "deaths": "Expected deaths without it",
        "status": "Status",
    }
    chart = Chart("bar", "The price of each rule", "rules", "label", "price_deaths", y_label="Expected deaths")
    return StudyResult(findings, {"rules": table}, [chart], [Shown("rules", "Each rule", columns)])
