"""From a file to one row for each figure, with its labels, its area and its days."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import frame_of
from vdn_pipeline.files.cells import describe, mark_advice, repeated_titles, with_error_cells
from vdn_pipeline.files.coded import coded, coded_rows, distinct
from vdn_pipeline.files.dhis2 import NAME
from vdn_pipeline.files.missing import suggestions
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.rows import select_rows
from vdn_pipeline.files.table import Header
from vdn_pipeline.files.values import NOT_GIVEN, day_comes_first, decimal_mark, parse_flags, parse_numbers
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.periods import week_alone
from vdn_pipeline.ingest.common.reading import layout_sentences
from vdn_pipeline.ingest.common.weeks import need_weeks, read_days
from vdn_pipeline.ingest.common.words import means
from vdn_pipeline.ingest.records.areas import locate, without_idle_area
from vdn_pipeline.ingest.records.breakdowns import further_columns
from vdn_pipeline.ingest.records.elements import CODES, SPANS
from vdn_pipeline.ingest.records.measures import TIMES, Measure, choose, find_table
from vdn_pipeline.ingest.records.packs import doses_in_each
from vdn_pipeline.ingest.records.rows import AREAS, NO_DAY, Aside, Rows
from vdn_pipeline.ingest.records.transfers import with_warehouse_columns
from vdn_pipeline.ingest.records.units import Units
from vdn_pipeline.ingest.records.vocabulary import Vocabulary, blank_or_total, says
from vdn_pipeline.model.format.declaration import LARGEST

LABELS = ("vaccine", "risk_class", "dose")
_AS_THEY_ARE = (*LABELS, *CODES, "scenario", "supplier", "movement", "lot", "expiry", "status")
_WORTH_A_WARNING = (*LABELS, "area", "expiry")
_EASILY_MISTYPED = (*LABELS, "week", "date", *AREAS[1:])


def read_figures(vocabulary: Vocabulary, units: Units, kind: str) -> Rows:
    """The columns `LABELS` still hold the file's own words."""
    header = find_table(vocabulary, kind)
    cells, notes, problems = coded_rows(header)
    for n, parts in header.derived.items():
        numbers, own = distinct(cells, list(dict.fromkeys(parts)))
        cells[n] = coded(header.derive(n, own), numbers)
    for n in header.unused:  # analytics carry the names of their identifiers
        if (title := header.titles[n]).endswith(NAME) and header.layout and title[: -len(NAME)] in header.titles:
            pairs = distinct(cells, [header.titles.index(title[: -len(NAME)]), n])[1]
            vocabulary.names |= {code: name for code, name in pairs.to_numpy() if name}
    measures, warnings = choose(header, vocabulary, kind, lambda m: np.nansum(_numbers(header, cells, m)[0]))
    header = without_idle_area(_with_measures(header, measures), cells, vocabulary)
    if kind == "deliveries":
        header = with_warehouse_columns(header, cells, vocabulary)
    rows = Rows(header, pd.DataFrame(), kind, problems=problems + repeated_titles(header) + _slips(header))
    columns = {name.removeprefix("figures:"): header.title(name) for name in header.positions}
    rows.facts = {"rows": len(cells), "layout": layout_sentences(header, columns, notes), "columns": columns}
    rows.facts["is_multiplied"] = bool(header.factors)
    rows.facts["may_run"] = any(says("so_far", measure.title) and measure.meaning.nouns for measure in measures)
    rows.facts["completed"] = next((m.title for m in measures if m.labels == {"dose": "completed"}), "")
    for warning in warnings:
        rows.note(warning, warn=True)
    for name, title in suggestions(header).items():
        if name in _WORTH_A_WARNING and (advice := header.sheet.source.advice("If so", "columns", {name: title})):
            rows.note(f"the column {title!r} is not used, but may be the {name.replace('_', ' ')}.{advice}", warn=True)
    if cells.empty and rows.unit != "doses":
        layouts.rows_of(header)
    elif cells.empty:
        layouts.warn_if_empty(header)
    cells = _selected(rows, cells, measures)
    shared = _shared_columns(rows, cells, measures, vocabulary, units)
    rows.table = _stacked([_of_measure(rows, cells, shared, m) for m in measures])
    rows.own += rows.figures.sum()
    layouts.refuse(rows.problems)
    return rows


def _with_measures(header: Header, measures: list[Measure]) -> Header:
    """The header with the columns of figures that are read, and no others."""
    counts = {column.name for column in header.columns if column.kind == "count"}
    positions = {name: n for name, n in header.positions.items() if name not in counts or n in header.derived}
    names = {n: name for name, n in header.positions.items() if name in counts}
    for measure in measures:
        positions[names.get(measure.position, f"figures:{measure.title}")] = measure.position
    if not positions.keys() & {"week", "month", "date"}:
        positions.pop("year", None)
    return replace(header, positions=positions)


