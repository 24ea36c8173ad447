"""The values that a sensitivity study tries, read from the user's words."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.assumptions import as_text, assumptions, settings_table
from vdn_pipeline.case.keys import flatten
from vdn_pipeline.case.load import with_overrides
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.studies.sensitivity.multipliers import MULTIPLIERS

MAIN_ASSUMPTIONS = ("epidemic.infection_unit", "epidemic.variant_first", "queue.service_rate", "network.coverage_km")
IN_AN_EPIDEMIC = ("epidemic.immune_share", "epidemic.infectious_days", *MAIN_ASSUMPTIONS[1:])
AROUND = (0.5, 1.5)
MAX_VALUES = 100
MAX_FACTOR = 1000
_RANGE = re.compile(r"([-+.\deE]+):([-+.\deE]+):(\d{1,9})")
_COMMA = re.compile(r",(?![^\[]*\])")  # but not one inside a list


@dataclass(frozen=True)
class Variation:
    """One input at one value, written as it would be after `--set KEY=`."""

    key: str
    value: str

    @property
    def number(self) -> float:
        try:
            return float(self.value)
        except ValueError:
            return math.nan

    def __str__(self) -> str:
        return f"{self.key}={self.value}"


def parse_variations(requests: Sequence[str], case: Case | None) -> list[Variation]:
    """Every variation asked for, each checked against the case. The error lists all that are wrong."""
    if not requests:
        in_effect = set(settings_table(case)["setting"]) if case else set()
        main = IN_AN_EPIDEMIC if case and case.objective == "epidemic" else MAIN_ASSUMPTIONS
        requests = ["paper", *(key for key in main if key in in_effect)]
    variations: list[Variation] = []
    problems: list[str] = []
    for request in requests:
        try:
            variations += _parse(request.strip(), case)
        except InputError as error:
            problems += [f"--vary {request}: {problem.removeprefix('--set: ')}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    if not variations:
        raise InputError("--vary assumed: this case has no assumed numbers. Name the inputs to vary.")
    return list(dict.fromkeys(variations))


def _parse(request: str, case: Case | None) -> list[Variation]:
    if request == "paper":
        return [variation for key in MULTIPLIERS for variation in _parse(key, case)]
    if request == "assumed":
        return [found for one in assumptions(case) for found in _around(one.key, case)] if case else []
    key, given, text = (part.strip() for part in request.partition("="))
    if key in MULTIPLIERS:
        values = _values(text, whole=False) if given else [as_text(value) for value in MULTIPLIERS[key].default]
        variations = [Variation(key, value) for value in values]
        if wrong := [found.value for found in variations if not 0 <= found.number <= MAX_FACTOR]:
            raise InputError(f"{wrong[0]!r} is not a multiplier. Give numbers from 0 to {MAX_FACTOR}, such as 0.5,1.5.")
        return variations
    settings = flatten(case) if case else {}
    if case is None or not any(f"{known}.".startswith(f"{key}.") for known in settings):
        cure = nearest(key, [*MULTIPLIERS, *settings]) or f" Name a setting, or one of {some(MULTIPLIERS)}."
        raise InputError(f"there is no input {key!r}.{cure}")
    if not given:
        if variations := list(_around(key, case)):
            return variations
        raise InputError(f"give the values to try, as {key}=V1,V2.")
    variations = [Variation(key, value) for value in _values(text, whole=type(settings.get(key)) is int)]
    for variation in variations:
        with_overrides(case, [str(variation)])
    return variations


def _values(text: str, whole: bool) -> list[str]:
    if match := _RANGE.fullmatch(text):
        with suppress(ValueError):
            low, high, count = float(match[1]), float(match[2]), int(match[3])
            if 2 <= count <= MAX_VALUES and math.isfinite(high - low):
                return [f"{round(number) if whole else number:.12g}" for number in np.linspace(low, high, count)]
    if re.fullmatch(r"[-+.\deE]+(:[-+.\deE]*)+", text):
        raise InputError(f"write a range as LOW:HIGH:COUNT, with a count from 2 to {MAX_VALUES}.")
    values = [value.strip() for value in _COMMA.split(text)]
    if not all(values) or len(values) > MAX_VALUES:
        raise InputError(f"give from 1 to {MAX_VALUES} values with a comma between them, such as 0.5,1.5.")
    return values


def _around(key: str, case: Case) -> Iterator[Variation]:
    """A number, or a list of them, halved and raised by half. A step is shortened until the setting allows it."""
    value = flatten(case).get(key, "")
    numbers = value if isinstance(value, list) else [value]
    if not any(numbers) or not all(type(number) in (int, float) for number in numbers):
        return
    for factor in AROUND:
        for step in (factor - 1, (factor - 1) / 2, (factor - 1) / 5):
            moved = [round(number * (1 + step), None if type(number) is int else 12) for number in numbers]
            variation = Variation(key, as_text(moved if isinstance(value, list) else moved[0]))
            try:
                with_overrides(case, [str(variation)])
            except InputError:
                continue
            yield variation
            break
