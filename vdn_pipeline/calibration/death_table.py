"""A fit's table of deaths: by area, class and week of death, with their sums, to the end of the forecast."""

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.calibration.intervals import ENDS, as_counted
from vdn_pipeline.calibration.severity import Ratios
from vdn_pipeline.calibration.tables import area_sums, observed_sums
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

DEATH_COLUMNS = {
    "area": "The site of the whole or, if the deaths are given by area, of a region or a department.",
    "risk_class": "The class; empty for all together.",
    "week": "The campaign's week of death.",
    "date": "Its first day, if the campaign has a start_date.",
    "is_forecast": "Whether it comes after the last deaths that are fitted or, with none, the last admissions.",
    "observed": "Deaths counted. Classes inside one age band share its deaths as they do in the model.",
    "fitted": "The model's deaths, of the classes that the file counts.",
    "low": "5th percentile of the count.",
    "high": "95th percentile of the count.",
    "check": "good, poor or failed, for all weeks of this area or class together; empty if it was not checked.",
}
UNCHECKED = (
    "Deaths are unchecked: they rest on assumed fatality ratios. Where such deaths have been set against a country's "
    "records, they were 12% to 94% too high."
)
_MOST_DRAWN = 5_000_000


def death_table(
    instance: Instance, deaths: Admissions, ratios: Ratios, modelled: np.ndarray, drawn: np.ndarray, last: int
) -> pd.DataFrame:
    """With `unfitted`, the figure before the `ratios`, in place of `check`.

    `modelled` is [area, class, week of infection], and `drawn` has draws of that. The admissions end in week `last`.
    """
    counted, sums, weeks = ratios.counted, area_sums(deaths), deaths.counts.columns.to_numpy()
    covered, members, adding = deaths.covered[:, None], (counted.groups > 0).astype(float), sums.to_numpy()
    fitted = modelled * covered @ ratios.delay.shares.T + 1e-12
    seen = np.where(counted.known[:, None], counted.observed, np.nan)
    by_class = (members.T @ (seen / (members @ fitted)) * fitted).round(6)
    if len(members) == 1 and members.sum() > 1:
        by_class *= np.nan
    seen, fitted = np.concatenate([seen.sum(axis=1, keepdims=True).round(6), by_class], axis=1), _with_all(fitted)
    unfitted = modelled / ratios.by_area[..., None] / ratios.by_week * covered @ ratios.delay.shares.T + 1e-12
    counts = _with_all(_counts(ratios, drawn * covered, seen[:, 0], fitted[:, 0]))
    low, high = np.quantile(np.tensordot(adding, counts, (1, 1)), ENDS, axis=1)
    cells = {
        "area": sums.index.to_numpy()[:, None, None],
        "risk_class": np.array(["", *instance["risk_classes"]["risk_class"]], object)[:, None],
        "week": instance.calendar.campaign_week(weeks),
        "date": [str(instance.calendar.day(week) or "") for week in weeks],
        "is_forecast": weeks > max(weeks[counted.known.any(axis=0)], default=last),
        "observed": observed_sums(adding, seen, fitted),
        "fitted": np.tensordot(adding, fitted, 1),
        "low": low,
        "high": high,
        "unfitted": np.tensordot(adding, _with_all(unfitted), 1),
    }
    return pd.DataFrame({name: np.broadcast_to(values, low.shape).ravel() for name, values in cells.items()})


def all_deaths(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the whole area and all classes."""
    return table[(table["area"] == table["area"].iloc[0]) & (table["risk_class"] == "")]


def deaths_in_words(table: pd.DataFrame, calendar: Calendar) -> str:
    """`calendar` is the whole campaign's."""
    if (seen := table.dropna(subset="observed")).empty:
        return f"{UNCHECKED} Give the deaths with --deaths, or as files.deaths in a case."
    whole, weeks = all_deaths(table), seen["week"].agg(["min", "max"])
    past, last = whole.dropna(subset="observed"), whole.iloc[-1]
    totals = f": {words.number(past['observed'].sum())} counted, and {words.number(past['fitted'].sum())} in the model"
    return (
        f"Fitted to the deaths of {calendar.name(*weeks)}{totals * bool(len(past))}. It expects "
        f"{words.number(last['fitted'])} ({words.number(last['low'])} to {words.number(last['high'])}) in "
        f"{calendar.name(last['week'])}."
    )


def _with_all(values: np.ndarray) -> np.ndarray:
    """The sum of the classes, before them."""
    return np.concatenate([values.sum(axis=-2, keepdims=True), values], axis=-2)


def _counts(ratios: Ratios, drawn: np.ndarray, seen: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """[draw, area, class, week of death]. To each draw of the epidemic come errors in the factors, and then chance.

    A class's noise is the same in all areas. `seen` and `fitted`, by area and week, say how much each area adds to it.
    """
    rng, noise = np.random.default_rng(1), ratios.drift.noise
    drawn = np.repeat(drawn, np.clip(_MOST_DRAWN // drawn.size, 1, 5), axis=0)
    draws, areas, classes, _ = drawn.shape
    errors = (
        ratios.drift.errors(draws, rng).reshape(draws, 1, classes, -1) + ratios.places.errors(draws, rng)[..., None]
    )
    means = drawn * np.exp(errors) @ ratios.delay.shares.T
    means *= rng.gamma(noise**-2, noise**2, (draws, 1, *means.shape[2:]))
    beyond = np.nansum((seen - fitted) ** 2 - fitted) / max(np.nansum(fitted**2 + 0 * seen), 1) - noise**2
    if areas > 1 and beyond > 0:
        means *= rng.gamma(1 / beyond, beyond, (draws, areas, 1, means.shape[3]))
    return as_counted(means, rng)
