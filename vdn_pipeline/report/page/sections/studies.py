"""Draws each study's section from its tables, as its section.json asks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Chart, Figure, Listing, Section
from vdn_pipeline.report.page.figures import (
    BLUE,
    INK,
    ORANGE,
    SHADES,
    Series,
    axis,
    colour,
    figure,
    numbers,
    ranking,
    text,
    wrapped,
)
from vdn_pipeline.report.study_files import StudyChart, StudySection, StudyTable

_MOST_BARS = 30
_FOLD_FROM = 16


def study_sections(contents: Contents, scenario: str) -> list[Section]:
    fingerprint = contents.table("instance_settings")["fingerprint"].iloc[0]
    sections = []
    for name, written in contents.table("studies").itertuples(index=False):
        study = StudySection.model_validate_json(written)
        blocks: list[Chart | Listing] = []
        narrow = [place for place, chart in enumerate(study.charts, 1) if chart.kind not in ("heatmap", "tornado")]
        for place, chart in enumerate(study.charts, 1):
            rows = _rows(contents, name, chart, scenario).dropna(subset=[chart.x, chart.y])
            drawing = None if rows.empty else _DRAW[chart.kind](chart, rows)
            wide = place not in narrow or (place == narrow[-1] and len(narrow) % 2 == 1)
            note = _note(contents, chart, scenario)
            blocks.append(Chart(f"{name}-{place}", chart.title, drawing, note, "No plan was found to show.", wide))
        for place, table in enumerate(study.tables, 1):
            rows = _rows(contents, name, table, scenario)
            blocks.append(_listing(f"{name}-{place}", table, rows, _note(contents, table, scenario)))
        command = "vdn backtest" if name == "backtest" else f"vdn study {name}"
        stale = f"This study was made from other inputs than the plan above. Run “{command}” again to update it."
        warnings = [] if study.fingerprint in (None, fingerprint) else [stale]
        link = name.capitalize()
        sections.append(Section(f"study-{name}", link, study.title, study.findings, blocks, warnings=warnings))
    return sections


def _note(contents: Contents, item: StudyChart | StudyTable, scenario: str) -> str:
    return f"{item.note} Scenario: {contents.scenarios[scenario]}.".strip() if item.per_scenario else item.note


def _rows(contents: Contents, study: str, item: StudyChart | StudyTable, scenario: str) -> pd.DataFrame:
    """The rows to show, with names in place of identifiers."""
    rows = contents.table(f"study_{study}_{item.table}", scenario if item.per_scenario else None)
    for column, wanted in (item.where or {}).items():
        rows = rows[rows[column].astype(str) == wanted]
    names = dict.fromkeys(("scenario", "design", "planned_for"), contents.scenarios)
    names |= dict.fromkeys(("site", "centre", "department", "region"), contents.sites)
    names |= {"vaccine": contents.vaccines, "risk_class": contents.classes}
    return rows.assign(**{column: _named(rows[column], known) for column, known in names.items() if column in rows})


def _named(keys: pd.Series, names: dict[str, str]) -> pd.Series:
    """Two things of one name stay apart."""
    labels = {key: names.get(key, key) for key in keys.dropna().unique()}
    uses = pd.Series(list(labels.values()), dtype=object).value_counts()
    return keys.map({key: label if uses[label] == 1 else f"{label} ({key})" for key, label in labels.items()})


def _is_share(column: str) -> bool:
    return column.rpartition("_")[2] in ("share", "gap")


def _format(column: str, values: pd.Series) -> Callable[[Any], str]:
    """By the column's name and type, with as many digits as it takes to tell its values apart."""
    if pd.api.types.is_bool_dtype(values) or not pd.api.types.is_numeric_dtype(values):
        return _word
    known = values.dropna().astype(float).unique()
    if column.rpartition("_")[2] == "gap":
        short = long = partial(words.percent, decimals=2)
    elif _is_share(column):
        short, long = partial(words.percent, decimals=1), partial(words.percent, decimals=2)
    elif column.endswith("euros"):
        short, long = partial(words.euros), partial(words.euros, in_full=True)
    else:
        short, long = partial(words.number), partial(words.number, decimals=2)
    small = _is_share(column) and np.abs(known).max(initial=0) < 0.1
    show = long if small or len({*map(short, known)}) < 0.4 * len({*map(long, known)}) else short
    return lambda value: words.NOTHING if pd.isna(value) else show(value)


