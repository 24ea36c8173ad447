"""Plans each option beside the plan in force, and says what it gains and costs, and for whom."""

from typing import Any

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.studies.bench.checkpoints import NoPlan
from vdn_pipeline.studies.bench.verified import VerifiedPlan, figures, probabilities
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline.studies.options import WhatIfOptions
from vdn_pipeline.studies.result import Chart, Shown, StudyResult
from vdn_pipeline.studies.what_if.cases import IN_FORCE, option_cases
from vdn_pipeline.studies.wording import count, more_or_fewer, names, percent

MEASURES = ["deaths", "doses", "first_doses"]
NOTHING = 1e-4
"""A change in deaths that is a smaller share of them is none."""


def run(bench: Workbench, options: WhatIfOptions) -> StudyResult:
    cases = []
    for name, case in option_cases(bench.case, options.option).items():
        try:
            cases.append((name, *bench.built(case)))
        except InputError as error:
            raise InputError(*(f"option {name!r}: {problem}" for problem in error.problems)) from None
    outcomes = {IN_FORCE: bench.base} | {case[0]: found for case, found in zip(cases, bench.solve(cases), strict=True)}
    solved = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, VerifiedPlan)}
    departments, classes = _by(solved, "department", "sites"), _by(solved, "risk_class", "risk_classes")
    summary = pd.DataFrame({"option": name, **figures(outcome)} for name, outcome in outcomes.items())
    summary = summary.join(classes.groupby("option")[MEASURES[1:]].sum(), on="option")
    for column in ("deaths", "spending_euros", "doses"):
        summary[f"extra_{column}"] = summary[column] - summary[column].iloc[0]
    findings = [
        _verdict(row, outcomes[str(row.option)], bench.base, departments, classes) for row in summary[1:].itertuples()
    ]
    scenarios = pd.concat([outcome.by_scenario().assign(option=name) for name, outcome in solved.items()])
    shown = {"option": "Option", "deaths": "Expected deaths", "extra_deaths": "More deaths"}
    shown |= {"spending_euros": "Spending", "extra_spending_euros": "More spending", "doses": "Doses given"}
    shown |= {"gap": "Proven gap"} if summary["gap"].notna().any() else {}
    detail = {"extra_deaths": "More deaths", "extra_doses": "More doses"}
    return StudyResult(
        findings,
        {"summary": summary, "departments": departments, "classes": classes, "scenarios": scenarios},
        [Chart("bar", "Expected deaths under each option", "summary", "option", "deaths", y_label="Expected deaths")],
        [
            Shown("summary", "The options side by side", shown),
            Shown("classes", "Against the plan in force, by class", {"option": "Option", "name": "Class", **detail}),
        ],
    )


def _by(solved: dict[str, VerifiedPlan], key: str, table: str) -> pd.DataFrame:
    """Expected figures for each option and each value of the key, and how they differ from the plan in force."""
    parts, labels = {}, dict[str, str]()
    for name, outcome in solved.items():
        cells = outcome.by_people
        weight = cells["scenario"].map(probabilities(outcome.instance))
        parts[name] = cells[MEASURES].mul(weight, axis=0).groupby(cells[key], sort=False).sum()
        labels = names(outcome.instance, table) | labels
    everyone = pd.concat(parts.values()).index.unique()
    parts = {name: part.reindex(everyone, fill_value=0.0) for name, part in parts.items()}
    rows = {name: part.join((part - parts[IN_FORCE]).add_prefix("extra_")) for name, part in parts.items()}
    found = pd.concat(rows, names=["option", key]).reset_index()
    return found.assign(name=found[key].map(labels))


def _verdict(
    row: Any, outcome: VerifiedPlan | NoPlan, base: VerifiedPlan, departments: pd.DataFrame, classes: pd.DataFrame
) -> str:
    if isinstance(outcome, NoPlan):
        return f"“{row.option}” has no plan. {outcome.reason}"
    deaths, spent = base.expected("deaths"), row.extra_spending_euros
    is_level = abs(row.extra_deaths) <= NOTHING * deaths
    is_alike = set(outcome.instance.scenarios) == set(base.instance.scenarios)
    is_alike &= outcome.instance.weeks == base.instance.weeks
    gap = pd.Series([outcome.gap, base.gap]).max(skipna=False)
    is_within = is_alike and abs(row.extra_deaths) <= gap * max(deaths, row.deaths)
    change = more_or_fewer(row.extra_deaths, deaths)
    gain = "the same deaths" if is_level else "about the same deaths" if is_within else change
    cost = f"{words.euros(abs(spent))} {'more' if spent > 0 else 'less'}" if abs(spent) >= 0.5 else "the same money"
    sentences = [f"“{row.option}” means {gain}, for {cost}."]
    sides = [table[table["option"] == row.option].sort_values("extra_deaths") for table in (classes, departments)]
    noise = max(NOTHING, gap * is_within)
    for verb, end, sign in (("gain", 0, -1), ("lose", -1, 1)):
        ends = [
            side.iloc[end] for side in sides if len(side) > 1 and sign * side["extra_deaths"].iloc[end] > noise * deaths
        ]
        most = " and ".join(
            f"{one['name']} ({count(abs(one['extra_deaths']))} {'more' if sign > 0 else 'fewer'})" for one in ends
        )
        sentences += [f"Those who {verb} most: {most}."] * bool(ends)
    if outcome is base:
        sentences.append("It changes nothing that the plan rests on. If it should, see whether a file overrules it.")
    elif not is_alike:
        sentences.append("It has other weeks or scenarios, so its deaths do not measure the same thing.")
    elif not is_level:
        sentences.append(_against_the_gap(change, gap, is_within))
    return " ".join(sentences)


def _against_the_gap(change: str, gap: float, is_within: bool) -> str:
    if pd.isna(gap):
        return "No gap is proven for these plans, so a small difference may come from the search."
    if is_within:
        return f"The {change} are within the solver's gap of {percent(gap)}, and may come from where it stopped."
    return f"The difference is more than the solver's gap of {percent(gap)}."
