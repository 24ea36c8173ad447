"""Where a table's header is, which column is which, and the rows beneath."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import lengths
from vdn_pipeline.files.columns import Column, fitting, match_columns
from vdn_pipeline.files.layout import Layout
from vdn_pipeline.files.names import fold
from vdn_pipeline.files.rows import TOTAL, LeftOut, closing_total, find_notes, select_rows
from vdn_pipeline.files.sheets import Sheet
from vdn_pipeline.files.titles import Titles, candidates
from vdn_pipeline.files.values import parse_numbers

KEY_MARK = "/"


@dataclass(frozen=True)
class Header:
    """`positions` has the place of each column found. Places past the file's own are made from it: `derived` gives
    the columns that each joins, and `factors` what it multiplies.
    `unfound` has the titles that the options name and this header lacks.

    In a publisher's file, which is `loose`, a lone sentence among the rows is a note. `passed_over` names the
    file's other tables that have the columns too.
    """

    sheet: Sheet
    written: Titles
    columns: Sequence[Column] = ()
    positions: dict[str, int] = field(default_factory=dict)
    derived: dict[int, tuple[int, ...]] = field(default_factory=dict)
    unfound: list[str] = field(default_factory=list)
    layout: Layout | None = None
    loose: bool = False
    passed_over: tuple[str, ...] = ()
    factors: dict[int, list[tuple[int, ...] | float]] = field(default_factory=dict)

    @property
    def row(self) -> int:
        return self.written.row

    @property
    def place(self) -> str:
        """For messages."""
        return f"{self.sheet.label}, row {self.row or 1}"

    @cached_property
    def titles(self) -> list[str]:
        def spelt(factor: tuple[int, ...] | float) -> str:
            return "+".join(self.written.shown[n] for n in factor) if isinstance(factor, tuple) else f"{factor:g}"

        made = ("*".join(map(spelt, self.factors.get(n, [parts]))) for n, parts in self.derived.items())
        return [*self.written.shown, *made]

    def title(self, name: str) -> str:
        """The title of a column, or nothing if it was not found."""
        return self.titles[self.positions[name]] if name in self.positions else ""

    @property
    def unused(self) -> list[int]:
        used = {*self.positions.values(), *(n for parts in self.derived.values() for n in parts)}
        return [n for n in range(len(self.written.shown)) if n not in used]

    def with_kind(self, names: Sequence[str], kind: Any) -> "Header":
        """The header with these columns read as another kind."""
        columns = [replace(column, kind=kind) if column.name in names else column for column in self.columns]
        return replace(self, columns=columns) if set(names) & set(self.positions) else self

    def body(self) -> pd.DataFrame:
        """The rows under the header, less notes, repeats of the header and rows that are `left_out`."""
        return self._selection[0]

    @property
    def left_out(self) -> LeftOut:
        """The rows that the options or the layout leave out, by reason."""
        return self._selection[1]

    @cached_property
    def _beneath(self) -> pd.DataFrame:
        grid, sizes = self.sheet.grid, lengths(self.sheet.grid)
        first = grid.index.searchsorted(self.written.last_row + 1)
        rows = grid.iloc[first:]
        for title in np.flatnonzero(np.isin(grid.index[:200], (self.row, self.written.last_row))):
            if len(alike := grid.index[first:][(sizes[first:] == sizes[title]).all(axis=1)]):
                is_repeat = (grid.loc[alike] == grid.iloc[title]).all(axis=1)
                rows = rows.drop(alike[is_repeat], errors="ignore")
        return rows

    @cached_property
    def notes(self) -> pd.Index:
        """Footnotes, and stray cells beneath them."""
        return find_notes(self._beneath, self.loose)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The file's own columns, before any row is left out."""
        width, rows = len(self.written.shown), self._beneath.drop(self.notes) if len(self.notes) else self._beneath
        return rows if rows.shape[1] == width else rows.reindex(columns=range(width), fill_value="").astype("str")

    @cached_property
    def _selection(self) -> tuple[pd.DataFrame, LeftOut]:
        made = [self.derive(n, self.cells).rename(n) for n in self.derived]
        body = pd.concat([self.cells, *made], axis=1) if made else self.cells.copy(deep=False)
        body, left_out = select_rows(self.sheet, self.written, self.positions, self.layout, body)
        if not self.loose and len(total := closing_total(body)):  # publishers' totals have a search of their own
            body, left_out[TOTAL] = body.drop(total), total
        for name, codes in (self.layout.values if self.layout else {}).items():
            if (n := self.positions.get(name)) is not None:
                body[n] = body[n].map(codes).fillna(body[n]).astype("str")
        for name, title in (self.layout.fills if self.layout else {}).items():
            if (n := self.positions.get(name)) is not None and (others := fitting(title, self.written.keys)):
                body[n] = body[n].mask(body[n] == "", body[others[0]])
        return body, left_out

    def derive(self, position: int, body: pd.DataFrame) -> pd.Series:
        """Counts are added or multiplied. Other cells are joined by a mark, escaped within them: 1+11 is not 11+1."""
        column = next(column for column in self.columns if self.positions.get(column.name) == position)
        parts = [body[n] for n in self.derived[position]]
        if self.layout and column.name in self.layout.headings and column.name not in self.sheet.source.columns:
            is_heading = parts[0].map(fold).str.fullmatch(self.layout.headings[column.name][1])
            return parts[1].where(is_heading).ffill().fillna("")
        escaped = [part.str.replace("\\", "\\\\").str.replace(KEY_MARK, f"\\{KEY_MARK}") for part in parts]
        joined = escaped[0].str.cat(escaped[1:], sep=KEY_MARK).where(body[list(self.derived[position])].any(axis=1), "")
        if column.kind not in ("count", "tally") and position not in self.factors:
            return joined
        told = self.sheet.source.decimal
        is_whole, is_tally = column.kind != "number", column.kind == "tally" and position not in self.factors

        def added(factor: tuple[int, ...] | float) -> pd.Series | float:
            if not isinstance(factor, tuple):
                return factor
            counts = [parse_numbers(body[n], whole=is_whole, told=told, tally=is_tally)[0] for n in factor]
            if column.kind == "count":  # a ministry leaves its zeros blank
                some = body[list(factor)].any(axis=1)
                counts = [count.mask(some & (body[n] == ""), 0) for n, count in zip(factor, counts, strict=True)]
            return sum(counts[1:], counts[0])

        total: pd.Series = math.prod(map(added, self.factors.get(position, [self.derived[position]])))
        return total.map("{:.4f}".format).astype("str").str.removesuffix(".0000").where(total.notna(), joined)


