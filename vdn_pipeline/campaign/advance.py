"""The instance as it would stand after some weeks of a plan, or of actual figures."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.words import euros
from vdn_pipeline.campaign.actuals import Actuals, against_the_plan
from vdn_pipeline.campaign.limits import dose_costs, floor_kept, spending_by_week, unordered_costs, with_budgets_left
from vdn_pipeline.campaign.outbreak import outbreak_after
from vdn_pipeline.campaign.overdue import with_everyone_owed, with_overdue
from vdn_pipeline.campaign.people import history, in_whole_people, people_after, summed, without_doses
from vdn_pipeline.campaign.supplies import as_delivered, expected_arrivals, stock_as_planned, stock_as_recorded
from vdn_pipeline.model.cost_limits import CostLimit, budgets, limits_of, with_limits
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import SOMEBODY
from vdn_pipeline.model.replay import Replay, replay


@dataclass(frozen=True)
class Advanced:
    """`rest` is what is left of the old plan in `scenario`, with weeks renumbered. It costs `rest_cost`.

    `least_cost` is a proven bound, perhaps a weak one, on that scenario's new reference cost. Both are 0
    after actual figures, which the old plan no longer fits.
    """

    instance: Instance
    scenario: str
    rest: Plan
    rest_cost: float
    least_cost: float
    notes: tuple[str, ...]

    @property
    def limit(self) -> CostLimit:
        return limits_of(self.instance)[self.scenario]

    def fits(self, least_cost: float) -> bool:
        """Whether the rest of the old plan meets the new cost limit (28), if no plan costs less than this."""
        return self.limit.is_budget or self.rest_cost <= self.limit.in_euros(least_cost)

    def with_room(self, least_cost: float) -> "Advanced":
        """Raise the scenario's regret limit as far as the rest of the old plan needs.

        The old limit was a share of the whole campaign's cost. The same share of what is left can be too little.
        """
        if self.fits(least_cost) or least_cost <= 0:
            return self
        needed = math.ceil(self.limit.allowing(self.rest_cost, least_cost).value * 1e5) / 1e5
        eased = with_limits(self.instance, {self.scenario: replace(self.limit, value=needed)})
        note = (
            f"The regret_limit of {self.scenario} is raised from {self.limit.value:g} to {needed:g}, "
            "so that the rest of the old plan stays within its cost limit."
        )
        return replace(self, instance=eased, notes=(*self.notes, note))


def advance(
    instance: Instance,
    plan: Plan | None,
    scenario: str,
    weeks: int,
    *,
    only: bool = False,
    actuals: Actuals | None = None,
) -> Advanced:
    """Follow `plan` for `weeks` weeks of `scenario`. The week after becomes week 1, and the horizon ends as before.

    `actuals` replace the plan's figures. With no plan, only they and the signed orders say what happened.
    Every scenario stays possible from there on, unless `only` is set.
    """
    alone, actuals = instance.only(scenario), actuals or Actuals()
    if not 1 <= weeks < instance.weeks:
        raise InputError(f"Cannot advance by {weeks} weeks: the plan has {instance.weeks}. Leave 1 or more each side.")
    flows = plan.only(scenario) if plan else _committed(alone)
    old = replay(alone, flows, {})
    if plan and not old.ok:
        first = old.violations["message"][0]
        raise InputError(f"The plan does not fit its instance ({first}). `vdn verify` lists why; run the case again.")

    notes = [note for figures in actuals.files for note in figures.notes]
    planned = flows["vaccinations"].query("week <= @weeks")
    given, withdrawn = (actuals.doses.table, actuals.doses.withdrawn) if actuals.doses else (planned, planned[:0])
    tables = dict((alone if only else instance).tables)
    for name, table in INSTANCE_TABLES.items():
        if "week" in table.key_names:
            tables[name] = _after(tables[name], weeks)
    before = without_doses(alone, withdrawn)
    vaccinated, owed = people_after(before, given, weeks)
    in_packs = instance["vaccines"]["pack_doses"].notna() & (instance.firm_weeks > 0)
    if (whole := in_packs | bool(actuals.doses)).any():
        vaccinated, owed = in_whole_people(alone, vaccinated, owed, instance["vaccines"].loc[whole, "vaccine"])
    tables |= {"vaccinated": vaccinated, "owed": _after(owed, weeks), "doses_given": history(before, given)}

    if instance.epidemic:
        tables["outbreak"], carried = outbreak_after(before, given, weeks)
        notes += carried

    expected = expected_arrivals(alone, flows, weeks)
    coming = as_delivered(expected, actuals, weeks)
    tables["arrivals"], tables["installed"] = summed([_after(coming, weeks)], "arrivals"), flows["levels"]
    if actuals.files:
        notes += against_the_plan(alone, actuals, weeks, planned if plan else None, expected)
        tables["site_vaccines"] = stock_as_recorded(alone, flows, weeks, given, coming, actuals, notes)
    else:
        tables["site_vaccines"] = stock_as_planned(alone, flows, old.stocks, weeks)

    rest = Plan({name: _after(t, weeks) if "week" in t else t for name, t in flows.tables.items()})
    floor = floor_kept(instance, rest)
    if floor < instance.equity_floor:
        notes.append(
            f"equity_floor is lowered from {instance.equity_floor:g} to {floor:g}. It counts the remaining weeks "
            "alone, and the old plan gave some departments their share early."
        )
    changed = {
        "weeks": instance.weeks - weeks,
        "weeks_done": instance.calendar.campaign_week(weeks),
        "equity_floor": floor,
    }
    advanced = Instance.from_tables(tables, **instance.settings | changed)
    rest_cost, least_cost = (
        _cost_left(advanced, plan, rest, scenario, old) if plan and not actuals.files else (0.0, 0.0)
    )
    advanced, missed = with_overdue(advanced, owed[(owed["week"] <= weeks) & (owed["people"] > SOMEBODY)])
    advanced, undated = with_everyone_owed(advanced, instance.weeks if len(withdrawn) else weeks)
    notes += missed + undated
    if budgets(advanced):
        spent = spending_by_week(alone, flows, old).iloc[0, :weeks].sum()
        spent += dose_costs(alone, given[given["week"] > 0]) - dose_costs(alone, planned)
        spent += unordered_costs(alone, coming, expected)
        if actuals.files:
            cost = euros(spent, currency=instance.currency)
            notes.append(f"The weeks gone are estimated to have cost {cost}, which is taken off the budget.")
        advanced = with_budgets_left(advanced, spent, notes)
    return Advanced(advanced, scenario, rest, rest_cost, 0.0 if missed or undated else least_cost, tuple(notes))


def progress_of(instance: Instance) -> dict[str, float]:
    """What the weeks before an instance's first have left it."""
    figures = {
        "people with one dose": instance["vaccinated"]["one_dose"].sum(),
        "people with two doses": instance["vaccinated"]["two_doses"].sum(),
        "second doses owed": instance["owed"]["people"].sum(),
        "doses in stock": instance["site_vaccines"]["initial_stock"].sum(),
        "doses on their way": instance["arrivals"]["doses"].sum(),
        "sites equipped": instance["installed"]["site"].nunique(),
    }
    return {label: float(figure) for label, figure in figures.items()}


