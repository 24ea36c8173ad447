"""What the first screen says to do: in the firm weeks, and then in each scenario."""

import math

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.firm import DOSES, firm_rows, lot_name, no_firm_order
from vdn_pipeline.report.page.sections.rules import order_to_announce

Step = tuple[str, str]
"""An instruction and its detail."""


def actions(contents: Contents) -> tuple[str, list[Step]]:
    """A heading, and the steps under it."""
    if contents.firm_weeks:
        heading = f"What to do now: {contents.calendar.name(1, contents.firm_weeks)}"
        return heading, [
            *_signed(contents),
            _open(contents),
            _order_now(contents),
            *_move_now(contents),
            *order_to_announce(contents),
            *_later(contents),
        ]
    return "What to do", [
        _open(contents),
        _order(contents),
        *_first_doses(contents),
        *_boosters(contents),
        *order_to_announce(contents),
    ]


def _signed(contents: Contents) -> list[Step]:
    if not (signed := contents.signed_weeks):
        return []
    calendar, state = contents.calendar, "kept" if contents.table("plan_amendments").empty else "amended"
    rest = f"What was signed for {calendar.name(1, signed)} is {state}, and is part of the figures below."
    return [
        (
            f"Sign {calendar.name(signed + 1, contents.firm_weeks)}."
            if signed < contents.firm_weeks
            else "Nothing is left to sign.",
            rest,
        )
    ]


def since_last_signed(contents: Contents) -> list[str]:
    """How the weeks to sign differ from what the plan last signed had in mind for them."""
    first, last, earlier = contents.signed_weeks + 1, contents.firm_weeks, contents.optional("last_signed")
    if earlier.empty or not first <= last <= earlier["week"].max():
        return []
    earlier = earlier[earlier["week"].between(first, last)]
    ordered = firm_rows(contents, "report_weekly_orders").query("week >= @first")["doses"].sum()
    given = firm_rows(contents, "report_centre_schedules").query("week >= @first and dose == 1")["doses"].sum()

    def against(now: float, then: float) -> str:
        return "as it expected" if abs(now - then) < 1 else f"where it expected {then:,.0f}"

    return [
        f"Since the plan last signed: in {contents.calendar.name(first, last)} this one orders {_in_full(ordered)}, "
        f"{against(ordered, earlier['ordered'].sum())}, and gives {given:,.0f} first doses, "
        f"{against(given, earlier['first_doses'].sum())}."
    ]


def _open(contents: Contents) -> Step:
    centres, sites = contents.centres, contents.table("report_sites")
    opened, kind = int(centres["opened"].sum()), "candidate centre" if centres["candidate"].all() else "centre"
    which = f"all {opened:,}" if opened == len(centres) > 1 else f"{opened:,} of the {len(centres):,}"
    storage = contents.table("report_equipment")["cost_euros"].sum()
    warehouses = words.count(int((sites["kind"] != "centre").sum()), "warehouse")
    cost = f"Their new storage costs {words.euros(storage)}." if storage >= 0.005 else "They need no new storage."
    verb = "Run" if len(contents.table("instance_installed")) else "Open"
    return f"{verb} {which} {kind}{'s' if len(centres) > 1 else ''}", f"and supply them from {warehouses}. {cost}"


def _in_full(doses: float) -> str:
    return f"{doses:,.0f} dose{'' if doses == 1 else 's'}"


def _order_now(contents: Contents) -> Step:
    orders = firm_rows(contents, "report_weekly_orders")
    if orders.empty:
        return "Order nothing", "in these weeks."
    lines = [
        f"Week {contents.calendar.campaign_week(week)}: "
        + words.listing(f"{row.doses:,} {contents.vaccines[row.vaccine]}" for row in rows.itertuples())
        + "."
        for week, rows in orders.groupby("week")
    ]
    cost = words.euros((orders["doses"] * orders["price_euros"]).sum())
    lines[4:] = ["The workbook has the other weeks."] if lines[4:] else []
    return f"Order {_in_full(orders['doses'].sum())}", f"for {cost}. {' '.join(lines)}"


