"""One step from the input files towards the instance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.instance_settings import MAX_WEEKS
from vdn_pipeline.case.settings import Case
from vdn_pipeline.ingest.common.findings import Finding, findings_table
from vdn_pipeline.model.format.tables import Tables

CALENDAR = ("start_date", "weeks_done", "horizon")
"""The settings of a step that reads weeks or dates."""
Output = tuple[dict[str, pd.DataFrame], list[Finding]]


def calendar_of(case: Case) -> Calendar:
    return Calendar.of({key: getattr(case, key) for key in CALENDAR})


def weeks_to_build(case: Case, listed: pd.Series, tail: int = 0) -> int:
    """How far a weekly table is built. `listed` has the week of each row of its file, or none for every week.

    Under a rolling horizon that is as far as the file says anything, since the table's last week is carried on.
    """
    if case.horizon == "fixed":
        return case.weeks + tail
    last = max([case.weeks + tail, *listed.dropna()]) + (listed.fillna(0) == 0).any()
    return int(min(last, MAX_WEEKS + tail))


class Result(NamedTuple):
    """A step's tables and findings. A finding of severity `error` is a failed blocking check."""

    tables: dict[str, pd.DataFrame]
    findings: pd.DataFrame


@dataclass(frozen=True)
class Step:
    """A function, with all that its result depends on: tables it `needs`, top-level `settings` and input `files`."""

    name: str
    layer: Literal["ingest", "network"]
    function: Callable[[Case, Tables], Output]
    gives: tuple[str, ...]
    needs: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    checks: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", ("instance", *self.settings, *["reading"] * bool(self.files)))

    @property
    def description(self) -> str:
        return " ".join((self.function.__doc__ or "").split())

    def run(self, case: Case, tables: Tables) -> Result:
        """A case that starts from an instance folder has nothing to build, and gets empty tables."""
        if case.instance:
            return Result({name: pd.DataFrame() for name in self.gives}, findings_table(self.name, []))
        given, findings = self.output(case, tables)
        return Result({name: given[name] for name in self.gives}, findings_table(self.name, findings))

    def output(self, case: Case, tables: Tables) -> Output:
        """The function sees only the tables that the step declares."""
        return self.function(case, {name: tables[name] for name in self.needs})
