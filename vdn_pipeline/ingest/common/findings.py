"""What was found in the data, for the data-quality table and the asset checks."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import pandas as pd

from vdn_pipeline.base.frames import table_of


class Finding(NamedTuple):
    """`items` counts the rows or things concerned, and `people` those they stand for. An error stops the run."""

    check: str
    severity: Literal["info", "warning", "error"]
    source: str
    message: str
    items: int = 0
    people: float = 0.0


def findings_table(step: str, findings: Iterable[Finding]) -> pd.DataFrame:
    """One row for each finding of a step."""
    rows = [(step, f.source, f.check, f.severity, f.items, f.people, f.message) for f in findings]
    types = dict.fromkeys(("step", "source", "check", "severity"), "str")
    types |= {"count": "int64", "people": "float64", "message": "str"}
    return table_of(rows, types)


def loss_finding(what: str, source: str, lost: float, total: float, limit: float, causes: str) -> Finding:
    """The verdict on a loss of `people` or `centres`, against its threshold."""
    share = lost / total if total else 0.0
    counts = (0, float(lost)) if what == "people" else (int(lost), 0.0)
    if not lost:
        return Finding(f"{what}_lost", "info", source, f"No {what} were lost to faults.")
    message = f"{lost:,.0f} of {total:,.0f} {what} ({share:.2%}) were lost: {causes}"
    if share <= limit:
        return Finding(f"{what}_lost", "warning", source, message, *counts)
    cure = f"That is more than the {limit:.2%} allowed. Mend the file, or raise quality.max_{what}_lost."
    return Finding(f"{what}_lost", "error", source, f"{message} {cure}", *counts)


def total_finding(source: str, people: float, stated: float | None, limit: float) -> list[Finding]:
    """The verdict on a population against the total that the case states, if it states one."""
    if stated is None:
        return []
    gap = people / stated - 1
    message = f"The places hold {people:,.0f} people, and quality.stated_population is {stated:,.0f} ({gap:+.2%})."
    if abs(gap) <= limit:
        return [Finding("totals", "info", source, message, 0, people)]
    cure = "Look for rows that are missing or counted twice, or raise quality.max_total_gap."
    return [Finding("totals", "error", source, f"{message} {cure}", 0, people)]
