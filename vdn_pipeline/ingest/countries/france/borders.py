"""Where metropolitan France is."""

import json
from functools import cache
from typing import Any

import pandas as pd

from vdn_pipeline.bundled import BUNDLED

_COAST_DEGREES = 0.03


@cache
def borders() -> dict[str, dict[str, Any]]:
    """The GeoJSON geometry of each department, by code."""
    features = json.loads((BUNDLED / "france" / "departments.geojson").read_text(encoding="utf-8"))["features"]
    return {feature["properties"]["code"]: feature["geometry"] for feature in features}


def within_borders(position: pd.DataFrame) -> pd.Series:
    """Whether each position is in a department. The box around France takes in much of its neighbours too."""
    import shapely
    from shapely.geometry import shape

    tree = shapely.STRtree([shape(geometry) for geometry in borders().values()])
    points = shapely.points(position["longitude"], position["latitude"])
    inside = tree.query(points, predicate="dwithin", distance=_COAST_DEGREES)[0]
    return pd.Series(position.index.isin(position.index[inside]), position.index)


def in_france(position: pd.DataFrame) -> pd.Series:
    """Whether each position is in the box around metropolitan France."""
    return position["latitude"].between(41, 51.5) & position["longitude"].between(-5.5, 10)


def unswapped(position: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Positions with latitude and longitude exchanged where only that puts them in France, and where that was."""
    exchanged = position[["longitude", "latitude"]].set_axis(["latitude", "longitude"], axis=1)
    swapped = in_france(exchanged)
    return position.mask(swapped, exchanged), swapped
