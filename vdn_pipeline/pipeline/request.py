"""What a run is asked to plan, and where its results go."""

import os
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.hashes import hash_file, hash_value
from vdn_pipeline.base.urls import masked_settings
from vdn_pipeline.bundled import CASES
from vdn_pipeline.case.layers import Overrides, dotted, merge, override_layer
from vdn_pipeline.case.load import input_files, load_case, settings_files, written_in
from vdn_pipeline.case.settings import Case


@dataclass(frozen=True)
class Request:
    """Paths are absolute and `settings` are nested, so a request means the same in any process."""

    case: str
    out: Path
    settings: dict[str, Any] = field(default_factory=dict)
    beneath: dict[str, str] = field(default_factory=dict, compare=False)
    """For each override by its dotted key, a hash of what the case file said when it was given."""

    @classmethod
    def of(cls, case: str | Path, out: str | Path, *overrides: Overrides) -> "Request":
        """Later overrides win."""
        settings: dict[str, Any] = {}
        for layer in overrides:
            settings = merge(settings, override_layer(layer).values)
        located = case if isinstance(case, str) and case in CASES else _absolute(case)
        return cls(located, Path(_absolute(out)), settings)

    def then(self, *overrides: Overrides) -> "Request":
        """With further overrides, which are the latest word on their settings."""
        fresh = dotted(Request.of(self.case, self.out, *overrides).settings)
        beneath = {key: said for key, said in self.beneath.items() if key not in fresh}
        return replace(Request.of(self.case, self.out, self.settings, *overrides), beneath=beneath)

    def standing(self) -> "Request":
        """Without the overrides of settings that were since edited in the case file, if that can be read."""
        try:
            written = written_in(self.case)
        except (InputError, OSError):
            return self
        now = {key: hash_value(written.get(key))[:12] for key in dotted(self.settings)}
        kept = {key: said for key, said in now.items() if self.beneath.get(key, said) == said}
        return replace(self.only(kept), beneath=kept)

    def only(self, keys: Container[str]) -> "Request":
        """With the overrides of these dotted keys alone."""

        def within(values: Mapping[str, Any], path: str) -> dict[str, Any]:
            inner = {key: within(value, f"{path}{key}.") for key, value in values.items() if isinstance(value, Mapping)}
            return {
                key: inner.get(key, value) for key, value in values.items() if inner.get(key) or f"{path}{key}" in keys
            }

        return replace(self, settings=within(self.settings, ""))

    def load(self) -> Case:
        return load_case(self.case, self.settings)

    def with_credentials_of(self, other: "Request") -> "Request":
        """A record hides the credentials of an address. Take them from `other`, where it gives the same address."""
        own, known = self.settings.get("fetch"), other.settings.get("fetch")
        if not (isinstance(own, dict) and isinstance(known, dict)):
            return self
        hidden = masked_settings(other.settings)["fetch"]
        whole = {key: at for key, at in known.items() if at and hidden[key] == own.get(key)}
        return replace(self, settings=merge(self.settings, {"fetch": whole}))

    def as_json(self) -> dict[str, Any]:
        return {"case": self.case, "settings": self.settings} | ({"beneath": self.beneath} if self.beneath else {})

    def files(self, case: Case) -> dict[str, Path]:
        """Every file that the run reads, by its role: `settings`, a key of `files`, `bundled/...`, `instance/...`."""
        *bases, own = settings_files(self.case)
        return {"settings": own} | {f"settings/{path.name}": path for path in bases} | input_files(case)


def describe_files(files: Mapping[str, Path]) -> dict[str, dict[str, str]]:
    """The path and hash of each file. One that several roles share is read once."""
    missing = {path: role for role, path in files.items() if not path.is_file()}
    if missing:
        raise InputError(
            *(f"{path}: no such file. Correct the path given for {role}." for path, role in missing.items())
        )
    hashes = {path: hash_file(path) for path in set(files.values())}
    return {role: {"path": str(path), "sha256": hashes[path]} for role, path in files.items()}


def _absolute(path: str | Path) -> str:
    return os.path.abspath(os.path.expanduser(path))
