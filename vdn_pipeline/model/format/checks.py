"""The checks that follow from the table declarations: columns, types, ranges, keys, references and missing rows."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, asdict
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from vdn_pipeline.base.columns import Columns, matches, repeats
from vdn_pipeline.base.frames import Cells, column_of, dtype_named, text_of, titles_of
from vdn_pipeline.base.instance_settings import EPIDEMIC_SETTINGS, INSTANCE_SETTINGS, MAX_WEEKS, EpidemicSettings
from vdn_pipeline.base.setting import Setting
from vdn_pipeline.files.names import closest
from vdn_pipeline.model.format.declaration import DUE_WEEK, TAIL_WEEK, WEEK, Column, Table
from vdn_pipeline.model.format.epidemic import epidemic_is_whole
from vdn_pipeline.model.format.folders import Reading, empty_table, with_types
from vdn_pipeline.model.format.problems import SHOWN, Problems, hint, is_site, of_site
from vdn_pipeline.model.format.tables import CHECKS, EPIDEMIC_TABLES, INSTANCE_TABLES

Ids = Mapping[str, list[str]]
MAX_COUNTS = {"scenarios": 200, "vaccines": 50, "risk_classes": 100, "sites": 200_000, "demand": 100_000}
MAX_CELLS = 200_000_000
"""Most (points × classes + sites) × vaccines × weeks × scenarios. France has 1.5 million."""


def check_settings(settings: Mapping[str, Any], file: str) -> tuple[dict[str, Any], list[str]]:
    """The settings that are sound, and the problems with the rest."""
    good, problems = _sound_settings(settings, INSTANCE_SETTINGS, file)
    epidemic = settings.get("epidemic")
    if isinstance(epidemic, EpidemicSettings | Mapping):
        given = asdict(epidemic) if isinstance(epidemic, EpidemicSettings) else epidemic
        sound, more = _sound_settings(given, EPIDEMIC_SETTINGS, f"{file}, under epidemic")
        return (good, problems + more) if more else (good | {"epidemic": EpidemicSettings(**sound)}, problems)
    if epidemic is not None:
        problems.append(f"{file}: epidemic is {epidemic!r}. Give an object with {', '.join(EPIDEMIC_SETTINGS)}.")
    return good, problems


def _sound_settings(
    settings: Mapping[str, Any], known: Mapping[str, Setting], file: str
) -> tuple[dict[str, Any], list[str]]:
    good: dict[str, Any] = {}
    problems, absent = [], [name for name in known if name not in settings]
    for key in settings:
        if key not in known and (meant := closest(key, absent, 0.75)):
            problems.append(f"{file}: unknown setting {key!r}. Did you mean {meant!r}?")
    for key, setting in known.items():
        value = settings.get(key, setting.default)
        if setting.allows(value):
            good[key] = setting.type(value) if isinstance(value, Real) else value
        else:
            problems.append(
                f"{file}: {key} is {'missing' if value in (None, MISSING) else repr(value)}. {setting.cure}"
            )
    return good, problems


def check_instance(
    reading: Reading, weeks: int | None, epidemic: EpidemicSettings | bool | None = None
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The typed tables, or every further problem found.

    `epidemic` is its settings, or else whether there are any. Without it the epidemic's weeks are not checked.
    """
    found = Problems(reading.files, reading.faulty)
    last = weeks + epidemic.tail_weeks if weeks and isinstance(epidemic, EpidemicSettings) else None
    sizes = {name: len(reading.tables.get(name, ())) or name in found.faulty for name in EPIDEMIC_TABLES}
    needed = epidemic_is_whole(found, sizes, bool(epidemic)) if epidemic is not None else []
    typed: dict[str, Columns] = {}
    unused = set()
    for name, table in INSTANCE_TABLES.items():
        frame = reading.tables.get(name)
        if frame is None and name in found.faulty:
            continue
        if name in needed:
            found.add(name, f"the table is missing or empty. An epidemic needs it, with the columns {table.header}.")
        elif frame is not None and name in reading.sound:
            typed[name] = Columns(frame)
            unused.add(name)
        elif table.optional and (frame is None or frame.empty):
            typed[name] = Columns(empty_table(table))
            unused.add(name)
        elif frame is None:
            found.add(name, f"the table is missing. Add it, with the columns {table.header}.")
        elif _has_columns(frame, table, found):
            typed[name] = _typed(frame, table, last if TAIL_WEEK in table.keys else weeks, found)

    listed = [name for name in MAX_COUNTS if name in typed]
    ids = {name: list(dict.fromkeys(typed[name][INSTANCE_TABLES[name].keys[0].name].tolist())) for name in listed}
    if not _counts_fit(ids, weeks, found):
        return {}, found.problems
    ids = {name: index for name, index in ids.items() if index}
    for name in [name for name in typed if name not in unused]:
        typed[name] = _known_and_unique(typed[name], INSTANCE_TABLES[name], ids, found)
        _right_kinds(typed[name], INSTANCE_TABLES[name], typed.get("sites"), found)
        if INSTANCE_TABLES[name].complete:
            _no_row_missing(typed[name], INSTANCE_TABLES[name], ids, {WEEK: weeks, TAIL_WEEK: last}, found)
    for check, needs in CHECKS:
        is_due = all(name in typed for name in needs) and not reading.sound.issuperset(needs)
        if is_due and not (INSTANCE_TABLES[needs[0]].optional and not len(typed[needs[0]])):
            check(found, *(_numbered(typed[name]) if name in reading.sound else typed[name] for name in needs))
    if found.problems or reading.problems:
        return {}, found.problems
    return {name: t.table if name in unused else with_types(t, INSTANCE_TABLES[name]) for name, t in typed.items()}, []


