"""Departments and regions: official lists, or plain tables."""

from vdn_pipeline.files.source import File
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.identifiers import one_spelling
from vdn_pipeline.ingest.common.layouts import typed
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.countries.profiles import geography_for
from vdn_pipeline.ingest.known import columns_of

DEPARTMENT_TYPES = dict.fromkeys(("department", "name", "region", "chief_town"), "str")
REGION_TYPES = dict.fromkeys(("region", "name", "chief_town"), "str")


def read_departments(path: File, geography: str | None = None) -> Reading:
    """Each department's name, region and chief town."""
    return _read(path, "department", DEPARTMENT_TYPES, geography)


def read_regions(path: File, geography: str | None = None) -> Reading:
    """Each region's name and chief town."""
    return _read(path, "region", REGION_TYPES, geography)


@tried
def _read(path: File, key: str, types: dict[str, str], geography: str | None) -> Reading:
    kind = f"{key}s"
    header, table, problems = layouts.read_plain(path, columns_of(kind), kind)
    reading = Reading.of(path, header, table.index)
    country = geography_for(geography, kind, [header])
    table = country.divisions(reading, typed(table, types).set_axis(table.index), key)
    table["region"] = table["region"] if key == "region" else one_spelling(table["region"])
    layouts.refuse(problems + layouts.repeats(header, table, [key]))
    reading.table, reading.geography = typed(table[reading.kept], types), country.name
    return reading.checked(len(reading.table))
