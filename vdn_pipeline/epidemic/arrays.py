"""An instance's epidemic as arrays, with points, classes and vaccines in the order of `model.arrays`."""

import numpy as np
import pandas as pd

from vdn_pipeline.epidemic.dynamics import Array, Epidemic
from vdn_pipeline.epidemic.protection import Boosting, Protection
from vdn_pipeline.model.arrays import Axes, due_for_boosters, grid, network_arrays
from vdn_pipeline.model.cohorts import Cohort, Cohorts
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.protection import Curves, added_protection, against_variants, full_protection, variant_factors

PEOPLE = ("point", "risk_class")


def epidemic_axes(instance: Instance) -> Axes:
    """Weeks run to the end of the tail."""
    return {
        "point": pd.Index(instance["demand"]["point"].unique()),
        **dict.fromkeys(("risk_class", "contact_class"), pd.Index(instance["risk_classes"]["risk_class"])),
        "vaccine": pd.Index(instance["vaccines"]["vaccine"]),
        "week": pd.RangeIndex(1, instance.weeks + instance.needs_epidemic().tail_weeks + 1),
    }


def epidemic_arrays(instance: Instance, scenario: str) -> Epidemic:
    axes, settings = epidemic_axes(instance), instance.needs_epidemic()
    severity, transmission = (_of(instance[table], scenario) for table in ("severity", "transmission"))
    return Epidemic(
        population=grid(instance["demand"], "population", axes, *PEOPLE),
        mixing=grid(instance["mixing"], "contacts", axes, "risk_class", "contact_class"),
        susceptibility=grid(severity, "susceptibility", axes, "risk_class"),
        admission_ratio=grid(severity, "admission_ratio", axes, "risk_class"),
        fatality_ratio=grid(severity, "fatality_ratio", axes, "risk_class"),
        reproduction=grid(transmission, "reproduction", axes, "point", "week"),
        immune_share=grid(instance["outbreak"], "immune_share", axes, *PEOPLE),
        latent=grid(instance["outbreak"], "latent", axes, *PEOPLE),
        infectious=grid(instance["outbreak"], "infectious", axes, *PEOPLE),
        latent_days=settings.latent_days,
        infectious_days=settings.infectious_days,
        outside_share=settings.outside_share,
        admission_factor=_factor(instance, scenario, "admission_factor"),
        fatality_factor=_factor(instance, scenario, "fatality_factor"),
        waning=1 / (settings.immunity_days or np.inf),
    )


def _factor(instance: Instance, scenario: str, column: str) -> Array:
    """[point, class, week], with one entry along an axis that has no table."""
    axes, factor = epidemic_axes(instance), np.ones((1, 1, 1))
    if len(weeks := _of(instance["severity_weeks"], scenario)):
        factor = factor * grid(weeks, column, axes, "risk_class", "week")
    if len(points := instance["severity_points"]):
        factor = factor * grid(points, column, axes, *PEOPLE)[..., None]
    return factor


def protection_arrays(instance: Instance, scenario: str, missed: pd.DataFrame | None = None) -> Protection:
    """`missed` is a plan's table of the owed doses that are not given. All others are, those of the tail too."""
    axes, vaccines = epidemic_axes(instance), instance["vaccines"]
    weeks = np.arange(len(axes["week"]))
    since, gap = (weeks[None, :] - weeks[:, None])[None], vaccines["dose_gap_weeks"].to_numpy()[:, None, None]
    by_first_dose = added_protection(instance, scenario, 1, since) + added_protection(
        instance, scenario, 2, since - gap
    )

    curves, factors = Curves(instance, scenario), variant_factors(instance, scenario, weeks + 1)
    for vaccine in curves.fading:
        second = since[0] - gap[vaccine] if vaccines["doses"].iloc[vaccine] == 2 else np.full(since[0].shape, -1)
        first = curves.at(vaccine, 1, since[0]) * (since[0] >= 0)
        by_first_dose[:, vaccine] = np.where(second >= 0, curves.at(vaccine, 2, second), first)

    owed, population = instance["owed"], grid(instance["demand"], "population", axes, *PEOPLE)
    due = grid(owed[owed["week"] <= len(weeks)], "people", axes, *PEOPLE, "vaccine", "week")
    given = due if missed is None else due - grid(_of(missed, scenario), "people", axes, *PEOPLE, "vaccine", "week")
    if instance.fades:
        before = population[..., None] - _fading(instance, curves, due, given)
    else:
        first, second = (full_protection(instance, scenario, dose) for dose in (1, 2))
        left = population - sum(
            np.einsum("pkv,xv->xpk", grid(instance["vaccinated"], column, axes, *PEOPLE, "vaccine"), effect)
            for column, effect in (("one_dose", first), ("two_doses", second))
        )
        added = added_protection(instance, scenario, 2, since)
        before = left[..., None] - np.array([np.tensordot(given, gives, 2) for gives in added])
    scale = np.array([factors[0], factors[1] * factors[2]])
    return Protection(
        against_variants(before, population, factors),
        np.ascontiguousarray(by_first_dose[:, :, : instance.weeks] * scale[:, None, None]),
        _boosting(instance, curves, scale) if instance.boosters else None,
    )


def _fading(instance: Instance, curves: Curves, due: Array, given: Array) -> Array:
    """The people protected by the doses before week 1 and the owed ones. Those owed had the latest first doses."""
    cohorts, weeks = Cohorts(instance), np.arange(due.shape[3]) + 1
    passed_over = -grid(instance["owed"], "people", cohorts.axes, *PEOPLE, "vaccine")
    for cohort, people in cohorts.people.items():
        passed_over[..., cohort.vaccine] += people * (cohort.dose == 1)
    passed_over, protected = np.maximum(passed_over, 0.0), cohorts.protected(curves, weeks)
    for week in np.flatnonzero(due.any(axis=(0, 1, 2))).tolist():
        for vaccine in np.flatnonzero(due[..., week].any(axis=(0, 1))).tolist():
            cohorts.give(Cohort(week + 1, 2, vaccine), given[..., vaccine, week], passed_over[..., vaccine])
        passed_over += (due - given)[..., week] if due is not given else 0.0
        protected[..., week:] = cohorts.protected(curves, weeks[week:])
    return protected


def _boosting(instance: Instance, curves: Curves, scale: Array) -> Boosting:
    cohorts, weeks = Cohorts(instance), np.arange(scale.shape[1])
    people = cohorts.of(due_for_boosters(instance))
    return Boosting(
        instance.weeks,
        np.array([curves.at(cohorts.axes["vaccine"].get_loc(name), 3, weeks) for name in instance.boosters]),
        np.array([*people.values()]).reshape(len(people), *network_arrays(instance).population.shape),
        np.array([max(cohort.week + (instance.booster_after_weeks or 0) - 1, 0) for cohort in people]),
        np.array([curves.at(c.vaccine, c.dose, weeks + 1 - c.week) for c in people]).reshape(-1, *scale.shape),
        scale,
    )


def _of(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table[table["scenario"] == scenario]
