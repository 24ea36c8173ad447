"""A file, and what its user says about how to read it."""

import json
import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

RECORDS = ("doses", "deliveries", "stock", "admissions", "deaths")
INSPECTED = ("population", "coordinates", "ages", "centres", "departments", "regions", "travel_times", *RECORDS)
"""The keys of `files` that `vdn inspect` reads."""
MAX_IMPOSSIBLE = 0.02

Option = str | list[str] | Mapping[str, str | list[str]]
_FLAGS = {"columns": ("column", "="), "where": ("where", "="), "without": ("where", "!="), "values": ("value", "=")}


@dataclass(frozen=True)
class Source:
    """`key` is the file's key of `files` in a case, and `units` the case's file of that name. `trial` says whether an
    option would work. The other fields are those of the setting `reading.KEY`."""

    path: Path
    key: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, list[str]] = field(default_factory=dict)
    without: Mapping[str, list[str]] = field(default_factory=dict)
    sheet: list[str] = field(default_factory=list)
    encoding: str | None = None
    decimal: str | None = None
    totals: str = "find"
    counts: str | None = None
    values: Mapping[str, list[str]] = field(default_factory=dict)
    dates: str | None = None
    max_impossible: float = MAX_IMPOSSIBLE
    units: Path | None = None
    trial: "Callable[[Source, str, Option | None], bool] | None" = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.path.name

    def given(self, option: str, value: Option) -> "Source":
        """With one more option, laid over its own as a flag would be."""
        merged: Any = [value] if option == "sheet" and isinstance(value, str) else value
        if isinstance(value, Mapping):
            added = {name: item if option == "columns" else _listed(item) for name, item in value.items()}
            merged = {**getattr(self, option), **added}
        return replace(self, **{option: merged})

    def advice(self, lead: str, option: str, value: Option) -> str:
        """The flags and the case lines that set an option, to end a message with. Nothing, if they would not work.

        Only a case's files have options.
        """
        if not self.key or (self.trial and not self.trial(self, option, value)):
            return ""
        if isinstance(value, Mapping):
            flag, sign = _FLAGS[option]
            given = [f"{name}{sign}{item}" for name, own in value.items() for item in _listed(own)]
            written = "{" + ", ".join(f"{_yaml(name)}: {_yaml(item)}" for name, item in value.items()) + "}"
        else:
            flag, given, written = option, _listed(value), _yaml(value)
        flags = " ".join(f"--{flag} {shlex.quote(item)}" for item in given)
        ways = f"give vdn inspect: {flags}\nOr give the case" if self.key in INSPECTED else "give the case"
        return f"\n{lead}, {ways}:\nreading:\n  {self.key}:\n    {option}: {written}"

    def naming(self, option: str) -> str:
        """An option's flag and setting, for a message that cannot know its value."""
        if self.trial:
            self.trial(self, option, None)
        flag = _FLAGS.get(option, (option,))[0]
        setting = f"reading.{self.key or 'KEY'}.{option}"
        return f"the flag --{flag} (in a case, {setting})" if self.key in INSPECTED else f"the setting {setting}"


File = Path | Source


def source_of(file: File) -> Source:
    """A bare path is read with no options."""
    return file if isinstance(file, Source) else Source(file)


def _listed(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value


def _yaml(text: str | list[str]) -> str:
    if isinstance(text, list):
        return f"[{', '.join(map(_yaml, text))}]"
    is_plain = re.fullmatch(r"\w[\w+-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)
