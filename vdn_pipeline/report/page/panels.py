"""Small charts of the same weeks, side by side."""

import math
from collections.abc import Sequence
from typing import Any

from vdn_pipeline.report.page.blocks import Figure
from vdn_pipeline.report.page.figures import Series, axis, by_week, figure, text

ROW, LEAST_WIDTH = 150, 190  # pixels of one panel


def panels(weeks: Sequence[int], lines: Sequence[tuple[str, Sequence[Series]]], unit: str = "") -> Figure:
    """A panel for each title, under one key. Each has its own scale, unless the unit is "%"."""
    rows = math.ceil(len(lines) / 5)
    across, height = math.ceil(len(lines) / rows), rows * ROW
    data: list[dict[str, Any]] = []
    layout: dict[str, Any] = {"annotations": []}
    for place, (title, series) in enumerate(lines):
        row, column, n = place // across, place % across, str(place + 1) if place else ""
        left, top = (column + 0.2) / across, 1 - row / rows - 24 / height
        one = by_week(weeks, unit, lines=series)
        data += [trace | {"xaxis": f"x{n}", "yaxis": f"y{n}", "showlegend": not place} for trace in one["data"]]
        small = {"automargin": False, "tickfont": {"size": 10}}
        along = axis("Week" * (place + across >= len(lines)), showgrid=False, zeroline=False, nticks=5) | small
        layout[f"xaxis{n}"] = along | {"anchor": f"y{n}", "domain": [left, (column + 0.98) / across]}
        upward = one["layout"]["yaxis"] | small | {"nticks": 4}
        layout[f"yaxis{n}"] = upward | {"anchor": f"x{n}", "domain": [1 - (row + 1) / rows + 26 / height, top]}
        spot = {"xref": f"x{n} domain", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append(spot | {"text": f"<b>{text(title, 26)}</b>", "showarrow": False})
    meta = {"least_width": across * LEAST_WIDTH, "panels": True}
    return figure(
        data, height + 56, meta=meta, hovermode="x unified", margin={"l": 4, "r": 8, "t": 30, "b": 26}, **layout
    )