def _word(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "Yes" if value else "No"
    return words.NOTHING if pd.isna(value) else str(value)


def _listing(key: str, table: StudyTable, rows: pd.DataFrame, note: str) -> Listing:
    columns = list(table.columns)
    cells = [[*map(_format(column, rows[column]), rows[column])] for column in columns]
    numeric = [place for place, column in enumerate(columns) if rows[column].dtype.kind in "iuf"]
    lines = list(zip(*cells, strict=True))
    headings = list(table.columns.values())
    return Listing(
        key, table.title or "Figures", headings, lines, numeric, note, wide=True, folded=len(lines) >= _FOLD_FROM
    )


def _number_axis(column: str, title: str, **more: Any) -> dict[str, Any]:
    if _is_share(column):
        return axis(title, tickformat=".1~%", **more)
    if column.endswith("euros"):
        return axis(title, tickprefix=words.money_prefix(), exponentformat="B", **more)
    return axis(title, separatethousands=True, exponentformat="none", **more)


def _groups(chart: StudyChart, rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    if chart.series is None:
        return [(chart.y_label, rows)]
    return [(_word(name), group) for name, group in rows.groupby(chart.series, sort=False, dropna=False)]


def _curves(chart: StudyChart, rows: pd.DataFrame) -> Figure:
    show_x, show_y = _format(chart.x, rows[chart.x]), _format(chart.y, rows[chart.y])
    data = []
    for place, (name, group) in enumerate(_groups(chart, rows.sort_values(chart.x, kind="stable"))):
        heading = f"<b>{wrapped(name, 40)}</b><br>" if chart.series else ""
        tips = [
            f"{heading}{text(chart.x_label)}: {text(show_x(x))}<br>{text(chart.y_label)}: {text(show_y(y))}"
            for x, y in zip(group[chart.x], group[chart.y], strict=True)
        ]
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers" if chart.kind == "line" else "markers",
                "name": text(name, 45),
                "x": group[chart.x].astype(float).tolist(),
                "y": numbers(group[chart.y]),
                "marker": {"color": colour(place), "size": 8},
                "hovertext": tips,
                "hoverinfo": "text",
            }
        )
    x_axis, y_axis = _number_axis(chart.x, chart.x_label, zeroline=False), _number_axis(chart.y, chart.y_label)
    return figure(data, height=320 + 12 * len(data), xaxis=x_axis, yaxis=y_axis, hovermode="closest")


def _bars(chart: StudyChart, rows: pd.DataFrame) -> Figure:
    labels = list(rows[chart.x].unique())
    groups = _groups(chart, rows)
    series = [
        Series(name, group.groupby(chart.x)[chart.y].mean().reindex(labels).astype(float).tolist(), colour(place))
        for place, (name, group) in enumerate(groups)
    ]
    names = [*map(_format(chart.x, rows[chart.x]), labels)]
    if len(labels) * len(series) <= _MOST_BARS:
        return ranking(names, series, _format(chart.y, rows[chart.y]), stacked=False)
    return _grid(
        names, [one.name for one in series], np.array([one.values for one in series]).T, chart.y, chart.y_label
    )


def _heatmap(chart: StudyChart, rows: pd.DataFrame) -> Figure:
    across, down, value = rows[chart.x].unique(), rows[chart.y].unique(), chart.value or chart.y
    cells = rows.groupby([chart.y, chart.x])[value].mean().unstack().reindex(index=down, columns=across)
    names = [[*map(_format(column, rows[column]), keys)] for column, keys in ((chart.y, down), (chart.x, across))]
    drawing = _grid(names[0], names[1], cells.astype(float).to_numpy(), value, chart.x_label)
    drawing["layout"]["yaxis"]["title"]["text"] = text(chart.y_label)
    return drawing


