"""France as one geography among others."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import among
from vdn_pipeline.bundled import FRENCH_FILES
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import some
from vdn_pipeline.files.rows import TOTAL
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common.age_columns import band_columns
from vdn_pipeline.ingest.common.areas import by_id, resolve
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.identifiers import folded
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.common.words import sex_within
from vdn_pipeline.ingest.countries.france import codes
from vdn_pipeline.ingest.countries.france.borders import in_france
from vdn_pipeline.ingest.countries.france.centres import place_french
from vdn_pipeline.ingest.countries.france.evidence import evidence
from vdn_pipeline.ingest.countries.france.places import is_french_total, locate_communes, read_communes
from vdn_pipeline.ingest.countries.profile import Bundle, Evidence, Geography

_OVERSEAS = {"department": codes.OVERSEAS_CODE, "region": r"0\d"}
_OVERSEAS_NAME = r"guadeloupe.*|martinique|guyane|(la)?reunion|mayotte"
_ABROAD = "outside metropolitan France"


class France(Geography):
    """Metropolitan France, in the communes of 2021."""

    name = "france"
    country = "France"

    def evidence(self, kind: str, headers: Sequence[Header]) -> Evidence:
        return evidence(kind, headers)

    def read_places(self, headers: list[Header]) -> Reading:
        return read_communes(headers)

    def locate(self, reading: Reading, header: Header, table: pd.DataFrame) -> pd.DataFrame:
        return locate_communes(reading, header, table)

    def age_areas(self, reading: Reading, header: Header, labels: pd.DataFrame) -> pd.DataFrame:
        """Departments or else regions, by code or name, in whichever column holds most of them."""
        body, bands = header.body(), band_columns(header)
        measures = {n for name, n in header.positions.items() if name in ("age", "people", "sex", "year")}
        spare = [n for n in body if n not in bands and n not in measures and not sex_within(header.titles[n])]
        region = header.positions.get("region")
        columns = {"department": [n for n in spare if n != region], "region": [n for n in spare if n == region]}
        for key, options in columns.items():
            options = options if key == "region" or region is None else [n for n in options if n not in header.unused]
            found = {n: self._division(body[n], key) for n in options}
            counts = {n: cells[cells.isin(codes.division_names(key).index)].nunique() for n, cells in found.items()}
            if any(counts.values()):
                best = max(counts, key=lambda n: (counts[n], n == header.positions.get(key)))
                valid = found[best].isin(codes.division_names(key).index)
                abroad = found[best].str.fullmatch(_OVERSEAS[key]) | folded(body[best]).str.fullmatch(_OVERSEAS_NAME)
                reading.set_aside(abroad, _ABROAD)
                reading.set_aside(is_french_total(body.loc[~valid, spare]), TOTAL)
                reading.set_aside(~valid, f"not a metropolitan {key}'s code", lost=True)
                return found[best].to_frame(key)
        reading.set_aside(is_french_total(labels) & (labels.nunique().max() > 1), TOTAL)
        return labels

    def _division(self, cells: pd.Series, key: str) -> pd.Series:
        names = codes.division_names(key)
        return resolve(cells, by_id(names.index, names)).fillna(codes.department_codes(cells))

    def place_centres(
        self, reading: Reading, header: Header, table: pd.DataFrame, places: pd.DataFrame | None, farthest_km: float
    ) -> pd.DataFrame:
        return place_french(reading, header, table, places, farthest_km)

    def divisions(self, reading: Reading, table: pd.DataFrame, key: str) -> pd.DataFrame:
        table = table.assign(**{name: codes.department_codes(table[name]) for name in {key, "region"}})
        towns = codes.commune_codes(table["chief_town"])
        reading.set_aside(table[key].str.fullmatch(_OVERSEAS[key]), _ABROAD)
        return table.assign(chief_town=codes.commune_of(towns).fillna(towns))

    def place_codes(self, cells: pd.Series) -> pd.Series:
        standard = codes.commune_codes(cells)
        return standard.where(codes.commune_of(standard) == standard, cells)

    def division_codes(self, cells: pd.Series) -> pd.Series:
        return codes.department_codes(cells)

    def former_places(self) -> pd.DataFrame:
        return codes.former_codes()["commune"].rename("place").reset_index()

    def distant_codes(self, key: str) -> Sequence[str]:
        return [f"97{n}" for n in range(1, 9)] if key == "department" else ["01", "02", "03", "04", "06"]

    def bundle(self) -> Bundle:
        communes = codes.communes()
        people = communes["population"].sum()
        about = f"The bundled communes: {len(communes):,} of 2021, with INSEE's {people:,.0f} people of 2019."
        return Bundle(communes, FRENCH_FILES["communes"], about)

    def bundled_list(self, key: str) -> Path:
        return FRENCH_FILES[key]

    def holds(self, position: pd.DataFrame) -> pd.Series:
        return in_france(position)

    def supplying_regions(self, case: Case, regions: pd.Series, listed: pd.Series) -> pd.Series:
        supplier = case.area.corsica_region
        if supplier not in listed.tolist():
            raise InputError(f"settings: area.corsica_region is {supplier!r}. Choose from {some(listed, 20)}.")
        return regions.replace(codes.CORSICA, supplier) if (regions == supplier).any() else regions

    def absent_places(self, case: Case, places: pd.DataFrame, source: str) -> list[Finding]:
        """Communes vanish in later mergers too, so their absence alone proves no loss."""
        bundled = codes.communes()
        bundled = bundled[bundled["department"].isin(places["department"].unique())]
        absent = bundled[~among(bundled.index.to_series(), places["place"])]
        if absent.empty:
            return []
        people = absent["population"].sum()
        message = (
            f"{len(absent):,} communes of 2021, which had {people:,.0f} people, are not in the file "
            f"({some(absent['name'], 3)}). Either they have merged with others, or the file is incomplete."
        )
        is_many = people > case.quality.max_people_lost * bundled["population"].sum()
        return [Finding("rows", "warning" if is_many else "info", source, message, len(absent), people)]
