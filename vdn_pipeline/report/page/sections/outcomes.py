"""The sections on what the plan achieves in a scenario: deaths, people vaccinated, and cost."""

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Chart, Listing, Section, Tile
from vdn_pipeline.report.page.figures import BLUE, GREEN, GREY, Series, by_week, ranking
from vdn_pipeline.report.page.sections.epidemic import avoided_range
from vdn_pipeline.report.page.series import series_of, weekly_series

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
    given += f" and {words.large(row.booster_doses)} boosters" * (row.booster_doses >= 0.5)
    care = f"{words.euros(row.cost_euros)} with hospital care"
    if pd.notna(row.budget_euros):
        care = f"of a budget of {words.euros(row.budget_euros)}; {care}"
    avoided = Tile("avoided", "Deaths avoided", words.number(row.deaths_avoided), f"{words.percent(saved)} fewer")
    if contents.objective.needs_epidemic:
        note = "According to how people would have reacted without the plan"
        avoided = Tile(
            "avoided", "Deaths avoided", avoided_range(row.deaths_avoided_reacting, row.deaths_avoided), note
        )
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
                f"{words.number(row.deaths_unvaccinated)} without the plan"
                + ", if nobody reacted" * contents.objective.needs_epidemic,
            ),
            avoided,
            Tile("doses", "Doses given", words.large(row.first_doses + row.second_doses + row.booster_doses), given),
            Tile("cost", "Spending", words.euros(row.campaign_euros), care),
        ],
        blocks=[
            Chart(
                "weekly-deaths",
                "Deaths each week",
                by_week(weekly["week"].tolist(), "Deaths", lines=lines),
                wide=contents.objective.needs_epidemic,
            ),
            Listing(
                "scenarios",
                "All scenarios side by side",
                ["Scenario", "Chance", "Deaths", "Avoided", "Spending", "Hospital care"],
                [
                    [
                        r.name,
                        words.percent(r.probability),
                        words.number(r.deaths),
                        avoided_range(r.deaths_avoided_reacting, r.deaths_avoided),
                        *map(words.euros, (r.campaign_euros, r.hospital_euros)),
                    ]
                    for r in everything.itertuples()
                ],
                numeric=[1, 2, 3, 4, 5],
                marked=contents.place(scenario),
                wide=contents.objective.needs_epidemic,
            ),
        ],
    )


def people(contents: Contents, scenario: str) -> Section:
    row, coverage = contents.outcome(scenario), contents.table("report_class_coverage", scenario)
    last = coverage[coverage["week"] == contents.weeks[-1]].set_index("risk_class").loc[list(contents.classes)]
    reached = last["first_dose_people"].sum()
    share = words.percent(reached / last["population"].sum()) if reached else "0%"
    end = contents.calendar.name(contents.weeks[-1])
    lead = f"By {end}, {words.count(reached, 'person', 'people')} ({share}) have at least one dose."
    refusals = last["willing_people"].sum() < last["population"].sum() - 0.5
    if refusals and last["willing_people"].sum():
        lead += f" That is {words.percent(reached / last['willing_people'].sum())} of those who are willing."
    if row.owed_after_horizon_doses >= 0.5:
        lead += f" Second doses still due after that week: {words.large(row.owed_after_horizon_doses)}."
    classes = list(contents.classes.values())
    final = [
        Series("At least one dose", last["first_dose_share"].tolist(), BLUE),
        Series("Course complete", last["complete_share"].tolist(), "#9cc0de"),
    ]
    if refusals:
        final.append(Series("At least one dose, of the willing", last["willing_share"].fillna(0).tolist(), GREEN))
    mix = contents.table("report_vaccine_mix", scenario)
    shares = series_of(mix, "vaccine", contents.vaccines, "risk_class", list(contents.classes), "first_doses_share")
    totals = mix.groupby("risk_class")["first_doses"].sum().reindex(list(contents.classes), fill_value=0)
    blocks: list[Chart | Listing] = [
        Chart(
            f"{dose}-doses",
            f"Share of each class with {title}, by week",
            by_week(contents.weeks, "%", lines=weekly_series(contents, coverage, "risk_class", column)),
        )
        for dose, title, column in (
            ("first", "at least one dose", "first_dose_share"),
            ("second", "the course complete", "complete_share"),
        )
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
        ["Centre", "Vaccine", "Due in", "People"],
        [
            [
                contents.sites[r.centre],
                contents.vaccines[r.vaccine],
                contents.calendar.name(r.start, r.end),
                words.number(r.people),
            ]
            for r in worst.itertuples()
        ],
        numeric=[3],
        note=f"{words.count(missed['people'].sum(), 'person', 'people')} in all. "
        + ("These are the 15 largest groups; " if len(places) > 15 else "")
        + "plan.xlsx lists every centre and week.",
        otherwise="Every owed second dose is given in this scenario.",
        wide=True,
    )


def cost(contents: Contents, scenario: str) -> Section:
    row, everything = contents.outcome(scenario), contents.table("report_scenarios")
    terms = contents.table("replay_costs", scenario)
    terms = terms.assign(euros=terms["euros"].mask(terms["term"] == "hospital", row.hospital_euros))
    terms = terms.sort_values("euros", ascending=False)
    names = [_COST_TERMS.get(term, term) for term in terms["term"]]
    lead = (
        f"In this scenario the plan spends {words.euros(row.campaign_euros)}"
        + (f" of a budget of {words.euros(row.budget_euros)}" if pd.notna(row.budget_euros) else "")
        + f", and hospital care costs {words.euros(row.hospital_euros)}: {words.euros(row.cost_euros)} in all."
    )
    if pd.notna(row.regret_share):
        which = "That"
        if contents.objective.needs_epidemic:
            which = f"The limit counts care at fixed rates, which makes {words.euros(row.formula_cost_euros)}. That"
        lead += (
            f" {which} is {words.percent(abs(row.regret_share))} {'more' if row.regret_share >= -5e-7 else 'less'} "
            f"than the cheapest plan found for this scenario alone. The limit is {words.euros(row.cost_limit_euros)}."
        )
    without = f"Without the plan, hospital care would cost {words.euros(row.hospital_unvaccinated_euros)}"
    without += ", if nobody reacted to the larger epidemic." if contents.objective.needs_epidemic else "."
    compared = [
        Series("This plan", everything["formula_cost_euros"].tolist(), BLUE),
        Series("Cheapest for that scenario alone", everything["reference_cost_euros"].tolist(), GREY),
    ]
    scenarios, chosen = list(contents.scenarios.values()), contents.place(scenario)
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
    if everything["budget_euros"].notna().any():
        spent = [
            Series("Spending", everything["campaign_euros"].tolist(), BLUE),
            Series("Budget", everything["budget_euros"].tolist(), GREY),
        ]
        drawing = ranking(scenarios, spent, words.euros, stacked=False, chosen=chosen)
        blocks[2 if everything["reference_cost_euros"].notna().any() else 1 :] = [
            Chart("budgets", "Spending against the budget", drawing, "Spending leaves out hospital care.")
        ]
    return Section("cost", "Cost", "What it costs", [lead, without], blocks)
