"""Verifies a method's plan by replay, and sums it up from the replay's figures."""

from collections.abc import Mapping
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
from vdn_pipeline.solver.results import Reference, Solution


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
    summary["notes"] += _cut_short(references) + _conceded(solution.plan) + _left_out(instance)
    summary["scenarios"] = {
        name: _scenario(result, name, options.objective, limits.get(name), references.get(name))
        | ({"cost_limit": None, "budget": limits[name]} if name in budgets(instance) else {})
        for name in instance.scenarios
    }
    return Plan(solution.plan.tables, summary)


def _proven_summary(instance: Instance, solution: Solution, options: SolveOptions, result: Replay) -> dict[str, Any]:
    value, local = result.value(options.objective), not options.minimises.proven
    proof = _proof(solution.linear_value if local and solution.linear_value is not None else value, solution.bound)
    reached = proof["gap"] is not None and proof["gap"] <= options.gap + 1e-9
    summary: dict[str, Any] = {
        "objective": options.objective,
        **(_proof(value, solution.curved_bound) | {"linear": proof} if local else proof),
        "method": options.method,
        "status": "time_limit" if solution.timed_out else "solved" if reached else "stalled",
    }
    return summary | {"notes": _notes(instance, summary, proof["gap"], options, solution.short_after)}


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
    instance: Instance, summary: Mapping[str, Any], gap: float | None, options: SolveOptions, designs: int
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


def _left_out(instance: Instance) -> list[str]:
    people = unscheduled(instance)["people"].sum()
    note = f"Warning: {people:,.0f} people have one dose of two and are not in the table owed, so they get no second."
    return [note] if people >= 0.5 else []


def _conceded(plan: Plan) -> list[str]:
    notes = []
    for table, place, amount, what in (
        ("missed_doses", "centre", "people", "owed second doses cannot be given in their week"),
        ("write_offs", "site", "doses", "doses of stock and arrivals are written off"),
    ):
        for name, rows in plan[table].groupby("scenario", sort=False):
            places = rows.groupby(place)[amount].sum().sort_values(ascending=False, kind="stable")
            if places.sum() >= 0.5:
                worst = ", ".join(f"{count:,.0f} at {where}" for where, count in places.head(3).items())
                more = f" and the rest at {len(places) - 3} other {place}s" if len(places) > 3 else ""
                notes.append(
                    f"In scenario {name}, {places.sum():,.0f} {what}: {worst}{more}. "
                    f"The plan's table {table} lists them all."
                )
    return notes
