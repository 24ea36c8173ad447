"""A table with one figure for the country, a region or a department, in one week or in all."""

from collections.abc import Iterable

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.assumptions.entries import known_ids
from vdn_pipeline.ingest.assumptions.overlay import unused_rows
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.weeks import read_plan_weeks
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.step import weeks_to_build


def at_warehouses(
    path: Source,
    header: Header,
    rows: pd.DataFrame,
    problems: list[str],
    tables: Tables,
    case: Case,
    other_weeks: Iterable[float] = (),
) -> tuple[pd.DataFrame, int, list[Finding]]:
    """What `read_by_area` gave, with a `site` and a `week` of the plan or none, and the last week to build."""
    calendar, warehouses = Calendar.of(dict(case)), tables["sites"].query("kind != 'centre'")
    rows["week"], unread = read_plan_weeks(header, rows, calendar)
    rows["site"], unknown = known_ids(header, rows["site"].astype("str"), warehouses["site"])
    for wider in (rows["department"], rows["region"], *warehouses.query("kind == 'national'")["site"]):
        rows["site"] = rows["site"].mask(rows["site"] == "", wider)
    inside = rows.dropna(subset="site")
    layouts.refuse(problems + unknown + unread or layouts.repeats(header, inside, ["site", "week"]))
    last = (
        case.weeks if case.instance else weeks_to_build(case, pd.Series([*other_weeks, *inside["week"]], dtype=float))
    )
    findings = unused_rows(path, len(rows) - len(inside), "lie outside the area")
    findings += unused_rows(path, int((inside["week"] > last).sum()), f"lie past week {calendar.campaign_week(last)}")
    findings += unused_rows(path, int((inside["week"] < 1).sum()), "are of weeks gone by")
    return inside[~(inside["week"] < 1)], last, findings


def in_every_week(rows: pd.DataFrame, last: int, case: Case | None = None) -> pd.DataFrame:
    """Site, week and the figure. A row with no week holds for every week that has no row of its own.

    Under the rolling horizon of a `case`, a site's last row carries on.
    """
    weeks = pd.DataFrame({"week": range(1, last + 1)})
    always = rows[rows["week"].isna()].drop(columns="week").merge(weeks, how="cross")
    table = pd.concat([always, rows[rows["week"] <= last]]).drop_duplicates(["site", "week"], keep="last")
    if case and case.horizon == "rolling":
        final = table.sort_values("week", kind="stable").drop_duplicates("site", keep="last")
        table = pd.concat([table, final.rename(columns={"week": "end"}).merge(weeks, how="cross").query("week > end")])
    types = {"site": "str", "week": "int64", str(rows.columns[-1]): "float64"}
    return table[list(types)].astype(types).sort_values(["site", "week"], ignore_index=True)
