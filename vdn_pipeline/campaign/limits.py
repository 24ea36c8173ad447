"""The limits of the weeks that are left: what was spent and is gone, and an equity floor that can still be met."""

import math

import numpy as np
import pandas as pd

from vdn_pipeline.base.words import euros
from vdn_pipeline.campaign.sharing import DUST
from vdn_pipeline.campaign.stock import Stocks
from vdn_pipeline.model.cost_limits import CostLimit, budgets, with_limits
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.levels import level_choices
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import Replay


def spending(
    instance: Instance,
    weeks: int,
    stocks: Stocks,
    storage: pd.DataFrame,
    orders: pd.DataFrame,
    unordered: pd.Series,
    given: pd.DataFrame,
) -> pd.DataFrame:
    """The table spent, for so many weeks. The `unordered` doses of each vaccine were bought at their mean price."""
    offers = instance["offers"]
    prices = offers[offers["week"] <= weeks].groupby("vaccine")["price"].mean()
    euros = {
        "storage": storage["euros"].sum(),
        "order_weeks": orders.loc[orders["doses"] > 0, "order_cost"].sum(),
        "purchase": orders["doses"] @ orders["price"] + (unordered.clip(lower=0) * prices).sum(),
        **stocks.euros,
        "vaccination": given.merge(instance["eligibility"]).eval("people * dose_cost").sum(),
    }
    return pd.DataFrame({"term": list(euros), "euros": np.maximum(list(euros.values()), 0.0)})


def with_budgets_left(instance: Instance, spent: float, notes: list[str]) -> Instance:
    """What was spent is gone in every scenario. A budget is left no less than what no plan can do without."""
    if not (limits := budgets(instance)):
        return instance
    signed = instance["signed_orders"].query("doses > 0").merge(instance["offers"])
    required = level_choices(instance).query("required").groupby(["site", "vaccine"])["fixed_cost"].min().sum()
    bare = instance["sites"].query("forced == 'open'")["site"]
    opened = level_choices(instance).groupby("site").agg({"required": "any", "fixed_cost": "min"})
    required += opened.loc[opened.index.isin(bare) & ~opened["required"], "fixed_cost"].sum()
    promised = math.ceil(((signed["doses"] * signed["price"] + signed["order_cost"]).sum() + required) * 100) / 100
    before = instance["overspent"].set_index("scenario")["euros"]
    left = {name: math.ceil((budget - before.get(name, 0) - spent) * 100) / 100 for name, budget in limits.items()}
    over = {name: promised - amount for name, amount in left.items() if amount < promised - 0.015}
    if over:
        most, kept = (euros(amount, True, instance.currency) for amount in (max(over.values()), promised))
        notes.append(
            f"What is spent and signed for passes the budget of {', '.join(over)} by up to {most}. The weeks left get "
            f"only the {kept} that is signed for. Raise the budget, or doses will be missed and written off."
        )
    instance = with_limits(
        instance, {name: CostLimit("budget", max(amount, promised)) for name, amount in left.items()}
    )
    overspent = pd.DataFrame({"scenario": list(over), "euros": list(over.values())})
    return instance.replace({"overspent": overspent}) if over or len(before) else instance


def floor_kept(instance: Instance, rest: Plan) -> float:
    """The highest equity floor, up to the old one, that the rest of the plan meets on its own."""
    first = rest["vaccinations"].query("dose == 1 and week > @instance.signed_weeks")
    if instance.equity_floor == 0 or first["people"].sum() <= DUST:
        return instance.equity_floor
    homes = instance["coverage"].drop_duplicates("point").set_index("point")["centre"]
    department = homes.map(instance["sites"].set_index("site")["parent"])
    people = instance["demand"]["population"].groupby(instance["demand"]["point"].map(department)).sum()
    doses = first["people"].groupby(first["point"].map(department)).sum().reindex(people.index, fill_value=0)
    reached = ((doses / doses.sum()) / (people / people.sum()))[people > 0].min()
    return instance.equity_floor if reached >= instance.equity_floor - 1e-9 else math.floor(reached * 1e6) / 1e6


def spending_by_week(instance: Instance, plan: Plan, replayed: Replay) -> pd.DataFrame:
    """Euros without hospital care, with a row for each scenario and a column for each week. Storage is paid first."""
    holding = _priced(replayed.stocks.query("stock != 0"), instance, "site_vaccines", "holding_weeks", "holding_cost")
    transport = _priced(plan["shipments"], instance, "lanes", "lane_weeks", "cost")
    order_weeks = plan["order_weeks"].merge(instance["offers"]).merge(instance["scenarios"][["scenario"]], how="cross")
    parts = [
        replayed.costs.query("term == 'storage'").assign(week=1),
        order_weeks.eval("euros = order_cost"),
        plan["orders"].merge(instance["offers"]).eval("euros = doses * price"),
        transport.eval("euros = doses * cost"),
        holding.eval("euros = stock * holding_cost"),
        plan["vaccinations"].merge(instance["eligibility"]).eval("euros = people * dose_cost"),
    ]
    euros = pd.concat([part[["scenario", "week", "euros"]] for part in parts]).groupby(["scenario", "week"])["euros"]
    return euros.sum().unstack().reindex(index=instance.scenarios, columns=range(1, instance.weeks + 1)).fillna(0.0)


def _priced(rows: pd.DataFrame, instance: Instance, usual: str, weekly: str, column: str) -> pd.DataFrame:
    rows = rows.merge(instance[usual])
    if instance[weekly].empty:
        return rows
    rows = rows.merge(instance[weekly].rename(columns={column: "that_week"}), how="left")
    return rows.assign(**{column: rows["that_week"].fillna(rows[column])})
