"""The front of cost against deaths, by tightening the cost limits: the budgets, or the regret limits (28).

The limits that matter lie between what a scenario must cost under one shared design and what the plan spends when
nothing holds it back. That range is often a few per cent, far inside the case's regret limits, so it is found first.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from vdn_pipeline.base.words import euros, money_sign
from vdn_pipeline.model.cost_limits import budgets, limits_of, with_limits
from vdn_pipeline.solver.results import Reference
from vdn_pipeline.solver.tidy import merge_designs
from vdn_pipeline.studies.bench.tasks import design_task, idle_task, robust_task
from vdn_pipeline.studies.bench.verified import VerifiedPlan, figures, probabilities
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline.studies.options import ParetoOptions
from vdn_pipeline.studies.result import Chart, Shown, StudyResult
from vdn_pipeline.studies.wording import count, percent, ratio

LIFTED = {"regret_limit": 100.0, "budget": 1e12}
BINDING = 0.999
"""A cost above this share of its limit is taken to be held back by it."""
WORTH_A_POINT = 1e-4
"""The share of deaths that lifting the case's limits must avoid for the front to go past them."""
SAME = 1e-6
REFILLS = 2


@dataclass(frozen=True)
class Point:
    """`slack` runs from 0 at the cheapest plan to 1 at the plan that no limit holds back."""

    slack: float
    outcome: VerifiedPlan

    @property
    def cost(self) -> float:
        """What the limits count: under a budget, the spending."""
        return self.outcome.expected("limited")

    @property
    def deaths(self) -> float:
        return self.outcome.expected("deaths")


def run(bench: Workbench, options: ParetoOptions) -> StudyResult:
    loose = Point(1.0, _unconstrained(bench))
    cheap = Point(0.0, _cheapest(bench, loose.outcome))
    points = [cheap, loose]
    if loose.outcome is not bench.base:
        own = ratio(bench.base.expected("limited") - cheap.cost, loose.cost - cheap.cost)
        points.append(Point(float(np.clip(own, 0, 1)), bench.base))

    # The first euros buy the most, so the points crowd towards the cheap end.
    slacks = (np.linspace(0, 1, max(options.points - len(points), 0) + 2)[1:-1] ** 2).tolist()
    tried: set[float] = set()
    for _ in range(1 + REFILLS):
        if len(undominated([cheap, loose])) < 2:
            break
        tried.update(slacks)
        points += _between(bench, cheap.outcome, loose.outcome, slacks)
        slacks = _widest_steps(undominated(points), tried, options.points)
    return _result(bench, undominated(points), len(points))


def undominated(points: list[Point]) -> list[Point]:
    """By rising cost, the points that have fewer deaths than every cheaper one, in expectation and by (33)."""
    front: list[Point] = []
    for point in sorted(points, key=lambda point: (point.cost, point.deaths)):
        if front:
            last = front[-1]
            if point.deaths >= last.deaths * (1 - SAME):
                continue
            if point.outcome.robust["deaths"] >= last.outcome.robust["deaths"]:
                continue
        front.append(point)
    return front


def _unconstrained(bench: Workbench) -> VerifiedPlan:
    base = bench.base
    if all(base.totals.at[name, "limited"] <= BINDING * limit for name, limit in base.cost_limits.items()):
        return base
    limits = limits_of(bench.instance)
    lifted = with_limits(
        bench.instance, {s: replace(limit, value=LIFTED[limit.setting]) for s, limit in limits.items()}
    )
    (outcome,) = bench.run([robust_task("cost limits lifted", lifted, bench.references, bench.options)])
    if isinstance(outcome, VerifiedPlan) and outcome.expected("deaths") < (1 - WORTH_A_POINT) * base.expected("deaths"):
        return outcome
    return base


def _cheapest(bench: Workbench, loose: VerifiedPlan) -> VerifiedPlan:
    """The least expected cost under the most promising of the designs at hand."""
    weights, references = probabilities(bench.instance), list(bench.references.values())
    designs = {"the plan's design": bench.base.plan()}
    if references:
        heaviest = max(references, key=lambda reference: weights[reference.scenario] * reference.cost)
        designs[f"the reference design of {heaviest.scenario}"] = heaviest.plan
        designs["the reference designs together"] = merge_designs(bench.instance, [found.plan for found in references])
    options = replace(bench.options, objective="cost")
    tasks = [
        design_task(f"least cost under {name}", bench.instance, plan, {}, options) for name, plan in designs.items()
    ]
    if budgets(bench.instance):
        tasks.append(idle_task("no first doses", bench.instance, options))
    found = [outcome for outcome in bench.run(tasks) if isinstance(outcome, VerifiedPlan)]
    return min([*found, bench.base, loose], key=lambda outcome: outcome.expected("limited"))