def _committed(instance: Instance) -> Plan:
    """What any plan does: it keeps the signed orders and the installed storage, and buys the compulsory storage."""
    sites, cheapest = instance["sites"], instance["site_levels"].sort_values("fixed_cost", kind="stable")
    installed = instance["installed"][~instance["installed"]["site"].isin(sites.query("forced == 'shut'")["site"])]
    warehouses = cheapest[cheapest["site"].isin(sites.query("kind != 'centre'")["site"])]
    forced = cheapest[cheapest["site"].isin(set(sites.query("forced == 'open'")["site"]) - set(installed["site"]))]
    levels = pd.concat([installed, warehouses, forced.drop_duplicates("site")]).drop_duplicates(["site", "vaccine"])
    orders = instance["signed_orders"].query("doses > 0").assign(scenario=instance.scenarios[0])
    return Plan({"levels": levels, "orders": orders, "order_weeks": orders})


def _cost_left(advanced: Instance, plan: Plan, rest: Plan, scenario: str, old: Replay) -> tuple[float, float]:
    """What the rest of the old plan costs, and a bound on what any plan of those weeks does."""
    rest_cost = replay(advanced.only(scenario), rest, {}).value("cost")
    # The weeks gone, followed by any new plan, make a plan of the old instance, which its reference bound covers.
    # That fails where a floor or missed doses tie the two parts together.
    bound = plan.summary.get("scenarios", {}).get(scenario, {}).get("reference_bound")
    holds = isinstance(bound, int | float) and advanced.equity_floor == 0 and plan.only(scenario)["missed_doses"].empty
    return rest_cost, max(0.0, bound - (old.value("cost") - rest_cost)) if holds else 0.0


def _after(table: pd.DataFrame, weeks: int) -> pd.DataFrame:
    later = table[table["week"] > weeks]
    return later.assign(week=later["week"] - weeks)
