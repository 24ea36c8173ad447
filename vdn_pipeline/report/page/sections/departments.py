"""The doses that each department gives, week by week."""

from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Listing, Section

OPEN_UP_TO = 15
"""A table of more departments opens on a click."""


def departments(contents: Contents, scenario: str) -> Section:
    sites = contents.table("report_sites").query("kind == 'department'").sort_values("name", kind="stable")
    doses = contents.table("report_department_weeks", scenario).pivot_table("doses", "department", "week", "sum")
    doses = doses.reindex(index=sites["site"], columns=contents.weeks).fillna(0.0)
    rows = [
        [name, *(f"{n:,.0f}" if n >= 0.5 else "" for n in (weekly.sum(), *weekly))]
        for name, weekly in zip(sites["name"], doses.to_numpy(float), strict=True)
    ]
    headings = ["Department", "In all", *(f"Week {contents.calendar.campaign_week(week)}" for week in contents.weeks)]
    table = Listing(
        "department-weeks",
        "Doses given, by department and week",
        headings,
        rows,
        range(1, len(headings)),
        wide=True,
        folded=len(rows) > OPEN_UP_TO,
    )
    lead = "Each department has a page to print or forward, in the folder departments beside this report."
    return Section("departments", "Departments", "What each department gives", [lead], [table])
