"""Rows that add up other rows, such as a country above its states above their counties.

Such a row is known by its label, or by its arithmetic. Since one town may equal two others by chance, arithmetic
counts only with a second sign, or where the figures are too precise for chance.
"""

import re

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import fold, some
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common.identifiers import folded
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.words import is_total

LABELS = ["place", "name", "department", "region"]
_BEYOND_CHANCE = 500
"""A sum of at least this many times the unit that the figures are rounded to is taken to be no accident."""
_SUSPECT = 30
"""From this many, a sum that takes in most of the file cannot be passed over, and the user must say what it is."""
_LEVEL = r".*(lev(el)?|lvl)|geography1?|(niveau|nivel|livello|ebene).*"
_KIND = rf"{_LEVEL}|.*type|kind|tipo"
_UPPER_LEVELS = r"country|nation(al)?|state|region(al)?|province"


def set_aside_totals(
    reading: Reading, header: Header, rows: pd.DataFrame, areas: pd.Series, measure: pd.Series | None = None
) -> None:
    """Set aside the totals among the kept `rows`, which have some of `LABELS`. `areas` numbers those of one area.

    `measure` is a sum over each row that is less likely than its people to add up by chance.
    """
    assert reading.people is not None
    kept = reading.kept
    if header.sheet.source.totals == "keep" or not kept.any():
        return
    first = areas[kept].drop_duplicates()
    table = rows.reindex(columns=LABELS, fill_value="").loc[first.index]
    people = first.map(reading.people[kept].groupby(areas[kept]).sum())
    measured = people if measure is None else first.map(measure.reindex(kept.index)[kept].groupby(areas[kept]).sum())
    table["people"] = measured.clip(0, 1e15).round().astype("int64")
    located = rows.get("latitude", pd.Series(np.nan, rows.index)).notna()[first.index]
    labelled = is_total(table[["place", "department", "region"]]) | is_total(table.loc[~located, ["name"]])
    search = _Search(header, table[~labelled], located)
    found = search.totals() if len(table) > 1 else table.index[:0]
    reading.set_aside(areas.isin(first[labelled | first.index.isin(found)]), TOTAL)
    reading.warnings += search.doubts
    if len(found):
        advice = header.sheet.source.advice("If they are not totals", "totals", "keep")
        names = some(table["name"].mask(table["name"] == "", table["place"] + table["department"])[found], 5)
        reading.layout.append(f"Rows that equal the sum of others were taken for totals: {names}.{advice}")
    search.refuse_mixed_levels(found)
    unplaced = (table["department"] == "") | is_total(table.loc[labelled, ["department"]])
    national = people[labelled & unplaced & ((table["region"] == "") | is_total(table.loc[labelled, ["region"]]))]
    if len(national) and national.max() >= 0.49 * national.sum():
        check_stated(reading, header, national.idxmax(), national.max())


def is_level(title: str) -> bool:
    return bool(re.fullmatch(_LEVEL, fold(title)))


def check_stated(reading: Reading, header: Header, row: int, stated: float) -> None:
    """Compare the total that a row of the file states with the rows that are counted."""
    assert reading.people is not None
    if not stated > 0:
        return
    counted = reading.people[reading.kept].sum()
    others = sum(note.people for note in reading.notes if note.set_aside and note.reason != TOTAL)
    reading.facts["stated_total"] = round(stated)
    message = f"Row {row} states a total of {stated:,.0f} people, but the rows that are kept hold {counted:,.0f}."
    if abs(counted / stated - round(counted / stated)) < 0.01 and counted > 1.5 * stated:
        cure = f"leave those out, with {header.sheet.source.naming('without')}"
        raise InputError(f"{header.sheet.label}: {message} Some of them add up others: {cure}.")
    if min(abs(counted - stated), abs(counted + others - stated)) > 0.005 * stated:
        reading.warnings.append(f"{message} Check that no row is missing or counted twice.")