def _slips(header: Header) -> list[str]:
    whole = replace(header.sheet, source=replace(header.sheet.source, where={}, without={}))
    columns = [column for column in header.columns if column.name in _EASILY_MISTYPED]
    columns = [column for column in columns if column.name != "dose" or header.positions.keys() & {"people", "doses"}]
    spare = {f"spare:{n}": n for n in header.unused if fold(header.titles[n]) in ("doses", "data")}
    return layouts.slips(replace(header, sheet=whole, positions=header.positions | spare), columns)


def _numbers(header: Header, cells: pd.DataFrame, measure: Measure) -> tuple[np.ndarray, pd.Series]:
    """Each row's figure, and the fault of each text that is none. Accountants write a negative in brackets."""
    column = cells[measure.position]
    texts = pd.Series(column.cat.categories, dtype="str")
    signed = texts.str.replace(r"^\((\d[^()]*)\)$", r"-\1", regex=True)
    mark = decimal_mark([signed]) or ("." if header.sheet.separator == "," else None)
    told = "." if measure.position in header.derived else header.sheet.source.decimal
    values, faults = parse_numbers(signed, mark=mark, whole=True, told=told)
    absurd = (values.abs() > LARGEST) | texts.str.endswith("%")
    faults = pd.concat([faults, pd.Series("is not a possible count. Correct it", texts.index[absurd])])
    return values.mask(absurd).to_numpy()[column.array.codes], faults.set_axis(texts[faults.index])


def _selected(rows: Rows, cells: pd.DataFrame, measures: list[Measure]) -> pd.DataFrame:
    """The rows that the options keep, less those that are deleted or that total the whole table."""
    header, at = rows.header, rows.header.positions
    kept, left_out = select_rows(header.sheet, header.written, at, None, cells)
    reasons = {f"are in rows where {reason}": numbers for reason, numbers in left_out.items()}

    if "deleted" in at:
        flags = parse_flags(pd.Series(known := kept[at["deleted"]].cat.categories, known, "str"))[0]
        reasons["are marked as deleted"] = kept.index[kept[at["deleted"]].isin(flags.index[flags.fillna(False)])]
    times, is_sum = [at[name] for name in TIMES if name in at], np.zeros(len(kept), bool)
    for n in times:
        is_sum |= kept[n].isin([c for c in kept[n].cat.categories if c[:1].isalpha() and blank_or_total(c)]).to_numpy()
    needed = times or [at[name] for name in ("vaccine",) if name in at]
    if needed and (lacks := np.logical_and.reduce([(kept[n] == "").to_numpy() for n in needed])).any():
        for n in kept:
            is_sum |= lacks & kept[n].isin([c for c in kept[n][lacks].unique() if means("total", c)]).to_numpy()
    reasons["are totals of other rows"] = kept.index[is_sum]
    if not (reasons := {why: numbers for why, numbers in reasons.items() if len(numbers)}):
        return kept
    figures = pd.Series(sum(np.nan_to_num(_numbers(header, cells, m)[0]) for m in measures), cells.index)
    rows.table = figures.to_frame("total")
    for why, numbers in reasons.items():
        rows.set_aside(rows.table.index.isin(numbers), why)
        if not rows.aside or rows.aside[-1].reason != why:
            rows.aside.append(Aside(why, 0, len(numbers), numbers[:1000].tolist()))
    rows.own = float(figures[~figures.index.isin(rows.table.index)].sum())
    return cells.loc[rows.table.index].apply(lambda column: column.cat.remove_unused_categories())


def _shared_columns(
    rows: Rows, cells: pd.DataFrame, measures: list[Measure], vocabulary: Vocabulary, units: Units
) -> dict[str, Any]:
    """What the figures of one row have in common. `area` and `when` are positions among the distinct cells."""
    header, at = rows.header, rows.header.positions
    shared: dict[str, Any] = {name: cells[at[name]].array for name in _AS_THEY_ARE if name in at}
    for key in LABELS:
        if key not in shared and any(column.name == key for column in header.columns):
            shared[key] = coded([""], np.zeros(len(cells), np.int8))
    if header.layout and "analytics" in header.layout.name and "area" in at and units.parents:
        shared["unit_id"] = cells[at["area"]].array
    for key, names, named in (("area", ("area", *AREAS), "area"), ("when", TIMES, "date")):
        present = [name for name in names if name in at]
        numbers, own = distinct(pd.DataFrame({name: cells[at[name]] for name in present}, cells.index), present)
        titles = [measure.labels[named] for measure in measures if named in measure.labels]
        if titles:  # every title with every distinct row
            own = pd.concat([own.assign(**{named: title}) for title in titles], ignore_index=True)
            own.index += header.row
        shared[key] = numbers, len(own) // max(len(titles), 1), titles
        if key == "area":
            shared["areas"], rows.areas = locate(own.reset_index(drop=True), vocabulary, units, rows.kind)
            rows.areas.index = np.full(len(rows.areas), header.row) if titles else own.index[rows.areas.index]
        else:
            shared["days"] = _days(rows, own, vocabulary, are_titles=bool(titles))
    keys = [at[name] for name in (*_AS_THEY_ARE, "area", *AREAS, *TIMES) if name in at]
    further = further_columns(rows, cells, keys, [measure.position for measure in measures])
    if unused := [t for t in layouts.unused_titles(header) if not t.endswith(NAME)]:
        rows.facts["unused"] = unused
        if not header.layout:
            rows.note(f"these columns are not used: {some(unused)}.")
    return shared | further


