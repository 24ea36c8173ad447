"""Loading a case: defaults, then its settings files, then overrides."""

import copy
import os
from collections.abc import Iterator, Mapping
from functools import cache, reduce
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.instance_settings import INSTANCE_SETTINGS
from vdn_pipeline.base.objectives import default_objective
from vdn_pipeline.bundled import BUNDLED, CASES, FRENCH_CAMPAIGN, GEOGRAPHY_FILES
from vdn_pipeline.case.entries import ENTRIES
from vdn_pipeline.case.fields import marks
from vdn_pipeline.case.keys import covers, explain, flatten
from vdn_pipeline.case.layers import Layer, Overrides, dotted, file_layer, merge, override_layer
from vdn_pipeline.case.sections import ACTUAL_FILES, EVENT_FILES, LIMIT_FILES, STATE_FILES, Files
from vdn_pipeline.case.settings import BUILD_KEYS, LIMIT_FIELDS, Case
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.files.source import RECORDS
from vdn_pipeline.files.text import read_json

JOURNAL = "journal"
"""The folder, beside an instance folder, of what that instance follows from."""


def load_case(
    name_or_path: str | Path = "france", overrides: Overrides = (), files: Mapping[str, Any] | None = None
) -> Case:
    """A bundled case by name, a settings file, or a folder that holds one.

    `overrides` are `KEY=VALUE` texts or a mapping of dotted or nested keys. `files` gives paths by key of `files`.
    """
    layers = _file_layers(name_or_path)
    if not (own := Path(os.path.abspath(layers[-1].source))).resolve().is_relative_to(BUNDLED):
        layers[-1].values.setdefault(
            "signed", str(own.with_name("signed" if own.stem == "case" else f"{own.stem}-signed"))
        )
    layers.append(override_layer(overrides))
    layers.append(override_layer({f"files.{key}": path for key, path in (files or {}).items() if path}))
    written = _merged(layers)
    if isinstance(written.get("instance"), str):
        return _validated([_instance_layer(Path(written["instance"])), *layers])
    tables = written["files"] if isinstance(written["files"], dict) else {}
    french = {key: v for key, v in _french_campaign().items() if not (layers[0].values.get(key) or tables.get(key))}
    figures = written["epidemic"] if isinstance(written["epidemic"], dict) else {}
    objective = default_objective(figures.get("reproduction") is not None or bool(tables.get("transmission")))
    return _validated([Layer(layers[0].source, copy.deepcopy(french) | {"objective": objective}), *layers])


def with_overrides(case: Case, overrides: Overrides) -> Case:
    """A validated copy of a case with some settings changed."""
    fetch = {key: entry if isinstance(entry, str) else dict(entry) for key, entry in case.fetch.items()}
    return _validated([Layer("settings", case.model_dump(mode="json") | {"fetch": fetch}), override_layer(overrides)])


def dump_case(case: Case) -> str:
    """YAML that loads back as the same case from any folder."""
    values = case.model_dump(mode="json")
    for section in ENTRIES:
        values[section] = {key: entry.model_dump(exclude_none=True) for key, entry in getattr(case, section).items()}
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True, width=120)


def written_in(name_or_path: str | Path) -> dict[str, Any]:
    """What a case's settings files say, by dotted key, before any default or check."""
    return dotted(reduce(merge, (layer.values for layer in _file_layers(name_or_path)), dict[str, Any]()))


def settings_files(name_or_path: str | Path) -> list[Path]:
    """The settings file of a case, after any that it is based on."""
    return [Path(layer.source) for layer in _file_layers(name_or_path)]


def input_files(case: Case) -> dict[str, Path]:
    """Every data file that a run reads: by its key of `files`, or as `bundled/...`, `instance/...` or `signed/...`."""
    files = {key: path for key, path in case.files if path}
    for folder in signature_folders(case.signed):
        files |= _files_in(folder, f"signed/{folder.name}")
    if not case.instance:
        return files | {f"bundled/{name}": path for name, path in GEOGRAPHY_FILES[case.geography].items()}
    for name in (JOURNAL, f"{JOURNAL}/opening", f"{JOURNAL}/fitted"):
        files |= _files_in(case.instance.parent / name, f"instance/{name}")
    return files | _files_in(case.instance, "instance")


