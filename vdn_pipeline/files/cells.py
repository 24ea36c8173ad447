"""The typed cells under a header, and a message for each that cannot be read."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache

import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from vdn_pipeline.base.frames import any_begins, fits, frame_of
from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.header import Header
from vdn_pipeline.files.names import some
from vdn_pipeline.files.values import (
    ERROR_CELL,
    NO_VALUE,
    TWO_DATES,
    TWO_WAYS,
    Parsed,
    decimal_mark,
    parse_degrees,
    parse_flags,
    parse_numbers,
    plain_numbers,
)

ROWS_NAMED = 10
_LARGEST_INTEGER = 2**53


def parse_columns(
    header: Header, columns: Sequence[Column], body: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The typed table under a header, or the given rows of it, and a message for everything wrong with it."""
    body = header.body() if body is None else body
    table, problems = parse_cells(header, columns, body)
    return table, repeated_titles(header) + overlong_rows(header, body) + problems


def parse_cells(header: Header, columns: Sequence[Column], body: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The typed columns of `body`, and a message for each cell that cannot be read."""
    present = [column for column in columns if column.name in header.positions]
    cells = {column.name: body[header.positions[column.name]] for column in present}
    problems: list[str] = []
    numeric = [column for column in present if column.kind in ("number", "integer", "count", "degrees")]
    mark = cache(
        lambda: decimal_mark(cells[c.name] for c in numeric) or ("." if header.sheet.separator == "," else None)
    )
    table = {}
    for column in present:
        text = cells[column.name]
        values, faults = _parse(text, column, mark, header.sheet.source.decimal)
        faults = with_error_cells(faults, header, header.positions[column.name], body)
        if not column.blank and (empty := pd.isna(values.values) | ~fits(text, "(?s).", anywhere=True)).any():
            empty &= ~text.index.isin(faults.index)
            faults = pd.concat([faults, pd.Series("is missing. Fill it in", text.index[empty])])
        if len(faults):
            problems += describe(header.sheet.label, column.name, text, faults) + mark_advice(header, text, faults)
        table[column.name] = values.values
    if not problems:
        table |= {c.name: table[c.name].astype("int64") for c in present if c.kind == "integer" and not c.blank}
    return frame_of(table, body.index.view()) if table else pd.DataFrame(index=body.index), problems


def _parse(text: pd.Series, column: Column, mark: Callable[[], str | None], told: str | None) -> Parsed:
    if column.kind == "text":
        return text, text.iloc[:0]
    if column.kind == "flag":
        return parse_flags(text)
    if column.kind == "degrees":
        return parse_degrees(text)
    is_tally = column.kind == "tally"
    values, faults = plain_numbers(text, is_tally), text.iloc[:0]
    if values is None:
        values, faults = parse_numbers(text, mark=mark(), whole=column.kind != "number", told=told, tally=is_tally)
    numbers = values.to_numpy()
    if column.kind == "integer" and (broken := (numbers % 1 > 0) | (abs(numbers) > _LARGEST_INTEGER)).any():
        faults = pd.concat([faults, pd.Series("is not a usable whole number. Correct it", text.index[broken])])
    return values, faults.sort_index() if len(faults) else faults


def with_error_cells(others: pd.Series, header: Header, position: int, body: pd.DataFrame) -> pd.Series:
    """A column's faults, with one for each cell that shows a spreadsheet's error, or a formula with no value."""
    faults = {}
    for n in header.derived.get(position, (position,)):
        for row, shown in _error_cells(body[n]):
            cell = f"in cell {xl_col_to_name(n)}{row} " if header.sheet.form != "sheets" else ""
            faults[row] = cell + (
                "is a formula with no stored value. Open the workbook in a spreadsheet and save it, or type the value"
                if shown == NO_VALUE
                else "is a spreadsheet's error. Mend the formula, or type the value"
            )
    if not faults:
        return others
    return pd.concat([pd.Series(faults), others.drop(list(faults), errors="ignore")]).sort_index()


def _error_cells(cells: pd.Series) -> Iterable[tuple[Hashable, str]]:
    if not any_begins(cells, "#", "Err:"):  # compiling the pattern takes longer than reading a small file's column
        return ()
    return cells[cells.str.fullmatch(ERROR_CELL)].items()


def mark_advice(header: Header, cells: pd.Series, faults: pd.Series) -> list[str]:
    """How to settle numbers that can be read two ways without editing the file."""
    unsettled = cells.loc[faults.index[faults.astype("str").str.startswith(TWO_WAYS)]]
    if unsettled.empty or not header.sheet.source.key:
        return []
    group, decimal = ".," if "." in unsettled.iloc[0] else ",."
    advice = header.sheet.source.advice(f"If {group!r} parts thousands", "decimal", decimal)
    return [f"{advice.lstrip()}\nIf it is the decimal mark, give {group!r} there instead."] if advice else []


def date_advice(header: Header, faults: pd.Series) -> list[str]:
    """The same for dates."""
    if not faults.astype("str").str.startswith(TWO_DATES).any():
        return []
    source = header.sheet.source
    advice = source.advice("If the day comes first", "dates", "dmy").lstrip()
    return [f"{advice}\nIf the month does, give mdy there instead."] if advice else []


def repeated_titles(header: Header) -> list[str]:
    titles = [title.casefold() for title in header.written.shown]
    return [
        f"{header.place}: the column {header.titles[n]!r} appears twice. Keep one."
        for n in sorted(set(header.positions.values()) - set(header.derived))
        if titles.count(titles[n]) > 1
    ]


def overlong_rows(header: Header, body: pd.DataFrame) -> list[str]:
    """Rows of text that run past the header, whose cells may be under the wrong titles."""
    if not header.sheet.separator or header.sheet.grid.shape[1] <= len(header.written.shown):
        return []
    beyond = header.sheet.grid.iloc[:, len(header.written.shown) :].loc[body.index]
    overlong = body.index[(beyond != "").any(axis=1)]
    if overlong.empty:
        return []
    return [
        f"{header.sheet.label}, row {some(overlong)}: more cells than the header has. Put quotation marks around any "
        f"value that holds {header.sheet.separator!r}."
    ]


def describe(label: str, name: str, cells: pd.Series, faults: pd.Series) -> list[str]:
    """A message for each of the first faulty cells of a column, and a count of the others."""
    messages = [
        f"{label}, row {row}: {name} {'' if cells[row] in ('', NO_VALUE) else f'{cells[row][:60]!r} '}{fault}."
        for row, fault in faults.iloc[:ROWS_NAMED].items()
    ]
    if len(faults) > ROWS_NAMED:
        messages.append(f"{label}: {name} has such faults in rows {some(faults.index[ROWS_NAMED:])} too.")
    return messages
