"""The map of warehouses, centres, coverage and flows. It needs no tiles, so it works offline."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.report.contents import TIERS, Contents
from vdn_pipeline.report.page.blocks import Chart, Listing, Section
from vdn_pipeline.report.page.figures import BLUE, GREY, INK, ORANGE, figure, numbers, text
from vdn_pipeline.report.page.geometry import Geometry, Place

_SHADES = ("#f7e9dc", "#f4f1dc", "#e6efdc", "#cfe6d2", "#b1d8c2")
_MOST_NAMES = 20
_SIDEWAYS = "#a6369a"
_WAREHOUSES = {"department": ("square", 6, BLUE), "region": ("diamond", 12, "#123c66"), "national": ("star", 19, INK)}
Trace = dict[str, Any]


def network(contents: Contents, layout: Geometry, scenario: str) -> Section:
    data = [
        *_areas(contents, layout, scenario),
        _coverage(contents, layout),
        *_flows(contents, layout, scenario),
        _points(contents, layout, scenario),
        *_sites(contents, layout, scenario),
        _names(contents, layout),
    ]
    hidden = {"visible": False}
    legend = {"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "traceorder": "normal"}
    drawing = figure(
        [trace for trace in data if trace["x"]],
        height=720,
        meta={"shape": _shape(layout)},
        xaxis=hidden,
        yaxis=hidden | {"scaleanchor": "x"},
        legend=legend,
        hovermode="closest",
        dragmode="pan",
        uirevision="map",
    )
    note = "Thicker lines carry more doses, and larger centres give more. Click the key to hide or show a layer."
    note += " By keyboard, the arrows move the map, + and - zoom, 0 shows all, and N and P go from site to site."
    if layout.schematic:
        note = f"The case has no positions, so this is a diagram of the network, not a map. {note}"
    elif layout.outlined:
        note += " Borders are from Apache Superset (Apache-2.0)."
    elif layout.areas:
        note += " The shaded areas are the land nearest to each town, not borders."
    if layout.unplaced:
        note += f" Places with no position ({layout.unplaced:,}) are drawn amid those they are linked to."
    chart = Chart("map", "Warehouses, centres, coverage and flows", drawing, note, wide=True)
    return Section("network", "Map", "The network", blocks=[chart, _directory(contents)])


def _shape(layout: Geometry) -> float:
    """Height over width, which the page fits the map to."""
    corners = [place for rings in layout.areas.values() for ring in rings for place in ring]
    width, height = np.ptp([*corners, *layout.sites.values(), *layout.points.values()], axis=0)
    return round(float(height / max(width, 1)), 2)


def _path(pieces: Iterable[Sequence[Place]], **more: Any) -> Trace:
    """Many lines as one trace, with a gap after each."""
    places = [place for piece in pieces for place in (*piece, (None, None))]
    trace = {"type": "scatter", "mode": "lines", "x": [x for x, _ in places], "y": [y for _, y in places]}
    return trace | {"hoverinfo": "skip"} | more


def _marks(places: Sequence[Place], **more: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "x": [x for x, _ in places], "y": [y for _, y in places]} | more


def _areas(contents: Contents, layout: Geometry, scenario: str) -> list[Trace]:
    people = contents.table("report_point_coverage", scenario)
    totals = people.groupby("department" if layout.outlined else "point")[["vaccinated_people", "population"]].sum()
    shares = (totals["vaccinated_people"] / totals["population"]).reindex(list(layout.areas)).fillna(0)
    bands = np.clip(shares * len(_SHADES), 0, len(_SHADES) - 1).astype(int)
    return [
        _path(
            (ring for area in bands.index[bands == band] for ring in layout.areas[area]),
            name=f"{20 * band}–{20 * band + 20}% vaccinated",
            fill="toself",
            fillcolor=shade,
            line={"color": "white", "width": 0.8},
            legendrank=2000 + band,
        )
        for band, shade in enumerate(_SHADES)
    ]


def _coverage(contents: Contents, layout: Geometry) -> Trace:
    links = contents.table("instance_coverage")
    links = links[links["centre"].isin(contents.centres.loc[contents.centres["opened"], "site"])]
    return _path(
        ((layout.points[point], layout.sites[centre]) for point, centre in links.itertuples(index=False)),
        name="Town served by a centre",
        line={"color": "rgba(70, 80, 90, 0.35)", "width": 0.7},
        legendrank=1500,
    )


def _flows(contents: Contents, layout: Geometry, scenario: str) -> list[Trace]:
    flows = Columns(contents.table("report_flows", scenario))
    flows = flows.where(flows["doses"] >= 0.5)
    sender, receiver = (np.array([contents.kinds[s] for s in flows[end]], object) for end in ("origin", "destination"))
    widths = np.maximum(np.rint(12 * np.sqrt(flows["doses"] / flows["doses"].max(initial=0.5))) / 2, 0.5)
    traces = []
    for name, shade, rows in (
        ("Doses to centres", "rgba(31, 95, 158, 0.55)", receiver == "centre"),
        ("Doses to warehouses", "rgba(31, 95, 158, 0.7)", (receiver != "centre") & (sender != receiver)),
        ("Doses passed sideways", _SIDEWAYS, sender == receiver),
    ):
        for place, width in enumerate(np.unique(widths[rows])[::-1]):
            lanes = flows.where(rows & (widths == width)).rows("origin", "destination")
            ends = [(layout.sites[origin], layout.sites[destination]) for origin, destination in lanes]
            line = {"color": shade, "width": float(width)}
            traces.append(_path(ends, name=name, legendgroup=name, showlegend=place == 0, line=line, legendrank=1200))
    trunk = flows.where(receiver != "centre").records()
    middles = [np.add(layout.sites[lane.origin], layout.sites[lane.destination]) // 2 for lane in trunk]
    tips = _marks(
        [(int(x), int(y)) for x, y in middles],
        text=[f"{text(contents.sites[lane.origin])} → {text(contents.sites[lane.destination])}" for lane in trunk],
        customdata=[round(lane.doses) for lane in trunk],
        hovertemplate="%{text}<br>%{customdata:,} doses<extra></extra>",
        marker={"size": 4, "color": BLUE, "opacity": 0},
        showlegend=False,
    )
    return [*traces, tips]


def _points(contents: Contents, layout: Geometry, scenario: str) -> Trace:
    rows = contents.table("report_point_coverage", scenario)
    return _marks(
        [layout.points[point] for point in rows["point"]],
        name="Town (demand point)",
        text=[f"<b>{text(contents.points[r.point])}</b><br>{r.population:,.0f} people" for r in rows.itertuples()],
        customdata=numbers(rows["vaccinated_share"].fillna(0).round(3)),
        hovertemplate="%{text}<br>%{customdata:.0%} vaccinated<extra></extra>",
        marker={"size": 4 if len(rows) > 60 else 7, "color": "#55616e"},
    )


def _sites(contents: Contents, layout: Geometry, scenario: str) -> list[Trace]:
    sites, centres = Columns(contents.table("report_sites")), Columns(contents.centres)
    given = contents.table("report_centre_load", scenario).groupby("centre")["doses"].sum()
    sent = contents.table("report_flows", scenario).groupby("origin")["doses"].sum()

    def trace(rows: Columns, name: str, doses: pd.Series, verb: str, marker: dict[str, Any]) -> Trace:
        return _marks(
            [layout.sites[site] for site in rows["site"]],
            name=name,
            text=[f"<b>{text(row.name)}</b><br>{_kind(row)}" for row in rows.records()],
            customdata=[round(doses.get(site, 0)) for site in rows["site"]],
            hovertemplate=f"%{{text}}<br>%{{customdata:,}} doses {verb}<extra></extra>",
            meta="sites",
            marker={"line": {"color": "white", "width": 0.7}} | marker,
        )

    opened, word = centres.where(centres["opened"]), "Candidate centre" if centres["candidate"].all() else "Centre"
    largest = 22 if len(opened) < 60 else 10 if len(opened) < 800 else 8
    sizes = largest * (0.5 + 0.5 * np.sqrt(given.reindex(opened["site"], fill_value=0) / max(1, given.max())))
    shut = {"symbol": "circle-open", "size": 6, "color": GREY, "line": {"width": 1.2}}
    return [
        trace(centres.where(~centres["opened"]), f"{word}, not opened", given, "given", shut),
        trace(
            opened, f"{word}, open", given, "given", {"color": ORANGE, "size": numbers(sizes.round()), "opacity": 0.9}
        ),
        *(
            trace(sites.having("kind", kind), TIERS[kind], sent, "sent", {"symbol": symbol, "size": size, "color": ink})
            for kind, (symbol, size, ink) in _WAREHOUSES.items()
        ),
    ]


def _names(contents: Contents, layout: Geometry) -> Trace:
    """Of the departments where there is room for them all, and otherwise of the regions."""
    sites = contents.table("report_sites")
    named = sites[sites["kind"] == ("department" if (sites["kind"] == "department").sum() <= _MOST_NAMES else "region")]
    font = {"size": 12, "color": INK, "shadow": "0 0 3px white, 0 0 3px white, 0 0 3px white"}
    return _marks(
        [layout.sites[site] for site in named["site"]], name="Names", text=[text(name, 30) for name in named["name"]]
    ) | {
        "mode": "markers+text",
        "marker": {"size": 14, "opacity": 0},
        "textposition": "top center",
        "textfont": font,
        "hoverinfo": "skip",
        "cliponaxis": False,
    }


def _kind(site: Any) -> str:
    return "Candidate site for a centre" if site.candidate else TIERS[site.kind]


def _directory(contents: Contents) -> Listing:
    centres = contents.centres.sort_values(["department", "name"])
    return Listing(
        "centres",
        f"Every centre ({len(centres):,})",
        ["Centre", "Department", "Kind", "In this plan"],
        [
            [r.name, contents.sites[r.department], _kind(r), "Open" if r.opened else "Not opened"]
            for r in Columns(centres).records()
        ],
        wide=True,
        folded=True,
    )
