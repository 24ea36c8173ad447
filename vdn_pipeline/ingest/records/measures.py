"""Finds a file's table of records, and the columns that hold its figures.

A title may say more than what is counted: the vaccine, the dose, the class, the area or the date.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.coded import first_sheets
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.search import Wanted, find_tables, only_table
from vdn_pipeline.files.table import Column, Header
from vdn_pipeline.files.titles import is_figure
from vdn_pipeline.files.values import NOT_GIVEN
from vdn_pipeline.ingest.common.periods import parse_periods, week_alone
from vdn_pipeline.ingest.known import columns_of, layouts_of
from vdn_pipeline.ingest.records.vocabulary import Meaning, Vocabulary, says

_AMOUNTS = {
    "doses": ("people", "doses", "first_doses", "second_doses", "boosters", "completed"),
    "deliveries": ("doses",),
    "stock": ("doses",),
    "admissions": ("admissions",),
    "deaths": ("deaths",),
}
"""The names that `--column` knows a kind's figures by."""
_FOREIGN = ("anzahl", "aantal", "nombre", "cantidad", "quantidade", "quantite", "numero", "dosis", "dosi", "jumlah")
_PACKS = ("vaccine", "unit", "doses_per_unit")
_OWN = {
    "doses": ("dose", "risk_class", *_PACKS),
    "deliveries": ("supplier", "movement", "lot", "expiry", *_PACKS),
    "stock": ("lot", "expiry", "status", *_PACKS),
    "admissions": ("risk_class",),
    "deaths": ("risk_class",),
}
"""The columns that only some kinds have."""
_DETAILS = ("date", "vaccine", "area", "dose", "risk_class")
"""What titles may tell apart, the most telling first."""
TIMES = ("campaign_week", "week", "date", "period_end", "year", "month")


@dataclass(frozen=True)
class Measure:
    """A column of figures. `labels` is what its title says of them."""

    position: int
    title: str
    labels: dict[str, str]
    meaning: Meaning
    is_told: bool = False
    rank: int = 0
    """Among columns that count the same, the lowest is taken."""

    @property
    def details(self) -> tuple[str, ...]:
        """Dose numbers part a vaccine's columns, but a vaccine of one dose needs none."""
        return tuple(
            name for name in _DETAILS if name in self.labels and (name != "dose" or "vaccine" not in self.labels)
        )


def amount_name(kind: str) -> str:
    return _AMOUNTS[kind][0]


def find_table(vocabulary: Vocabulary, kind: str) -> Header:
    source, others = vocabulary.source, {name for own in _OWN.values() for name in own} - set(_OWN[kind])
    columns = [column for column in columns_of("records") if column.name not in others]
    taken = {fold(name) for name in (*_AMOUNTS[kind], *(column.name for column in columns))}
    told = [name for name in source.columns if fold(name) not in taken and _told_labels(vocabulary, kind, name)]
    hints = (kind, "doses", "count", "number", "quantity", "value", "total", *_FOREIGN)
    amounts = [Column(name, "count", False, True, hints=hints * (n == 0)) for n, name in enumerate(_AMOUNTS[kind])]
    columns = [*amounts, *(Column(name, "count", False, True) for name in told), *columns]

    def figures(header: Header) -> int:
        titles = [title for title in header.written.shown if title]
        if header.positions.keys() - set(_AMOUNTS[kind]) or (len(titles) > 1 and not is_figure(titles[0])):
            found = list(_candidates(header, vocabulary, kind))
            dated = sum("date" in measure.labels for measure in found)  # a row of data may hold a vaccine's name
            return len(found) if header.positions or 2 * dated >= len(titles) > 2 else 0
        return 0

    wanted = Wanted(columns, (kind,), [[*_AMOUNTS[kind], *told]], layouts_of("records"), extra=figures)
    header = only_table(find_tables(source, first_sheets(source), wanted))
    positions = dict(header.positions)
    # A period is dated by its first day, or by its last where that is all there is.
    ends = [name for name in ("period_start", "period_end") if name in positions]
    if ends and ("date" not in positions or set(ends) & set(source.columns)):
        positions["date"] = positions.pop(ends[0])
        return replace(header, positions=positions | {ends[0]: positions["date"]})
    return replace(header, positions={name: n for name, n in positions.items() if name not in ends})


