"""The forecasts that would have been made from the records as they stood in earlier weeks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.admissions import weeks_to_fit
from vdn_pipeline.calibration.curves import FORECAST_WEEKS
from vdn_pipeline.calibration.deaths import deaths_to_fit
from vdn_pipeline.calibration.fit import Fit, Observed, fit_epidemic
from vdn_pipeline.calibration.tables import area_sums, observed_sums
from vdn_pipeline.model.records import Admissions

EVERY = 4
FORECAST_COLUMNS = {
    "figure": "admissions or deaths.",
    "area": "The site of the whole, of a region or of a department.",
    "kind": "national, region or department.",
    "cut_week": "The campaign's last week whose records the forecast saw.",
    "week": "The campaign's week that is forecast.",
    "observed": "What came.",
    "forecast": "What the model expected.",
    "low": "5th percentile of the count.",
    "high": "95th percentile of the count.",
    "like_this_week": "The last count that was known at the cut.",
}


@dataclass(frozen=True)
class Forecasts:
    table: pd.DataFrame
    notes: tuple[str, ...]


def forecasts(
    observed: Observed,
    keep_last_week: bool = False,
    cuts: Iterable[int] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Forecasts:
    """`cuts` are weeks of the plan: every fourth of the campaign, unless given."""
    instance, calendar = observed.instance, observed.instance.calendar
    admissions = weeks_to_fit(observed.admissions, instance, keep_last_week)
    came = {"admissions": _with_earlier_weeks(admissions, observed.admissions)}
    if observed.deaths:
        deaths = deaths_to_fit(observed.deaths, admissions, instance, keep_last_week)
        came["deaths"] = _with_earlier_weeks(deaths, observed.deaths)
    weeks = range(observed.admissions.counts.columns.min(), admissions.counts.columns[-1])
    parts, failed = [], []
    for cut in cuts or [week for week in weeks if calendar.campaign_week(week) % EVERY == 0]:
        # A fit ends no earlier than the plan's eve, so older records are forecast as if the campaign had begun then.
        wait = max(-cut, 0)
        known = _later(as_of(observed, cut), wait)
        if not _can_be_fitted(known, cut + wait):
            continue
        if progress:
            progress(f"Forecasting from {calendar.name(cut)}.")
        fit = fit_epidemic(*known, keep_last_week=True)
        failed += [str(calendar.campaign_week(cut))] * bool(fit.failures)
        for figure, record in came.items():
            rows = _beside(_delayed(record, wait), figure, fit, cut + wait)
            parts.append(rows.assign(week=rows["week"] - wait, cut_week=calendar.campaign_week(cut)))
    if not parts or (table := pd.concat(parts, ignore_index=True).dropna()).empty:
        raise InputError(
            f"{admissions.source}: too little data for a backtest. It cuts the records at weeks {EVERY}, {2 * EVERY} "
            f"and so on, and needs {FORECAST_WEEKS} weeks that can be fitted before a cut and one after it. "
            f"These are of {calendar.name(admissions.counts.columns[0], admissions.counts.columns[-1])}."
        )
    notes = [message for record in came.values() for message in record.warnings]
    if failed:
        notes.append(f"The fits cut at week {', '.join(failed)} failed a check. Their forecasts count all the same.")
    return Forecasts(table.reset_index(drop=True)[list(FORECAST_COLUMNS)], tuple(notes))


def as_of(observed: Observed, week: int) -> Observed:
    """With nothing that came after this week of the plan."""

    def cut(record: Admissions) -> Admissions:
        by_class = record.by_class
        return replace(
            record,
            counts=record.counts.loc[:, :week],
            by_class=None if by_class is None else by_class[by_class.index.get_level_values(1) <= week],
        )

    doses, deaths = observed.doses, observed.deaths and cut(observed.deaths)
    if doses:
        weeks = frozenset(given for given in doses.weeks if given <= week)
        doses = replace(doses, table=doses.table[doses.table["week"] <= week], weeks=weeks)
    has_deaths = deaths and deaths.counts.notna().any(axis=None)
    return observed._replace(admissions=cut(observed.admissions), deaths=deaths if has_deaths else None, doses=doses)


def _with_earlier_weeks(fitted: Admissions, whole: Admissions) -> Admissions:
    earlier = whole.counts.loc[:, : fitted.counts.columns[0] - 1]
    return replace(fitted, counts=pd.concat([earlier, fitted.counts], axis=1))


def _later(observed: Observed, weeks: int) -> Observed:
    doses, deaths = observed.doses, observed.deaths and _delayed(observed.deaths, weeks)
    if doses:
        table = doses.table.assign(week=doses.table["week"] + weeks)
        doses = replace(doses, table=table, weeks=frozenset(week + weeks for week in doses.weeks))
    return observed._replace(admissions=_delayed(observed.admissions, weeks), doses=doses, deaths=deaths)


def _delayed(record: Admissions, weeks: int) -> Admissions:
    by_class = None if record.by_class is None else record.by_class.rename(index=lambda week: week + weeks, level=1)
    return replace(record, counts=record.counts.set_axis(record.counts.columns + weeks, axis=1), by_class=by_class)


def _can_be_fitted(known: Observed, cut: int) -> bool:
    if cut not in known.admissions.counts.dropna(axis=1, how="all"):
        return False
    try:
        weeks_to_fit(known.admissions, known.instance, keep_last_week=True)
    except InputError:
        return False
    return True


def _beside(came: Admissions, figure: str, fit: Fit, cut: int) -> pd.DataFrame:
    """A fit's forecast beside what came. A cell is empty where that is not known, or nothing was known before."""
    rows, calendar = (
        fit.weekly if figure == "admissions" else fit.deaths.query("risk_class == ''"),
        fit.instance.calendar,
    )
    sums, weeks = area_sums(came), cut + 1 + np.arange(FORECAST_WEEKS)
    wide = {
        name: rows.pivot(index="area", columns="week", values=column)
        .reindex(sums.index)
        .rename(columns=calendar.plan_week)
        for name, column in (("forecast", "fitted"), ("low", "low"), ("high", "high"), ("known", "observed"))
    }
    last = wide.pop("known").loc[:, :cut].ffill(axis=1).iloc[:, -1:]
    cells = {name: table.reindex(columns=weeks).to_numpy() for name, table in wide.items()}
    expected = wide["forecast"].loc[came.counts.index].reindex(columns=weeks).to_numpy()
    cells |= {
        "area": sums.index.to_numpy()[:, None],
        "kind": fit.instance["sites"].set_index("site").loc[sums.index, ["kind"]].to_numpy(),
        "week": calendar.campaign_week(weeks),
        "observed": observed_sums(sums.to_numpy(), came.counts.reindex(columns=weeks).to_numpy(), expected),
        "like_this_week": last.to_numpy() if last.size else np.full(1, np.nan),
    }
    columns = {name: np.broadcast_to(values, (len(sums), len(weeks))).ravel() for name, values in cells.items()}
    return pd.DataFrame(columns).assign(figure=figure)
