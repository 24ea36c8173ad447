"""Moves finished files into place. Windows refuses that while another program, such as Excel, has one open."""

import errno
import json
import os
import shutil
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from vdn_pipeline.base.errors import StorageError

PAUSES = (0.05, 0.2, 0.75)
"""Seconds between tries, which outlast a look by a virus scanner or by the sensor."""


def held_files(paths: Iterable[Path]) -> list[Path]:
    """The files at or under these paths that another program keeps to itself."""
    held = []
    for file in (file for path in paths for file in (path, *path.rglob("*")) if file.is_file()):
        try:
            if os.name == "nt" or os.access(file, os.W_OK):  # elsewhere a read-only file can be replaced
                file.open("rb+").close()
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EBUSY):
                held.append(file)
    return held


def held_error(files: Iterable[Path]) -> StorageError:
    return StorageError(
        f"{', '.join(map(str, files))}: cannot be replaced, being open in another program or read-only. "
        "Close it, and run again."
    )


def refuse_held(paths: Iterable[Path]) -> None:
    if held := held_files(paths):
        raise held_error(held)


def move(source: Path, target: Path) -> None:
    """Rename, over `target` if that is a file."""
    for pause in PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def second_name(file: Path, name: Path) -> None:
    """Keep a file that is about to be replaced: by a hard link, or by a copy where there are none."""
    name.unlink(missing_ok=True)
    try:
        os.link(file, name)
    except OSError:
        shutil.copy2(file, name)


def move_together(moves: Mapping[Path, Path], spare: Path) -> None:
    """Move each file or folder over its target or, if one cannot be moved, none.

    A target whose source does not exist is removed. What is replaced ends in `spare`, a folder on the same disk.
    """
    done: list[tuple[Path, Path]] = []
    for number, (source, target) in enumerate(moves.items()):
        old = spare / f"{number}-{target.name}"
        try:
            if target.is_dir() and not source.is_dir():
                raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(target))
            if source.is_file() and target.is_file():  # in one step, so that a reader always finds it
                second_name(target, old)
                move(source, target)
                done += [(target, old), (source, target)]
                continue
            for pair in ((target, old), (source, target)):
                if os.path.lexists(pair[0]):
                    move(*pair)
                    done.append(pair)
        except OSError as error:
            for before, after in reversed(done):
                move(after, before)
            if error.errno in (errno.EACCES, errno.EBUSY) or isinstance(error, PermissionError):
                raise held_error(held_files([target]) or [target]) from error
            raise


def flush(path: Path) -> None:
    """Force a file, or every file of a folder, onto the disk: some file systems report a full disk only then."""
    for file in [path] if path.is_file() else filter(Path.is_file, path.rglob("*")):
        with file.open("rb+") as handle:
            os.fsync(handle.fileno())


def write_whole(path: Path, content: bytes) -> None:
    """Write aside, then rename. Two processes may do so at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        aside.write_bytes(content)
        flush(aside)
        move(aside, path)
    finally:
        aside.unlink(missing_ok=True)


def write_json(path: Path, value: Any) -> None:
    write_whole(path, as_json(value))


def as_json(value: Any) -> bytes:
    return (json.dumps(value, indent=1, ensure_ascii=False) + "\n").encode()
