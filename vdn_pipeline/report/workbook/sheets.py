"""The sheets of plan.xlsx: the plan as the logistics team works from it."""

import pandas as pd

from vdn_pipeline.base.calendar import written
from vdn_pipeline.base.words import money_sign
from vdn_pipeline.report.contents import TIERS, Contents
from vdn_pipeline.report.firm import in_whole_doses, no_firm_order
from vdn_pipeline.report.rounding import whole_doses
from vdn_pipeline.report.workbook.campaign import amendments, so_far
from vdn_pipeline.report.workbook.dates import dated_sheets
from vdn_pipeline.report.workbook.now import do_now
from vdn_pipeline.report.workbook.sheet import Sheet, in_order, when


def sheets(contents: Contents) -> list[Sheet]:
    """Every sheet, in the order of the workbook."""
    found = [_scenarios(contents), _orders(contents), _equipment(contents), _shipments(contents), _schedules(contents)]
    if not contents.table("plan_missed_doses").empty:
        found.append(_missed(contents))
    if not contents.table("plan_write_offs").empty:
        found.append(_write_offs(contents))
    found += dated_sheets(contents)
    if len(contents.optional("instance_past_doses")):
        found.append(so_far(contents))
    now = [do_now(contents)] if contents.firm_weeks else []
    now += [amendments(contents)] if contents.signed_weeks else []
    return [*now, _read_me(contents, now + found), *found]


def _read_me(contents: Contents, sheets: list[Sheet]) -> Sheet:
    scenarios = "The equipment is the same in every scenario. On the other sheets, filter on one scenario."
    if contents.firm_weeks:
        scenarios = (
            "Do now and Equipment hold in every scenario. The other sheets show what would follow in each scenario "
            "after the firm weeks: filter on one. Plan again from actual figures before acting on those weeks."
        )
    lines = [
        (
            "This workbook",
            f"{contents.title}, {contents.calendar.name(1, len(contents.weeks))}. report.html explains it.",
        ),
        *([("No single first order", advice)] if (advice := no_firm_order(contents)) else []),
        ("Which scenario", scenarios),
        *((sheet.name, sheet.about) for sheet in sheets),
        (
            "Whole doses",
            "Each amount is the plan's, rounded up or down so that a scenario's total stays the plan's. So a second "
            "dose may differ by one from the first dose that it follows. The folder plan/ has the exact amounts.",
        ),
    ]
    if contents.centres["candidate"].any():
        lines.append(("Candidate sites", "Centres marked as candidates were generated, and are not real addresses."))
    lines += [("Note", note) for note in contents.table("plan_notes")["note"]]
    return Sheet("Read me", "", pd.DataFrame(lines, columns=["Topic", "Explanation"]))


def _scenarios(contents: Contents) -> Sheet:
    rows = contents.table("report_scenarios")
    table = pd.DataFrame(
        {
            "Scenario id": rows["scenario"],
            "Scenario": rows["name"],
            "Probability": rows["probability"],
            "Doses ordered": rows["doses_ordered"].round(),
            "Doses given": (rows["first_doses"] + rows["second_doses"] + rows["booster_doses"]).round(),
            "Second doses due after the last week": rows["owed_after_horizon_doses"].round(),
            f"Campaign cost ({money_sign()})": rows["campaign_euros"].round(2),
            f"Hospital care ({money_sign()})": rows["hospital_euros"].round(2),
            f"Hospital care without the plan ({money_sign()})": rows["hospital_unvaccinated_euros"].round(2),
            f"Total cost ({money_sign()})": rows["cost_euros"].round(2),
        }
    )
    return Sheet("Scenarios", "What happens in each scenario, and its totals.", table, {"Probability": "0.0%"})


def _orders(contents: Contents) -> Sheet:
    rows = in_order(contents, in_whole_doses(contents, "report_weekly_orders"), ["week", "vaccine"])
    table = pd.DataFrame(
        {
            "Scenario id": rows["scenario"],
            "Scenario": rows["scenario"].map(contents.scenarios),
            **when(contents, rows["week"], "Order week"),
            "Vaccine": rows["vaccine"].map(contents.vaccines),
            "Doses ordered": rows["doses"],
            f"Price ({money_sign()} a dose)": rows["price_euros"],
            f"Cost ({money_sign()})": (rows["doses"] * rows["price_euros"]).round(2),
            **when(contents, rows["delivery_week"], "Delivery week"),
            "Share delivered": rows["delivered_share"],
        }
    )
    if contents.firm_weeks:
        table["Status"] = (rows["week"] <= contents.firm_weeks).map(
            {True: "Firm", False: "Would follow in this scenario"}
        )
    about = "What to order in which week, and when it reaches the national warehouse."
    return Sheet("Order calendar", about, table, {f"Price ({money_sign()} a dose)": "0.00", "Share delivered": "0%"})


