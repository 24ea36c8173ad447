"""Brings the exact method's optimum within the order of priority and the least number of doses."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vdn_pipeline.model.arrays import network_arrays, scenario_arrays
from vdn_pipeline.model.equations.firm_weeks import CALLED, firm_decisions
from vdn_pipeline.model.equations.terms import Model
from vdn_pipeline.model.first_weeks import AMOUNTS, KEYS, FirstWeeks
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.dealing import dealt_table
from vdn_pipeline.solver.exact.compiled import InfeasibleError
from vdn_pipeline.solver.exact.firm_weeks import Firm
from vdn_pipeline.solver.exact.scenario import ScenarioProgram
from vdn_pipeline.solver.national.formulate.design import design_menu, design_of
from vdn_pipeline.solver.national.search.nearest import nearest
from vdn_pipeline.solver.problem import Commitments
from vdn_pipeline.solver.tuning import TUNING

_VARIABLES = {"orders": "order", "shipments": "ship"}


def firm_of(model: Model, weeks: FirstWeeks, missed: pd.DataFrame) -> Firm:
    """The variables of the firm weeks that are not signed."""
    instance, tables = model.given.instance, {name: getattr(weeks, table) for table, name in _VARIABLES.items()}
    tables["missed"] = missed[missed["scenario"] == instance.scenarios[0]].drop(columns="scenario")
    for name, dose in CALLED.items():
        tables[name] = weeks.appointments[weeks.appointments["dose"] == dose].drop(columns="dose")
    if weeks.lots is not None:
        lots = weeks.lots.fillna({"use_by": instance.weeks + 1}).astype({"use_by": int})
        tables["lot_ship"] = lots[["origin", "destination", "use_by", "vaccine", "week", "doses"]]
    given = {(name, row[:-1]): row[-1] for name, rows in tables.items() for row in rows.itertuples(False, None)}
    return {
        (name, key): given.get((name, key), 0.0)
        for name, key in firm_decisions(model)
        if name in ("missed", "lot_ship")
        or (key not in model.given.signed if name == "order" else key[-1] > instance.signed_weeks)
    }


def firm_in_order(model: Model, firm: Firm, design: Plan, commitments: Commitments) -> Firm:
    """The nearest firm weeks that keep both rules."""
    instance = commitments.instance
    network = network_arrays(instance)
    if not (network.rank.any() or network.least.any() or (network.shares.any() and network.pack.any())):
        return firm
    tables = [_table(firm, name, table) for table, name in _VARIABLES.items()]
    called = {("called", (*key, CALLED[name])): people for (name, key), people in firm.items() if name in CALLED}
    tables.append(_table(called, "called", "appointments"))
    menu = design_menu(instance, network)
    scenarios = [scenario_arrays(instance, network, name, commitments.flows) for name in instance.scenarios]
    target = FirstWeeks.of(network.firm_weeks, *tables, after=instance.signed_weeks)
    if (found := nearest(scenarios, menu.only(design_of(design, network, menu)), target)) is None:
        raise InfeasibleError(instance.scenarios[0])
    return firm_of(model, found.weeks, commitments.missed)


def _table(amounts: Mapping[tuple[str, tuple], float], variable: str, table: str) -> pd.DataFrame:
    rows = [(*key, amount) for (name, key), amount in amounts.items() if name == variable and amount > 1e-6]
    types = {key: "int64" if key in ("week", "dose") else "str" for key in KEYS[table]} | {AMOUNTS[table]: "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def in_order(program: ScenarioProgram, x: np.ndarray) -> np.ndarray:
    """The doses after the firm weeks are dealt again. What then passes a limit is cut from the last class."""
    network, keys = network_arrays(program.instance), list(program.called)
    if not network.rank.any():
        return x
    columns = np.array(list(program.called.values()), int)
    slope = np.zeros(len(x))
    slope[columns] = [network.rank[network.axes["risk_class"].get_loc(key[3])] - network.rank.max() - 1 for key in keys]
    for _ in range(TUNING.trims):
        first = _table(
            {("first", key[1:]): people for key, people in zip(keys, x[columns], strict=True)}, "first", "appointments"
        )
        dealt = {row[:-1]: row[-1] for row in dealt_table(network, first, network.firm_weeks).itertuples(False, None)}
        most = np.array([dealt.get(key[1:], 0.0) for key in keys]).clip(program.lower[columns], program.upper[columns])
        x = program.most_within(columns, most, slope)
        if (most - x[columns]).sum() <= 0.01:
            return x
    raise InfeasibleError(program.scenario)
