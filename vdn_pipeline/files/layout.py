"""A publisher's layout: how it is recognised, and which of its columns and rows hold what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from vdn_pipeline.files.columns import fitting
from vdn_pipeline.files.titles import Titles


@dataclass(frozen=True)
class Rule:
    """Keeps the rows whose cell under `title` fits the first pattern of `keep` that any row fits.

    Without `keep`, the rows must all have one value there.
    """

    title: str
    reason: str
    keep: Sequence[str] = ()


@dataclass(frozen=True)
class Layout:
    """Titles are regular expressions over `Titles.keys`. The layout applies where each of `signs` fits some title.

    `columns` gives alternatives for each column, the first that is there winning; `A & B` joins two, and an empty
    list says that there is no such column. A `last_resort` layout only fills in what ordinary titles leave out.
    A file with no header gets `titles` if its first line, joined by tabs, fits `first_line`.
    `values` translates a column's codes. `headings` fills a column from the rows that head the others: it gives the
    title that marks them, the marks, and the title of their name. `fills` gives a column the title whose cells stand in
    for its empty ones. In a layout that `has_levels`, columns that are empty throughout count as absent.
    """

    name: str
    signs: Sequence[str] = ()
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    rows: Sequence[Rule] = ()
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    headings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fills: Mapping[str, str] = field(default_factory=dict)
    has_levels: bool = False
    titles: Sequence[str] = ()
    first_line: str = ""
    last_resort: bool = False
    country: str = ""

    def fits(self, titles: Titles) -> bool:
        return all(fitting(sign, titles.keys) for sign in self.signs)

    def lacks_header(self, head: list[list[str]]) -> bool:
        """Whether the sheet starts as this layout's files do that have no header."""
        return bool(self.first_line and head and re.fullmatch(self.first_line, "\t".join(head[0])))

    def find(self, name: str, titles: Titles) -> tuple[int, ...]:
        """The column, or the columns to join, that hold `name`."""
        for alternative in self.columns[name]:
            found = [fitting(part.strip(), titles.keys) for part in alternative.split("&")]
            if all(found):
                return tuple(options[0] for options in found)
        return ()
