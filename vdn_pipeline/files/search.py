"""Finds the one table of a file that a reader wants. Two that fit equally are never chosen between silently."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.header import Header, headers_of, matched
from vdn_pipeline.files.layout import Layout
from vdn_pipeline.files.missing import missing_columns, refuse_unknown_names
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.sheets import Sheet
from vdn_pipeline.files.source import File
from vdn_pipeline.files.titles import Titles, is_figure

SHEET_TITLE = "(sheet)"
"""The title of a further column that sheets taken together get, which holds each row's sheet."""


@dataclass(frozen=True)
class Wanted:
    """A table that has the required `columns`, and one at least of each group of `needs`.

    A sheet called one of `names` is preferred. `extra` counts the titles that a reader knows in its own way, and a
    table with any needs nothing else.
    """

    columns: Sequence[Column]
    names: Sequence[str] = ()
    needs: Sequence[Sequence[str]] = ()
    layouts: Sequence[Layout] = ()
    loose: bool = False
    extra: Callable[[Header], int] = lambda header: 0

    def lacking(self, header: Header) -> list[str]:
        return [] if (unmet := self._unmet(header)) and self.extra(header) else unmet

    def score(self, header: Header) -> tuple[int, int, int]:
        extra = self.extra(header)
        return 0 if extra else -len(self._unmet(header)), -len(header.unfound), len(header.positions) + extra

    def _unmet(self, header: Header) -> list[str]:
        groups = [*([column.name] for column in self.columns if column.required), *self.needs]
        return [group[0] for group in groups if not set(group) & set(header.positions)]


def find_header(path: File, sheets: list[Sheet], columns: Sequence[Column], names: Sequence[str] = ()) -> Header:
    """The header of the one table that has the required columns. A sheet called one of `names` is preferred."""
    return only_table(find_tables(path, sheets, Wanted(columns, names)))


def find_tables(path: File, sheets: list[Sheet], wanted: Wanted) -> list[Header]:
    """A header for each visible table that fits. Sheets that the options name together come as one table."""
    visible = _visible(path, sheets, wanted.names)
    source = visible[0].source
    refuse_unknown_names(source, wanted.columns)
    named = [] if source.sheet else [sheet for sheet in visible if fold(sheet.name) in map(fold, wanted.names)]
    best = [_best_header(list(same), wanted) for _, same in itertools.groupby(named or visible, lambda s: s.label)]
    fits = [header for header in best if not wanted.lacking(header) and not header.unfound]
    if not fits or (source.sheet and len(fits) < len(best)):
        unfit = [header for header in best if not any(header is fit for fit in fits)]
        nearest = max(unfit, key=lambda header: (wanted.score(header), _figures_in(header.sheet)))
        hidden = [repr(sheet.name) for sheet in sheets if sheet.hidden]
        skipped = [f"{path}: the hidden sheet {some(hidden)} was skipped. Unhide it, if it is meant."] if hidden else []
        raise InputError(*missing_columns(nearest, wanted.lacking(nearest)), *skipped)
    return [stacked(fits)] if len(source.sheet) > 1 else fits


def _figures_in(sheet: Sheet) -> int:
    """More in a table than in a cover sheet."""
    return sum(bool(is_figure(cell)) for row in sheet.head for cell in row)


def _visible(path: File, sheets: list[Sheet], names: Sequence[str]) -> list[Sheet]:
    visible = [sheet for sheet in sheets if not sheet.hidden]
    named = [sheet for sheet in sheets if fold(sheet.name) in map(fold, names)]
    # Among many sheets, one that is meant for another table might be taken in place of the hidden one.
    if not visible or (named and len(visible) > 2 and all(sheet.hidden for sheet in named)):
        if not sheets:
            raise InputError(f"{path}: the file holds no table. Copy or save it again.")
        sheet = (named or sheets)[0]
        advice = sheet.source.advice("To read it as it is, or to name another", "sheet", sheet.name)
        raise InputError(f"{sheet.label}: the sheet is hidden, so it was skipped. Unhide or remove it.{advice}")
    return visible


