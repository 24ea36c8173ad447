"""Collects an instance's problems, so that one error can list them all."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.files.names import nearest

Say = Callable[[pd.Series], str]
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

    def where(self, table: str, rows: Columns, is_wrong: np.ndarray, say: Say, **more: np.ndarray) -> None:
        """One problem for each row that is wrong. `more` are further columns to speak of."""
        if is_wrong.any():
            self.rows(table, rows.table.assign(**more)[is_wrong], say)

    def rows(self, table: str, rows: pd.DataFrame, say: Say) -> None:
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


def of_site(sites: Columns, column: str, rows: Columns, key: str) -> np.ndarray:
    """For the site that each row names. Empty for an unknown one."""
    return np.append(sites[column], "")[rows.positions(key, sites["site"])]


def is_site(sites: Columns, rows: Columns, key: str, column: str, *wanted: str) -> np.ndarray:
    """Whether the site that each row names has one of these in that column."""
    return np.append(sites.is_in(column, *wanted), False)[rows.positions(key, sites["site"])]


def has_doses(vaccines: Columns, rows: Columns, doses: int) -> np.ndarray:
    return np.append(vaccines["doses"] == doses, False)[rows.positions("vaccine", vaccines["vaccine"])]


def passes(amount: np.ndarray, limit: np.ndarray) -> np.ndarray:
    return amount > limit * (1 + 1e-9) + 1e-6
