"""Web addresses, which may hold credentials: how they are shown, and how the environment fills them in."""

import os
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

HIDDEN = "***"
HARMLESS = frozenset({"format", "output", "download", "dl", "raw", "delimiter", "lang", "sheet", "gid"})
"""Parameters of a query that only choose a file's form. The value of any other may be a key."""

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SCHEME = re.compile(r"\s*[A-Za-z][\w+.-]*:/+")
_IN_TEXT = re.compile(r"(?i)\b(?:https?|ftps?|sftp):/\S*[^\s.,:;'\")\]}]")


def masked(address: str) -> str:
    """The address without whatever may be a credential. A variable such as ${TOKEN} stays, as it gives nothing away."""
    scheme = found.group() if (found := _SCHEME.match(address)) else ""
    rest = address.removeprefix(scheme)
    host = re.split("[/?#]", rest, maxsplit=1)[0]
    end = host.rfind("@")
    if ":" in host:  # a password may hold any of these marks unescaped
        end = rest.partition("?")[0].rfind("@")
        if end < 0 and "@" in rest and not re.fullmatch(r".*(:\d+|:\$\{\w+\}|\])", host):
            return scheme + HIDDEN
    user = rest[: max(end, 0)]
    if user and not _VARIABLE.fullmatch(user.split(":", 1)[-1]):
        user = HIDDEN
    rest, fragment, _ = rest[max(end, 0) :].partition("#")
    place, asks, query = rest.partition("?")
    return scheme + user + place + asks + "&".join(map(_masked_parameter, query.split("&"))) + (fragment and "#")


def _masked_parameter(parameter: str) -> str:
    name, _, value = parameter.partition("=")
    if not parameter or _VARIABLE.fullmatch(value or name):
        return parameter
    if name.lower() in HARMLESS and re.fullmatch(r"[\w%,-]*;?", value):
        return parameter
    return f"{name}={HIDDEN}" if value.strip("=") else HIDDEN


def masked_header(value: str) -> str:
    """A header's value, unless it is only a variable, perhaps after a scheme such as `ApiToken`."""
    return value if re.fullmatch(r"\s*([A-Za-z]{1,12} )?\$\{\w+\}\s*", value) else HIDDEN


def masked_text(text: str) -> str:
    """A message, with every address in it masked."""
    return _IN_TEXT.sub(lambda found: masked(found.group()), text)


def masked_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings, valid or not, with the addresses and headers under `fetch` masked."""
    return {key: _hidden(value) if key == "fetch" else value for key, value in settings.items()}


def _hidden(value: Any, path: tuple[str, ...] = ()) -> Any:
    if isinstance(value, Mapping):
        return {key: _hidden(item, (*path, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [_hidden(item, path) for item in value]
    mask = masked if path[1:] in ((), ("address",)) else masked_header
    return mask(value) if isinstance(value, str) else value


def _variable(found: re.Match[str]) -> str:
    if not (text := os.environ.get(found[1], "").strip()):
        raise KeyError(found[1])
    return text


def with_variables(text: str) -> str:
    """A header's value, with that of each ${NAME}. Raises KeyError with the name of one that is not set."""
    return _VARIABLE.sub(_variable, text)


def filled_in(address: str) -> str:
    """The address to ask, with the value of each ${NAME}. Raises KeyError with the name of one that is not set."""

    def value(found: re.Match[str]) -> str:
        text = _variable(found)
        before, after = address[: found.start()], address[found.end() :]
        is_user = re.fullmatch(r"\w+://[^/]*", before) and re.match("[^/]*@", after)
        is_value = re.search("[?&][^&]*=[^&]*$", before)
        return quote(text, safe="") if is_user or is_value else text

    return _VARIABLE.sub(value, address)
