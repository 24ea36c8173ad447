"""Who is called when, and the rules of practice that the plan keeps."""

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Listing, Section

CALLED = 0.02
"""A class is called in the week by which so much of its people who wait have had a first dose."""


def _classes(contents: Contents) -> pd.DataFrame:
    """Those that may be vaccinated, in order."""
    classes = contents.table("instance_risk_classes").reindex(columns=["risk_class", "pace", "priority"])
    classes = classes[classes["risk_class"].isin(contents.table("instance_eligibility")["risk_class"])]
    return classes.sort_values("priority", kind="stable").set_index("risk_class")


def _called(contents: Contents) -> pd.DataFrame:
    """By class and scenario, the week of the campaign, or NaN for none."""
    rows = contents.table("report_class_coverage").merge(
        contents.table("report_priorities")[["scenario", "risk_class", "week", "first_doses"]], how="left"
    )
    rows = rows.fillna({"first_doses": 0.0}).sort_values("week", kind="stable")
    planned = rows.groupby(["risk_class", "scenario"])["first_doses"].cumsum()
    waiting = rows["willing_people"] - rows["first_dose_people"] + planned
    weeks = rows[(planned >= CALLED * waiting) & (planned >= 0.5)].groupby(["risk_class", "scenario"])["week"].min()
    weeks = weeks.astype(float).unstack().reindex(index=list(contents.classes), columns=list(contents.scenarios))
    return weeks + contents.calendar.done


def _likeliest(contents: Contents, called: pd.Series) -> float:
    """The first week by which it is called with a probability of a half or more."""
    order = called.sort_values(kind="stable")
    chance = contents.table("report_scenarios").set_index("scenario")["probability"][order.index].cumsum()
    return order[chance >= 0.5 - 1e-9].iloc[0]


def order_to_announce(contents: Contents) -> list[tuple[str, str]]:
    """A step of the first screen."""
    classes = _classes(contents)
    if classes["priority"].nunique(dropna=False) < 2:
        return []
    called = _called(contents)
    weeks = {name: _likeliest(contents, called.loc[name]) for name in classes.index}
    parts = [
        f"{contents.classes[name]} ({f'from week {week:.0f}' if pd.notna(week) else 'later'})"
        for name, week in weeks.items()
    ]
    return [("Call people in this order:", f"{'; '.join(parts[:6])}{'; …' if parts[6:] else '.'}")]


def rules_sections(contents: Contents) -> list[Section]:
    classes, lead = _classes(contents), _kept(contents)
    if not lead:
        return []
    if "rules" not in set(contents.table("studies").iloc[:, 0]):
        lead.append("For the price of each rule in deaths, run “vdn study rules”. It then follows in this report.")
    blocks = [_calling(contents, classes), *_runners_up(contents)]
    return [Section("rules", "Who is called", "Who is called when, and the rules that the plan keeps", lead, blocks)]


def _dates(contents: Contents) -> pd.DataFrame:
    """By class, the first and last week in which it may take any vaccine."""
    rows = contents.table("instance_eligibility").reindex(columns=["risk_class", "from_week", "to_week"])
    rows = rows.fillna({"from_week": 1, "to_week": len(contents.weeks)})
    return rows.groupby("risk_class").agg({"from_week": "min", "to_week": "max"})


def _kept(contents: Contents) -> list[str]:
    classes, floor = _classes(contents), contents.table("instance_settings").iloc[0].get("weekly_floor", 0)
    least = contents.table("instance_vaccines").reindex(columns=["min_doses"])["min_doses"].dropna()
    dates = contents.table("instance_eligibility").reindex(columns=["from_week", "to_week"])
    stated = contents.optional("instance_stated_shares" if floor else "instance_min_shares").reindex(columns=["site"])
    lines = {
        "People come at their pace: in a week, only so many of the willing who still wait.": (
            classes["pace"] < 1
        ).any(),
        "A centre calls a class only when those before it come as fast as they can.": classes["priority"].nunique(
            dropna=False
        )
        > 1,
        "Some classes get first doses, or a vaccine, only between certain weeks.": dates.notna().any(axis=None),
        f"By every week, each department has had {words.percent(floor)} of its share of the first doses, as far as it "
        "can deliver them.": floor > 0,
        f"Least shares are set for {words.listing(contents.sites[site] for site in stated['site'].unique())}.": len(
            stated
        ),
    }
    if contents.firm_weeks and len(least):
        size = words.span(f"{least.min():,.0f}", f"{least.max():,.0f}")
        lines[f"In the firm weeks no shipment, and no centre's first doses of a vaccine, are under {size} doses."] = (
            True
        )
    return [text] if (text := " ".join(line for line, holds in lines.items() if holds)) else []


