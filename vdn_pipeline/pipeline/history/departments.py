"""Each department's weeks under a plan, and how and why two plans differ there."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import Array, grid, network_arrays, positions, scenario_arrays
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import Replay
from vdn_pipeline.pipeline.history.results import Results, columns

LISTED = 12
MATTERS = 0.02
"""The least change, as a share, that is given as a reason."""
EPIDEMIC_MATTERS = 0.1
SOON = 3
"""Weeks of infections that are compared. Later ones depend on the doses themselves."""


def with_departments(results: Results, instance: Instance, plan: Plan, replayed: Replay) -> Results:
    """`stock` and `waiting` are those at the start of a week, and `supply` is the country's in it."""
    network, chance = network_arrays(instance), instance["scenarios"].set_index("scenario")["probability"]
    department = np.where(network.kind == "centre", network.parent, np.arange(len(network.kind)))

    def summed(values: Array, key: str) -> Array:
        total = np.zeros((len(department), *values.shape[1:]))
        np.add.at(total, network.point_department if key == "point" else department, values)
        return total[network.departments]

    def expected(rows: pd.DataFrame, column: str, key: str) -> Array:
        rows = rows.loc[rows["week"] <= instance.weeks, [key, "week", "scenario", column]]
        rows[column] *= chance.to_numpy()[positions(rows, {"scenario": chance.index}, "scenario")]
        return summed(grid(rows, column, network.axes, key, "week"), key)

    def at_the_start(opening: Array, closing: Array) -> Array:
        return np.column_stack([opening, closing[:, :-1]])

    scenarios = [scenario_arrays(instance, network, name) for name in instance.scenarios]
    doses, waiting = plan["vaccinations"], summed(network.willing.sum(axis=1), "point")
    stock = summed(network.opening_stock.sum(axis=1), "site")
    supply = chance.to_numpy() @ [
        (s.max_order * s.delivered[:, None] + network.signed * s.delivered[:, None]).sum(axis=0) for s in scenarios
    ]
    capacity = np.tensordot(
        chance.to_numpy(), [s.max_doses * (network.kind == "centre")[:, None] for s in scenarios], 1
    )
    figures = {
        "doses": expected(doses, "people", "centre"),
        "stock": at_the_start(stock, expected(replayed.stocks, "stock", "site")),
        "waiting": at_the_start(
            waiting, waiting[:, None] - expected(doses[doses["dose"] == 1], "people", "point").cumsum(axis=1)
        ),
        "capacity": np.minimum(
            summed(np.nan_to_num(capacity), "site"), network.column("staff", "max_doses", np.inf)[network.departments]
        ),
        "supply": np.tile(supply, (len(waiting), 1)),
    }
    if len(replayed.epidemic):
        figures["infections"] = expected(replayed.epidemic, "infections", "point")
    sites = instance["sites"].iloc[network.departments]
    found = {
        site: {"name": name or site}
        | {key: [float(f"{n:.6g}") for n in values[place]] for key, values in figures.items()}
        for place, (site, name) in enumerate(zip(sites["site"], sites["name"].fillna(""), strict=True))
    }
    return replace(results, departments=found)


def department_changes(before: Results, after: Results, weeks: range) -> Iterator[str]:
    """The departments whose doses change most in these weeks of the campaign."""
    sites = [site for site in after.departments if site in before.departments]
    if not (sites and weeks):
        yield "not compared: run the older case again, to record them"
        return
    old, new = (_within(results, sites, weeks) for results in (before, after))
    change = new["doses"].sum(axis=1) - old["doses"].sum(axis=1)
    moved = np.abs(new["doses"] - old["doses"]).sum(axis=1)
    order = [place for place in np.argsort(-moved, kind="stable") if moved[place] >= 0.5]
    rows = [
        (
            after.departments[sites[place]]["name"],
            *(f"{one['doses'][place].sum():,.0f}" for one in (old, new)),
            f"{change[place]:+,.0f}" if round(change[place]) else "0",
            f"{(moved[place] - abs(change[place])) / 2:,.0f}",
            "; ".join(_reasons(old, new, place, _direction(new["doses"][place] - old["doses"][place]))),
        )
        for place in order[:LISTED]
    ]
    heading = ("department", "before", "after", "change", "to other weeks", "with")
    yield from columns(heading, rows, "<>>>><").splitlines() if rows else ["no department's doses change"]
    if order[LISTED:]:
        yield f"and {len(order) - LISTED:,} more, which change less"


def _within(results: Results, sites: list[str], weeks: range) -> dict[str, Array]:
    span = slice(*(results.calendar.plan_week(week) - 1 for week in (weeks.start, weeks.stop)))
    names = set(results.departments[sites[0]]) - {"name"}
    return {name: np.array([results.departments[site][name][span] for site in sites]) for name in names}


def _direction(weekly: Array) -> float:
    """1 where doses come sooner or in greater number, and -1 where later or fewer."""
    return np.sign(weekly.cumsum().sum())


def _reasons(old: dict[str, Array], new: dict[str, Array], place: int, direction: float) -> Iterator[str]:
    """What else differs, and would move its doses that way. A new count can move them either way."""

    def rise(name: str, weeks: int | None = None) -> float:
        was, now = (one[name][place, :weeks].sum() for one in (old, new))
        return (now - was) / max(was, now, 1e-9)

    for name, words in (("supply", "supply"), ("capacity", "staff or capacity")):
        if rise(name) * direction > MATTERS / 4:
            yield f"{'more' if direction > 0 else 'less'} {words}"
    week = max(old["doses"][place].mean(), 1.0)
    for name, words in (("stock", "doses in stock"), ("waiting", "people still to come")):
        if abs(more := new[name][place, 0] - old[name][place, 0]) > max(MATTERS * week, 0.5):
            yield f"a new count: {abs(more):,.0f} {'more' if more > 0 else 'fewer'} {words}"
    if "infections" in old and "infections" in new:
        was, now = (one["infections"][:, :SOON].sum() for one in (old, new))
        own, country = rise("infections", SOON), (now - was) / max(was, now, 1e-9)
        if own * direction > EPIDEMIC_MATTERS:
            yield f"a {'rising' if own > 0 else 'falling'} epidemic"
        elif direction < 0 and country > EPIDEMIC_MATTERS and country > own:
            yield "a rising epidemic elsewhere"
