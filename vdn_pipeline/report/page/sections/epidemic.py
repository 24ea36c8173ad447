"""The sections of a plan against an epidemic: its waves, whom the doses protect, and who comes first."""

from collections.abc import Mapping

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.objectives import RULES
from vdn_pipeline.model.replay.epidemic import REACTING
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.firm import DOSES
from vdn_pipeline.report.page.blocks import Chart, Listing, Section, Tile
from vdn_pipeline.report.page.figures import BLUE, GREEN, GREY, Series, by_week, ranking
from vdn_pipeline.report.page.panels import panels
from vdn_pipeline.report.page.series import series_of, weekly_series

_AVOIDED = ("deaths_avoided_reacting", "deaths_avoided")
MOST_PANELS = 24
FEW = 0.01  # of all first doses: a run of weeks with fewer says nothing of who comes first


def epidemic_sections(contents: Contents, scenario: str) -> list[Section]:
    if not contents.objective.needs_epidemic:
        return []
    return [_waves(contents, scenario), _protection(contents, scenario), _priorities(contents, scenario)]


def _waves(contents: Contents, scenario: str) -> Section:
    waves = contents.table("report_waves", scenario)
    weekly, total = waves.groupby("week").sum(numeric_only=True), waves.sum(numeric_only=True)
    weeks, avoided = weekly.index.tolist(), total["deaths_unvaccinated"] - total["deaths"]
    lead = "A dose also protects the people whom that person would have infected."
    if (tail := len(weeks) - len(contents.weeks)) > 0:
        lead += f" The charts run on for {words.count(tail, 'week')} after the plan ends, so that its last doses count."
    lead += " Admissions and deaths are shown in the week of the infection."
    lead += " Every figure without the plan takes it that nobody would have reacted, which flatters the plan."
    rising = weekly["deaths"].iloc[-1] > max(weekly["deaths"].iloc[-2:].iloc[0], 0.5 * weekly["deaths"].max())
    warning = "Deaths are still rising when the simulation ends, so some of those avoided may only be delayed."

    def share(column: str) -> str:
        return (
            f"{words.percent(total[column] / avoided)} of all deaths avoided"
            if 0 <= total[column] <= avoided > 0
            else ""
        )

    tiles = [
        Tile(f"avoided-{who}", f"Deaths avoided among {title}", words.number(total[column]), share(column))
        for who, title in (("vaccinated", "the vaccinated"), ("others", "everyone else"))
        for column in [f"deaths_avoided_{who}"]
    ]
    figures = {"infections": "Infections", "admissions": "Hospital admissions"}
    tiles += [
        Tile(name, title, words.large(total[name]), f"{words.large(total[f'{name}_unvaccinated'])} without the plan")
        for name, title in figures.items()
    ]
    blocks: list[Chart | Listing] = [
        Chart(f"weekly-{name}", f"{title} each week", by_week(weeks, title, lines=_pair(weekly, name)))
        for name, title in figures.items()
    ]
    regions = waves.groupby("region")["deaths_unvaccinated"].sum().sort_values(ascending=False, kind="stable").index
    blocks += [_apart(waves, "risk_class", _classes(contents), "class")]
    if len(regions) > 1:
        blocks += [_apart(waves, "region", {region: contents.sites[region] for region in regions}, "region")]
    classes = waves.groupby("risk_class").sum(numeric_only=True).loc[list(_classes(contents))]
    whom = [
        Series("Among the vaccinated", classes["deaths_avoided_vaccinated"].tolist(), BLUE),
        Series("Among everyone else", classes["deaths_avoided_others"].tolist(), GREEN),
    ]
    blocks.append(
        Chart(
            "avoided-by-class",
            "Deaths avoided in each class",
            ranking(list(_classes(contents).values()), whom, words.number, stacked=False),
            "The vaccinated are those with a dose by the plan's last week. They too gain from the doses of others.",
            wide=True,
        )
    )
    return Section("epidemic", "Waves", "How the epidemic runs", [lead], blocks, tiles, [warning] * bool(rising))


