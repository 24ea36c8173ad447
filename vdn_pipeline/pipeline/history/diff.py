"""What changed between two runs, and what that did to the plan."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.words import span
from vdn_pipeline.pipeline.history.changes import changed, input_changes
from vdn_pipeline.pipeline.history.departments import department_changes
from vdn_pipeline.pipeline.history.records import Record
from vdn_pipeline.pipeline.history.results import MEAN, Results, columns
from vdn_pipeline.pipeline.history.weekly import totals, weeks_of, within

LISTED = 8


def diff(before: Record, after: Record, folders: Sequence[Path] = ()) -> str:
    """`folders` are the runs' own, in which their input figures are looked for."""
    sections = {"Inputs": list(input_changes(before, after, folders)) or ["no file, setting or code changed"]}
    if before.results and after.results:
        sections |= _outcomes(before.results, after.results, _weeks(before), _weeks(after))
    else:
        sections["Results"] = [
            f"run {run.number} has none: it is marked {run.status}. {run.message}".rstrip()
            for run in (before, after)
            if not run.results
        ]
    blocks = ["\n".join([title, *(f"  {line}" for line in lines)]) for title, lines in sections.items()]
    return "\n\n".join(blocks)


def _weeks(run: Record) -> range:
    return (run.results and weeks_of(run.results)) or range(1, run.settings.get("weeks", 0) + 1)


def _outcomes(before: Results, after: Results, old: range, new: range) -> dict[str, list[str]]:
    """Plans of different weeks are compared over those that they share."""
    sign = " -> ".join(dict.fromkeys((before.sign, after.sign)))
    sections, money = {}, {f"Cost, {sign}": "cost"}
    shared = range(max(old.start, new.start), min(old.stop, new.stop))
    if old.start != new.start or (old != new and before.weekly and after.weekly):
        calendar = Calendar.of({"start_date": after.start_date or before.start_date})
        covers = [calendar.name(weeks.start, weeks.stop - 1) for weeks in (old, new)]
        sections["Weeks"] = [f"planned: {covers[0]} -> {covers[1]}"]
        if not (shared and before.weekly and after.weekly):
            why = "run the older case again, to record its weeks" if shared else "they share no week"
            sections["Weeks"].append(f"deaths, cost and orders are not compared: {why}")
            return sections | {"Centres": list(_centres(before, after))}
        sections["Weeks"].append(f"compared below: {calendar.name(shared.start, shared.stop - 1)}")
        if old.start != new.start:
            given = " -> ".join(_given_before(results, shared.start) for results in (before, after))
            sections["Weeks"].append(f"doses given before week {shared.start}: {given}")
        before, after, money = within(before, shared), within(after, shared), {f"Spending, {sign}": "spending"}
    return sections | {
        **{title: _by_scenario(before, after, figure) for title, figure in ({"Deaths": "deaths"} | money).items()},
        "Centres": list(_centres(before, after)),
        "Orders, expected doses": list(_orders(before, after)),
        "Departments, expected doses given": list(department_changes(before, after, shared)),
    }


def _given_before(results: Results, week: int) -> str:
    planned = totals(results, "doses", range(results.calendar.campaign_week(1), week)).values()
    amount = span(*(f"{results.earlier_doses + doses:,.0f}" for doses in (min(planned), max(planned))))
    return f"{amount} {'planned' if week > results.calendar.campaign_week(1) else 'counted'}"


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
        site for site in changed(before.levels, after.levels) if site in before.levels.keys() & after.levels
    ]:
        yield f"sites that stay open with other equipment: {len(refitted):,}"


def _orders(before: Results, after: Results) -> Iterator[str]:
    vaccines = {**before.ordered, **after.ordered}
    yield from _table("vaccine", [_compared(v, before.expected_orders(v), after.expected_orders(v)) for v in vaccines])
    for vaccine in vaccines:
        old, new = (
            {run.calendar.campaign_week(week) for week in run.order_weeks.get(vaccine, ())} for run in (before, after)
        )
        for verb, weeks in (("added", new - old), ("dropped", old - new)):
            if weeks:
                yield f"{vaccine}: order weeks {verb}: {', '.join(map(str, sorted(weeks)))}"
