"""How many doses each centre can give in a week."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.case.settings import Case
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.logistics.queueing import Queues
from vdn_pipeline.network.query import query
from vdn_pipeline.network.step import Output


def build_capacity(case: Case, tables: Tables) -> Output:
    """λmax for each centre and scenario: the arrival rate at which the mean wait reaches its limit, times the opening
    hours. A centre's own weekly capacity replaces it, and falls in a disruption as λmax would."""
    settings, classes = case.queue, tables["class_settings"]
    spans = {name: dict(getattr(settings, name)) for name in ("lines", "failure_rate", "repair_rate")}
    centres = query("centre_queues", tables, seed=case.seed, hours=settings.hours, **spans)
    people = query("class_mix", tables).pivot(index="centre", columns="risk_class", values="people")
    people = people.loc[centres["centre"], classes["risk_class"]].to_numpy()
    people = np.where(people.sum(axis=1, keepdims=True) > 0, people, 1)
    by_class = {
        name: classes[name].fillna(getattr(settings, name)).to_numpy()
        for name in ("service_rate", "service_scv", "arrival_scv")
    }
    base = Queues(
        **{name: centres[name].to_numpy() for name in spans},
        **by_class,
        mix=people / people.sum(axis=1, keepdims=True),
        printed=settings.formula == "printed",
    )
    limit = settings.max_wait_minutes / 60
    undisturbed = np.maximum(base.max_arrival_rate(limit), 1e-300)
    parts = []
    for scenario in tables["scenario_settings"].itertuples():
        rate = replace(
            base,
            service_rate=base.service_rate * scenario.service_factor,
            service_scv=base.service_scv * scenario.service_scv_factor,
            failure_rate=base.failure_rate * scenario.failure_factor,
            repair_rate=base.repair_rate * scenario.repair_factor,
        ).max_arrival_rate(limit)
        doses = (centres["weekly_capacity"] * (rate / undisturbed)).fillna(centres["hours"] * rate)
        columns = {"scenario": scenario.scenario, "arrivals_per_hour": rate.round(6), "max_doses": np.floor(doses)}
        parts.append(centres[["centre", "lines", "hours"]].assign(**columns))
    return {"centre_capacity": pd.concat(parts, ignore_index=True)}, []
