"""The parts of the page that follow the scenario picker: outcomes, people, supply, centres and cost."""

from collections.abc import Mapping, Sequence

import pandas as pd

from vdn_pipeline.report import words
from vdn_pipeline.report.blocks import Chart, Listing, Section, Tile
from vdn_pipeline.report.contents import TIERS, Contents
from vdn_pipeline.report.figures import BLUE, GREEN, GREY, INK, ORANGE, Series, by_week, colour, ranking

_MOST_REGIONS = 24
_DEPARTMENTS_AT_EACH_END = 10
_COST_TERMS = {
    "purchase": "Vaccines",
    "vaccination": "Giving the doses",
    "storage": "Storage equipment",
    "order_weeks": "Placing orders",
    "transport": "Transport",
    "holding": "Holding stock",
    "hospital": "Hospital care",
}


def outcomes(contents: Contents, scenario: str) -> Section:
    row, weekly = contents.outcome(scenario), contents.table("report_weekly_deaths", scenario)
    everything = contents.table("report_scenarios")
    lines = [
        Series("Without the plan", weekly["deaths_unvaccinated"].tolist(), GREY, dashed=True),
        Series("With the plan", weekly["deaths"].tolist(), BLUE),
    ]
    saved = row.deaths_avoided / row.deaths_unvaccinated if row.deaths_unvaccinated else 0
    given = f"{words.large(row.first_doses)} of them first doses"
    campaign = f"{words.euros(row.campaign_euros)} without hospital care"
    return Section(
        "outcomes",
        "Deaths",
        "What happens in this scenario",
        lead=[f"The scenario “{row.name}” is given a {words.percent(row.probability)} chance."],
        tiles=[
            Tile(
                "deaths",
                "Deaths",
                words.number(row.deaths),
                f"{words.number(row.deaths_unvaccinated)} without the plan",
            ),
            Tile("avoided", "Deaths avoided", words.number(row.deaths_avoided), f"{words.percent(saved)} fewer"),
            Tile("doses", "Doses given", words.large(row.first_doses + row.second_doses), given),
            Tile("cost", "Total cost", words.euros(row.cost_euros), campaign),
        ],
        blocks=[
            Chart("weekly-deaths", "Deaths each week", by_week(contents.weeks, "Deaths", lines=lines)),
            Listing(
                "scenarios",
                "All scenarios side by side",
                ["Scenario", "Chance", "Deaths", "Avoided", "Total cost"],
                [
                    [
                        r.name,
                        words.percent(r.probability),
                        *map(words.number, (r.deaths, r.deaths_avoided)),
                        words.euros(r.cost_euros),
                    ]
                    for r in everything.itertuples()
                ],
                numeric=[1, 2, 3, 4],
                marked=_place(contents, scenario),
            ),
        ],
    )


def people(contents: Contents, scenario: str) -> Section:
    row, coverage = contents.outcome(scenario), contents.table("report_class_coverage", scenario)
    last = coverage[coverage["week"] == contents.weeks[-1]].set_index("risk_class").loc[list(contents.classes)]
    reached = last["first_dose_people"].sum()
    share = words.percent(reached / last["population"].sum()) if reached else "0%"
    lead = f"By week {contents.weeks[-1]}, {words.count(reached, 'person', 'people')} ({share}) have at least one dose."
    if row.owed_after_horizon_doses >= 0.5:
        lead += f" Second doses still due after that week: {words.large(row.owed_after_horizon_doses)}."
    classes = list(contents.classes.values())
    final = [
        Series("At least one dose", last["first_dose_share"].tolist(), BLUE),
        Series("Two doses", last["second_dose_share"].tolist(), "#9cc0de"),
    ]
    mix = contents.table("report_vaccine_mix", scenario)
    shares = _series(mix, "vaccine", contents.vaccines, "risk_class", list(contents.classes), "first_doses_share")
    totals = mix.groupby("risk_class")["first_doses"].sum().reindex(list(contents.classes), fill_value=0)
    blocks: list[Chart | Listing] = [
        Chart(
            f"{dose}-doses",
            f"Share of each class with {title}, by week",
            by_week(contents.weeks, "%", lines=_weekly(contents, coverage, "risk_class", f"{dose}_dose_share")),
        )
        for dose, title in (("first", "at least one dose"), ("second", "two doses"))
    ]
    blocks += [
        Chart(
            "coverage",
            "Share of each class vaccinated in the end",
            ranking(classes, final, words.percent, stacked=False),
        ),
        Chart(
            "vaccine-mix",
            "Which vaccine each class gets",
            None if mix.empty else ranking(classes, shares, words.percent, ends=[*map(words.large, totals)]),
            "Shares of the class's first doses, and their number.",
            "No first doses are given in this scenario.",
        ),
    ]
    if not contents.table("plan_missed_doses").empty:
        blocks.insert(0, _missed_doses(contents, scenario))
    return Section("people", "People", "Who is vaccinated", [lead], blocks)