def _told_labels(vocabulary: Vocabulary, kind: str, name: str) -> dict[str, str]:
    meaning = vocabulary.parse(name)
    return {} if meaning.rest or set(meaning.labels) - set(_OWN[kind]) else meaning.labels


def _candidates(header: Header, vocabulary: Vocabulary, kind: str) -> Iterator[Measure]:
    """Every column whose title says that it holds figures of this kind, and whose first cells agree."""
    for column in header.columns:
        if column.kind == "count" and (n := header.positions.get(column.name)) is not None:
            labels, title = vocabulary.parse(column.name).labels, header.titles[n]
            is_told = fold(column.name) in map(fold, header.sheet.source.columns)
            yield Measure(n, title, labels, vocabulary.parse(title), is_told, -1 - (column.name == amount_name(kind)))
    top = header.sheet.head[header.written.last_row :]
    spare = {}
    for n in header.unused:
        cells = [row[n] for row in top if n < len(row) and row[n].lower() not in NOT_GIVEN]
        if header.titles[n] and 2 * sum(bool(is_figure(re.sub(r"[()]|[eE]\+?\d+$", "", c))) for c in cells) >= len(
            cells
        ):
            spare[n] = header.titles[n]
    across = _dates_across(header, spare, vocabulary) or _areas_across(header, spare, vocabulary)
    for n, title in spare.items():
        meaning = vocabulary.parse(" ".join(vocabulary.told(title)) or title)
        of_another = meaning.nouns - {kind} - ({"doses"} if "vaccine" in _OWN[kind] else set())
        is_named = kind in meaning.nouns
        if n in across:
            yield Measure(n, title, across[n], Meaning())
        elif of_another or set(meaning.labels) - set(_OWN[kind]) or is_figure(title):
            continue
        elif not meaning.rest and (is_named or meaning.labels or meaning.is_figure or meaning.span or meaning.in_packs):
            yield Measure(
                n,
                title,
                meaning.labels,
                meaning,
                rank=4 * meaning.in_packs + 2 * says("so_far", title) + (not is_named),
            )
        elif is_named and len(spare) == 1 and not says("rates", title) and "%" not in title:
            yield Measure(n, title, meaning.labels, meaning, rank=8)


def _dates_across(header: Header, titles: dict[int, str], vocabulary: Vocabulary) -> dict[int, dict[str, str]]:
    dated = {n: title for n, title in titles.items() if any(map(str.isdecimal, title)) and len(title) < 40}
    if not dated or header.positions.keys() & {"date", "week", "campaign_week", "period_start", "period_end"}:
        return {}
    long = pd.Series([title for title in dated.values() if len(title) > 4], dtype="str")
    periods, faults = parse_periods(long, near=vocabulary.instance.calendar.day(1)) if len(long) else ({}, {})
    known = {*periods, *(title for title, fault in faults.items() if fault.startswith("could be"))}
    weeks = [title for title in dated.values() if week_alone(title)]
    numbers = [int(title) for title in dated.values() if title.isdecimal() and len(title) < 3]
    known |= {*weeks, *(map(str, numbers) if len(numbers) > 2 and set(np.diff(numbers)) == {1} else ())}
    # Among dates, a title of digits that is no date is a slip, and is refused with the others' faults.
    slips = {title for title in dated.values() if sum(map(str.isdecimal, title)) > 5} if len(known) > 1 else set()
    return {n: {"date": title} for n, title in dated.items() if title in known | slips}


def _areas_across(header: Header, titles: dict[int, str], vocabulary: Vocabulary) -> dict[int, dict[str, str]]:
    has_time = bool(header.positions.keys() & {*TIMES, "period_start"})
    if len(titles) < 2 or not has_time or header.positions.keys() & {"site", "centre", "place", "department", "area"}:
        return {}
    named = {n: title for n, title in titles.items() if vocabulary.parse(title).rest or is_figure(title)}
    found = vocabulary.areas_among([(vocabulary.told(title) or [title])[0] for title in named.values()])
    return {n: {"area": title} for n, title in named.items()} if len(found) > max(1, len(named) / 2) else {}


