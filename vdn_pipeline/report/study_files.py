"""What a study leaves in its folder for the report: Parquet tables, and section.json, which says how to show them."""

import json
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa
from pydantic import BaseModel, ValidationError

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.parquet import Source, as_arrow
from vdn_pipeline.files.version import check_format_version


class StudyChart(BaseModel):
    """`x`, `y`, `series` and `value` name columns of `table`. `base` is the middle of a tornado."""

    kind: Literal["line", "scatter", "bar", "heatmap", "tornado"]
    title: str
    table: str
    x: str
    y: str
    series: str | None = None
    value: str | None = None
    base: float | None = None
    where: dict[str, str] | None = None
    x_label: str = ""
    y_label: str = ""
    note: str = ""
    per_scenario: bool = False


class StudyTable(BaseModel):
    """`columns` maps the columns to show to their headings."""

    table: str
    title: str = ""
    columns: dict[str, str]
    where: dict[str, str] | None = None
    note: str = ""
    per_scenario: bool = False


class StudySection(BaseModel):
    title: str
    findings: list[str] = []
    fingerprint: str | None = None
    charts: list[StudyChart] = []
    tables: list[StudyTable] = []


def read_studies(folder: Path | None) -> dict[str, Source]:
    """The table `studies`, and study_NAME_TABLE for each table of each finished study."""
    tables: dict[str, Source] = {}
    sections = {}
    for path in sorted(Path(folder).glob("*/section.json")) if folder else []:
        study = path.parent.name
        try:
            written = json.loads(path.read_text(encoding="utf-8"))
            check_format_version(written.get("format_version") if isinstance(written, dict) else None, str(path))
            section = StudySection.model_validate(written)
            files = {file.stem: file for file in sorted(path.parent.glob("*.parquet"))}
            _check_columns(section, {name: as_arrow(file).column_names for name, file in files.items()})
        except (ValueError, ValidationError, pa.ArrowException) as error:
            raise InputError(
                f"{path.parent}: the study's files are damaged ({str(error).splitlines()[0]}). "
                f"Delete this folder, and run `vdn study {study}` again."
            ) from error
        sections[study] = section.model_dump_json()
        tables |= {f"study_{study}_{name}": file for name, file in files.items()}
    tables["studies"] = pd.DataFrame({"study": list(sections), "section": list(sections.values())}, dtype="str")
    return tables


def _check_columns(section: StudySection, found: dict[str, list[str]]) -> None:
    shown: list[tuple[StudyChart | StudyTable, list[str | None]]] = [
        (chart, [chart.x, chart.y, chart.series, chart.value]) for chart in section.charts
    ]
    shown += [(table, [*table.columns]) for table in section.tables]
    for item, columns in shown:
        for column in [*columns, *(item.where or {}), "scenario" if item.per_scenario else None]:
            if column is not None and column not in found.get(item.table, []):
                raise ValueError(f"{item.table}.parquet is missing or has no column {column}")
