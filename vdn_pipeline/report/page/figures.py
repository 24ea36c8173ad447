"""The kinds of chart that the page draws, as Plotly figures.

Plotly reads tags in any text that it is given, and takes names that look like numbers or dates for such. So names
pass through `text`, and categories are placed by position.
"""

import html
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from vdn_pipeline.base import words
from vdn_pipeline.base.calendar import Calendar, written
from vdn_pipeline.report.page.blocks import Figure

BLUE, ORANGE, GREEN, GREY, INK, RULE = "#1f5f9e", "#d9782d", "#2a9176", "#98a2ae", "#1d2733", "#e6eaef"
PALETTE = (BLUE, ORANGE, GREEN, "#a65a9c", "#62aee0", "#c9a227", "#8a5a44", "#c2454f", "#5d6b7a", "#8fbf5a")
SHADES = ("#f3f7fa", "#dbe8f2", "#b5d0e5", "#7fadd1", BLUE)
Format = Callable[[float], str]


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float]
    colour: str
    dashed: bool = False


def colour(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


def text(name: object, longest: int = 200) -> str:
    plain = str(name)
    escaped = html.escape(plain if len(plain) <= longest else plain[: longest - 1] + "…", quote=False)
    return escaped.replace("%{", "%&#123;")  # Plotly would fill it in, as a template


def wrapped(name: object, width: int, lines: int = 3) -> str:
    return "<br>".join(map(text, textwrap.wrap(str(name), width, max_lines=lines, placeholder="…")))


def numbers(values: Iterable[Any]) -> list[float | None]:
    """Seven significant digits keep the page small. What is not a number becomes a gap."""
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in map(float, values)]


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    """An axis that does not zoom, so that a finger on a chart scrolls the page."""
    heading = {"text": wrapped(title, 42), "standoff": 8, "font": {"size": 12}}
    return {"title": heading, "automargin": True, "fixedrange": True, "gridcolor": RULE, "zerolinecolor": GREY} | more


def figure(data: list[dict[str, Any]], height: int = 300, **layout: Any) -> Figure:
    defaults = {
        "height": height,
        "font": {"family": "system-ui, -apple-system, Segoe UI, Roboto, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 4, "r": 8, "t": 8, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": sum(trace.get("showlegend", True) for trace in data) > 1,
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1, "align": "left"},
        "dragmode": False,
    }
    return {"data": data, "layout": defaults | layout}


def by_week(weeks: Sequence[int], unit: str, *, lines: Sequence[Series] = (), bars: Sequence[Series] = ()) -> Figure:
    """Lines over stacked bars. The unit "%" takes shares."""
    show = words.percent if unit == "%" else words.number
    data: list[dict[str, Any]] = []
    for series in (*bars, *lines):
        trace: dict[str, Any] = {"name": text(series.name, 40), "x": list(weeks), "y": numbers(series.values)}
        trace |= {"customdata": [show(value) for value in series.values], "hovertemplate": "%{customdata}"}
        data.append(trace)
    for trace, series in zip(data, bars, strict=False):
        trace |= {"type": "bar", "marker": {"color": series.colour}}
    for trace, series in zip(data[len(bars) :], lines, strict=True):
        line = {"color": series.colour, "width": 2.5, "dash": "dot" if series.dashed else "solid"}
        trace |= {"type": "scatter", "mode": "lines" if len(weeks) > 1 else "markers", "line": line}
    shares = {"tickformat": ".0%", "range": [0, 1.03]} if unit == "%" else _plain_ticks(data)
    step = next((step for step in (1, 2, 4, 10) if len(weeks) <= 12 * step), 26)
    week_axis = axis("Week", showgrid=False, zeroline=False, tick0=0, dtick=step, range=[0.4, len(weeks) + 0.6])
    return figure(
        data,
        meta="weeks",
        barmode="stack",
        hovermode="x unified",
        xaxis=week_axis,
        yaxis=axis("" if unit == "%" else unit, rangemode="tozero", **shares),
    )


