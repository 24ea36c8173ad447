"""Finds the regions and departments that a row of a planner's table names."""

import pandas as pd

from vdn_pipeline.files.names import fold, nearest
from vdn_pipeline.files.table import Header, describe
from vdn_pipeline.ingest.common.layouts import respell

PREFIX = {"region": "R", "department": "D"}
"""A case's warehouses are named by their code, after this letter."""


def warehouse_ids(
    header: Header, cells: pd.Series, sites: pd.DataFrame, kind: str, elsewhere: pd.Series | None = None
) -> tuple[pd.Series, list[str]]:
    """The warehouse of this kind that each cell names by its identifier, code or name, and messages for the rest.

    An empty cell stays empty. A code among `elsewhere` lies outside the area that is planned, and gives NaN.
    """
    own = sites[sites["kind"] == kind]
    ids, names = own["site"].tolist(), own["name"].map(fold)
    known = {"": ""} | dict(
        zip(names[~names.duplicated(keep=False)], own["site"][~names.duplicated(keep=False)], strict=True)
    )
    codes = {site.removeprefix(PREFIX[kind]): site for site in ids} | {site: site for site in ids}
    outside = [] if elsewhere is None else [code for code in elsewhere.unique() if code not in codes]
    spelt = respell(cells, [*codes, *outside])
    found = spelt.map(codes).astype("str").fillna(cells.map(fold).map(known).astype("str")).mask(cells == "", "")
    unknown = cells[(found.isna() | ((found == "") & (cells != ""))) & ~spelt.isin(outside)]
    hints = (
        unknown.iloc[:10].map(lambda cell: nearest(cell, [*codes, *own["name"]])).reindex(unknown.index, fill_value="")
    )
    wrong = hints.map(lambda hint: f"is no {kind} of this case.{hint} Give its code or its name")
    return found, describe(header.sheet.label, str(cells.name), unknown, wrong)


def homes(coverage: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Each point, with the warehouses of its department and its region."""
    parent = sites.set_index("site")["parent"]
    points = coverage.drop_duplicates("point")
    department = points["centre"].map(parent)
    return pd.DataFrame({"point": points["point"], "department": department, "region": department.map(parent)})
