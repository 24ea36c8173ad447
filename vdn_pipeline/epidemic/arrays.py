"""An instance's epidemic as arrays, with points, classes and vaccines in the order of `model.arrays`."""

import numpy as np
import pandas as pd

from vdn_pipeline.epidemic.dynamics import Array, Epidemic
from vdn_pipeline.epidemic.protection import Protection
from vdn_pipeline.model.arrays import Axes, grid
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.protection import added_protection, full_protection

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

    owed = instance["owed"]
    due = grid(owed[owed["week"] <= len(weeks)], "people", axes, *PEOPLE, "vaccine", "week")
    if missed is not None:
        due -= grid(_of(missed, scenario), "people", axes, *PEOPLE, "vaccine", "week")
    first, second = (full_protection(instance, scenario, dose) for dose in (1, 2))
    left = grid(instance["demand"], "population", axes, *PEOPLE) - sum(
        np.einsum("pkv,xv->xpk", grid(instance["vaccinated"], column, axes, *PEOPLE, "vaccine"), effect)
        for column, effect in (("one_dose", first), ("two_doses", second))
    )
    before = left[..., None] - np.array(
        [np.tensordot(due, gives, 2) for gives in added_protection(instance, scenario, 2, since)]
    )
    return Protection(before, np.ascontiguousarray(by_first_dose[:, :, : instance.weeks]))


def _of(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table[table["scenario"] == scenario]