def _best_header(splits: list[Sheet], wanted: Wanted) -> Header:
    """The best header among the ways to split one file. Text may fail to split by a separator that is not its own."""
    headers: list[Header] = []
    for sheet in splits:
        try:
            headers += headers_of(sheet, wanted.columns, wanted.layouts)
        except InputError:
            if sheet is splits[0]:
                raise
        found = headers or [Header(sheet, Titles.of(0, []), wanted.columns)]
        best = max(found, key=wanted.score) if len(found) > 1 else found[0]
        if len(best.positions) > 1 and not wanted.lacking(best) and not best.unfound:
            break
    return replace(best, loose=wanted.loose)


def only_table(headers: list[Header], rank: Callable[[Header], Any] = lambda header: 0) -> Header:
    """The table of highest rank, which must have no equal. An empty table gives way to any other."""
    if len(headers) == 1:
        return headers[0]
    headers = [header for header in headers if any(map(any, header.sheet.head[header.written.last_row :]))] or headers
    top = max(map(rank, headers))
    chosen, *equals = sorted((h for h in headers if rank(h) == top), key=lambda header: -len(header.positions))
    if rivals := [header for header in equals if not chosen.loose or _is_like(header, chosen)]:
        raise two_tables([header for header in headers if any(header is fit for fit in (chosen, *rivals))])
    others = tuple(repr(header.sheet.name) for header in headers if header is not chosen)
    return replace(chosen, passed_over=others) if others else chosen


def _is_like(header: Header, chosen: Header) -> bool:
    own, other = ({fold(title) for title in h.written.shown} - {""} for h in (header, chosen))
    return len(header.positions) == len(chosen.positions) or len(own & other) >= 0.7 * len(own)


def two_tables(headers: list[Header]) -> InputError:
    """The refusal of a file in which several tables fit."""
    source, names = headers[0].sheet.source, [header.sheet.name for header in headers]
    return InputError(
        f"{source}: more than one table has the columns {some(headers[0].positions)} ({some(map(repr, names))}). "
        + ("Choose one, or take them together." if source.key else "Keep one.")
        + source.advice("To choose one", "sheet", names[0])
        + source.advice("To take them together", "sheet", names)
    )


def stacked(headers: list[Header]) -> Header:
    """Tables one under another, matched by title. Each later one counts its rows from a round number."""
    first = headers[0]
    spellings: dict[str, tuple[str, ...]] = {}
    shown: dict[str, str] = {}
    orders = []
    for header in headers:
        titles = [title.casefold() for title in header.written.shown]
        names = {n: name for name, n in header.positions.items() if header.title(name) not in first.written.shown}
        titles = [(first.title(names.get(n, "")).casefold() or title) for n, title in enumerate(titles)]
        orders.append([f"{titles[:n].count(title)} {title}" for n, title in enumerate(titles)])
        for key, title, own in zip(orders[-1], header.written.shown, header.written.spellings, strict=True):
            shown.setdefault(key, title)
            spellings.setdefault(key, own)
    step = 10 ** len(str(max(1000, *(2 * max(header.sheet.grid.index, default=0) for header in headers)) - 1))

    def rows() -> Iterator[list[str]]:
        for header, order in zip(headers, orders, strict=True):
            grid = header.sheet.grid.loc[header.written.last_row + 1 :].drop(header.notes, errors="ignore")
            cells = grid.reindex(columns=range(len(order)), fill_value="").set_axis(order, axis=1)
            cells = cells.reindex(columns=list(shown), fill_value="").assign(sheet=header.sheet.name)
            filled = dict(zip(cells.index, cells.to_numpy().tolist(), strict=True))
            last = step if header is not headers[-1] else max(filled, default=0)
            yield from (filled.get(number, []) for number in range(1, last + 1))

    later = ", ".join(f"{h.sheet.name!r} as rows {n * step + 1} on" for n, h in enumerate(headers[1:], 1))
    sheet = replace(first.sheet, label=f"{first.sheet.label} with {later}", form="sheets", separator=None, rows=rows)
    titles_of_all = replace(
        first.written, shown=[*shown.values(), SHEET_TITLE], spellings=[*spellings.values(), (SHEET_TITLE,)]
    )
    layouts = [first.layout] if first.layout else []
    return replace(matched(sheet, titles_of_all, first.columns, layouts), loose=first.loose)
