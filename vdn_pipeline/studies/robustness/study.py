"""Designs made for one future, tried in the others. A design is the storage levels and the order weeks; orders,
shipments and vaccinations adapt to the future that comes, as they do in the robust plan."""

import math
from typing import Any

import pandas as pd

from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.robust import robust_value
from vdn_pipeline.studies.bench.checkpoints import NoPlan
from vdn_pipeline.studies.bench.tasks import design_task
from vdn_pipeline.studies.bench.verified import TOTALS, VerifiedPlan, design_of, probabilities
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline.studies.options import RobustnessOptions
from vdn_pipeline.studies.result import Chart, Shown, StudyResult
from vdn_pipeline.studies.robustness.firm_weeks import CHART, SHOWN, by_firm_weeks, firm_weeks_finding
from vdn_pipeline.studies.robustness.futures import average_future, sampled_future
from vdn_pipeline.studies.wording import count, more_or_fewer, names, percent, ratio

ROBUST, AVERAGE = "All scenarios (robust plan)", "The average future"


def run(bench: Workbench, options: RobustnessOptions) -> StudyResult:
    instance = bench.instance.with_hindsight()
    base, firm = by_firm_weeks(bench)
    cases = [(f"planning for {name}", instance.only(name), bench.options) for name in instance.scenarios]
    *solved, average = bench.solve([*cases, ("planning for the average", average_future(instance), bench.options)])
    foreseen = {
        s: found for s, found in zip(instance.scenarios, solved, strict=True) if isinstance(found, VerifiedPlan)
    }

    shared = {ROBUST: design_of(base.plan())}
    if isinstance(average, VerifiedPlan):
        shared[AVERAGE] = design_of(average.plan())
    if options.designs == "planned":
        own = {name: design_of(outcome.plan()) for name, outcome in foreseen.items()}
        known = {(name, name): outcome for name, outcome in foreseen.items()}
    else:
        own, known = {name: design_of(reference.plan) for name, reference in bench.references.items()}, {}
    known |= {(ROBUST, name): base for name in instance.scenarios}

    cross = _cross(bench, shared | own, known)
    best = cross[cross["within_limit"]].groupby("scenario")["deaths"].min()
    best = pd.concat([best, *(outcome.totals["deaths"] for outcome in foreseen.values())]).groupby(level=0).min()
    cross["extra_deaths"] = cross["deaths"] - cross["scenario"].map(best)
    cross["extra_deaths_share"] = cross["extra_deaths"] / cross["scenario"].map(best.where(best > 0, 1))
    designs = _designs(bench, cross)
    tables = {"cross": cross, "designs": designs, "information": _information(bench, designs, best)}
    tables["firm_weeks"] = firm
    if options.samples:
        tables["samples"] = _samples(bench, shared, options)
        tables["sampled"] = _sampled(tables["samples"])
    return StudyResult(_findings(bench, tables), tables, _charts(tables), _shown(tables))


def _cell(outcome: VerifiedPlan | NoPlan, scenario: str) -> dict[str, Any]:
    if isinstance(outcome, NoPlan):
        empty = dict.fromkeys(TOTALS.values(), math.nan)
        return {"scenario": scenario, **empty, "status": f"No plan. {outcome.reason}"}
    totals = outcome.by_scenario().set_index("scenario").drop(columns="cost_limit_euros").loc[scenario]
    return {"scenario": scenario, **totals.to_dict(), "status": outcome.summary.get("status", "solved")}


def _cross(bench: Workbench, designs: dict[str, Plan], known: dict[tuple[str, str], VerifiedPlan]) -> pd.DataFrame:
    """Each design in each scenario: within its regret limit if that can be done, else without. Budgets always hold."""
    limits, alone = (
        bench.base.cost_limits,
        {name: bench.instance.only(name).with_hindsight() for name in bench.instance.scenarios},
    )
    pairs = [(design, scenario) for design in designs for scenario in alone]
    new = [pair for pair in pairs if pair not in known]
    outcomes = bench.run_or_else(
        [design_task(f"design for {d} in {s}", alone[s], designs[d], {s: limits[s]}, bench.options) for d, s in new],
        lambda task: design_task(f"{task.label}, no cost limit", task.instance, task.arguments[0], {}, task.options),
    )
    found = {**known, **dict(zip(new, outcomes, strict=True))}
    cross = pd.DataFrame({"planned_for": design, **_cell(found[design, name], name)} for design, name in pairs)
    cross["cost_limit_euros"] = cross["scenario"].map(dict(limits))
    cross["within_limit"] = cross["limited_euros"] <= cross["cost_limit_euros"] * (1 + 2e-6) + 0.05
    return cross