def on_calendar(drawing: Figure, calendar: Calendar) -> Figure:
    """A figure of `by_week` with the campaign's week numbers, and their dates. Any other is left as it is."""
    layout = drawing["layout"]
    if isinstance(layout.get("meta"), dict) and layout["meta"].get("panels"):
        return _panels_on_calendar(drawing, calendar)
    if layout.get("meta") != "weeks" or not (calendar.start or calendar.done):
        return drawing
    weeks = sorted({week for trace in drawing["data"] for week in trace["x"]})
    along = layout["xaxis"] | {"range": [calendar.campaign_week(end) for end in layout["xaxis"]["range"]]}
    if calendar.start and weeks:
        days = {calendar.campaign_week(week): day for week in weeks if (day := calendar.day(week))}
        years = words.span(str(min(days.values()).year), str(max(days.values()).year))
        along |= {"tick0": calendar.campaign_week(1), "dtick": math.ceil(len(weeks) / 6), "tickangle": 0}
        along["labelalias"] = {str(week): f"{week}<br>{written(day, year=False)}" for week, day in days.items()}
        along["title"] = along["title"] | {"text": f"Week and its first day, {years}"}
    data = [trace | {"x": [calendar.campaign_week(week) for week in trace["x"]]} for trace in drawing["data"]]
    return {"data": data, "layout": layout | {"xaxis": along}}


def _panels_on_calendar(drawing: Figure, calendar: Calendar) -> Figure:
    data = [trace | {"x": [calendar.campaign_week(week) for week in trace["x"]]} for trace in drawing["data"]]
    if not calendar.start:
        return drawing | {"data": data}
    days = {str(week): written(day, year=False) for week in data[0]["x"] if (day := calendar.whole.day(week))}
    dated = {
        "labelalias": days,
        "tick0": calendar.campaign_week(1),
        "dtick": math.ceil(len(days) / 3),
        "title": {"text": ""},
    }
    return {
        "data": data,
        "layout": {key: v | dated if key.startswith("xaxis") else v for key, v in drawing["layout"].items()},
    }


def ranking(
    labels: Sequence[str],
    series: Sequence[Series],
    show: Format,
    *,
    stacked: bool = True,
    ends: Sequence[str] | None = None,
    chosen: int | None = None,
    always_key: bool = False,
) -> Figure:
    """Horizontal bars, each under its label, which leaves long names room on a phone.

    `ends` stand after stacked bars, in place of their totals. The `chosen` row stands out. A lone series has
    no key, unless `always_key` is set.
    """
    rows = range(len(labels))
    lanes = 1 if stacked else len(series)
    pitch = 24 + 14 * lanes
    thickness = 13 / pitch
    data: list[dict[str, Any]] = []
    notes = []
    for place, one in enumerate(series):
        centres = [row + (24 + 14 * (0 if stacked else place)) / pitch for row in rows]
        faded = [1 if chosen in (None, row) else 0.55 for row in rows]
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": text(one.name, 40),
                "x": numbers(one.values),
                "y": centres,
                "width": thickness,
                "marker": {"color": one.colour, "opacity": faded},
                "hovertext": [f"{wrapped(labels[r], 40)}<br>{text(one.name)}: {show(one.values[r])}" for r in rows],
                "hoverinfo": "text",
            }
        )
    amounts = [[value if math.isfinite(value) else 0 for value in one.values] for one in series]
    if stacked:
        totals = [sum(column) for column in zip(*amounts, strict=True)]
        tips = [(totals[row], data[0]["y"][row], ends[row] if ends else show(totals[row])) for row in rows]
    else:
        tips = [(amounts[n][r], data[n]["y"][r], show(series[n].values[r])) for n in range(lanes) for r in rows]
    for x, y, label in tips:
        notes.append({"x": max(x, 0), "y": y, "text": text(label), "xshift": 3, "font": {"size": 11}})
    for row, label in enumerate(labels):
        name = text(label, 90)
        notes.append(
            {"xref": "paper", "x": 0, "y": row + 8 / pitch, "text": f"<b>{name}</b>" if row == chosen else name}
        )
    least, most = min(0, *(x for x, _, _ in tips)), max(0, *(x for x, _, _ in tips))
    room = 1.04 + 0.028 * max(len(label) for _, _, label in tips)
    keyed = always_key or len(series) > 1
    return figure(
        data,
        height=len(labels) * pitch + (30 + 20 * math.ceil(len(series) / 3) if keyed else 20),
        showlegend=keyed,
        barmode="stack" if stacked else "overlay",
        xaxis=axis(visible=False, range=[least, least + (most - least or 1) * room]),
        yaxis=axis(visible=False, range=[len(labels), 0]),
        annotations=[note | {"xanchor": "left", "showarrow": False, "borderpad": 0} for note in notes],
    )


def _plain_ticks(data: list[dict[str, Any]]) -> dict[str, Any]:
    """Thousands written out, and no µ or n for small amounts."""
    top = max((value or 0 for trace in data for value in trace["y"]), default=0)
    return {"tickformat": "~s"} if top >= 1e6 else {"tickformat": ",~r"}
