"""The rows of a population table, typed and checked in the same way for every country."""

import re

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.table import Header, parse_columns
from vdn_pipeline.files.values import NOT_GIVEN
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.layouts import faults
from vdn_pipeline.ingest.common.positions import positions
from vdn_pipeline.ingest.common.reading import Reading

MAX_PLACES = 2_000_000
MAX_PEOPLE = 2e9
CLASS_PREFIX = "class:"
_IN_THOUSANDS = re.compile(r"(?i)thousands?|milliers|migliaia|en miles|['’(]000s?\b|x ?1[ ,.]?000\b")


def counts_in(table: pd.DataFrame) -> list[str]:
    """The columns that count people."""
    return [name for name in table if name == "population" or name.startswith(CLASS_PREFIX)]


def start_reading(header: Header) -> tuple[Reading, pd.DataFrame, list[str]]:
    """The reading, the typed rows with whole people and positions, and the problems so far."""
    body = layouts.rows_of(header)
    if len(body) > MAX_PLACES:
        raise InputError(
            f"{header.sheet.label}: more than the limit of {MAX_PLACES:,} places. Group the smallest ones."
        )
    scaled = [c.name for c in header.columns if c.kind == "tally" and _IN_THOUSANDS.search(header.title(c.name))]
    header = header.with_kind(scaled, "number")
    table, problems = parse_columns(header, header.columns, body)
    position, unread = positions(header, table)
    table = table.assign(**position, **{name: (1000 * table[name]).round() for name in scaled})
    reading = Reading.of(header.sheet.source, header, table.index)
    reading.layout += [f"{header.title(name)!r} was multiplied by 1,000." for name in scaled]
    fractions = pd.Series(False, table.index)
    for name in counts_in(table):
        cells = body[header.positions[name]]
        absurd = (table[name] < 0) | (table[name] > MAX_PEOPLE) | cells.str.endswith("%")
        problems += faults(header, name, cells, absurd, "is not a possible number of people. Correct it")
        fractions |= table[name] % 1 > 0
        table[name] = table[name].round()
    reading.people = table["population"].fillna(0).clip(0, MAX_PEOPLE)
    reading.repaired(fractions, "an estimate with decimals, rounded to whole people")
    return reading, table, problems + unread


def blank_counts(header: Header, reading: Reading, table: pd.DataFrame) -> list[str]:
    """People who are not counted cannot be weighed against a threshold, so an empty count is an error."""
    problems = []
    for name in counts_in(table):
        cells = header.body()[header.positions[name]]
        blank = reading.kept & cells.str.lower().isin(NOT_GIVEN)
        problems += faults(header, name.removeprefix(CLASS_PREFIX), cells, blank, "is missing. Give a number, or 0")
    return problems