def _between(bench: Workbench, cheap: VerifiedPlan, loose: VerifiedPlan, slacks: list[float]) -> list[Point]:
    """Each limit is at least the cheapest plan's cost, so its design is there to fall back on."""
    floor, design = cheap.totals["limited"], cheap.plan()
    references = {
        name: found if found.cost <= floor[name] else Reference(name, floor[name], found.bound, design.only(name))
        for name, found in bench.references.items()
    }
    limits, top, tasks = limits_of(bench.instance), loose.totals["limited"].copy(), []
    if len(set(amounts := budgets(bench.instance).values())) == 1 < len(amounts):  # one budget for all stays one
        floor, shared = floor.copy(), list(budgets(bench.instance))
        floor[shared], top[shared] = floor[shared].max(), top[shared].max()
    least = {name: found.cost for name, found in references.items()}
    for slack in slacks:
        allowed = floor * (1 + SAME) + slack * (top - floor).clip(lower=0)
        instance = with_limits(
            bench.instance, {s: limit.allowing(allowed[s], least.get(s)) for s, limit in limits.items()}
        )
        tasks.append(robust_task(f"limits at {percent(slack)} of the range", instance, references, bench.options))
    outcomes = bench.run_or_else(
        tasks, lambda t: design_task(f"{t.label}, cheapest design", t.instance, design, t.cost_limits, t.options)
    )
    return [
        Point(slack, found) for slack, found in zip(slacks, outcomes, strict=True) if isinstance(found, VerifiedPlan)
    ]


def _widest_steps(front: list[Point], tried: set[float], wanted: int) -> list[float]:
    """New slacks to replace dominated points, inside the steps over which deaths fall most."""
    steps = sorted(pairwise(front), key=lambda step: step[1].deaths - step[0].deaths)
    inside = [low.slack + part * (high.slack - low.slack) for part in (1 / 2, 1 / 4, 1 / 8) for low, high in steps]
    return [slack for slack in dict.fromkeys(inside) if slack not in tried][: max(wanted - len(front), 0)]


def _result(bench: Workbench, points: list[Point], solved: int) -> StudyResult:
    front = pd.DataFrame(
        {"point": number, **figures(point.outcome), "is_case_plan": point.outcome is bench.base}
        for number, point in enumerate(points, 1)
    )
    swept = budgets(bench.instance)
    front["extra_cost_euros"] = front["limited_euros"].diff()
    money = {"cost_euros": "Expected cost"}
    axis = "cost_euros", f"Expected cost, hospital care included ({money_sign()})"
    if bench.options.minimises.needs_epidemic:
        money = {"limited_euros": "Expected cost, with care at fixed rates"}
        axis = "limited_euros", f"Expected cost, with hospital care at the paper's fixed rates ({money_sign()})"
    if swept:
        front["budget_euros"] = [point.outcome.totals.loc[list(swept), "spending"].max() for point in points]
        money = {"budget_euros": "Budget needed", "spending_euros": "Expected spending"}
        axis = "spending_euros", f"Expected spending, hospital care apart ({money_sign()})"
    front["deaths_avoided"] = -front["deaths"].diff()
    front["per_death_avoided_euros"] = front["extra_cost_euros"] / front["deaths_avoided"]
    scenarios = pd.concat([point.outcome.by_scenario().assign(point=n) for n, point in enumerate(points, 1)])
    return StudyResult(
        findings=_findings(bench, front, solved),
        tables={"front": front, "scenarios": scenarios},
        charts=[
            Chart(
                "line",
                "Deaths against cost",
                "front",
                axis[0],
                "deaths",
                axis[1],
                "Expected deaths",
                note="Each point is a whole plan with its own design. None is both dearer and deadlier than another.",
            )
        ],
        shown=[
            Shown(
                "front",
                "The front, from the cheapest plan",
                {
                    "point": "Point",
                    **money,
                    "deaths": "Expected deaths",
                    "centres": "Centres",
                    "deaths_avoided": "Deaths avoided by this step",
                    "per_death_avoided_euros": "Cost per death avoided",
                    "is_case_plan": "The case's plan",
                },
            )
        ],
    )


def _findings(bench: Workbench, front: pd.DataFrame, solved: int) -> list[str]:
    first, last = front.iloc[0], front.iloc[-1]
    if len(front) == 1:
        return [
            f"Cost and deaths do not pull apart here: the cheapest plan found, at {euros(first.limited_euros)}, "
            f"also has the fewest expected deaths, {count(first.deaths)}. More money buys nothing."
        ]
    extra, avoided = last.limited_euros - first.limited_euros, first.deaths - last.deaths
    findings = [
        f"The cheapest plan found costs {euros(first.limited_euros)} and leaves {count(first.deaths)} expected "
        "deaths. "
        f"A further {euros(extra)} ({percent(ratio(extra, first.limited_euros))}) avoids {count(avoided)} of "
        f"them ({percent(avoided / first.deaths)}); no dearer plan that was found avoids more."
    ]
    if len(front) > 2:
        findings.append(
            f"The first step costs {euros(front.at[1, 'per_death_avoided_euros'])} for each death avoided, and the "
            f"last {euros(last.per_death_avoided_euros)}."
        )
    findings.append(
        f"The case's own plan costs {euros(bench.base.expected('limited'))} and leaves "
        f"{count(bench.base.expected('deaths'))} expected deaths."
    )
    if swept := budgets(bench.instance):
        which = "" if len(swept) == len(bench.instance.scenarios) else f" in {', '.join(swept)}"
        findings.append(f"The budget is swept, so these costs leave out hospital care{which}.")
    if solved > len(front):
        findings.append(f"Of {solved} plans, {solved - len(front)} were no better than a cheaper one and are left out.")
    return findings
