"""Whether a file is French. Other countries' codes look like INSEE's, so a code alone proves nothing."""

import re
from collections.abc import Sequence

import pandas as pd

from vdn_pipeline.files.cells import parse_cells
from vdn_pipeline.files.names import fold
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common import positions
from vdn_pipeline.ingest.common.geometry import distance_km
from vdn_pipeline.ingest.common.identifiers import folded
from vdn_pipeline.ingest.common.words import is_total
from vdn_pipeline.ingest.countries.france import codes
from vdn_pipeline.ingest.countries.france.borders import in_france, unswapped, within_borders
from vdn_pipeline.ingest.countries.france.centres import communes_by_postcode
from vdn_pipeline.ingest.countries.profile import Evidence

_INSEE_TITLE = r".*insee.*|codgeo|depcom|typecom|tncc|nccenr|pmun(en)?\d*|p\d\dpop|pop(ulation)?(legale)?municipale.*"
_SAMPLE = 200
_FEWEST = 3
"""So many rows must disagree before a file is called foreign."""


def evidence(kind: str, headers: Sequence[Header]) -> Evidence:
    """Any sign for France outweighs those against it."""
    found = []
    for header in headers:
        if any(re.fullmatch(_INSEE_TITLE, fold(title)) for title in header.titles):
            return Evidence(True)
        if header.layout and header.layout.country:
            return Evidence(False, f"its layout is that of {header.layout.name}, in {header.layout.country}")
    for header in headers if kind != "travel_times" else ():
        sample = header.body().iloc[:: max(1, len(header.body()) // _SAMPLE)]
        judge = _of_places if kind in ("population", "coordinates", "centres") else _of_divisions
        found.append(judge(kind, header, sample) if len(sample) else Evidence())
        if found[-1].is_ours:
            return found[-1]
    return found[0] if found and all(item.against for item in found) else Evidence()


def _of_places(kind: str, header: Header, sample: pd.DataFrame) -> Evidence:
    wanted = [column for column in header.columns if column.name in (*positions.COLUMNS, "population")]
    table = parse_cells(header, wanted, sample)[0]
    position = unswapped(positions.positions(header, table)[0])[0].dropna()
    position = position[~positions.off_the_globe(position)]
    other = {name: n for name, n in header.positions.items() if name not in ("place", "number", "department")}
    located = codes.find_codes(header, sample, other)
    known = codes.communes().reindex(codes.commune_of(located[0])).set_axis(sample.index) if located else None
    town = header.positions.get("town" if kind == "centres" else "name")
    against = []
    if known is not None and len(known := known.dropna(subset="name")):
        near = (distance_km(position, known.reindex(position.index)) < 30)[position.index.isin(known.index)]
        ratios = (table.get("population", known["population"] * 0) / known["population"]).dropna()
        if (
            _names_agree(sample.loc[known.index], known["name"])
            or near.mean() > 0.5
            or (len(ratios) >= _FEWEST and ratios.between(0.8, 1.25).mean() > 0.7)
            or (len(known) > 0.8 * len(sample) and _has_corsica(sample, known))
        ):
            return Evidence(True)
        if len(near) >= _FEWEST and near.mean() < 0.2:
            against.append("its positions are not those of the communes that have its codes")
        if town is not None and sample.loc[known.index, town].nunique() >= _FEWEST and not near.any():
            against.append("its names are not those of the communes that have its codes")
        if len(ratios) >= _FEWEST and (ratios > 10).mean() > 0.8:
            against.append("its places have over ten times the people of the communes that have its codes")
    if "postcode" in header.positions and town is not None:
        postcodes = codes.digits(sample[header.positions["postcode"]], 5)
        given = pd.DataFrame({"postcode": postcodes, "name": folded(sample[town])})[
            (postcodes != "") & (sample[town] != "")
        ]
        listed = communes_by_postcode()[communes_by_postcode().index.isin(postcodes)]
        pairs = set(zip(listed.index, folded(listed.map(codes.communes()["name"])), strict=True))
        agree = pd.Series([pair in pairs for pair in given.itertuples(index=False, name=None)], dtype=bool)
        if agree.mean() > 0.5:
            return Evidence(True)
        if len(agree) >= _FEWEST and not agree.any() and not in_france(position).any():
            against.append("its towns are not those that have its postcodes in France")
    if len(position):
        inside = within_borders(position).mean() if in_france(position).any() else 0
        if inside >= 0.8 and kind == "centres" and not {"place", "department"} & set(header.positions):
            return Evidence(True)
        if inside < 0.2 and (len(position) >= _FEWEST or len(position) == len(sample)):
            against.insert(0, "its positions are outside metropolitan France")
    return Evidence(False, against[0]) if against else Evidence()


def _has_corsica(sample: pd.DataFrame, known: pd.DataFrame) -> bool:
    """Only French codes have the letters of 2A and 2B."""
    rows = sample.loc[known.index[known["department"].isin(["2A", "2B"])]]
    return any(cells.str.fullmatch("2[AB]([0-9]{3})?").any() for _, cells in rows.items())


def _names_agree(sample: pd.DataFrame, names: pd.Series) -> bool:
    return any(
        (folded(cells) == folded(names)).mean() > 0.5 for _, cells in sample.items() if not cells.str.isdecimal().all()
    )


def _of_divisions(kind: str, header: Header, sample: pd.DataFrame) -> Evidence:
    above = " ".join(cell for row in header.sheet.head[: header.row] for cell in row)
    if re.search(r"(?i)\binsee\b|France métropolitaine", above):
        return Evidence(True)
    official = {fold(name) for key in ("department", "region") for name in codes.division_names(key)}
    titled = {n for name, n in header.positions.items() if name in ("department", "region", "name")}
    strange = []
    for n in sorted({0, 1, *titled} & set(sample)):
        cells = sample[n].drop_duplicates()
        if cells.str.upper().isin(["2A", "2B"]).sum() == 2 and cells.str.fullmatch("[0-9]{1,3}|2[ABab]|.{4,}").all():
            return Evidence(True)
        words = cells[cells.str.contains("[^0-9 ./-]{2}") & ~is_total(cells.to_frame()) & ~cells.str.contains("France")]
        share = folded(words).isin(official).mean()
        if share > 0.5 and len(words) > 1:
            return Evidence(True)
        # A list of departments may rename them, but its keys must still be codes.
        is_key = n in (header.positions.get("department"), header.positions.get("region"))
        if n in titled and share == 0 and len(words) > len(cells) / 2 and len(words) > 1 and (is_key or kind == "ages"):
            strange.append(words.iloc[0])
    if strange and (kind == "ages" or not sample[header.positions[kind[:-1]]].str.fullmatch("[0-9AB]{1,3}").any()):
        return Evidence(False, f"it names areas such as {strange[0]!r}, and no French department or region")
    return Evidence()
