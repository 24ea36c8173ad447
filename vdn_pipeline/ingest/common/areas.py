"""The one way from what a file calls an area to its identifier: by its code, or else by its name.

Codes match whatever their letter case and leading zeros, and names whatever their accents and punctuation too. `known`
always has a row for each `code`, with a `name`, which may be empty, and the `id` that they stand for.
"""

import pandas as pd

from vdn_pipeline.files.names import fold, nearest
from vdn_pipeline.files.table import describe
from vdn_pipeline.ingest.common.identifiers import folded, respell

PREFIX = {"region": "R", "department": "D"}
"""A case's warehouses are named by their code, after this letter."""


OUTSIDE = "\0"
"""The identifier of a real area that lies outside the one that is planned."""


def candidates(cells: pd.Series, known: pd.DataFrame) -> dict[str, list[str]]:
    """The identifiers that each cell may stand for. An empty cell stands for none."""
    asked = pd.Series(cells[cells != ""].dropna().unique(), dtype="str")
    by_code = respell(asked, known["code"].tolist()).map(known.set_index("code")["id"])
    found = {cell: [own] for cell, own in zip(asked[by_code.notna()].tolist(), by_code.dropna().tolist(), strict=True)}
    if len(others := asked[by_code.isna()]):
        names, by_name = folded(others), dict[str, list[str]]()
        named = known.assign(name=folded(known["name"]))
        named = named[named["name"].isin(set(names) - {""})].drop_duplicates(["name", "id"])
        for name, own in zip(named["name"].tolist(), named["id"].tolist(), strict=True):
            by_name.setdefault(name, []).append(own)
        found |= {cell: by_name.get(name, []) for cell, name in zip(others.tolist(), names.tolist(), strict=True)}
    return found


def resolve(cells: pd.Series, known: pd.DataFrame) -> pd.Series:
    """Each cell's identifier, or NaN where it has none or several. An empty cell stays empty."""
    only = {cell: found[0] for cell, found in candidates(cells, known).items() if len(found) == 1}
    return cells.map(only | {"": ""}).astype("str")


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
    return pd.DataFrame({"code": ids.array, "name": getattr(names, "array", names), "id": ids.array})


def known_sites(sites: pd.DataFrame, kind: str, elsewhere: pd.DataFrame | None = None) -> pd.DataFrame:
    """`known` for the sites of a kind, or for all if that is `site`, and then for some areas `elsewhere`."""
    sites = sites if kind == "site" else sites[sites["kind"] == kind]
    own = by_id(sites["site"], sites["name"])
    bare = own.assign(code=own["code"].str.removeprefix(PREFIX.get(kind, "")))
    return pd.concat([own, bare, elsewhere])[["code", "name", "id"]].drop_duplicates("code")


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
    parent = sites.set_index("site")["parent"]
    points = coverage.drop_duplicates("point")
    department = points["centre"].map(parent)
    return pd.DataFrame({"point": points["point"], "department": department, "region": department.map(parent)})