def _equipment(contents: Contents) -> Sheet:
    rows = contents.table("report_sites").merge(contents.table("report_equipment"), on="site")
    kept = rows["level"].eq(rows["installed_level"]).fillna(False).astype(bool)
    action = pd.Series("Upgrade", index=rows.index).mask(rows["installed_level"].isna(), "Install").mask(kept, "Keep")
    table = pd.DataFrame(
        {
            "Site id": rows["site"],
            "Site": rows["name"],
            "Kind": rows["kind"].map(TIERS).mask(rows["candidate"], "Vaccination centre (candidate site)"),
            "Region": rows["region"].map(contents.sites),
            "Department": rows["department"].map(contents.sites),
            "Vaccine": rows["vaccine"].map(contents.vaccines),
            "Action": action,
            "Storage level": rows["level"],
            "Capacity (doses)": rows["capacity_doses"].round(),
            f"Cost ({money_sign()})": rows["cost_euros"].round(2),
        }
    )
    return Sheet("Equipment", "The storage to install at each site, for each vaccine.", table, frozen_columns=2)


def _shipments(contents: Contents) -> Sheet:
    rows, weeks = _calendar(contents, in_whole_doses(contents, "plan_shipments"), ["origin", "destination", "vaccine"])
    kinds = contents.table("report_sites").set_index("site")["kind"].map(TIERS)
    table = pd.DataFrame(
        {
            "Scenario id": rows["scenario"],
            "From": rows["origin"].map(contents.sites),
            "To": rows["destination"].map(contents.sites),
            "Vaccine": rows["vaccine"].map(contents.vaccines),
            "Scenario": rows["scenario"].map(contents.scenarios),
            "From id": rows["origin"],
            "To id": rows["destination"],
            "To kind": rows["destination"].map(kinds),
        }
    )
    about = "Doses to send along each lane, by the week in which they leave, before losses. plan/ has their lots."
    return Sheet("Shipments", about, table.join(weeks), frozen_columns=4)


def _schedules(contents: Contents) -> Sheet:
    schedules = in_whole_doses(contents, "report_centre_schedules")
    rows, weeks = _calendar(contents, schedules, ["centre", "vaccine", "risk_class", "dose"])
    about = "The doses that each centre gives to each risk class, week by week."
    return Sheet("Centre schedules", about, _at_centres(contents, rows).join(weeks), frozen_columns=5)


def _missed(contents: Contents) -> Sheet:
    missed = contents.query(
        "SELECT scenario, centre, vaccine, risk_class, 2 AS dose, week, sum(people) AS doses "
        "FROM plan_missed_doses GROUP BY ALL ORDER BY ALL"
    )
    keys = ["centre", "vaccine", "risk_class", "dose"]
    rows, weeks = _calendar(contents, _rounded(missed, keys), keys)
    about = "Second doses already owed that cannot be given, by the week in which they fall due. They stay owed."
    return Sheet("Missed doses", about, _at_centres(contents, rows).join(weeks), frozen_columns=5)


def _write_offs(contents: Contents) -> Sheet:
    keys = ["site", "vaccine"]
    thrown = contents.table("plan_write_offs").groupby(["scenario", *keys, "week"], as_index=False)["doses"].sum()
    rows, weeks = _calendar(contents, _rounded(thrown, keys), keys)
    table = pd.DataFrame(
        {
            "Scenario id": rows["scenario"],
            "Site": rows["site"].map(contents.sites),
            "Vaccine": rows["vaccine"].map(contents.vaccines),
            "Scenario": rows["scenario"].map(contents.scenarios),
            "Site id": rows["site"],
        }
    )
    about = "Stock and arrivals that can be neither stored nor given, by where and when they are thrown away."
    return Sheet("Write-offs", about, table.join(weeks), frozen_columns=3)


def _rounded(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return table.assign(doses=whole_doses(table, ["scenario", *keys], ["scenario", "week"])).query("doses > 0")


def _at_centres(contents: Contents, rows: pd.DataFrame) -> pd.DataFrame:
    departments = contents.centres.set_index("site")["department"].map(contents.sites)
    return pd.DataFrame(
        {
            "Scenario id": rows["scenario"],
            "Centre": rows["centre"].map(contents.sites),
            "Vaccine": rows["vaccine"].map(contents.vaccines),
            "Risk class": rows["risk_class"].map(contents.classes),
            "Dose": rows["dose"].map({1: "First", 2: "Second", 3: "Booster"}),
            "Scenario": rows["scenario"].map(contents.scenarios),
            "Centre id": rows["centre"],
            "Department": rows["centre"].map(departments),
        }
    )


def _calendar(contents: Contents, table: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The keys of each line, and its whole doses: their total, then a column for each week."""
    rows = ["scenario", *keys]
    wide = table.groupby([*rows, "week"])["doses"].sum().unstack().reindex(columns=contents.weeks)
    wide = in_order(contents, wide.reset_index(), keys)
    weeks = wide[contents.weeks].astype(float).rename(columns=lambda week: _week_title(contents, week))
    weeks.insert(0, "Total (doses)", weeks.sum(axis=1))
    return wide[rows], weeks


def _week_title(contents: Contents, week: int) -> str:
    day = contents.calendar.day(week)
    parts = [
        f"Week {contents.calendar.campaign_week(week)}",
        written(day) if day else "",
        "firm" * (week <= contents.firm_weeks),
    ]
    return f"{', '.join(filter(None, parts))} (doses)"
