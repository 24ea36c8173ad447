"""Seeded epidemics for any instance."""

import numpy as np
import pandas as pd

from vdn_pipeline.epidemic.arrays import PEOPLE, epidemic_axes
from vdn_pipeline.model.arrays import grid

SETTINGS = {"latent_days": 2.5, "infectious_days": 4, "outside_share": 0.2, "tail_weeks": 3}


def with_epidemic(instance, seed=0, reproduction=(0.9, 2.2), **settings):
    rng, settings = np.random.default_rng([seed, 3]), SETTINGS | settings
    classes, scenarios, demand = instance["risk_classes"][["risk_class"]], instance["scenarios"], instance["demand"]

    def drawn(keys, **ranges):
        return keys.assign(**{name: rng.uniform(*ends, len(keys)) for name, ends in ranges.items()})

    weeks = pd.DataFrame({"week": range(1, instance.weeks + settings["tail_weeks"] + 1)})
    places = demand[["point"]].drop_duplicates().merge(weeks, "cross").merge(scenarios[["scenario"]], "cross")
    outbreak = drawn(demand[list(PEOPLE)], immune_share=(0.02, 0.2), latent=(0, 0.004), infectious=(0, 0.006))
    outbreak[["latent", "infectious"]] = outbreak[["latent", "infectious"]].mul(demand["population"], axis=0)
    offers, vaccines = instance["vaccine_scenarios"], instance["vaccines"]
    offers["effectiveness_second"] = offers[["effectiveness_first", "effectiveness_second"]].max(axis=1)
    offers["severe_second"] = (1 + offers["effectiveness_second"]) / 2
    offers["severe_first"] = ((1 + offers["effectiveness_first"]) / 2).where(rng.random(len(offers)) < 0.7)
    tables = {
        "mixing": drawn(classes.merge(classes.set_axis(["contact_class"], axis=1), "cross"), contacts=(0.3, 8)),
        "severity": drawn(
            instance["class_scenarios"][["risk_class", "scenario"]],
            susceptibility=(0.5, 1.5),
            admission_ratio=(0.05, 0.2),
            fatality_ratio=(0.001, 0.05),
        ),
        "transmission": drawn(places, reproduction=reproduction),
        "outbreak": outbreak,
        "vaccine_scenarios": offers,
        "vaccines": vaccines.assign(onset_weeks=rng.integers(0, 3, len(vaccines))),
    }
    return instance.replace(tables, epidemic=settings)


def with_factors(instance, seed=0):
    """Severity by week and by point, some of it so high that the ratio stops at 1."""
    rng, weeks = np.random.default_rng([seed, 4]), pd.DataFrame({"week": epidemic_axes(instance)["week"]})
    keys = {
        "severity_weeks": instance["severity"][["risk_class", "scenario"]].merge(weeks, "cross"),
        "severity_points": instance["demand"][list(PEOPLE)],
    }
    columns = ("admission_factor", "fatality_factor")
    return instance.replace(
        {name: rows.assign(**{c: rng.uniform(0.2, 4, len(rows)) for c in columns}) for name, rows in keys.items()}
    )


def first_doses(instance, plan, scenario):
    """[point, class, vaccine, week]"""
    doses = plan.only(scenario)["vaccinations"].query("dose == 1")
    return grid(doses, "people", epidemic_axes(instance), *PEOPLE, "vaccine", "week")[..., : instance.weeks]
