"""The doses on hand and on their way after some weeks, as planned or as recorded."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.words import number
from vdn_pipeline.campaign.actuals import Actuals
from vdn_pipeline.campaign.people import summed
from vdn_pipeline.campaign.sharing import DUST
from vdn_pipeline.campaign.stock import Stocks
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.stock import orders_due


def expected_arrivals(instance: Instance, plan: Plan, weeks: int) -> pd.DataFrame:
    """What the earlier orders, and those of the weeks gone, bring to the national warehouse in each week."""
    due = orders_due(plan["orders"].query("week <= @weeks"), instance)
    (national,) = instance["sites"].query("kind == 'national'")["site"]
    return summed([instance["arrivals"], due], "arrivals").assign(site=national)


def as_delivered(expected: pd.DataFrame, actuals: Actuals, weeks: int) -> pd.DataFrame:
    """The file's deliveries replace those of the weeks gone, and a vaccine's later ones as far as it lists them."""
    if not actuals.deliveries:
        return expected
    listed = actuals.deliveries.table
    last = expected["vaccine"].map(listed.groupby("vaccine")["week"].max()).astype(float).fillna(0).clip(weeks)
    return pd.concat([listed, expected[expected["week"] > last]], ignore_index=True)


def stock_as_planned(instance: Instance, plan: Plan, stocks: pd.DataFrame, weeks: int) -> pd.DataFrame:
    """site_vaccines with the closing stocks as initial_stock. What a site with no level holds is rounding."""
    keys = ["site", "vaccine"]
    closing = stocks[stocks["week"] == weeks].merge(plan["levels"][keys])
    table = instance["site_vaccines"].merge(closing[[*keys, "stock"]], how="left")
    return table.assign(initial_stock=np.where(table["stock"] > DUST, table["stock"], 0.0))


def stock_as_recorded(
    instance: Instance,
    plan: Plan,
    weeks: int,
    given: pd.DataFrame,
    coming: pd.DataFrame,
    actuals: Actuals,
    notes: list[str],
) -> pd.DataFrame:
    stocks = Stocks(instance, plan)
    stocks.follow(weeks, given, coming, actuals.stock.table if actuals.stock else None)
    for v, vaccine in enumerate(instance["vaccines"]["vaccine"]):
        if stocks.unexplained[v] >= 0.5 and not stocks.counted[:, v].all():
            notes.append(
                f"The doses given of {vaccine} took {number(stocks.unexplained[v])} more than its stock and deliveries "
                "held, losses included. Its stock stops at 0: give the deliveries or a stock count to correct that."
            )
    if (estimated := stocks.stock[~stocks.counted].sum()) >= 0.5:
        why = f"at sites that {actuals.stock.source} leaves out" if actuals.stock else "since no count is given"
        notes.append(f"{number(estimated)} doses of stock are an estimate from the doses and deliveries, {why}.")
    return stocks.table()