def _grid(down: list[str], across: list[str], cells: np.ndarray, column: str, title: str) -> Figure:
    show = _format(column, pd.Series(cells.ravel()))
    shown = [[show(value) for value in row] for row in cells]
    trace = {
        "type": "heatmap",
        "z": [numbers(row) for row in cells],
        "text": shown,
        "texttemplate": "%{text}" if len(across) <= 12 else "",
        "hovertext": [
            [
                f"{wrapped(row, 45)}<br>{wrapped(name, 45)}<br><b>{cell}</b>"
                for name, cell in zip(across, line, strict=True)
            ]
            for row, line in zip(down, shown, strict=True)
        ],
        "hoverinfo": "text",
        "colorscale": [[place / (len(SHADES) - 1), shade] for place, shade in enumerate(SHADES)],
        "showscale": len(across) > 12,
        "textfont": {"size": 11},
        "xgap": 2,
        "ygap": 2,
    }
    if _is_share(column) and 0.5 < np.nan_to_num(cells).max() <= 1 + 1e-6:
        trace |= {"zmin": 0, "zmax": 1}
    pitch = 34 if len(down) <= 20 else 18
    plain: dict[str, Any] = {"showgrid": False, "zeroline": False, "ticks": "", "tickfont": {"size": 11}}
    tops: dict[str, Any] = {
        "tickvals": list(range(len(across))),
        "ticktext": [wrapped(name, 10 if len(across) < 5 else 15, 5) for name in across],
    }
    sides: dict[str, Any] = {
        "tickvals": list(range(len(down))),
        "ticktext": [wrapped(name, 32, pitch // 17) for name in down],
    }
    return figure(
        [trace],
        height=110 + pitch * len(down),
        xaxis=axis(title, side="top", tickangle=0, **tops, **plain),
        yaxis=axis(autorange="reversed", **sides, **plain),
        meta={"least_width": 40 + 6 * min(32, max(map(len, down))) + (62 if len(across) < 5 else 92) * len(across)},
    )


def _tornado(chart: StudyChart, rows: pd.DataFrame) -> Figure:
    """For each input, the lowest and the highest outcome, either side of the unchanged case."""
    base = rows[chart.x].median() if chart.base is None else chart.base
    show, ordered = _format(chart.x, rows[chart.x]), rows.sort_values(chart.x, kind="stable")
    lows, highs = (ordered.drop_duplicates(chart.y, keep=keep).set_index(chart.y) for keep in ("first", "last"))
    swings = (highs[chart.x].clip(lower=base) - lows[chart.x].clip(upper=base)).sort_values(ascending=False)
    places = range(len(swings))
    data = []
    for name, ends, shade, side in (("Lowest", lows, BLUE, min), ("Highest", highs, ORANGE, max)):
        ends = ends.loc[swings.index]
        tried = [f" at {text(_word(value))}" for value in ends[chart.value]] if chart.value else [""] * len(ends)
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": f"{name} outcome",
                "base": base,
                "x": numbers(side(value - base, 0) for value in ends[chart.x]),
                "y": [place + 0.65 for place in places],
                "width": 0.38,
                "marker": {"color": shade},
                "hovertext": [f"{show(value)}{at}" for value, at in zip(ends[chart.x], tried, strict=True)],
                "hoverinfo": "text",
            }
        )
    label = {"xref": "paper", "x": 0, "xanchor": "left", "showarrow": False, "bgcolor": "white", "borderpad": 0}
    names = [
        f"{text(name, 70)}: <b>{words.span(show(lows.at[name, chart.x]), show(highs.at[name, chart.x]))}</b>"
        for name in swings.index
    ]
    middle = {"type": "line", "x0": base, "x1": base, "yref": "paper", "y0": 0, "y1": 1}
    return figure(
        data,
        height=90 + 42 * len(swings),
        barmode="overlay",
        xaxis=_number_axis(chart.x, f"{chart.x_label} (unchanged case: {show(base)})", zeroline=False),
        yaxis=axis(visible=False, range=[len(swings), 0]),
        annotations=[label | {"y": place + 0.22, "text": name} for place, name in enumerate(names)],
        shapes=[middle | {"line": {"color": INK, "width": 1}}],
    )


_DRAW = {"line": _curves, "scatter": _curves, "bar": _bars, "heatmap": _heatmap, "tornado": _tornado}
