"""The input files with their hashes and origins, and the settings in effect."""

from pathlib import Path

import pandas as pd

from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.bundled import FRENCH_FILES
from vdn_pipeline.campaign import from_case
from vdn_pipeline.case.assumptions import settings_table
from vdn_pipeline.case.keys import covers
from vdn_pipeline.case.layers import dotted
from vdn_pipeline.case.load import dump_case
from vdn_pipeline.case.sections import STATE_FILES, Files
from vdn_pipeline.case.settings import Case
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.run import Run

_FILE_COLUMNS = {"role": "What the case uses the file for.", "path": "Where it was read.", "sha256": "Its hash."}
_SOURCES = {
    "source_settings_file": "The case's settings file, and any that it is based on.",
    **{
        f"source_{key}": f"The file given as files.{key}, if any. {field.description}"
        for key, field in Files.model_fields.items()
        if key not in STATE_FILES
    },
    **{
        f"source_bundled_{name}": f"{path.name}, shipped in the package, for French cases. `sources` gives its origin."
        for name, path in FRENCH_FILES.items()
    },
    "source_campaign_state": f"The files that say where the campaign stands, if any: {', '.join(STATE_FILES)}.",
    "source_instance_folder": "The tables of the folder given as `instance`, if any, and its journal.",
    "source_signatures": "The orders, shipments, appointments and equipment that `vdn sign` recorded beside the case.",
}


def source_asset(role: str) -> str:
    kind = role.partition("/")[0]
    if kind in STATE_FILES:
        return "source_campaign_state"
    grouped = {"settings": "source_settings_file", "instance": "source_instance_folder", "signed": "source_signatures"}
    return grouped.get(kind, f"source_{role.replace('/', '_')}")


def _source_files(run: Run, folder: Path) -> Made:
    rows: dict[str, list[dict[str, str]]] = {name: [] for name in _SOURCES}
    for role, file in run.files.items():
        rows[source_asset(role)].append({"role": role, **file})
    return Made({name: pd.DataFrame(found, columns=list(_FILE_COLUMNS), dtype="str") for name, found in rows.items()})


def _settings(run: Run, folder: Path) -> Made:
    (folder / "case.yaml").write_text(dump_case(run.case), encoding="utf-8")
    table, keys = settings_table(run.case), dotted(run.request.settings)
    table["overridden"] = [any(covers(own, key) or covers(key, own) for own in keys) for key in table["setting"]]
    return Made({"settings": table})


_SETTINGS = Asset(
    "settings",
    "Every setting in effect: the defaults, then the case's file, then the launchpad or --set. Published as case.yaml.",
    {
        "setting": "Its key.",
        "value": "Its value, as text.",
        "assumed": "Whether it rests on neither the paper nor the user's data.",
        "description": "What it sets.",
        "reason": "Why that value is assumed.",
        "overridden": "Whether the launchpad or --set gave it, in place of the case file.",
    },
)
_MANIFEST = Asset(
    "sources",
    "Every data file of the run, with its publisher and licence where the package ships it.",
    {
        "source": "What the case uses the file for.",
        "path": "Where it was read.",
        "bytes": "Its size.",
        "sha256": "Its hash.",
        "origin": "Where it comes from.",
    },
)


NODES: tuple[Node[Run], ...] = (
    Node(
        "source_files",
        "sources",
        "Reading the files",
        tuple(Asset(name, description, _FILE_COLUMNS) for name, description in _SOURCES.items()),
        _source_files,
        depends=lambda run: {f"the {role} file": hash_value(file) for role, file in run.files.items()},
    ),
    Node(
        "settings",
        "ingest",
        "Reading the files",
        (_SETTINGS,),
        _settings,
        reads=("source_settings_file",),
        settings=tuple(Case.model_fields),
        depends=lambda run: {
            "source_settings_file": run.version("source_settings_file"),
            "the overrides": hash_value(sorted(dotted(run.request.settings))),
        },
    ),
    Node(
        "sources",
        "ingest",
        "Reading the files",
        (_MANIFEST,),
        lambda run, folder: Made({"sources": from_case.sources(run.case)}),
        reads=tuple(name for name in _SOURCES if name != "source_settings_file"),
        settings=("fetch",),
    ),
)
