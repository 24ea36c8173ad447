"""A record of every run, whether it ended well or not, in `history/NUMBER/run.json`."""

import importlib.metadata
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from vdn_pipeline import __version__
from vdn_pipeline.base.code import code_version
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.urls import masked_settings, masked_text
from vdn_pipeline.base.words import money_prefix, money_sign
from vdn_pipeline.files.moving import write_json
from vdn_pipeline.files.version import FORMAT_VERSION
from vdn_pipeline.model.format.folders import read_object
from vdn_pipeline.pipeline.folder import RECORD, RunFolder
from vdn_pipeline.pipeline.history.results import Results, columns
from vdn_pipeline.pipeline.request import Request

Status = Literal["running", "done", "partial", "failed", "interrupted", "killed"]


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


@dataclass
class Record:
    """Filled in as the run goes. docs/operations.md describes each field."""

    number: int
    request: dict[str, Any]
    format_version: int = 1
    status: Status = "running"
    message: str = ""
    started: str = field(default_factory=now)
    seconds: float | None = None
    dagster_run: str | None = None
    studies: list[str] = field(default_factory=list)
    code: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    recomputed: dict[str, str] = field(default_factory=dict)
    results: Results | None = None
    planned_in: str = ""

    def request_for(self, out: str | Path) -> Request:
        """What was asked of this run, to ask it again. A setting that was since edited in the case file prevails."""
        request = Request.of(self.request["case"], out, self.request["settings"])
        return replace(request, beneath=self.request.get("beneath", {})).standing()

    def as_json(self) -> dict[str, Any]:
        """To store or to print, so without the credentials of any address."""
        values = asdict(self)
        if isinstance(self.request.get("settings"), dict):
            values["request"]["settings"] = masked_settings(self.request["settings"])
        return values


_RECORDS = TypeAdapter(Record)


def read_record(path: Path) -> Record:
    try:
        record = _RECORDS.validate_python(read_object(path, FORMAT_VERSION))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: not a run's record ({place}: {first['msg']}). Restore it, or delete it.") from None
    # An earlier release recorded credentials.
    record.settings, record.message = masked_settings(record.settings), masked_text(record.message)
    return record


class History:
    """Reading needs no lock. `begin` and `save` need the folder's."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder

    def path(self, number: int) -> Path:
        return self._folder.history / f"{number:04d}" / RECORD

    def numbers(self) -> list[int]:
        return sorted(int(path.name) for path in self._folder.history.glob("*") if path.name.isdecimal())

    def records(self) -> list[Record]:
        return [read_record(self.path(number)) for number in self.numbers() if self.path(number).exists()]

    def current(self) -> Record | None:
        """The record of the results now at the top of the folder."""
        path = self._folder.path / RECORD
        return read_record(path) if path.exists() else None

    def begin(self, request: dict[str, Any]) -> tuple[Record, Record | None]:
        """Open a record. Also returns the previous run's, if that was killed before it could close its own."""
        current = self.current()
        last = max([*self.numbers(), current.number if current else 0])
        previous = read_record(self.path(last)) if self.path(last).exists() else None
        killed = previous if previous and previous.status == "running" else None
        if killed:
            killed.status, killed.message = "killed", "Its process ended without warning, and it published nothing."
            self.save(killed)
        code = {"version": __version__, "source": code_version(), "highspy": importlib.metadata.version("highspy")}
        record = Record(last + 1, request, code=code)
        self.save(record)
        return record, killed

    def latest(self) -> Record | None:
        """The record of the last run, however it ended."""
        path = self.path(max(self.numbers(), default=0))
        return read_record(path) if path.exists() else None

    def last_was_killed(self) -> bool:
        """Whether the latest record is still open although nothing holds the folder."""
        return (latest := self.latest()) is not None and latest.status == "running" and not self._folder.busy()

    def save(self, record: Record, path: Path | None = None) -> None:
        write_json(path or self.path(record.number), record.as_json())

    def describe(self) -> str:
        records, current = self.records(), self.current()
        if not records:
            return f"{self._folder.path} has no runs yet. Name the folder that was given to `vdn run --out`."
        with suppress(OSError):
            if self.last_was_killed():
                records[-1].status = "killed"
        signs = {record.results.sign for record in records if record.results} or {money_sign()}
        cost = "Cost" if len(signs) > 1 else f"Cost, {min(signs)}"
        header = ("Run", "Started", "Status", "Seconds", "Case", "Deaths", cost, "Centres", "Gap", "")
        table = columns(header, [_row(record, current, len(signs) > 1) for record in records], align="><<><>>>><")
        return (
            f"{table}\n\nDeaths and cost are means over the scenarios. * marks the results now in {self._folder.path}."
        )


def _row(record: Record, current: Record | None, with_sign: bool) -> tuple[str, ...]:
    figures = ("",) * 4
    if results := record.results:
        gap = "" if results.gap is None else f"{results.gap:.2%}"
        figures = (
            f"{results.expected('deaths'):,.{results.decimals}f}",
            f"{money_prefix(results.currency) * with_sign}{results.expected('cost'):,.0f}",
            str(len(results.centres)),
            gap,
        )
    return (
        f"{'*' if current and current.number == record.number else ''}{record.number}",
        record.started,
        record.status,
        "" if record.seconds is None else f"{record.seconds:.0f}",
        str(record.settings.get("name") or Path(record.request.get("case", "")).name),
        *figures,
        record.message.partition("\n")[0][:100] or ", ".join(f"study {name}" for name in record.studies),
    )


def find_record(name: str, default: Path) -> Record:
    """The record that `name` stands for: a number in the `default` folder, DIR:NUMBER, a run folder, or a record."""
    place, _, number = name.rpartition(":")
    if number.isdecimal() and (not place or not Path(name).exists()):
        folder = RunFolder(place or default)
        history = History(folder)
        if history.path(int(number)).exists():
            return read_record(history.path(int(number)))
        if not (Path(name) / RECORD).exists():
            raise InputError(f"{folder.path} has no run {number}. `vdn runs DIR` lists a folder's, and --out names it.")
    path = Path(name) if Path(name).is_file() else Path(name) / RECORD
    if not path.exists():
        raise InputError(
            f"{name}: no run has finished here. Give a run folder, DIR:NUMBER, or a number from `vdn runs`."
        )
    return read_record(path)
