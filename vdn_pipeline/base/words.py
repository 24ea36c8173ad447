"""Numbers and lists as a reader wants them."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import pandas as pd

from vdn_pipeline.base.instance_settings import EURO

NOTHING = "–"
_CURRENCY = ContextVar("currency", default=EURO)


def number(value: float, decimals: int | None = None) -> str:
    """Unless `decimals` are asked for: whole from 10 up, else two significant digits."""
    if pd.isna(value):
        return NOTHING
    if abs(value) < 5e-7:
        return "0"
    if decimals is not None:
        return f"{value:,.{decimals}f}".replace("-", "−")
    decimals = 0 if abs(value) >= 10 else 1 - math.floor(math.log10(abs(value)))
    text = f"{value:,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).replace("-", "−")


def large(value: float) -> str:
    """Three significant digits from a million up: 3.42 billion."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= 0.9995 * size:
            amount = abs(value) / size
            decimals = 2 if amount < 9.995 else 1 if amount < 99.95 else 0
            return f"{'−' if value < 0 else ''}{amount:,.{decimals}f} {word}"
    return number(value)


@contextmanager
def in_currency(currency: str) -> Iterator[None]:
    """Within this, amounts are shown in the currency unless another is named."""
    token = _CURRENCY.set(currency)
    try:
        yield
    finally:
        _CURRENCY.reset(token)


def money_sign(currency: str | None = None) -> str:
    """€ for the euro, and any other currency as the case writes it."""
    currency = currency or _CURRENCY.get()
    return "€" if currency == EURO else currency


def euros(value: float, in_full: bool = False, currency: str | None = None) -> str:
    """An amount of money, in euros unless `currency` or `in_currency` says otherwise."""
    if pd.isna(value):
        return NOTHING
    amount = f"{abs(value):.2f}" if 0.005 <= abs(value) < 10 else (number if in_full else large)(round(abs(value)))
    return f"{'−' if value <= -0.005 else ''}{money_prefix(currency)}{amount}"


def money_prefix(currency: str | None = None) -> str:
    """What stands before an amount: `€`, but `KES ` with a space."""
    sign = money_sign(currency)
    return f"{sign} " if sign[-1].isalpha() else sign


def percent(share: float, decimals: int | None = None) -> str:
    """Whole from 10% up. A share is never rounded to all or to none."""
    if pd.isna(share):
        return NOTHING
    if decimals is None:
        decimals = 0 if 0.1 <= abs(share) < 0.995 or abs(share) >= 0.9999995 or abs(share) < 5e-7 else 1
    if 5e-7 <= share < 0.5 * 10 ** -(decimals + 2):
        return f"under {10**-decimals:g}%"
    if 0.9995 <= share < 0.9999995 and decimals == 1:
        return "over 99.9%"
    return f"{0 if abs(share) < 5e-7 else share:.{decimals}%}".replace("-", "−")


def gap(share: float) -> str:
    """Rounded up, so that "within" stays true."""
    return f"{max(1, math.ceil(share * 1e4 - 1e-6)) / 100:.2f}%"


def count(amount: float, one: str, many: str | None = None) -> str:
    text = large(amount)
    return f"{text} {one if text == '1' else many or one + 's'}"


def roughly(amount: float) -> float:
    return float(f"{amount:.3g}")


def span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def listing(items: Iterable[str], most: int = 6) -> str:
    names = list(items)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
