"""An open vdn.duckdb, as the page and the workbook read it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.instance_settings import EURO
from vdn_pipeline.base.objectives import OBJECTIVES, Objective
from vdn_pipeline.files.parquet import as_frame
from vdn_pipeline.report.database import open_database, quoted
from vdn_pipeline.report.older import bring_up_to_date

_LONG = 1_000  # rows
TIERS = {
    "national": "National warehouse",
    "region": "Regional warehouse",
    "department": "Departmental warehouse",
    "centre": "Vaccination centre",
}


class Contents:
    """`scenarios`, `vaccines`, `classes`, `sites` and `points` map identifiers to names, in the case's order."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        bring_up_to_date(connection)
        self._sizes = dict(connection.sql("SELECT table_name, estimated_size FROM duckdb_tables()").fetchall())
        self._read: dict[str, pd.DataFrame] = {}
        self._own: dict[tuple[str, str], pd.DataFrame] = {}
        self.scenarios = self._names("report_scenarios", "scenario")
        self.vaccines = self._names("instance_vaccines", "vaccine")
        self.classes = self._names("instance_risk_classes", "risk_class")
        self.sites = self._names("report_sites", "site")
        self.points = self._names("instance_points", "point")
        settings = self.table("instance_settings").iloc[0]
        self.weeks = list(range(1, int(settings["weeks"]) + 1))
        self.firm_weeks = min(int(settings["firm_weeks"]), len(self.weeks))
        self.signed_weeks = min(max([0, *self.optional("instance_signed_weeks").get("week", ())]), self.firm_weeks)
        self.calendar = Calendar.of(settings)
        self.currency: str = settings.get("currency", EURO)

    def query(self, sql: str) -> pd.DataFrame:
        return self._connection.sql(sql).df()

    def table(self, name: str, scenario: str | None = None) -> pd.DataFrame:
        """A table, or one scenario's rows of it."""
        if name not in self._read:
            self._read[name] = self._whole(name)
        if scenario is None:
            return self._read[name]
        if (name, scenario) not in self._own:
            self._own[name, scenario] = self._read[name][Columns(self._read[name]).is_in("scenario", scenario)]
        return self._own[name, scenario].copy(deep=False)

    def _whole(self, name: str) -> pd.DataFrame:
        """The text of a long table comes through Arrow, which makes no Python object of each cell."""
        if self._sizes.get(name, 0) < _LONG:
            return self._connection.execute(f"FROM {quoted(name)}").df()
        rows = self._connection.sql(f"FROM {quoted(name)}")
        text = [column for column, kind in zip(rows.columns, rows.types, strict=True) if kind == "VARCHAR"]
        if len(text) in (0, len(rows.columns)):
            return rows.df()
        listed = ", ".join(map(quoted, text))
        parts = as_frame(rows.project(listed).to_arrow_table()), rows.project(f"* EXCLUDE ({listed})").df()
        return pd.concat(parts, axis=1)[rows.columns]

    def optional(self, name: str) -> pd.DataFrame:
        """A table that a plan made without a case does not have."""
        return self.table(name) if name in self._sizes else pd.DataFrame()

    def outcome(self, scenario: str) -> Any:
        """The scenario's row of report_scenarios."""
        return next(self.table("report_scenarios", scenario).itertuples())

    def place(self, scenario: str) -> int:
        return list(self.scenarios).index(scenario)

    def expected(self, column: str) -> float:
        """A column of report_scenarios, weighted by probability."""
        scenarios = self.table("report_scenarios")
        return float(scenarios["probability"] @ scenarios[column])

    @cached_property
    def summary(self) -> dict[str, Any]:
        row = self.table("plan_summary").iloc[0]
        return {str(key): None if pd.isna(value) else value for key, value in row.items()}

    @property
    def objective(self) -> Objective:
        """A plan from elsewhere may name none."""
        return OBJECTIVES.get(self.summary["objective"], OBJECTIVES["deaths"])

    @cached_property
    def kinds(self) -> dict[str, str]:
        """By site."""
        return dict(Columns(self.table("report_sites")).rows("site", "kind"))

    @cached_property
    def centres(self) -> pd.DataFrame:
        sites = self.table("report_sites")
        return sites[sites["kind"] == "centre"]

    @cached_property
    def title(self) -> str:
        settings = self.optional("settings")
        names = [] if settings.empty else settings.loc[settings["setting"] == "name", "value"].dropna().tolist()
        return f"Vaccination plan: {names[0]}" if names and names[0] else "Vaccination plan"

    def _names(self, table: str, key: str) -> dict[str, str]:
        rows = self.table(table)
        return dict(Columns(rows).rows(key, "name"))


@contextmanager
def contents_of(database: Path | Contents) -> Iterator[Contents]:
    """Those who write several files from one database open it once."""
    if isinstance(database, Contents):
        yield database
        return
    with open_database(database) as connection:
        yield Contents(connection)
