"""The totals that only their arithmetic shows.

Since one town may equal two others by chance, that counts only with a second sign, or where the figures are too
precise for chance.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import fits
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.table import Header

LABELS = ["place", "name", "department", "region"]
_BEYOND_CHANCE = 500
"""A sum of at least this many times the unit that the figures are rounded to is taken to be no accident."""
_SUSPECT = 30
"""From this many, a sum that takes in most of the file cannot be passed over, and the user must say what it is."""
LEVEL = r".*(lev(el)?|lvl)|geography1?|(niveau|nivel|livello|ebene).*"
_KIND = rf"{LEVEL}|.*type|kind|tipo"
_UPPER_LEVELS = r"country|nation(al)?|state|region(al)?|province"


class _Column(NamedTuple):
    """One of the file's further columns: each row's position among its `values`, which are sorted."""

    position: int
    codes: np.ndarray
    values: np.ndarray


class Search:
    """The search for unlabelled totals in a table of one row an area. Rows are known by their positions.

    `keys` has each label as a number, whatever its letter case. An empty one is 0.
    """

    def __init__(self, header: Header, table: pd.DataFrame, unlocated: np.ndarray) -> None:
        self.header, self.index, self.places = header, table.index, table["place"]
        self.doubts: list[str] = []
        self.people, self.every = table["people"].to_numpy(), np.arange(len(table))
        self.unit = max(int(np.gcd.reduce(self.people)), 1) if len(table) else 1
        labels = [cell.casefold() for name in LABELS for cell in table[name].tolist()]
        codes, self.words = pd.factorize(np.array(["", *labels], object))
        keys = self.keys = dict(zip(LABELS, codes[1:].reshape(len(LABELS), -1), strict=True))
        self.namesake = np.zeros(len(table), bool)
        for level in (keys["department"], keys["region"]):
            self.namesake |= ((keys["name"] == level) | (keys["place"] == level)) & (level > 0)
        blanks = {name: keys[name] == 0 for name in ("place", "name", "department") if keys[name].any()}
        self.is_unnamed = ((keys["place"] == 0) & (keys["name"] == 0)) & bool(blanks.keys() - {"department"})
        """The rows that leave empty what names the others."""
        stem = fits(self.places, "(?s).*[1-9A-Z]00+")  # as 01000 above 01001 and 01003
        self.odd = np.any([*blanks.values(), unlocated, stem & (2 * stem.sum() < len(stem))], axis=0)
        self.kinds, self.levels = self._columns(_KIND), self._columns(LEVEL)
        for column in self.kinds:
            self.odd |= column.codes != np.bincount(column.codes).argmax()

    def _columns(self, pattern: str) -> list[_Column]:
        source = self.header.sheet.source
        steered = {self.header.written.find(title) for title in (*source.where, *source.without)}
        spare = [n for n in range(len(self.header.written.shown)) if n not in steered]
        spare = [n for n in spare if n in self.header.unused or n == self.header.positions.get("kind")]
        found = [
            _Column(n, *pd.factorize(self.header.body()[n].loc[self.index].to_numpy(object), sort=True))
            for n in spare[:40]
            if re.fullmatch(pattern, fold(self.header.titles[n]))
        ]
        return [column for column in found if 1 < len(column.values) <= 20]

    def totals(self) -> np.ndarray:
        rest = _without(self.every, upper := self._above_their_parts())
        if len(upper):
            named = rest[~self.is_unnamed[rest]]
            is_one_level = all(len(np.unique(column.codes[named])) == 1 for column in self.levels)
            if is_one_level and (self.levels or not self.odd[named].any()):
                return upper
        for level in (level for level in ("department", "region") if self.keys[level].any()):
            # A group has one total. Once that is found, a namesake in it is a district like the others.
            is_settled = np.isin(self.keys[level], self.keys[level][upper]) & (level == "department")
            rest = _without(rest, self._of_groups(rest, self.keys[level] * ~is_settled))
            rest = _without(rest, self._of_named_groups(rest, level))
        rest = _without(rest, self._of_levels(rest))
        orders = (rest, rest[::-1], rest[self.places.values.take(rest).argsort(kind="stable")])
        rest = _without(rest, max((self._of_runs(order, _BEYOND_CHANCE) for order in orders), key=len))
        for order in (rest, rest[::-1]) if len(rest) <= 100 else ():
            self._doubt(self._of_runs(order, _SUSPECT), is_widespread=True)
        rest = _without(rest, self._of_groups(rest, np.ones_like(self.every)))
        self._doubt(self._largest_of_levels(rest), is_widespread=True)
        found = ~np.isin(self.every, rest)
        for column in self.kinds:  # a level at which most rows are totals has no other rows
            shares = np.bincount(column.codes, found) / np.bincount(column.codes)
            is_upper = (shares >= 0.5)[column.codes] & (shares < 0.5).any()
            found |= is_upper & self._has_company(~found & ~is_upper)
        return np.flatnonzero(found)

    def _has_company(self, others: np.ndarray) -> np.ndarray:
        """Whether some of the `others` are in each row's department. A province with no districts stands for itself."""
        departments = self.keys["department"]
        return np.isin(departments, departments[others]) | (departments == 0) | ~self.is_unnamed

    def _people_by(self, keys: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Those of these rows, for each key that there may be."""
        total = np.zeros(max(len(self.words), keys.max(initial=0) + 1), np.int64)
        np.add.at(total, keys[rows], self.people[rows])
        return total

    def _above_their_parts(self) -> np.ndarray:
        """Totals that the table's own structure shows: levels that hold the same people, or rows that name a wider
        area alone and equal the rows within it."""
        for column in self.levels:
            if len(upper := self._of_level(self.every, column.codes)):
                return upper
        people, departments, regions = self.people, self.keys["department"], self.keys["region"]
        found, is_upper = np.zeros((2, len(people)), bool)
        for column in self.levels:
            is_upper |= ~np.isin(column.codes, column.codes[~self.is_unnamed])
        for keys, narrower in (
            (departments, 0),
            (regions, departments),
            (np.ones_like(regions), departments + regions),
        ):
            is_head = self.is_unnamed & (narrower == 0) & (keys > 0)
            parts = self._people_by(keys, ~is_head & ~found)[keys]
            found |= is_head & (parts > 0) & (is_upper | (abs(people - parts) <= 0.02 * people))
        gap = people - self._people_by(departments, ~found)[departments]
        if (
            is_short := found & (departments > 0) & np.isin(departments, departments[~found]) & (gap > 0.02 * people)
        ).any():
            rows = some(self.index[is_short])
            self.doubts.append(f"Row {rows} has more people than its parts. Check that none is missing.")
        return np.flatnonzero(found)

    def _of_groups(self, rows: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """The largest row of each group, where it equals all the others."""
        rows = rows[keys[rows] > 0]
        ranked = rows[np.lexsort((self.namesake[rows], self.odd[rows], self.people[rows]))][::-1]
        own, first, sizes = np.unique(keys[ranked], return_index=True, return_counts=True)
        tops, parts = ranked[first], sizes - 1
        top, namesake, odd = self.people[tops], self.namesake[tops], self.odd[tops]
        gap, signed, half = abs(self._people_by(keys, rows)[own] - 2 * top), namesake | odd, (parts > 1).sum() / 2
        equal = (top > 0) & (parts > 1) & (gap <= np.minimum(parts * self.unit / 2, top / 1000) * signed)
        if equal.sum() <= half:  # among many groups, some capital will nearly equal its surroundings
            equal &= gap == 0
        sure = equal & (signed | (top >= _BEYOND_CHANCE * self.unit))
        sure |= (top > 0) & (gap == 0) & (self.keys["place"][tops] == 0) & odd
        near = namesake & (parts > 0) & (gap <= 0.02 * top) & (top > 0)
        if (near & (parts > 1)).sum() > max(1, half) or sure.sum() > half:
            sure |= near | (signed & (parts == 1) & (gap == 0) & (top > 0))
        self._doubt(tops[equal & ~sure], is_widespread=equal.sum() > half)
        return tops[sure]

    def _of_named_groups(self, rows: np.ndarray, level: str) -> np.ndarray:
        """Rows that bear the name of a group which they are not in, and equal it."""
        sums, people, found = self._people_by(self.keys[level], rows), self.people[rows], np.zeros(len(rows), bool)
        for label in (self.keys["place"][rows], self.keys["name"][rows]):
            is_equal = abs(sums[label] - people) <= people / 1000
            found |= (label > 0) & (label != self.keys[level][rows]) & is_equal & (people > 0)
        return rows[found]

    def _of_levels(self, rows: np.ndarray) -> np.ndarray:
        """Where a column or the codes' length parts the rows into sets of the same people: all but the finest."""
        partings = (*(column.codes for column in self._columns(".*")), self.places.str.len().to_numpy())
        return next(filter(len, (self._of_level(rows, keys) for keys in partings)), rows[:0])

    def _of_level(self, rows: np.ndarray, keys: np.ndarray) -> np.ndarray:
        levels, sizes = np.unique(keys[rows], return_counts=True)
        if len(levels) < 2:
            return rows[:0]
        sums, finest = self._people_by(keys, rows)[levels], np.argsort(sizes, kind="stable")[-1]
        is_upper = (sums == sums[finest]) & (sizes < sizes[finest]) & (sums >= _BEYOND_CHANCE * self.unit)
        return rows[np.isin(keys[rows], levels[is_upper])]

    def _largest_of_levels(self, rows: np.ndarray) -> np.ndarray:
        """With nothing else to go by: the few largest rows, if they hold exactly a half or a third of the people."""
        largest = rows[np.argsort(-self.people[rows], kind="stable")][: len(rows) // 3]
        held, everyone = self.people[largest].cumsum(), self.people[rows].sum()
        exact = ((2 * held == everyone) | (3 * held == everyone)) & (
            self.people[largest] >= 4 * _BEYOND_CHANCE * self.unit
        )
        return largest[: np.flatnonzero(exact)[-1] + 1] if exact.any() else rows[:0]

    def _of_runs(self, order: np.ndarray, units: int) -> np.ndarray:
        """Rows that equal a run of the rows after them, where such runs take in nearly everyone."""
        people, signed = self.people[order].tolist(), (self.namesake | self.odd)[order].tolist()
        areas = np.array([self.keys["department"][order], self.keys["region"][order]])
        apart = ((areas[:, :-1] != areas[:, 1:]) & (areas[:, :-1] > 0) & (areas[:, 1:] > 0)).all(axis=0).tolist()
        starts, below, leaves = {0: 0}, 0, 0
        found, twins, spans = [], [], []
        for n in range(len(order) - 1, -1, -1):
            size = leaves - starts.get(below - people[n], leaves) if people[n] else 0
            if size > 1 and (signed[n] or people[n] >= units * self.unit):
                found.append(n)
                spans.append((below - people[n], below))
            elif (
                size == 1
                and people[n] >= units * self.unit
                and not apart[n]
                and self._are_nested(order[n], order[n + 1])
            ):
                twins.append(n)
            else:
                below, leaves = below + people[n], leaves + 1
                starts[below] = leaves
        covered = reach = 0
        for start, end in sorted(spans):
            covered, reach = covered + max(0, end - max(start, reach)), max(reach, end)
        if found and covered + sum(people[n] for n in twins) >= 0.8 * below:
            return order[found + twins]
        return order[:0]

    def _are_nested(self, upper: int, lower: int) -> bool:
        """Whether two equal rows are an area and its only part, by their level, name or code."""
        pairs = (self.words[self.keys[name][[upper, lower]]] for name in ("place", "name"))
        is_stem = any(first.rstrip("0") and second.startswith(first.rstrip("0")) for first, second in pairs)
        return is_stem or any(column.codes[upper] != column.codes[lower] for column in self.kinds)

    def _doubt(self, found: np.ndarray, *, is_widespread: bool) -> None:
        """Rows that may be totals are refused if they are `_SUSPECT`, and otherwise kept with a warning."""
        if not len(found):
            return
        source, rows = self.header.sheet.source, self.index[found].sort_values()
        name = next((name for name in ("place", "number", *LABELS[1:]) if name in self.header.positions), None)
        values = self.header.body().loc[rows, self.header.positions[name]].unique().tolist() if name else []
        advice = source.advice("If so", "without", {self.header.title(name): values[:30]}) if name else ""
        doubt = f"{some(rows)} equals the sum of others"
        if is_widespread and self.people[found].min() >= _SUSPECT * self.unit:
            keeping = source.advice("If not", "totals", "keep")
            raise InputError(
                f"{self.header.sheet.label}: row {doubt}. It may be a total, to leave out.{advice}{keeping}"
            )
        self.doubts = self.doubts or [f"Row {doubt}, and is kept. It may be a total.{advice}"]

    def refuse_mixed_levels(self, found: np.ndarray) -> None:
        """Totals that do not add up, as in an extract of a file, still show in a column of levels."""
        rest, departments = _without(self.every, found), self.keys["department"]
        heads = self.namesake | ((departments == 0) & departments.any())
        for position, codes, values in self.levels:
            present, sizes = np.unique(codes[rest], return_counts=True)
            upper = ~np.isin(present, codes[rest][~heads[rest]])
            upper |= np.array([bool(re.fullmatch(_UPPER_LEVELS, fold(value))) for value in values[present]], bool)
            if upper.any() and not upper.all():
                title, finest = self.header.titles[position], values[present[(sizes * ~upper).argmax()]]
                raise InputError(
                    f"{self.header.sheet.label}: {title!r} shows rows of several levels ({some(values[present])}), so "
                    "some people would be counted twice. Keep one level."
                    + self.header.sheet.source.advice("To keep the finest", "where", {title: finest})
                )


def _without(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    return rows[~np.isin(rows, others)] if len(others) else rows
