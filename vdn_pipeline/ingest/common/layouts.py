"""Finding the table of an input file, and the checks that every kind of table shares."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from vdn_pipeline.base.errors import InputError, InputWarning
from vdn_pipeline.base.frames import dtype_named, frame_of, text_of
from vdn_pipeline.files.header import matched
from vdn_pipeline.files.limits import SOURCE_LIMITS
from vdn_pipeline.files.missing import suggestions
from vdn_pipeline.files.names import closest, fold, some
from vdn_pipeline.files.search import SHEET_TITLE, Wanted, find_tables, only_table
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column, Header, describe, parse_columns, read_sheets
from vdn_pipeline.files.trials import with_trials
from vdn_pipeline.ingest.common.bands import parse_band
from vdn_pipeline.ingest.common.identifiers import respell as respell
from vdn_pipeline.ingest.common.words import is_total_word
from vdn_pipeline.ingest.known import columns_of, layouts_of

NO_ROWS = "The table has a header but no rows. Check that this is meant."
_MINOR = ("number", "postcode", "kind", "position", "outline", "status", "operational", "sex", "year", "age")
"""Columns that a table does as well without, so that a title near one of them is no cause to refuse it."""


def text(name: str, *aliases: str, pattern: str = "") -> Column:
    """A column of text that may be absent or blank."""
    return Column(name, required=False, blank=True, aliases=aliases, pattern=pattern)


def published(kind: str, names: Sequence[str], *needs: Sequence[str], more: Sequence[Column] = ()) -> Wanted:
    """A table of a kind that publishers give out, in any of its known layouts."""
    return Wanted([*columns_of(kind), *more], names, needs, layouts_of(kind), loose=True)


def tables_in(path: File, wanted: Wanted) -> list[Header]:
    """A header for each table of the file that fits."""
    headers = find_tables(path, read_sheets(path, SOURCE_LIMITS), wanted)
    return [_by_filled_levels(header, wanted) for header in headers]


def _by_filled_levels(header: Header, wanted: Wanted) -> Header:
    """A layout takes the finest level, but a publisher's file has titles for levels that this country lacks."""
    if not header.layout or header.layout.last_resort or not header.layout.has_levels:
        return header
    titles, body = header.written, header.body()
    spellings = [own if body[n].any() else () for n, own in enumerate(titles.spellings)]
    if body.empty or all(spellings[n] for n in header.positions.values() if n not in header.derived):
        return header
    coarser = matched(header.sheet, replace(titles, spellings=spellings), wanted.columns, wanted.layouts)
    return header if wanted.lacking(coarser) or coarser.unfound else replace(coarser, loose=header.loose)


def read_plain(path: File, columns: Sequence[Column], name: str) -> tuple[Header, pd.DataFrame, list[str]]:
    """One of the product's own tables: its header, its typed rows, and its problems so far.

    Give the file as `case.sources.source(case, key)`, so that the case's reading options apply.
    """
    path = with_trials(path, lambda source: refuse(read_plain(source, columns, name)[2]))
    header = only_table(tables_in(path, Wanted(columns, (name,))))
    table, problems = parse_columns(header, columns)
    return header, table, slips(header, columns) + problems


def rows_of(header: Header) -> pd.DataFrame:
    """The rows of a table that means nothing without any."""
    if header.body().empty:
        raise InputError(f"{header.sheet.label}: the table has a header but no rows. Copy or save the file again.")
    return header.body()


def warn_if_empty(header: Header) -> None:
    """For a table that may be empty, and whose reader gives no findings."""
    if header.body().empty:
        warnings.warn(f"{header.sheet.label}: {NO_ROWS}", InputWarning, stacklevel=2)


def slips(header: Header, columns: Sequence[Column]) -> list[str]:
    """Titles that are a letter or two from an absent column, where ignoring their cells would be a silent mistake."""
    source = header.sheet.source
    absent = [c.label for c in columns if c.name not in header.positions and c.label not in (*source.columns, *_MINOR)]
    foreign = {fold(hint) for column in columns for hint in column.hints}
    problems = []
    for n in () if header.layout and not header.layout.last_resort else header.unused:
        title = header.titles[n]
        meant = closest(title, absent, cutoff=0.8)
        is_slip = meant and abs(len(fold(title)) - len(fold(meant))) <= 2 and fold(title) not in foreign
        if meant and is_slip and header.body()[n].any():
            advice = source.advice("Or to keep the title", "columns", {meant: title})
            problems.append(
                f"{header.place}: there is no column {title!r}. Did you mean {meant!r}? Then correct the title.{advice}"
                + (f"\nIf it is something else, write {meant}: null there." if advice else "")
            )
    return problems


