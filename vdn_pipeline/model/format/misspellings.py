"""Optional tables and columns whose names seem mistyped. A folder may hold others, so these are only warned of."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from vdn_pipeline.base.errors import InputError, InputWarning
from vdn_pipeline.files.limits import FOLDER_LIMITS
from vdn_pipeline.files.names import closest, fold
from vdn_pipeline.files.table import Column, find_header, find_table, read_sheets
from vdn_pipeline.model.format.declaration import Table


def warn_of_misspellings(folder: Path, tables: Mapping[str, Table]) -> None:
    for path, message in misspellings(folder, tables):
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=3)


def misspellings(folder: Path, tables: Mapping[str, Table]) -> Iterator[tuple[Path, str]]:
    """Each file concerned, and what to tell the user. A folder that cannot be read has none: its reader says why."""
    with suppress(InputError, OSError):
        paths = {name: find_table(folder, name) for name in tables}
        absent = [name for name, path in paths.items() if path is None and tables[name].optional]
        for path in sorted(set(folder.iterdir()) - set(paths.values())):
            if path.is_file() and not path.name.startswith((".", "~$")):
                stem = path.name.partition(".")[0]
                if not paths.get(stem.lower()) and (meant := _meant(stem, absent)):
                    yield path, f"this file is not read. Did you mean {meant}.csv? Rename it, or move it away."
        for name, found in paths.items():
            if found:
                yield from ((found, message) for message in _misspelt_columns(found, tables[name]))


def _misspelt_columns(path: Path, table: Table) -> Iterator[str]:
    if not any(column.optional for column in table.columns):
        return
    columns = [Column(column.name, column.type, not column.optional) for column in table.columns]
    header = find_header(path, read_sheets(path, FOLDER_LIMITS), columns, names=(table.name,))
    absent = [column.name for column in columns if column.name not in header.positions]
    for place, title in enumerate(header.titles):
        if place not in header.positions.values() and (meant := _meant(title, absent)):
            yield f"the column {title!r} is not read. Did you mean {meant!r}? Rename it, or remove it."


def _meant(written: str, names: Collection[str]) -> str | None:
    """The name that this is a slip for, the start of, or a longer form of."""
    word = fold(written)
    alike = (name for name in names if len(word) >= 3 and (word.startswith(fold(name)) or fold(name).startswith(word)))
    return closest(written, names, 0.72) or next(alike, None)