def _days(rows: Rows, cells: pd.DataFrame, vocabulary: Vocabulary, *, are_titles: bool) -> pd.DataFrame:
    """The first day and the length of each distinct time."""
    header, calendar = rows.header, vocabulary.instance.calendar
    titles = {name: header.title(name) for name in cells}
    cells = cells.mask(cells.apply(lambda column: column.str.lower().isin(NOT_GIVEN)), "") if len(cells) else cells
    if are_titles and all(week_alone(title) or title.isdecimal() for title in cells["date"]):
        cells = cells.rename(columns={"date": "week"})
    days, problems = read_days(header, cells, titles, calendar)
    rows.facts["day_first"] = day_comes_first([cells["date"]]) if "date" in cells else None
    if are_titles:
        problems = [re.sub(r", row \d+:", f", row {header.row}:", problem) for problem in problems]
    if "period_end" in cells and "period_start" in header.positions:
        ends, more = read_days(header, cells[["period_end"]].rename(columns={"period_end": "date"}), {}, calendar)
        days["days"] = (ends["first"] + ends["days"] - days["first"]).fillna(days["days"])
        problems += more + layouts.faults(
            header, titles["period_end"], cells["period_end"], days["days"] < 1, "is too early. Correct it"
        )
    if rows.kind != "stock":
        timed = cells.drop(columns=["year", "period_end"], errors="ignore").ne("").any(axis=1)
        missing = need_weeks(header, timed) if not timed.all() else []
        problems += [problem + layouts.named_otherwise(header, "date") for problem in missing]
    rows.problems += problems
    first, length = np.nan_to_num(days["first"], nan=NO_DAY), np.nan_to_num(days["days"], nan=1)
    first, length = np.clip([first, length], NO_DAY, -NO_DAY)
    return frame_of({"first": first.astype(np.int32), "days": length.astype(np.int16)}, days.index)


def _of_measure(rows: Rows, cells: pd.DataFrame, shared: dict[str, Any], measure: Measure) -> pd.DataFrame:
    header, (figures, faults) = rows.header, _numbers(rows.header, cells, measure)
    each, note = doses_in_each(header, cells, measure) if rows.unit == "doses" else (None, "")
    if note:
        rows.note(note)
    table = pd.DataFrame({"total": figures if each is None else figures * each}, cells.index)
    for name, column in shared.items():
        if name in ("area", "when"):
            numbers, count, titles = column
            title = measure.labels.get("date" if name == "when" else name)
            at = numbers + count * titles.index(title) if titles else numbers
            made = {"area": shared["areas"]} if name == "area" else dict(shared["days"].items())
            table = table.assign(**{key: np.asarray(values)[at] for key, values in made.items()})
        elif name not in ("areas", "days"):
            table[name] = column
    if "vaccine" in shared and ("vaccine" in header.positions or header.layout):
        table["only"] = coded([measure.labels.get("vaccine", "")], np.zeros(len(table), np.int8))
    table["span"] = np.int8(SPANS.index(measure.meaning.span))
    for key in (key for key in LABELS if key in measure.labels):
        if key != "vaccine" or "only" not in table:
            table[key] = coded([measure.labels[key]], np.zeros(len(table), np.int8))
    may_be_blank = measure.labels or rows.unit != "doses" or measure.meaning.span or rows.source.counts or header.layout
    if np.isnan(figures).any():
        column = cells[measure.position]
        wrong = column[np.isnan(figures) & (column.isin(faults.index).to_numpy() | (not may_be_blank))]
        wrong = wrong.iloc[:10_000].astype("str")
        said = wrong.map(faults[~faults.index.duplicated()]).astype("str").fillna("is missing. Fill it in")
        said = with_error_cells(said, header, measure.position, cells.loc[wrong.index].astype("str"))
        rows.problems += describe(rows.label, measure.title, wrong, said) + mark_advice(header, wrong, said)
    return table


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if len(tables) == 1:
        return tables[0]
    columns, index = {}, np.concatenate([table.index for table in tables])
    for name in list(tables[0]):
        parts = [table.pop(name) for table in tables]
        is_coded = isinstance(parts[0].dtype, pd.CategoricalDtype)
        columns[name] = pd.api.types.union_categoricals(parts) if is_coded else np.concatenate(parts)
    return pd.DataFrame(columns, index, copy=False)
