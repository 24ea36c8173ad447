"""What a country's profile decides. This class takes the files as they are, and serves any country without one."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.missing import missing_columns
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.identifiers import qualified
from vdn_pipeline.ingest.common.positions import AXES, off_the_globe
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.words import is_total
from vdn_pipeline.ingest.countries.centre_places import place_plain
from vdn_pipeline.ingest.countries.own_places import read_places


class Evidence(NamedTuple):
    """`is_ours` is None where a file shows nothing either way. `against` says what shows that it is not."""

    is_ours: bool | None = None
    against: str = ""


class Bundle(NamedTuple):
    """The places that ship with a profile, indexed by identifier, with their file and a sentence about them."""

    places: pd.DataFrame
    path: Path
    about: str


class Geography:
    """The first methods serve the readers, and the later ones the building of the network."""

    name = "own"
    country = ""

    def evidence(self, kind: str, headers: Sequence[Header]) -> Evidence:
        """Whether a file is from this country."""
        return Evidence()

    def read_places(self, headers: list[Header]) -> Reading:
        """The places of a population file, from those of its tables that count people."""
        return read_places(headers)

    def locate(self, reading: Reading, header: Header, table: pd.DataFrame) -> pd.DataFrame:
        """The place and position of each usable row of a coordinates file."""
        key = next((name for name in ("place", "number", "name", "department") if name in table), None)
        if key is None:
            raise InputError(*missing_columns(header, ["place"]))
        reading.set_aside(table[key] == "", "no identifier")
        reading.set_aside(is_total(table[[key]]), TOTAL)
        reading.set_aside(table["latitude"].isna(), "no position")
        reading.set_aside(off_the_globe(table), "an impossible position")
        ids = qualified(table[key], table["department"]) if "department" in table else table[key]
        return table[AXES].assign(place=ids)[reading.kept]

    def age_areas(self, reading: Reading, header: Header, labels: pd.DataFrame) -> pd.DataFrame:
        """The labels that say which area each row of an ages file counts."""
        return labels

    def place_centres(
        self, reading: Reading, header: Header, table: pd.DataFrame, places: pd.DataFrame | None, farthest_km: float
    ) -> pd.DataFrame:
        """The centres, each with a place, a department and a position."""
        layouts.refuse(layouts.slips(header, header.columns))
        return place_plain(reading, header, table, places, farthest_km)

    def divisions(self, reading: Reading, table: pd.DataFrame, key: str) -> pd.DataFrame:
        """A list of departments or regions, with its codes in their standard form."""
        return table

    def place_codes(self, cells: pd.Series) -> pd.Series:
        """Identifiers in their standard form where they are places' codes, and else as they are."""
        return cells

    def division_codes(self, cells: pd.Series) -> pd.Series:
        """Codes of departments or regions in their standard form."""
        return cells

    def former_places(self) -> pd.DataFrame:
        """Each `code` that is no longer a place's, with the `place` that now holds it."""
        return pd.DataFrame({"code": [], "place": []}, dtype="str")

    def distant_codes(self, key: str) -> Sequence[str]:
        """The departments or regions that the country's files list, but that the profile does not plan."""
        return ()

    def bundle(self) -> Bundle | None:
        return None

    def bundled_list(self, key: str) -> Path | None:
        """The file that ships with the `departments` or the `regions`."""
        return None

    def holds(self, position: pd.DataFrame) -> pd.Series:
        """Whether each position can be in the country."""
        return ~off_the_globe(position)

    def supplying_regions(self, case: Case, regions: pd.Series, listed: pd.Series) -> pd.Series:
        """For each place's region, the one whose warehouse supplies it."""
        return regions

    def absent_places(self, case: Case, places: pd.DataFrame, source: str) -> list[Finding]:
        """Findings on the bundled places that a population file lacks."""
        return []
