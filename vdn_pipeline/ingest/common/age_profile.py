"""People by single year of age, from people by band."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from vdn_pipeline.ingest.common.bands import OLDEST, Band

AGES = np.arange(OLDEST + 1)
_ALIVE = np.exp(-np.exp((AGES + 0.5 - 85) / 10))
"""Gompertz's law in round figures: most deaths come at 85, and the risk doubles in seven years."""
_GROWTH = np.linspace(-0.01, 0.05, 121)


def within(band: Band) -> np.ndarray:
    """Whether each of `AGES` lies in a band. The last stands for all above it."""
    return np.greater_equal(AGES, min(band[0], OLDEST)) & np.less_equal(AGES, band[1])


@lru_cache(maxsize=4096)
def open_band(low: int, youngest: int = 0, share: float = 0) -> np.ndarray:
    """The share of each age among those aged `low` and over, who are `share` of those aged `youngest` and over.

    They thin out as in a population that grows steadily, at the rate that gives that share. With none, it is still.
    """
    curves = _ALIVE * np.exp(-_GROWTH[:, None] * AGES)
    old = curves * within((low, OLDEST))
    gaps = np.abs(old.sum(axis=1) / curves[:, youngest:].sum(axis=1) - share) if 0 < share < 1 else np.abs(_GROWTH)
    return old[gaps.argmin()] / old[gaps.argmin()].sum()


def by_year(people: Mapping[Band, float]) -> np.ndarray:
    """Every year of a closed band weighs the same. An open band thins out, the faster the younger the people are."""
    years, everyone = np.zeros(len(AGES)), sum(people.values())
    for band, count in people.items():
        if band[1] < OLDEST:
            years += count * within(band) / within(band).sum()
        elif count:
            years += count * open_band(band[0], min(min(people)[0], OLDEST), round(count / everyone, 3))
    return years


def class_profiles(
    bands: Mapping[str, Band], people: Mapping[str, float], years: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """The share of each age in classes that are defined by age. Without people by year, their own sizes give those."""
    if years is None:
        years = by_year({band: people.get(name, 0) for name, band in bands.items()})
    counts = {name: (years + 1e-9 * _ALIVE) * within(band) for name, band in bands.items()}
    return {name: own / own.sum() for name, own in counts.items()}