def signature_folders(folder: Path | None) -> list[Path]:
    """In the order of signing."""
    numbered = (
        (path for path in folder.iterdir() if path.name.isdecimal() and path.is_dir())
        if folder and folder.is_dir()
        else ()
    )
    return sorted(numbered, key=lambda path: int(path.name))


def _files_in(folder: Path, role: str) -> dict[str, Path]:
    inside = sorted(folder.iterdir()) if folder.is_dir() else []
    return {f"{role}/{path.name}": path for path in inside if path.is_file() and not path.name.startswith((".", "~$"))}


@cache
def _french_campaign() -> dict[str, Any]:
    return file_layer(FRENCH_CAMPAIGN).values


def _locate(name_or_path: str | Path, folder: Path) -> Path:
    if isinstance(name_or_path, str) and name_or_path in CASES:
        return CASES[name_or_path]
    path = folder / Path(name_or_path).expanduser()
    if path.is_dir():
        found = sorted([*path.glob("*.yaml"), *path.glob("*.yml")])
        if len(found) != 1:
            raise InputError(f"{path}: this folder holds {len(found)} settings files (.yaml). Name the one to use.")
        return found[0]
    if not path.exists():
        raise InputError(
            f"{name_or_path}: no such settings file or bundled case.{nearest(str(name_or_path), CASES)} "
            f"Give the path of a settings file, or one of {some(CASES)}."
        )
    return path


def _file_layers(name_or_path: str | Path) -> list[Layer]:
    layers: list[Layer] = []
    path = _locate(name_or_path, Path())
    while True:
        if any(path.samefile(layer.source) for layer in layers):
            raise InputError(f"{path}: `based_on` leads back to this file. Remove it from one of the files.")
        layers.insert(0, file_layer(path))
        base = layers[0].values.pop("based_on", None)
        if base is None:
            return layers
        path = _locate(str(base), path.parent)


def _instance_layer(folder: Path) -> Layer:
    """An instance folder's own settings, which the case may change."""
    path = folder / "settings.json"
    stored = read_json(path)
    stored = stored if isinstance(stored, dict) else {}
    own = {key: stored[key] for key in INSTANCE_SETTINGS if key in stored}
    return Layer(str(path), own | {"objective": default_objective(stored.get("epidemic") is not None)})


def _merged(layers: list[Layer]) -> dict[str, Any]:
    defaults = Case().model_dump(mode="json")
    values = defaults
    for layer in layers:  # a section with nothing under it changes nothing
        given = {k: v for k, v in layer.values.items() if v is not None or not isinstance(defaults.get(k), dict)}
        values = merge(values, given)
    for section in (*ENTRIES, "reading", "fetch", "assumed", "assumed_earlier"):  # null removes an entry
        if isinstance(values[section], dict):
            values[section] = {key: entry for key, entry in values[section].items() if entry is not None}
    return values


def _validated(layers: list[Layer]) -> Case:
    try:
        case = Case.model_validate(_merged(layers))
        faults = list(_conflicts(case))
    except ValidationError as error:
        faults = list(explain(error))
    if faults:
        places = [next(filter(None, (layer.place(path) for layer in layers[::-1])), None) for path, _ in faults]
        raise InputError(*(f"{p or layers[0].source}: {text}" for p, (_, text) in zip(places, faults, strict=True)))
    return case


