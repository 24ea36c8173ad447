"""Weekly admissions by area, and the choice of the weeks that are fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

FEWEST_WEEKS = 4
FEWEST_ADMISSIONS = 20
LOOK_BACK = 8
"""Weeks before week 1 are fitted only as far as it takes to have this many."""


def site_names(instance: Instance) -> pd.Series:
    """As a message calls them: Bretagne (R53)."""
    sites = instance["sites"].set_index("site", drop=False)
    names = (sites["name"] + " (" + sites["site"] + ")").where(sites["name"] != "", sites["site"])
    return names.mask(sites["kind"] == "national", "the whole area")


def weeks_to_fit(admissions: Admissions, instance: Instance, keep_last_week: bool = False) -> Admissions:
    """The admissions of one run of weeks, whose infections the instance can hold. Too few are refused."""
    settings = instance.needs_epidemic()
    delay, counts = settings.admission_delay_weeks, admissions.counts.dropna(axis=1, how="all")
    notes, warnings = list(admissions.notes), list(admissions.warnings)

    end = instance.weeks + settings.tail_weeks + delay
    late = "their infections come after the horizon and its tail"
    warnings += set_aside(admissions, "admissions", counts.columns[counts.columns > end], late, instance)
    counts = counts.loc[:, :end]
    if not keep_last_week:
        counts, short = without_short_week(admissions, "admissions", counts, instance)
        warnings += short

    first = 1 + delay
    if counts.columns.min() < 1:
        first = min(first, max(counts.columns[0], counts.columns[-1] - LOOK_BACK + 1))
    early = "they come before the weeks that are fitted" if first <= delay else "their infections precede the plan"
    notes += set_aside(admissions, "admissions", counts.columns[counts.columns < first], early, instance)
    counts = counts.loc[:, first:]
    _refuse_too_little(counts, admissions.source, instance)
    counts = counts.reindex(columns=range(first, counts.columns[-1] + 1))
    return replace(admissions, counts=counts, notes=tuple(notes), warnings=tuple(warnings))


def set_aside(record: Admissions, what: str, weeks: pd.Index, why: str, instance: Instance) -> list[str]:
    """A sentence on these weeks, if there are any."""
    span = [instance.calendar.name(weeks.min(), weeks.max())] if len(weeks) else []
    return [f"{record.name}: the {what} of {text} are not used: {why}." for text in span]


def without_short_week(
    record: Admissions, what: str, counts: pd.DataFrame, instance: Instance
) -> tuple[pd.DataFrame, list[str]]:
    """The counts, less a last week that looks incomplete, and a warning if it does."""
    if not (short := _short_in_last_week(counts)).any():
        return counts, []
    last, where = counts.columns[-1], words.listing(site_names(instance)[counts.index[short]])
    warning = (
        f"{record.name}: {instance.calendar.name(last)} looks incomplete{f' in {where}' * (not short.all())}, with "
        f"{counts.loc[short, last].sum():,.0f} {what} after {counts.loc[short].iloc[:, -2].sum():,.0f}, and is "
        "not used. If the fall is real, give --keep-last-week, or set calibration.keep_last_week in a case."
    )
    counts = counts.copy()
    counts.loc[short, last] = np.nan
    return counts.dropna(axis=1, how="all"), [warning]


def _short_in_last_week(counts: pd.DataFrame) -> np.ndarray:
    """The areas whose last week falls far under the trend of the three before: all, if their sum does."""
    recent = counts.to_numpy()[:, -4:]
    if counts.shape[1] < 4 or counts.columns[-1] - counts.columns[-2] > 1:
        return np.zeros(len(counts), bool)

    def falls(series: np.ndarray, share: float) -> np.ndarray:
        growth = ((series[..., 2] + 1) / (series[..., 0] + 1)) ** (1 / (counts.columns[-2] - counts.columns[-4]))
        floor = share * series[..., 2] * np.minimum(growth, 1.2)
        return series[..., 3] < floor - 2 * np.sqrt(floor)

    whole = recent[np.isfinite(recent).all(axis=1)].sum(axis=0)
    return falls(whole, 0.8) | falls(recent, 0.5)


def _refuse_too_little(counts: pd.DataFrame, source: str, instance: Instance) -> None:
    delay, calendar = instance.needs_epidemic().admission_delay_weeks, instance.calendar
    if (weeks := int(counts.count(axis=1).max())) < FEWEST_WEEKS:
        raise InputError(
            f"{source}: too little data. No area has more than {words.count(weeks, 'week')} that can be fitted, and "
            f"the fit needs {FEWEST_WEEKS}. Admissions follow infection by {words.count(delay, 'week')}, so give them "
            f"from {calendar.name(1 + delay)} on, or add those of the weeks before {calendar.name(1)}."
        )
    if (total := counts.sum().sum()) < FEWEST_ADMISSIONS:
        raise InputError(
            f"{source}: too little data. The weeks that can be fitted have {words.count(total, 'admission')}, and the "
            f"fit needs {FEWEST_ADMISSIONS}. Give more weeks, or state the epidemic's figures yourself."
        )
    if counts.columns[-1] <= -LOOK_BACK:
        raise InputError(
            f"{source}: the admissions end in {calendar.name(counts.columns[-1])}, too long before the plan's first, "
            f"{calendar.name(1)}. Add the latest weeks, or correct start_date."
        )
