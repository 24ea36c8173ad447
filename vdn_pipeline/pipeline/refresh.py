"""Refreshes a case's files from their addresses. A download is tried in the case's own steps before it is kept."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from vdn_pipeline.base.errors import InputError, explained, is_interrupt
from vdn_pipeline.bundled import BUNDLED
from vdn_pipeline.campaign.from_case import assemble
from vdn_pipeline.case.load import input_files
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.limits import SOURCE_LIMITS
from vdn_pipeline.files.names import some
from vdn_pipeline.files.sheets import read_sheets
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.downloads.download import Patience
from vdn_pipeline.ingest.downloads.fetch import NO_ROWS, PUBLISHED, Fetched, Wanted, first_problem, replace_files
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.step import Output, Step
from vdn_pipeline.network.steps import STEPS
from vdn_pipeline.pipeline.run import Run


def refresh(case: Case, patience: Patience | None = None) -> list[Fetched]:
    """Download each file that the case's `fetch` gives an address for, over the path that `files` gives it."""
    files = input_files(case)
    wanted, refused = [], []
    for names in dict.fromkeys(_sharing(files[name], files) for name in case.fetch):
        name = next(name for name in names if name in case.fetch)
        path, names = files[name], tuple(other for other in names if other in dict(case.files))
        if path.resolve().is_relative_to(BUNDLED):
            problem = f"this file ships with the package. Set files.{name} to a path of your own."
        elif any(case.fetch.get(other) != case.fetch[name] for other in names):
            problem = (
                f"this file holds the tables {some(names, 20)}, and a download of {name} would replace them all. It is "
                f"kept. Give files.{name} a file of its own or, if the address has the whole workbook, give that "
                "address for each of its tables."
            )
        else:
            published = PUBLISHED.get(name) if case.geography == "france" else None
            entry, by_hand = case.download(name), published.by_hand if published else f"the {name} table"
            wanted.append(Wanted(names, entry.address, path, by_hand, tuple(entry.headers.items())))
            continue
        refused.append(Fetched(name, path, False, f"{path}: {problem}"))
    return refused + replace_files(wanted, partial(_check, case), patience or Patience())


def fetch_for(run: Run) -> None:
    """A download that fails keeps the old file, and the run goes on with it."""
    if not run.case.fetch:
        run.log.info("The case lists nothing under `fetch`, so nothing was downloaded.")
    for fetched in refresh(run.case):
        if fetched.error:
            run.log.warning(fetched.error)
            run.record.message += f"{fetched.error}\n"
        else:
            run.log.info(f"Downloaded {fetched.path}, which {'has changed' if fetched.changed else 'is as it was'}.")


def _sharing(path: Path, files: Mapping[str, Path]) -> tuple[str, ...]:
    """The names of one file, however its path is spelt."""
    return tuple(
        name
        for name, other in files.items()
        if other.resolve() == path.resolve() or (other.exists() and path.exists() and other.samefile(path))
    )


def _check(case: Case, drafts: Mapping[str, Path]) -> dict[str, str]:
    """Refuses a draft that its reader does not take, or that stops a step which the old files pass.

    The drafts are tried together, since a new vaccine may come with its new supply.
    """
    trial = _Trials(case, drafts)
    kept, faults = set(drafts), dict[str, str]()
    while kept and (found := trial.faults(kept)):
        faults |= found
        kept -= {name for name in kept if drafts[name] in {drafts[other] for other in found}}
    for draft in dict.fromkeys(drafts[name] for name in faults):  # one may have been blamed for another's fault
        names = {name for name in drafts if drafts[name] == draft}
        if not trial.faults(kept | names):
            kept |= names
    return {name: fault for name, fault in faults.items() if name not in kept}


class _Outcome(NamedTuple):
    """The tables of a step that passed, or else the problem of the step that stopped it, which may be itself."""

    tables: Tables
    stopped_by: str | None = None
    problem: str = ""


