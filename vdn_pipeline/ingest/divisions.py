"""Departments and regions: INSEE's official lists, or plain tables."""

from pathlib import Path

from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest import france, layouts
from vdn_pipeline.ingest.layouts import text, typed
from vdn_pipeline.ingest.reading import Reading

DEPARTMENT_TYPES = dict.fromkeys(("department", "name", "region", "chief_town"), "str")
REGION_TYPES = dict.fromkeys(("region", "name", "chief_town"), "str")
_LABELS = (text("name", "libelle", "nccenr", "nom", "ncc"), text("chief_town", "cheflieu", "capital"))
_REGION_TITLES = ("reg", "codreg", "code region")
_OVERSEAS_REGION = r"0\d"


def read_departments(path: Path, geography: str | None = None) -> Reading:
    """Each department's name, region and chief town."""
    columns = (Column("department", aliases=layouts.DEPARTMENT.aliases), text("region", *_REGION_TITLES), *_LABELS)
    return _read(path, columns, DEPARTMENT_TYPES, france.OVERSEAS_CODE, geography)


def read_regions(path: Path, geography: str | None = None) -> Reading:
    """Each region's name and chief town."""
    return _read(path, (Column("region", aliases=_REGION_TITLES), *_LABELS), REGION_TYPES, _OVERSEAS_REGION, geography)


def _read(
    path: Path, columns: tuple[Column, ...], types: dict[str, str], overseas: str, geography: str | None
) -> Reading:
    key = columns[0].name
    header, table, problems = layouts.read_plain(path, columns, f"{key}s")
    reading = Reading.of(path, header, table.index)
    table = typed(table, types).set_axis(table.index)
    has_french_title = header.titles[header.positions[key]].lower() not in ("region", *layouts.DEPARTMENT_TITLES)
    if geography == "france" or (geography is None and has_french_title):
        table = table.assign(**{name: france.department_codes(table[name]) for name in {key, "region"}})
        towns = france.commune_codes(table["chief_town"])
        table["chief_town"] = france.commune_of(towns).fillna(towns)
        reading.set_aside(table[key].str.fullmatch(overseas), "outside metropolitan France")
    layouts.refuse(problems + layouts.repeats(header, table, [key]))
    reading.table = typed(table[reading.kept], types)
    return reading
