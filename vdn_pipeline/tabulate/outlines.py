"""Borders for the map. The package has those of the French departments."""

import pandas as pd

from vdn_pipeline.ingest.countries.france.borders import borders

_MARGIN_DEGREES = 0.1


def outlines(sites: pd.DataFrame) -> pd.DataFrame:
    """The corners of each department's rings, or no rows unless every department is a French one.

    A French department is known by its identifier and its position together, so that a case which names only an
    instance folder keeps its map, and another country's D01 is not taken for the Ain.
    """
    rows = []
    for code, shape in borders().items():
        polygons = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
        for ring, polygon in enumerate(polygons):
            rows += [(f"D{code}", ring, *corner) for corner in polygon[0]]
    corners = pd.DataFrame(rows, columns=["site", "ring", "longitude", "latitude"])
    departments = sites.loc[sites["kind"] == "department"].set_index("site")[["longitude", "latitude"]]
    boxes = corners.groupby("site")[["longitude", "latitude"]]
    low, high = boxes.min().reindex(departments.index), boxes.max().reindex(departments.index)
    french = ((departments >= low - _MARGIN_DEGREES) & (departments <= high + _MARGIN_DEGREES)).all(axis=None)
    return corners[corners["site"].isin(departments.index) & french].reset_index(drop=True)
