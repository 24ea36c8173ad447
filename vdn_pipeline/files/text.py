"""From a path to bytes and text: size limits, gzip and zip."""

import gzip
import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.encoding import decode
from vdn_pipeline.files.limits import MAX_ARCHIVE_MEMBERS, SETTINGS_LIMITS, Limits, check_limit

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"


def read_bytes(path: Path, limits: Limits) -> bytes:
    """The file as it is on disk."""
    try:
        if not path.is_file():
            what = "this is a folder, not a file" if path.is_dir() else "no such file"
            raise InputError(f"{path}: {what}. Check the path.")
        check_limit(path, path.stat().st_size, limits.file_bytes, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None


def unpack(label: str, data: bytes, limits: Limits) -> list[tuple[str, bytes]]:
    """The files inside a gzip or zip, or the file itself, each with a label. Nothing is written to disk."""
    try:
        if data.startswith(GZIP):
            data = _gunzip(label, data, limits)
        if not data.startswith(ZIP):
            return [(label, data)]
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_archive(label, archive, limits)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook is a zip too
                return [(label, data)]
            members = [m for m in archive.infolist() if not m.is_dir() and not _is_clutter(m.filename)]
            return [(f"{label}, member {m.filename!r}", archive.read(m)) for m in members]
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(
            f"{label}: the archive is damaged, cut short or locked by a password ({error}). Copy or save it again."
        ) from None


def check_archive(label: str, archive: zipfile.ZipFile, limits: Limits) -> None:
    """Refuse a zip by the sizes it declares. Python never unpacks a member past its declared size."""
    check_limit(label, len(archive.infolist()), MAX_ARCHIVE_MEMBERS, "files in one archive")
    check_limit(label, sum(m.file_size for m in archive.infolist()), limits.unpacked_bytes, "bytes once unpacked")


def _is_clutter(name: str) -> bool:
    return name.startswith("__MACOSX/") or name.rpartition("/")[2].startswith(".")


def _gunzip(label: str, data: bytes, limits: Limits) -> bytes:
    deflate_ratio = 1032  # the most that deflate can shrink anything
    if len(data) * deflate_ratio > limits.unpacked_bytes:  # measure first, so that a refusal takes no memory
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while stream.read(1 << 22):
                check_limit(label, stream.tell(), limits.unpacked_bytes, "bytes once unpacked")
    return gzip.decompress(data)


def read_text(path: Path) -> str:
    """A small text file, such as a settings file."""
    return decode(str(path), read_bytes(path, SETTINGS_LIMITS))[0]


def parse_json(label: str, text: str) -> Any:
    """JSON, with the place of any mistake."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{label}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Correct it there."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{label}: the JSON is nested too deeply or holds an endless number. Check the file."
        ) from None


def read_json(path: Path) -> Any:
    """A small JSON file."""
    return parse_json(str(path), read_text(path))
