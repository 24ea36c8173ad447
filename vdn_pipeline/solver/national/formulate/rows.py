"""A family of rows: what it ties together, and what its price is called.

That is all that recovery, the bound and the shadow prices know of a family, so a new one needs no edit there.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

from numpy.typing import ArrayLike

from vdn_pipeline.model.arrays import Array


class Ties(Enum):
    """How recovery meets the rows."""

    ONE_VACCINE = auto()
    """The flows of one vaccine. Each vaccine is solved for apart."""
    PEOPLE = auto()
    """A cap on sums of the columns `who`. The people are cut to fit before they are sent to centres."""
    PACE = auto()
    """Caps on each week's `who` that fall as more have come. The people are cut to fit, week by week."""
    SHARES = auto()
    """Each area's share of the first doses so far. A large program has its appointments cut to fit."""
    FIRST_DOSES = auto()
    """A cap on sums of the columns `first`. The appointments are cut to fit before they are supplied."""
    WHO_TO_WHERE = auto()
    """The people and their centres. Any appointments meet these rows."""
    OWED = auto()
    """Which owed doses are missed. Recovery leaves that as it was settled, which meets these rows."""
    DATES = auto()
    """What the dates mean for the totals. Recovery has the lots themselves, and needs none of these."""
    LOTS = auto()
    """The lots' own rows, which only recovery has. They come into play with the totals that they go with."""
    EVERYTHING = auto()
    """Orders, shipments, stocks and first doses of any vaccines, which are then solved for together."""


@dataclass(frozen=True)
class Price:
    """The rows' duals are the shadow prices of `limit`, where `counts` holds.

    `keys` gives each row's position along the axes of the table `shadow_prices`. `repeated_in` holds the columns
    whose upper bound repeats the row, along further axes, since the price may lie on those bounds instead. One
    more unit of the limit adds `per` to a row.
    """

    limit: str
    keys: Mapping[str, ArrayLike]
    counts: ArrayLike = True
    repeated_in: Array | None = None
    per: ArrayLike = 1.0


@dataclass(frozen=True)
class RowFamily:
    index: Array
    ties: Ties
    price: Price | None = None
    scale: ArrayLike = 1.0
    """The size to expect of their prices, in the worth of a dose."""
