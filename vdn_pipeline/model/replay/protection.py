"""The replay's protection by dose, for the paper's formula, for hospital care and for the epidemic."""

import numpy as np

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.model.replay.grid import CLASS_WEEK, Grid


def effects(grid: Grid, severe: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """[scenario, vaccine]: the protection after one dose and after two, against infection or against severe illness."""
    keys, offers, found = ("scenario", "vaccine"), grid.instance.columns("vaccine_scenarios"), []
    for dose in ("first", "second"):
        mild, stated = offers[f"effectiveness_{dose}"], offers[f"severe_{dose}"]
        found.append(grid.total(grid.coded(offers, *keys), keys, np.where(severe & ~np.isnan(stated), stated, mild)))
    return found[0], found[1]


def unprotected(grid: Grid, after_one: np.ndarray, after_two: np.ndarray, doses: Columns | None) -> np.ndarray:
    """[scenario, point, class, week]: the people, less the share that their doses protect.

    `doses` are encoded vaccinations, each in the week from which it protects. With None, one week stands for all.
    A booster adds nothing here.
    """
    left = grid.array("demand", "population", "point", "risk_class")
    for column, effect in (("one_dose", after_one), ("two_doses", after_two)):
        had = grid.array("vaccinated", column, "point", "risk_class", "vaccine")
        left = left - np.einsum("pkv,sv->spk", had, effect)
    if doses is None:
        return left[..., None]
    dose, scenario, vaccine = (doses[key] for key in ("dose", "scenario", "vaccine"))
    added = np.array([after_one, after_two - after_one, 0 * after_one])[dose - 1, scenario, vaccine]
    return left[..., None] - grid.total(doses, CLASS_WEEK, doses["people"] * added).cumsum(axis=3)
