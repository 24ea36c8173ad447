"""The questions. Each answer is a table, with its headings in the first row."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.backtest.case import DEATH_DELAY, TAIL, WEEKS, write_case
from benchmarks.backtest.record import START, read_file, week_of
from benchmarks.france import plans
from benchmarks.france.history import HINDSIGHT, History, played
from vdn_pipeline import load_case, simulate, solve
from vdn_pipeline.backtesting.forecasts import as_of, forecasts
from vdn_pipeline.backtesting.scores import score
from vdn_pipeline.base import words
from vdn_pipeline.calibration.curves import FORECAST_WEEKS
from vdn_pipeline.calibration.fit import fit_epidemic
from vdn_pipeline.calibration.past_doses import simulation_under

Table = list[list[str]]
PERIODS = ((5, 26), (27, 49), (50, 61))
"""Weeks of infection: to the summer of 2021, under Delta, and under Omicron."""


def _share(value: float) -> str:
    return words.percent(value, 1)


def _signed(value: float) -> str:
    return f"{value:+.1%}".replace("-", "−")


def deaths(history: History) -> Table:
    """The deaths are cut at every second week, and the admissions and doses four weeks later."""
    everything, real = history.observed, history.record.deaths.stack().rename("came")
    last, parts = real.index.get_level_values("week").max(), []
    for cut in range(4, last, 2):
        known = as_of(everything, cut + FORECAST_WEEKS)._replace(deaths=as_of(everything, cut).deaths)
        table = fit_epidemic(*known, keep_last_week=True).deaths
        parts.append(table.assign(ahead=table["week"] - cut))
    ahead = pd.concat(parts).query("1 <= ahead <= @FORECAST_WEEKS")
    rows = [["Deaths known", *(f"Infections of weeks {first} to {end}" for first, end in PERIODS)]]
    for name, table in (
        ("Until one to four weeks before", ahead),
        ("Until four weeks before", ahead.query("ahead == @FORECAST_WEEKS")),
        ("None", fit_epidemic(*everything._replace(deaths=None), keep_last_week=True).deaths),
    ):
        cells = table.join(real, on=["week", "risk_class"], how="inner")
        gaps = [cells[(cells["week"] - DEATH_DELAY).between(*period)].eval("gap = fitted - came") for period in PERIODS]
        errors = [(part["gap"].sum(), part["gap"].abs().sum(), part["came"].sum()) for part in gaps]
        rows.append(
            [
                name,
                *(
                    f"{_signed(net / came)}, {_share(gross / came)}" if came else words.NOTHING
                    for net, gross, came in errors
                ),
            ]
        )
    return rows


def hub(history: History) -> Table:
    """Each forecast is scored against its own series."""
    theirs, by_department = (
        read_file(history.folder / f"{name}.csv") for name in ("hub_forecasts", "admissions_by_department")
    )
    weeks = theirs["target_end_date"].pipe(week_of)
    came = by_department.groupby("week")["admissions"].sum()
    theirs = theirs.assign(
        forecast=theirs["median"], observed=weeks.map(came), like_this_week=(weeks - theirs["lead"]).map(came)
    )
    cuts = sorted(set(weeks - theirs["lead"]))
    ours = forecasts(history.observed._replace(deaths=None), True, cuts).table.query("kind == 'national'")
    rows = [["Forecasts", "Scored", "Error", "90% intervals that held", "Their width", "Interval score"]]
    for name, table in (("Ours", ours), ("The hub's ensemble", theirs)):
        scored, width = score(table), (table["high"] - table["low"]).sum() / table["observed"].sum()
        shares = map(words.percent, (scored["error_share"], scored["held_share"], width))
        rows.append([name, str(len(table)), *shares, f"{scored['interval_score']:.2f}"])
    return rows


def campaign(history: History) -> Table:
    weeks = WEEKS + TAIL
    given = simulation_under(history.doses(weeks), history.fit(weeks + DEATH_DELAY).instance)
    died, real = given.totals["deaths"].item(), history.record.deaths.loc[1 + DEATH_DELAY : weeks + DEATH_DELAY]
    figures = (real.sum(axis=None), died, *(given.deaths_without.iloc[0] - died))
    headings = ["Infections of", "Deaths on record", "Model, real doses", "Avoided, if people react", "If nobody does"]
    return [headings, [f"Weeks 1 to {weeks}", *map(words.number, figures)]]


def our_plan(history: History) -> Table:
    instance = history.fit(HINDSIGHT).instance
    real = played(instance, history.real_doses).deaths.sum()
    rows = [["Doses", "Hospital deaths", "Fewer than the real campaign", "Doses given", "First doses to 80+ by week 8"]]
    for name, doses in (
        ("The real campaign", history.real_doses.query("week <= @WEEKS")),
        ("Our plan, with hindsight", plans.with_hindsight(history)),
        ("Our plan, made again every four weeks", plans.replanned(history)),
        ("With hindsight, and the real refusals", plans.with_real_refusals(history)),
        ("With hindsight, if everyone came when called", plans.with_hindsight(history, is_paced=False)),
    ):
        died = played(instance, doses).deaths.sum()
        early = doses.query("dose == 1 and week <= 8")
        oldest = np.average(early["risk_class"] == "80+", weights=early["people"])
        saved = f"{words.number(real - died)} ({words.percent(1 - died / real)})" if len(rows) > 1 else words.NOTHING
        rows.append([name, words.number(died), saved, words.large(doses["people"].sum()), words.percent(oldest)])
    paces = plans.at_real_pace(history, instance)["risk_classes"].query("risk_class != '0-17'")
    print("Paces:", ", ".join(f"{row.risk_class} {words.percent(row.pace)}" for row in paces.itertuples()), end="\n\n")
    return rows


def loop(history: History) -> Table:
    """Every fourth Monday from July: the records so far, a fit, and a plan of twelve weeks with the real deliveries."""
    record, rows = history.record, [["Monday", "First doses", "Second", "Boosters", "Deaths, our plan", "On record"]]
    last = int(record.deaths.index.max())
    for done in range(WEEKS, last - DEATH_DELAY - plans.EVERY + 1, plans.EVERY):
        case = load_case(write_case(record, history.scratch / f"week-{done}", done, 12), {"workers": 1})
        solved = solve(case)
        given = solved.plan["vaccinations"].query("week <= @plans.EVERY").groupby("dose")["people"].sum()
        died = simulate(solved).weekly.query("week <= @plans.EVERY")["deaths"].sum()
        real = record.deaths.loc[done + 1 + DEATH_DELAY : done + plans.EVERY + DEATH_DELAY].sum(axis=None)
        monday = pd.Timestamp(START) + pd.Timedelta(weeks=done)
        rows.append(
            [f"{monday:%Y-%m-%d}", *(words.large(given.get(d, 0)) for d in (1, 2, 3)), *map(words.number, (died, real))]
        )
    return rows


QUESTIONS: dict[str, tuple[str, Callable[[History], Table]]] = {
    "deaths": ("Does it get the deaths right?", deaths),
    "hub": ("Are its intervals honest?", hub),
    "campaign": ("What did the campaign save?", campaign),
    "plan": ("What would our plan have saved?", our_plan),
    "loop": ("The weekly loop, from July 2021", loop),
}
