"""The section that sets the fitted epidemic beside the hospitals' counts."""

from typing import Any

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.calibration.fit import with_interval
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Chart, Figure, Listing, Section, Tile
from vdn_pipeline.report.page.figures import BLUE, GREY, INK, axis, figure, numbers

_BAD = ("poor", "failed")
_READING = "The band should hold nine counts in ten. Doses can make admissions fall while infections rise."


def fit_warnings(contents: Contents) -> list[str]:
    """For the first screen."""
    areas = contents.optional("fit_areas")
    if areas.empty or (poor := areas.loc[areas["check"].isin(_BAD), "name"]).empty:
        return []
    return [f"The model follows hospital admissions poorly in {words.listing(poor)}. Trust its figures less there."]


def fit_sections(contents: Contents) -> list[Section]:
    """None, unless the case has admissions."""
    areas, weeks = contents.optional("fit_areas"), contents.optional("fit_weeks")
    if areas.empty:
        return []
    calendar = contents.calendar.whole
    past, ahead = (
        calendar.name(*weeks.loc[weeks["is_forecast"] == flag, "week"].agg(["min", "max"])) for flag in (False, True)
    )
    whole, kind = areas.iloc[0], areas["kind"].iloc[-1]
    followed = contents.scenarios.get(whole["scenario"], whole["scenario"])
    lead = (
        f"The epidemic behind this plan is fitted to the hospital admissions of {past}. The forecast follows the "
        f"scenario “{followed}”, and leaves out the doses still to be planned."
    )
    trend = "rising" if whole["effective_low"] > 1 else "falling" if whole["effective_high"] < 1 else "about level"
    where = "" if kind == "national" else f" in each {kind}"
    tiles = [
        Tile(
            "fit-error",
            "Distance from the counts",
            words.percent(whole["error_share"]),
            f"Week by week{where}. Chance alone gives {words.percent(whole['chance_share'])}.",
        ),
        Tile(
            "fit-reproduction",
            "People that each case infects",
            words.number(whole["effective"], 2),
            f"{_between(whole, 'effective', 2)}: infections were {trend} in {calendar.name(whole['last_week'])}.",
        ),
        Tile(
            "fit-forecast",
            "Admissions expected",
            words.number(words.roughly(whole["forecast"])),
            f"{_between(whole, 'forecast')} in {ahead}.",
        ),
    ]
    blocks: list[Chart | Listing] = [*_charts(areas, weeks, calendar), _listing(areas)]
    title = "Does the model follow the hospitals?"
    return [Section("fit", "Hospitals", title, [lead], blocks, tiles, fit_warnings(contents))]


def _between(row: pd.Series, column: str, decimals: int | None = None) -> str:
    return words.span(*(words.number(words.roughly(row[column + end]), decimals) for end in ("_low", "_high")))


def _charts(areas: pd.DataFrame, weeks: pd.DataFrame, calendar: Calendar) -> list[Chart]:
    """The whole, then each region or, in a lone region, each department. Any area with a poor fit has one too."""
    tier = "region" if (areas["kind"] == "region").sum() > 1 else "department"
    shown = areas[areas["kind"].isin(["national", tier]) | areas["check"].isin(_BAD)]
    return [
        Chart(
            f"fit-{place}",
            "Admissions each week" if row.kind == "national" else row.name + ": a poor fit" * (row.check in _BAD),
            _against_counts(weeks[weeks["area"] == row.area], calendar, keyed=not place),
            _READING * (not place),
            wide=not place,
        )
        for place, row in enumerate(shown.itertuples())
    ]


def _against_counts(rows: pd.DataFrame, calendar: Calendar, keyed: bool) -> Figure:
    times = rows["date" if calendar.start else "week"]

    def trace(name: str, column: str, part: pd.Series | slice = slice(None), **more: Any) -> dict[str, Any]:
        values = {"x": times.loc[part].tolist(), "y": numbers(rows.loc[part, column])}
        return {"type": "scatter", "mode": "lines", "name": name, "hovertemplate": "%{y:,.0f}", **values, **more}

    onward = rows["week"] >= rows.loc[~rows["is_forecast"], "week"].max()
    edge: dict[str, Any] = {"line": {"width": 0}, "hoverinfo": "skip", "hovertemplate": ""}
    data = [
        trace("", "low", showlegend=False, **edge),
        trace("90% band", "high", fill="tonexty", fillcolor="rgba(31,95,158,0.16)", **edge),
        trace("Model", "fitted", ~rows["is_forecast"], line={"color": BLUE, "width": 2.5}),
        trace("Forecast", "fitted", onward, line={"color": BLUE, "width": 2.5, "dash": "dot"}),
        trace("Counted", "observed", mode="markers", marker={"color": INK, "size": 6}),
    ]
    dated = {"type": "date", "tickformat": "%-d %b", "hoverformat": "Week of %-d %b %Y"} if calendar.start else {}
    return figure(
        data,
        height=300 if keyed else 200,
        showlegend=keyed,
        hovermode="x unified",
        xaxis=axis("" if dated else "Week", showgrid=False, zeroline=False, linecolor=GREY, **dated),
        yaxis=axis("Admissions", rangemode="tozero", tickformat=",~r"),
    )


def _listing(areas: pd.DataFrame) -> Listing:
    rows = [
        [
            "All" if row["kind"] == "national" else row["name"],
            words.number(row["observed"]),
            *(words.percent(row[key]) if row["weeks"] else words.NOTHING for key in ("error_share", "chance_share")),
            with_interval(row, "effective", 2),
            with_interval(row, "forecast", 0),
            row["check"].capitalize(),
        ]
        for _, row in areas.iterrows()
    ]
    headings = ["Area", "Admissions", "Distance", "From chance", "Each case infects", "Next four weeks", "Fit"]
    note = "Brackets hold 90% intervals."
    return Listing("fit", "Each area", headings, rows, range(1, 6), note, wide=True, folded=len(rows) > 20)
