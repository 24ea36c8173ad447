"""How a step of the pipeline is declared. Its asset, lineage, checks and cache key all derive from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from vdn_pipeline.base.code import code_version
from vdn_pipeline.base.errors import InputError, VdnError
from vdn_pipeline.pipeline.events import Severity

Given = TypeVar("Given")
"""What a step is given, to read its inputs from: the run."""


@dataclass(frozen=True)
class Asset:
    """Shown in the UI through the table of the same name. `columns` maps each column to its meaning."""

    name: str
    description: str
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Verdict:
    """The result of a check. An error stops everything downstream."""

    severity: Severity
    messages: list[str]


def verdict_of(findings: pd.DataFrame) -> Verdict:
    """The gravest findings."""
    severities, sources, messages = (findings[column].tolist() for column in ("severity", "source", "message"))
    gravest: Severity = "error" if "error" in severities else "warning" if "warning" in severities else "info"
    rows = zip(severities, sources, messages, strict=True)
    return Verdict(gravest, [f"{source}: {message}" for severity, source, message in rows if severity == gravest])


@dataclass(frozen=True)
class Made:
    """What a node gives back. Its tables are stored as Parquet."""

    tables: Mapping[str, pd.DataFrame]
    verdicts: Mapping[str, Verdict] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Node(Generic[Given]):
    """A step, which is stale when a table that it `reads`, one of its `settings` or its code has changed.

    `compute` may write further files into the folder that it is given.
    """

    name: str
    group: str
    doing: str
    """What the terminal says meanwhile."""
    assets: tuple[Asset, ...]
    compute: Callable[[Given, Path], Made]
    reads: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    """Top-level keys of the case."""
    holds: tuple[str, ...] = ()
    """Further tables, which lineage counts as part of the first asset."""
    checks: Mapping[str, str] = field(default_factory=dict)
    depends: Callable[[Given], dict[str, str]] | None = None
    """Takes the place of the hashes of `reads`, for a step that depends on less than those or on something else."""
    cached: bool = True
    refusal: type[VdnError] = InputError
    """What a failed check amounts to."""

    @property
    def module(self) -> str:
        return (self.compute.func if isinstance(self.compute, partial) else self.compute).__module__

    @property
    def code_version(self) -> str:
        """Of the module that has `compute`, and of all that it imports."""
        return code_version(self.module)

    @property
    def tables(self) -> tuple[str, ...]:
        return (*(asset.name for asset in self.assets), *self.holds)
