"""One run: it holds the folder, computes the steps that are stale, and keeps the run's record."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pydantic_core import to_jsonable_python

from vdn_pipeline.base.errors import InputError, VdnError, explained
from vdn_pipeline.base.hashes import hash_file, hash_value
from vdn_pipeline.case.keys import flatten
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.parquet import as_arrow, as_frame, write_tables
from vdn_pipeline.pipeline.cache import NEW, Cache, Entry
from vdn_pipeline.pipeline.folder import RESULTS, RunFolder
from vdn_pipeline.pipeline.history.records import History, Status
from vdn_pipeline.pipeline.node import Node
from vdn_pipeline.pipeline.preview import describe_table
from vdn_pipeline.pipeline.request import Request, describe_files
from vdn_pipeline.solver.executor import KeptWorkers

Say = Callable[[str], None]


def _quiet(line: str) -> None:
    """Says nothing."""


class Run:
    """Make one with `open_run`. `studies` maps the studies to run to their options."""

    def __init__(self, nodes: Sequence[Node], request: Request, studies: Mapping[str, Any], say: Say) -> None:
        self.request, self.studies = (request := request.standing()), studies
        self.nodes = {node.name: node for node in nodes}
        self.folder = RunFolder(request.out, self.warn)
        self.history = History(self.folder)
        self.record, self.killed = self.history.begin(request.as_json())
        self.killed_in_dagster = self.killed.dagster_run if self.killed else None
        self.record.studies = list(studies)
        self.errors: list[VdnError] = []
        self.interrupted = False
        self.published = False
        self.solving_since: float | None = None
        self.fetch: Callable[[Run], None] | None = None
        self.log = logging.getLogger(__name__)
        self._say, self._start = say, time.monotonic()
        self._announced: set[str] = set()
        self._owners = {table: node for node in nodes for table in node.tables}
        self._cache = Cache(self.folder)
        self._entries: dict[str, Entry] = {}
        self._arrows: dict[str, pa.Table] = {}
        self._tables: dict[str, pd.DataFrame] = {}
        self.workers = KeptWorkers()

    @property
    def seconds(self) -> float:
        return round(time.monotonic() - self._start, 1)

    @cached_property
    def case(self) -> Case:
        case = self.request.load()
        self.record.settings = to_jsonable_python(flatten(case))
        return case

    @cached_property
    def files(self) -> dict[str, dict[str, str]]:
        """The path and hash of each input file, by role."""
        self.folder.warn_of_held_results()
        if self.fetch:
            self.fetch(self)
        files = self.request.files(self.case)
        replaced = [(self.folder.path / name).resolve() for name in RESULTS if name != "case.yaml"]
        for path in files.values():
            if any(path.resolve().is_relative_to(result) for result in replaced):
                raise InputError(f"{path}: this input is among the results that the run replaces. Give another --out.")
        self.record.inputs = describe_files(files)
        self.history.save(self.record)
        return self.record.inputs

    def progress(self, line: str) -> None:
        """A line for the terminal and for Dagster's log."""
        self._say(f"  {line}")
        self.log.info(line)

    def warn(self, message: str) -> None:
        self._say(f"  warning: {message}")
        self.log.warning(message)

    def update(self, node: Node) -> tuple[Entry, str | None]:
        """Bring a node up to date. Returns its entry, and why it was stale, or None if it was not."""
        inputs = self._inputs(node) | ({} if node.cached else {"the run": str(self.record.number)})
        entry, reason = self._cache.step(node.name, inputs, lambda folder, why: self._compute(node, folder, why))
        self._entries[node.name] = entry
        for verdict in entry.facts["verdicts"].values():
            if verdict["severity"] == "error":
                self.fail(node.refusal(*verdict["messages"]))
            elif verdict["severity"] == "warning":
                self._say("\n".join(f"  warning: {message}" for message in verdict["messages"]))
        return entry, reason

    def entry(self, table: str) -> Entry:
        """The entry that holds a table. One that this run left out must be up to date and have passed its checks."""
        node = self._owners[table]
        if node.name not in self._entries:
            found = self._cache.find(node.name, self._inputs(node))
            if found is None or any(verdict["severity"] == "error" for verdict in found.facts["verdicts"].values()):
                raise InputError(
                    f"The asset {node.assets[0].name} is stale or failed a check, and this run needs it. "
                    "Select the upstream assets too, or use Materialize all: only what is stale is recomputed."
                )
            self._entries[node.name] = found
        return self._entries[node.name]

    def last_but_for(self, step: str, label: str) -> Entry | None:
        """What a step last gave, if none of its inputs has changed since but the one with this label."""
        last, inputs = self._cache.latest(step), self._inputs(self.nodes[step])
        return self._cache.find(step, inputs | {label: last.inputs[label]}) if last and label in last.inputs else None

    def path(self, table: str) -> Path:
        return self.entry(table).folder / f"{table}.parquet"

    def arrow(self, name: str) -> pa.Table:
        if (version := self.version(name)) not in self._arrows:
            self._arrows[version] = as_arrow(self.path(name))
        return self._arrows[version]

    def table(self, name: str) -> pd.DataFrame:
        if (version := self.version(name)) not in self._tables:
            self._tables[version] = as_frame(self.arrow(name))
        return self._tables[version].copy(deep=False)

    def version(self, table: str) -> str:
        return self.entry(table).files[f"{table}.parquet"]

    def fail(self, error: BaseException) -> VdnError:
        failure = explained(error)
        if failure is not error:
            failure.__cause__ = error
        if str(failure) not in map(str, self.errors):
            self.errors.append(failure)
        return failure

    def close(self) -> None:
        """Record how a run ended that published nothing. On a full disk the next run has to do so."""
        self.workers.close()
        if self.published:
            return
        status: Status = "interrupted" if self.interrupted else "failed" if self.errors else "partial"
        self.record.status, self.record.seconds, self.record.results = status, self.seconds, None
        self.record.message += "\n".join(map(str, self.errors))
        with suppress(OSError):
            self.history.save(self.record)

    def _inputs(self, node: Node) -> dict[str, str]:
        inputs = node.depends(self) if node.depends else {table: self.version(table) for table in node.reads}
        values = self.case.model_dump(mode="json", include=set(node.settings))
        # The order of vaccines and scenarios is part of a case, and hash_value would sort it away.
        inputs |= {f"setting {key}": hash_value(repr(value)) for key, value in values.items()}
        return inputs | {"the code": node.code_version}

    def _compute(self, node: Node, folder: Path, why: str) -> dict[str, Any]:
        if node.cached:
            self.record.recomputed[node.name] = why
        if node.doing not in self._announced:
            self._announced.add(node.doing)
            self._say(f"{self.seconds:5.0f} s  {node.doing}{f': {why}' if node.cached and why != NEW else ''}")
        with self.workers.in_use():
            made = node.compute(self, folder)
        self._refuse_changed_files(node)
        write_tables({folder / f"{name}.parquet": made.tables[name] for name in node.tables})
        return {
            **made.facts,
            "shown": {asset.name: describe_table(made.tables[asset.name]) for asset in node.assets},
            "verdicts": {name: asdict(verdict) for name, verdict in made.verdicts.items()},
        }

    def _refuse_changed_files(self, node: Node) -> None:
        """What was read from a file in mid-copy must not be stored under the hash that the file had before."""
        for table in node.reads:
            if self._owners[table].group == "sources":
                files = self.table(table)
                for path, sha256 in zip(files["path"].tolist(), files["sha256"].tolist(), strict=True):
                    if hash_file(Path(path)) != sha256:
                        raise InputError(f"{path}: the file changed while it was read. Run again once it is complete.")


@contextmanager
def open_run(
    nodes: Sequence[Node], request: Request, studies: Mapping[str, Any], say: Say = _quiet, waiting: Say | None = None
) -> Iterator[Run]:
    """If another run holds the folder, raise BusyError or, given `waiting`, tell it so and wait."""
    folder = RunFolder(request.out, waiting or (lambda message: say(f"warning: {message}")))
    folder.refuse_foreign_results()
    with folder.locked(waiting):
        run = Run(nodes, request, studies, say)
        if run.killed:
            say(f"Run {run.killed.number} did not end. The steps that it finished are reused.")
        try:
            yield run
        except KeyboardInterrupt:
            run.interrupted = True
            raise
        except Exception as error:
            if not run.errors:
                run.fail(error)
            raise
        finally:
            run.close()