def _missed_doses(contents: Contents, scenario: str) -> Listing:
    missed = contents.table("plan_missed_doses", scenario)
    places = missed.groupby(["centre", "vaccine"]).agg(
        people=("people", "sum"), start=("week", "min"), end=("week", "max")
    )
    worst = places.nlargest(15, "people").reset_index()
    return Listing(
        "missed-doses",
        "Owed second doses that cannot be given",
        ["Centre", "Vaccine", "Due in week", "People"],
        [
            [
                contents.sites[r.centre],
                contents.vaccines[r.vaccine],
                words.span(str(r.start), str(r.end)),
                words.number(r.people),
            ]
            for r in worst.itertuples()
        ],
        numeric=[2, 3],
        note=f"{words.count(missed['people'].sum(), 'person', 'people')} in all. "
        + ("These are the 15 largest groups; " if len(places) > 15 else "")
        + "plan.xlsx lists every centre and week.",
        otherwise="Every owed second dose is given in this scenario.",
        wide=True,
    )


def supply(contents: Contents, scenario: str) -> Section:
    row, orders = contents.outcome(scenario), contents.table("report_weekly_orders", scenario)
    losses = contents.table("report_weekly_losses", scenario).groupby("week")[["transit_doses", "storage_doses"]].sum()
    lost = [
        Series("On the way", losses["transit_doses"].tolist(), ORANGE),
        Series("In store", losses["storage_doses"].tolist(), GREY),
    ]
    undelivered = (orders["doses"] * (1 - orders["delivered_share"])).sum()
    lead = (
        f"The plan orders {words.count(row.doses_ordered, 'dose')}. The makers fail to deliver "
        f"{words.large(undelivered)}, and {words.large(losses.to_numpy().sum())} are lost on the way or in store."
    )
    weekly = _weekly(contents, orders, "vaccine", "doses")
    stock = _series(
        contents.table("report_weekly_stock", scenario), "kind", TIERS, "week", contents.weeks, "stock_doses"
    )
    totals = contents.table("report_order_totals")
    blocks = [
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
    return Section("supply", "Supply", "Orders, stock and losses", [lead], blocks)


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
        lead = f"Centres are tightest in week {weekly['full_centres'].idxmax()}: {peak:,} of {opened:,} are full."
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
    series = _series(rows, "level", levels, "place", range(len(others) + 1), "centres")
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


def cost(contents: Contents, scenario: str) -> Section:
    row, everything = contents.outcome(scenario), contents.table("report_scenarios")
    terms = contents.table("replay_costs", scenario).sort_values("euros", ascending=False)
    names = [_COST_TERMS.get(term, term) for term in terms["term"]]
    lead = f"The plan costs {words.euros(row.cost_euros)} in this scenario."
    if pd.notna(row.regret_share):
        lead += (
            f" That is {words.percent(abs(row.regret_share))} {'more' if row.regret_share >= -5e-7 else 'less'} "
            f"than the cheapest plan found for this scenario alone. The limit is {words.euros(row.cost_limit_euros)}."
        )
    compared = [
        Series("This plan", everything["cost_euros"].tolist(), BLUE),
        Series("Cheapest for that scenario alone", everything["reference_cost_euros"].tolist(), GREY),
    ]
    scenarios, chosen = list(contents.scenarios.values()), _place(contents, scenario)
    blocks = [
        Chart(
            "cost-terms",
            "What the money is for",
            ranking(names, [Series("Cost", terms["euros"].tolist(), GREEN)], words.euros),
        ),
        Chart(
            "costs",
            "The plan's cost against the cheapest found",
            ranking(scenarios, compared, words.euros, stacked=False, chosen=chosen),
            "The difference pays for fewer deaths, and for one network that serves every scenario.",
        ),
    ]
    return Section("cost", "Cost", "What it costs", [lead], blocks)


def _place(contents: Contents, scenario: str) -> int:
    return list(contents.scenarios).index(scenario)


def _series(table: pd.DataFrame, by: str, names: Mapping, along: str, places: Sequence, value: str) -> list[Series]:
    """One series for each of `names`, which keeps its colour from chart to chart, with 0 where the table has no row."""
    sums = table.groupby([by, along])[value].sum().to_dict()
    return [
        Series(name, [float(sums.get((key, place), 0)) for place in places], colour(position))
        for position, (key, name) in enumerate(names.items())
    ]


def _weekly(contents: Contents, table: pd.DataFrame, by: str, value: str) -> list[Series]:
    return _series(table, by, contents.vaccines if by == "vaccine" else contents.classes, "week", contents.weeks, value)


def _unless_empty(contents: Contents, bars: list[Series]) -> dict | None:
    return by_week(contents.weeks, "Doses", bars=bars) if max(max(one.values) for one in bars) >= 0.5 else None


def _across_scenarios(contents: Contents, scenario: str, key: str, title: str, rows: pd.DataFrame, value: str) -> Chart:
    series = _series(rows, "vaccine", contents.vaccines, "scenario", list(contents.scenarios), value)
    show = words.percent if value.endswith("_share") else words.large
    return Chart(key, title, ranking([*contents.scenarios.values()], series, show, chosen=_place(contents, scenario)))
