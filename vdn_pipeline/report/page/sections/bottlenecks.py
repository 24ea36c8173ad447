"""What holds the plan back: the duals of its limits, in steps that a planner can picture."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.columns import Columns
from vdn_pipeline.report.contents import TIERS, Contents
from vdn_pipeline.report.page.blocks import Chart, Listing, Section, Tile
from vdn_pipeline.report.page.figures import Series, by_week, colour


@dataclass(frozen=True)
class _Step:
    """`gain` prices the step, from the columns of report_bottlenecks. It is shown if the table `given_by` has rows."""

    title: str
    gain: str
    unbound: str
    given_by: str | None = None


STEPS = {
    "supply": _Step("1,000 more doses on offer", "1000 * best_week_avoided", "Supply does not hold the plan back."),
    "storage": _Step("Storage for 1,000 more doses", "1000 * avoided", "Storage does not hold the plan back."),
    "centre_capacity": _Step("100 more doses given a week", "100 * avoided", "No centre holds the plan back."),
    "budget": _Step("{money}1 million more to spend", "1e6 * avoided", "The cost limit does not hold the plan back."),
    "staff": _Step(
        "Staff for 1,000 more doses", "1000 * best_week_avoided", "Staff do not hold the plan back.", "instance_staff"
    ),
    "uptake": _Step(
        "One more point of uptake",
        "avoided * population / 100",
        "Refusals do not hold the plan back.",
        "instance_uptake",
    ),
    "min_share": _Step(
        "1,000 fewer doses asked by a share",
        "1000 * best_week_avoided",
        "No share holds the plan back.",
        "instance_min_shares",
    ),
}
_FLOOR = _Step("1,000 fewer doses asked by equity_floor", "1000 * avoided", "equity_floor does not hold the plan back.")
UNLISTED = ("supply", "budget")
"""These have a chart, or no place."""


def _steps(contents: Contents) -> dict[str, _Step]:
    """A limit that has no words of its own here is shown by its name."""
    steps = {name: step for name, step in STEPS.items() if not step.given_by or len(contents.optional(step.given_by))}
    steps["budget"] = replace(steps["budget"], title=steps["budget"].title.format(money=words.money_prefix()))
    steps |= {"equity_floor": _FLOOR} if contents.table("instance_settings")["equity_floor"].iloc[0] else {}
    for name in contents.table("report_bottlenecks")["bottleneck"].unique():
        label = name.replace("_", " ")
        steps.setdefault(name, _Step(f"1,000 more of {label}", "1000 * avoided", f"No gain comes from more {label}."))
    return steps


def bottlenecks(contents: Contents, scenario: str) -> Section:
    heading = ("bottlenecks", "Bottlenecks", "What holds the plan back")
    if contents.table("plan_shadow_prices").empty:
        return Section(*heading, ["The solver put a price on no limit of this plan."])
    objective, unit = contents.objective, contents.objective.unit
    lead = (
        f"The {unit} avoided by a little more of each thing, at the place where it helps most. These are rates at the "
        "margin, with the equipment and order weeks unchanged: a large step, or several at once, may gain less."
    )
    if not objective.counts_deaths:
        lead += f" This plan minimises the stand-in “{objective.name}”, so its points are shown, which are not deaths."
    prices = Columns(contents.table("report_bottlenecks", scenario))
    if firm := contents.firm_weeks:
        lead += f" The firm weeks, up to {contents.calendar.name(firm)}, are taken as settled."
    steps = _steps(contents)
    ranked = {name: _ranked(prices.having("bottleneck", name), step) for name, step in steps.items()}
    tiles = [_tile(contents, name, steps[name], rows, unit) for name, rows in ranked.items()]
    blocks: list[Chart | Listing] = [
        _supply(contents, scenario, unit),
        *(_places(contents, name, steps[name], ranked[name], unit) for name in steps if name not in UNLISTED),
    ]
    return Section(*heading, [lead], blocks, tiles)


def _ranked(prices: Columns, step: _Step) -> Columns:
    """With each row's `gain`, the largest first."""
    if not len(prices):
        return prices
    gain = prices.table.eval(step.gain).to_numpy(float)
    return prices.assign(gain=gain).take(np.argsort(-gain, kind="stable"))


def _best(ranked: Columns, count: int) -> list[Any]:
    return ranked.take(np.arange(min(count, len(ranked)))).records()


def _tile(contents: Contents, name: str, step: _Step, rows: Columns, unit: str) -> Tile:
    if not len(rows):
        return Tile(f"more-{name}", step.title, "No gain", step.unbound)
    (best,) = _best(rows, 1)
    gain, where = best.gain, f", {'with' if name == 'supply' else 'at'} {_where(contents, best)}"
    if pd.notna(best.risk_class):
        by_class = rows.table.groupby("risk_class")["gain"].sum()
        gain, where = by_class.max(), f", among {contents.classes[by_class.idxmax()]} everywhere"
    return Tile(
        f"more-{name}", step.title, words.number(gain), f"{unit} avoided{where if _where(contents, best) else ''}"
    )


def _where(contents: Contents, row: Any) -> str:
    if row.bottleneck == "supply":
        return f"{contents.vaccines[row.vaccine]} ordered in {contents.calendar.name(row.best_week)}"
    parts = []
    if pd.notna(row.site):
        kind, name = contents.kinds[row.site], contents.sites[row.site]
        if row.bottleneck == "staff":
            area = "any centre" if kind == "national" else f"the centres of {name}"
            return f"{area} in {contents.calendar.name(row.best_week)}"
        parts.append(
            name
            if kind == "centre" or row.bottleneck in ("min_share", "equity_floor") or "warehouse" in name.lower()
            else f"{name} {TIERS[kind].lower()}"
        )
    if pd.notna(row.point):
        parts.append(contents.points[row.point])
    parts += [f"for {contents.vaccines[row.vaccine]}"] if pd.notna(row.vaccine) else []
    parts += [f"for {contents.classes[row.risk_class]}"] if pd.notna(row.risk_class) else []
    return ", ".join(parts)


def _supply(contents: Contents, scenario: str, unit: str) -> Chart:
    prices = contents.table("plan_shadow_prices", scenario)
    prices = prices[(prices["limit"] == "supply") & (prices["avoided"] > 0)]
    worth = (prices.groupby(["vaccine", "week"])["avoided"].sum() * 1000).to_dict()
    lines = [
        Series(name, [worth.get((vaccine, week), 0) for week in contents.weeks], colour(place))
        for place, (vaccine, name) in enumerate(contents.vaccines.items())
    ]
    return Chart(
        "supply-worth",
        "What 1,000 more doses on offer are worth, by week of order",
        by_week(contents.weeks, f"{unit.capitalize()} avoided", lines=lines) if worth else None,
        otherwise=STEPS["supply"].unbound,
        wide=True,
    )


def _places(contents: Contents, name: str, step: _Step, rows: Columns, unit: str) -> Listing:
    weekly = name not in ("uptake", "equity_floor")
    lines = []
    for row in _best(rows, 8):
        where = _where(contents, row)
        lines.append(
            [
                where[:1].upper() + where[1:] if name == "staff" else where,
                *[str(row.binding_weeks)] * weekly,
                words.number(row.gain),
            ]
        )
    headings = ["Where", *["Weeks in which it helps"] * weekly, f"{unit.capitalize()} avoided"]
    return Listing(f"best-{name}", step.title, headings, lines, range(1, len(headings)), otherwise=step.unbound)
