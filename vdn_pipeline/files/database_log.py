"""The write-ahead log that an analyst's DuckDB session leaves beside vdn.duckdb.

DuckDB finds a log by its name alone, and would replay it into whichever database has taken the old one's place. It
holds the analyst's work, so it is set aside and never deleted.
"""

import shutil
import sys
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from vdn_pipeline.files.moving import held_files, move, second_name

SET_ASIDE = "set-aside"


def set_aside(database: Path, *, replacing: bool) -> str | None:
    """Move a database's log to a new folder, with the database as it stands. Returns what to tell the user.

    A session that is writing to this database is left alone, unless the database is about to be replaced.
    """
    log = database.with_name(f"{database.name}.wal")
    writing = (replacing or log.exists()) and _is_being_written(database)
    if not (replacing if writing else log.exists()):
        return None
    folder = _new_folder(database.parent / SET_ASIDE)
    if writing:  # the session goes on writing to this very file
        second_name(database, folder / database.name)
    elif database.is_file():
        shutil.copyfile(database, folder / database.name)
    if log.exists():
        move(log, folder / log.name)
    if writing:
        return f"{database} is open for writing in another program. That session's database is now in {folder}."
    return f"{log.name}, the log of someone's DuckDB session, was moved to {folder}, with a copy of the database."


def _is_being_written(database: Path) -> bool:
    if not database.is_file():
        return False
    if sys.platform == "win32":
        return bool(held_files([database]))
    import fcntl

    with database.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError | PermissionError)
    return False


def _new_folder(parent: Path) -> Path:
    stamp = datetime.now(UTC).strftime("%Y-%m-%d_%H-%M-%S")
    names = (f"{stamp}_{number}" if number > 1 else stamp for number in count(1))
    folder = next(parent / name for name in names if not (parent / name).exists())
    folder.mkdir(parents=True)
    return folder
