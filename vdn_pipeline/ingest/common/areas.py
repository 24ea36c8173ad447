"""The one way from what a file calls an area to its identifier: by its code, or else by its name.

Codes match whatever their letter case and leading zeros, and names whatever their accents and punctuation too. `known`
always has a row for each `code`, with a `name`, which may be empty, and the `id` that they stand for.
"""

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, each_distinct, first_rows, groups
from vdn_pipeline.base.frames import frame_of, table_of, text_of
from vdn_pipeline.files.names import fold, nearest
from vdn_pipeline.files.table import describe
from vdn_pipeline.ingest.common.identifiers import folded, spellings

PREFIX = {"region": "R", "department": "D"}
"""A case's warehouses are named by their code, after this letter."""


_KNOWN = dict.fromkeys(("code", "name", "id"), "str")
OUTSIDE = "\0"
"""The identifier of a real area that lies outside the one that is planned."""


def candidates(cells: pd.Series, known: pd.DataFrame) -> dict[str, list[str]]:
    """The identifiers that each cell may stand for. An empty cell stands for none."""
    asked = [cell for cell in cells.unique().tolist() if isinstance(cell, str) and cell]
    if not asked:
        return {}
    ids = known["id"].tolist()
    by_code = dict(zip(known["code"].tolist(), ids, strict=True))
    spelt = spellings(asked, by_code)
    found = {cell: [own] for cell in asked if isinstance(own := by_code.get(spelt.get(cell, cell)), str)}
    if names := {cell: fold(cell) for cell in asked if cell not in found}:
        by_name = {name: dict[str, None]() for name in names.values()}
        for name, own in zip(folded(known["name"]).tolist(), ids, strict=True):
            if name and name in by_name:
                by_name[name][own] = None
        found |= {cell: list(by_name[name]) for cell, name in names.items()}
    return found


def resolve(cells: pd.Series, known: pd.DataFrame) -> pd.Series:
    """Each cell's identifier, or NaN where it has none or several. An empty cell stays empty."""
    only = {cell: found[0] for cell, found in candidates(cells, known).items() if len(found) == 1}
    return each_distinct(cells, (only | {"": ""}).get)


def identified(label: str, cells: pd.Series, known: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """The same, with a message for each cell that has none, which is left empty. The column says what it names."""
    found, what = resolve(cells, known), str(cells.name).replace("_", " ")
    if found.notna().all():
        return found, []
    unknown = cells[found.isna()]
    # The nearest code is seldom the one meant, and may lie in another department.
    words = [word for word in (*known["name"], *known["code"]) if len(known) < 20 or sum(map(str.isalpha, word)) > 2]
    hints = unknown.iloc[:10].map(lambda cell: nearest(cell, words)).reindex(unknown.index, fill_value="")
    faults = hints.map(lambda hint: f"is no {what} of this case.{hint} Give its code or its name")
    shared = [cell for cell, options in candidates(unknown, known).items() if options]
    faults = faults.mask(unknown.isin(shared), f"is the name of several {what}s. Give its code")
    return found.fillna(""), describe(label, str(cells.name), unknown, faults)


def by_id(ids: pd.Series | pd.Index, names: pd.Series | str = "") -> pd.DataFrame:
    """`known` for things whose code is their identifier."""
    shown = text_of(names, len(ids)) if isinstance(names, str) else names.values
    return frame_of({"code": ids.values, "name": shown, "id": ids.values})


def known_sites(sites: pd.DataFrame, kind: str, elsewhere: pd.DataFrame | None = None) -> pd.DataFrame:
    """`known` for the sites of a kind, or for all if that is `site`, and then for some areas `elsewhere`."""
    own = [
        (site, name, site) for site, name, its in Columns(sites).rows("site", "name", "kind") if kind in ("site", its)
    ]
    rows = [*own, *((code.removeprefix(PREFIX.get(kind, "")), name, site) for code, name, site in own)]
    first: dict[str, tuple[str, ...]] = {}
    for row in rows if elsewhere is None else rows + Columns(elsewhere).rows(*_KNOWN):
        first.setdefault(row[0], row)
    return table_of(first.values(), _KNOWN)


def namesakes(given: pd.Series, departments: pd.Series, places: pd.DataFrame) -> pd.Series:
    """The places that each row may mean, as a list, which its department narrows. `places` is indexed by identifier."""
    options, found = candidates(given, by_id(places.index, places["name"])), []
    for cell, department in zip(given.tolist(), departments.loc[given.index].tolist(), strict=True):
        named = options.get(cell, [])
        own = [place for place in named if len(named) == 1 or fold(places.at[place, "department"]) == fold(department)]
        found.append(own or named)
    return pd.Series(found, given.index, dtype=object)


def homes(coverage: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Each point, with the warehouses of its department and its region."""
    tree, pairs = Columns(sites), Columns(coverage)
    points = pairs.take(first := first_rows(groups(pairs, ["point"])))
    department = points.positions("centre", tree["site"])
    region = np.append(tree.positions("parent", tree["site"]), -1)[department]
    parents = {
        key: sites["parent"].array.take(at, allow_fill=True)
        for key, at in (("department", department), ("region", region))
    }
    return frame_of({"point": points.cells("point"), **parents}, coverage.index[first])
