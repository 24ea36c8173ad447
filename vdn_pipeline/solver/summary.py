"""Verifies a method's plan by replay, and sums it up from the replay's figures."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from vdn_pipeline.base import words
from vdn_pipeline.base.errors import SolverError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import unscheduled
from vdn_pipeline.model.replay import Replay, replay
from vdn_pipeline.model.replay.outcome import EPIDEMIC_FIGURES
from vdn_pipeline.solver.epidemic_summary import epidemic_summary
from vdn_pipeline.solver.problem import Commitments
from vdn_pipeline.solver.results import Reference, Solution, Steady


def verified(
    instance: Instance,
    solution: Solution,
    options: SolveOptions,
    limits: Mapping[str, float],
    references: Mapping[str, Reference],
) -> Plan:
    """The plan with its summary. `options.method` is the method that was used."""
    result = replay(instance, solution.plan, limits, objective=options.objective)
    if not result.ok:
        broken = "; ".join(result.violations["message"].head(3))
        raise SolverError(f"The replay refused the {options.method} method's plan, so it was not kept: {broken}")
    summary = (epidemic_summary if options.minimises.needs_epidemic else _proven_summary)(
        instance, solution, options, result
    )
    summary["notes"] += _cut_short(references) + _conceded(instance, solution.plan) + _left_out(instance)
    summary["notes"] += _amended(instance, solution.plan)
    if steady := solution.steady:
        summary["steady"] = asdict(steady)
        summary["notes"].append(_steady(steady, options.steadiness))
    summary["scenarios"] = {
        name: _scenario(result, name, options.objective, limits.get(name), references.get(name))
        | ({"cost_limit": None, "budget": limits[name]} if name in budgets(instance) else {})
        for name in instance.scenarios
    }
    return solution.plan.with_tables({}, summary)


def _proven_summary(instance: Instance, solution: Solution, options: SolveOptions, result: Replay) -> dict[str, Any]:
    value, local = result.value(options.objective), not options.minimises.proven
    proof = _proof(solution.linear_value if local and solution.linear_value is not None else value, solution.bound)
    searched = _proof(solution.steady.best, solution.bound) if solution.steady and not local else proof
    unprovable = solution.for_rules / (searched["value"] or 1.0)
    reached = searched["gap"] is not None and searched["gap"] - unprovable <= options.gap + 1e-9
    summary: dict[str, Any] = {
        "objective": options.objective,
        **(_proof(value, solution.curved_bound) | {"linear": proof} if local else proof),
        "method": options.method,
        "status": "time_limit" if solution.timed_out else "solved" if reached else "stalled",
    }
    is_best = not solution.steady or solution.steady.best >= value * (1 - 1e-9)
    notes = _notes(instance, summary, proof["gap"], options, solution.short_after, is_best)
    if unprovable >= 0.0005:
        notes.append(
            "The bound leaves out the order of priority and the least number of doses, so the gap has their price, "
            f"which is about {words.percent(unprovable, 1)}."
        )
    return summary | {"notes": notes}


def _proof(value: float, bound: float | None) -> dict[str, Any]:
    if bound is None:
        return {"value": value, "bound": None, "gap": None}
    if bound > value + 1e-5 * abs(value) + 1e-12:
        raise SolverError(f"The bound {bound:.10g} is above a verified plan's value {value:.10g}, so it is wrong.")
    bound = min(max(float(bound), 0.0), value)
    return {"value": value, "bound": bound, "gap": (value - bound) / value if value else 0.0}


def _scenario(result: Replay, name: str, objective: str, limit: float | None, own: Reference | None) -> dict[str, Any]:
    totals = result.totals.loc[name]
    return {
        "reference_cost": own and own.cost,
        "reference_bound": own and own.bound,
        "cost_limit": limit,
        "value": float(result.figures(objective)[name]),
        **{figure: float(totals[figure]) for figure in ("cost", "spending", "deaths", "deaths_unvaccinated")},
        **{figure: float(result.shown.at[name, figure]) for figure in EPIDEMIC_FIGURES if result.responds},
    }


def _notes(
    instance: Instance,
    summary: Mapping[str, Any],
    gap: float | None,
    options: SolveOptions,
    designs: int,
    is_best: bool,
) -> list[str]:
    notes, proven = [], "no proven gap" if gap is None else f"a proven gap of {gap:.3%}"
    if not options.minimises.proven:
        kind = "the best found in the time" if summary["status"] == "time_limit" else "a local optimum"
        proof = (
            "no bound on them is proven"
            if summary["gap"] is None
            else f"it is proven within {words.gap(summary['gap'])} of the fewest"
        )
        notes.append(
            f"Deaths are not convex, so this plan is {kind}, and {proof}. It has no more deaths than the linear plan "
            f"that it started from, which has {proven}."
            if is_best
            else f"Deaths are not convex, so this plan is only near {kind}, and {proof}."
        )
    if summary["status"] == "time_limit":
        notes.append(f"The time limit stopped the search. This is the best verified plan so far, with {proven}.")
    elif summary["status"] == "stalled":
        after = f" after {words.count(designs, 'design')}" if designs else ""
        notes.append(f"The search ended{after} with {proven}, and could not reach the {options.gap:.3%} asked for.")
    if instance.variability_weight > 0.5:
        notes.append(
            "Warning: a variability_weight above 0.5 can reward extra deaths in a mild scenario. None were added to "
            "narrow the spread, so the gap may stay wide."
        )
    return notes


def _cut_short(references: Mapping[str, Reference]) -> list[str]:
    """A regret limit is a share above the reference cost, so a reference that is too dear allows too much."""
    late = {name: own for name, own in references.items() if own.plan.summary.get("status") == "time_limit"}
    excess = ", ".join(
        f"{name} by up to {own.cost / own.bound - 1:.1%}" if own.bound else f"{name} by an unknown amount"
        for name, own in late.items()
    )
    note = (
        "Warning: the time limit stopped the search for the least costs, on which the regret limits rest. The cost "
        f"limit may be too high in {excess}. Allow more time, or give a budget."
    )
    return [note] if late else []


def _steady(steady: Steady, steadiness: float) -> str:
    moved, doses, best = (f"{amount:,.0f}" for amount in (steady.moved, steady.doses, steady.moved_by_best))
    text = f"In the firm weeks that are open, {moved} first doses differ from the earlier plan, which had {doses}."
    within = f"within {steadiness * 100:g}% of"
    if moved == best:
        return text + f" No steadier plan was found {within} this one." * (moved != "0")
    return f"{text} In the best plan found {best} differ, and this one is {within} it."


def _amended(instance: Instance, plan: Plan) -> list[str]:
    if not instance.signed_weeks:
        return []
    rows, weeks = plan["amendments"], instance.calendar.name(1, instance.signed_weeks)
    if rows.empty:
        return [f"What was signed for {weeks} is kept."]
    change = abs(rows["planned"] - rows["signed"])
    sent, given = (change[which].sum() for which in (rows["dose"] == 0, rows["dose"] > 0))
    return [
        f"What was signed for {weeks} cannot all be kept: {sent:,.0f} doses of its shipments and {given:,.0f} of its "
        "appointments change. The plan's table amendments lists them, with the reasons."
    ]


def short_of_money(found: Commitments, summary: Mapping[str, Any]) -> dict[str, Any]:
    """What to add to a summary where a budget does not cover what the campaign is committed to."""
    if found.unlimited is None:
        return {}
    instance, unlimited = found.instance, found.unlimited
    over = instance["overspent"].set_index("scenario")["euros"]
    lacking = {name: unlimited.spending[name] - limit for name, limit in budgets(instance).items()}
    ahead, total = (
        math.ceil(max(more + past * over.get(name, 0) for name, more in lacking.items())) for past in (0, 1)
    )

    def more(table: str, amount: str, *pair: Commitments) -> float:
        ours, theirs = (one.flows[table].groupby("scenario")[amount].sum() for one in pair)
        return float(ours.sub(theirs, fill_value=0).to_numpy().max(initial=0))

    cut = [one.instance["signed_appointments"]["people"].sum() for one in (unlimited, found)]
    harms = {
        "owed second doses are missed": more("missed_doses", "people", found, unlimited),
        "signed first doses are cancelled": cut[0] - cut[1],
        "doses are written off": more("write_offs", "doses", found, unlimited),
    }
    if not (told := [f"{amount:,.0f} {harm}" for harm, amount in harms.items() if amount >= 0.5]):
        return {}
    raised, past, later = (words.euros(amount, in_full=True) for amount in (total, total - ahead, ahead))
    note = f"The money has run out, so {words.listing(told)}. Raising the budget by {raised} would mend that"
    if total > ahead:
        note += f": {past} is already overspent, and these weeks need {later} more"
    return {"lacking": total, "notes": [f"{note}.", *summary["notes"]]}


def _left_out(instance: Instance) -> list[str]:
    people = unscheduled(instance)["people"].sum()
    note = f"Warning: {people:,.0f} people have one dose of two and are not in the table owed, so they get no second."
    return [note] if people >= 0.5 else []


def _conceded(instance: Instance, plan: Plan) -> list[str]:
    notes, names = [], dict(instance.columns("sites").rows("site", "name"))
    for table, place, amount, what in (
        ("missed_doses", "centre", "people", "owed second doses cannot be given in their week"),
        ("write_offs", "site", "doses", "doses of stock and arrivals are written off"),
    ):
        for name, rows in plan[table].groupby("scenario", sort=False) if len(plan.tables[table]) else ():
            places = rows.groupby(place)[amount].sum().sort_values(ascending=False, kind="stable")
            if places.sum() >= 0.5:
                most = places.head(min(3, (places >= 0.5).sum()) or 1)
                worst = ", ".join(f"{count:,.0f} at {names[str(where)] or where}" for where, count in most.items())
                more = f" and the rest at other {place}s" if places.sum() - most.sum() >= 0.5 else ""
                notes.append(
                    f"In scenario {name}, {places.sum():,.0f} {what}: {worst}{more}. "
                    f"The plan's table {table} lists them all."
                )
    return notes
