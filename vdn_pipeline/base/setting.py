"""A setting's meaning and range, from which the case, the shell and the checks of a folder all derive."""

import datetime
import unicodedata
from dataclasses import MISSING, dataclass, field, fields
from numbers import Real
from typing import Any


@dataclass(frozen=True)
class Setting:
    """`since` is the first format version that has it. `in_cost` is False where no least cost depends on it.

    A `label` changes how a plan is shown, and never the plan.
    """

    description: str
    type: type
    default: Any = MISSING
    low: float | None = None
    high: float | None = None
    open_ends: tuple[bool, bool] = (False, False)
    choices: tuple[str, ...] = ()
    metavar: str | None = None
    since: int = 1
    in_cost: bool = True
    label: bool = False
    is_date: bool = False
    is_currency: bool = False

    @property
    def limits(self) -> dict[str, float]:
        """Its range, as Pydantic names it."""
        names = ("gt" if self.open_ends[0] else "ge", "lt" if self.open_ends[1] else "le")
        return {name: end for name, end in zip(names, (self.low, self.high), strict=True) if end is not None}

    @property
    def cure(self) -> str:
        if self.choices:
            return f"Choose one of {', '.join(self.choices)}."
        if self.is_currency:
            return "Give a code or a sign of up to 6 characters, such as KES or $."
        if self.low is None or self.high is None:
            return "Give a date as year-month-day, such as 2021-01-04." if self.is_date else "Give it as text."
        low = f"{'above' if self.open_ends[0] else 'from'} {self.low:g}"
        high = "" if self.high >= 1e12 else f" to {'below ' * self.open_ends[1]}{self.high:g}"
        return (
            f"Give a {'whole ' * (self.type is int)}number {low}{high}{', or leave it out' * (self.default is None)}."
        )

    def allows(self, value: Any) -> bool:
        if value is None:
            return self.default is None
        if self.is_date:
            return _is_date(value)
        if self.is_currency:
            return _is_currency(value)
        if self.low is None or self.high is None:
            return isinstance(value, self.type) and (not self.choices or value in self.choices)
        if not isinstance(value, Real) or isinstance(value, bool) or not self.low <= float(value) <= self.high:
            return False
        at_open_end = any(value == end for end, out in zip((self.low, self.high), self.open_ends, strict=True) if out)
        return not at_open_end and (self.type is not int or float(value).is_integer())


def _is_date(value: Any) -> bool:
    try:
        return bool(datetime.date.fromisoformat(value).isoformat() == value) and "1900" < value < "2200"
    except (TypeError, ValueError):
        return False


def _is_currency(value: Any) -> bool:
    if not isinstance(value, str) or not 0 < len(value) <= 6:
        return False
    return all(sign.isalpha() or sign == "." or unicodedata.category(sign) == "Sc" for sign in value)


def declare(description: str, kind: type, default: Any = MISSING, **details: Any) -> Any:
    """A field of a dataclass."""
    return field(default=default, metadata={"setting": Setting(description, kind, default, **details)})


def declared(record: type) -> dict[str, Setting]:
    return {one.name: one.metadata["setting"] for one in fields(record)}
