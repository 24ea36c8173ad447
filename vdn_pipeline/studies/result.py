"""A study's answer: tables, sentences, and what the report should draw from them."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from vdn_pipeline.files.version import FORMAT_VERSION


@dataclass(frozen=True)
class Chart:
    """`x`, `y`, `series` and `value` name columns of `table`. With `per_scenario`, the page's picker filters it."""

    kind: Literal["line", "scatter", "bar", "heatmap", "tornado"]
    title: str
    table: str
    x: str
    y: str
    x_label: str = ""
    y_label: str = ""
    series: str | None = None
    value: str | None = None
    base: float | None = None
    where: dict[str, str] = field(default_factory=dict)
    note: str = ""
    per_scenario: bool = False


@dataclass(frozen=True)
class Shown:
    """A table on the page: its columns and their headings."""

    table: str
    title: str
    columns: dict[str, str]
    per_scenario: bool = False


@dataclass(frozen=True)
class StudyResult:
    findings: list[str]
    tables: dict[str, pd.DataFrame]
    charts: list[Chart]
    shown: list[Shown]


def write_result(result: StudyResult, folder: Path, title: str, fingerprint: str, options: Mapping[str, Any]) -> None:
    """Write each table, then section.json. The report ignores a folder without that file."""
    folder.mkdir(parents=True, exist_ok=True)
    for old in (folder / "section.json", *folder.glob("*.parquet")):
        old.unlink(missing_ok=True)
    for name, table in result.tables.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    section = {
        "format_version": FORMAT_VERSION,
        "title": title,
        "fingerprint": fingerprint,
        "options": options,
        "findings": result.findings,
        "charts": [asdict(chart) for chart in result.charts],
        "tables": [asdict(shown) for shown in result.shown],
    }
    aside = folder / "section.partial"
    aside.write_text(json.dumps(section, indent=1, ensure_ascii=False, allow_nan=False), encoding="utf-8")
    aside.replace(folder / "section.json")
