"""The titles and layouts that need no options, from the data files beside this one."""

from functools import cache
from pathlib import Path
from typing import Any

import yaml

from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.layout import Layout, Rule

_FOLDER = Path(__file__).parent
_OPTIONAL: dict[str, Any] = {"required": False, "blank": True}
_KINDS = ("population", "coordinates", "ages", "centres", "records")


@cache
def _load(path: Path) -> Any:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


@cache
def columns_of(kind: str) -> tuple[Column, ...]:
    """The columns of a kind of file. Each country's `titles.yaml` adds to them, as NAME or as KIND.NAME."""
    declared = {name: dict(fields) for name, fields in _load(_FOLDER / "columns.yaml")[kind].items()}
    for path in sorted(_FOLDER.parent.glob("countries/*/titles.yaml")):
        for key, added in _load(path).items():
            if (key in declared and kind != "records") or key.startswith(f"{kind}."):
                fields = declared.setdefault(key.removeprefix(f"{kind}."), {})
                fields["aliases"] = [*added.get("aliases", ()), *fields.get("aliases", ())]
                for name in {"pattern", "fallback"} & set(added):
                    fields[name] = "|".join(filter(None, (added[name], fields.get(name))))
    columns = []
    for name, fields in declared.items():
        words: dict[str, Any] = {key: tuple(fields.get(key, ())) for key in ("aliases", "hints")}
        columns.append(Column(name, **(_OPTIONAL | fields | words)))
    return tuple(columns)


def record_words() -> dict[str, Any]:
    return _load(_FOLDER / "records.yaml")


@cache
def layouts_of(kind: str) -> tuple[Layout, ...]:
    """The known layouts of a kind of file, in the order in which they are tried."""
    layouts = []
    for path in sorted((_FOLDER / "layouts").glob("*.yaml")):
        for entry in (entry for entry in _load(path) if kind in entry):
            fields = {key: value for key, value in entry.items() if key not in _KINDS} | entry[kind]
            layouts.append(Layout(**(fields | {"rows": [Rule(**rule) for rule in fields.get("rows", ())]})))
    return tuple(sorted(layouts, key=lambda layout: layout.last_resort))
