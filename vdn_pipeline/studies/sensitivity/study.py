"""One input at a time over a range, with the whole plan made again for each value."""

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.case.assumptions import as_text, assumptions
from vdn_pipeline.case.keys import flatten
from vdn_pipeline.case.load import with_overrides
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.studies.bench.checkpoints import NoPlan
from vdn_pipeline.studies.bench.verified import VerifiedPlan, expectation, figures
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline.studies.options import SensitivityOptions
from vdn_pipeline.studies.result import Chart, Shown, StudyResult
from vdn_pipeline.studies.sensitivity.multipliers import MULTIPLIERS, multiplier
from vdn_pipeline.studies.sensitivity.variations import Variation, parse_variations
from vdn_pipeline.studies.wording import count, percent, ratio

WITH_CLASSES = ("scale.storage", "scale.lead_time", "scale.dose_gap", "scale.delivered_share")
"""The inputs for which the paper's Figure 12 also shows each class's first doses."""
LEADERS = 3


def run(bench: Workbench, options: SensitivityOptions) -> StudyResult:
    variations = parse_variations(options.vary, bench.case)
    settings = flatten(bench.case) if bench.case else {}
    own = {
        v.key: Variation(v.key, "1" if v.key in MULTIPLIERS else as_text(settings.get(v.key, ""))) for v in variations
    }
    tried = [v for v in variations if v != own[v.key] and v.number != own[v.key].number]

    outcomes: dict[Variation, VerifiedPlan | NoPlan] = dict.fromkeys(own.values(), bench.base)
    cases, objective = {}, bench.options.minimises
    for variation in tried:
        try:
            instance, solve_options = _varied(bench, variation)
        except InputError as error:
            outcomes[variation] = NoPlan(f"The case cannot be built: {error.problems[0]}")
            continue
        if variation.key in MULTIPLIERS and multiplier(variation.key, objective).keeps_plan(
            bench.instance, variation.number
        ):
            outcomes[variation] = bench.base.on(str(variation), instance)
        else:
            cases[variation] = (str(variation), instance, solve_options)
    outcomes.update(zip(cases, bench.solve(list(cases.values())), strict=True))
    order = sorted(outcomes, key=lambda v: (list(own).index(v.key), 0 if pd.isna(v.number) else v.number))
    return _result(bench, {variation: outcomes[variation] for variation in order}, set(own.values()))


def _varied(bench: Workbench, variation: Variation) -> tuple[Instance, SolveOptions]:
    if variation.key in MULTIPLIERS or bench.case is None:
        return multiplier(variation.key, bench.options.minimises).apply(bench.instance, variation.number), bench.options
    case, vaccines = with_overrides(bench.case, [str(variation)]), bench.instance["vaccines"]
    if variation.key.endswith(".dose_gap_weeks") and variation.number >= 1:  # what is owed already keeps its dates
        is_varied = ("vaccines." + vaccines["vaccine"] + ".dose_gap_weeks" == variation.key) & (vaccines["doses"] == 2)
        gaps = vaccines["dose_gap_weeks"].mask(is_varied, variation.number)
        return bench.instance.replace({"vaccines": vaccines.assign(dose_gap_weeks=gaps)}), bench.options
    return bench.built(case)


