"""What the UI shows of a table."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

ROWS = 10
WIDTH = 160


def describe_table(table: pd.DataFrame) -> dict[str, Any]:
    """The row count, each column's type, and the first rows as Markdown."""
    columns = {str(name): cells.array for name, cells in table.items()}
    rows = [list(columns), *zip(*(cells[:ROWS].tolist() for cells in columns.values()), strict=True)]
    lines = [f"| {' | '.join(map(_cell, row))} |" for row in rows]
    lines.insert(1, "|" + "---|" * len(table.columns))
    types = {name: str(cells.dtype) for name, cells in columns.items()}
    return {"rows": len(table), "types": types, "preview": "\n".join(lines) if len(table) else "No rows."}


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.6g}"
    text = " ".join(str(value).split())
    return re.sub(r"[\\`*_\[\]<>|~&$]", r"\\\g<0>", text if len(text) <= WIDTH else f"{text[:WIDTH]}…")


SIZE_COLUMNS = {"file": "Path within the output folder.", "bytes": "Size."}


def sizes(files: dict[str, Path]) -> pd.DataFrame:
    rows = [
        (name, sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file()))
        for name, path in files.items()
    ]
    return pd.DataFrame(rows, columns=list(SIZE_COLUMNS))