def _move_now(contents: Contents) -> list[Step]:
    sent, given = firm_rows(contents, "plan_shipments"), firm_rows(contents, "report_centre_schedules")
    to_centres = sent[sent["destination"].isin(contents.centres["site"])]
    steps = []
    if len(to_centres):
        centres = words.count(to_centres["destination"].nunique(), "centre")
        oldest = sent.loc[sent["use_by"].fillna(math.inf).idxmin()]
        lot = lot_name(contents, oldest["use_by"])
        lot = f" Send and use first the {contents.vaccines[oldest['vaccine']]} marked {lot}." * bool(lot)
        steps.append((f"Ship {_in_full(to_centres['doses'].sum())}", f"to {centres}.{lot}"))
    elif len(sent):
        steps.append(("Ship between warehouses only.", ""))
    if given.empty:
        return [*steps, ("Give no dose yet.", "")]
    first = given[given["dose"] == 1].groupby("risk_class")["doses"].sum().sort_values(ascending=False, kind="stable")
    parts = [f"{doses:,} to {contents.classes[key]}" for key, doses in first.items()]
    detail = f"First doses: {words.listing(parts, 5)}. " if parts else ""
    for dose, doses in given[given["dose"] > 1].groupby("dose")["doses"].sum().items():
        detail += f"{DOSES[dose].capitalize()}: {doses:,}. "
    return [*steps, (f"Give {_in_full(given['doses'].sum())}.", detail.strip())]


def _by_scenario(contents: Contents, rows: pd.DataFrame) -> str:
    """The range over the scenarios of the doses in these rows."""
    doses = rows.groupby("scenario")["doses"].sum().reindex(list(contents.scenarios), fill_value=0)
    return words.span(*(words.large(words.roughly(round(amount))) for amount in (doses.min(), doses.max())))


def _later(contents: Contents) -> list[Step]:
    if contents.firm_weeks == len(contents.weeks):
        return []
    orders = contents.table("report_weekly_orders")
    later = orders[orders["week"] > contents.firm_weeks]
    depending = ", depending on the scenario" * (len(contents.scenarios) > 1)
    detail = f"Orders for {_by_scenario(contents, later)} more doses would follow{depending}." if len(later) else ""
    return [(f"Plan again for {contents.calendar.name(contents.firm_weeks + 1)}", f"from actual figures. {detail}")]


def _order(contents: Contents) -> Step:
    orders = contents.table("report_weekly_orders").query("doses >= 0.5")
    if orders.empty:
        return "Order no further doses.", ""
    week = orders["week"].min()
    first, when = _by_scenario(contents, orders[orders["week"] == week]), contents.calendar.name(week)
    if advice := no_firm_order(contents):
        lead, _, cure = advice.partition(". ")
        return f"{lead}:", f"{first} doses in {when}, and {_by_scenario(contents, orders)} in all. {cure}"
    doses = orders.groupby("vaccine")["doses"].sum().sort_values(ascending=False, kind="stable")
    mix = words.listing((f"{words.percent(n / doses.sum(), 0)} {contents.vaccines[v]}" for v, n in doses.items()), 5)
    return f"Order about {words.count(words.roughly(doses.sum()), 'dose')},", f"starting in {when}: {mix}."


def _boosters(contents: Contents) -> list[Step]:
    rows = contents.table("report_centre_schedules").query("dose == 3")
    return [(f"Give a booster to about {_by_scenario(contents, rows)} people.", "")] if len(rows) else []


def _first_doses(contents: Contents) -> list[Step]:
    turns = contents.query(
        "SELECT risk_class FROM report_centre_schedules JOIN report_scenarios USING (scenario) WHERE dose = 1 "
        "GROUP BY risk_class HAVING sum(probability * doses) >= 0.5 "
        "ORDER BY sum(probability * doses * week) / sum(probability * doses), 1"
    )
    names = [contents.classes[risk_class] for risk_class in turns["risk_class"]]
    if not names:
        return []
    people = _by_scenario(contents, contents.table("report_centre_schedules").query("dose == 1"))
    order = f"On average the risk classes come in this order: {'; '.join(names[:6])}{'; …' if names[6:] else '.'}"
    order = "" if order_to_announce(contents) else order
    return [(f"Give a first dose to about {people} people.", order if names[1:] else f"All are in {names[0]}.")]
