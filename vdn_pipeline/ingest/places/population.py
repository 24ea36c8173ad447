"""Places and their people, from a country's own publisher or a plain table."""

from collections.abc import Sequence

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.layouts import typed
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.countries.place_rows import CLASS_PREFIX
from vdn_pipeline.ingest.countries.profiles import geography_for

PLACE_TYPES = dict.fromkeys(("place", "name", "department", "region"), "str") | dict.fromkeys(
    ("population", "latitude", "longitude"), "float64"
)


@tried
def read_population(path: File, geography: str | None = None, classes: Sequence[str] = ()) -> Reading:
    """One row a place, with a further column for each of `classes` that the file counts.

    Without a `geography`, the file is taken as its own country's unless its content proves another.
    """
    counts = [Column(CLASS_PREFIX + name, "tally", False, True, aliases=(name,)) for name in classes]
    wanted = layouts.published("population", ("places", "population"), ["population"], more=counts)
    headers = layouts.tables_in(path, wanted)
    country = geography_for(geography, "population", headers)
    reading = country.read_places(headers)
    if not reading.kept.any():
        raise InputError(" ".join([f"{path}: no place could be read.", *map(str, reading.notes), "Check the file."]))
    counted = [name for name in reading.table if name.startswith(CLASS_PREFIX)]
    reading.table = typed(reading.table, PLACE_TYPES | dict.fromkeys(counted, "float64"))
    reading.facts |= {"places": len(reading.table), "departments": reading.table["department"].nunique()}
    reading.geography = country.name
    return reading.checked(reading.table["population"].sum())
