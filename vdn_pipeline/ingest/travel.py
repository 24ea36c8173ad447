"""Travel times between places or sites."""

from pathlib import Path

from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest import france, layouts
from vdn_pipeline.ingest.reading import Reading

TRAVEL_TYPES = {"origin": "str", "destination": "str", "minutes": "float64"}
_COLUMNS = (
    Column("origin", aliases=("from",)),
    Column("destination", aliases=("to",)),
    Column("minutes", "number", aliases=("travel_minutes",)),
)
_LONGEST_MINUTES = 1e6


def read_travel_times(path: Path, geography: str | None = None) -> Reading:
    """Minutes from an origin to a destination, each a place, a centre or a warehouse."""
    header, table, problems = layouts.read_plain(path, _COLUMNS, "travel_times")
    wrong = (table["minutes"] < 0) | (table["minutes"] > _LONGEST_MINUTES)
    problems += layouts.faults(header, "minutes", table["minutes"], wrong, "is negative or too large. Correct it")
    if geography == "france":
        for end in ("origin", "destination"):
            codes = france.commune_codes(table[end])
            table[end] = codes.where(france.commune_of(codes) == codes, table[end])
    layouts.refuse(problems + layouts.repeats(header, table, ["origin", "destination"]))
    reading = Reading.of(path, header, table.index)
    reading.table = layouts.typed(table, TRAVEL_TYPES)
    return reading