def _protection(contents: Contents, scenario: str) -> Section:
    rows, given = contents.table("report_protection", scenario), contents.table("report_centre_schedules", scenario)
    rows = rows.rename(columns=lambda column: column.removesuffix("_share"))
    most = rows.groupby("risk_class")["protected"].max()
    classes = {key: name for key, name in _classes(contents).items() if most[key] > 1e-9}
    lines = [(name, _pair(rows[rows["risk_class"] == key], "protected")) for key, name in classes.items()][:MOST_PANELS]
    doses = given.groupby("dose")["doses"].sum()
    split = words.listing(
        f"{words.large(n)} {DOSES[dose]} ({words.percent(n / doses.sum(), 0)})" for dose, n in doses.items()
    )
    kinds = {dose: DOSES[dose].capitalize() for dose in sorted(set(contents.table("report_centre_schedules")["dose"]))}
    blocks: list[Chart | Listing] = [
        Chart(
            "protected",
            "Share of each class that is protected against severe illness",
            panels(sorted(set(rows["week"].tolist())), lines, "%") if lines else None,
            "By their doses, against that week's variants. What an earlier infection adds is not shown.",
            "Nobody is protected in this scenario.",
            wide=True,
        ),
        Chart(
            "doses-by-kind",
            "Doses each week, by kind",
            by_week(contents.weeks, "Doses", bars=series_of(given, "dose", kinds, "week", contents.weeks, "doses"))
            if split
            else None,
            otherwise="No dose is given in this scenario.",
            wide=True,
        ),
    ]
    return Section("protection", "Protection", "Who is protected", [f"The plan gives {split or 'no dose'}."], blocks)


def _classes(contents: Contents) -> dict[str, str]:
    """From the class that an infection kills least often."""
    order = contents.table("instance_severity").groupby("risk_class", sort=False)["fatality_ratio"].mean()
    return {key: contents.classes[key] for key in order.sort_values(kind="stable").index}


def _pair(weekly: pd.DataFrame, figure: str) -> list[Series]:
    return [
        Series("Without the plan", weekly[f"{figure}_unvaccinated"].tolist(), GREY, dashed=True),
        Series("With the plan", weekly[figure].tolist(), BLUE),
    ]


def _apart(waves: pd.DataFrame, key: str, names: Mapping[str, str], word: str) -> Chart:
    sums, shown = waves.groupby([key, "week"]).sum(numeric_only=True), list(names)[:MOST_PANELS]
    lines = [(names[one], _pair(sums.loc[one], "deaths")) for one in shown]
    note = "Each panel has its own scale."
    if len(shown) < len(names):
        note += f" These are {len(shown)} of {len(names)}; the table report_waves has them all."
    drawing = panels(sorted(set(waves["week"].tolist())), lines)
    return Chart(f"waves-by-{word}", f"Deaths each week, by {word}", drawing, note, wide=True)


def _priorities(contents: Contents, scenario: str) -> Section:
    rows = contents.table("report_priorities", scenario)
    rules = contents.table("plan_rules", scenario).sort_values("deaths", kind="stable")
    own = contents.outcome(scenario).deaths
    labels = ["This plan", *(RULES.get(rule, rule).capitalize() for rule in rules["rule"])]
    ends = [words.number(own), *(f"{words.number(deaths)}{_more(deaths, own)}" for deaths in rules["deaths"])]
    compared = ranking(labels, [Series("Deaths", [own, *rules["deaths"]], BLUE)], words.number, ends=ends, chosen=0)
    served = by_week(contents.weeks, "First doses", bars=weekly_series(contents, rows, "risk_class", "first_doses"))
    blocks = [
        Chart("first-doses-by-class", "First doses each week, by class", None if rows.empty else served),
        Chart(
            "rules",
            "Deaths under this plan and under simple rules",
            None if rules.empty else compared,
            "Each rule ranks the classes in one fixed order, within the same supply, staff and cost limits. "
            "“Oldest” means most likely to die of an infection.",
            "No rule was compared.",
        ),
    ]
    return Section("priorities", "Priority", "Who comes first", [who_comes_first(contents, scenario)], blocks)


