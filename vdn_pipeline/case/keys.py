"""Settings by their dotted keys, such as `queue.lines.low` or `vaccines.pfizer.price`."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from vdn_pipeline.base.urls import masked_settings, masked_text
from vdn_pipeline.case.entries import ENTRIES
from vdn_pipeline.case.fields import Range
from vdn_pipeline.case.reading import ReadOptions
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import nearest, some


class Leaf(NamedTuple):
    """One value of a case, with the field that describes it. The ends of a range share the range's field."""

    key: str
    value: Any
    field: FieldInfo


def leaves(section: BaseModel, prefix: str = "") -> Iterator[Leaf]:
    """Every value under a section, in the order of declaration."""
    for name, field in type(section).model_fields.items():
        value, key = getattr(section, name), prefix + name
        if isinstance(value, Range):
            yield from (Leaf(f"{key}.{end}", number, field) for end, number in value)
        elif isinstance(value, BaseModel):
            yield from leaves(value, f"{key}.")
        elif key in ENTRIES or (key in ("reading", "variants") and value):
            for identifier, entry in value.items():
                yield from leaves(entry, f"{key}.{identifier}.")
        else:
            yield Leaf(key, masked_settings({key: value})[key], field)


def flatten(case: Case) -> dict[str, Any]:
    """Every setting by its dotted key."""
    return {leaf.key: leaf.value for leaf in leaves(case)}


def covers(pattern: str, key: str) -> bool:
    """Whether a key of `assumed` names this setting or a section around it. A star stands for any text."""
    return re.fullmatch(".*".join(map(re.escape, pattern.split("*"))) + r"(\..*)?", key) is not None


def explain(error: ValidationError, model: type[BaseModel] = Case) -> Iterator[tuple[tuple[str, ...], str]]:
    """For each fault that Pydantic found: the path of the setting, and a sentence with the cure."""
    for fault in error.errors():
        path = tuple(str(part) for part in fault["loc"])
        key = ".".join(path)
        if fault["type"] == "extra_forbidden":
            yield path, f"there is no setting {key!r}.{_suggestion(model, path)}"
        elif fault["type"] == "missing":
            yield path, f"{key} is missing. Add it."
        elif fault["type"] == "value_error":
            yield path, f"{key}: {fault['msg'].removeprefix('Value error, ')}."
        else:
            shown = "empty" if fault["input"] is None else masked_text(repr(fault["input"]))[:80]
            yield path, f"{key} is {shown}. {_cure(fault['type'], fault['msg'])}."


def _cure(kind: str, message: str) -> str:
    cures = {
        "int_parsing": "Give a whole number, in plain digits",
        "float_parsing": "Give a number, with a decimal point and no spaces",
        "string_type": "Give text. In the launchpad, put quotes around a code such as NO",
        "list_type": "Give a list, as [a, b]",
        "model_type": "This is a section: set the keys under it",
        "date_from_datetime_parsing": "Give a date as year-month-day, such as 2021-11-18",
    }
    return cures.get(kind, message.replace("Input should", "It should"))


def _suggestion(model: type[BaseModel], path: Sequence[str]) -> str:
    parents = list(path[:-1])
    while parents:
        name = parents.pop(0)
        if name in (*ENTRIES, "reading") and model is Case:
            model, parents = ENTRIES[name][1] if name in ENTRIES else ReadOptions, parents[1:]
        else:
            model = type(model.model_fields[name].default) if name in model.model_fields else Range
    elsewhere = [key for key in flatten(Case()) if key.rpartition(".")[2] == path[-1]]
    if elsewhere and model is Case:
        return f" Did you mean {elsewhere[0]!r}?"
    return (
        nearest(path[-1], model.model_fields)
        or nearest(".".join(path), flatten(Case()))
        or f" The keys here are {some(model.model_fields, 30)}."
    )
