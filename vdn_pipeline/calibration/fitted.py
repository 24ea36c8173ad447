"""The instance with the fitted epidemic in place of its own, and with the fit's uncertainty as scenarios."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.calibration.estimate import Estimate
from vdn_pipeline.epidemic.arrays import PEOPLE, epidemic_axes
from vdn_pipeline.epidemic.dynamics import forward
from vdn_pipeline.files.names import nearest
from vdn_pipeline.model.arrays import positions
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance

_BY_SCENARIO = tuple(name for name, table in INSTANCE_TABLES.items() if "scenario" in table.key_names)
FITTED_TABLES = ("outbreak", "severity_points", *_BY_SCENARIO)
"""Those that a fit may change."""
_SIDES = {"low": "lower transmission", "high": "higher transmission"}
_SIDE_WEIGHT = 0.185
"""With 0.63 between them, the 5th and 95th percentiles keep a distribution's mean and variance (Pearson and Tukey)."""


def course_after(instance: Instance, scenario: str, last: int, weeks: np.ndarray) -> np.ndarray:
    """[point, week]: a scenario's reproduction number in `weeks`, over its own in the `last` fitted week.

    The first week that the instance knows of stands for any before, and its last for any after. From a level of 0 there
    is no ratio: it is 1.
    """
    past = instance["past_transmission"]
    rows = pd.concat([past.assign(week=instance.calendar.plan_week(past["campaign_week"])), instance["transmission"]])
    own = rows[rows["scenario"] == scenario].pivot(index="point", columns="week", values="reproduction")
    own = own.reindex(epidemic_axes(instance)["point"]).bfill(axis=1)
    at = [np.searchsorted(own.columns, some).clip(max=own.shape[1] - 1) for some in ([last], weeks)]
    level, later = (own.to_numpy()[:, columns] for columns in at)
    return np.divide(later, level, out=np.ones(later.shape), where=level > 0)


def with_fit(instance: Instance, scenario: str, found: Estimate) -> Instance:
    """All scenarios share the fitted weeks. Each then follows its own course from the fitted level."""
    curves, axes = found.curves, {**epidemic_axes(instance), "scenario": pd.Index(instance.scenarios)}
    until_now = course_after(instance, scenario, curves.weeks[-1], np.arange(curves.weeks[-1] + 1, 1))
    course, lead, last = curves.course(found.parameters, until_now), 1 - curves.weeks[0], curves.weeks[-1]
    epidemic, weeks = course.epidemic, axes["week"].to_numpy()

    transmission, outbreak = instance["transmission"], instance["outbreak"]
    cells = positions(transmission, axes, "scenario", "point", "week")
    past = epidemic.reproduction[:, np.minimum(weeks, last) - curves.weeks[0]]
    fitted = np.array([past * course_after(instance, one, last, np.maximum(weeks, last)) for one in instance.scenarios])

    state = epidemic.immune_share, epidemic.latent, epidemic.infectious
    if lead:
        before = forward(replace(epidemic, reproduction=epidemic.reproduction[:, :lead]), course.unprotected)
        state = 1 - before.escaped[-1], before.latent, before.infectious
    people = positions(outbreak, axes, *PEOPLE)
    opening = {
        name: values[people] for name, values in zip(("immune_share", "latent", "infectious"), state, strict=True)
    }
    return instance.replace(
        {"transmission": transmission.assign(reproduction=fitted[cells]), "outbreak": outbreak.assign(**opening)}
    )


def scenarios_to_split(instance: Instance, asked: Sequence[str]) -> list[str]:
    """`all` stands for every scenario, unless one has that name."""
    if "all" in asked and "all" not in instance.scenarios:
        asked = instance.scenarios
    for name in asked:
        if name not in instance.scenarios:
            raise InputError(
                f"There is no scenario {name!r} to split.{nearest(name, instance.scenarios)} "
                f"Choose among {', '.join(instance.scenarios)}, or give `all`."
            )
        if taken := [new for side in _SIDES if (new := f"{name}-{side}") in instance.scenarios]:
            raise InputError(f"Scenario {name!r} cannot be split: there is already a {taken[0]!r}. Rename or drop it.")
    return list(dict.fromkeys(asked))


def with_split(instance: Instance, scenarios: Sequence[str], last: int, factors: Sequence[float]) -> Instance:
    """Each of `scenarios` with a lower and a higher one beside it, whose transmission differs after week `last`."""
    tables = {}
    for name in _BY_SCENARIO:
        table = instance[name]
        chosen, copies = table["scenario"].isin(scenarios), []
        for (side, wording), factor in zip(_SIDES.items(), factors, strict=True):
            rows = table[chosen]
            if name == "transmission":
                rows["reproduction"] *= np.where(rows["week"] > last, factor, 1)
            elif name == "scenarios":
                rows["probability"] *= _SIDE_WEIGHT
                rows["name"] = rows["name"].mask(rows["name"] == "", rows["scenario"]) + f", {wording}"
            copies.append(rows.assign(scenario=rows["scenario"] + f"-{side}"))
        if name == "scenarios":
            table.loc[chosen, "probability"] *= 1 - 2 * _SIDE_WEIGHT
        tables[name] = pd.concat([table, *copies]).sort_index(kind="stable")
    return instance.replace(tables)
