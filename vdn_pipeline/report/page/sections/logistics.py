"""The sections on how the doses move in a scenario: supply, regions and centres."""

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import TIERS, Contents
from vdn_pipeline.report.page.blocks import Chart, Listing, Section
from vdn_pipeline.report.page.figures import BLUE, GREY, INK, ORANGE, Series, by_week, ranking
from vdn_pipeline.report.page.series import series_of, weekly_series

_MOST_REGIONS = 24
_DEPARTMENTS_AT_EACH_END = 10


def supply(contents: Contents, scenario: str) -> Section:
    orders = contents.table("report_weekly_orders", scenario)
    losses = contents.table("report_weekly_losses", scenario).groupby("week")[["transit_doses", "storage_doses"]].sum()
    lost = [
        Series("On the way", losses["transit_doses"].tolist(), ORANGE),
        Series("In store", losses["storage_doses"].tolist(), GREY),
    ]
    account = contents.table("report_dose_account", scenario).sum(numeric_only=True)
    lead = f"The plan gives {words.count(account['given_doses'], 'dose')}. {dose_account(account)}"
    if 0 < contents.firm_weeks < len(contents.weeks):
        firm = contents.calendar.name(1, contents.firm_weeks)
        lead += f" Every scenario shares {firm}; later weeks are what would follow in this one."
    weekly = weekly_series(contents, orders, "vaccine", "doses")
    stock = series_of(
        contents.table("report_weekly_stock", scenario), "kind", TIERS, "week", contents.weeks, "stock_doses"
    )
    totals = contents.table("report_order_totals")
    blocks: list[Chart | Listing] = [
        Chart(
            "weekly-orders",
            "Orders each week",
            None if orders.empty else by_week(contents.weeks, "Doses", bars=weekly),
            otherwise="Nothing is ordered in this scenario.",
        ),
        _across_scenarios(contents, scenario, "orders", "Doses ordered in each scenario", totals, "doses"),
        Chart(
            "weekly-stock",
            "Stock at the end of each week",
            _unless_empty(contents, stock),
            otherwise="No dose is kept from one week to the next.",
        ),
        Chart("weekly-losses", "Doses lost each week", _unless_empty(contents, lost), otherwise="No dose is lost."),
    ]
    if not contents.table("plan_write_offs").empty:
        blocks.append(_write_offs(contents, scenario))
    return Section("supply", "Supply", "Orders, stock and losses", [lead], blocks)


def dose_account(doses: pd.Series) -> str:
    """A sentence on where the doses come from and what becomes of those not given, from report_dose_account."""

    def listed(parts: dict[str, str]) -> str:
        return words.listing(f"{words.large(doses[key])} {what}" for key, what in parts.items() if doses[key] >= 0.5)

    sources = listed({"ordered_doses": "ordered", "opening_doses": "in stock", "arriving_doses": "on their way"})
    fates = listed(
        {
            "undelivered_doses": "are never delivered",
            "lost_doses": "are lost on the way or in store",
            "expired_doses": "expire",
            "written_off_doses": "are written off",
            "left_doses": "are left at the end",
        }
    )
    return f"Of {sources}, {fates or 'all are given'}." if sources else "No dose is ordered or held."


def _write_offs(contents: Contents, scenario: str) -> Listing:
    rows = contents.table("plan_write_offs", scenario)
    places = rows.groupby(["site", "vaccine"]).agg(doses=("doses", "sum"), start=("week", "min"), end=("week", "max"))
    return Listing(
        "write-offs",
        "Doses written off",
        ["Site", "Vaccine", "When", "Doses"],
        [
            [
                contents.sites[r.site],
                contents.vaccines[r.vaccine],
                contents.calendar.name(r.start, r.end),
                words.number(r.doses),
            ]
            for r in places.nlargest(15, "doses").reset_index().itertuples()
        ],
        numeric=[3],
        note=f"{words.count(rows['doses'].sum(), 'dose')} of stock and arrivals can be neither stored nor given. "
        "plan.xlsx lists every site and week.",
        otherwise="Nothing is written off in this scenario.",
        wide=True,
    )


def distribution(contents: Contents, scenario: str) -> Section:
    regions = contents.table("report_region_doses", scenario).fillna({"doses_share": 0})
    shown = regions.sort_values(["doses", "population"], ascending=False).head(_MOST_REGIONS)
    shares = [
        Series("Share of doses", shown["doses_share"].tolist(), BLUE),
        Series("Share of population", shown["population_share"].tolist(), "#c3cad3"),
    ]
    names = [contents.sites[region] for region in shown["region"]]
    cut = f" The {_MOST_REGIONS} largest of {len(regions):,} are shown." if len(regions) > _MOST_REGIONS else ""
    blocks: list[Chart | Listing] = [
        Chart(
            "regions",
            "Doses sent to each region",
            ranking(names, shares, lambda share: words.percent(share, 1), stacked=False),
            f"What the national warehouse sends, beside the people who live there.{cut}",
        ),
        _departments(contents, scenario),
    ]
    sideways = contents.table("report_transshipments")
    for kind in ("department", "region"):
        rows = sideways[sideways["kind"] == kind]
        title = f"Doses passed between {kind}s"
        chart = _across_scenarios(contents, scenario, f"between-{kind}s", title, rows, "doses_share")
        note = f"As a share of all doses that {kind}s receive, in each scenario."
        figure = chart.figure if rows["doses"].max() >= 0.5 else None
        blocks.append(Chart(chart.id, title, figure, note, f"No {kind} passes doses to another, in any scenario."))
    return Section("distribution", "Regions", "Where the doses go", blocks=blocks)


