"""The first screen: what to do, what it gains and costs, how sure that is, and what it rests on."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.page.blocks import Tile
from vdn_pipeline.report.page.sections.actions import Step, actions, since_last_signed
from vdn_pipeline.report.page.sections.dates import expiry_warning
from vdn_pipeline.report.page.sections.epidemic import against_rules, epidemic_deaths, epidemic_headline
from vdn_pipeline.report.page.sections.fit import fit_warnings
from vdn_pipeline.report.page.sections.logistics import dose_account
from vdn_pipeline.report.page.sections.rules import floor_warning

_TOPICS = {
    "epidemic": "infection and death rates",
    "queue": "the centres' pace",
    "centres": "the choice of sites",
    "storage": "storage",
    "network": "who goes where",
    "area": "the regions",
    "files": "the input tables",
    "weeks": "the campaign's length",
}
"""What each group of settings is about, weightiest first. Any other goes by its key."""


@dataclass(frozen=True)
class Overview:
    headline: str
    scope: str
    steps_title: str
    steps: list[Step]
    tiles: list[Tile]
    changes: list[str]
    assumptions: list[str]
    doubts: int
    warnings: list[str]
    notes: list[str]


def overview(contents: Contents) -> Overview:
    avoided, spent = contents.expected("deaths_avoided"), contents.expected("campaign_euros")
    people = contents.table("instance_demand")["population"].sum()
    calendar, weeks = contents.calendar, len(contents.weeks)
    span = (
        calendar.name(1, weeks).replace("w", "W", 1) if calendar.start or calendar.done else words.count(weeks, "week")
    )
    scope = f"{span}, {words.count(people, 'person', 'people')} in the risk classes."
    if (last := int(contents.table("report_weekly_deaths")["week"].max())) > weeks:
        scope += f" Deaths are counted on to {calendar.name(last)}, so that the last doses count."
    if calendar.done:
        scope += " Earlier weeks, and what their doses avoid, are not counted."
    headline = f"This plan avoids an estimated {words.count(avoided, 'death')}, for {words.euros(spent)}"
    if " to " in (spread := _spread(contents, "deaths_avoided", words.number)):
        mean = f"{words.large(avoided)} on average, for {words.euros(spent)}"
        headline = f"This plan avoids an estimated {spread} deaths: {mean}"
    steps_title, steps = actions(contents)
    if len(contents.scenarios) > 1:
        scope += f" Averages are over {len(contents.scenarios)} scenarios, weighted by probability."
    return Overview(
        headline=epidemic_headline(contents) if contents.objective.needs_epidemic else headline,
        scope=scope,
        steps_title=steps_title,
        steps=steps,
        tiles=[_deaths(contents), _cost(contents), _doses(contents), _optimality(contents)],
        changes=since_last_signed(contents),
        assumptions=_assumptions(contents),
        doubts=_doubts(contents),
        warnings=_warnings(contents),
        notes=contents.table("plan_notes")["note"].tolist()[bool(contents.summary.get("lacking")) :],
    )


def _spread(contents: Contents, column: str, show: Callable[[float], str]) -> str:
    figures = contents.table("report_scenarios")[column]
    return words.span(show(figures.min()), show(figures.max()))


def _mean(contents: Contents, title: str) -> str:
    return f"{title}, on average" if len(contents.scenarios) > 1 else title


def _deaths(contents: Contents) -> Tile:
    if contents.objective.needs_epidemic:
        return epidemic_deaths(contents, _mean(contents, "Deaths avoided"))
    note = (
        f"{words.count(contents.expected('deaths'), 'death')} with the plan, "
        f"{words.number(contents.expected('deaths_unvaccinated'))} without it."
    )
    if len(contents.scenarios) > 1:
        note += f" Depending on the scenario, it avoids {_spread(contents, 'deaths_avoided', words.number)}."
    avoided = contents.expected("deaths_avoided")
    return Tile(
        "expected-avoided", _mean(contents, "Deaths avoided"), words.number(avoided), note + _carried_by(contents)
    )


def _carried_by(contents: Contents) -> str:
    """A sentence where a few unlikely scenarios make most of the mean."""
    rows = contents.table("report_scenarios").sort_values("deaths_avoided", ascending=False, kind="stable")
    mean = contents.expected("deaths_avoided")
    above, others = rows[rows["deaths_avoided"] > mean], rows[rows["deaths_avoided"] <= mean]
    chance = above["probability"].sum()
    if mean <= 0 or others.empty or (share := above["probability"] @ above["deaths_avoided"] / mean) < chance + 0.25:
        return ""
    return (
        f" Of the average, {words.percent(share)} comes from {words.count(len(above), 'scenario')} with a "
        f"{words.percent(chance)} chance; otherwise it avoids {words.number(others['deaths_avoided'].max())} at most."
    )


def _cost(contents: Contents) -> Tile:
    spread = _spread(contents, "campaign_euros", words.euros)
    note = (
        f"To buy, store, move and give the doses{f': {spread} by scenario' * (' to ' in spread)}. Hospital care costs "
        f"{words.euros(contents.expected('hospital_euros'))} with the plan, and "
        f"{'up to ' * contents.objective.needs_epidemic}"
        f"{words.euros(contents.expected('hospital_unvaccinated_euros'))} without it."
    )
    return Tile(
        "expected-cost", _mean(contents, "Campaign cost"), words.euros(contents.expected("campaign_euros")), note
    )


def _doses(contents: Contents) -> Tile:
    rows = contents.table("report_dose_account").groupby("scenario").sum(numeric_only=True)
    mean = contents.table("report_scenarios").set_index("scenario")["probability"] @ rows
    return Tile("expected-doses", _mean(contents, "Doses given"), words.large(mean["given_doses"]), dose_account(mean))


def _optimality(contents: Contents) -> Tile:
    summary = contents.summary
    measure = contents.objective.measures
    if summary["gap"] is not None:
        value = f"Within {words.gap(summary['gap'])}"
        note = f"Proven: no plan within the cost limits does more than {words.gap(summary['gap'])} better on {measure}."
    elif summary["linear_gap"] is not None:
        stopped = summary["status"] == "time_limit"
        value = "Stopped early" if stopped else "Local optimum"
        verdict = "Time ran out before a local optimum" if stopped else "A better plan may exist"
        note = (
            f"{verdict}. This one is at least as good as a plan proven within {words.gap(summary['linear_gap'])} of "
            "the best on a simpler, linear measure of deaths."
        )
    else:
        value = "Local optimum" if not contents.objective.proven and summary["status"] == "solved" else "Not proven"
        note = "The plan keeps every rule, but how far it is from the best possible is not proven."
    if contents.objective.needs_epidemic:
        note = "A better plan may exist, since nothing is proven." if summary["status"] == "solved" else note
        note += against_rules(contents)
    return Tile("optimality", "How close to optimal", value, note)


def _assumptions(contents: Contents) -> list[str]:
    lines = [
        "Deaths and hospital costs come from a model, with the case's rates of contact, infection and death. "
        "They are for comparing plans, not a forecast."
    ]
    if contents.objective.needs_epidemic:
        lacks = ["waning of the vaccines"] * contents.table("instance_protection").empty
        lacks += ["reinfection"] * bool(contents.table("instance_settings")["immunity_days"].isna().all())
        lines[0] = (
            "Deaths and hospital costs come from a model of the epidemic that responds to the doses"
            f"{', but has no ' * bool(lacks)}{' or '.join(lacks)}. They are for comparing plans, not a forecast."
        )
    if candidates := int(contents.centres["candidate"].sum()):
        which = "The centres are" if candidates == len(contents.centres) else f"{candidates:,} of the centres are"
        lines.append(f"{which} candidate sites that were generated for this plan, not real addresses.")
    settings = contents.optional("settings")
    if not settings.empty and settings["assumed"].any():
        assumed = settings.loc[settings["assumed"], "setting"]
        groups = dict.fromkeys(key.split(".")[0] for key in assumed)
        topics = [topic for group, topic in _TOPICS.items() if group in groups]
        topics += [group.replace("_", " ") for group in groups if group not in _TOPICS]
        verb = "is assumed, not measured" if len(assumed) == 1 else "are assumed, not measured"
        lines.append(f"{words.count(len(assumed), 'setting')} {verb}: {words.listing(topics, 9)}.")
    return lines


def _overrides(settings: pd.DataFrame) -> list[str]:
    if "overridden" not in settings or not len(own := settings[settings["overridden"]]):
        return []
    values = (
        f"{key} = {value if len(value) <= 60 else f'…{value[-60:]}'}"
        for key, value in zip(own["setting"], own["value"], strict=True)
    )
    return [
        f"Set for this run, in place of the case file: {words.listing(values)}. To clear that, run the case with no "
        "--set, or launch the job clear_overrides."
    ]


def _warnings(contents: Contents) -> list[str]:
    warnings = [*_amended(contents), *floor_warning(contents), *fit_warnings(contents)]
    if contents.summary.get("lacking"):
        warnings.insert(0, contents.table("plan_notes")["note"].iloc[0])
    missed = contents.table("report_scenarios")["missed_doses"]
    if missed.max() > 0.05:
        amount = words.span(words.number(missed.min()), words.number(missed.max()))
        warnings.append(f"Second doses already owed that cannot be given: {amount}. “Who is vaccinated” says where.")
    lost = contents.table("plan_write_offs")
    by_scenario = lost.groupby("scenario")["doses"].sum().reindex(list(contents.scenarios), fill_value=0)
    if by_scenario.max() >= 0.5:
        amount = words.span(*(words.number(round(doses)) for doses in (by_scenario.min(), by_scenario.max())))
        most = contents.sites[lost.groupby("site")["doses"].sum().idxmax()]
        warnings.append(
            f"Doses that can be neither stored nor given, and are written off: {amount}, most at {most}. "
            "“Orders, stock and losses” says where."
        )
    warnings += expiry_warning(contents)
    if contents.summary["status"] == "time_limit":
        warnings.append("The search stopped at its time limit. A longer run may find a better plan.")
    return warnings + _overrides(contents.optional("settings"))


def _amended(contents: Contents) -> list[str]:
    if (rows := contents.optional("plan_amendments")).empty:
        return []
    change, is_sent = rows["planned"] - rows["signed"], rows["dose"] == 0
    parts = {
        "fewer doses are given": -change[~is_sent].clip(upper=0).sum(),
        "more are given": change[~is_sent].clip(lower=0).sum(),
        "doses are not sent": -change[is_sent].clip(upper=0).sum(),
        "doses are sent besides": change[is_sent].clip(lower=0).sum(),
    }
    told = words.listing(f"{doses:,.0f} {what}" for what, doses in parts.items() if doses >= 0.5)
    why = change.abs().groupby(rows["reason"]).sum().idxmax()
    weeks = contents.calendar.name(1, contents.signed_weeks)
    text = f"What was signed for {weeks} is amended: {told}. The main reason: {why[0].lower()}{why[1:]}"
    return [f"{text} The workbook's sheet Amendments lists each change."] * bool(told)


def _doubts(contents: Contents) -> int:
    quality = contents.optional("data_quality")
    return int((quality["severity"] != "info").sum()) if "severity" in quality else 0
