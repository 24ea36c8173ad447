"""report.html: one file, with its charts and their library inside, built from vdn.duckdb alone."""

import json
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from vdn_pipeline.base import words
from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.report.contents import Contents, contents_of
from vdn_pipeline.report.database import replacing
from vdn_pipeline.report.page.blocks import Chart, Section
from vdn_pipeline.report.page.figures import on_calendar
from vdn_pipeline.report.page.geometry import geometry
from vdn_pipeline.report.page.sections import logistics, outcomes
from vdn_pipeline.report.page.sections.bottlenecks import bottlenecks
from vdn_pipeline.report.page.sections.dates import dates_sections
from vdn_pipeline.report.page.sections.departments import departments
from vdn_pipeline.report.page.sections.epidemic import epidemic_sections
from vdn_pipeline.report.page.sections.fit import fit_sections
from vdn_pipeline.report.page.sections.network_map import network
from vdn_pipeline.report.page.sections.overview import overview
from vdn_pipeline.report.page.sections.provenance import provenance
from vdn_pipeline.report.page.sections.rules import rules_sections
from vdn_pipeline.report.page.sections.studies import study_sections
from vdn_pipeline.report.page.templates import template


def write_page(database: Path | Contents, target: Path) -> None:
    with contents_of(database) as contents, words.in_currency(contents.currency):
        views = scenario_views(contents)
        scenarios = contents.table("report_scenarios")
        page = template("page.html.jinja").render(
            title=contents.title,
            overview=overview(contents),
            scenarios=list(scenarios.itertuples()),
            sections=list(zip(*views, strict=True)),
            figures=_pooled(views, contents.calendar),
            plotly=get_plotlyjs(),
        )
    with replacing(Path(target)) as aside:
        aside.write_text(page, encoding="utf-8")


def scenario_views(contents: Contents) -> list[list[Section]]:
    """For each scenario, everything below the picker."""
    rules = rules_sections(contents)
    layout, data, fit = geometry(contents), provenance(contents), fit_sections(contents)
    return [
        [
            outcomes.outcomes(contents, scenario),
            *epidemic_sections(contents, scenario),
            *fit,
            network(contents, layout, scenario),
            outcomes.people(contents, scenario),
            *rules,
            logistics.supply(contents, scenario),
            *dates_sections(contents, scenario),
            logistics.distribution(contents, scenario),
            logistics.centres(contents, scenario),
            departments(contents, scenario),
            outcomes.cost(contents, scenario),
            bottlenecks(contents, scenario),
            *study_sections(contents, scenario),
            data,
        ]
        for scenario in contents.scenarios
    ]


def _pooled(views: list[list[Section]], calendar: Calendar) -> dict[str, Any]:
    """Each chart's figure in each scenario. A long list is stored once, in the pool, and {"$": n} stands for it."""
    places: dict[str, int] = {}
    pool: list[Any] = []

    def shrink(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: shrink(item) for key, item in value.items()}
        if not isinstance(value, list):
            return value
        if value and isinstance(value[0], dict):
            return [shrink(item) for item in value]
        written = json.dumps(value)
        if len(written) < 60:
            return value
        if written not in places:
            places[written] = len(pool)
            pool.append(value)
        return {"$": places[written]}

    charts: dict[str, list[Any]] = {}
    for block in (block for view in views for section in view for block in section.blocks):
        if isinstance(block, Chart):
            charts.setdefault(block.id, []).append(shrink(block.figure and on_calendar(block.figure, calendar)))
    return {"charts": charts, "pool": pool}
