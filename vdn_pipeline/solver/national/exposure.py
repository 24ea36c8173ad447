"""The objectives as functions of first doses, with second doses and running totals substituted out.

Doses and weights have the axes point, class, (vaccine,) week.
"""

import numpy as np

from vdn_pipeline.solver.national.arrays import Array, Scenario, grid


def shield(scenario: Scenario, second_effect: Array) -> Array:
    """[vaccine, week of the first dose, week]: the share of a person that is no longer exposed."""
    weeks = np.arange(scenario.network.weeks)
    since = weeks[None, None, :] - weeks[None, :, None]
    complete = since >= scenario.network.second_after[:, None, None]
    return np.where(complete, second_effect[:, None, None], (since >= 0) * scenario.first_effect[:, None, None])


def exposed_at_rest(scenario: Scenario, second_effect: Array) -> Array:
    """The exposed population if nobody new is vaccinated, while the owed second doses are given."""
    network = scenario.network
    completed = grid(scenario.owed, "people", network.axes, "point", "risk_class", "vaccine", "week").cumsum(axis=3)
    before = network.population - network.one_dose @ scenario.first_effect - network.two_doses @ second_effect
    return before[..., None] - np.einsum("ikvt,v->ikt", completed, second_effect - scenario.first_effect)


def weights(scenario: Scenario, objective: str) -> Array:
    """What one exposed person adds to `linear` or to `paper` (35) in a week."""
    population = scenario.network.population
    if objective == "paper":
        return (scenario.spreading * scenario.dying * _per_head(scenario)[:, None])[..., None]
    return deaths_gradient(scenario, population[..., None]) / 2


def deaths(scenario: Scenario, exposed: Array) -> float:
    """The deaths formula (47)."""
    spreading, dying = _pressures(scenario, exposed)
    return float((spreading * dying * _per_head(scenario)[:, None]).sum())


def deaths_gradient(scenario: Scenario, exposed: Array) -> Array:
    spreading, dying = _pressures(scenario, exposed)
    slope = scenario.spreading[..., None] * dying[:, None] + scenario.dying[:, None] * spreading[:, None]
    return slope * _per_head(scenario)[:, None, None]


def dose_effects(weight: Array, shields: Array) -> Array:
    """How one first dose changes a weighted sum of exposed people."""
    weight = np.broadcast_to(weight, (*weight.shape[:2], shields.shape[2]))
    return -np.tensordot(weight, shields, axes=(2, 2))


def _pressures(scenario: Scenario, exposed: Array) -> tuple[Array, Array]:
    return np.einsum("ik,ikt->it", scenario.spreading, exposed), np.einsum("k,ikt->it", scenario.dying, exposed)


def _per_head(scenario: Scenario) -> Array:
    people = scenario.network.population.sum(axis=1)
    return np.divide(1.0, people, out=np.zeros_like(people), where=people > 0)
