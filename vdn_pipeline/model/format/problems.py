"""Collects an instance's problems, so that one error can list them all."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import positions
from vdn_pipeline.files.names import nearest

SHOWN = 5
"""Rows named for each kind of problem. The rest are counted."""


class Problems:
    def __init__(self, files: Mapping[str, str], faulty: set[str]) -> None:
        self.files, self.faulty = files, faulty
        self.problems: list[str] = []

    def name(self, table: str) -> str:
        return Path(self.files.get(table, f"{table}.csv")).name

    def has_problems(self, table: str) -> bool:
        """If so, an empty number may stand for one that could not be read."""
        file = self.files.get(table, f"{table}.csv")
        return table in self.faulty or any(problem.startswith(file) for problem in self.problems)

    def add(self, table: str, text: str) -> None:
        self.problems.append(f"{self.files.get(table, f'{table}.csv')}: {text}")

    def rows(self, table: str, rows: pd.DataFrame, say: Callable[[pd.Series], str]) -> None:
        """One problem for each of `rows`, whose index holds the row numbers."""
        if rows.empty:
            return
        for number, row in rows.head(SHOWN).astype(object).iterrows():
            self.problems.append(f"{self.files.get(table, f'{table}.csv')}, row {number}: {say(row)}")
        if len(rows) > SHOWN:
            self.add(table, f"{len(rows) - SHOWN:,} more rows have that problem, up to row {rows.index[-1]}.")


def hint(word: str, known: Collection[str]) -> str:
    """A sentence that suggests the identifier meant, above all one whose leading zeros a spreadsheet dropped."""
    return nearest(word, [name for name in known if name.lstrip("0") == word] or known)


def is_among(frame: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Whether each row's keys appear in `other`."""
    listed = set(zip(*(other[key].tolist() for key in keys), strict=True))
    return np.array([row in listed for row in zip(*(frame[key].tolist() for key in keys), strict=True)], dtype=bool)


def of_site(sites: pd.DataFrame, column: str, ids: pd.Series) -> pd.Series:
    """Empty for an unknown site."""
    at = positions(ids, sites["site"])
    return pd.Series(sites[column].array.take(at, allow_fill=True, fill_value=""), ids.index)


def passes(amount: pd.Series, limit: pd.Series) -> pd.Series:
    return amount > limit * (1 + 1e-9) + 1e-6
