"""The areas that a file of records names, and where each stands in the instance's tree."""

import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, first_rows, groups
from vdn_pipeline.base.frames import places
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import OUTSIDE, candidates, identified
from vdn_pipeline.ingest.records.rows import ALL, AREAS, Rows
from vdn_pipeline.ingest.records.units import Units
from vdn_pipeline.ingest.records.vocabulary import Vocabulary, blank_or_total

_ANY_KIND = ("department", "region", "centre", "place", "site")
TIERS = ("national", "region", "department", "centre")


class _Area(NamedTuple):
    kind: str
    id: str = ""
    is_part: bool = False


def without_idle_area(header: Header, cells: pd.DataFrame, vocabulary: Vocabulary) -> Header:
    """A `state` or `location` that names no area is something else, if it never varies or another column has areas."""
    if "area" not in header.positions or header.layout or "area" in header.sheet.source.columns:
        return header
    values = cells[header.positions["area"]].cat.categories.tolist()
    is_needed = len(values) > 1 and not header.positions.keys() & set(AREAS)
    if is_needed or any(map(vocabulary.told, values)) or vocabulary.areas_among(values, AREAS):
        return header
    return layouts.without(header, "area")


def locate(cells: pd.DataFrame, vocabulary: Vocabulary, units: Units, kind: str) -> tuple[np.ndarray, pd.DataFrame]:
    """For distinct rows of the columns `AREAS` and `area`, the position of each in a table of areas.

    That has `AREAS` as identifiers, its `tier`, and the sites `in_region` and `in_department`. `part` tells apart what
    joins one point or site. An area with a `stray` cell was not found, and is taken as the one around it for now.
    The file's own cells are kept, as `as_site` and so on.
    """
    found = {name: np.full(len(cells), "", object) for name in (*AREAS, "part", "stray", "stray_in")}
    marks = {name: np.zeros(len(cells), bool) for name in ("is_total", "unstated", "outside", "is_below")}
    shared = [OUTSIDE, *_served_regions(vocabulary)]
    for name in (name for name in ("area", *AREAS[::-1]) if name in cells):
        # A centre that is unknown here is no fault in a department outside the area.
        own = np.where(marks["outside"], "", cells[name].to_numpy(object))
        looked = _look_up([cell for cell in pd.unique(own).tolist() if cell], name, vocabulary, units, kind)
        level, ids, is_part = np.array([looked.get(cell, _Area("")) for cell in own], object).reshape(-1, 3).T
        for area in AREAS:
            found[area] = np.where(level == area, ids, found[area])
        marks["is_below"] |= is_part.astype(bool)
        found["part"] += np.where(marks["is_below"] | (places(ids.tolist(), shared) >= 0) | (level == "place"), own, "")
        marks["outside"] |= places(ids.tolist(), [OUTSIDE]) == 0
        marks["is_total"] |= level == "total"
        marks["unstated"] |= level == "unstated"
        is_stray = (level == "stray") & (found["stray"] == "")
        found["stray"][is_stray], found["stray_in"][is_stray] = own[is_stray], name
    written = {f"as_{name}": own.values for name, own in cells.items()}
    areas = Columns({name: pd.array(own, "str") for name, own in found.items()} | marks | written)
    first = first_rows(numbers := groups(areas, [*found, *marks]))
    return numbers, _in_the_tree(areas.take(first), vocabulary).table.set_axis(cells.index[first])


def _served_regions(vocabulary: Vocabulary) -> list[str]:
    """The warehouses of the regions that another's supplies."""
    real = vocabulary.instance.columns("gazetteer")
    served = real.where(real.is_in("kind", "region") & ~real.is_in("point", ""))["code"]
    return (
        [own for code, own in Columns(vocabulary.known("region")).rows("code", "id") if code in served]
        if len(served)
        else []
    )


def _look_up(cells: list[str], column: str, vocabulary: Vocabulary, units: Units, kind: str) -> dict[str, _Area]:
    """By cell. A ministry's province may be the case's region."""
    told = {cell: meaning for cell in cells if (meaning := _told_area(cell, vocabulary))}
    spelt = {cell: told.get(cell) or re.sub(r"^([0-9]+)\.0\Z", r"\1", cell) for cell in cells}
    asked = {cell: own for cell, own in spelt.items() if told.get(cell) not in ("unknown", "total")}
    found = _resolved(asked, _ANY_KIND if column == "area" else (column,), vocabulary)
    if column != "area":
        others = [other for other in _ANY_KIND if other != column and (other != "place" or column == "centre")]
        # Codes of different levels are often alike, so only names and the user's own words cross them.
        named = {c: own for c, own in asked.items() if c not in found and (c in told or not re.match("[0-9]", own))}
        found |= _resolved(named, others, vocabulary)
    if vocabulary.names and (left := [cell for cell in asked if cell not in found]):
        found |= _by_units(left, vocabulary, units)
    for cell in (cell for cell in cells if cell not in found):
        is_store = kind in ("stock", "deliveries") and spelt[cell].casefold() in ("national", "central")
        word = blank_or_total(vocabulary.names.get(cell, spelt[cell]))
        found[cell] = _Area("national" if is_store else {ALL: "total", "": "unstated", None: "stray"}[word])
    return found


def _told_area(cell: str, vocabulary: Vocabulary) -> str:
    """A meaning such as 1 may be a dose, so it does not move a row that names an area already."""
    for meaning in vocabulary.told(cell):
        is_dose = bool(vocabulary.parse(meaning).labels) and vocabulary.is_area(cell)
        if meaning in ("unknown", "total") or (vocabulary.is_area(meaning) and not is_dose):
            return meaning
    return ""


