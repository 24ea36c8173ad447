"""The areas that a file of records names, and where each stands in the instance's tree."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vdn_pipeline.files.coded import first_rows, groups
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import OUTSIDE, homes, identified, resolve
from vdn_pipeline.ingest.records.rows import ALL, AREAS, Rows
from vdn_pipeline.ingest.records.units import Units
from vdn_pipeline.ingest.records.vocabulary import Vocabulary, blank_or_total

_ANY_KIND = ("department", "region", "centre", "place", "site")
TIERS = ("national", "region", "department", "centre")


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
    blank = dict.fromkeys((*AREAS, "part", "stray", "stray_in"), "")
    found = pd.DataFrame(blank | dict.fromkeys(("is_total", "unstated", "outside", "is_below"), False), cells.index)
    served = vocabulary.instance["gazetteer"].query("kind == 'region' and point != ''")["code"]
    shared = [OUTSIDE, *vocabulary.known("region").loc[lambda known: known["code"].isin(served), "id"]]
    for name in (name for name in ("area", *AREAS[::-1]) if name in cells):
        # A centre that is unknown here is no fault in a department outside the area.
        own = cells[name].mask(found["outside"], "")
        looked = (
            _look_up(own[own != ""].unique().tolist(), name, vocabulary, units, kind).reindex(own).set_axis(own.index)
        )
        for level in AREAS:
            found[level] = found[level].mask(looked["kind"] == level, looked["id"])
        found["is_below"] |= looked["is_part"].eq(True)
        is_shared = looked["id"].isin(shared)
        found["part"] += own.where(found["is_below"] | is_shared | (looked["kind"] == "place"), "")
        found["outside"] |= looked["id"] == OUTSIDE
        found["is_total"] |= looked["kind"] == "total"
        found["unstated"] |= looked["kind"] == "unstated"
        is_stray = (looked["kind"] == "stray") & (found["stray"] == "")
        found.loc[is_stray, ["stray", "stray_in"]] = pd.DataFrame({"stray": own, "stray_in": name})
    found = found.astype(dict.fromkeys(blank, "str"))
    numbers = groups(found, list(found))
    return numbers, _in_the_tree(found.join(cells.add_prefix("as_")).iloc[first_rows(numbers)], vocabulary)


def _look_up(cells: list[str], column: str, vocabulary: Vocabulary, units: Units, kind: str) -> pd.DataFrame:
    """By cell, the `kind` of area and its `id`. A ministry's province may be the case's region."""
    spelt = pd.Series(cells, cells, dtype="str").str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    told = {cell: _told_area(cell, vocabulary) for cell in cells if vocabulary.told(cell)}
    told = {cell: meaning for cell, meaning in told.items() if meaning}
    spelt = spelt.mask(spelt.index.isin(list(told)), spelt.index.map(told).to_series(index=spelt.index)).astype("str")
    is_word = spelt.index.isin(list(told)) & spelt.isin(["unknown", "total"])
    found = _resolved(spelt.mask(is_word, ""), _ANY_KIND if column == "area" else (column,), vocabulary)
    if column != "area" and found["id"].isna().any():
        others = [other for other in _ANY_KIND if other != column]
        # Codes of different levels are often alike, so only names and the user's own words cross them.
        named = spelt[found["id"].isna() & ~is_word & (~spelt.str.contains(r"^\d") | spelt.index.isin(list(told)))]
        found = found.fillna(_resolved(named, [o for o in others if o != "place" or column == "centre"], vocabulary))
    found["is_part"] = False
    if vocabulary.names and len(left := found.index[found["id"].isna() & ~is_word]):
        found.update(_by_units(left.tolist(), vocabulary, units))
    for cell in found.index[found["kind"].isna()]:
        is_store = kind in ("stock", "deliveries") and spelt[cell].casefold() in ("national", "central")
        word = blank_or_total(vocabulary.names.get(cell, spelt[cell]))
        found.loc[cell, "kind"] = "national" if is_store else {ALL: "total", "": "unstated", None: "stray"}[word]
    return found


def _told_area(cell: str, vocabulary: Vocabulary) -> str:
    """A meaning such as 1 may be a dose, so it does not move a row that names an area already."""
    for meaning in vocabulary.told(cell):
        is_dose = bool(vocabulary.parse(meaning).labels) and vocabulary.is_area(cell)
        if meaning in ("unknown", "total") or (vocabulary.is_area(meaning) and not is_dose):
            return meaning
    return ""


def _resolved(cells: pd.Series, kinds: Sequence[str], vocabulary: Vocabulary) -> pd.DataFrame:
    """The kind that has most of the cells is tried first."""
    found, cells = pd.DataFrame(None, cells.index, ["kind", "id"], object), cells[cells != ""]
    tries = []
    for kind in kinds if len(cells) else ():
        tries.append((kind, resolve(cells, vocabulary.known(kind)).dropna()))
        if len(tries[-1][1]) == len(cells):
            break
    for kind, ids in sorted(tries, key=lambda pair: (pair[0] in ("site", "place"), -len(pair[1]))):
        found = found.fillna(pd.DataFrame({"kind": kind, "id": ids}, dtype=object))
    return found


def _by_units(cells: list[str], vocabulary: Vocabulary, units: Units) -> pd.DataFrame:
    """Each unit by its identifier, code or name. One that the case lacks is a part of the nearest above it."""
    known = {spelling: unit for own in (units.names, units.codes) for unit, spelling in own.items()}
    lines = {
        cell: [own := cell if cell in vocabulary.names else known.get(cell, cell), *units.above(own)] for cell in cells
    }
    listed = pd.Series(sorted({unit for line in lines.values() for unit in line}), dtype="str")
    listed = listed.set_axis(listed)
    found = pd.DataFrame(None, listed.index, ["kind", "id"], object)
    depth = listed.map(lambda unit: len(units.above(unit)))
    for _, level in listed.groupby(depth):  # a district and its region may share a name, but not a level
        is_last = bool(units.parents) and not set(level) & set(units.parents.values())
        kinds = ("centre", "department", "place", "region") if is_last else ("region", "department", "centre", "place")
        for spelt in (level, level.map(units.codes), level.map(vocabulary.names)):
            found = found.fillna(_resolved(spelt.astype("str").fillna(""), kinds, vocabulary))
    ids, rows = found.dropna().to_dict("index"), {}
    for cell, line in lines.items():
        told = next((m for unit in line[1:] for m in vocabulary.told(unit) if vocabulary.is_area(m)), None)
        if line[0] in units.roots:
            rows[cell] = {"kind": "national", "id": "", "is_part": False}
        elif nearest := next((unit for unit in line if unit in ids and unit not in units.roots), None):
            rows[cell] = ids[nearest] | {"is_part": nearest != line[0]}
        if told and cell not in rows:
            rows[cell] = _resolved(pd.Series([told], dtype="str"), _ANY_KIND, vocabulary).iloc[0].to_dict()
            rows[cell]["is_part"] = True
    return pd.DataFrame.from_dict(rows, "index", columns=["kind", "id", "is_part"])


def _in_the_tree(areas: pd.DataFrame, vocabulary: Vocabulary) -> pd.DataFrame:
    instance = vocabulary.instance
    sites = instance["sites"].set_index("site")
    home = areas["place"].map(homes(instance["coverage"], instance["sites"]).set_index("point")["department"])
    named = [areas["site"], areas["centre"], home.astype("str").fillna(""), areas["department"], areas["region"]]
    node = pd.Series(np.select([cells != "" for cells in named], named, ""), areas.index)
    line = [node, (parent := node.map(sites["parent"])), parent.map(sites["parent"])]
    for kind in ("region", "department"):
        areas[f"in_{kind}"] = np.select([site.map(sites["kind"]) == kind for site in line], line, "")
    tier = areas["site"].map(sites["kind"]).map({kind: n for n, kind in enumerate(TIERS)}).fillna(0)
    is_named = [(areas["centre"] != "") | (areas["place"] != ""), areas["department"] != "", areas["region"] != ""]
    areas["tier"] = np.maximum(tier, np.select(is_named, [3, 2, 1], 0)).astype("int8")
    areas.loc[areas["is_below"], "tier"] = 3
    return areas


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
