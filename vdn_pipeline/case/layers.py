"""Settings as they are written, in YAML files and as KEY=VALUE, before they are merged and validated."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.entries import ENTRIES
from vdn_pipeline.files.text import read_text
from vdn_pipeline.files.version import CASE_VERSION, check_format_version

Overrides = Sequence[str] | Mapping[str, Any]
MAX_VALUES = 100_000
_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"


@dataclass
class Layer:
    """Nested settings from one source, and the line of each key."""

    source: str
    values: dict[str, Any]
    lines: dict[tuple[str, ...], int] = field(default_factory=dict)

    def place(self, path: tuple[str, ...]) -> str | None:
        """Where this layer sets `path`, if it does."""
        value: Any = self.values
        for depth, part in enumerate(path):
            if not isinstance(value, dict):
                return self.place(path[:depth])
            if part not in value:
                return None
            value = value[part]
        return f"{self.source}, line {self.lines[path]}" if path in self.lines else self.source


def file_layer(path: Path) -> Layer:
    """A settings file. Its relative paths start from its own folder."""
    layer = Layer(str(path), {})
    values = _parse(read_text(path), layer)
    if not isinstance(values, dict | None):
        raise InputError(f"{path}: this is not a settings file. It should hold lines such as `weeks: 26`.")
    layer.values = values or {}
    version = layer.values.pop("format_version", None)
    check_format_version(int(version) if str(version).isdecimal() else version, path, CASE_VERSION)
    _anchor_paths(layer.values, path.parent)
    return layer


def override_layer(overrides: Overrides) -> Layer:
    """`KEY=VALUE` texts, or a mapping of dotted or nested keys. Relative paths start from the working folder."""
    layer = Layer("--set" if not isinstance(overrides, Mapping) else "settings", {})
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_split, overrides)
    layer.values = _nested(pairs)
    _anchor_paths(layer.values, Path.cwd())
    return layer


def _path(key: str) -> list[str]:
    section, _, rest = key.partition(".")
    if section in ("assumed", "assumed_earlier", "options") and rest:
        return [section, rest]
    if section in ENTRIES and rest:  # an identifier may itself hold dots
        return [section, *rest.rsplit(".", 1)]
    return key.split(".")


def _split(override: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not key:
        raise InputError(f"--set {override}: write it as KEY=VALUE, such as weeks=12.")
    is_structured = text.startswith(("[", "{", '"')) or text in ("", "null", "~")
    return key, _parse(text, Layer(f"--set {key}", {})) if is_structured else text


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """`over` laid on `base`, key by key at every depth."""
    merged = dict(base)
    for key, value in over.items():
        below = merged.get(key)
        merged[key] = merge(below if isinstance(below, Mapping) else {}, value) if isinstance(value, Mapping) else value
    return merged


def dotted(values: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        inner = dotted(value) if isinstance(value, Mapping) and value else None
        flat |= {f"{key}.{name}": item for name, item in inner.items()} if inner else {key: value}
    return flat


def _nested(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        for part in reversed(_path(key)):
            value = {part: value}
        values = merge(values, value)
    return values


def _anchor_paths(values: dict[str, Any], folder: Path) -> None:
    if isinstance(options := values.get("options"), dict):
        for name in (name for name, option in options.items() if isinstance(option, dict)):
            options[name] = _nested(options[name].items())
            _anchor_paths(options[name], folder)
    files = values.get("files")
    for holder, keys in ((values, ["instance", "signed"]), (files, list(files) if isinstance(files, dict) else [])):
        for key in keys:
            if holder and isinstance(path := holder.get(key), str | Path):
                holder[key] = os.path.abspath(folder / os.path.expanduser(path)) if str(path) else None


@lru_cache(8)
def _composed(text: str) -> yaml.Node | None:
    """A case and those that it is based on are read again for each option, and at each tick of the sensor."""
    return yaml.compose(text, yaml.SafeLoader)


def _parse(text: str, layer: Layer) -> Any:
    """YAML with every scalar left as text for the models to type, so that a code such as 01 or NO stays as written."""
    budget = iter(range(MAX_VALUES))
    problems: list[str] = []

    def plain(node: yaml.Node, path: tuple[str, ...]) -> Any:
        if next(budget, None) is None:
            raise InputError(f"{layer.source}: more than {MAX_VALUES:,} values. Put long lists in tables.")
        if isinstance(node, yaml.SequenceNode):
            return [plain(item, path) for item in node.value]
        if not isinstance(node, yaml.MappingNode):
            return None if node.tag == _NULL else node.value
        values, own = dict[str, Any](), set[str]()
        for key_node, value_node in node.value:
            if key_node.tag == _MERGE:  # of several the first prevails, and the section's own keys over them all
                for part in value_node.value[::-1] if isinstance(value_node, yaml.SequenceNode) else [value_node]:
                    if isinstance(part, yaml.MappingNode):
                        values |= plain(part, path)
                    else:
                        place = f"{layer.source}, line {key_node.start_mark.line + 1}"
                        problems.append(f"{place}: `<<` takes a section, as in `<<: *name`, or a list of them.")
        for key_node, value_node in (pair for pair in node.value if pair[0].tag != _MERGE):
            key, line = str(key_node.value), key_node.start_mark.line + 1
            if key in own:
                problems.append(f"{layer.source}, line {line}: {'.'.join((*path, key))} is set twice. Keep one.")
            own.add(key)
            layer.lines[(*path, key)] = line
            values[key] = plain(value_node, (*path, key))
        return values

    try:
        root = _composed(text)
        values = plain(root, ()) if root else None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cure = "Check the colons and brackets, and indent with spaces"
        if "escape" in str(getattr(error, "problem", "")):
            cure = "Put a path with backslashes in single quotes, or write it with /"
        raise InputError(
            f"{layer.source}{f', line {mark.line + 1}' if mark else ''}: not valid YAML "
            f"({getattr(error, 'problem', error)}). {cure}."
        ) from None
    except RecursionError:
        raise InputError(f"{layer.source}: the settings are nested too deeply, or refer to themselves.") from None
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return values
