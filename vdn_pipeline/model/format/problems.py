"""Collects an instance's problems, so that one error can list them all."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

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


def positions(ids: pd.Series, known: pd.Index) -> np.ndarray:
    """Where each identifier stands in `known`, or -1. Several times faster than `Index.get_indexer` on text."""
    wanted, listed = (pa.array(text.array, pa.large_string()) for text in (ids, known))
    return np.asarray(pc.index_in(wanted, value_set=listed).fill_null(-1)).astype(np.int64)


def is_among(frame: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Whether each row's keys appear in `other`."""
    matched = frame[keys].merge(other[keys].drop_duplicates(), how="left", indicator=True)
    return pd.Series((matched["_merge"] == "both").to_numpy(), index=frame.index)


def of_site(sites: pd.DataFrame, column: str, ids: pd.Series) -> pd.Series:
    return ids.map(sites.set_index("site")[column]).astype("str").fillna("")


def passes(amount: pd.Series, limit: pd.Series) -> pd.Series:
    return amount > limit * (1 + 1e-9) + 1e-6
