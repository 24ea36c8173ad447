"""Distances on the globe."""

import numpy as np
import pandas as pd
import scipy

EARTH_RADIUS_KM = 6371.0


def _on_sphere(positions: pd.DataFrame) -> np.ndarray:
    north, east = np.radians(positions[["latitude", "longitude"]].to_numpy(dtype=float)).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _arc(chord: np.ndarray) -> np.ndarray:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def distance_km(first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
    """The great-circle distance between two tables of positions, row by row. NaN where one is missing."""
    return pd.Series(_arc(np.linalg.norm(_on_sphere(first) - _on_sphere(second), axis=1)), first.index)


def nearest_place(positions: pd.DataFrame, places: pd.DataFrame, within_km: float) -> pd.Series:
    """For each position that has a place within reach, the index of the nearest in `places`."""
    positions, places = (table.dropna(subset=["latitude", "longitude"]) for table in (positions, places))
    if positions.empty or places.empty:
        return pd.Series(index=positions.index[:0], dtype="str")
    chord, nearest = scipy.spatial.KDTree(_on_sphere(places)).query(_on_sphere(positions))
    return pd.Series(places.index[nearest], positions.index)[_arc(chord) <= within_km]
