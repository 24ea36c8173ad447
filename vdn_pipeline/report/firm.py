"""The firm weeks in whole doses, as the workbook and the page both give them."""

import pandas as pd

from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.rounding import whole_doses

NESTING = {
    "report_weekly_orders": (["scenario", "vaccine"], ["scenario", "week"]),
    "plan_shipments": (["scenario", "vaccine", "destination", "origin", "use_by"], ["scenario", "origin", "week"]),
    "report_centre_schedules": (
        ["scenario", "vaccine", "dose", "centre", "risk_class"],
        ["scenario", "centre", "week"],
    ),
}
"""For each table of doses, the two families of totals that its rounding keeps."""

DOSES = {1: "first doses", 2: "second doses", 3: "boosters"}


def lot_name(contents: Contents, use_by: float) -> str:
    """By its last week, or nothing for one that outlasts the plan."""
    return f"use by {contents.calendar.name(int(use_by))}" if use_by <= len(contents.weeks) else ""


def with_use_first(contents: Contents, given: pd.DataFrame) -> pd.DataFrame:
    """Rows of one scenario's centre schedules, with the `use_by` of the oldest lot that each centre has to give."""
    oldest = contents.query(
        "SELECT scenario, site AS centre, vaccine, week, use_first AS use_by FROM replay_stocks WHERE use_first > 0"
    )
    return given.merge(oldest.astype({key: given[key].dtype for key in oldest if key in given}), how="left")


def firm_rows(contents: Contents, name: str) -> pd.DataFrame:
    """A table's rows in the firm weeks. They are the same in every scenario, so these are the first one's."""
    rows = contents.table(name, next(iter(contents.scenarios)))
    rows = rows[rows["week"] <= contents.firm_weeks]
    return rows.assign(doses=whole_doses(rows, *NESTING[name])).query("doses > 0")


def in_whole_doses(contents: Contents, name: str) -> pd.DataFrame:
    """A whole table, rounded so that every scenario has the same firm weeks."""
    rows, nesting = contents.table(name), NESTING[name]
    keys = list(dict.fromkeys((*nesting[0][1:], *nesting[1][1:])))
    firm = rows.drop(columns="doses").merge(firm_rows(contents, name)[[*keys, "doses"]], on=keys)
    later = rows[rows["week"] > contents.firm_weeks]
    later = later.assign(doses=whole_doses(later, *nesting))
    return pd.concat([firm, later[later["doses"] > 0]], ignore_index=True)


def no_firm_order(contents: Contents) -> str:
    """What to say where each scenario has a first order of its own."""
    if contents.firm_weeks or len(contents.scenarios) == 1:
        return ""
    return (
        "The first order depends on the scenario, which nobody knows yet. For one order to sign, set firm_weeks, as "
        "in --set firm_weeks=2, and plan again."
    )