class _Trials:
    """Runs the case's steps with some of the drafts in place of their files."""

    def __init__(self, case: Case, drafts: Mapping[str, Path]) -> None:
        self._case, self._drafts = case, drafts
        steps = [] if case.instance else STEPS
        needs = tuple(name for step in steps for name in step.gives)
        others = tuple(name for name in drafts if not any(name in step.files for step in steps))
        self._steps = [*steps, Step("instance", "network", _assemble, (), needs, files=others)]
        self._givers = {name: step for step in steps for name in step.gives}
        self._readers = {name: step.name for step in reversed(self._steps) for name in step.files}
        self._depends: dict[str, set[str]] = {}
        for step in self._steps:
            self._depends[step.name] = set(step.files).union(*(self._depends[self._givers[n].name] for n in step.needs))
        self._known: dict[tuple[str, frozenset[str]], _Outcome] = {}

    def faults(self, names: set[str]) -> dict[str, str]:
        """What is wrong at the first step that fails through these drafts, for each draft that may be the cause."""
        for step in self._steps:
            suspects = names & self._depends[step.name]
            if not suspects or (outcome := self._run(step, suspects)).stopped_by is None:
                continue
            read = {name for name in suspects if self._readers[name] == step.name}
            named = {name for name in read or suspects if str(self._drafts[name]) in outcome.problem}
            if read and outcome.stopped_by != step.name:
                return dict.fromkeys(read, f"what it sent cannot be checked until this is mended ({outcome.problem})")
            if read:
                return {name: f"what it sent cannot be read as {name} ({outcome.problem})" for name in named or read}
            if self._run(step, set()).stopped_by is None:
                fault = f"the case could not be planned with what it sent ({outcome.problem})"
                return dict.fromkeys(named or suspects, fault)
        return {}

    def _run(self, step: Step, names: set[str]) -> _Outcome:
        names = names & self._depends[step.name]
        if (key := (step.name, frozenset(names))) not in self._known:
            self._known[key] = self._attempt(step, names)
        return self._known[key]

    def _attempt(self, step: Step, names: set[str]) -> _Outcome:
        tables: dict[str, pd.DataFrame] = {}
        for name in step.needs:
            if (needed := self._run(self._givers[name], names)).stopped_by:
                return needed
            tables |= needed.tables
        drafts = {name: self._drafts[name] for name in names}
        case = self._case.model_copy(update={"files": self._case.files.model_copy(update=drafts)})
        try:
            given, findings = step.output(case, tables)
            read = {name: draft for name, draft in drafts.items() if self._readers[name] == step.name}
            _refuse(findings, [draft.name for draft in read.values()])
            for name, draft in read.items():
                if _has_rows(draft) is False and _has_rows(getattr(self._case.files, name)):
                    raise InputError(f"{draft}: it has no rows, and the old file has some")
        except Exception as error:  # a download may hold anything, and must not stop an unattended run
            if is_interrupt(error):
                raise
            return _Outcome({}, step.name, first_problem(explained(error)))
        return _Outcome(given)


def _assemble(case: Case, tables: Tables) -> Output:
    """As a last step, which reads every file that no other does."""
    assemble(case, tables)
    return {}, []


def _refuse(findings: list[Finding], downloaded: list[str]) -> None:
    """As a run does, and also a download with no rows, which a run might take as meant."""
    for found in findings:
        if found.severity == "error":
            raise InputError(f"{found.source}: {found.message}")
    for name in downloaded:
        rows = [found.items for found in findings if found[:3] == ("layout", "info", name)]
        if rows and not any(rows):
            raise InputError(f"{name}: {NO_ROWS}")


def _has_rows(path: Path) -> bool | None:
    """Whether anything follows the first line, for a table whose reader gives no count. None if that is not known."""
    try:
        return any(sum(map(any, sheet.head)) > 1 for sheet in read_sheets(path, SOURCE_LIMITS))
    except InputError:
        return None
