"""Errors that a user can act on. The command line prints them without a traceback and exits with their code."""

import errno
import os

from vdn_pipeline.base.urls import masked_text

_RAISE_THE_LIMIT = "Raise the limit on a file's size (`ulimit -f`) or free some space, and run again."


class VdnError(Exception):
    """Something went wrong that the message explains in full."""

    exit_code = 1


class InputError(VdnError):
    """Bad input. Each problem names the file, the place and the cure."""

    exit_code = 2

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(map(masked_text, problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""


class NoPlanError(VdnError):
    """The instance is well formed, but no plan that meets its rules was found."""

    exit_code = 3


class SolverError(VdnError):
    """A solver or its process failed, or gave a plan that the replay refused."""

    exit_code = 4


class BusyError(VdnError):
    """Another run holds the output folder."""

    exit_code = 5


class StorageError(VdnError):
    """A file could not be read or written."""

    exit_code = 6


def is_interrupt(error: BaseException) -> bool:
    """Whether this is Ctrl-C, which DuckDB turns into a RuntimeError when it comes during a query."""
    return isinstance(error, KeyboardInterrupt) or (type(error) is RuntimeError and str(error) == "Query interrupted")


def write_error(path: object, error: BaseException) -> StorageError:
    cure = _RAISE_THE_LIMIT if os.strerror(errno.EFBIG) in str(error) else "Free some space and run again."
    return StorageError(f"{path} could not be written: {error}. {cure}")


def explained(error: BaseException) -> VdnError:
    """Any failure as one that a user can read, with its exit code."""
    if isinstance(error, VdnError):
        return error
    # DuckDB, Arrow, SQLite and XlsxWriter each wrap a full disk in a class of their own, but keep its words.
    full = (os.strerror(errno.ENOSPC), os.strerror(errno.EDQUOT), "disk is full", "not enough space on the disk")
    if any(words in str(error) for words in (os.strerror(errno.EFBIG), "disk I/O error")):
        return StorageError(
            f"A file could not be written ({str(error).splitlines()[0]}). Earlier results are unchanged. "
            + _RAISE_THE_LIMIT
        )
    if getattr(error, "errno", None) == errno.ENOSPC or any(words in str(error) for words in full):
        return StorageError(
            f"The disk is full ({error}). Earlier results are unchanged: free some space and run again."
        )
    if isinstance(error, PermissionError) and error.filename and os.name == "nt":
        return StorageError(f"{error.filename}: {error.strerror}. Close it if it is open, and check its permissions.")
    if isinstance(error, OSError) and error.filename:
        return StorageError(f"{error.filename}: {error.strerror}. Check the path and its permissions.")
    if isinstance(error, MemoryError):
        return VdnError("Out of memory. Use fewer workers, or a smaller case.")
    return VdnError(f"Unexpected failure: {type(error).__name__}: {error}. Set VDN_DEBUG=1 to see where.")
