"""What to tell a user whose file lacks a column: the titles that it has, the likeliest, and what to paste."""

import re
from collections.abc import Sequence
from dataclasses import replace

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.cells import parse_columns
from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.header import Header, headers_of
from vdn_pipeline.files.names import closest, fold, nearest, some
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.titles import is_figure, is_titles

_KEYS = ("place", "number", "name", "centre")
_is_no_count = re.compile(
    r"ids?|cod(e|ice|igo)?|kod|zip|postal|postcode|year|area|km|density|rate|ratio|share|percent|pct|per|lat|lon|phone"
).fullmatch
_is_bookkeeping = re.compile(
    r"user(name)?|login|owner|author|editor|contact|file(name)?|created|updated|stored"
).fullmatch


def refuse_unknown_names(source: Source, columns: Sequence[Column]) -> None:
    """The options may name only columns that the table can have."""
    labels = [column.label for column in columns]
    for name in source.columns:
        if fold(name) not in {fold(spelling) for column in columns for spelling in (column.name, column.label)}:
            raise InputError(
                f"{source}: the columns option names {name!r}, which this table does not have.{nearest(name, labels)} "
                f"Write NAME=TITLE, with the file's title last and a NAME among {some(labels, 30)}."
            )


def missing_columns(header: Header, lacking: Sequence[str]) -> list[str]:
    """Messages for a header that lacks columns, or titles that the options name."""
    found = header if len(header.positions) > 1 else _likeliest_header(header)
    if found is None:
        wanted = some(dict.fromkeys([*lacking, *(c.name for c in header.columns if c.required)]), 20)
        return [f"{header.sheet.label}: no header row was found. Start the table with the columns {wanted}."]
    titles = [title for title in found.written.shown if title]
    guesses = suggestions(found, lacking)
    advice = _tried_advice(found, guesses, lacking)
    problems = [
        f"{found.place}: no column is titled {t!r}.{nearest(t, titles)} Correct the option." for t in found.unfound
    ]
    for name in (name for name in lacking if name not in found.positions and name not in found.sheet.source.columns):
        cure = "name it as below, or rename it" if advice else "rename that column"
        cure = f"If {guesses[name]!r} is meant to be it, {cure}." if name in guesses else "Add it."
        problems.append(f"{found.place}: the column {name!r} is missing. {cure}")
    rows = f" Its header is on rows {found.row} and {found.written.last_row}." * (found.written.last_row > found.row)
    if len(tall := _rows_of_words(found)) > 2 and found.row in tall:
        rows = f" Its header seems to span rows {tall[0]} to {tall[-1]}, and only two can be joined: make them one."
    if lacking and not advice and found.sheet.source.key:
        advice = f" To say which column is which, use {found.sheet.source.naming('columns')}."
    problems.append(f"{found.sheet.label}: its titles are {some(map(repr, titles), 40)}.{rows}{advice}")
    return problems + ([] if found.unfound or found is not header else parse_columns(found, found.columns)[1])


def _tried_advice(header: Header, guesses: dict[str, str], lacking: Sequence[str]) -> str:
    """All the guesses or, if the file is not read with those, only the ones that it cannot do without."""
    source = header.sheet.source
    told = {name: title for name, title in source.columns.items() if title not in header.unfound}
    needed = {name: title for name, title in guesses.items() if name in lacking}
    tries = (source.advice("To say which column is which", "columns", told | own) for own in (guesses, needed))
    return next(filter(None, tries), "") if needed else ""


def _rows_of_words(header: Header) -> list[int]:
    """The rows of several titles that stand right above the first figures."""
    rows: list[int] = []
    for number, row in enumerate(header.sheet.head, 1):
        if not is_titles(row):
            return rows
        rows = [*rows, number] if sum(map(bool, row)) > 1 else []
    return []


def _likeliest_header(header: Header) -> Header | None:
    """Where no title is known: the first of the widest rows of words."""

    def words(option: Header) -> int:
        row = header.sheet.head[option.row - 1]
        figures = sum(bool(is_figure(cell)) and not re.fullmatch(r"(19|20)\d\d|\d\d?", cell) for cell in row)
        return 0 if figures else sum(bool(title) and not is_figure(title) for title in option.written.shown)

    options = [option for option in headers_of(header.sheet, header.columns) if option.written.row]
    single = {option.row for option in options if option.written.last_row == option.row}
    options = [option for option in options if option.written.last_row == option.row or option.row not in single]
    best = max(options, key=words, default=header)
    if header.positions and words(header) >= words(best):
        return header
    return replace(best, loose=header.loose) if options and words(best) > 1 else None


