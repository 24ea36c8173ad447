"""How to read one input file, where its titles and content do not say."""

from typing import Any, Literal

from pydantic import field_validator

from vdn_pipeline.case.fields import Section, Share, setting
from vdn_pipeline.files.source import MAX_IMPOSSIBLE


class ReadOptions(Section):
    """How to read a file whose titles and content do not say. [reading.md](reading.md) has examples."""

    columns: dict[str, str] = setting(
        {},
        "For a column's name, its title in the file. `A+B` joins keys or adds counts, `A*B` multiplies them, and "
        "`null` says there is none.",
    )
    where: dict[str, list[str]] = setting({}, "For a title, the value or values of the rows to keep.")
    without: dict[str, list[str]] = setting({}, "For a title, the value or values of the rows to leave out.")
    sheet: list[str] = setting([], "The sheet, or the file in a zip. Several are taken together.", max_length=100)
    encoding: str | None = setting(None, "The text's encoding, such as `cp1251`; empty to detect it.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark, for numbers that can be read two ways.")
    totals: Literal["find", "keep"] = setting("find", "`keep` takes no row for a total of others, or for a repeat.")
    dates: Literal["dmy", "mdy"] | None = setting(None, "Whether the day or the month comes first in a date.")
    counts: Literal["new", "running", "rolling"] | None = setting(
        None, "In [records](records.md): each figure is new, the total so far, or the sum of the seven days up to it."
    )
    values: dict[str, list[str]] = setting(
        {}, "In records: the vaccine, class, dose or area that a code stands for, or `unknown`, or `total`."
    )
    max_impossible: Share = setting(
        MAX_IMPOSSIBLE, "In records: the largest share that may be set aside as impossible."
    )

    @field_validator("columns", mode="before")
    @classmethod
    def _titles(cls, given: Any) -> Any:
        return {name: _text(title) for name, title in _flat(given).items()} if isinstance(given, dict) else given or {}

    @field_validator("where", "without", "values", mode="before")
    @classmethod
    def _values(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given or {}
        return {title: _listed(values) for title, values in _flat(given).items() if values != []}

    @field_validator("sheet", mode="before")
    @classmethod
    def _sheets(cls, given: Any) -> Any:
        return [] if given in (None, "") else _listed(given)

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not an encoding. Give one such as utf-8, cp1250 or cp1251") from None
        return name or None


def _flat(given: dict[Any, Any]) -> dict[Any, Any]:
    """`--set reading.doses.columns.pfizer.1=TITLE` comes nested at every dot."""
    flat: dict[Any, Any] = {}
    for name, value in given.items():
        flat |= {f"{name}.{key}": v for key, v in _flat(value).items()} if isinstance(value, dict) else {name: value}
    return flat


def _text(value: Any) -> Any:
    return "" if value is None else value


def _listed(values: Any) -> list[Any]:
    return list(map(_text, values if isinstance(values, list | tuple) else [values]))