def matched(sheet: Sheet, titles: Titles, columns: Sequence[Column], layouts: Sequence[Layout] = ()) -> Header:
    """The columns among these titles: as the options say, else as a known layout has them, else by their titles."""
    source = sheet.source
    names = {fold(spelling): c.name for c in columns[::-1] for spelling in (c.label, c.name)}
    asked = {names[fold(name)]: title for name, title in source.columns.items() if fold(name) in names}
    told = {name: titles.find_parts(title) if title else () for name, title in asked.items()}
    products = {name: titles.find_factors(asked[name]) or [] for name, parts in told.items() if parts is None}
    for name, own in products.items():
        told[name] = tuple(n for factor in own if isinstance(factor, tuple) for n in factor) or None
    unfound = [asked[name] for name, parts in told.items() if parts is None]
    found = {name: parts or () for name, parts in told.items()}
    layout = next((layout for layout in layouts if layout.fits(titles)), None)
    known: dict[str, tuple[int, ...]] = {}
    if layout:
        known = {column.name: layout.find(column.name, titles) for column in columns if column.name in layout.columns}
        known = {name: parts for name, parts in known.items() if parts or not layout.columns[name]}
        for name, (marks, _, label) in layout.headings.items():
            if all(pair := (fitting(marks, titles.keys), fitting(label, titles.keys))):
                known[name] = (pair[0][0], pair[1][0])
        found = found if layout.last_resort else known | found
    taken = {parts[0] for parts in found.values() if len(parts) == 1}
    ordinary = match_columns(titles.spellings, [column for column in columns if column.name not in found], taken)
    found = known | {name: (n,) for name, n in ordinary.items()} | found
    positions: dict[str, int] = {}
    derived: dict[int, tuple[int, ...]] = {}
    for column in columns:
        if parts := found.get(column.name, ()):
            is_own = len(parts) == 1 and column.name not in products
            positions[column.name] = parts[0] if is_own else len(titles.shown) + len(derived)
            derived |= {} if is_own else {positions[column.name]: parts}
    unfound += [t for t in (*source.where, *source.without) if titles.find(t) is None and t not in positions]
    factors = {positions[name]: own for name, own in products.items() if own}
    return Header(sheet, titles, columns, positions, derived, unfound, layout, factors=factors)


def headers_of(sheet: Sheet, columns: Sequence[Column], layouts: Sequence[Layout] = ()) -> list[Header]:
    """Every way to read a header from the sheet's top rows."""
    for layout in layouts:
        if layout.lacks_header(sheet.head):
            return [matched(sheet, Titles.of(0, layout.titles), columns, [layout])]
    return [matched(sheet, titles, columns, layouts) for titles in candidates(sheet.head)]
