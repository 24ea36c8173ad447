"""From a path to bytes and text: size limits, gzip and zip, encodings."""

import codecs
import gzip
import io
import json
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import Any

from vdn_pipeline.errors import InputError
from vdn_pipeline.files.limits import MAX_ARCHIVE_MEMBERS, SETTINGS_LIMITS, Limits, check_limit

ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def decode(label: str, data: bytes) -> tuple[str, str]:
    """The text and the name of its encoding: as marked, else UTF-16 by its zeros, UTF-8, or Windows-1252."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    start = data[:2000]
    if not encodings and start.count(0) > len(start) // 4:
        encodings = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "windows-1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "windows-1252":
                _check_western(label, data)
            return tidy(text.lstrip("\ufeff").rstrip("\x1a")), encoding
    raise InputError(f"{label}: neither a workbook nor text in a known encoding. Save it as CSV in UTF-8, or as xlsx.")


def _check_western(label: str, data: bytes) -> None:
    """Windows-1252 decodes almost anything, so look for the signs of another alphabet or of damaged UTF-8."""
    if sign := re.search(rb"[\xa1-\xff]{4}|\xc3[\xa0-\xbf]|\xe2\x80[\x93-\x9d]", data):
        line = data.count(b"\n", 0, sign.start()) + 1
        raise InputError(
            f"{label}, line {line}: the file is not valid UTF-8, and this line is not Western European text either. "
            "It is in another code page, or mixes two encodings. Save it as CSV in UTF-8, or as xlsx."
        )


def tidy(text: str) -> str:
    """One spelling for what looks the same: accents joined to their letters, and plain spaces."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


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
