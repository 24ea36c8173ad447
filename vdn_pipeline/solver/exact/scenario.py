"""One scenario under a fixed design, and after the firm weeks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import NoPlanError
from vdn_pipeline.base.words import euros
from vdn_pipeline.model.equations.cost import COST_UNIT
from vdn_pipeline.model.equations.model import build_model
from vdn_pipeline.model.equations.solution import DUST
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan, price_table
from vdn_pipeline.solver.exact.compiled import PRICED, Compiled, InfeasibleError
from vdn_pipeline.solver.exact.mip import seconds_left


class ScenarioProgram(Compiled):
    """`exposed` holds the columns of the exposed population, by point, class and week."""

    def __init__(
        self,
        instance: Instance,
        scenario: str,
        missed: pd.DataFrame,
        may_miss: Mapping[str, float],
        deadline: float | None,
    ) -> None:
        seconds_left(deadline)
        m = build_model(instance, "cost", {}, missed, True, may_miss, relaxed=True, scenario=scenario)
        m.whole.deactivate()  # the shared step sees to that
        super().__init__(m, deadline)
        self.instance, self.missed = instance, missed
        self.scenario, self.firm_weeks = scenario, instance.firm_weeks
        self.exposed = np.array(
            [[[self.columns["exposed"][scenario, i, k, t] for t in m.weeks] for k in m.classes] for i in m.points]
        )
        self._own_bounds = self.lower.copy(), self.upper.copy()

    def prepare(self, design: Plan, limits: Mapping[str, float], firm: Mapping[tuple[str, tuple], float]) -> None:
        """`firm` gives the amount of each variable of the firm weeks, by its name and its indices."""
        self.design, (self.lower, self.upper) = design, (bounds.copy() for bounds in self._own_bounds)
        for (name, key), amount in firm.items():
            self.lower[self.columns[name][self.scenario, *key]] = amount
            self.upper[self.columns[name][self.scenario, *key]] = amount
        self.fix(design, limits)

    def per_person(self, weights: np.ndarray) -> np.ndarray:
        """The objective that weighs each exposed person and week."""
        objective = np.zeros(len(self.cost))
        objective[self.exposed] = weights
        return objective

    def shadow_prices(self) -> pd.DataFrame:
        """The duals of the last solve, for the levels and order weeks in use."""
        g, s = self.model.given, self.scenario
        dual = -np.array(self.highs.getSolution().row_dual)
        dual = np.where(dual > PRICED, dual / self._scale, 0)
        held = set(self.design.columns("levels").rows("site", "vaccine"))
        weeks = [key for key in self.design.columns("order_weeks").rows("vaccine", "week") if key not in g.signed]
        room = {(s, g.national, v, t): row for (_, v, t), row in self.rows["order_room"].items()}
        stored: dict[tuple, float] = defaultdict(float)
        for family in (self.rows["storage"], self.rows["delivery_room"], room):
            for (_, n, v, t), row in family.items():
                stored[n, v, t] += dual[row] * g.capacity_factor[s, n, t] * ((n, v) in held)

        def priced(limit: str, keys: Sequence[str], worth: Mapping[tuple, float]) -> dict[str, Any]:
            site = keys.index("site") if "site" in keys else None
            worth = {at: x for at, x in worth.items() if x > 0 and (site is None or g.forced[at[site]] != "shut")}
            cells = {key: [at[place] for at in worth] for place, key in enumerate(keys)}
            return cells | {"limit": limit, "avoided": list(worth.values())}

        limits = [
            priced("supply", ("vaccine", "week"), {key: dual[self.rows["supply"][s, *key]] for key in weeks}),
            priced("storage", ("site", "vaccine", "week"), stored),
            *(
                priced(limit, keys, {at[1:]: dual[row] for at, row in self.rows[family].items()})
                for family, (limit, keys) in self.model.priced.items()
            ),
            priced("budget", (), {(): dual[-1] / COST_UNIT}),
        ]
        return price_table(s, self.firm_weeks, limits)

    def why_infeasible(self, design: Plan, cost_limit: float = np.inf) -> NoPlanError:
        """Which rule fails under this design, and by how much. The program cannot be used afterwards."""
        self.deadline, start = None, f"Scenario {self.scenario} has no plan"
        self.prepare(design, {}, {})
        try:
            least = self.cost @ self.minimise(self.cost)
            if least <= cost_limit:
                return NoPlanError("Under this design, no firm weeks suit every scenario within its cost limit.")
            cost, limit = (euros(amount, True, self.instance.currency) for amount in (least, cost_limit))
            return NoPlanError(f"{start} under this design: it costs {cost} or more, above {limit}.")
        except InfeasibleError:
            pass
        rules = {
            "storage": "{doses:,.1f} doses of {2} do not fit at {1} in week {3}",
            "second_dose": "{doses:,.1f} owed doses of {4} cannot be given at {2} in week {5}",
        }
        elastic = [(family, key, row) for family in rules for key, row in self.rows[family].items()]
        n, signs = len(elastic), [-1.0 if family == "storage" else 1.0 for family, _, _ in elastic]
        most = [np.inf if family == "storage" else abs(self.row_upper[row]) for family, _, row in elastic]
        self.highs.addCols(n, np.zeros(n), np.zeros(n), most, n, np.arange(n), [row for *_, row in elastic], signs)
        try:
            excess = self.minimise(np.append(np.zeros(len(self.cost)), np.ones(n)))[-n:]
        except InfeasibleError:
            return NoPlanError(f"{start}: the design lacks a level that a warehouse or a forced centre must have.")
        worst = [j for j in np.argsort(-excess)[:5] if excess[j] > DUST]
        faults = "; ".join(rules[elastic[j][0]].format(*elastic[j][1], doses=excess[j]) for j in worst)
        return NoPlanError(f"{start}: {faults}. Add larger levels, or lower initial_stock, arrivals or owed doses.")
