"""Downloads input files. A file is replaced only by a complete download that can be read."""

import contextlib
import datetime
import hashlib
import json
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import requests
import urllib3

from vdn_pipeline.case.settings import Case
from vdn_pipeline.errors import InputError
from vdn_pipeline.files.limits import MB, SOURCE_LIMITS
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.files.table import read_sheets
from vdn_pipeline.files.text import read_json
from vdn_pipeline.files.version import FORMAT_VERSION, check_format_version
from vdn_pipeline.ingest.readers import READERS

MANIFEST = "manifest.json"
_DATA_GOUV = "https://www.data.gouv.fr/fr/datasets/r"
_INSEE = "https://www.insee.fr/fr/statistiques/fichier"
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class Published(NamedTuple):
    """A publisher's file: the name it is saved under, its usual address, and what to look for if that fails."""

    file: str
    address: str
    by_hand: str


PUBLISHED = {
    "population": Published(
        "population.zip", f"{_INSEE}/6011070/ensemble.zip", "the legal populations of all communes from insee.fr"
    ),
    "coordinates": Published(
        "coordinates.csv",
        f"{_DATA_GOUV}/dbe8a621-a9c4-4bc3-9cae-be1699c5ff25",
        "La Poste's official postcode base, with positions, from data.gouv.fr",
    ),
    "ages": Published(
        "ages.xls",
        f"{_INSEE}/1893198/estim-pop-dep-sexe-aq-1975-2023.xls",
        "the population estimates by department, sex and five-year age band from insee.fr",
    ),
    "centres": Published(
        "centres.csv",
        f"{_DATA_GOUV}/5cb21a85-b0b0-4a65-a249-806a040ec372",
        "the Ministry of Health's list of Covid-19 vaccination centres from data.gouv.fr",
    ),
}


@dataclass(frozen=True)
class Patience:
    """`timeout` is the longest silence and `deadline` the longest attempt, in seconds. Each `pause` is doubled."""

    timeout: float = 30
    deadline: float = 600
    retries: int = 2
    pause: float = 1
    max_bytes: int = SOURCE_LIMITS.file_bytes


class Fetched(NamedTuple):
    """The outcome for one file. After an `error` the old file is as it was."""

    name: str
    path: Path
    changed: bool
    error: str | None = None


class _DownloadError(Exception):
    def __init__(self, reason: str, *, may_pass: bool = False) -> None:
        super().__init__(reason)
        self.may_pass = may_pass


def fetch(folder: Path, addresses: Mapping[str, str] | None = None, patience: Patience | None = None) -> list[Fetched]:
    """Download the French publishers' files into `folder`: all four, or those that `addresses` names, from there."""
    if addresses is None:
        addresses = {name: published.address for name, published in PUBLISHED.items()}
    for name in addresses:
        if name not in PUBLISHED:
            raise InputError(
                f"There is no file {name!r} to fetch.{nearest(name, PUBLISHED)} Choose from {some(PUBLISHED)}."
            )
    return [
        _fetch_one(name, address, folder / PUBLISHED[name].file, "france", patience or Patience())
        for name, address in addresses.items()
    ]


def refresh(case: Case, patience: Patience | None = None) -> list[Fetched]:
    """Download each file that the case's `fetch` gives an address for, over the path that `files` gives it."""
    return [
        _fetch_one(name, address, getattr(case.files, name), case.geography, patience or Patience())
        for name, address in case.fetch.items()
    ]


def _fetch_one(name: str, address: str, path: Path, geography: str, patience: Patience) -> Fetched:
    manifest = _read_manifest(path.parent / MANIFEST)
    try:
        data = _download(address, patience)
        changed = not path.is_file() or path.read_bytes() != data
        if changed:
            with _replacing(path, data) as draft:
                _check_readable(name, draft, geography)
        manifest["files"][path.name] = {
            "address": address,
            "date": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "sha256": hashlib.sha256(data).hexdigest(),
            "bytes": len(data),
        }
        with _replacing(path.parent / MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n"):
            return Fetched(name, path, changed)
    except _DownloadError as error:
        wanted = PUBLISHED[name].by_hand if name in PUBLISHED and geography == "france" else f"the {name} table"
        kept = "The old file is kept. " if os.path.isfile(path) else ""
        return Fetched(name, path, False, f"{address}: {error}. {kept}Get {wanted} by hand, and save it as {path}.")
    except OSError as error:
        return Fetched(name, path, False, f"{path}: cannot be saved ({error.strerror}). Check the folder and the disk.")


def _read_manifest(path: Path) -> dict[str, Any]:
    manifest = read_json(path) if path.exists() else {"format_version": FORMAT_VERSION, "files": {}}
    if isinstance(manifest, dict):
        check_format_version(manifest.get("format_version"), path)
        if isinstance(manifest.get("files"), dict):
            return manifest
    raise InputError(f"{path}: this is not a manifest of downloads. Move it away, or fetch into another folder.")


@contextlib.contextmanager
def _replacing(path: Path, data: bytes) -> Iterator[Path]:
    """Write a draft beside `path`, and rename it into place if the block raises nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=path.parent) as folder:
        draft = Path(folder) / path.name
        draft.write_bytes(data)
        yield draft
        draft.replace(path)


def _check_readable(name: str, draft: Path, geography: str) -> None:
    try:
        if name not in READERS:
            read_sheets(draft, SOURCE_LIMITS)
        elif not READERS[name](draft, geography).kept.any():
            raise InputError("no row of it is usable")
    except InputError as error:
        problem = error.problems[0].replace(str(draft), draft.name).rstrip(".")
        raise _DownloadError(f"what it sent cannot be read as {name} ({problem})") from None


def _download(address: str, patience: Patience) -> bytes:
    attempt = 0
    while True:
        try:
            return _attempt(address, patience)
        except _DownloadError as error:
            if not error.may_pass:
                raise
            if attempt >= patience.retries:
                raise _DownloadError(f"{error} (tries: {attempt + 1})") from None
        time.sleep(min(patience.pause * 2**attempt, 60))
        attempt += 1


def _attempt(address: str, patience: Patience) -> bytes:
    too_large = _DownloadError(f"the file is larger than the limit of {patience.max_bytes / MB:g} MB")
    end, data = time.monotonic() + patience.deadline, bytearray()
    try:
        with requests.get(address, stream=True, timeout=patience.timeout) as response:
            if (status := response.status_code) != 200:
                raise _DownloadError(
                    f"the server answered {status} {response.reason}", may_pass=status in _PASSING_STATUSES
                )
            if (response.raw.length_remaining or 0) > patience.max_bytes:
                raise too_large
            while chunk := response.raw.read1(1 << 16, decode_content=True):
                data += chunk
                if len(data) > patience.max_bytes:
                    raise too_large
                if time.monotonic() > end:
                    raise _DownloadError(f"the download took more than {patience.deadline:g} s")
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _DownloadError(f"no answer for {patience.timeout:g} s", may_pass=True) from None
    except ValueError:
        raise _DownloadError("this is not an http or https address") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise _DownloadError(f"the connection failed or broke off ({type(error).__name__})", may_pass=True) from None
    return bytes(data)