def suggestions(header: Header, lacking: Sequence[str] = ()) -> dict[str, str]:
    """For each absent column, the unused title that most likely holds it. Only `lacking` ones get a long shot."""
    spare = {n: header.titles[n] for n in header.unused if header.titles[n]}
    absent = [
        c for c in header.columns if c.name not in header.positions and c.label not in header.sheet.source.columns
    ]
    guesses: dict[str, str] = {}
    guessers = (_same_word, _holds_word, _by_looks)
    for guess in guessers:
        for column in sorted(absent, key=lambda column: column.name not in lacking):
            allowed = guessers if column.name in lacking else guessers[: 1 + (bool(lacking) and column.name in _KEYS)]
            is_idle = column.name == "number" and ("place" in guesses or "place" in header.positions)
            if column.label in guesses or guess not in allowed or is_idle:
                continue
            free = {n: t for n, t in spare.items() if t not in guesses.values() and _may_hold(header, column, n)}
            if title := guess(header, column, free):
                guesses[column.label] = title
    return {column.label: guesses[column.label] for column in absent if column.label in guesses}


def _first_cells(header: Header, n: int) -> list[str]:
    return [row[n] for row in header.sheet.head[header.written.last_row :] if n < len(row) and row[n]]


def _words(title: str) -> list[str]:
    return [fold(word) for word in re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))]


def _may_hold(header: Header, column: Column, n: int) -> bool:
    """A count has figures and is no code. A name has words and is no person's."""
    cells, words = _first_cells(header, n), _words(header.titles[n])
    figures = sum(bool(is_figure(cell)) for cell in cells)
    if column.kind in ("tally", "count"):
        return 2 * figures >= len(cells) and not any(map(_is_no_count, words))
    return not any(map(_is_bookkeeping, words)) and (column.name != "name" or 2 * figures <= len(cells))


def _same_word(header: Header, column: Column, titles: dict[int, str]) -> str | None:
    folded = {fold(title): title for title in titles.values()}
    return next((folded[fold(hint)] for hint in column.hints if fold(hint) in folded), None)


def _holds_word(header: Header, column: Column, titles: dict[int, str]) -> str | None:
    """As a word of its own, unless it is too long to be there by chance. Of several, a key takes the most varied."""
    is_key = column.name in _KEYS
    order = sorted(titles, key=lambda n: (-is_key * len(set(_first_cells(header, n))), "tot" not in fold(titles[n])))
    for word in (fold(word) for word in (column.label, *column.hints, *column.aliases) if len(word) > 3):
        if found := [n for n in order if word in _words(titles[n]) or (len(word) > 6 and word in fold(titles[n]))]:
            cells = _first_cells(header, found[0])
            if not is_key or len(set(cells)) > len(cells) / 2 or header.positions.keys() & {"age", "sex", "year"}:
                return titles[found[0]]
    return None


def _by_looks(header: Header, column: Column, titles: dict[int, str]) -> str | None:
    """A title spelt alike; else the only column of large figures for a count, or the first distinct one for a key."""
    if slip := closest(column.label, titles.values(), 0.7):
        return slip
    rows = [row for row in header.sheet.head[header.written.last_row :] if len(row) >= len(header.written.shown)]
    cells = {title: [row[n] for row in rows if row[n]] for n, title in titles.items()}
    if column.kind == "tally":
        figures = [title for title, own in cells.items() if own and all(map(is_figure, own))]
        large = [title for title in figures if max(map(len, cells[title])) > 2]
        large = [title for title in large if len(set(map(len, cells[title]))) > 1] or large  # codes are of one length
        return large[0] if len(large) == 1 else None
    is_key = column.kind == "text" and not column.required and bool(column.hints)
    first = [title for n, title in titles.items() if n < 2 and is_key]
    return next((title for title in first if len(set(cells[title])) == len(cells[title]) > 1), None)