def _result(bench: Workbench, outcomes: dict[Variation, VerifiedPlan | NoPlan], own: set[Variation]) -> StudyResult:
    assumed = {found.key for found in assumptions(bench.case)} if bench.case else set()
    rows, scenarios, classes = [], [], []
    for variation, outcome in outcomes.items():
        key = variation.key
        label = MULTIPLIERS[key].label if key in MULTIPLIERS else f"{key} (assumed)" if key in assumed else key
        shown = f"×{variation.value}" if key in MULTIPLIERS else variation.value
        which = {"input": key, "label": label, "value": shown, "number": variation.number}
        rows.append({**which, "assumed": key in assumed, "is_case_value": variation in own, **figures(outcome)})
        if isinstance(outcome, VerifiedPlan):
            scenarios.append(outcome.by_scenario().assign(**which))
            coverage = outcome.coverage("risk_class")
            first, share = (
                expectation(coverage, outcome.instance, ["risk_class"], column)
                for column in ("first_doses", "coverage_share")
            )
            classes.append(first.merge(share, on="risk_class").assign(**which))
    points, base = pd.DataFrame(rows), bench.base.expected("deaths")
    points["deaths_change_share"] = (points["deaths"] - base) / (base or 1)
    points["avoided_share"] = 1 - points["deaths"] / points["deaths_unvaccinated"]
    tornado = _tornado(points)
    return StudyResult(
        findings=_findings(points, tornado, base),
        tables={"points": points, "tornado": tornado, "scenarios": pd.concat(scenarios), "classes": pd.concat(classes)},
        charts=_charts(points, base),
        shown=[
            Shown(
                "points",
                "Every value tried",
                {
                    "label": "Input",
                    "value": "Value",
                    "deaths": "Expected deaths",
                    "deaths_change_share": "Change",
                    "avoided_share": "Avoided by the plan",
                    "cost_euros": "Expected cost",
                    "status": "Status",
                },
            )
        ],
    )


def _tornado(points: pd.DataFrame) -> pd.DataFrame:
    """Each input's best and worst value, by falling swing."""
    ranked = points.dropna(subset="deaths").sort_values("deaths", kind="stable")
    table = ranked.groupby(["input", "label", "assumed"], as_index=False).agg(
        best_value=("value", "first"),
        lowest_deaths=("deaths", "first"),
        worst_value=("value", "last"),
        highest_deaths=("deaths", "last"),
    )
    table["swing_deaths"] = table["highest_deaths"] - table["lowest_deaths"]
    return table.sort_values("swing_deaths", ascending=False, kind="stable", ignore_index=True)


def _charts(points: pd.DataFrame, base: float) -> list[Chart]:
    charts = [
        Chart(
            "tornado",
            "Expected deaths over each input's range",
            "points",
            "deaths",
            "label",
            "Expected deaths",
            value="value",
            base=base,
            note="One input changes at a time. A bar's length depends on the range tried, which the table gives.",
        )
    ]
    numeric = points.dropna(subset=["number", "deaths"])
    for (key, label), values in numeric.groupby(["input", "label"], sort=False):
        axis, where = f"{label}, as a multiple of the case's" if key in MULTIPLIERS else label, {"input": key}
        if len(values) > 3:
            charts.append(Chart("line", label, "points", "number", "deaths", axis, "Expected deaths", where=where))
        if key in WITH_CLASSES:
            title, share = f"{label}: who gets a first dose", "Expected share of the class"
            charts.append(
                Chart("line", title, "classes", "number", "coverage_share", axis, share, "risk_class", where=where)
            )
    return charts


def _findings(points: pd.DataFrame, tornado: pd.DataFrame, base: float) -> list[str]:
    def span(row: pd.Series) -> str:
        return (
            f"{row.label}, from {count(row.lowest_deaths)} at {row.best_value} "
            f"to {count(row.highest_deaths)} at {row.worst_value}"
        )

    leaders = "; ".join(span(row) for _, row in tornado.head(LEADERS).iterrows())
    findings = [f"The case has {count(base)} expected deaths. The inputs that move them most: {leaders}."]
    if len(tornado) > LEADERS:
        assumed = tornado[tornado["assumed"]]
        if len(assumed) and assumed.index[0] >= LEADERS:
            findings.append(f"Of the assumed settings tried, the one that matters most is {span(assumed.iloc[0])}.")
        last = tornado.iloc[-1]
        findings.append(f"{last.label} matters least: it moves deaths by {percent(ratio(last.swing_deaths, base))}.")
    findings += [f"{row.label} at {row.value}: {row.status}" for row in points[points["deaths"].isna()].itertuples()]
    return findings
