"""How a table of an instance or of a plan is declared. Reading, checks and column descriptions derive from that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

KINDS = ("national", "region", "department", "centre")
LARGEST = 1e13
"""No amount may pass this: beyond it a float cannot tell doses apart within the replay's tolerance."""


@dataclass(frozen=True)
class Column:
    """`optional` columns may be absent, and cells may be empty where `blank` is set. `refers` names the table that
    lists the allowed identifiers, and `kinds` the kinds of site allowed. `since` is the first format version that has
    it: a folder that uses it carries that version, so that an older release refuses what it would misread."""

    name: str
    type: Literal["text", "integer", "number"]
    description: str
    low: float = 0
    high: float = LARGEST
    choices: tuple[str, ...] = ()
    refers: str | None = None
    optional: bool = False
    blank: bool = False
    kinds: tuple[str, ...] = ()
    since: int = 1

    @property
    def dtype(self) -> str:
        return "str" if self.type == "text" else "int64" if self.type == "integer" and not self.optional else "float64"


@dataclass(frozen=True)
class Table:
    """A `complete` table has a row for every combination of its keys. No plan depends on a `label` table."""

    name: str
    description: str
    keys: tuple[Column, ...]
    values: tuple[Column, ...] = ()
    optional: bool = False
    complete: bool = False
    label: bool = False
    since: int = 1

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @cached_property
    def types(self) -> dict[str, str]:
        return {column.name: column.dtype for column in self.columns}

    @property
    def key_names(self) -> list[str]:
        return [column.name for column in self.keys]

    @property
    def header(self) -> str:
        return ", ".join(column.name for column in self.columns if not column.optional)


def amount(name: str, description: str) -> Column:
    return Column(name, "number", description)


def share(name: str, description: str) -> Column:
    return Column(name, "number", description, high=1)


def label(name: str, description: str, choices: tuple[str, ...] = ()) -> Column:
    return Column(name, "text", description, choices=choices, optional=True, blank=True)


def optional_figure(
    name: str,
    kind: Literal["integer", "number"],
    description: str,
    low: float = 0,
    high: float = LARGEST,
    since: int = 2,
) -> Column:
    """A column of a later format version, which may be absent or have empty cells."""
    return Column(name, kind, description, low, high, optional=True, blank=True, since=since)


def introduced(column: Column) -> Column:
    """The key column of the table that introduces an identifier."""
    return replace(column, refers=None)


SCENARIO = Column("scenario", "text", "Scenario identifier.", refers="scenarios")
VACCINE = Column("vaccine", "text", "Vaccine identifier.", refers="vaccines")
RISK_CLASS = Column("risk_class", "text", "Risk class identifier.", refers="risk_classes")
SITE = Column("site", "text", "Warehouse or centre identifier.", refers="sites")
CENTRE = Column("centre", "text", "Vaccination centre identifier.", refers="sites")
ORIGIN = Column("origin", "text", "Site that sends.", refers="sites")
DESTINATION = Column("destination", "text", "Site that receives.", refers="sites")
POINT = Column("point", "text", "Demand point identifier.", refers="demand")
WEEK = Column("week", "integer", "Week, from 1.", low=1)
DUE_WEEK = replace(WEEK, description="Week, from 1. It may lie past the horizon.")
DOSE = Column("dose", "integer", "1, 2, or 3 for a booster.", low=1, high=3)
CAMPAIGN_WEEK = Column("campaign_week", "integer", "Week of the campaign; 0 or less before it began.", low=-1e6)
TAIL_WEEK = replace(WEEK, description="Week, from 1 to the end of the epidemic's tail.")
USE_BY = optional_figure(
    "use_by", "integer", "Last week in which the doses can be given. Empty outlasts the plan.", low=1, since=3
)
LEVEL = Column("level", "integer", "Storage level, from 1.", low=1)
NAME = label("name", "Name shown in reports.")
POSITION = (
    Column("latitude", "number", "Degrees north, for maps.", low=-90, high=90, optional=True, blank=True),
    Column("longitude", "number", "Degrees east, for maps.", low=-180, high=180, optional=True, blank=True),
)
