"""The steps, and what happens to them in a run, as plain values: all that Dagster is given to show."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

Severity: TypeAlias = Literal["info", "warning", "error"]
Column: TypeAlias = tuple[str, str, str | None]
"""Its name, its type and its meaning."""


@dataclass(frozen=True)
class AssetOutline:
    name: str
    description: str
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class StepOutline:
    """`reads` has every asset that the step reads, and `upstream` those that no longer path implies."""

    name: str
    group: str
    code_version: str
    assets: tuple[AssetOutline, ...]
    checks: dict[str, str]
    reads: tuple[str, ...]
    upstream: tuple[str, ...]
    settings: tuple[str, ...]


@dataclass(frozen=True)
class ShownTable:
    asset: str
    version: str
    status: str
    rows: int
    preview: str
    columns: tuple[Column, ...]
    path: Path


@dataclass(frozen=True)
class ShownCheck:
    asset: str
    name: str
    severity: Severity
    findings: str


@dataclass(frozen=True)
class Event:
    time: float = field(default_factory=time.time, kw_only=True)


@dataclass(frozen=True)
class RunBegan(Event):
    """`killed` is the identifier of the folder's previous run, if that never ended."""

    identifier: str
    number: int
    study: str | None
    out: Path
    steps: tuple[StepOutline, ...]
    killed: str | None


@dataclass(frozen=True)
class StepBegan(Event):
    name: str


@dataclass(frozen=True)
class Logged(Event):
    level: int
    message: str


@dataclass(frozen=True)
class StepEnded(Event):
    """A step that fails a check has an error beside its tables."""

    tables: tuple[ShownTable, ...] = ()
    checks: tuple[ShownCheck, ...] = ()
    error: str | None = None


@dataclass(frozen=True)
class RunEnded(Event):
    status: Literal["done", "failed", "interrupted", "killed"]
    message: str = ""
