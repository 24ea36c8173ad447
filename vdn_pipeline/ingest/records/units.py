"""DHIS2's organisation units: a tree that names the identifiers in its exports."""

from dataclasses import dataclass, field
from pathlib import Path

from vdn_pipeline.files.dhis2 import names_in
from vdn_pipeline.files.encoding import decode
from vdn_pipeline.files.limits import SOURCE_LIMITS
from vdn_pipeline.files.table import Column
from vdn_pipeline.files.text import parse_json, read_bytes, unpack
from vdn_pipeline.ingest.common import layouts

_COLUMNS = (
    Column("id", aliases=("uid", "organisationunitid")),
    layouts.text("name", "displayName"),
    layouts.text("code"),
    layouts.text("parent", "parent_id", "parent_uid"),
    layouts.text("path"),
    layouts.text("level"),
)


@dataclass(frozen=True)
class Units:
    """By identifier. `names` also has those of any other metadata in the file, such as data elements."""

    names: dict[str, str] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)
    roots: frozenset[str] = frozenset()

    def above(self, unit: str) -> list[str]:
        """From its parent up to the root."""
        line = [unit]
        while (parent := self.parents.get(line[-1])) and parent not in line:
            line.append(parent)
        return line[1:]


def read_units(path: Path | None) -> Units:
    if path is None:
        return Units()
    header, table, problems = layouts.read_plain(path, _COLUMNS, "units")
    layouts.refuse(problems + layouts.repeats(header, table.drop_duplicates(), ["id"]))
    table = table.reindex(columns=[column.name for column in _COLUMNS], fill_value="").set_index("id")
    in_path = table["path"].str.extract(r"([^/]+)/[^/]+$")[0].fillna("")
    parents, names = table["parent"].where(table["parent"] != "", in_path), table["name"].to_dict()
    if header.sheet.form == "JSON":
        label, data = unpack(str(path), read_bytes(path, SOURCE_LIMITS), SOURCE_LIMITS)[0]
        names = names_in(parse_json(label, decode(label, data)[0])) | names
    is_root = (table["level"] == "1") | ((table["level"] == "") & (parents == "") & table.index.isin(parents))
    named = {unit: name for unit, name in names.items() if name}
    return Units(named, table["code"].to_dict(), parents.to_dict(), frozenset(table.index[is_root]))
