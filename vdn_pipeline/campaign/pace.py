"""The pace at which each class has come, from the doses on record."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import grid, network_arrays
from vdn_pipeline.model.instance import Instance

BEGUN, WELL_ON, NEAR_THE_FASTEST = 0.05, 0.25, 0.3
"""A class has been called if so much of its willing have come: BEGUN, at NEAR_THE_FASTEST's pace, or else WELL_ON."""
TOO_FEW_LEFT = 0.1
"""Of a class's willing. Below it, a week's pace says more about the uptake that was assumed than about the people."""


def with_observed_pace(instance: Instance) -> Instance:
    """Each class of the table observed_paces that has been called takes the pace of its fastest week.

    The doses of one that has not say nothing of its pace. It keeps its own, or takes that of the fastest class.
    """
    asked, first = instance["observed_paces"], instance["doses_given"].query("dose == 1")
    if asked.empty or first.empty:
        return instance
    network, classes = network_arrays(instance), instance["risk_classes"]
    weekly = first.groupby(["risk_class", "campaign_week"])["people"].sum().unstack(fill_value=0.0)
    weekly = weekly.reindex(classes["risk_class"], fill_value=0.0)
    given, left = weekly.to_numpy(), network.willing.sum(axis=0)
    come = sum(grid(instance["vaccinated"], n, network.axes, "risk_class") for n in ("one_dose", "two_doses"))
    waiting, willing = left[:, None] + given[:, ::-1].cumsum(axis=1)[:, ::-1], np.maximum(left + come, 1e-9)
    is_telling = (waiting > TOO_FEW_LEFT * willing[:, None]) & (weekly.columns.to_numpy() >= 1)
    paces = np.where(is_telling, given / np.maximum(waiting, 1e-9), 0.0)
    fastest, is_begun = paces.max(axis=1).round(6), come >= BEGUN * willing
    top = fastest[is_begun].max(initial=0.0)
    is_called = is_begun & (fastest > 0) & ((fastest >= NEAR_THE_FASTEST * top) | (come >= WELL_ON * willing))
    found = pd.DataFrame({"pace": fastest, "campaign_week": weekly.columns[paces.argmax(axis=1)]}, weekly.index)
    found = found[is_called].reindex(asked["risk_class"])
    pace = classes["risk_class"].map(found["pace"]).fillna(classes["pace"])
    pace = pace.mask(pace.isna() & classes["risk_class"].isin(found.index), top or np.nan)
    return instance.replace({"risk_classes": classes.assign(pace=pace), "observed_paces": found.reset_index()})
