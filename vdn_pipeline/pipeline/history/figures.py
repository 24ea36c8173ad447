"""Keeps the figures that each run was made from, and says which of them differ between two runs."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.hashes import hash_file
from vdn_pipeline.files.limits import SOURCE_LIMITS
from vdn_pipeline.files.table import read_sheets

LARGEST_KEPT = 5_000_000
SHOWN = 5
STORE = Path(".vdn", "figures")
"""Within a run folder. Each file lies in a folder named by its hash."""


def keep(run: Path, files: Mapping[str, Path]) -> None:
    """Copy in the files, given by hash, that are small, unchanged and not there yet."""
    for sha256, file in files.items():
        target = run / STORE / sha256 / file.name
        if not target.exists() and file.is_file() and file.stat().st_size <= LARGEST_KEPT and hash_file(file) == sha256:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, aside := target.parent.with_suffix(".part"))
            aside.replace(target)


def kept(runs: Sequence[Path], sha256: str) -> Path | None:
    is_hash = sha256.isalnum()
    return next((file for run in runs if is_hash for file in sorted((run / STORE / sha256).glob("*"))), None)


def file_changes(old: Path, new: Path) -> Iterator[str]:
    """The cells and rows that differ between two versions of an input file, each row named by its first cells."""
    try:
        before, after = _tables(old), _tables(new)
    except InputError:
        return
    for name in (name for name in after if name in before):
        tables = before[name], after[name]
        titles = [title for title in after[name] if title in before[name]]
        unique = (titles[:n] for n in range(1, len(titles)) if not any(t.duplicated(titles[:n]).any() for t in tables))
        prefix = f"sheet {name}: " if len(after) > 1 else ""
        for verb, these, others in (("added", *tables[::-1]), ("removed", *tables)):
            yield from (f"{prefix}column {verb}: {title}" for title in these if title not in others)
        if titles:
            lines = table_changes(before[name][titles], after[name][titles], next(unique, titles))
            yield from (prefix + line for line in lines)


def _tables(path: Path) -> dict[str, pd.DataFrame]:
    """Each sheet's cells under its fullest top row. Text is split by the separator that gives the most columns."""
    tables: dict[str, pd.DataFrame] = {}
    for sheet in read_sheets(path, SOURCE_LIMITS):
        if not sheet.head or (sheet.name in tables and max(map(len, sheet.head)) <= tables[sheet.name].shape[1]):
            continue
        top = max(range(len(sheet.head)), key=lambda row: sum(map(bool, sheet.head[row])))
        body = sheet.grid.loc[top + 2 :].iloc[:, : len(sheet.head[top])]
        body = body.set_axis(sheet.head[top][: body.shape[1]], axis=1)
        tables[sheet.name] = body.loc[:, ~body.columns.duplicated()]
    return tables if len(tables) > 1 else dict(zip([""], tables.values(), strict=False))


def table_changes(before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    """The first few changes in each column of two tables with the same columns, and their number."""
    old, new = (table.drop_duplicates(keys).set_index(keys, drop=False) for table in (before, after))
    both = new.index.intersection(old.index, sort=False)
    for column in (column for column in after if column not in keys):
        was, now = old.loc[both, column], new.loc[both, column]
        numbers = [pd.to_numeric(cells, errors="coerce").astype(float) for cells in (was, now)]
        same = (was == now) | (was.isna() & now.isna()) | np.isclose(numbers[0], numbers[1], rtol=1e-9, atol=1e-6)
        rows = new.loc[both][~same.to_numpy(dtype=bool)]
        for at in range(min(len(rows), SHOWN)):
            change = f"{_cell(was[~same].iloc[at])} -> {_cell(now[~same].iloc[at])}"
            yield f"{column} of {_row(rows.iloc[at], keys)}: {change}"
        if len(rows) > SHOWN:
            yield f"{column} changed in {len(rows) - SHOWN:,} more rows"
    for verb, these, others in (("added", new, old), ("removed", old, new)):
        rows = these[~these.index.isin(others.index)]
        yield from (f"row {verb}: {_row(row, list(after))}" for _, row in rows.head(SHOWN).iterrows())
        if len(rows) > SHOWN:
            yield f"{len(rows) - SHOWN:,} more rows {verb}"


def _row(row: pd.Series, columns: list[str]) -> str:
    return ", ".join(f"{name} {_cell(row[name])}" for name in columns if _cell(row[name]) != "empty") or "the blank row"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "empty" if np.isnan(value) else f"{value:.10g}"
    return " ".join(str(value).split())[:60] or "empty"
