"""The readers of publishers' files, by the key of `files` that each serves."""

from collections.abc import Callable

from vdn_pipeline.case.sections import Centres
from vdn_pipeline.files.source import File
from vdn_pipeline.ingest.ages.people import read_ages
from vdn_pipeline.ingest.centres.listing import read_centres
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.places.coordinates import read_coordinates
from vdn_pipeline.ingest.places.divisions import read_departments, read_regions
from vdn_pipeline.ingest.places.population import read_population
from vdn_pipeline.ingest.places.travel import read_travel_times

READERS: dict[str, Callable[[File, str | None], Reading]] = {
    "population": read_population,
    "coordinates": read_coordinates,
    "ages": read_ages,
    "centres": lambda path, geography: read_centres(path, Centres(), geography),
    "departments": read_departments,
    "regions": read_regions,
    "travel_times": read_travel_times,
}
