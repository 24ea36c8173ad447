"""The sections that set the fitted epidemic beside the admissions and the deaths on record."""

from typing import Any

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.calibration.death_table import UNCHECKED, all_deaths, deaths_in_words
from vdn_pipeline.calibration.fit import with_interval
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Chart, Figure, Listing, Section, Tile
from vdn_pipeline.report.page.figures import BLUE, GREY, INK, axis, figure, numbers

_BAD = ("poor", "failed")
_READING = "The band should hold nine counts in ten. Doses can make admissions fall while infections rise."


def fit_warnings(contents: Contents) -> list[str]:
    """For the first screen."""
    return _on_admissions(contents) + _on_deaths(contents)


def _on_admissions(contents: Contents) -> list[str]:
    areas = contents.optional("fit_areas")
    if areas.empty or (poor := areas.loc[areas["check"].isin(_BAD), "name"]).empty:
        return []
    return [f"The model follows hospital admissions poorly in {words.listing(poor)}. Trust its figures less there."]


def _on_deaths(contents: Contents) -> list[str]:
    deaths = contents.optional("fit_deaths")
    if deaths.empty or deaths["observed"].isna().all():
        return [UNCHECKED] * (contents.objective.needs_epidemic or not contents.optional("fit_areas").empty)
    poor = deaths[deaths["check"].isin(_BAD)].drop_duplicates(["area", "risk_class"])
    names = words.listing(_name(contents, deaths, row.area, row.risk_class) for row in poor.itertuples())
    return [f"The deaths on record fail their check for: {names}. Trust the model's deaths less."] * bool(len(poor))


def _name(contents: Contents, deaths: pd.DataFrame, area: str, risk_class: str) -> str:
    if risk_class:
        return contents.classes[risk_class]
    return "the whole area" if area == deaths["area"].iloc[0] else contents.sites[area]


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
    return [
        Section("fit", "Hospitals", title, [lead], blocks, tiles, _on_admissions(contents)),
        *_deaths(contents, calendar),
    ]


def _deaths(contents: Contents, calendar: Calendar) -> list[Section]:
    """The whole, each class that has deaths on record, each region, and any area with a poor fit."""
    deaths = contents.optional("fit_deaths")
    if deaths.empty or deaths["observed"].isna().all():
        return []
    regions = contents.table("report_sites").query("kind == 'region'")["site"]
    is_whole = deaths["area"] == deaths["area"].iloc[0]
    is_region = deaths["area"].isin(regions) & (deaths["risk_class"] == "") & (len(regions) > 1)
    shown = deaths[(is_whole & (deaths["check"] != "")) | is_region | deaths["check"].isin(_BAD)]
    drawing = _against_counts(all_deaths(deaths), calendar, "Deaths", keyed=True)
    charts = [
        Chart(
            "deaths-0",
            "Deaths each week",
            drawing,
            "By week of death. The band should hold nine counts in ten.",
            wide=True,
        )
    ]
    for _, rows in shown.drop(all_deaths(deaths).index, errors="ignore").groupby(["area", "risk_class"], sort=False):
        first = rows.iloc[0]
        title = _name(contents, deaths, first["area"], first["risk_class"]) + ": a poor fit" * (first["check"] in _BAD)
        charts.append(Chart(f"deaths-{len(charts)}", title, _against_counts(rows, calendar, "Deaths", keyed=False)))
    lead = [
        deaths_in_words(deaths, calendar),
        "The plan takes each class's risk of death as it is now, and counts only deaths of the kind on record.",
    ]
    title = "Does the model follow the deaths on record?"
    return [Section("fit-deaths", "Deaths on record", title, lead, charts, warnings=_on_deaths(contents))]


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
            _against_counts(weeks[weeks["area"] == row.area], calendar, "Admissions", keyed=not place),
            _READING * (not place),
            wide=not place,
        )
        for place, row in enumerate(shown.itertuples())
    ]


def _against_counts(rows: pd.DataFrame, calendar: Calendar, what: str, keyed: bool) -> Figure:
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
    ticks = "%b %Y" if len(rows) > 52 else "%-d %b"
    dated = {"type": "date", "tickformat": ticks, "hoverformat": "Week of %-d %b %Y"} if calendar.start else {}
    return figure(
        data,
        height=300 if keyed else 200,
        showlegend=keyed,
        hovermode="x unified",
        xaxis=axis("" if dated else "Week", showgrid=False, zeroline=False, linecolor=GREY, **dated),
        yaxis=axis(what, rangemode="tozero", tickformat=",~r"),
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
