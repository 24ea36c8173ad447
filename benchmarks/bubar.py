"""Tries a finding of Bubar et al. (Science, 2021) on this model: python -m benchmarks.bubar

With a vaccine that blocks transmission, ages 20-49 first gives the fewest infections, and 60+ first the fewest deaths
in most settings. It needs the extra `contacts`.
"""

from itertools import product

import numpy as np
import pandas as pd

from vdn_pipeline.epidemic.dynamics import Epidemic, Unprotected, forward
from vdn_pipeline.ingest.assumptions.contact_matrices import country_matrix
from vdn_pipeline.network.futures.mixing import merged

PROTECTION, DAILY_SHARE, REFUSING = 0.9, 0.002, 0.3
REPRODUCTION, SUPPLIES, WEEKS = (1.15, 1.5), (0.1, 0.2, 0.3, 0.4, 0.5), 52
STARTS = np.arange(0, 90, 10)
FIRST = {"under 20": (0, 19), "20-49": (20, 49), "20+": (20, 99), "60+": (60, 99), "all ages": (0, 99)}


def france(reproduction: float) -> Epidemic:
    """One place, in decades of age. Susceptibility, durations and first cases are those of the bundled case."""
    matrix, years = country_matrix("France"), np.arange(100)
    assert matrix.ages is not None
    ages = (np.minimum(years // 10, 8) == np.arange(9)[:, None]) * matrix.ages
    bands = np.array([(low <= years) & (years <= high) for low, high in matrix.bands() or ()])
    people = ages.sum(axis=1)
    fatality = ages @ (10 ** (-3.27 + 0.0524 * years) / 100) / people  # Levin et al., Eur J Epidemiol, 2020
    return Epidemic(
        population=people[None],
        mixing=merged(matrix.contacts.to_numpy(), ages @ bands.T / people[:, None], people),
        susceptibility=np.where(STARTS < 20, 0.5, 1.0),
        admission_ratio=0 * fatality,
        fatality_ratio=fatality,
        reproduction=np.full((1, WEEKS), reproduction),
        immune_share=np.full((1, 9), 0.003),
        latent=0.003 * 3 / 8 * people[None],
        infectious=0.003 * 5 / 8 * people[None],
        latent_days=3,
        infectious_days=5,
        outside_share=0,
    )


def unprotected(people: np.ndarray, ages: tuple[int, int], supply: float) -> Unprotected:
    """The doses go evenly to the willing of these ages, and then to all others. They protect from the next week."""
    willing, first = (1 - REFUSING) * people, (ages[0] <= STARTS) & (ages[1] >= STARTS)
    given = np.minimum(7 * DAILY_SHARE * np.arange(WEEKS), supply) * people.sum()
    early, late = willing[first].sum(), max(willing[~first].sum(), 1)
    served = np.where(first[:, None], given / early, (given - early) / late).clip(0, 1)
    left = (people[:, None] - PROTECTION * willing[:, None] * served)[None]
    return Unprotected(left, left)


def winners() -> pd.DataFrame:
    """The order with the fewest infections, and that with the fewest deaths, in each setting."""
    rows = []
    for (reproduction, epidemic), supply in product({r: france(r) for r in REPRODUCTION}.items(), SUPPLIES):
        runs = {
            name: forward(epidemic, unprotected(epidemic.population[0], ages, supply)) for name, ages in FIRST.items()
        }
        totals = pd.DataFrame(
            {n: {"infections": c.infections.sum(), "deaths": c.deaths.sum()} for n, c in runs.items()}
        )
        deaths = {f"deaths, {name} first": round(totals.at["deaths", name]) for name in ("20-49", "60+")}
        rows.append({"R": reproduction, "supply": supply, **totals.idxmin(axis=1).add_prefix("fewest "), **deaths})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    print(winners().to_string(index=False))
