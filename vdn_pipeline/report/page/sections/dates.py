"""The section on lots: how much of each is used, what expires, and what opened vials waste."""

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Chart, Listing, Section
from vdn_pipeline.report.page.figures import by_week
from vdn_pipeline.report.page.series import weekly_series

_MOST_ROWS = 15


def expiry_warning(contents: Contents) -> list[str]:
    """For the first screen."""
    rows = contents.table("report_expiry")
    each = rows.groupby("scenario")["doses"].sum().reindex(list(contents.scenarios), fill_value=0)
    if each.max() < 0.5:
        return []
    amount = words.span(*(words.number(round(doses)) for doses in (each.min(), each.max())))
    site, week = rows.groupby(["site", "week"])["doses"].sum().idxmax()
    return [
        f"Doses that will expire unused: {amount}, most at {contents.sites[site]} in {contents.calendar.name(week)}. "
        "“Lots and expiry” says where and when."
    ]


def dates_sections(contents: Contents, scenario: str) -> list[Section]:
    blocks: list[Chart | Listing] = [_lots(contents, scenario)] if len(contents.table("report_lots")) else []
    expiring, lead = contents.table("report_expiry", scenario), []
    if blocks or len(contents.table("report_expiry")):
        lead = [f"{words.count(round(expiring['doses'].sum()), 'dose')} will expire unused in this scenario."]
    if len(contents.table("report_expiry")):
        weekly = by_week(contents.weeks, "Doses", bars=weekly_series(contents, expiring, "vaccine", "doses"))
        nothing = "Nothing expires in this scenario."
        blocks.append(
            Chart("weekly-expiry", "Doses that expire each week", weekly if len(expiring) else None, "", nothing)
        )
        blocks.append(_where(contents, expiring, nothing))
    if len(contents.table("report_vial_waste")):
        blocks.append(_vials(contents, contents.table("report_vial_waste", scenario)))
    return [Section("lots", "Lots", "Lots and expiry", lead, blocks)] * bool(blocks)


def _lots(contents: Contents, scenario: str) -> Listing:
    """The stock of one vaccine and date counts as one lot, wherever it lies."""
    rows, calendar = contents.table("report_lots", scenario), contents.calendar
    lots = rows.groupby(["vaccine", "arrival_week", "use_by"], dropna=False)
    totals = lots.sum(numeric_only=True).assign(site=lots["site"].first(), sites=lots["site"].nunique())
    return Listing(
        "lots",
        "How much of each lot is used",
        ["Vaccine", "Where", "Arrives", "Use by", "Doses", "Given", "Expired", "Lost or written off", "Left"],
        [
            [
                contents.vaccines[lot.vaccine],
                contents.sites[lot.site] if lot.sites == 1 else words.count(lot.sites, "site"),
                calendar.name(lot.arrival_week) if lot.arrival_week else "on hand",
                calendar.name(int(lot.use_by)) if pd.notna(lot.use_by) else "no date",
                words.number(round(lot.doses)),
                f"{words.number(round(lot.given_doses))} ({words.percent(lot.given_doses / (lot.doses or 1), 0)})",
                *(
                    words.number(round(n))
                    for n in (lot.expired_doses, lot.lost_doses + lot.written_off_doses, lot.left_doses)
                ),
            ]
            for lot in totals.nlargest(_MOST_ROWS, "doses").reset_index().itertuples()
        ],
        numeric=range(4, 9),
        note="The largest first. plan.xlsx has them all. A lot that is given may only spare an order: to see what "
        "accepting it gains, plan it as an option.",
        wide=True,
    )


def _where(contents: Contents, rows: pd.DataFrame, otherwise: str) -> Listing:
    return Listing(
        "expiry",
        "Where and when the most expire",
        ["Site", "Vaccine", "Last week", "Doses"],
        [
            [
                contents.sites[r.site],
                contents.vaccines[r.vaccine],
                contents.calendar.name(r.week),
                words.number(round(r.doses)),
            ]
            for r in rows[rows["doses"] >= 0.5].nlargest(_MOST_ROWS, "doses").itertuples()
        ],
        numeric=[3],
        otherwise=otherwise,
    )


def _vials(contents: Contents, rows: pd.DataFrame) -> Listing:
    centres = (
        rows.groupby("centre")[["doses", "wasted_doses"]].sum().eval("share = wasted_doses / (doses + wasted_doses)")
    )
    wasted = centres["wasted_doses"].sum()
    share = wasted / (wasted + centres["doses"].sum() or 1)
    return Listing(
        "vials",
        "The centres that waste most in opened vials",
        ["Centre", "Doses given", "Left in vials", "Share"],
        [
            [contents.sites[r.Index], words.number(r.doses), words.number(r.wasted_doses), words.percent(r.share, 1)]
            for r in centres.nlargest(10, "share").itertuples()
        ],
        numeric=[1, 2, 3],
        note=f"About {words.count(wasted, 'dose')} in all, or {words.percent(share, 1)} "
        "of those opened. The plan allows for them only through each centre's loss rate. plan.xlsx has every centre.",
        wide=True,
    )