class _Search:
    """The search for unlabelled totals in a table of one row an area."""

    def __init__(self, header: Header, table: pd.DataFrame, located: pd.Series) -> None:
        self.header, self.table = header, table
        self.doubts: list[str] = []
        self.people = table["people"]
        self.unit = max(int(np.gcd.reduce(self.people.to_numpy())), 1) if len(table) else 1
        self.keys = table[LABELS].apply(lambda cells: cells.str.casefold())
        self.namesake = pd.Series(False, table.index)
        for level in ("department", "region"):
            same = (self.keys["name"] == self.keys[level]) | (self.keys["place"] == self.keys[level])
            self.namesake |= same & (table[level] != "")
        blanks = [(table[name] == "") & (table[name] != "").any() for name in ("place", "name", "department")]
        stem = table["place"].str.contains("[1-9A-Z]00+$")  # as 01000 above 01001 and 01003
        signs = [*blanks, ~located[table.index] & located.any(), stem & (stem.mean() < 0.5)]
        self.odd = pd.concat(signs, axis=1).any(axis=1)
        self.kinds, self.levels = self._columns(_KIND), self._columns(_LEVEL)
        for cells in self.kinds:
            self.odd |= cells != cells.mode().iloc[0]

    def _columns(self, pattern: str) -> list[pd.Series]:
        source = self.header.sheet.source
        steered = {self.header.written.find(title) for title in (*source.where, *source.without)}
        spare = [n for n in range(len(self.header.written.shown)) if n not in steered]
        spare = [n for n in spare if n in self.header.unused or n == self.header.positions.get("kind")]
        body = self.header.body()
        found = [
            body[n].loc[self.table.index] for n in spare[:40] if re.fullmatch(pattern, fold(self.header.titles[n]))
        ]
        return [cells for cells in found if 1 < cells.nunique() <= 20]

    def totals(self) -> pd.Index:
        rest = self.table.index
        if len(upper := self._above_their_parts()):
            rest = rest.drop(upper)
            named = rest[~self._is_unnamed()[rest]]
            if all(cells[named].nunique() == 1 for cells in self.levels) and (self.levels or not self.odd[named].any()):
                return upper
        for level in (level for level in ("department", "region") if self.table[level].any()):
            # A group has one total. Once that is found, a namesake in it is a district like the others.
            is_settled = self.keys[level].isin(self.keys.loc[upper, level]) & (level == "department")
            rest = rest.drop(self._of_groups(rest, self.keys[level].mask(is_settled, "")))
            rest = rest.drop(self._of_named_groups(rest, level))
        rest = rest.drop(self._of_levels(rest))
        by_code = self.table.loc[rest, "place"].sort_values(kind="stable").index
        orders = (rest, rest[::-1], by_code)
        rest = rest.drop(max((self._of_runs(order, _BEYOND_CHANCE) for order in orders), key=len))
        for order in (rest, rest[::-1]) if len(rest) <= 100 else ():
            self._doubt(self._of_runs(order, _SUSPECT), is_widespread=True)
        rest = rest.drop(self._of_groups(rest, pd.Series("all", self.table.index)))
        self._doubt(self._largest_of_levels(rest), is_widespread=True)
        found = ~self.table.index.isin(rest)
        for cells in self.kinds:  # a level at which most rows are totals has no other rows
            shares = pd.Series(found, cells.index).groupby(cells).mean()
            is_upper = cells.isin(shares.index[shares >= 0.5]).to_numpy() & (shares < 0.5).any()
            found |= is_upper & self._has_company(~found & ~is_upper)
        return self.table.index[found]

    def _has_company(self, others: np.ndarray) -> np.ndarray:
        """Whether some of the `others` are in each row's department. A province with no districts stands for itself."""
        departments = self.keys["department"]
        return (departments.isin(departments[others]) | (departments == "") | ~self._is_unnamed()).to_numpy()

    def _is_unnamed(self) -> pd.Series:
        """The rows that leave empty what names the others."""
        blanks = [self.table[name] == "" for name in ("place", "name") if self.table[name].any()]
        return pd.concat(blanks, axis=1).all(axis=1) if blanks else pd.Series(False, self.table.index)

    def _above_their_parts(self) -> pd.Index:
        """Totals that the table's own structure shows: levels that hold the same people, or rows that name a wider
        area alone and equal the rows within it."""
        rows = self.table.index
        for cells in self.levels:
            if len(upper := self._of_level(rows, cells)):
                return upper
        is_unnamed, found = self._is_unnamed(), pd.Series(False, rows)
        for level, narrower in (("department", []), ("region", ["department"]), ("", ["department", "region"])):
            keys = self.keys[level] if level else pd.Series("all", rows)
            is_head = is_unnamed & (self.keys[narrower] == "").all(axis=1) & (keys != "")
            parts = (self.people * (~is_head & ~found)).groupby(keys).transform("sum")
            is_upper = pd.Series(False, rows)
            for cells in self.levels:
                is_upper |= ~cells.isin(cells[~is_unnamed])
            found |= is_head & (parts > 0) & (is_upper | ((self.people - parts).abs() <= 0.02 * self.people))
        if len(short := self.people[found & (self.keys["department"] != "")]):
            parts = self.people[~found].groupby(self.keys["department"]).sum()
            gap = (short - self.keys["department"][short.index].map(parts)).loc[lambda gap: gap > 0.02 * short]
            if len(gap):
                self.doubts.append(f"Row {some(gap.index)} has more people than its parts. Check that none is missing.")
        return rows[found]

    def _of_groups(self, rows: pd.Index, keys: pd.Series) -> pd.Index:
        """The largest row of each group, where it equals all the others."""
        people = self.people[rows][keys[rows] != ""]
        ranked = people.to_frame().assign(named=self.namesake, odd=self.odd).sort_values(["people", "odd", "named"])
        groups = ranked["people"].groupby(keys[ranked.index])
        top = groups.tail(1)
        parts = keys[top.index].map(groups.size()) - 1
        gap = (keys[top.index].map(groups.sum()) - 2 * top).abs()
        signed = (self.namesake | self.odd)[top.index]
        equal = (top > 0) & (parts > 1) & (gap <= np.minimum(parts * self.unit / 2, top / 1000) * signed)
        if equal.sum() <= (parts > 1).sum() / 2:  # among many groups, some capital will nearly equal its surroundings
            equal &= gap == 0
        sure = equal & (signed | (top >= _BEYOND_CHANCE * self.unit))
        sure |= (top > 0) & (gap == 0) & (self.table["place"] == "")[top.index] & self.odd[top.index]
        near = self.namesake[top.index] & (parts > 0) & (gap <= 0.02 * top) & (top > 0)
        if (near & (parts > 1)).sum() > max(1, (parts > 1).sum() / 2) or sure.sum() > (parts > 1).sum() / 2:
            sure |= near | (signed & (parts == 1) & (gap == 0) & (top > 0))
        self._doubt(top.index[equal & ~sure], is_widespread=equal.sum() > (parts > 1).sum() / 2)
        return top.index[sure]

    def _of_named_groups(self, rows: pd.Index, level: str) -> pd.Index:
        """Rows that bear the name of a group which they are not in, and equal it."""
        keys, people = self.keys.loc[rows], self.people[rows]
        sums = people.groupby(keys[level]).sum().drop("", errors="ignore")
        found = pd.Series(False, rows)
        for label in ("place", "name"):
            gap = (keys[label].map(sums).astype("float64") - people).abs()
            found |= (keys[label] != keys[level]) & (gap <= people / 1000) & (people > 0)
        return rows[found]

    def _of_levels(self, rows: pd.Index) -> pd.Index:
        """Where a column or the codes' length parts the rows into sets of the same people: all but the finest."""
        found = (self._of_level(rows, cells) for cells in (*self._columns(".*"), self.table["place"].str.len()))
        return next(filter(len, found), rows[:0])

    def _of_level(self, rows: pd.Index, cells: pd.Series) -> pd.Index:
        levels = self.people[rows].groupby(cells[rows]).agg(["size", "sum"]).sort_values("size")
        if len(levels) < 2 or levels["sum"].iloc[-1] < _BEYOND_CHANCE * self.unit:
            return rows[:0]
        finest = levels.iloc[-1]
        return rows[
            cells[rows].isin(levels.index[(levels["sum"] == finest["sum"]) & (levels["size"] < finest["size"])])
        ]

    def _largest_of_levels(self, rows: pd.Index) -> pd.Index:
        """With nothing else to go by: the few largest rows, if they hold exactly a half or a third of the people."""
        people = self.people[rows].sort_values(ascending=False)
        largest = people.iloc[: len(people) // 3]
        exact = (people.sum() / largest.cumsum()).isin([2, 3]) & (largest >= 4 * _BEYOND_CHANCE * self.unit)
        return largest.index[: exact.to_numpy().nonzero()[0][-1] + 1] if exact.any() else rows[:0]

    def _of_runs(self, order: pd.Index, units: int) -> pd.Index:
        """Rows that equal a run of the rows after them, where such runs take in nearly everyone."""
        people, signed = self.people[order].tolist(), (self.namesake | self.odd)[order].tolist()
        areas = self.keys.loc[order, ["department", "region"]].replace("", None)
        apart = ((areas != areas.shift(-1)) & areas.notna() & areas.shift(-1).notna()).all(axis=1).tolist()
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
        first, second = self.keys.loc[upper], self.keys.loc[lower]
        stems = [(first[name].rstrip("0"), second[name]) for name in ("place", "name")]
        return any(c[upper] != c[lower] for c in self.kinds) or any(a and b.startswith(a) for a, b in stems)

    def _doubt(self, rows: pd.Index, *, is_widespread: bool) -> None:
        """Rows that may be totals are refused if they are `_SUSPECT`, and otherwise kept with a warning."""
        if rows.empty:
            return
        source, rows = self.header.sheet.source, rows.sort_values()
        name = next((name for name in ("place", "number", *LABELS[1:]) if name in self.header.positions), None)
        values = self.header.body().loc[rows, self.header.positions[name]].unique().tolist() if name else []
        advice = source.advice("If so", "without", {self.header.title(name): values[:30]}) if name else ""
        doubt = f"{some(rows)} equals the sum of others"
        if is_widespread and self.people[rows].min() >= _SUSPECT * self.unit:
            keeping = source.advice("If not", "totals", "keep")
            raise InputError(
                f"{self.header.sheet.label}: row {doubt}. It may be a total, to leave out.{advice}{keeping}"
            )
        self.doubts = self.doubts or [f"Row {doubt}, and is kept. It may be a total.{advice}"]

    def refuse_mixed_levels(self, found: pd.Index) -> None:
        """Totals that do not add up, as in an extract of a file, still show in a column of levels."""
        rest = self.table.index.drop(found)
        for cells in (cells[rest] for cells in self.levels):
            heads = (self.namesake | ((self.table["department"] == "") & (self.table["department"] != "").any()))[rest]
            upper = heads.groupby(cells).all() | folded(cells).str.fullmatch(_UPPER_LEVELS).groupby(cells).all()
            if upper.any() and not upper.all():
                title, finest = self.header.titles[cells.name], cells[~cells.map(upper)].mode().iloc[0]
                raise InputError(
                    f"{self.header.sheet.label}: {title!r} shows rows of several levels ({some(upper.index)}), so some "
                    "people would be counted twice. Keep one level."
                    + self.header.sheet.source.advice("To keep the finest", "where", {title: finest})
                )