def choose(
    header: Header, vocabulary: Vocabulary, kind: str, total: Callable[[Measure], float]
) -> tuple[list[Measure], list[str]]:
    """The columns to count, and any warnings. Columns that count the same figures in less detail are passed over."""
    source, families = header.sheet.source, dict[tuple[tuple[str, ...], str], list[Measure]]()
    candidates = sorted(_candidates(header, vocabulary, kind), key=lambda measure: (not measure.is_told, measure.rank))
    for measure in candidates:
        families.setdefault((measure.details, measure.meaning.span), []).append(measure)
    if not families:
        raise InputError(f"{header.place}: the column {amount_name(kind)!r} is missing. Add it.")

    def order(key: tuple[tuple[str, ...], str]) -> tuple[object, ...]:
        (details, span), doses = key, {measure.labels.get("dose") for measure in families[key]}
        is_idle = bool(header.positions.keys() & set(details)) or (details == ("dose",) and "1" not in doses)
        fits = span == (source.counts or "").replace("new", "")
        return (
            is_idle,
            span not in ("", "running") and not fits,
            [name not in details for name in _DETAILS],
            not fits,
            span,
        )

    ranked = sorted(families, key=order)
    told = [measure for measure in candidates if measure.is_told]
    keys = list(dict.fromkeys((measure.details, measure.meaning.span) for measure in told)) or ranked[:1]
    plain = next((key for key in ranked if len(key[0]) < len(keys[0][0]) or key[0] == ("dose",) != keys[0][0]), None)
    chosen, warnings = _each_once(header, kind, [m for key in keys for m in families[key]]), []
    if plain and plain not in keys and plain[1] == keys[0][1] and keys[0][0] != ("dose",):
        whole = list({str(measure.labels): measure for measure in families[plain][::-1]}.values())
        counted, stated = (sum(map(total, own)) for own in (chosen, whole))
        if counted < 0.9 * stated and keys[0][0] == ("risk_class",) and not told:
            return _each_once(header, kind, families[plain]), []
        if counted < 0.995 * stated:
            warnings.append(
                f"{some(repr(m.title) for m in whole)} count {stated:,.0f}, but the columns that are read count "
                f"{counted:,.0f}. If another holds a vaccine of this case, name it with {source.naming('columns')}."
            )
    if len(told) > 1 and not all(measure.labels for measure in told):
        raise InputError(
            f"{source}: {some(repr(m.title) for m in told)} would count the same figures twice. Name fewer."
        )
    return sorted(chosen, key=lambda measure: measure.position), warnings


def _each_once(header: Header, kind: str, measures: list[Measure]) -> list[Measure]:
    best: dict[str, Measure] = {}
    for measure in sorted(measures, key=lambda measure: (not measure.is_told, measure.rank)):
        first = best.setdefault(str(measure.labels), measure)
        if first is not measure and measure.labels.get("dose") == "booster":
            best[measure.title] = measure
        elif first is not measure and (first.rank, first.is_told) == (measure.rank, measure.is_told):
            source, name = header.sheet.source, ".".join(first.labels.values()) or amount_name(kind)
            name = {"1": "first_doses", "2": "second_doses"}.get(name, name)
            advice = [source.advice(f"If it is {m.title!r}", "columns", {name: m.title}) for m in (first, measure)]
            raise InputError(
                f"{header.place}: the columns {first.title!r} and {measure.title!r} seem to count the same. Keep one, "
                f"or say which holds the figures.{''.join(advice)}"
            )
    numbered = {m.labels.get("vaccine") for m in best.values() if m.labels.get("dose") in ("1", "2")}
    return [m for m in best.values() if m.is_told or "dose" in m.labels or m.labels.get("vaccine", "") not in numbered]
