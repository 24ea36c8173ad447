"""One file from an address: whole, within limits of time and size, or not at all."""

import gzip
import io
import logging
import re
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import requests
import urllib3

from vdn_pipeline.base.urls import HIDDEN, filled_in, with_variables
from vdn_pipeline.files.limits import MB, SOURCE_LIMITS

_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Patience:
    """`timeout` is the longest silence and `deadline` the longest attempt, in seconds. Each `pause` is doubled."""

    timeout: float = 30
    deadline: float = 600
    retries: int = 2
    pause: float = 1
    max_bytes: int = SOURCE_LIMITS.file_bytes


class Download(NamedTuple):
    """Unless it is `delimited`, a reply ends when the connection does, and one cut short looks complete."""

    data: bytes
    delimited: bool


class DownloadError(Exception):
    """The reason never quotes the address."""

    def __init__(self, reason: str, *, may_pass: bool = False) -> None:
        super().__init__(reason)
        self.may_pass = may_pass


def whole_address(address: str) -> str:
    return _whole(address, filled_in, "address")


def _whole(text: str, fill: Callable[[str], str], what: str) -> str:
    if HIDDEN in text:
        raise DownloadError(
            f"this {what} comes from a record, where {HIDDEN} hides what may be a credential. Write the whole {what} "
            "in the settings file, with ${NAME} for a secret that the environment variable NAME holds"
        )
    try:
        return fill(text)
    except KeyError as error:
        raise DownloadError(f"the environment variable {error.args[0]} is not set") from None


def download(address: str, patience: Patience, headers: Mapping[str, str] | None = None) -> Download:
    address = whole_address(address)
    headers = {name: _whole(value, with_variables, "header").strip() for name, value in (headers or {}).items()}
    if not all(
        re.fullmatch(r"[\w-]+", name, re.ASCII) and re.fullmatch("[ -~]*", value) for name, value in headers.items()
    ):
        raise DownloadError("a header has a line break or a sign that cannot be sent. Check it, and its variable")
    attempt = 0
    while True:
        try:
            with _unlogged():
                return _attempt(address, patience, headers)
        except DownloadError as error:
            if not error.may_pass:
                raise
            if attempt >= patience.retries:
                raise DownloadError(f"{error} (tries: {attempt + 1})") from None
        time.sleep(min(patience.pause * 2**attempt, 60))
        attempt += 1


@contextmanager
def _unlogged() -> Iterator[None]:
    """urllib3 logs addresses with their queries."""
    logger = logging.getLogger("urllib3")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _attempt(address: str, patience: Patience, headers: Mapping[str, str]) -> Download:
    end, data = time.monotonic() + patience.deadline, bytearray()
    try:
        with (
            _Session(address, headers) as session,
            session.get(address, stream=True, timeout=patience.timeout) as response,
        ):
            if (status := response.status_code) != 200:
                lapsed = ", so the login or token is wrong or has lapsed" * (status == 401)
                raise DownloadError(
                    f"the server answered {status} {response.reason}{lapsed}", may_pass=status in _PASSING_STATUSES
                )
            delimited = response.raw.length_remaining is not None or response.raw.chunked
            check_size(response.raw.length_remaining or 0, patience)
            while chunk := response.raw.read1(1 << 16, decode_content=False):
                data += chunk
                check_size(len(data), patience)
                if time.monotonic() > end:
                    raise DownloadError(f"the download took more than {patience.deadline:g} s")
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise DownloadError(f"no answer for {patience.timeout:g} s", may_pass=True) from None
    except ValueError:
        raise DownloadError("this is not an http or https address") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise DownloadError(f"the connection failed or broke off ({type(error).__name__})", may_pass=True) from None
    found = Download(bytes(data), delimited)
    for encoding in response.headers.get("Content-Encoding", "").lower().split(",")[::-1]:
        if decompress := _ENCODINGS.get(encoding.strip()):
            try:
                found = Download(decompress(found.data, patience.max_bytes + 1), delimited=True)
            except (EOFError, OSError, zlib.error):
                raise DownloadError("the compressed reply broke off or is damaged", may_pass=True) from None
            check_size(len(found.data), patience)
    return found


class _Session(requests.Session):
    """The credentials that are given prevail over .netrc, after a redirect too, and stay with their own server."""

    def __init__(self, address: str, headers: Mapping[str, str]) -> None:
        super().__init__()
        self.own = list(headers)
        self.headers.update({"Accept-Encoding": "gzip", **headers})
        self.auth = (lambda request: request) if "Authorization" in self.headers else _login(address)

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        is_elsewhere = self.should_strip_auth(response.request.url, prepared_request.url)
        for name in self.own if is_elsewhere else ():
            prepared_request.headers.pop(name, None)
        if is_elsewhere or "Authorization" not in prepared_request.headers:
            super().rebuild_auth(prepared_request, response)


def _login(address: str) -> tuple[str, str] | None:
    """Requests sends a login in Latin-1, and fails on any other letter. Such a login goes as its bytes in UTF-8."""
    parts = urlsplit(address)
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    if all(ord(letter) < 256 for letter in user + password):
        return (user, password) if user or password else None
    return user.encode().decode("latin-1"), password.encode().decode("latin-1")


def check_size(size: int, patience: Patience) -> None:
    if size > patience.max_bytes:
        raise DownloadError(f"the file is larger than the limit of {patience.max_bytes / MB:g} MB")


def _gunzip(data: bytes, most: int) -> bytes:
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        return stream.read(most)


def _inflate(data: bytes, most: int) -> bytes:
    has_header = data[:1] == b"\x78"  # servers send it with or without
    stream = zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
    plain = stream.decompress(data, most)
    if len(plain) < most and not stream.eof:
        raise EOFError
    return plain


_ENCODINGS = {"gzip": _gunzip, "x-gzip": _gunzip, "deflate": _inflate}
"""In place of urllib3's, which do not notice a missing end."""