def unused_titles(header: Header) -> list[str]:
    return [header.titles[n] for n in header.unused if header.titles[n] not in ("", SHEET_TITLE)]


def likely_columns(header: Header) -> list[str]:
    """A warning for unused titles that look like columns which the table could have."""
    is_keyed = "place" in header.positions or "number" in header.positions
    guesses = {name: title for name, title in suggestions(header).items() if name != "place" or not is_keyed}
    if not guesses or (header.layout and not header.layout.last_resort):
        return []
    pairs = some(f"{title!r} may be {name}" for name, title in guesses.items())
    return [f"Of the columns that are not used, {pairs}.{header.sheet.source.advice('If so', 'columns', guesses)}"]


def named_otherwise(header: Header, name: str) -> str:
    """Advice, if an unused title may be that of an absent column."""
    title = suggestions(header, [name]).get(name)
    return header.sheet.source.advice(f"If it is {title!r}", "columns", {name: title}) if title else ""


def without(header: Header, *names: str) -> Header:
    """The header with these columns left unused."""
    kept = {name: n for name, n in header.positions.items() if name not in names or n in header.derived}
    return header if len(kept) == len(header.positions) else replace(header, positions=kept)


def faults(header: Header, name: str, cells: pd.Series, wrong: pd.Series, fault: str) -> list[str]:
    """Messages for the cells of a column where `wrong` holds."""
    if not wrong.any():
        return []
    shown = cells[wrong].map(lambda cell: f"{cell:.15g}" if isinstance(cell, float) else str(cell))
    return describe(header.sheet.label, name, shown, pd.Series(fault, shown.index))


def repeats(header: Header, table: pd.DataFrame, keys: list[str], what: str = "") -> list[str]:
    """A message for the rows that repeat the keys of an earlier one, with the option that would tell them apart."""
    again = table.index[table.duplicated(keys)].unique()
    if again.empty:
        return []
    fault = what or f"the same {' and '.join(keys)} as an earlier row"
    return [f"{header.sheet.label}, row {some(again)}: {fault}. Keep one.{_telling_apart(header, table[keys])}"]


def _telling_apart(header: Header, keys: pd.DataFrame) -> str:
    source, body = header.sheet.source, header.body()
    options = [
        body[n].loc[keys.index] for n in header.unused[:60] if header.titles[n] and not parse_band(header.titles[n])
    ]
    left = [(keys.assign(_other=cells).duplicated().sum(), cells.nunique(), n) for n, cells in enumerate(options)]
    if not left or min(left)[0] > keys.duplicated().sum() / 2:
        return ""
    cells = options[min(left)[2]]
    title, values = header.titles[cells.name], cells.unique().tolist()
    total = next(filter(is_total_word, values), None)
    if len(values) <= 30 and (total or is_crossed(keys, cells)):
        lead = f"They differ in {title!r} ({some(values, 5)}). To keep one value"
        advice = source.advice(lead, "where", {title: total or values[0]})
        if total or header.positions.keys() & {"place", "number", "name", "centre", "department"}:
            return advice
    else:
        advice = ""
    key = next((name for name in ("place", "number", "name", "centre") if name in header.positions), None)
    if key or "department" in {column.name for column in header.columns if not column.required}:
        name = {"centre": "centre", None: "department"}.get("centre" if "centre" in keys else key, "place")
        joined = "+".join(filter(None, (title, header.title("centre" if name == "centre" else key or name))))
        advice += source.advice(f"If {title!r} tells them apart", "columns", {name: joined})
    return advice


def is_crossed(keys: pd.DataFrame, cells: pd.Series) -> bool:
    """Whether nearly every key comes with each of a column's values, as with years or variants but not with areas."""
    pairs = keys.assign(_other=cells).drop_duplicates()
    return len(pairs) >= 0.8 * len(keys.drop_duplicates()) * cells.nunique()


def refuse(problems: Sequence[str]) -> None:
    if problems:
        raise InputError(*problems)


def typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """Exactly these columns with these types, so that a table looks the same whatever the file had."""
    absent, columns = pd.Series(math.nan, table.index), {}
    for name, kind in types.items():
        if kind == "str" and name not in table:
            columns[name] = text_of("", len(table))
            continue
        cells = table.get(name, absent)
        cells = cells if cells.dtype == dtype_named(kind) else cells.astype(dtype_named(kind))
        columns[name] = (cells.fillna("") if kind == "str" and cells.hasnans else cells).values
    return frame_of(columns)