def _conflicts(case: Case) -> Iterator[tuple[tuple[str, ...], str]]:
    """Faults that lie between settings."""
    for key in case.fetch:
        if not dict(case.files).get(key):
            cure = f" Set files.{key}." if key in Files.model_fields else nearest(key, Files.model_fields)
            yield ("fetch", key), f"fetch.{key} names no file of this case to refresh.{cure}"
    for key in set(case.reading) - set(Files.model_fields):
        yield ("reading", key), f"reading.{key} is not a key of `files`.{nearest(key, Files.model_fields)}"
    if case.files.deaths and not case.files.admissions:
        yield ("files", "deaths"), "deaths are fitted beside the admissions that they follow. Set files.admissions too."
    for key in set(case.reading) - set(RECORDS):
        for option in {"counts", "values"} & set(case.reading[key].model_dump(exclude_defaults=True)):
            yield ("reading", key, option), f"reading.{key}.{option} applies only to {some(RECORDS)}. Leave it out."
    if not case.files.admissions and case.calibration != Case().calibration:
        yield ("calibration",), "calibration has no effect without admissions to fit. Set files.admissions."
    keys = flatten(case) if case.assumed else {}
    for key in case.assumed:
        if not any(covers(key, known) for known in keys):
            yield ("assumed", key), f"assumed names {key!r}, which is not a setting.{nearest(key, keys)}"
    if case.instance:
        idle: list[tuple[str, ...]] = [
            (key,) for key in BUILD_KEYS if key not in ENTRIES and getattr(case, key) != getattr(Case(), key)
        ]
        for section, fields in LIMIT_FIELDS.items():
            given = {key: entry.model_dump(exclude_none=True) for key, entry in getattr(case, section).items()}
            idle += [(section, key, name) for key, values in given.items() for name in values if name not in fields]
        used = (*STATE_FILES, *LIMIT_FILES, *EVENT_FILES, *ACTUAL_FILES, "admissions", "deaths", "units")
        idle += [("files", key) for key, path in case.files if path and key not in used]
        for at in idle:
            yield at, f"{'.'.join(at)} has no effect beside `instance`. Change the tables in {case.instance} instead."
        return
    if not GEOGRAPHY_FILES[case.geography] and not case.files.population:
        yield ("geography",), f"geography is `{case.geography}`, so there are no bundled places. Set files.population."
    if case.centres.count is None and not case.files.centres:
        yield ("centres", "count"), "centres.count is `all`, but there is no list. Set files.centres, or give a number."
    yield from _incomplete_entries(case)
    yield from _incomplete_epidemic(case)


def need_records(case: Case) -> None:
    """For a backtest."""
    if not case.files.admissions:
        raise InputError(
            "settings: a backtest needs records, and this case has none. Set files.admissions, with files.deaths and "
            "files.doses if you have them."
        )


def _incomplete_epidemic(case: Case) -> Iterator[tuple[tuple[str, ...], str]]:
    epidemic = case.epidemic
    if epidemic.is_described(case.files):
        if not (case.files.mixing or epidemic.contacts_country):
            cure = "Set files.mixing or epidemic.contacts_country. For France, start with `based_on: france-epidemic`."
            yield ("epidemic", "reproduction"), f"an epidemic needs a contact matrix. {cure}"
        return
    files = ("mixing", "severity", "severity_factors", "outbreak", "protection", "variant_shares", "last_doses")
    given: list[tuple[str, ...]] = [("files", key) for key in files if getattr(case.files, key)]
    given += [(key,) for key in ("variants", "booster_after_weeks") if getattr(case, key)]
    figures = ("immune_share", "infections", "infected_share", "contacts_country", "immunity_days")
    given += [("epidemic", key) for key in figures if getattr(epidemic, key)]
    for at in [("objective",)] if case.objective == "epidemic" else given[:1]:
        name = "the objective `epidemic`" if at == ("objective",) else ".".join(at)
        yield at, f"{name} needs an epidemic, and none is described. Set epidemic.reproduction or files.transmission."


def _incomplete_entries(case: Case) -> Iterator[tuple[tuple[str, ...], str]]:
    for section, (_, model) in ENTRIES.items():
        if getattr(case.files, section):
            continue
        entries = getattr(case, section)
        if not entries:
            yield (section,), f"there are no {section}. Add at least one, or set files.{section}."
        for key, entry in entries.items():
            lacking = [name for name, value in entry if value is None and marks(model.model_fields[name]).get("needed")]
            if lacking:
                hint = nearest(key, set(entries) - {key})
                if key in _french_campaign()[section]:
                    hint = " To change only some of the French figures, start the file with `based_on: france`."
                yield (section, key), f"{section}.{key} lacks {some(lacking, 20)}. Add what is missing.{hint}"