def _resolved(spelt: Mapping[str, str], kinds: Sequence[str], vocabulary: Vocabulary) -> dict[str, _Area]:
    """The cells that are found, as they are `spelt`. The kind that has most of them is tried first."""
    spelt, tries = {cell: own for cell, own in spelt.items() if own}, []
    for kind in kinds if spelt else ():
        ids = candidates(pd.Series(list(spelt.values()), dtype="str"), vocabulary.known(kind))
        tries.append((kind, {cell: _Area(kind, ids[own][0]) for cell, own in spelt.items() if len(ids[own]) == 1}))
        if len(tries[-1][1]) == len(spelt):
            break
    tries.sort(key=lambda pair: (pair[0] in ("site", "place"), -len(pair[1])))
    return dict(ChainMap(*(found for _, found in tries)))


def _by_units(cells: list[str], vocabulary: Vocabulary, units: Units) -> dict[str, _Area]:
    """Each unit by its identifier, code or name. One that the case lacks is a part of the nearest above it."""
    known = {spelling: unit for own in (units.names, units.codes) for unit, spelling in own.items()}
    lines = {
        cell: [own := cell if cell in vocabulary.names else known.get(cell, cell), *units.above(own)] for cell in cells
    }
    depths = {unit: len(units.above(unit)) for unit in sorted({unit for line in lines.values() for unit in line})}
    ids, rows = dict[str, _Area](), {}
    for depth in set(depths.values()):  # a district and its region may share a name, but not a level
        level = {unit: unit for unit, own in depths.items() if own == depth}
        is_last = bool(units.parents) and not set(level) & set(units.parents.values())
        kinds = ("centre", "department", "place", "region") if is_last else ("region", "department", "centre", "place")
        for spellings in (level, units.codes, vocabulary.names):
            ids = _resolved({unit: spellings.get(unit, "") for unit in level}, kinds, vocabulary) | ids
    for cell, line in lines.items():
        told = next((m for unit in line[1:] for m in vocabulary.told(unit) if vocabulary.is_area(m)), "")
        if line[0] in units.roots:
            rows[cell] = _Area("national")
        elif nearest := next((unit for unit in line if unit in ids and unit not in units.roots), None):
            rows[cell] = ids[nearest]._replace(is_part=nearest != line[0])
        elif above := _resolved({cell: told}, _ANY_KIND, vocabulary):
            rows[cell] = above[cell]._replace(is_part=True)
    return rows


def _in_the_tree(areas: Columns, vocabulary: Vocabulary) -> Columns:
    instance, sites = vocabulary.instance, vocabulary.instance.columns("sites")
    ids, kinds = np.append(sites["site"], ""), np.append(sites["kind"], "")
    parent, pairs = np.append(sites.positions("parent", sites["site"]), -1), instance.columns("coverage")
    home = np.append(parent[pairs.positions("centre", sites["site"])], -1)[areas.positions("place", pairs["point"])]
    named = [areas["site"], areas["centre"], ids[home], areas["department"], areas["region"]]
    node = places(np.select([cells != "" for cells in named], named, "").tolist(), sites["site"])
    line = [node, parent[node], parent[parent[node]]]
    within = {
        f"in_{kind}": pd.array(ids[np.select([kinds[site] == kind for site in line], line, -1)], "str")
        for kind in ("region", "department")
    }
    tier = places(kinds[areas.positions("site", sites["site"])].tolist(), TIERS)
    is_local = (areas["centre"] != "") | (areas["place"] != "") | areas["is_below"]
    by_name = np.select([is_local, areas["department"] != "", areas["region"] != ""], [3, 2, 1], 0)
    return areas.assign(**within, tier=np.maximum(tier, by_name).astype("int8"))


def refuse_strays(rows: Rows, vocabulary: Vocabulary) -> None:
    """The areas that were not found, and did not prove to be totals."""
    source, used = rows.source, rows.areas.iloc[np.unique(rows.table["area"])]
    for column, strays in used[used["stray"] != ""].sort_index().groupby("stray_in"):
        cells = strays["stray"].drop_duplicates()
        cells = cells[~cells.index.duplicated()].map(lambda cell: vocabulary.names.get(cell, cell)).rename(column)
        rows.problems += identified(rows.label, cells, vocabulary.known("department" if column == "area" else column))[
            1
        ]
        cure = (
            f"Say which area a code stands for, or that it is `unknown` or a `total`, with {source.naming('values')}."
        )
        if rows.header.layout and not source.units:
            cure = f"DHIS2's identifiers need its organisation units: give --units, or set files.units. {cure}"
        elif column in ("site", "centre", "place") and (strays["tier"] > 0).all():
            cure += source.advice("To go by the wider areas alone", "columns", {column: ""})
        else:
            cure += f" Leave out those that are not of this case with {source.naming('without')}."
        rows.problems.append(f"{rows.label}: {cure}")


def keep_inside(rows: Rows) -> None:
    """Set aside the rows that lie outside the area. Those of no stated area go with the greater part of the file."""
    figures, outside = rows.figures, rows.of_area("outside")
    nowhere = rows.of_area("unstated") & (rows.of_area("tier") == 0)
    if figures[outside].sum() > figures[~outside & ~nowhere].sum():
        rows.set_aside(nowhere, "are of no stated area, in a file that is mostly of others", warn=True)
    rows.set_aside(rows.of_area("outside"), "lie outside the area that is planned")
    unstated = rows.of_area("unstated")
    if amount := rows.figures[unstated].sum():
        around = "the whole country" if not rows.of_area("tier")[unstated].any() else "the area around them"
        rows.note(
            f"{amount:,.0f} {rows.unit} are of no stated area, and count for {around} (row {rows.named(unstated)})."
        )
