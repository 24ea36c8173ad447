"""How a file was understood: its layout, and the fate of every row."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from vdn_pipeline.files.names import some
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.findings import Finding, loss_finding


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
    """A reader fills this in as it goes. `people` has the people of each row, in files that count any."""

    path: Path
    kept: pd.Series
    layout: list[str]
    people: pd.Series | None = None
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[Note] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path, header: Header, rows: pd.Index) -> "Reading":
        """The start of a reading: every row kept, and a description of the header."""
        part = header.sheet.label.removeprefix(str(path))
        layout = [f"Read as {header.sheet.form}{part}, with the header on row {header.row}."]
        columns = [
            name if header.titles[n] == name else f"{name} from {header.titles[n]!r}"
            for name, n in header.positions.items()
        ]
        return cls(path, pd.Series(True, rows), layout + ([f"Columns: {', '.join(columns)}."] if columns else []))

    def set_aside(self, rows: pd.Series, reason: str, *, lost: bool = False) -> None:
        """Leave out those of `rows` that are still kept."""
        self.kept &= ~self._note(rows, reason, set_aside=True, lost=lost)

    def repaired(self, rows: pd.Series, how: str) -> None:
        """Record a repair of those of `rows` that are kept."""
        self._note(rows, how, set_aside=False, lost=False)

    def _note(self, rows: pd.Series, reason: str, *, set_aside: bool, lost: bool) -> pd.Series:
        rows = rows.reindex(self.kept.index, fill_value=False).fillna(False).astype(bool) & self.kept
        if rows.any():
            people = 0.0 if self.people is None else float(self.people[rows].sum())
            self.notes.append(Note(set_aside, lost, reason, rows.index[rows].tolist(), people))
        return rows

    def findings(self) -> list[Finding]:
        """The layout, each repair and each reason for setting rows aside."""
        name, counts = self.path.name, self.summary()
        kept = f"{counts['kept']:,} of {counts['rows']:,} rows were kept."
        found = [
            Finding("layout", "info", name, " ".join([*self.layout, kept]), counts["kept"], counts.get("people", 0))
        ]
        found += [Finding("layout", "warning", name, warning) for warning in self.warnings]
        for note in self.notes:
            message = f"{'Set aside' if note.set_aside else 'Repaired'} {note}"
            found.append(
                Finding("rows", "warning" if note.lost else "info", name, message, len(note.rows), note.people)
            )
        return found

    def loss(self, what: str, limit: float) -> Finding:
        """The `people` or `centres` lost to faults, against the share allowed."""
        lost = [note for note in self.notes if note.lost]
        amount = sum(note.people if what == "people" else len(note.rows) for note in lost)
        kept = self.summary()["people" if what == "people" else "kept"]
        return loss_finding(what, self.path.name, amount, amount + kept, limit, " ".join(map(str, lost)))

    def summary(self) -> dict[str, Any]:
        """Everything about the reading, as plain data."""
        kept = int(self.kept.sum())
        counts = {"file": str(self.path), "rows": len(self.kept), "kept": kept, "set_aside": len(self.kept) - kept}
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
        return counts | self.facts | details
