"""What has been signed for the weeks to come, as an instance's tables."""

import pandas as pd

from vdn_pipeline.base.words import listing
from vdn_pipeline.campaign.decisions import Decisions
from vdn_pipeline.campaign.equipment import KEYS
from vdn_pipeline.campaign.supplies import orders_of
from vdn_pipeline.model.format.tables import INSTANCE_TABLES
from vdn_pipeline.model.instance import Instance

_SENT = INSTANCE_TABLES["signed_shipments"].key_names


def signed_tables(instance: Instance, decisions: Decisions, gone: int, notes: list[str]) -> dict[str, pd.DataFrame]:
    """In the instance's weeks. Shipments and appointments that no longer fit the case are left for a plan to amend."""

    def coming(name: str) -> pd.DataFrame:
        rows = decisions.seen_from(instance.calendar, name)
        return rows[rows["week"].between(gone + 1, instance.weeks)]

    levels = coming("equipment").drop_duplicates(KEYS, keep="last")
    offered = levels.merge(instance["site_levels"][[*KEYS, "level"]])
    if len(offered) < len(levels):
        notes.append(f"{len(levels) - len(offered):,} levels of storage that are signed for are no longer in the case.")
    return {
        "signed_weeks": coming("orders").drop_duplicates("week")[["week", "source"]],
        "signed_orders": _orders(instance, decisions, coming("orders"), gone, notes),
        "signed_shipments": coming("shipments").groupby(_SENT, as_index=False, sort=False)["doses"].sum(),
        "signed_appointments": coming("appointments"),
        "signed_levels": offered,
    }


def _orders(
    instance: Instance, decisions: Decisions, signed: pd.DataFrame, gone: int, notes: list[str]
) -> pd.DataFrame:
    keys, calendar = ["vaccine", "week"], instance.calendar
    orders = (
        orders_of(instance, decisions)
        .merge(instance["offers"][keys])
        .merge(instance["vaccines"][["vaccine", "pack_doses"]])
    )
    orders = orders[orders["week"] > gone]
    in_packs = (orders["doses"] / orders["pack_doses"]).round() * orders["pack_doses"]
    orders = orders.assign(doses=in_packs.fillna(orders["doses"]))[[*keys, "doses"]]
    supply = instance["supply"].groupby(keys, as_index=False)["max_order"].max()
    rows = signed.merge(orders, "left", keys, suffixes=("", "_now")).merge(supply, how="left").fillna({"doses_now": 0})

    def named(which: pd.Series) -> str:
        return listing(f"{row.vaccine} in week {calendar.campaign_week(row.week)}" for row in rows[which].itertuples())

    if (changed := (rows["doses"] - rows["doses_now"]).abs() >= 0.5).any():
        notes.append(f"Signed orders are changed by the case's signed_orders, vaccines or packs: {named(changed)}.")
    if (beyond := rows["doses_now"] > rows["max_order"] + 0.5).any():
        notes.append(
            f"Signed orders pass what the makers now offer: {named(beyond)}. They are kept, and counted on. If less "
            "will come, give the smaller order in files.signed_orders."
        )
    return orders
