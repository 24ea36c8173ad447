"""The sheet that a workbook with firm weeks opens on: what to order, ship and give, whatever the scenario."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.words import money_sign
from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.firm import DOSES, firm_rows, with_use_first
from vdn_pipeline.report.workbook.sheet import Sheet, in_order, when


def do_now(contents: Contents) -> Sheet:
    orders = in_order(contents, firm_rows(contents, "report_weekly_orders"), ["week", "vaccine"])
    signed = orders.merge(contents.table("instance_signed_orders")[["vaccine", "week"]], how="left", indicator=True)
    (national,) = contents.table("report_sites").query("kind == 'national'")["site"]
    orders = orders.assign(
        action=signed["_merge"].eq("both").map({False: "Order", True: "Order (already signed)"}),
        destination=national,
        euros=(orders["doses"] * orders["price_euros"]).round(2),
    )
    shipments = in_order(
        contents, firm_rows(contents, "plan_shipments"), ["week", "origin", "destination", "vaccine", "use_by"]
    )
    keys = ["week", "centre", "vaccine", "risk_class", "dose"]
    given = in_order(contents, firm_rows(contents, "report_centre_schedules"), keys)
    given = with_use_first(contents, given)
    given = given.assign(action=given["dose"].map(lambda dose: f"Give {DOSES[dose]}"), destination=given["centre"])
    lanes = contents.table("instance_lanes")[["origin", "destination", "vaccine", "transit_weeks"]]
    shipments = shipments.merge(lanes, how="left")
    rows = pd.concat([orders, shipments.assign(action="Ship"), given], ignore_index=True)
    sites = contents.table("report_sites").set_index("site")
    packs = rows["doses"] / rows["vaccine"].map(contents.table("instance_vaccines").set_index("vaccine")["pack_doses"])
    table = pd.DataFrame(
        {
            "Action": rows["action"],
            **when(contents, rows["week"]),
            "Vaccine": rows["vaccine"].map(contents.vaccines),
            "Doses": rows["doses"],
            "Packs": packs.astype(float).where(rows["centre"].isna()),
            **(when(contents, rows["use_by"], "Lot: use by week") if rows["use_by"].notna().any() else {}),
            **({"Weeks on the road": rows["transit_weeks"]} if rows["transit_weeks"].any() else {}),
            "Region": rows["destination"].map(sites["region"]).map(contents.sites).fillna("Whole country"),
            "Department": rows["destination"].map(sites["department"]).map(contents.sites).fillna("All departments"),
            "From": rows["origin"].map(contents.sites).astype("str"),
            "To or at": rows["destination"].map(contents.sites),
            "Risk class": rows["risk_class"].map(contents.classes).astype("str"),
            f"Cost ({money_sign()})": rows["euros"],
            **(
                {"Status": np.where(rows["week"] <= contents.signed_weeks, "Signed", "To sign")}
                if contents.signed_weeks
                else {}
            ),
            "From id": rows["origin"].astype("str"),
            "To or at id": rows["destination"],
        }
    )
    about = (
        f"What to order, ship and give in {contents.calendar.name(1, contents.firm_weeks)}. It holds in every "
        "scenario, and needs the storage on the sheet Equipment."
    )
    about += " A shipment names its lot, and a centre the one to use first." * bool(rows["use_by"].notna().any())
    if table.empty:
        table = pd.DataFrame(
            {"Action": [f"Nothing is to be done in {contents.calendar.name(1, contents.firm_weeks)}."]}
        )
    return Sheet(
        "Do now", about, table if rows.empty or packs.notna().any() else table.drop(columns="Packs"), frozen_columns=1
    )
