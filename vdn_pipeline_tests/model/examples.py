"""An instance and a plan small enough to work out on paper."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from vdn_pipeline.model.format.tables import INSTANCE_TABLES, PLAN_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline_tests.random_instances import frames

PARENT = {"N": "", "R": "N", "D1": "R", "D2": "R", "C1": "D1", "C2": "D2"}
KIND = {"N": "national", "R": "region", "D": "department", "C": "centre"}
WEEKS = (1, 2, 3, 4)
SETTINGS = {"weeks": 4, "variability_weight": 0.5}


def example_tables():
    return {name: table.copy(deep=False) for name, table in _tables().items()}


@cache
def _tables():
    """One two-dose vaccine for the old alone. Only C1 loses doses in transit, and only N in storage."""
    lanes = [(above, site) for site, above in PARENT.items() if above] + [("D1", "D2"), ("D2", "D1")]
    return frames(
        {
            "scenarios": [("s", 1.0, 0.5)],
            "vaccines": [("v", 2, 2)],
            "vaccine_scenarios": [("v", "s", 1, 0.8, 0.5, 0.9)],
            "offers": [("v", t, 7.0, 2.0) for t in WEEKS],
            "supply": [("v", t, "s", 1000.0) for t in WEEKS],
            "risk_classes": [("old", 1000.0), ("young", 100.0)],
            "class_scenarios": [("old", "s", 0.1, 0.2), ("young", "s", 0.2, 0.01)],
            "eligibility": [("old", "v", 3.0)],
            "sites": [(site, KIND[site[0]], above, "") for site, above in PARENT.items()],
            "site_vaccines": [(site, "v", 0.2 * (site == "C1"), 0.1, 0.0) for site in PARENT],
            "site_levels": [(site, "v", *level) for site in PARENT for level in ((1, 200.0, 10.0), (2, 1000.0, 25.0))],
            "site_weeks": [
                (site, t, "s", 0.9 if site == "N" else 1.0, 0.8, 150.0 if site[0] == "C" else np.nan)
                for site, t in product(PARENT, WEEKS)
            ],
            "lanes": [(*lane, "v", 0.5) for lane in lanes],
            "demand": [("01", "old", 400.0), ("01", "young", 600.0), ("02", "old", 200.0), ("02", "young", 800.0)],
            "contacts": [(i, k, "s", n) for i in ("01", "02") for k, n in (("old", 2.0), ("young", 5.0))],
            "coverage": [("01", "C1"), ("02", "C2")],
        }
    )


@cache
def _unchanged():
    return Instance.from_tables(example_tables(), **SETTINGS)


def example_instance(**changes):
    """A change is a setting, a table's new rows, or a function of the table."""
    if not changes:
        return _unchanged()
    tables, settings = example_tables(), dict(SETTINGS)
    for name, change in changes.items():
        if name not in INSTANCE_TABLES:
            settings[name] = change
        else:
            tables[name] = change(tables[name]) if callable(change) else frames({name: change})[name]
    return Instance.from_tables(tables, **settings)


def where(column, value, **keys):
    """A change that sets a column in the rows with these keys."""

    def change(table):
        table = table.copy()
        table.loc[(table[list(keys)] == pd.Series(keys, dtype=object)).all(axis=1), column] = value
        return table

    return change


def plus(*rows):
    return lambda table: pd.concat([table, pd.DataFrame(rows, columns=table.columns)], ignore_index=True)


def without(**keys):
    return lambda table: table[~(table[list(keys)] == pd.Series(keys, dtype=object)).all(axis=1)]


def example_plan(summary=None, **changes):
    """Orders 500 doses, of which 400 come in week 2. 100 old people get a dose in week 2 and another in week 4."""
    rows = {
        "levels": [("N", "v", 2), ("R", "v", 1), ("D1", "v", 1), ("D2", "v", 1), ("C1", "v", 1)],
        "order_weeks": [("v", 1)],
        "orders": [("s", "v", 1, 500.0)],
        "shipments": [("s", PARENT[site], site, "v", t, 125.0) for t in (2, 4) for site in ("R", "D1", "C1")],
        "vaccinations": [("s", "01", "C1", "old", "v", 2, 1, 100.0), ("s", "01", "C1", "old", "v", 4, 2, 100.0)],
        "missed_doses": [],
    }
    tables = {name: pd.DataFrame(rows[name], columns=PLAN_TABLES[name].header.split(", ")) for name in rows}
    return Plan({name: changes.get(name, lambda same: same)(table) for name, table in tables.items()}, summary or {})
