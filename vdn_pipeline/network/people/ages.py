"""The ages of each risk class, so that records by age band can be read against an instance."""

import numpy as np
import pandas as pd

from vdn_pipeline.case.settings import Case
from vdn_pipeline.ingest.assumptions.entries import split_list
from vdn_pipeline.ingest.common.age_profile import by_year, class_profiles
from vdn_pipeline.ingest.common.bands import OLDEST
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.step import Output


def build_class_ages(case: Case, tables: Tables) -> Output:
    """The share of each class at each year of age. A class with no ages has those of the classes it is taken from."""
    classes, counted = tables["class_settings"].set_index("risk_class"), tables["age_bands"]
    people = tables["demand"].groupby("risk_class")["population"].sum().to_dict()
    aged = classes.dropna(subset="min_age").fillna({"max_age": OLDEST})
    bands = {name: (int(row["min_age"]), int(row["max_age"])) for name, row in aged.iterrows()}
    years = by_year(counted.groupby(["min_age", "max_age"])["people"].sum().to_dict()) if len(counted) else None
    shares = class_profiles(bands, people, years)
    for name, taken_from in classes["taken_from"].drop(aged.index).items():
        if wider := [own for own in split_list(taken_from) if own in bands]:
            shares[name] = np.average([shares[own] for own in wider], 0, [people.get(own, 0) + 1e-9 for own in wider])
    rows = [(name, age, own[age]) for name, own in shares.items() for age in np.flatnonzero(own)]
    types = {"risk_class": "str", "age": "int64", "share": "float64"}
    return {"class_ages": pd.DataFrame(rows, columns=list(types)).astype(types)}, []