def as_in_a_file(frame: pd.DataFrame) -> pd.DataFrame:
    """With its rows numbered from 2."""
    return frame.set_axis(pd.RangeIndex(2, len(frame) + 2))


def _numbered(rows: Columns) -> Columns:
    return Columns(as_in_a_file(rows.table))


def names_the_same(name: str, frame: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> bool:
    """Whether a table can replace its namesake without changing what the other tables may refer to."""
    keys = [INSTANCE_TABLES[name].keys[0].name, *["kind"] * (name == "sites")] if name in MAX_COUNTS else []
    return all(key in frame and frame[key].tolist() == tables[name][key].tolist() for key in keys)


def _has_columns(frame: pd.DataFrame, table: Table, found: Problems) -> bool:
    names = titles_of(frame)
    absent = [column.name for column in table.columns if column.name not in names and not column.optional]
    for name in absent:
        found.add(table.name, f"the column {name} is missing. The header must name {table.header}.")
    twice = [column.name for column in table.columns if names.count(column.name) > 1]
    for name in twice:
        found.add(table.name, f"the column {name} is there twice. Keep one.")
    return not (absent or twice)


def _typed(frame: pd.DataFrame, table: Table, weeks: int | None, found: Problems) -> Columns:
    """Text as text and numbers as floats. Bad numbers become NaN, and rows with a bad key are left out."""
    columns: dict[str, Any] = {}
    usable, names = np.ones(len(frame), dtype=bool), titles_of(frame)
    for number, column in enumerate(table.columns):
        if column.name not in names:
            columns[column.name] = text_of("", len(frame)) if column.type == "text" else np.full(len(frame), np.nan)
            continue
        cells = column_of(frame, column.name)
        if column.type == "text":
            columns[column.name], is_blank = _text(cells, frame.index, column, table, found)
        else:
            columns[column.name] = _numbers(cells, frame.index, column, table, weeks, found)
            is_blank = np.isnan(columns[column.name])
        if number < len(table.keys) and not column.blank:
            usable &= ~is_blank
    return Columns(columns, frame.index).where(usable)


def _text(raw: Cells, rows: pd.Index, column: Column, table: Table, found: Problems) -> tuple[Cells, np.ndarray]:
    """The cells, and which are empty."""
    is_text = raw.dtype == dtype_named("str")
    cells: ExtensionArray = raw if is_text else pd.Series(raw, dtype=raw.dtype).astype("str").array
    codes, values = Columns({"text": cells}).coded("text")
    if not all(isinstance(value, str) for value in values):
        return _text(cells.fillna(""), rows, column, table, found)
    is_blank = codes == (values.index("") if "" in values else -1)
    if not column.blank and table.name not in found.faulty and is_blank.any():
        found.rows(
            table.name, pd.DataFrame({"text": cells}, rows)[is_blank], lambda _: f"{column.name} is empty. Fill it in."
        )
    if column.choices and not set(values) <= {*column.choices, ""}:
        text = pd.Series(cells, rows).str.lower().replace("center", "centre")
        allowed = ", ".join(column.choices) + (", or leave it empty" if column.blank else "")
        found.rows(
            table.name,
            text[~text.isin([*column.choices, ""])].to_frame("text"),
            lambda row: f"{column.name} is {row.text!r}. Write one of {allowed}.{hint(row.text, column.choices)}",
        )
        cells = text.array
    return cells, is_blank


def _numbers(
    cells: Cells, rows: pd.Index, column: Column, table: Table, weeks: int | None, found: Problems
) -> np.ndarray:
    is_plain = isinstance(cells, np.ndarray) and cells.dtype.kind in "fi"
    raw: Any = cells if is_plain else pd.Series(cells, rows, cells.dtype)
    numbers = np.asarray(raw if is_plain else pd.to_numeric(raw, errors="coerce").astype("float64"), float)
    high = column.high
    if column.name == "week":
        high = {WEEK: weeks or MAX_WEEKS, TAIL_WEEK: weeks or 2 * MAX_WEEKS, DUE_WEEK: 2 * MAX_WEEKS}.get(column, high)
    if column.type == "integer":
        high = min(high, 1_000_000)
    good = (numbers >= column.low) & (numbers <= high)
    if column.type == "integer":
        good &= numbers == numbers.round()
    if column.blank or table.name in found.faulty:
        good |= np.isnan(numbers) if is_plain else (raw.isna() | (raw == "")).to_numpy(bool, na_value=False)
    if good.all():
        return numbers
    wanted = f"Give a {'whole ' if column.type == 'integer' else ''}number from {column.low:g} to {high:g}"
    if high > 1e12:
        wanted = "Give a number of 0 or more"
    if column in (WEEK, TAIL_WEEK):
        wanted += f", or raise {'weeks' if column == WEEK else 'tail_weeks'} in the settings"

    def say(row: pd.Series) -> str:
        shown = "empty" if pd.isna(row.raw) else repr(row.raw) if isinstance(row.raw, str) else f"{row.raw:.12g}"
        too_large = f", up to {high:g}" if high > 1e12 and row.number > high else ""
        negative = ", which is negative" if row.number < 0 <= column.low else ""
        return f"{column.name} is {shown}{negative}. {wanted}{too_large}."

    found.rows(table.name, pd.DataFrame({"raw": raw, "number": numbers}, rows)[~good], say)
    return np.where(good, numbers, np.nan)


def _counts_fit(ids: Ids, weeks: int | None, found: Problems) -> bool:
    fit = True
    for name, index in ids.items():
        what = "points" if name == "demand" else name.replace("_", " ")
        if not index:
            found.add(name, f"it lists no {what}. Add at least one row.")
        elif len(index) > MAX_COUNTS[name]:
            found.add(name, f"it lists {len(index):,} {what}. Merge or remove some: the limit is {MAX_COUNTS[name]:,}.")
            fit = False
    n = {name: len(ids.get(name, ())) for name in MAX_COUNTS}
    cells = (n["demand"] * n["risk_classes"] + n["sites"]) * n["vaccines"] * n["scenarios"] * (weeks or 1)
    if fit and cells > MAX_CELLS:
        found.add(
            "demand",
            f"(points × classes + sites) × vaccines × weeks × scenarios is {cells:,}, and the limit is {MAX_CELLS:,}. "
            "Merge points, or plan fewer weeks or scenarios.",
        )
    return fit and cells <= MAX_CELLS


def _known_and_unique(rows: Columns, table: Table, ids: Ids, found: Problems) -> Columns:
    """Report unknown identifiers and repeated keys, and leave those rows out of the later checks."""
    keep = np.ones(len(rows), dtype=bool)
    for column in table.columns:
        if (
            column.refers
            and column.refers in ids
            and (unknown := rows.positions(column.name, ids[column.refers]) < 0).any()
        ):
            unknown &= ~rows.is_in(column.name, "")
            found.where(
                table.name, rows, unknown, partial(_unknown, column.name, ids[column.refers], found.name(column.refers))
            )
            if column in table.keys:
                keep &= ~unknown
    keys = table.key_names
    if (repeated := repeats(rows, keys)).any():
        found.where(
            table.name,
            rows,
            repeated,
            lambda row: f"{_key(row[keys].to_dict())} repeats row {row.earlier}. Keep one of the two rows.",
            earlier=rows.table.index.to_numpy()[matches(rows, rows, keys)],
        )
    return rows.where(keep & ~repeated)


def _unknown(name: str, known: list[str], source: str, row: pd.Series) -> str:
    return f"unknown {name} {row[name]!r}. Correct it, or add it to {source}.{hint(row[name], known)}"


def _right_kinds(rows: Columns, table: Table, sites: Columns | None, found: Problems) -> None:
    for column in table.columns:
        if column.kinds and sites is not None:
            kind = of_site(sites, "kind", rows, column.name)
            cure = f"Name a site of the kind {', '.join(column.kinds[:-1])} or {column.kinds[-1]}."
            say = f"{{0.{column.name}!r}} is a {{0.kind}}. {cure}".format
            is_wrong = ~is_site(sites, rows, column.name, "kind", *column.kinds)
            found.where(table.name, rows, is_wrong, say, kind=np.where(kind == "", np.nan, kind))


def _no_row_missing(frame: Columns, table: Table, ids: Ids, ends: Mapping[Column, int | None], found: Problems) -> None:
    axes = []
    for key in table.keys:
        axis = range(1, end + 1) if (end := ends.get(key)) else ids.get(key.refers or table.name)
        if axis is None or (key in ends and not end):
            return
        axes.append(axis)
    shape = tuple(len(axis) for axis in axes)
    missing = math.prod(shape) - len(frame)
    if missing <= 0:
        return
    codes = [pd.Index(axis).get_indexer(frame[key]) for axis, key in zip(axes, table.key_names, strict=True)]
    absent = np.setdiff1d(np.arange(len(frame) + min(missing, SHOWN)), np.ravel_multi_index(codes, shape))
    every = " and ".join(table.key_names)
    for code in absent[:SHOWN]:
        place = zip(table.key_names, axes, np.unravel_index(code, shape), strict=True)
        key_text = _key({name: axis[at] for name, axis, at in place})
        found.add(table.name, f"the row for {key_text} is missing. Add it: each {every} needs one.")
    if missing > SHOWN:
        found.add(table.name, f"{missing - SHOWN:,} more rows are missing.")


def _key(values: Mapping[Any, Any]) -> str:
    return ", ".join(f"{name} {v!r}" if isinstance(v, str) else f"{name} {v:g}" for name, v in values.items())
