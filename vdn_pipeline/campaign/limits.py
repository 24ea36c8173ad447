"""The limits of the weeks that are left: what was spent and is gone, and an equity floor that can still be met."""

import math

import pandas as pd

from vdn_pipeline.base.words import euros
from vdn_pipeline.campaign.sharing import DUST
from vdn_pipeline.model.cost_limits import CostLimit, budgets, with_limits
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.replay import Replay


def with_budgets_left(instance: Instance, spent: float, notes: list[str]) -> Instance:
    """What was spent is gone in every scenario. A budget is left no less than the signed orders cost."""
    signed = instance["signed_orders"].query("doses > 0").merge(instance["offers"])
    promised = float((signed["doses"] * signed["price"] + signed["order_cost"]).sum())
    left = {name: math.ceil((budget - spent) * 100) / 100 for name, budget in budgets(instance).items()}
    if short := [name for name, amount in left.items() if amount < promised - 0.01]:
        gone, kept = (euros(amount, currency=instance.currency) for amount in (spent, promised))
        notes.append(
            f"The weeks gone cost {gone}, which is more than the budget of {', '.join(short)} allowed for. "
            f"It is set to {kept}, for the signed orders. Raise it, or doses will be missed and written off."
        )
    return with_limits(instance, {name: CostLimit("budget", max(amount, promised)) for name, amount in left.items()})


def floor_kept(instance: Instance, rest: Plan) -> float:
    """The highest equity floor, up to the old one, that the rest of the plan meets on its own."""
    first = rest["vaccinations"].query("dose == 1")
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


def dose_costs(instance: Instance, doses: pd.DataFrame) -> float:
    return float(doses.merge(instance["eligibility"]).eval("people * dose_cost").sum())


def unordered_costs(instance: Instance, coming: pd.DataFrame, expected: pd.DataFrame) -> float:
    """Deliveries beyond the orders that are known were bought too, at each vaccine's mean price."""
    extra = coming.groupby("vaccine")["doses"].sum().sub(expected.groupby("vaccine")["doses"].sum(), fill_value=0)
    return float((extra.clip(0) * instance["offers"].groupby("vaccine")["price"].mean()).sum())
