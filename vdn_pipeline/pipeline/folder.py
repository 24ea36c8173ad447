"""The output folder: one run at a time, and results that change all together or not at all."""

import json
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from vdn_pipeline.base.errors import BusyError, InputError, StorageError
from vdn_pipeline.base.hashes import hash_tree
from vdn_pipeline.files.database_log import set_aside
from vdn_pipeline.files.moving import flush, held_files, move_together, refuse_held, write_json

RECORD = "run.json"
DATABASE = "vdn.duckdb"
RESULTS = (
    *("instance", "journal", "plan", "references", "studies", "departments"),
    *(DATABASE, "report.html", "plan.xlsx", "case.yaml"),
)


def _to_terminal(message: str) -> None:
    print(f"vdn: warning: {message}", file=sys.stderr)


class RunFolder:
    """Results are plain files at the top, `history/` has a record of each run, and `.vdn/` holds working files.

    `warn` is told of anything that the user should know.
    """

    def __init__(self, path: str | Path, warn: Callable[[str], None] = _to_terminal) -> None:
        self.warn = warn
        self.path = Path(path).expanduser().absolute()
        self.history = self.path / "history"
        self.studies = self.path / "studies"
        self.work = self.path / ".vdn"
        self.cache = self.work / "cache"
        self.checkpoints = self.work / "checkpoints"
        self.dagster_home = self.work / "dagster"
        self.scratch = self.work / "scratch"
        self._stage = self.work / "stage"
        self._journal = self.work / "publishing.json"
        self._holder = self.work / "holder.txt"

    def prepare(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: this is a file. Give a folder for the results.")
        self.work.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def locked(self, waiting: Callable[[str], None] | None = None) -> Iterator[None]:
        """Hold the folder, after finishing or clearing whatever a killed run left.

        If another run holds it, raise BusyError or, given `waiting`, tell it so and wait. The operating system frees
        the lock when its process ends, however that happens.
        """
        self.prepare()
        lock = FileLock(self.work / "lock", thread_local=False)
        try:
            lock.acquire(timeout=0.2)  # long enough to outlast a look by `busy`
        except Timeout:
            busy = f"{self.path} is in use by another run{self._describe_holder()}."
            if waiting is None:
                raise BusyError(f"{busy} Wait for it to end, or choose another folder with --out.") from None
            waiting(f"{busy} Waiting for it to end.")
            lock.acquire(poll_interval=0.5)
        try:
            self._finish_publishing()
            self._set_log_aside(replacing=False)
            self._clear()
            self.scratch.mkdir()
            since = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
            self._holder.write_text(f" (process {os.getpid()} on {socket.gethostname()}, since {since})", "utf-8")
            yield
        finally:
            self._clear()
            lock.release()

    def busy(self) -> bool:
        """Whether a run holds the folder at this moment."""
        if not self._holder.exists():
            return False
        try:
            with FileLock(self.work / "lock", timeout=0):
                return False
        except Timeout:
            return True

    def refuse_foreign_results(self) -> None:
        """A run replaces its own earlier results, never files of the same name that someone else put there."""
        taken = [name for name in RESULTS if (self.path / name).exists()]
        if taken and not self._journal.exists() and not (self.path / RECORD).exists():
            raise InputError(
                f"{self.path} already holds {', '.join(taken)}, which no `vdn run` wrote and a run would replace. "
                f"Choose another folder with --out, such as {self.path / 'out'}."
            )

    def warn_of_held_results(self) -> None:
        """At the start of a run, so that they can be closed while it solves."""
        for file in held_files(self.path / name for name in RESULTS):
            self.warn(f"{file} is open in another program. Close it, or the new results cannot take its place.")

    def publish(self, files: Mapping[str, Path]) -> None:
        """Copy files and folders to these relative paths, as one change.

        A full disk shows in the staging folder, and a file that is held open shows before that. Only renames follow
        the journal. If one fails they are all undone, and if the process is killed among them the next `locked` does
        the rest.
        """
        changed = [name for name, source in files.items() if not self._is_current(name, source)]
        refuse_held(self.path / name for name in changed)
        for name in changed:
            staged = self._stage / "new" / name
            for folder in (staged.parent, (self.path / name).parent):
                folder.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if files[name].is_dir() else shutil.copyfile)(files[name], staged)
            flush(staged)
        with _uninterrupted():
            write_json(self._journal, changed)
            try:
                self._finish_publishing()
            except (OSError, StorageError):
                if all((self._stage / "new" / name).exists() for name in changed):
                    self._journal.unlink()
                raise

    def _is_current(self, name: str, source: Path) -> bool:
        try:
            return hash_tree(source) == hash_tree(self.path / name)
        except PermissionError:
            return False

    def _finish_publishing(self) -> None:
        if not self._journal.exists():
            return
        names = json.loads(self._journal.read_text(encoding="utf-8"))
        moves = {staged: self.path / name for name in names if (staged := self._stage / "new" / name).exists()}
        self._set_log_aside(replacing=self.path / DATABASE in moves.values())
        self._stage.mkdir(exist_ok=True)
        move_together(moves, Path(tempfile.mkdtemp(prefix="old-", dir=self._stage)))
        self._journal.unlink()
        shutil.rmtree(self._stage, ignore_errors=True)

    def _set_log_aside(self, *, replacing: bool) -> None:
        if message := set_aside(self.path / DATABASE, replacing=replacing):
            self.warn(message)

    def _clear(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self._holder.unlink(missing_ok=True)
        if not self._journal.exists():
            shutil.rmtree(self._stage, ignore_errors=True)

    def _describe_holder(self) -> str:
        with suppress(OSError):
            return self._holder.read_text(encoding="utf-8")
        return ""


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Drop Ctrl-C and `kill` for the instant of the renames: the run is all but over, and ends well."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
