"""From an instance and its admissions to a checked fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from vdn_pipeline.base import words
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.admissions import weeks_to_fit
from vdn_pipeline.calibration.checks import check_areas, check_classes
from vdn_pipeline.calibration.curves import FORECAST_WEEKS, Curves
from vdn_pipeline.calibration.estimate import estimate
from vdn_pipeline.calibration.fitted import course_after, scenarios_to_split, with_fit, with_split
from vdn_pipeline.calibration.intervals import ENDS, draw
from vdn_pipeline.calibration.tables import AREA_COLUMNS, fit_tables
from vdn_pipeline.case.sections import MAX_ERROR
from vdn_pipeline.model.instance import Instance, write_instance
from vdn_pipeline.model.protection import onset_weeks
from vdn_pipeline.model.records import Admissions, Doses


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted instance, and how well it follows the admissions.

    `failures` name the areas whose error passes `max_error`, and `poor` those that fit badly within it.
    """

    instance: Instance
    areas: pd.DataFrame
    weekly: pd.DataFrame
    failures: tuple[str, ...]
    poor: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def write(self, folder: str | Path) -> None:
        """Write the instance folder, with the two tables in its folder `fit`."""
        write_instance(self.instance, folder)
        (inside := Path(folder) / "fit").mkdir(exist_ok=True)
        self.areas.to_csv(inside / "fit_areas.csv", index=False)
        self.weekly.to_csv(inside / "fit_weeks.csv", index=False)

    def __repr__(self) -> str:
        calendar, whole = self.instance.calendar.whole, self.areas.iloc[0]
        past, ahead = (self.weekly.loc[self.weekly["is_forecast"] == flag, "week"] for flag in (False, True))
        rows = [
            {
                "Area": "(all)" if row["kind"] == "national" else row["name"],
                "Admissions": words.number(row["observed"]),
                "Error": words.percent(row["error_share"], 1) if row["weeks"] else words.NOTHING,
                "R if none immune": with_interval(row, "reproduction", 2),
                "Effective R": with_interval(row, "effective", 2),
                "Next four weeks": with_interval(row, "forecast", 0),
                "Check": row["check"],
            }
            for _, row in self.areas.iterrows()
        ]
        return (
            f"Fitted to the admissions of {calendar.name(past.min(), past.max())}, under {whole['scenario']}.\n\n"
            f"{pd.DataFrame(rows).to_string(index=False)}\n\n"
            f"R is that of {calendar.name(whole['last_week'])}, the last whose infections have reached hospital. "
            f"The forecast is of admissions in {calendar.name(ahead.min(), ahead.max())}, with no further first doses. "
            "Brackets hold 90% intervals."
        )


def with_interval(row: pd.Series, column: str, decimals: int) -> str:
    value, low, high = (words.number(row[column + end], decimals) for end in ("", "_low", "_high"))
    return f"{value} ({low} to {high})"


def fit_epidemic(
    instance: Instance,
    scenario: str,
    admissions: Admissions,
    doses: Doses | None = None,
    *,
    split: Sequence[str] = (),
    keep_last_week: bool = False,
    max_error: float = MAX_ERROR,
) -> Fit:
    """Fit `transmission` and `outbreak`, taking severity and protection from the scenario that the past followed."""
    if not max_error >= 0:
        raise InputError(f"The largest error allowed is {max_error}. Give a share of 0 or more, such as {MAX_ERROR}.")
    split, admissions = scenarios_to_split(instance, split), weeks_to_fit(admissions, instance, keep_last_week)
    curves = Curves.of(instance, scenario, admissions, doses)
    if not (curves.given.admission_ratio * curves.given.susceptibility) @ admissions.covered > 0:
        raise InputError(
            f"{admissions.source}: in scenario {scenario} nobody whom this file counts is ever admitted. Give their "
            "classes an admission_ratio and a susceptibility above 0."
        )
    last = int(curves.weeks[-1])
    ahead = course_after(curves.given.reproduction, last, last + 1 + np.arange(FORECAST_WEEKS))
    with threadpool_limits(1):  # the matrices are small, and the result must not depend on the cores
        found = estimate(curves, admissions.counts.to_numpy())
        course, draws = found.curves.course(found.parameters, ahead), draw(found, ahead)

    areas, weekly = fit_tables(instance, admissions, found, course, draws)
    checked = check_areas(instance, admissions, areas, weekly, max_error)
    fitted = with_fit(instance, found)
    if split:
        fitted = with_split(fitted, split, last, np.quantile(draws.drift, ENDS).tolist())

    def said(check: str) -> tuple[str, ...]:
        return tuple(checked.loc[checked["check"] == check, "message"])

    warnings = (*admissions.warnings, *said("no data"), *check_classes(instance, admissions, curves, course))
    return Fit(
        fitted,
        areas.assign(scenario=scenario, check=checked["check"])[list(AREA_COLUMNS)],
        weekly,
        said("failed"),
        said("poor"),
        (*warnings, *_missing_doses(instance, doses, last)),
        (*admissions.notes, *(doses.notes if doses else ())),
    )


def _missing_doses(instance: Instance, doses: Doses | None, last: int) -> list[str]:
    """Doses that were given but are not known would be taken for a fall in transmission."""
    known, needed = (
        max((0, *doses.weeks)) if doses else 0,
        last - int(onset_weeks(instance).min()),
    )
    if known >= (needed := min(needed, instance.weeks)):
        return []
    return [
        f"No doses are given for {instance.calendar.name(known + 1, needed)}, so the fit takes it that nobody had a "
        "first dose then. If some did, give the doses too, or the reproduction number will be too low."
    ]