def _calling(contents: Contents, classes: pd.DataFrame) -> Listing:
    called, dates, calendar = _called(contents), _dates(contents), contents.calendar
    observed = contents.optional("instance_observed_paces").reindex(columns=["risk_class", "campaign_week"])
    fastest, rows = observed.set_index("risk_class")["campaign_week"], []
    for name, rank, pace in classes[["priority", "pace"]].itertuples():
        weeks, (first, last) = called.loc[name], dates.loc[name].astype(int)
        likely = _likeliest(contents, weeks)
        spread = (
            ""
            if weeks.isna().all()
            else words.span(f"{weeks.min():.0f}", f"{weeks.max():.0f}") + ", or not at all" * int(weeks.isna().any())
        )
        origin = ""
        if name in fastest:
            origin = f", observed in week {fastest[name]:.0f}" if pd.notna(fastest[name]) else ", not yet observed"
        window = (
            ""
            if (first, last) == (1, len(contents.weeks))
            else "None left"
            if last < first
            else calendar.name(first, last).replace("w", "W", 1)
        )
        rows.append(
            [
                f"{rank:.0f}" if pd.notna(rank) else "Last" * int(classes["priority"].notna().any()),
                contents.classes[name],
                calendar.name(calendar.plan_week(int(likely))).replace("w", "W", 1)
                if pd.notna(likely)
                else "Not in these weeks",
                spread,
                (f"{words.percent(pace)} a week" if pace < 1 else "No limit") + origin,
                window,
            ]
        )
    headings = ["Rank", "Class", "Likely to be called in", "Weeks, over the scenarios", "Pace", "May come in"]
    used = [place for place in range(len(headings)) if any(row[place] for row in rows)]
    note = f"A class counts as called once {words.percent(CALLED)} of its willing who wait have had a first dose."
    if len(fastest):
        note += " An observed pace is the fastest on record. If doses were short then, people could come faster."
    return Listing(
        "calling",
        "The order, and when each class is called",
        [headings[n] for n in used],
        [[row[n] for n in used] for row in rows],
        note=note,
        wide=True,
    )


def _runners_up(contents: Contents) -> list[Listing]:
    if (orders := contents.optional("instance_priority_orders")).empty:
        return []
    best = orders["deaths"].iloc[0]
    rows = [
        [
            " → ".join(contents.classes.get(name, name) for name in classes.split("|")),
            words.number(deaths, 2 if best < 100 else 0),
            f"{words.number(deaths - best)} ({words.percent(deaths / best - 1)})" if deaths > best > 0 else "",
        ]
        for classes, deaths in zip(orders["classes"], orders["deaths"], strict=True)
    ]
    note = "Each order is given the same doses at the same centres, so compare the rows with one another."
    headings = ["Order", "Expected deaths", "More than the best"]
    return [
        Listing(
            "orders-of-priority",
            "The order that was chosen, and the runners-up",
            headings,
            rows,
            (1, 2),
            note,
            wide=True,
            marked=0,
        )
    ]


def floor_warning(contents: Contents) -> list[str]:
    """Where equity_floor takes more from a first dose's worth than supply, staff and money together do."""
    floor, prices = contents.table("instance_settings")["equity_floor"].iloc[0], contents.table("plan_shadow_prices")
    if not (prices["limit"] == "equity_floor").any():
        return []
    homes = (
        contents.table("instance_coverage")
        .drop_duplicates("point")
        .merge(contents.centres, left_on="centre", right_on="site")
    )
    people = (
        contents.table("instance_demand")
        .merge(homes[["point", "department"]])
        .groupby("department")["population"]
        .sum()
    )
    held = []
    for scenario, rows in prices.groupby("scenario", sort=False):
        own, outcome = (
            rows[rows["limit"] == "equity_floor"].set_index("site")["avoided"],
            contents.outcome(str(scenario)),
        )
        weekly = rows[rows["limit"].isin(["supply", "staff"])].groupby("week")["avoided"].max()
        lead = contents.table("instance_vaccine_scenarios", str(scenario))["lead_weeks"].min()
        usual = weekly.reindex(
            contents.weeks[contents.firm_weeks : len(contents.weeks) - lead], fill_value=0.0
        ).median()
        money = (
            rows.loc[rows["limit"] == "budget", "avoided"].sum() * outcome.campaign_euros / max(outcome.first_doses, 1)
        )
        if (taken := floor * own * people.reindex(own.index) / people.sum()).sum() > usual + money:
            held.append(taken.idxmax())
    if not held:
        return []
    where = f" in {len(held)} of the {len(contents.scenarios)} scenarios" * (len(held) < len(contents.scenarios))
    return [
        f"equity_floor holds the campaign back{where}. {contents.sites[max(held, key=held.count)]} cannot give more "
        f"first doses, and the floor of {words.percent(floor)} caps every other department with it. Use weekly_floor "
        "instead: it asks no more of a department than it can deliver."
    ]
