"""The fatality ratios and the delay under which the fitted epidemic gives the deaths that were counted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from vdn_pipeline.base.instance_settings import EpidemicSettings
from vdn_pipeline.calibration.admissions import set_aside, without_short_week
from vdn_pipeline.calibration.counted import Counted
from vdn_pipeline.calibration.curves import FORECAST_WEEKS
from vdn_pipeline.calibration.severity import Delay, Ratios, fit_drift, fit_ratios
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

_SHIFTS = (0.0, -0.5, 0.25, 0.5, 0.75, 1.25, 2.0)
"""Weeks by which the mean delay may pass the setting's. One week is a standard deviation before the data."""
_FEWEST_LAGS = 8
_SHAPE = 6
"""Of the negative binomial number of weeks from admission to death."""
_UNSEEN_DOUBT = 0.5
"""Of the deaths from infections before the first fitted week, which are taken from the trend of the first weeks."""


def deaths_to_fit(
    deaths: Admissions | None, admissions: Admissions, instance: Instance, keep_last_week: bool
) -> Admissions:
    """With a column for each week that the fit shows. With no file, they are the whole area's, and all unknown."""
    settings, known = instance.needs_epidemic(), admissions.counts.columns
    first = known[0] + min(settings.death_delay_weeks - settings.admission_delay_weeks, len(known))
    shown = range(first, known[-1] + FORECAST_WEEKS + 1)
    if deaths is None:
        counts = pd.DataFrame(np.nan, admissions.homes["national"].unique(), shown)
        return Admissions("", "national", counts, admissions.homes, np.ones(len(admissions.covered)))
    weeks = (counts := deaths.counts.dropna(axis=1, how="all")).columns
    notes = set_aside(deaths, "deaths", weeks[weeks < first], "their infections precede those fitted", instance)
    notes += set_aside(deaths, "deaths", weeks[weeks > known[-1]], "they come after the last admissions", instance)
    counts, warnings = counts.loc[:, : known[-1]], list[str]()
    if not keep_last_week and weeks[-1] <= known[-1]:
        counts, warnings = without_short_week(deaths, "deaths", counts, instance)
    counts = counts.reindex(columns=shown)
    if counts.isna().all(axis=None):
        warnings.append(
            f"{deaths.name}: no week can be fitted, so deaths are unchecked. Give those of "
            f"{instance.calendar.name(min(first, known[-1]), known[-1])}."
        )
    return replace(deaths, counts=counts, notes=(*deaths.notes, *notes), warnings=(*deaths.warnings, *warnings))


def fit_deaths(deaths: Admissions, modelled: np.ndarray, first: int, instance: Instance) -> Ratios:
    """`modelled` is [point, class, week of infection], from the week `first` to the end of the forecast."""
    counted = Counted.of(deaths, instance)
    modelled, weeks = counted.by_area(modelled), deaths.counts.columns.to_numpy() - first
    early = modelled.sum(axis=(0, 1))[[0, 2]] + 1e-9
    growth = float(np.clip(np.sqrt(early[1] / early[0]), 0.7, 1.4))
    options = [
        (_placed(lags, weeks, modelled.shape[2], growth), odds) for lags, odds in _lags(instance.needs_epidemic())
    ]
    if not counted.known.any():
        return fit_ratios(counted, modelled, options[0][0])
    surprises = [fit_drift(counted, modelled, delay).surprise + odds for delay, odds in options]
    ratios = fit_ratios(counted, modelled, options[int(np.argmin(surprises))][0])
    # A trend is followed as far as the admissions go, but no more than four weeks past the deaths.
    counted_until = weeks[counted.known.any(axis=0)].max()
    now = (
        min(weeks[-1] - FORECAST_WEEKS, counted_until + FORECAST_WEEKS)
        - instance.needs_epidemic().admission_delay_weeks
    )
    return ratios.held_from(max(now, 0))


def _lags(settings: EpidemicSettings) -> list[tuple[np.ndarray, float]]:
    """The shares of deaths by weeks since infection that are tried, each with its surprise before the data.

    Deaths are spread over the weeks after admission, or else all in the week that the setting names.
    """
    stated = settings.death_delay_weeks
    earliest, options = min(settings.admission_delay_weeks, stated), []
    for shift in _SHIFTS:
        if (mean := stated - earliest + shift) > 0:
            later = np.arange(max(_FEWEST_LAGS, int(2 * mean) + 3))
            shares = scipy.special.binom(later + _SHAPE - 1, later) * (mean / (mean + _SHAPE)) ** later
            options.append((np.pad(shares / shares.sum(), (earliest, 0)), shift**2))
    return [*options, (np.eye(stated + 1)[stated], 0.0)]


def _placed(lags: np.ndarray, weeks: np.ndarray, size: int, growth: float) -> Delay:
    """`weeks` are those of death, counted from the first week of infection."""
    infected, shares = weeks[:, None] - np.arange(len(lags)), np.zeros((len(weeks), size))
    parts = lags * growth ** np.minimum(infected, 0)
    np.add.at(shares, (np.arange(len(weeks))[:, None], infected.clip(0, size - 1)), parts)
    return Delay(
        shares,
        _UNSEEN_DOUBT * (parts * (infected < 0)).sum(axis=1) / parts.sum(axis=1),
        float(lags @ np.arange(len(lags))),
    )
