"""From an instance, its admissions and its deaths to a checked fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from vdn_pipeline.base import words
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.admissions import weeks_to_fit
from vdn_pipeline.calibration.checks import check_areas, check_classes, check_deaths
from vdn_pipeline.calibration.counted import Counted
from vdn_pipeline.calibration.curves import FORECAST_WEEKS, Curves
from vdn_pipeline.calibration.death_table import DEATH_COLUMNS, death_table, deaths_in_words
from vdn_pipeline.calibration.deaths import deaths_to_fit, fit_deaths
from vdn_pipeline.calibration.estimate import estimate
from vdn_pipeline.calibration.fitted import course_after, scenarios_to_split, with_fit, with_split
from vdn_pipeline.calibration.fitted_severity import with_severity
from vdn_pipeline.calibration.intervals import ENDS, draw
from vdn_pipeline.calibration.severity import Scaling, class_scaling
from vdn_pipeline.calibration.tables import AREA_COLUMNS, fit_tables
from vdn_pipeline.case.sections import MAX_ERROR
from vdn_pipeline.model.instance import Instance, write_instance
from vdn_pipeline.model.protection import onset_weeks
from vdn_pipeline.model.records import Admissions, Doses


class Observed(NamedTuple):
    """An instance, the scenario that its past followed, and the records of that past."""

    instance: Instance
    scenario: str
    admissions: Admissions
    doses: Doses | None
    deaths: Admissions | None


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted instance, and how well it follows the admissions and the deaths.

    `failures` name the areas and classes whose error passes `max_error`, and `poor` those that fit badly within it.
    `on_deaths` repeats all the messages that are about the deaths.
    """

    instance: Instance
    areas: pd.DataFrame
    weekly: pd.DataFrame
    failures: tuple[str, ...]
    poor: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    deaths: pd.DataFrame
    on_deaths: tuple[str, ...]

    def write(self, folder: str | Path) -> None:
        """Write the instance folder, with the three tables in its folder `fit`."""
        write_instance(self.instance, folder)
        (inside := Path(folder) / "fit").mkdir(exist_ok=True)
        self.areas.to_csv(inside / "fit_areas.csv", index=False)
        self.weekly.to_csv(inside / "fit_weeks.csv", index=False)
        self.deaths.to_csv(inside / "deaths.csv", index=False)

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
            f"Brackets hold 90% intervals.\n\n{deaths_in_words(self.deaths, calendar)}"
        )


def with_interval(row: pd.Series, column: str, decimals: int) -> str:
    value, low, high = (words.number(row[column + end], decimals) for end in ("", "_low", "_high"))
    return f"{value} ({low} to {high})"


def fit_epidemic(
    instance: Instance,
    scenario: str,
    admissions: Admissions,
    doses: Doses | None = None,
    deaths: Admissions | None = None,
    *,
    split: Sequence[str] = (),
    keep_last_week: bool = False,
    max_error: float = MAX_ERROR,
) -> Fit:
    """Fit `transmission` and `outbreak` to the admissions in all, then the ratios to those by class and to the deaths.

    Protection, and the severity from which the fit starts, are those of the scenario that the past followed.
    """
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
    ahead = course_after(instance, scenario, last, last + 1 + np.arange(FORECAST_WEEKS))
    deaths, first = deaths_to_fit(deaths, admissions, instance, keep_last_week), int(curves.weeks[0])
    with threadpool_limits(1):  # the matrices are small, and the result must not depend on the cores
        found, by_class = estimate(curves, admissions.counts.to_numpy()), Counted.of(admissions, instance)
        course, scalings = found.curves.course(found.parameters), dict[str, Scaling]()
        class_warnings = check_classes(instance, by_class, found.curves, course)
        if len(by_class.groups) > 1:
            scaling = class_scaling(by_class, course.admissions, FORECAST_WEEKS)
            scalings = {"admission": scaling, "fatality": scaling}
            found = found.under(found.curves.scaled(scaling.whole, scaling.whole))
        ratios = fit_deaths(deaths, found.curves.course(found.parameters, ahead).deaths, first, instance)
        if ratios.counted.known.any():
            scalings["fatality"] = ratios.scaling.times(scalings.get("fatality"))
            note = (
                f"{deaths.name}: deaths follow infection by {ratios.delay.mean_weeks:.1f} weeks on average in this fit."
            )
            deaths = replace(deaths, notes=(*deaths.notes, note))
            found = replace(found, curves=found.curves.scaled(1.0, ratios.scaling.whole))
        course, draws = found.curves.course(found.parameters, ahead), draw(found, ahead, ratios.counted)
        dying = ratios.counted.by_area(course.deaths)
        died = death_table(instance, deaths, ratios, dying, draws.deaths, admissions.counts.columns[-1])

    areas, weekly = fit_tables(instance, admissions, found, course, draws)
    checked, missed = (
        check_areas(instance, admissions, areas, weekly, max_error),
        check_deaths(instance, died, max_error),
    )
    fitted = with_severity(with_fit(instance, scenario, found), scalings, first)
    if split:
        fitted = with_split(fitted, split, last, np.quantile(draws.drift, ENDS).tolist())

    def said(check: str, *tables: pd.DataFrame) -> tuple[str, ...]:
        return tuple(message for table in tables for message in table.loc[table["check"] == check, "message"])

    warnings = (*admissions.warnings, *said("no data", checked), *class_warnings, *deaths.warnings)
    return Fit(
        fitted,
        areas.assign(scenario=scenario, check=checked["check"])[list(AREA_COLUMNS)],
        weekly,
        said("failed", checked, missed),
        said("poor", checked, missed),
        (*warnings, *_missing_doses(instance, doses, last)),
        (*admissions.notes, *deaths.notes, *(doses.notes if doses else ())),
        died.merge(missed, "left").fillna({"check": ""})[list(DEATH_COLUMNS)],
        (*said("failed", missed), *said("poor", missed), *deaths.warnings, *deaths.notes),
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
