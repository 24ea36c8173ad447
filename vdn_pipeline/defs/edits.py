"""Which of the launchpad's values the user changed.

A page can be older than the case file, and sends back every value that it shows. So it also carries a stamp: a short
hash of each value as it was shown.
"""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from vdn_pipeline.base.errors import InputError

STAMP = "as_shown"
_BYTES = 4
_FLAGS = dict.fromkeys(("yes", "true", "on"), True) | dict.fromkeys(("no", "false", "off"), False)


def stamp(shown: Mapping[str, Any]) -> str:
    return base64.b32encode(b"".join(_hashes(shown, ()))).decode()


def edits(shown: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The part of `given` that is neither as its own page showed it, nor as a new page would (`shown`)."""
    try:
        packed = base64.b32decode(given.get(STAMP) or "")
    except (TypeError, ValueError):
        raise InputError(f"settings.{STAMP} was changed. Delete that line, or open a new launchpad.") from None
    known = {packed[at : at + _BYTES] for at in range(0, len(packed), _BYTES)} | set(_hashes(shown, ()))
    return _unknown({key: value for key, value in given.items() if key != STAMP}, known, ())


def _unknown(values: Mapping[str, Any], known: set[bytes], path: tuple[str, ...]) -> dict[str, Any]:
    found = {}
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            if inner := _unknown(value, known, (*path, key)):
                found[key] = inner
        elif value != {} and _hash((*path, key), value) not in known:
            found[key] = value
    return found


def _hashes(values: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[bytes]:
    for key, value in values.items():
        yield from _hashes(value, (*path, key)) if isinstance(value, Mapping) else [_hash((*path, key), value)]


def _hash(path: tuple[str, ...], value: Any) -> bytes:
    return hashlib.blake2b(repr(_plain([*path, value])).encode(), digest_size=_BYTES).digest()


def _plain(value: Any) -> Any:
    """One form for what the browser's YAML and the server's may turn into each other: 5 and 5.0, 1e-7, NO and false."""
    if isinstance(value, list):
        return list(map(_plain, value))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number or (isinstance(value, str) and ("e-" in value or value.startswith("0.0000"))):
        with suppress(ValueError, OverflowError):
            return float(value)
    return _FLAGS.get(value.lower(), value) if isinstance(value, str) else value
