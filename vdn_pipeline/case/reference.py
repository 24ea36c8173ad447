"""Writes the tables of docs/settings.md and docs/assumptions.md from the models.

python -m vdn_pipeline.case.reference docs
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from vdn_pipeline.case.assumptions import as_text, assumptions
from vdn_pipeline.case.entries import ENTRIES, Variant
from vdn_pipeline.case.fields import Range, Section, marks
from vdn_pipeline.case.keys import Leaf, leaves
from vdn_pipeline.case.load import load_case
from vdn_pipeline.case.reading import ReadOptions
from vdn_pipeline.case.settings import Case

MARK = "<!-- The rest of this page is written by `python -m vdn_pipeline.case.reference docs`. -->\n"


def _table(titles: list[str], rows: Iterable[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (titles, *rows)]
    return "\n".join([lines[0], "|---" * len(titles) + "|", *lines[1:]]) + "\n"


def _meaning(field: FieldInfo) -> str:
    return f"{field.description}{' *Assumed.*' if marks(field).get('assumed') else ''}"


def _shown(value: object) -> str:
    return "" if value in (None, [], {}) else f"`{as_text(value)}`"


def _with_whole_ranges(section: BaseModel, prefix: str = "") -> Iterator[Leaf]:
    for leaf in leaves(section, prefix):
        if leaf.field.annotation is not Range:
            yield leaf
        elif leaf.key.endswith(".low"):
            yield Leaf(leaf.key.removesuffix(".low"), [leaf.field.default.low, leaf.field.default.high], leaf.field)


def _settings(settings: Iterable[Leaf]) -> str:
    rows = ([f"`{leaf.key}`", _shown(leaf.value), _meaning(leaf.field)] for leaf in settings)
    return _table(["Setting", "Default", "Meaning"], rows)


def settings_reference() -> str:
    """A table for each section."""
    parts = ["## General\n", _settings(leaf for leaf in leaves(Case()) if "." not in leaf.key)]
    for name, section in Case():
        if isinstance(section, Section):
            parts += [f"## `{name}`\n", f"{section.__doc__}\n", _settings(_with_whole_ranges(section, f"{name}."))]
        elif name == "reading":
            parts += [f"## `{name}`\n", f"{ReadOptions.__doc__}\n", _settings(leaves(ReadOptions(), f"{name}.KEY."))]
    for name, (key, model) in ENTRIES.items():
        rows = (
            [
                f"`{column}`",
                "needed" if marks(field).get("needed") else _shown(marks(field)["otherwise"]),
                _meaning(field),
            ]
            for column, field in model.model_fields.items()
        )
        about = f"{model.__doc__} Set a field as `{name}.ID.FIELD`, or as a column beside `{key}` in `files.{name}`.\n"
        parts += [f"## `{name}`\n", about, _table(["Field", "If absent", "Meaning"], rows)]
    about = f"{Variant.__doc__}\n"
    return "\n".join([*parts, "## `variants`\n", about, _settings(leaves(Variant(), "variants.ID."))])


def assumptions_reference() -> str:
    """The assumed settings of the French case, with those that share a reason and a field on one row."""
    grouped: dict[tuple[str, str], list[str]] = {}
    for key, value, reason in assumptions(load_case("france")):
        section, *inner = key.split(".")
        if len(inner) == 2:
            is_end = inner[1] in Range.model_fields
            key, label = (f"{section}.{inner[0]}", inner[1]) if is_end else (f"{section}.*.{inner[1]}", inner[0])
        shown = f"{label} {_shown(value)}" if len(inner) == 2 else _shown(value)
        grouped.setdefault((key, reason), []).append(shown)
    return _table(["Setting", "Value", "Why"], ([f"`{k}`", ", ".join(v), why] for (k, why), v in grouped.items()))


def updated_pages(docs: Path) -> dict[Path, str]:
    """Each page as it should be: its own text up to the mark, then the tables."""
    pages = {docs / "settings.md": settings_reference(), docs / "assumptions.md": assumptions_reference()}
    return {path: f"{path.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n{new}" for path, new in pages.items()}


if __name__ == "__main__":
    for page, text in updated_pages(Path(sys.argv[1])).items():
        page.write_text(text, encoding="utf-8")
