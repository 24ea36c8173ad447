"""Each step's output, filed under the hash of all that it was made from."""

import json
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vdn_pipeline.base.hashes import hash_tree, hash_value
from vdn_pipeline.files.moving import as_json, move
from vdn_pipeline.files.names import some
from vdn_pipeline.pipeline.folder import RunFolder

NEW = "it was never computed in this folder"
KEPT = 3
"""Outputs kept for each step, so that undoing a change costs nothing."""


@dataclass(frozen=True)
class Entry:
    """A step's files, the `inputs` (label to hash or value) that made them, and the `facts` that it reported."""

    folder: Path
    inputs: dict[str, str]
    files: dict[str, str]
    facts: dict[str, Any]

    @property
    def version(self) -> str:
        """Depends on content alone: a step that ran again to the same result makes nothing stale."""
        return hash_value(self.files)[:16]


class Cache:
    """Use it only while the folder is locked. Deleting it loses nothing but time.

    Nothing is forced onto the disk: what a power cut tears fails its hash or its reading, and is computed again.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._root = folder.cache
        self._scratch = folder.scratch

    def step(
        self, name: str, inputs: Mapping[str, str], compute: Callable[[Path, str], dict[str, Any]]
    ) -> tuple[Entry, str | None]:
        """The step's entry, and why it had to be computed, or None if it was reused.

        `compute` is given a folder to write into and that reason. It returns facts to keep with the files.
        """
        home = self._home(name, inputs)
        entry, reason = self.find(name, inputs), None
        if entry is None:
            reason = "its stored copy was damaged" if home.exists() else _changes(self.latest(name), inputs)
            aside = Path(tempfile.mkdtemp(dir=self._scratch)) / "entry"
            (aside / "files").mkdir(parents=True)
            facts = compute(aside / "files", reason)
            entry = Entry(home / "files", dict(inputs), hash_tree(aside / "files"), facts)
            (aside / "entry.json").write_bytes(as_json({"inputs": entry.inputs, "files": entry.files, "facts": facts}))
            shutil.rmtree(home, ignore_errors=True)
            home.parent.mkdir(parents=True, exist_ok=True)
            move(aside, home)
        self._mark_latest(home)
        return entry, reason

    def find(self, name: str, inputs: Mapping[str, str]) -> Entry | None:
        """The entry made from exactly these inputs, if its files are still as they were written."""
        entry = _read(self._home(name, inputs))
        return entry if entry and hash_tree(entry.folder) == entry.files else None

    def _home(self, name: str, inputs: Mapping[str, str]) -> Path:
        return self._root / name / hash_value(dict(inputs))[:16]

    def latest(self, name: str) -> Entry | None:
        """The entry that the step gave most recently."""
        keys = _recent(self._root / name)
        return _read(self._root / name / keys[0]) if keys else None

    def _mark_latest(self, home: Path) -> None:
        before = _recent(home.parent)
        keys = [home.name, *(key for key in before if key != home.name)][:KEPT]
        if keys != before:
            (home.parent / "recent.json").write_bytes(as_json(keys))
            for other in home.parent.iterdir():
                if other.is_dir() and other.name not in keys:
                    shutil.rmtree(other, ignore_errors=True)  # on Windows, one that is open stays


def _recent(folder: Path) -> list[str]:
    try:
        return list(json.loads((folder / "recent.json").read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError):
        return []


def _read(home: Path) -> Entry | None:
    try:
        return Entry(home / "files", **json.loads((home / "entry.json").read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def _changes(previous: Entry | None, inputs: Mapping[str, str]) -> str:
    if previous is None:
        return NEW
    changed = [label for label in {**inputs, **previous.inputs} if inputs.get(label) != previous.inputs.get(label)]
    return f"{some(changed, 5)} changed"
