"""Travel times between places or sites."""

from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.countries.profiles import geography_for

TRAVEL_TYPES = {"origin": "str", "destination": "str", "minutes": "float64"}
_COLUMNS = (
    Column("origin", aliases=("from",)),
    Column("destination", aliases=("to",)),
    Column("minutes", "number", aliases=("travel_minutes",)),
)
_LONGEST_MINUTES = 1e6


@tried
def read_travel_times(path: File, geography: str | None = None) -> Reading:
    """Minutes from an origin to a destination, each a place, a centre or a warehouse."""
    header, table, problems = layouts.read_plain(path, _COLUMNS, "travel_times")
    wrong = (table["minutes"] < 0) | (table["minutes"] > _LONGEST_MINUTES)
    problems += layouts.faults(header, "minutes", table["minutes"], wrong, "is negative or too large. Correct it")
    country = geography_for(geography, "travel_times", [header])
    table = table.assign(**{end: country.place_codes(table[end]) for end in ("origin", "destination")})
    layouts.refuse(problems + layouts.repeats(header, table, ["origin", "destination"]))
    reading = Reading.of(path, header, table.index)
    reading.table, reading.geography = layouts.typed(table, TRAVEL_TYPES), country.name
    return reading.checked(len(reading.table))
