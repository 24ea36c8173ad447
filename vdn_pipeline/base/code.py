"""The hash of a module and of all that it imports from this package, so that an edit makes stored results stale.

Imports are read from the source, those inside functions too. Nothing is run.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

from vdn_pipeline.base.hashes import hash_tree, hash_value

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = "vdn_pipeline"
_FOR_TYPES_ONLY = re.compile(r"^if TYPE_CHECKING:\s*\n(?:[ \t].*\n|\s*\n)*", re.MULTILINE)
_IMPORT = re.compile(rf"^ *(?:from ({PACKAGE}[\w.]*) import (\([^)]*|.*)|import ({PACKAGE}[\w.]*))", re.MULTILINE)
_BY_NAME = 'import_module(f"{__package__}.'
"""A module that imports its neighbours by name is taken to import them all."""


@cache
def code_version(module: str | None = None) -> str:
    """Of a module with its imports and the data files beside them, or of the whole package."""
    if module is None:
        return hash_value(hash_tree(ROOT / PACKAGE))[:12]
    return hash_value({name: _own_hash(name) for name in imported_by(module)})[:12]


def imported_by(module: str) -> set[str]:
    """The module, and every one of this package that it may load."""
    found, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    return found


@cache
def _file(module: str) -> Path | None:
    path = ROOT.joinpath(*module.split("."))
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _source(module: str) -> str:
    file = _file(module)
    assert file, f"{module} is not in {PACKAGE}"
    return file.read_text(encoding="utf-8")


@cache
def _imports(module: str) -> frozenset[str]:
    text, package = _FOR_TYPES_ONLY.sub("", _source(module)), module.rpartition(".")[0]
    named = {package} - {""}
    for origin, names, whole in _IMPORT.findall(text):
        named.add(origin or whole)
        if origin and _is_package(origin):  # its names may be modules
            inner = (f"{origin}.{name}" for name in re.findall(r"\w+", names))
            named.update(name for name in inner if name.islower() and _file(name))
    if _BY_NAME in text:
        files = ROOT.joinpath(*package.split(".")).rglob("*.py")
        named.update(".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for file in files)
    return frozenset(named)


def _is_package(module: str) -> bool:
    return (file := _file(module)) is not None and file.name == "__init__.py"


@cache
def _own_hash(module: str) -> str:
    """A package's takes in its data: SQL, templates, layouts and bundled cases."""
    digest = hashlib.sha256(_source(module).encode())
    if _is_package(module):
        for path in sorted(ROOT.joinpath(*module.split(".")).iterdir()):
            if path.suffix != ".py" and path.name[0] not in "._" and not (path / "__init__.py").exists():
                digest.update(repr((path.name, hash_tree(path))).encode())
    return digest.hexdigest()
