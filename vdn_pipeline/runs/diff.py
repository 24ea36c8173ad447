"""What changed between two runs, and what that did to the plan."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from vdn_pipeline.runs.history import Record
from vdn_pipeline.runs.results import MEAN, Results, columns

LISTED = 8


def diff(before: Record, after: Record) -> str:
    sections = {"Inputs": list(_inputs(before, after)) or ["no file, setting or code changed"]}
    if before.results and after.results:
        sections |= {
            "Deaths": _by_scenario(before.results, after.results, "deaths"),
            "Cost, €": _by_scenario(before.results, after.results, "cost"),
            "Centres": list(_centres(before.results, after.results)),
            "Orders, expected doses": list(_orders(before.results, after.results)),
        }
    else:
        sections["Results"] = [
            f"run {run.number} has none: it is marked {run.status}. {run.message}".rstrip()
            for run in (before, after)
            if not run.results
        ]
    blocks = ["\n".join([title, *(f"  {line}" for line in lines)]) for title, lines in sections.items()]
    return "\n\n".join(blocks)


def _inputs(before: Record, after: Record) -> Iterator[str]:
    for role in {**before.inputs, **after.inputs}:
        old, new = before.inputs.get(role, {}), after.inputs.get(role, {})
        if old.get("sha256") != new.get("sha256"):
            yield f"file {role}: {_file(old)} -> {_file(new)}"
    if before.settings and after.settings:
        for key in _changed(before.settings, after.settings):
            yield f"setting {key}: {_value(before.settings, key)} -> {_value(after.settings, key)}"
    for part in _changed(before.code, after.code):
        yield f"code {part}: {before.code.get(part)} -> {after.code.get(part)}"
    if before.tables and after.tables and (tables := _changed(before.tables, after.tables)):
        yield f"instance tables that differ: {', '.join(tables)}"


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [key for key in {**before, **after} if before.get(key) != after.get(key)]


def _file(file: Mapping[str, str]) -> str:
    return f"{file['path']} ({file['sha256'][:8]})" if file else "none"


def _value(settings: Mapping[str, Any], key: str) -> str:
    return json.dumps(settings[key], ensure_ascii=False) if key in settings else "absent"


def _compared(label: str, old: float | None, new: float | None, decimals: int = 0) -> tuple[str, ...]:
    change = share = ""
    if old is not None and new is not None:
        change = f"{new - old:+,.{decimals}f}" if round(new - old, decimals) else "0"
        share = f"{(new - old) / old:+.2%}" if old and change != "0" else ""
    return (label, *("-" if figure is None else f"{figure:,.{decimals}f}" for figure in (old, new)), change, share)


def _table(subject: str, rows: list[tuple[str, ...]]) -> list[str]:
    return columns((subject, "before", "after", "change", ""), rows, align="<>>>>").splitlines()


def _by_scenario(before: Results, after: Results, figure: str) -> list[str]:
    rows = [
        (name, before.scenarios.get(name, {}).get(figure), after.scenarios.get(name, {}).get(figure))
        for name in {**before.scenarios, **after.scenarios}
    ]
    rows.append((MEAN, before.expected(figure), after.expected(figure)))
    return _table("scenario", [_compared(*row, before.decimals if figure == "deaths" else 0) for row in rows])


def _centres(before: Results, after: Results) -> Iterator[str]:
    yield f"open: {len(before.centres):,} -> {len(after.centres):,}"
    for title, these, others in (("newly open", after, before), ("no longer open", before, after)):
        names = [
            name if name == site else f"{name} ({site})"
            for site, name in these.centres.items()
            if site not in others.centres
        ]
        if names:
            more = f", and {len(names) - LISTED:,} more" if len(names) > LISTED else ""
            yield f"{title} ({len(names):,}): {', '.join(names[:LISTED])}{more}"
    if refitted := [
        site for site in _changed(before.levels, after.levels) if site in before.levels.keys() & after.levels
    ]:
        yield f"sites that stay open with other equipment: {len(refitted):,}"


def _orders(before: Results, after: Results) -> Iterator[str]:
    vaccines = {**before.ordered, **after.ordered}
    yield from _table("vaccine", [_compared(v, before.expected_orders(v), after.expected_orders(v)) for v in vaccines])
    for vaccine in vaccines:
        old, new = set(before.order_weeks.get(vaccine, ())), set(after.order_weeks.get(vaccine, ()))
        for verb, weeks in (("added", new - old), ("dropped", old - new)):
            if weeks:
                yield f"{vaccine}: order weeks {verb}: {', '.join(map(str, sorted(weeks)))}"
