"""The five questions. Each answer is a table, with its headings in the first row."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.backtest import plans
from benchmarks.backtest.case import ADMISSION_DELAY, DEATH_DELAY, TAIL, WEEKS
from benchmarks.backtest.history import HINDSIGHT, History, played
from vdn_pipeline.base import words

Table = list[list[str]]
ORIGINS = (8, 12, 16, 20)


def _share(value: float) -> str:
    return words.percent(value, 1)


def fit(history: History) -> Table:
    rows = [["Region", "Admissions", "Summed absolute error", "From chance alone", "Check"]]
    for row in history.fit(HINDSIGHT).areas.itertuples():
        name = "All, by region and week" if row.kind == "national" else row.name
        rows.append([name, words.number(row.observed), _share(row.error_share), _share(row.chance_share), row.check])
    return rows


def deaths(history: History) -> Table:
    model = played(history.fit(HINDSIGHT).instance, history.real_doses).deaths.sum(axis=0).T
    real = history.record.deaths.loc[1 + DEATH_DELAY : WEEKS + DEATH_DELAY].to_numpy()
    rows = [["Weeks of infection", "Model", "Observed", "Difference", "Aged 80+, model", "Aged 80+, observed"]]
    for first, last in ((5, WEEKS), (1, 4), (5, 8), (9, 12), (13, 16), (17, 20), (21, WEEKS)):
        ours, theirs = (by_week[first - 1 : last].sum(axis=0) for by_week in (model, real))
        rows.append(
            [
                f"{first} to {last}" + " (sets the ratios)" * (first == 1),
                *(words.number(by_class.sum()) for by_class in (ours, theirs)),
                f"{ours.sum() / theirs.sum() - 1:+.1%}".replace("-", "−"),
                *(words.percent(by_class[-1] / by_class.sum()) for by_class in (ours, theirs)),
            ]
        )
    return rows


def forecasts(history: History) -> Table:
    parts, real = [], history.admissions
    for origin in ORIGINS:
        ahead = history.fit(origin).weekly.query("is_forecast and area != 'N'")
        regions = ahead["area"].str.removeprefix("R")
        came, last = (
            real[list(zip(regions, weeks, strict=True))] for weeks in (ahead["week"], ahead["week"] * 0 + origin)
        )
        parts.append(ahead.assign(origin=origin, lead=ahead["week"] - origin, came=came.array, last=last.array))
    cells = pd.concat(parts)
    groups = [("All", cells)]
    groups += [(f"From week {origin}", part) for origin, part in cells.groupby("origin")]
    groups += [(f"{words.count(lead, 'week')} ahead", part) for lead, part in cells.groupby("lead")]
    rows = [["Forecasts", "Error", "“Like this week”", "90% intervals that held", "Their width over the forecast"]]
    for name, part in groups:
        errors = (_share((part[guess] - part["came"]).abs().sum() / part["came"].sum()) for guess in ("fitted", "last"))
        held = part["came"].round().between(part["low"], part["high"])
        width = words.percent((part["high"] - part["low"]).sum() / part["fitted"].sum())
        rows.append([name, *errors, f"{held.sum()} of {len(held)} ({words.percent(held.mean())})", width])
    return rows


def campaign(history: History) -> Table:
    rows = [["Hospital deaths up to", "Observed", "Model, real doses", "Model, no doses", "Avoided"]]
    for weeks in (WEEKS, WEEKS + TAIL):
        instance = history.fit(weeks + ADMISSION_DELAY).instance
        given, none = (played(instance, doses, weeks).deaths.sum() for doses in (history.real_doses, None))
        real = history.record.deaths.loc[1 + DEATH_DELAY : weeks + DEATH_DELAY].sum(axis=None)
        until = f"{instance.calendar.name(weeks + DEATH_DELAY)}, from infections of weeks 1 to {weeks}"
        rows.append([until, *map(words.number, (real, given, none, none - given))])
    return rows


def our_plan(history: History) -> Table:
    instance = history.fit(HINDSIGHT).instance
    real = played(instance, history.real_doses).deaths.sum()
    rows = [["Doses", "Hospital deaths", "Fewer than the real campaign", "Doses given", "First doses to 80+ by week 8"]]
    for name, doses in (
        ("The real campaign", history.real_doses.query("week <= @WEEKS")),
        ("Our plan, with hindsight", plans.with_hindsight(history)),
        ("Our plan, made again every four weeks", plans.replanned(history)),
        ("With hindsight, and the real refusals", plans.with_real_refusals(history)),
    ):
        died = played(instance, doses).deaths.sum()
        early = doses.query("dose == 1 and week <= 8")
        oldest = np.average(early["risk_class"] == "80+", weights=early["people"])
        saved = f"{words.number(real - died)} ({words.percent(1 - died / real)})" if len(rows) > 1 else words.NOTHING
        rows.append([name, words.number(died), saved, words.large(doses["people"].sum()), words.percent(oldest)])
    return rows


QUESTIONS: dict[str, tuple[str, Callable[[History], Table]]] = {
    "fit": ("Does the fit hold?", fit),
    "deaths": ("Does it get right what it was not fitted to?", deaths),
    "forecasts": ("Can it forecast?", forecasts),
    "campaign": ("What did the campaign save?", campaign),
    "plan": ("What would our plan have saved?", our_plan),
}
