"""The optimised plan against rules of thumb, under its own design and the same supply."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError, SolverError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.base.words import euros
from vdn_pipeline.epidemic.priorities import FIRST_OVER_LAST, KIND_OVER_KIND, WITHIN_A_KIND, ranked
from vdn_pipeline.model.arrays import network_arrays
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import replay
from vdn_pipeline.model.rules import without
from vdn_pipeline.solver.commitments import commitments
from vdn_pipeline.solver.entry import solve_by_rule
from vdn_pipeline.studies.bench.checkpoints import NoPlan
from vdn_pipeline.studies.bench.tasks import Task
from vdn_pipeline.studies.bench.verified import VerifiedPlan, design_of, expectation, figures, verified
from vdn_pipeline.studies.bench.workbench import Workbench
from vdn_pipeline.studies.options import PoliciesOptions
from vdn_pipeline.studies.policies.rationing import Rationing
from vdn_pipeline.studies.result import Chart, Shown, StudyResult
from vdn_pipeline.studies.wording import count, more_or_fewer, names, ratio

Queue = list[list[str]]
BUDGET_STEPS, UNSPENT = 12, 1e-3  # tries at spending a budget, and the share of it that may be left


@dataclass(frozen=True)
class Rule:
    """`queue` lists, for a one-scenario instance, the groups of classes in the order they are served.

    Its second argument says whether to go by the instance's epidemic.
    """

    policy: str
    label: str
    queue: Callable[[Instance, bool], Queue]
    kinds: tuple[float, float] = (1.0, 1.0)
    """What a first dose and a booster count for."""


def _by_falling(score: pd.Series) -> Queue:
    score = score.fillna(0).round(9)
    return [score.index[score == value].tolist() for value in sorted(set(score), reverse=True)]


def by_death_rate(instance: Instance, responds: bool = False) -> Queue:
    """Oldest first where classes are ages, and its meaning where they are not."""
    if responds:
        return _by_falling(instance["severity"].set_index("risk_class")["fatality_ratio"])
    return _by_falling(instance["class_scenarios"].set_index("risk_class")["death_rate"])


def by_contacts(instance: Instance, responds: bool = False) -> Queue:
    if responds:
        return _by_falling(instance["mixing"].groupby("risk_class", sort=False)["contacts"].sum())
    people = instance["contacts"].merge(instance["demand"], on=["point", "risk_class"])
    sums = people.eval("contacts = contacts * population").groupby("risk_class")[["contacts", "population"]].sum()
    return _by_falling(sums["contacts"] / sums["population"])


def all_together(instance: Instance, responds: bool = False) -> Queue:
    return [instance["risk_classes"]["risk_class"].tolist()]


RULES = (
    Rule("oldest_first", "Highest death rate (oldest) first", by_death_rate),
    Rule("most_contacts_first", "Most contacts first", by_contacts),
    Rule("proportional", "In proportion to population", all_together),
)
WITH_BOOSTERS = (
    Rule("boosters_first", "Boosters first", by_death_rate, (1.0, KIND_OVER_KIND)),
    Rule("first_doses_first", "First doses first", by_death_rate, (KIND_OVER_KIND, 1.0)),
)


def run(bench: Workbench, options: PoliciesOptions) -> StudyResult:
    has_boosters = bool(bench.instance.boosters) and bench.options.minimises.needs_epidemic
    rules = [*RULES, *WITH_BOOSTERS * has_boosters, *_own_rule(bench.instance, options.priority)]
    instance = without(bench.instance, "priority", "shares", "weekly_floor", "equity_floor").replace(firm_weeks=0)
    committed, responds = _committed(bench, instance), bench.options.minimises.needs_epidemic
    tasks = [
        Task(
            f"{rule.label}, {name}",
            follow_rule,
            alone,
            bench.options,
            (committed[name], rule.queue(alone, responds), rule.kinds),
        )
        for rule in rules
        for name, alone in ((name, instance.only(name)) for name in instance.scenarios)
    ]
    parts = iter(bench.run(tasks))
    outcomes = {("optimised", "Optimised plan"): bench.base}
    for rule in rules:
        plans = [_plan(next(parts)) for _ in instance.scenarios]
        outcomes[rule.policy, rule.label] = verified(
            rule.label, _without_budgets(instance), Plan.joined(plans[0], plans), {}, objective=bench.options.objective
        )
    return _result(bench, rules, outcomes)


def follow_rule(
    instance: Instance, options: SolveOptions, committed: Plan, queue: Queue, kinds: tuple[float, float] = (1.0, 1.0)
) -> Plan:
    """A rule says who comes first, not which vaccine does, so it is given the best of a few sensible orders.

    Where doses expire or travel, or there are boosters, the solver finds the flows that serve its order soonest.
    """
    network, classes = network_arrays(instance), instance["risk_classes"]["risk_class"]
    if network.dates.dated or len(instance["lots"]) or not network.lane_open.all() or instance.boosters:
        merit = -classes.map({name: rank for rank, group in enumerate(queue) for name in group}).to_numpy(float)
        weights = ranked(
            merit, network.eligible.sum(axis=1) > 0, WITHIN_A_KIND if kinds[0] != kinds[1] else FIRST_OVER_LAST
        )
        boosts = options.minimises.needs_epidemic
        return solve_by_rule(instance, committed, np.outer(weights, kinds) * (1, boosts), options)
    vaccines = instance["vaccines"].merge(instance["vaccine_scenarios"], on="vaccine").set_index("vaccine")
    takers = instance["eligibility"].groupby("vaccine").size().reindex(vaccines.index, fill_value=0)
    strength = vaccines["effectiveness_first"]
    scores: tuple[pd.Series, ...] = (
        strength,
        strength / vaccines["doses"],
        strength - 2 * takers,
    )  # per dose, per visit, narrowest first
    if budgets(instance):
        scores += (strength / (instance["offers"].groupby("vaccine")["price"].mean() * vaccines["doses"] + 1e-9),)
    orders = dict.fromkeys(tuple(score.sort_values(ascending=False, kind="stable").index) for score in scores)
    plans = (_while_money_lasts(instance, committed, queue, order) for order in orders)
    return min(plans, key=lambda plan: replay(instance, plan, {}, objective=options.objective).value("deaths"))


def _while_money_lasts(instance: Instance, committed: Plan, queue: Queue, vaccines: Sequence[str]) -> Plan:
    """Under a budget the rule stops when the money runs out. The number of people is found by false position."""

    def follow(people: float) -> tuple[float, float, Plan]:
        plan = Rationing(instance, committed, people).plan(queue, vaccines)
        served = plan["vaccinations"].query("dose == 1")["people"].sum()
        return min(people, served), replay(instance, plan, {}).totals["spending"].iloc[0], plan

    (budget,), high = budgets(instance).values() or [math.inf], follow(math.inf)
    if high[1] <= budget:
        return high[2]
    low = follow(0.0)
    for attempt in range(BUDGET_STEPS):
        if low[1] >= budget * (1 - UNSPENT):
            break
        share = (budget * (1 - UNSPENT / 2) - low[1]) / (high[1] - low[1]) if attempt % 3 < 2 else 0.5
        found = follow(low[0] + share * (high[0] - low[0]))
        low, high = (found, high) if found[1] <= budget else (low, found)
    return low[2]


def _without_budgets(instance: Instance) -> Instance:
    """For what must happen whatever it costs. A rule whose commitments alone pass a budget is shown as over it."""
    scenarios = instance["scenarios"]
    return instance.replace(
        {"scenarios": scenarios.assign(budget=math.nan, regret_limit=scenarios["regret_limit"].fillna(0))}
    )


def _own_rule(instance: Instance, priority: Sequence[str]) -> list[Rule]:
    classes = instance["risk_classes"]["risk_class"].tolist()
    if unknown := [name for name in priority if name not in classes]:
        raise InputError(f"policies study: priority names {unknown[0]!r}. The risk classes are {', '.join(classes)}.")
    rest = [name for name in classes if name not in priority]
    queue = [[name] for name in dict.fromkeys(priority)] + ([rest] if rest else [])
    return [Rule("own_order", "Your own order", lambda *_: queue)] if priority else []


def _committed(bench: Workbench, instance: Instance) -> dict[str, Plan]:
    """In each scenario, the least that must happen: owed second doses, and moving stock that cannot stay."""
    design, free = design_of(bench.base.plan()), _without_budgets(instance)
    return {name: Plan.joined(design, [commitments(free.only(name), design).flows]) for name in instance.scenarios}


def _plan(outcome: VerifiedPlan | NoPlan) -> Plan:
    if isinstance(outcome, NoPlan):  # the case's own plan shows that there is one
        raise SolverError(f"The solver found no way to keep the campaign's commitments. {outcome.reason}")
    return Plan(outcome.plan().tables)


def _result(bench: Workbench, rules: list[Rule], outcomes: dict[tuple[str, str], VerifiedPlan]) -> StudyResult:
    rows, per_scenario, per_class = [], [], []
    for (policy, label), outcome in outcomes.items():
        doses = outcome.coverage()[["scenario", "first_doses"]]
        table = outcome.by_scenario().merge(doses, on="scenario").assign(policy=policy, label=label)
        table["cost_limit_euros"] = table["scenario"].map(dict(bench.base.cost_limits))
        has_budget = table["scenario"].isin(list(budgets(bench.instance)))
        table["limited_euros"] = table["limited_euros"].mask(has_budget, table["spending_euros"])
        table["within_limit"] = table["limited_euros"] <= table["cost_limit_euros"] * (1 + 1e-6)
        table["extra_deaths"] = table["deaths"] - table["scenario"].map(bench.base.totals["deaths"])
        per_scenario.append(table)
        per_class.append(outcome.coverage("risk_class").assign(policy=policy, label=label))
        rows.append(
            {"policy": policy, "label": label, **figures(outcome), "over_limit": (~table["within_limit"]).sum()}
        )
    scenarios = pd.concat(per_scenario)
    summary = pd.DataFrame(rows).drop(columns=["gap", "status"])
    summary = summary.merge(expectation(scenarios, bench.instance, ["policy"], "first_doses"), on="policy")
    summary["extra_deaths"] = summary["deaths"] - bench.base.expected("deaths")
    summary["extra_deaths_share"] = [ratio(extra, bench.base.expected("deaths")) for extra in summary["extra_deaths"]]
    headings = {"label": "Policy", "deaths": "Deaths", "extra_deaths": "More than the optimised plan"}
    headings |= {"first_doses": "First doses", "spending_euros": "Spending", "cost_euros": "With hospital care"}
    return StudyResult(
        findings=_findings(bench, rules, summary),
        tables={"summary": summary, "scenarios": scenarios, "coverage": pd.concat(per_class)},
        charts=[
            Chart("bar", "Expected deaths under each policy", "summary", "label", "deaths", y_label="Expected deaths"),
            Chart(
                "bar",
                "Who has a first dose by the last week",
                "coverage",
                "risk_class",
                "coverage_share",
                y_label="Share of the class",
                series="label",
                per_scenario=True,
            ),
        ],
        shown=[
            Shown("summary", "Expected over all scenarios", headings),
            Shown("scenarios", "In this scenario", headings | {"within_limit": "Within the cost limit"}, True),
        ],
    )


def _findings(bench: Workbench, rules: list[Rule], summary: pd.DataFrame) -> list[str]:
    base, instance = summary.iloc[0], bench.instance
    findings = [
        f"The optimised plan leaves {count(base.deaths)} expected deaths for {euros(base.cost_euros)}, against "
        f"{count(base.deaths_unvaccinated)} deaths with no vaccination. Each rule has the same supply, storage, "
        "centres, staff, willing people and order weeks, and gives every dose it can as early as it can"
        f"{', until the budget is spent' if budgets(instance) else ''}."
    ]
    labels = names(instance, "risk_classes")
    for rule, row in zip(rules, summary.iloc[1:].itertuples(), strict=True):
        queues = [
            rule.queue(instance.only(name), bench.options.minimises.needs_epidemic) for name in instance.scenarios
        ]
        order = ", then ".join(" and ".join(labels[name] for name in group) for group in queues[0])
        shown = f" The order is {order}." if len(queues[0]) > 1 and all(queue == queues[0] for queue in queues) else ""
        over = f" It breaks the cost limit in {row.over_limit} of {len(queues)} scenarios." if row.over_limit else ""
        change = more_or_fewer(row.extra_deaths, base.deaths)
        findings.append(f"{rule.label}: {change}, for {euros(row.cost_euros)}.{over}{shown}")
    warehouses = instance["sites"].query("kind in ['region', 'department']")["site"]
    if instance["site_vaccines"].query("initial_stock > 0")["site"].isin(warehouses).any():
        findings.append(
            "The rules use a warehouse's opening stock only in its own area, and the optimised plan may move it. "
            "Part of the gain can come from that."
        )
    if instance.equity_floor:
        findings.append("The optimised plan keeps the case's equity floor. The rules are not held to it.")
    if (instance["risk_classes"]["pace"] < 1).any():
        findings.append("Under every rule, people come at the same pace as under the optimised plan.")
    if len(instance["min_shares"]):
        findings.append("The optimised plan gives each area its least share. The rules are not held to that.")
    if instance.firm_weeks:
        findings.append(
            "The optimised plan keeps the firm weeks and whole packs. The rules know their scenario at once"
            f"{', and are not held to the signed shipments and appointments' * bool(instance.signed_weeks)}."
        )
    return findings