def _departments(contents: Contents, scenario: str) -> Listing:
    people = contents.table("report_point_coverage", scenario)
    totals = people.groupby("department")[["population", "vaccinated_people"]].sum().query("population > 0")
    totals = totals.assign(share=totals["vaccinated_people"] / totals["population"])
    rows = [
        [contents.sites[row.Index], words.number(row.population), words.percent(row.share)]
        for row in totals.sort_values("share", kind="stable").itertuples()
    ]
    if (hidden := len(rows) - 2 * _DEPARTMENTS_AT_EACH_END) > 1:
        rows[_DEPARTMENTS_AT_EACH_END:-_DEPARTMENTS_AT_EACH_END] = [[f"… {hidden:,} others …", "", ""]]
    headings = ["Department", "People", "At least one dose"]
    return Listing("departments", "Departments, from the least to the most vaccinated", headings, rows, [1, 2])


def centres(contents: Contents, scenario: str) -> Section:
    weekly = contents.table("report_weekly_load", scenario).set_index("week").reindex(contents.weeks, fill_value=0)
    given = [Series("Doses given", weekly["doses"].tolist(), BLUE)]
    most = [Series("Most the open centres can give", weekly["max_doses"].tolist(), INK, dashed=True)]
    full = [Series("Full centres", weekly["full_centres"].astype(float).tolist(), ORANGE)]
    opened = int(contents.centres["opened"].sum())
    lead = "No centre is ever full."
    if peak := int(weekly["full_centres"].max()):
        when = contents.calendar.name(weekly["full_centres"].idxmax())
        lead = f"Centres are tightest in {when}: {peak:,} of {opened:,} are full."
    blocks: list[Chart | Listing] = [
        Chart("weekly-load", "Doses given each week", by_week(contents.weeks, "Doses", bars=given, lines=most)),
        Chart(
            "full-centres",
            "Centres that are full each week",
            by_week(contents.weeks, "Centres", bars=full) if peak else None,
            "Full means 99% or more of the doses that it can give while keeping the wait within its limit.",
            "No centre reaches its capacity in this scenario.",
        ),
        _centres_opened(contents, scenario),
        _busiest_centres(contents, scenario),
    ]
    return Section("centres", "Centres", "How busy the centres are", [lead], blocks)


def _centres_opened(contents: Contents, scenario: str) -> Chart:
    rows = contents.table("report_centres_opened")
    others = [key for key in contents.scenarios if key in set(rows["scenario"])]
    places = rows["scenario"].map({key: place for place, key in enumerate(others, 1)}).fillna(0).astype(int)
    rows = rows.assign(place=places)[rows["level"] > 0]
    levels = {level: f"Storage level {level}" for level in sorted(set(rows["level"]))} or {1: "Storage level 1"}
    series = series_of(rows, "level", levels, "place", range(len(others) + 1), "centres")
    totals = [sum(column) for column in zip(*(one.values for one in series), strict=True)]
    return Chart(
        "centres-opened",
        "Centres opened: this plan, and the cheapest for each scenario",
        ranking(
            ["This plan, for every scenario", *(contents.scenarios[key] for key in others)],
            series,
            words.number,
            ends=[f"{total:,.0f} ({words.percent(total / len(contents.centres))})" for total in totals],
            always_key=True,
            chosen=others.index(scenario) + 1 if scenario in others else None,
        ),
        "Below the first bar: what someone who knew the scenario, and cared only about cost, would open. "
        "A centre counts at its highest storage level.",
    )


def _busiest_centres(contents: Contents, scenario: str) -> Listing:
    load = contents.table("report_centre_load", scenario)
    totals = load.assign(full=load["load_share"] >= 0.99).groupby("centre")[["doses", "max_doses", "full"]].sum()
    totals = totals[totals["doses"] >= 0.5].assign(share=totals["doses"] / totals["max_doses"])
    return Listing(
        "busiest-centres",
        "The busiest centres",
        ["Centre", "Doses", "Capacity used", "Weeks full"],
        [
            [contents.sites[r.Index], words.number(r.doses), words.percent(r.share), str(r.full)]
            for r in totals.nlargest(10, ["share", "doses"]).itertuples()
        ],
        numeric=[1, 2, 3],
        otherwise="No centre gives a dose in this scenario.",
    )


def _unless_empty(contents: Contents, bars: list[Series]) -> dict | None:
    return by_week(contents.weeks, "Doses", bars=bars) if max(max(one.values) for one in bars) >= 0.5 else None


def _across_scenarios(contents: Contents, scenario: str, key: str, title: str, rows: pd.DataFrame, value: str) -> Chart:
    series = series_of(rows, "vaccine", contents.vaccines, "scenario", list(contents.scenarios), value)
    show = words.percent if value.endswith("_share") else words.large
    return Chart(key, title, ranking([*contents.scenarios.values()], series, show, chosen=contents.place(scenario)))
