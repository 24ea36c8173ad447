"""How a file was understood: its layout, and the fate of every row."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File, source_of
from vdn_pipeline.files.table import Header
from vdn_pipeline.files.values import lost_zeros, parse_numbers
from vdn_pipeline.ingest.common.balance import check_balance
from vdn_pipeline.ingest.common.findings import Finding, loss_finding
from vdn_pipeline.ingest.common.layouts import NO_ROWS, likely_columns, unused_titles

RESTORED = "thousands that had lost their last zeros, such as 12.48 for 12,480, were restored"
_FIRST_ROWS = 5


@dataclass(frozen=True)
class Note:
    """Rows that were set aside or repaired for one reason. `lost` rows should have been in the plan."""

    set_aside: bool
    lost: bool
    reason: str
    rows: list[int]
    people: float

    def __str__(self) -> str:
        people = f", {self.people:,.0f} people" if self.people else ""
        rows = "row" if len(self.rows) == 1 else "rows"
        return f"{len(self.rows):,} {rows}{people}: {self.reason} ({rows} {some(self.rows, 5)})."


@dataclass
class Reading:
    """A reader fills this in as it goes. `people` has the people of each row, in files that count any.

    `columns` gives the title that each column came from. `left_out` counts the rows that never reached the reader.
    `whereabouts` has each row's department and region as far as they are known, even where the row is lost.
    """

    path: Path
    kept: pd.Series
    layout: list[str]
    people: pd.Series | None = None
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[Note] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    geography: str = "own"
    columns: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    left_out: int = 0
    people_left_out: float = 0
    whereabouts: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, path: File, header: Header, rows: pd.Index) -> "Reading":
        """The start of a reading: every row kept, and all that finding the table has shown."""
        labels = {column.name: column.label for column in header.columns}
        columns = {labels.get(name, name): header.title(name) for name in header.positions}
        reading = cls(
            source_of(path).path,
            pd.Series(True, rows),
            layout_sentences(header, columns, header.notes),
            columns=columns,
        )
        reading.unused, reading.warnings = unused_titles(header), likely_columns(header)
        for reason, left_out in header.left_out.items():
            reading.notes.append(Note(True, False, reason, left_out.tolist(), people := _people_in(header, left_out)))
            reading.people_left_out += people
            reading.left_out += len(left_out)
        if rows.empty:
            reading.warnings.append(NO_ROWS)
        for name in (column.name for column in header.columns if column.kind == "tally"):
            if name in header.positions:
                shortened, is_sure = lost_zeros(header.body()[header.positions[name]], header.sheet.source.decimal)
                reading.repaired(shortened & is_sure, RESTORED)
        return reading

    def set_aside(self, rows: pd.Series, reason: str, *, lost: bool = False) -> None:
        """Leave out those of `rows` that are still kept."""
        self.kept &= ~self._note(rows, reason, set_aside=True, lost=lost)

    def repaired(self, rows: pd.Series, how: str) -> None:
        """Record a repair of those of `rows` that are kept."""
        self._note(rows, how, set_aside=False, lost=False)

    def _note(self, rows: pd.Series, reason: str, *, set_aside: bool, lost: bool) -> pd.Series:
        if rows.dtype != bool or not rows.index.equals(self.kept.index):
            rows = rows.reindex(self.kept.index, fill_value=False).fillna(False).astype(bool)
        rows = rows & self.kept.to_numpy()
        if rows.any():
            people = 0.0 if self.people is None else float(self.people[rows].sum())
            self.notes.append(Note(set_aside, lost, reason, rows.index[rows].tolist(), people))
        return rows

    def checked(self, kept: float) -> "Reading":
        """The end of a reading. `kept` is what the table that is handed on holds: its people, or else its rows."""
        aside = [note for note in self.notes if note.set_aside]
        if self.people is None:
            own, lost = len(self.kept) + self.left_out, sum(len(note.rows) for note in aside)
            check_balance(self.path, "rows", own, kept, lost)
        else:
            self.facts["in_file"] = round(people := self.people.sum() + self.people_left_out)
            check_balance(self.path, "people", people, kept, sum(note.people for note in aside))
        return self

    def findings(self) -> list[Finding]:
        """The layout, each repair and each reason for setting rows aside."""
        name, counts = self.path.name, self.summary()
        kept = f"{counts['kept']:,} of {counts['rows']:,} rows were kept."
        found = [
            Finding("layout", "info", name, " ".join([*self.layout, kept]), counts["kept"], counts.get("people", 0))
        ]
        if self.unused:
            found.append(Finding("layout", "info", name, f"These columns are not used: {some(self.unused, 12)}."))
        found += [Finding("layout", "warning", name, warning) for warning in self.warnings]
        for note in self.notes:
            message = f"{'Set aside' if note.set_aside else 'Repaired'} {note}"
            found.append(
                Finding("rows", "warning" if note.lost else "info", name, message, len(note.rows), note.people)
            )
        return found

    def loss(self, what: str, limit: float, outside: pd.Series | None = None) -> Finding:
        """The `people` or `centres` lost to faults, against the share allowed. Rows `outside` the area do not count."""
        weights = self.people if what == "people" and self.people is not None else pd.Series(1, self.kept.index)
        if outside is not None:
            weights = weights[~outside.reindex(weights.index, fill_value=False)]
        lost = []
        for note in (note for note in self.notes if note.lost):
            if len(rows := weights.index.intersection(note.rows)):
                lost.append(replace(note, rows=rows.tolist(), people=weights[rows].sum() if note.people else 0))
        amount = float(sum(weights[note.rows].sum() for note in lost))
        kept = float(weights[self.kept[weights.index]].sum())
        return loss_finding(what, self.path.name, amount, amount + kept, limit, " ".join(map(str, lost)))

    def summary(self) -> dict[str, Any]:
        """Everything about the reading, as plain data."""
        kept, rows = int(self.kept.sum()), len(self.kept) + self.left_out
        counts: dict[str, Any] = {"file": str(self.path), "geography": self.geography}
        counts |= {"rows": rows, "kept": kept, "set_aside": rows - kept}
        if self.people is not None:
            counts["people"] = round(float(self.people[self.kept].sum()))

        def notes(set_aside: bool) -> list[dict[str, Any]]:
            return [
                {"reason": note.reason, "count": len(note.rows), "people": round(note.people), "rows": note.rows}
                | ({"lost": note.lost} if set_aside else {})
                for note in self.notes
                if note.set_aside == set_aside
            ]

        details = {"layout": self.layout, "warnings": self.warnings, "reasons": notes(True), "repairs": notes(False)}
        first_rows = json.loads(self.table.head(_FIRST_ROWS).to_json(orient="records"))
        shown = {"columns": self.columns, "unused_columns": self.unused, "first_rows": first_rows}
        return counts | self.facts | details | shown


def _people_in(header: Header, rows: pd.Index) -> float:
    """Of rows that are never parsed, as far as they can be read."""
    if (n := header.positions.get("population", header.positions.get("people"))) is None:
        return 0.0
    cells = header.derive(n, header.cells.loc[rows]) if n in header.derived else header.cells.loc[rows, n]
    return float(parse_numbers(cells, whole=True, told=header.sheet.source.decimal)[0].clip(0, 1e12).sum())


def layout_sentences(header: Header, columns: dict[str, str], notes: pd.Index) -> list[str]:
    """Sentences on where the table was found and what was passed over."""
    first, last = header.row, header.written.last_row
    place = (
        "no header" if not first else f"the header on {f'row {first}' if first == last else f'rows {first} and {last}'}"
    )
    part = header.sheet.label.removeprefix(str(header.sheet.source))
    said = [f"Read as {header.sheet.form}{part}, with {place}."]
    if header.layout and not header.layout.last_resort:
        said.append(f"The layout is that of {header.layout.name}.")
    if columns:
        said.append(f"Columns: {some((n if n == t else f'{n} from {t!r}' for n, t in columns.items()), 30)}.")
    if header.passed_over:
        said.append(f"Other tables that were not read: {some(header.passed_over, 5)}.")
    if len(notes):
        said.append(f"Notes and stray cells were ignored in row {some(notes)}.")
    return said