def _more(deaths: float, own: float) -> str:
    return f" ({words.percent(deaths / own - 1)} more)" if deaths > own * 1.0005 > 0 else ""


def who_comes_first(contents: Contents, scenario: str) -> str:
    """The class that is served fastest, and each week in which another takes over."""
    rows = contents.table("report_priorities", scenario)
    leaders = rows.assign(all_doses=rows.groupby("week")["first_doses"].transform("sum")).query("comes_first")
    is_new = (leaders["risk_class"] != leaders["risk_class"].shift()) | (leaders["week"].diff() != 1)
    every = [own for _, own in leaders.groupby(is_new.astype(int).cumsum())]
    large = [own for own in every if own["all_doses"].sum() >= FEW * rows["first_doses"].sum()]
    spells = [(own["risk_class"].iloc[0], own["week"].tolist()) for own in large or every]
    if not spells:
        return "No first doses are given in this scenario."
    told = [
        f"“{contents.classes[name]}” in {contents.calendar.name(weeks[0], weeks[-1])}" for name, weeks in spells[:5]
    ]
    rest = " After that, first place changes again." * (len(spells) > 5)
    if len(every) == 1:
        return f"The class served fastest, for its size, is {told[0]}. That does not change."
    return f"The class served fastest, for its size, is {', then '.join(told)}.{rest}"


def avoided_range(reacting: float, unchecked: float) -> str:
    return words.span(*map(words.number, sorted((reacting, unchecked))))


def epidemic_headline(contents: Contents) -> str:
    """Against the best simple rule, since that needs no guess at how people would react to an unchecked wave."""
    own, spent = contents.expected("deaths"), words.euros(contents.expected("campaign_euros"))
    if not (best := _best_rule(contents)):
        return f"This plan avoids an estimated {_expected_range(contents)} deaths, for {spent}"
    name, deaths = best
    if _more(own, deaths) and contents.table("instance_risk_classes")["priority"].nunique(dropna=False) > 1:
        more = words.percent(own / deaths - 1)
        return f"In the order that was set, this plan has {more} more deaths than the rule “{name}”"
    if not _more(deaths, own):
        gain = "no fewer deaths"
    else:
        gain = f"an estimated {words.count(deaths - own, 'fewer death')} ({words.percent(1 - own / deaths)})"
    return f"This plan has {gain} than the best simple rule, “{name}”, within the same limits"


def epidemic_deaths(contents: Contents, title: str) -> Tile:
    """For the first screen."""
    reacting, unchecked = (words.number(contents.expected(column)) for column in _AVOIDED)
    note = (
        f"{words.count(contents.expected('deaths'), 'death')} with the plan. Against no plan it avoids {reacting} if "
        f"people would have {REACTING}, and {unchecked} if nobody would have reacted."
    )
    return Tile("expected-avoided", title, _expected_range(contents), note)


def against_rules(contents: Contents) -> str:
    """A sentence for the first screen."""
    if not (best := _best_rule(contents)):
        return ""
    name, deaths = best
    more = _more(deaths, contents.expected("deaths"))
    return f" The best simple rule, “{name}”, gives {words.count(deaths, 'death')}{more}."


def _expected_range(contents: Contents) -> str:
    return avoided_range(*map(contents.expected, _AVOIDED))


def _best_rule(contents: Contents) -> tuple[str, float] | None:
    """Its name, and its expected deaths."""
    rules = contents.table("plan_rules").merge(contents.table("instance_scenarios"))
    expected = (rules["deaths"] * rules["probability"]).groupby(rules["rule"]).sum()
    return (RULES.get(str(expected.idxmin()), ""), float(expected.min())) if len(expected) else None
