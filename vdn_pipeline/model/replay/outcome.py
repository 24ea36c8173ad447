"""The outcome of a plan: its totals, its tables by week, and the rules that it breaks."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import frame_of
from vdn_pipeline.base.objectives import OBJECTIVES
from vdn_pipeline.base.words import money_prefix
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import cold_chain, firm_weeks, limits, people, practice, signed, stock
from vdn_pipeline.model.replay.epidemic import FIGURES, Waves
from vdn_pipeline.model.replay.grid import CLASS_WEEK, SITE_WEEK, Grid
from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.lots import FATES
from vdn_pipeline.model.replay.plan_rows import sound_rows
from vdn_pipeline.model.replay.violations import Violations, passes

_SUBJECTS = (stock, cold_chain, people, limits, firm_weeks, practice)
RULES = (*(rule for subject in _SUBJECTS for rule in subject.RULES), signed.signed_levels)
WAVE_TYPES = dict.fromkeys(CLASS_WEEK, "str") | {"week": "int64"}
WAVE_TYPES |= dict.fromkeys(
    (
        *FIGURES,
        *(f"{name}_unvaccinated" for name in FIGURES),
        "deaths_avoided_indirectly",
        "protected",
        "protected_unvaccinated",
    ),
    "float64",
)
EPIDEMIC_FIGURES = ("hospital", "deaths_unvaccinated_reacting")
"""Those of `shown` that a summary has under an epidemic."""


class Replay:
    """The outcome of a plan.

    `violations` has a row for each broken rule: rule, scenario, place, excess, message. `totals` has a row for each
    scenario. `cost_limits` are the limits that were checked: the regret limits (28), and every budget. Deaths are the
    epidemic's if `objective`, or else the summary's, is `epidemic`, and otherwise those of the paper's formula.
    """

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        cost_limits: Mapping[str, float] | None = None,
        objective: str | None = None,
    ) -> None:
        self._instance, self._grid = instance, Grid(instance)
        self.responds = (objective or plan.summary.get("objective")) == "epidemic" and instance.epidemic is not None
        self._budgets = {name: budget for name, budget in _column(instance, "budget").items() if not math.isnan(budget)}
        found = Violations(self._grid)
        ledger = self._ledger = Ledger(self._grid, sound_rows(self._grid, plan, found))
        for check in RULES:
            check(ledger, found)
        signed.signed_weeks(ledger, plan, found)
        cells = (1, 2, 3)
        self.totals = frame_of(
            {
                "cost": sum(ledger.costs.values()),
                "deaths": ledger.deaths(ledger.exposed).sum(axis=cells),
                "deaths_unvaccinated": ledger.deaths(ledger.exposed_without_plan).sum(axis=cells) * instance.weeks,
                "linear": ledger.linear().sum(axis=cells),
                "paper": ledger.paper().sum(axis=cells),
                "owed_after_horizon": ledger.owed_after_horizon(),
                "spending": sum(euros for term, euros in ledger.costs.items() if term != "hospital"),
                "hospital_unvaccinated": ledger.hospital_care(ledger.needing_care_without_plan) * instance.weeks,
            },
            self._grid.axes["scenario"].view(),
        )
        by_formula = self.totals
        self.totals = self._with_epidemic(by_formula, plan.summary.get("objective") == "epidemic")
        stated = self._check_summary(plan.summary, found)
        self.totals = self._with_epidemic(by_formula, self.responds)
        self.cost_limits = {**(stated if cost_limits is None else cost_limits), **self._budgets}
        sign = money_prefix(instance.currency)
        for scenario, cost in self.figures("cost").items():
            if passes(cost, limit := self.cost_limits.get(scenario, math.inf)):
                rule, text = "cost_limit", f"the cost is {sign}{cost:,.2f}, but its limit is {sign}{limit:,.2f}"
                if scenario in self._budgets:
                    rule, text = "budget", f"spending is {sign}{cost:,.2f}, but the budget is {sign}{limit:,.2f}"
                found.one(rule, text, scenario, excess=cost - limit)
        self.violations = found.table()

    @property
    def ok(self) -> bool:
        return self.violations.empty

    def figures(self, objective: str) -> pd.Series:
        """An objective in each scenario. `cost` is what the scenario's limit counts: under a budget, its spending."""
        if objective == "cost" and self._budgets:
            rows, has_budget = Columns(self.totals), [name in self._budgets for name in self._instance.scenarios]
            return pd.Series(np.where(has_budget, rows["spending"], rows["cost"]), self.totals.index, name="cost")
        return self.waves.totals["deaths"] if objective == "epidemic" else self.totals[objective]

    def value(self, objective: str) -> float:
        """The robust objective (33), (34): the mean over scenarios plus ω times the mean absolute deviation."""
        probability, values = self._instance.columns("scenarios")["probability"], self.figures(objective).to_numpy()
        mean = probability @ values
        return float(mean + self._instance.variability_weight * (probability @ np.abs(values - mean)))

    @cached_property
    def waves(self) -> Waves:
        """The instance's epidemic under the plan's doses."""
        return Waves(self._grid, self._ledger.rows)

    @cached_property
    def waves_without_plan(self) -> Waves:
        return Waves(self._grid)

    @cached_property
    def shown(self) -> pd.DataFrame:
        """`totals` as a reader is given them. Limits count `cost`, whose hospital care is at the paper's fixed rates.

        Here an epidemic's `hospital` care is that of its admissions. Its deaths without the plan have a second figure,
        for which people react to the larger wave.
        """
        totals = self.totals
        if not self.responds:
            care, reacting = totals["cost"] - totals["spending"], totals["deaths_unvaccinated"]
            return totals.assign(hospital=care, deaths_unvaccinated_reacting=reacting)
        price = self._grid.array("risk_classes", "hospital_cost", "risk_class")
        return totals.assign(
            hospital_unvaccinated=self.waves_without_plan.admissions.sum(axis=(1, 3)) @ price,
            hospital=self.waves.admissions.sum(axis=(1, 3)) @ price,
            deaths_unvaccinated_reacting=self.waves.deaths_if_people_react,
        )

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Euros by scenario and term: storage, order_weeks, purchase, transport, holding, vaccination, hospital."""
        terms = pd.DataFrame(self._ledger.costs, index=self.totals.index).rename_axis(columns="term")
        return terms.stack().rename("euros").reset_index()

    @cached_property
    def stocks(self) -> pd.DataFrame:
        """Closing stock and losses, in doses, for every scenario, site, vaccine and week.

        `use_first` is the last week of the oldest lot that a centre gives, if that has a date.
        """
        ledger, use_first = self._ledger, np.full(self._ledger.stock.shape, np.nan)
        for vaccine, book in ledger.books.items():
            use_first[:, :, vaccine] = book.use_first
        return self._grid.frame(
            SITE_WEEK,
            stock=ledger.stock,
            lost_in_transit=ledger.lost_in_transit,
            lost_in_storage=ledger.lost_in_storage,
            expired=ledger.expired,
            use_first=use_first,
        )

    @cached_property
    def lots(self) -> pd.DataFrame:
        """For each scenario and row of the table lots: the doses given, expired, lost, written_off and left."""
        ledger, lots = self._ledger, self._instance["lots"]
        vaccines = np.unique(self._grid.codes("vaccine", lots["vaccine"])).tolist()
        parts = [(ledger.books.get(v) or ledger.book(v)).fates() for v in vaccines]
        none = lots.assign(**dict.fromkeys(FATES, 0.0)).reindex(columns=["scenario", *lots.columns, *FATES])
        return pd.concat(parts, ignore_index=True) if parts else none.astype({"scenario": "str"})

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """Each week's deaths with and without the plan's doses, and people with one dose, two or a whole course.

        An epidemic's deaths run on through its tail, where the people stay as in the last week.
        """
        ledger = self._ledger
        counts = {
            "one_dose": ledger.people_one,
            "two_doses": ledger.people_two,
            "course_complete": ledger.people_complete,
        }
        if self.responds:
            weeks = np.minimum(np.arange(self.waves.deaths.shape[3]), self._instance.weeks - 1)
            deaths = {"deaths": self.waves.deaths, "deaths_unvaccinated": self.waves_without_plan.deaths}
            return self.waves.grid.frame(CLASS_WEEK, **deaths, **{name: n[..., weeks] for name, n in counts.items()})
        return self._grid.frame(
            CLASS_WEEK,
            deaths=ledger.deaths(ledger.exposed),
            deaths_unvaccinated=ledger.deaths(ledger.exposed_without_plan),
            **counts,
        )

    @cached_property
    def epidemic(self) -> pd.DataFrame:
        """Each week's infections, admissions and deaths, with and without the plan. Empty under other objectives."""
        if not self.responds:
            return pd.DataFrame(columns=list(WAVE_TYPES)).astype(WAVE_TYPES)
        waves, without, ledger = self.waves, self.waves_without_plan, self._ledger
        never = np.maximum(ledger.population - (ledger.people_one + ledger.people_two)[..., -1], 0.0)
        return waves.grid.frame(
            CLASS_WEEK,
            **{name: getattr(waves, name) for name in FIGURES},
            **{f"{name}_unvaccinated": getattr(without, name) for name in FIGURES},
            deaths_avoided_indirectly=(without.risk - waves.risk)
            * never[..., None]
            * waves.fatality_ratio
            * waves.severity_factor,
            protected=waves.protected[1],
            protected_unvaccinated=without.protected[1],
        )

    def _with_epidemic(self, totals: pd.DataFrame, wanted: bool) -> pd.DataFrame:
        if not wanted or self._instance.epidemic is None:
            return totals
        return totals.assign(
            deaths=self.waves.totals["deaths"], deaths_unvaccinated=self.waves_without_plan.totals["deaths"]
        )

    def _check_summary(self, summary: Mapping[str, Any], found: Violations) -> dict[str, float]:
        """Hold the summary's figures against the tables. Returns the cost limits that its reference costs imply."""
        objective = summary.get("objective")
        value, bound, gap = (_figure(summary, key, found) for key in ("value", "bound", "gap"))
        if objective not in tuple(OBJECTIVES) and (objective is not None or value is not None):
            found.one("summary", f"the summary's objective is {objective!r}, not one of {', '.join(OBJECTIVES)}")
        elif objective == "epidemic" and self._instance.epidemic is None:
            found.one("summary", "the summary's objective is 'epidemic', but the instance describes none")
        elif value is not None and not math.isclose(value, true := self.value(str(objective)), rel_tol=1e-5):
            found.one("summary", f"the summary's value is {value:.10g}, but the tables give {true:.10g}")
        if value is not None and bound is not None and bound > value + 1e-5 * abs(value):
            found.one("summary", f"the summary's bound {bound:.10g} is above its value {value:.10g}")
        if gap is not None and bound is None:
            found.one("summary", "the summary gives a gap but no bound")
        elif gap is not None and bound is not None and value and abs(gap - (value - bound) / value) > 2e-5:
            found.one("summary", f"the summary's gap is {gap:.6g}, but value and bound give {1 - bound / value:.6g}")

        entries = summary.get("scenarios")
        if entries is None:
            return {}
        if not isinstance(entries, Mapping) or not all(isinstance(entry, Mapping) for entry in entries.values()):
            found.one("summary", "the summary's scenarios must map each scenario to its figures")
            return {}
        for scenario in sorted(set(entries) ^ set(self._instance.scenarios)):
            absent = "instance" if scenario in entries else "summary"
            found.one("summary", f"the {absent} does not have this scenario", scenario)
        allowed = {}
        for scenario, regret in _column(self._instance, "regret_limit").items():
            reference = self._check_scenario(scenario, entries.get(scenario, {}), found)
            if reference is not None:
                allowed[scenario] = (1 + regret) * reference
        return allowed

    def _check_scenario(self, scenario: str, entry: Mapping[str, Any], found: Violations) -> float | None:
        totals = self.totals.loc[scenario]
        keys = ["cost", "spending", "deaths", "deaths_unvaccinated"]
        if self.responds and (more := [key for key in EPIDEMIC_FIGURES if key in entry]):
            totals, keys = pd.concat([totals, self.shown.loc[scenario, more]]), keys + more
        for key in keys:
            stated, true = _figure(entry, key, found, scenario), totals[key]
            if stated is not None and (passes(stated, true) or passes(true, stated)):
                found.one("summary", f"the summary's {key} is {stated:,.2f}, but the tables give {true:,.2f}", scenario)
        reference, bound = (_figure(entry, key, found, scenario) for key in ("reference_cost", "reference_bound"))
        reached = totals["cost"] if reference is None else min(reference, totals["cost"])
        if bound is not None and passes(bound, reached):
            text = f"the summary's reference_bound {bound:,.2f} is above a cost that a plan reaches, {reached:,.2f}"
            found.one("summary", text, scenario)
        return reference


def _column(instance: Instance, name: str) -> dict[str, float]:
    return dict(instance.columns("scenarios").rows("scenario", name))


def _figure(entry: Mapping[str, Any], key: str, found: Violations, scenario: str = "") -> float | None:
    value = entry.get(key)
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    if value is not None:
        found.one("summary", f"the summary's {key} is {value!r}, not a number", scenario)
    return None


def replay(
    instance: Instance, plan: Plan, cost_limits: Mapping[str, float] | None = None, *, objective: str | None = None
) -> Replay:
    """Replay any plan. Without `cost_limits`, the limits follow from the summary's reference costs, if any."""
    return Replay(instance, plan, cost_limits, objective)
