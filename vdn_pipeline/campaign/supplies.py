"""The orders of the weeks gone, and the doses that came or are on their way."""

import pandas as pd

from vdn_pipeline.base.words import number
from vdn_pipeline.campaign.decisions import Decisions
from vdn_pipeline.campaign.people import summed
from vdn_pipeline.campaign.records import Records
from vdn_pipeline.campaign.stock import Stocks
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import NO_DATE
from vdn_pipeline.model.stock import orders_due

KEYS = ["vaccine", "week"]


def orders_of(instance: Instance, decisions: Decisions) -> pd.DataFrame:
    """Every order that is placed or signed, with its price and order_cost. The case's signed_orders prevail."""
    decided = decisions.seen_from(instance.calendar, "orders")
    stated = instance["signed_orders"].merge(instance["offers"])
    return pd.concat([decided[decided["week"] >= 1][stated.columns], stated]).drop_duplicates(KEYS, keep="last")


def expected_arrivals(instance: Instance, orders: pd.DataFrame) -> pd.DataFrame:
    """What these orders, and those before week 1, bring to the national warehouse in the instance's one scenario."""
    (national,) = instance["sites"].query("kind == 'national'")["site"]
    return summed([instance["arrivals"], orders_due(orders, instance)], "arrivals").assign(
        site=national, use_by=NO_DATE
    )


def as_delivered(expected: pd.DataFrame, listed: pd.DataFrame | None, records: Records) -> pd.DataFrame:
    """Deliveries on record replace those of the weeks gone, and a vaccine's later ones as far as they are listed."""
    if listed is None:
        return expected
    last = expected["vaccine"].map(listed.groupby("vaccine")["week"].max()).astype(float).fillna(0).clip(records.gone)
    return pd.concat(
        [listed, expected[(expected["week"] > last) | expected["week"].isin(records.unrecorded)]], ignore_index=True
    )


def on_deliveries(instance: Instance, records: Records, expected: pd.DataFrame) -> list[str]:
    if (listed := records.kinds.get("deliveries")) is None:
        return []
    notes, gone = [], records.gone
    if gone:
        came, due = (number(rows.loc[rows["week"] <= gone, "doses"].sum()) for rows in (listed.table, expected))
        weeks = instance.calendar.name(1, gone)
        notes.append(f"{listed.name}: {came} doses were delivered in {weeks}, where {due} were expected.")
    if later := listed.table.loc[listed.table["week"] > gone, "doses"].sum():
        notes.append(f"{listed.name}: {number(later)} doses{' of later weeks' * bool(gone)} count as on their way.")
    return notes


def on_stock(stocks: Stocks, records: Records) -> list[str]:
    notes, counts = [], records.kinds.get("stock")
    is_counted = stocks.counted & (max(counts.weeks, default=0) > 0 if counts else False)
    for v, vaccine in enumerate(stocks.axes["vaccine"]):
        if (unrecorded := stocks.account["unrecorded"][v]) >= 0.5 and not is_counted[:, v].all():
            notes.append(
                f"The doses given of {vaccine} took {number(unrecorded)} more than its stock and deliveries "
                "held, losses included. Its stock stops at 0: give the deliveries or a stock count to correct that."
            )
    if (estimated := stocks.stock[~is_counted].sum()) >= 0.5:
        why = f"at sites that {counts.name} leaves out" if counts and is_counted.any() else "since no count is given"
        notes.append(f"{number(estimated)} doses of stock are an estimate from the doses and deliveries, {why}.")
    return notes
