"""The exposed population as a function of first doses, with second doses and running totals substituted out.

Doses and weights have the axes point, class, (vaccine,) week.
"""

import numpy as np

from vdn_pipeline.model.arrays import Array, Scenario, grid


def shield(scenario: Scenario, second_effect: Array) -> Array:
    """[course, week of the first dose, week]: the share of a person that is no longer exposed. A booster adds none."""
    weeks = np.arange(scenario.network.weeks)
    since = weeks[None, None, :] - weeks[None, :, None]
    complete = since >= scenario.network.second_after[:, None, None]
    first, second = (
        np.pad(effect, (0, len(complete) - len(effect))) for effect in (scenario.first_effect, second_effect)
    )
    return np.where(complete, second[:, None, None], (since >= 0) * first[:, None, None])


def exposed_at_rest(scenario: Scenario, second_effect: Array) -> Array:
    """The exposed population if nobody new is vaccinated, while the owed second doses are given."""
    network = scenario.network
    completed = grid(scenario.owed, "people", network.axes, "point", "risk_class", "vaccine", "week").cumsum(axis=3)
    before = network.population - network.one_dose @ scenario.first_effect - network.two_doses @ second_effect
    return before[..., None] - np.einsum("ikvt,v->ikt", completed, second_effect - scenario.first_effect)


def range_of_missing(scenario: Scenario) -> tuple[Array, Array]:
    """How many fewer and how many more can be exposed if other owed doses are missed."""
    axes, keys = scenario.network.axes, ("point", "risk_class", "vaccine", "week")
    given, missed = (
        np.minimum(grid(scenario.owed, column, axes, *keys).cumsum(axis=3), scenario.may_miss)
        for column in ("people", "missed")
    )
    gain = (scenario.second_effect - scenario.first_effect)[:, None]
    return np.maximum(missed * gain, -given * gain).sum(axis=2), np.maximum(given * gain, -missed * gain).sum(axis=2)


def dose_effects(weight: Array, shields: Array) -> Array:
    """How one first dose changes a weighted sum of exposed people."""
    weight = np.broadcast_to(weight, (*weight.shape[:2], shields.shape[2]))
    return -np.tensordot(weight, shields, axes=(2, 2))