def _over_scenarios(bench: Workbench, deaths: pd.Series) -> tuple[float, float]:
    """The expectation and the robust objective (33), or NaN if a scenario has no plan."""
    weights = probabilities(bench.instance)
    deaths = deaths.reindex(weights.index)
    return float(weights @ deaths), robust_value(weights, bench.instance.variability_weight, deaths)


def _designs(bench: Workbench, cross: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for design, cells in cross.set_index("scenario").groupby("planned_for", sort=False):
        deaths, robust = _over_scenarios(bench, cells["deaths"])
        rows.append(
            {
                "planned_for": design,
                "deaths": deaths,
                "robust_deaths": robust,
                "cost_euros": _over_scenarios(bench, cells["cost_euros"])[0],
                "worst_extra_share": cells["extra_deaths_share"].max(),
                "over_limit": int((~cells["within_limit"] & cells["deaths"].notna()).sum()),
                "no_plan": int(cells["deaths"].isna().sum()),
            }
        )
    return pd.DataFrame(rows)


def _information(bench: Workbench, designs: pd.DataFrame, best: pd.Series) -> pd.DataFrame:
    table = designs.set_index("planned_for")[["deaths", "robust_deaths"]].reindex([ROBUST, AVERAGE])
    robust, average = table.loc[ROBUST], table.loc[AVERAGE]
    foresight = pd.Series(_over_scenarios(bench, best), index=table.columns)
    rows = {
        ("rp", "Robust plan"): robust,
        ("eev", "Design for the average future"): average,
        ("ws", "Scenario known in advance"): foresight,
        ("vss", "Value of the stochastic solution"): average - robust,
        ("evpi", "Value of perfect information"): robust - foresight,
    }
    return pd.DataFrame({"measure": key, "label": label, **row.to_dict()} for (key, label), row in rows.items())


def _samples(bench: Workbench, designs: dict[str, Plan], options: RobustnessOptions) -> pd.DataFrame:
    futures = [
        sampled_future(bench.instance.with_hindsight(), options.seed, n, options.outage_share)
        for n in range(options.samples)
    ]
    trials = [(n, future, design) for n, future in enumerate(futures, 1) for design in designs]
    outcomes = bench.run(
        [design_task(f"design for {d} in draw {n}", future, designs[d], {}, bench.options) for n, future, d in trials]
    )
    table = pd.DataFrame(
        {"sample": number, "planned_for": design, **_cell(outcome, future.scenarios[0])}
        for (number, future, design), outcome in zip(trials, outcomes, strict=True)
    ).rename(columns={"scenario": "epidemic"})
    return table.assign(avoided_share=1 - table["deaths"] / table["deaths_unvaccinated"])


def _sampled(samples: pd.DataFrame) -> pd.DataFrame:
    """Each design over the draws, and its difference from the robust design on the same draws."""
    robust = samples[samples["planned_for"] == ROBUST].set_index("sample")["deaths"]
    samples = samples.assign(extra=samples["deaths"] - samples["sample"].map(robust), none=samples["deaths"].isna())
    return samples.groupby("planned_for", sort=False, as_index=False).agg(
        samples=("sample", "size"),
        no_plan=("none", "sum"),
        deaths=("deaths", "mean"),
        extra_deaths=("extra", "mean"),
        extra_deaths_error=("extra", "sem"),
        mean_avoided_share=("avoided_share", "mean"),
        worst_avoided_share=("avoided_share", "min"),
        cost_euros=("cost_euros", "mean"),
    )


def _findings(bench: Workbench, tables: dict[str, pd.DataFrame]) -> list[str]:
    labels, cross = names(bench.instance, "scenarios"), tables["cross"]
    value = tables["information"].set_index("measure")["deaths"]
    findings = []
    own = cross[cross["planned_for"].isin(labels) & (cross["planned_for"] != cross["scenario"])]
    if own["deaths"].notna().any():
        worst = own.loc[own["extra_deaths"].idxmax()]
        findings.append(
            f"The worst mistake is to plan for “{labels[worst.planned_for]}” when “{labels[worst.scenario]}” happens: "
            f"{more_or_fewer(worst.extra_deaths, worst.deaths - worst.extra_deaths)} than with foresight. The robust "
            f"design is never more than {percent(tables['designs'].at[0, 'worst_extra_share'])} above foresight."
        )
    if failed := int((~own["within_limit"]).sum()):
        findings.append(
            f"In {failed} of {len(own)} mismatches no plan was found within the cost limit; "
            f"{own['deaths'].isna().sum()} of those have no plan at any cost."
        )
    if pd.isna(value["vss"]):
        findings.append("The value of the stochastic solution is undefined: planning for the average leaves no plan.")
    else:
        over = tables["designs"].set_index("planned_for").at[AVERAGE, "over_limit"]
        findings.append(
            f"Value of the stochastic solution: a design for the average future means "
            f"{more_or_fewer(value['vss'], value['rp'])} than the robust plan's expected {count(value['rp'])}"
            + (f", and breaks the cost limit in {over} of {len(labels)} scenarios." if over else ".")
        )
    findings.append(
        f"Value of perfect information: knowing the scenario before choosing the design would avoid "
        f"{count(value['evpi'])} expected deaths ({percent(ratio(value['evpi'], value['rp']))})."
    )
    findings.append(firm_weeks_finding(bench, tables["firm_weeks"]))
    if "sampled" in tables:
        findings.append(_sampled_finding(tables["sampled"].set_index("planned_for")))
    return findings


def _sampled_finding(sampled: pd.DataFrame) -> str:
    robust = sampled.loc[ROBUST]
    sentence = f"Over {robust.samples:.0f} fresh disruptions"
    if pd.isna(robust.mean_avoided_share):
        return f"{sentence}, the robust design has no plan or no deaths to avoid."
    sentence += (
        f" the robust design avoids {percent(robust.mean_avoided_share)} of deaths on average and "
        f"{percent(robust.worst_avoided_share)} at worst"
        + (f"; in {robust.no_plan:.0f} it has no plan." if robust.no_plan else ".")
    )
    if AVERAGE in sampled.index and pd.notna(error := sampled.at[AVERAGE, "extra_deaths_error"]):
        change = more_or_fewer(sampled.at[AVERAGE, "extra_deaths"], robust.deaths)
        sentence += f" The design for the average future means {change}, with a standard error of {count(error)}."
    return sentence


def _charts(tables: dict[str, pd.DataFrame]) -> list[Chart]:
    charts = [
        Chart(
            "heatmap",
            "Deaths above what foresight would allow",
            "cross",
            "scenario",
            "planned_for",
            "What happens",
            "What was planned for",
            value="extra_deaths_share",
            note="A design that cannot keep a scenario's cost limit is shown without that limit.",
        ),
        Chart(
            "scatter",
            "Fresh disruptions",
            "samples",
            "sample",
            "avoided_share",
            "Draw",
            "Share of deaths avoided",
            series="planned_for",
        ),
    ]
    return [chart for chart in (*charts, CHART) if chart.table in tables]


def _shown(tables: dict[str, pd.DataFrame]) -> list[Shown]:
    design = {"planned_for": "Planned for", "deaths": "Expected deaths", "cost_euros": "Expected cost"}
    failures = {"over_limit": "Scenarios over the cost limit", "no_plan": "Scenarios with no plan"}
    draws = {
        "deaths": "Mean deaths",
        "worst_avoided_share": "Deaths avoided, at worst",
        "no_plan": "Draws with no plan",
    }
    shown = [
        Shown("designs", "Each design over all scenarios", design | failures),
        Shown(
            "information", "What planning for uncertainty is worth", {"label": "Measure", "deaths": "Expected deaths"}
        ),
        Shown("sampled", "Over the fresh disruptions", {"planned_for": "Planned for"} | draws),
    ]
    return [table for table in (*shown, SHOWN) if table.table in tables]
