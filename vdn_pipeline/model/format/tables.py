"""Every table of an instance and of a plan, gathered from the files of their subjects."""

from collections.abc import Callable, Mapping

import pandas as pd

from vdn_pipeline.model.format import (
    cold_chain,
    epidemic,
    immunity,
    limits,
    people,
    plan,
    practice,
    scenarios,
    signed,
    stock,
    supply,
)
from vdn_pipeline.model.format.declaration import Table

_SUBJECTS = (scenarios, supply, stock, cold_chain, people, limits, practice, epidemic, immunity, signed)

INSTANCE_TABLES: dict[str, Table] = {table.name: table for subject in _SUBJECTS for table in subject.TABLES}
EPIDEMIC_TABLES = {table.name: table for table in epidemic.TABLES}
PLAN_TABLES = {table.name: table for table in plan.TABLES}

CHECKS: list[tuple[Callable[..., None], tuple[str, ...]]] = [check for subject in _SUBJECTS for check in subject.CHECKS]
"""The checks across rows and tables, each with the tables that it is given.

They see rows whose keys are known and unique. A bad number is NaN by then.
"""

Tables = Mapping[str, pd.DataFrame]
