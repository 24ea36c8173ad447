"""An option is suggested only after the file has been read with it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.source import File, Option, Source, source_of

_Others = ParamSpec("_Others")
_Result = TypeVar("_Result")
_OF_THE_WHOLE_FILE = {"encoding", "decimal", "sheet", "dates", "counts", "values"}
"""Options that each answer a question of their own, whatever else is wrong with the file."""


def with_trials(file: File, read: Callable[[Source], object]) -> Source:
    """The file, with its advice tried by `read`. A reader that is called by another keeps that one's trials."""
    source, known = source_of(file), dict[str, bool]()

    def works(asking: Source, option: str, value: Option | None) -> bool:
        if value is None:
            return False
        if (key := repr(amended := asking.given(option, value))) not in known:
            known[key] = _cures(read, amended, option)
        return known[key]

    return source if source.trial else replace(source, trial=works)


def _cures(read: Callable[[Source], object], source: Source, option: str) -> bool:
    """Whether the file is now read, or is refused only over another question."""
    asked = set[str]()

    def note(asking: Source, option: str, value: Option | None) -> bool:
        asked.add(option)
        return False

    try:
        with warnings.catch_warnings(action="ignore"):
            read(replace(source, trial=note))
    except InputError:
        return option not in asked and (option in _OF_THE_WHOLE_FILE or bool(asked & _OF_THE_WHOLE_FILE))
    return True


def tried(read: Callable[Concatenate[File, _Others], _Result]) -> Callable[Concatenate[File, _Others], _Result]:
    """A reader whose advice is tried by itself."""

    @wraps(read)
    def reader(path: File, /, *args: _Others.args, **options: _Others.kwargs) -> _Result:
        return read(with_trials(path, lambda source: read(source, *args, **options)), *args, **options)

    return reader
