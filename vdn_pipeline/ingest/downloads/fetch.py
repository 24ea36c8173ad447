"""Replaces input files by downloads, but only by complete ones that can be read. The previous file is kept."""

import datetime
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from vdn_pipeline.base.errors import InputError, StorageError, VdnError
from vdn_pipeline.base.urls import masked
from vdn_pipeline.files.moving import move_together
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.files.text import read_json
from vdn_pipeline.files.version import FORMAT_VERSION, check_format_version
from vdn_pipeline.ingest.downloads.download import Download, DownloadError, Patience
from vdn_pipeline.ingest.downloads.pages import download_pages
from vdn_pipeline.ingest.readers import READERS

MANIFEST = "manifest.json"
NO_ROWS = "no row of it is usable"
_DATA_GOUV = "https://www.data.gouv.fr/fr/datasets/r"
_INSEE = "https://www.insee.fr/fr/statistiques/fichier"

Check = Callable[[Mapping[str, Path]], Mapping[str, str]]
"""Given drafts by name, says what is wrong with each that must not be kept."""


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


class Wanted(NamedTuple):
    """A file to download. A workbook may hold the tables of several `names`."""

    names: tuple[str, ...]
    address: str
    path: Path
    by_hand: str
    headers: tuple[tuple[str, str], ...] = ()


class Fetched(NamedTuple):
    """The outcome for one file. After an `error` the old file is as it was. One that was replaced is at `previous`."""

    name: str
    path: Path
    changed: bool
    error: str | None = None
    previous: Path | None = None


def fetch(folder: Path, addresses: Mapping[str, str] | None = None, patience: Patience | None = None) -> list[Fetched]:
    """Download the French publishers' files into `folder`: all four, or those that `addresses` names, from there."""
    if addresses is None:
        addresses = {name: published.address for name, published in PUBLISHED.items()}
    for name in addresses:
        if name not in PUBLISHED:
            raise InputError(
                f"There is no file {masked(name)!r} to fetch.{nearest(name, PUBLISHED)} Choose from {some(PUBLISHED)}."
            )
    wanted = [
        Wanted((name,), at, folder / PUBLISHED[name].file, PUBLISHED[name].by_hand) for name, at in addresses.items()
    ]
    return replace_files(wanted, _check_published, patience or Patience())


def _check_published(drafts: Mapping[str, Path]) -> dict[str, str]:
    faults = {}
    for name, draft in drafts.items():
        try:
            if not READERS[name](draft, "france").kept.any():
                raise InputError(NO_ROWS)
        except InputError as error:
            faults[name] = f"what it sent cannot be read as {name} ({first_problem(error)})"
    return faults


def first_problem(error: VdnError) -> str:
    return str(error).partition("\n")[0].rstrip(".")


def replace_files(wanted: Sequence[Wanted], check: Check, patience: Patience) -> list[Fetched]:
    """Download every file to a draft beside its path, check the drafts together, and move in those that pass."""
    for file in wanted:
        _read_manifest(file.path.parent / MANIFEST)  # a bad one stops everything, before anything has changed
    outcomes: dict[Wanted, Fetched] = {}
    drafts: dict[Wanted, Path] = {}
    with ExitStack() as stack:
        for file in wanted:
            try:
                found = download_pages(file.address, patience, dict(file.headers))
                file.path.parent.mkdir(parents=True, exist_ok=True)
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix=".fetch-", dir=file.path.parent))
                _write(Path(folder) / file.path.name, found.data)
                if _stops_short(found, file.path):
                    raise DownloadError(
                        "the reply gave no length and stops within a line, so it may have been cut short"
                    )
                drafts[file] = Path(folder) / file.path.name
            except DownloadError as error:
                outcomes[file] = _refused(file, str(error))
            except OSError as error:
                outcomes[file] = _unsaved(file, error)
        faults = check({name: draft for file, draft in drafts.items() for name in file.names})
        for file, draft in drafts.items():
            if fault := next((faults[name] for name in file.names if name in faults), None):
                for other in drafts.values():
                    fault = fault.replace(str(other), other.name)
                outcomes[file] = _refused(file, fault)
                continue
            try:
                outcomes[file] = _keep(file, draft)
            except (OSError, StorageError) as error:
                outcomes[file] = _unsaved(file, error)
    return [outcomes[file] for file in wanted]


def _refused(file: Wanted, reason: str) -> Fetched:
    kept = "The old file is kept. " if os.path.isfile(file.path) else ""
    error = f"{masked(file.address)}: {reason}. {kept}Get {file.by_hand} by hand, and save it as {file.path}."
    return Fetched(", ".join(file.names), file.path, False, error)


def _unsaved(file: Wanted, error: OSError | StorageError) -> Fetched:
    message = str(error)
    if isinstance(error, OSError):
        message = f"{file.path}: cannot be saved ({error.strerror}). Check the folder and the disk."
    return Fetched(", ".join(file.names), file.path, False, message)


def _stops_short(found: Download, old: Path) -> bool:
    """Archives and JSON show where they end. For lines of text, the only sign is that the old file ended its last."""
    data = found.data
    if found.delimited or b"\0" in data[:1000] or data.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"{", b"[", b"<")):
        return False
    if b"\n" not in data or data.endswith((b"\n", b"\r")):
        return False
    return old.is_file() and old.read_bytes().endswith(b"\n")


def _keep(file: Wanted, draft: Path) -> Fetched:
    path, data, previous = file.path, draft.read_bytes(), None
    changed = not path.is_file() or path.read_bytes() != data
    manifest = _read_manifest(path.parent / MANIFEST)
    for entry in manifest["files"].values():  # an earlier release recorded credentials
        if isinstance(entry, dict) and isinstance(entry.get("address"), str):
            entry["address"] = masked(entry["address"])
    manifest["files"][path.name] = {
        "address": masked(file.address),
        "date": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "sha256": hashlib.sha256(data).hexdigest(),
        "bytes": len(data),
    }
    moves = {draft: path} if changed else {}
    if changed and path.is_file():
        stem, dot, suffixes = path.name.partition(".")
        previous = path.with_name(f"{stem}.previous{dot}{suffixes}")
        moves = {Path(shutil.copy2(path, draft.with_name(previous.name))): previous} | moves
        shutil.copymode(path, draft)
    _write(listing := draft.with_name(f"{draft.name}.{MANIFEST}"), json.dumps(manifest, indent=2).encode() + b"\n")
    move_together(moves | {listing: path.parent / MANIFEST}, draft.parent)
    return Fetched(", ".join(file.names), path, changed, previous=previous)


def _write(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _read_manifest(path: Path) -> dict[str, Any]:
    manifest = read_json(path) if path.exists() else {"format_version": FORMAT_VERSION, "files": {}}
    if isinstance(manifest, dict):
        check_format_version(manifest.get("format_version"), path)
        if isinstance(manifest.get("files"), dict):
            return manifest
    raise InputError(f"{path}: this is not a manifest of downloads. Move it away, or fetch into another folder.")
