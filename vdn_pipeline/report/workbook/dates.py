"""The sheets on lots, on what expires and on opened vials. Each is there only where it has rows."""

import pandas as pd

from vdn_pipeline.report.contents import Contents
from vdn_pipeline.report.workbook.sheet import Sheet, in_order, when

_FATES = ("given", "expired", "lost", "written_off", "left")


def dated_sheets(contents: Contents) -> list[Sheet]:
    tables = (
        ("report_lots", "site", _lots),
        ("report_expiry", "site", _expiry),
        ("report_vial_waste", "centre", _vials),
    )
    return [
        sheet(contents, in_order(contents, rows.rename(columns={place: "site"}), ["site", "vaccine"]))
        for name, place, sheet in tables
        if len(rows := contents.table(name))
    ]


def _table(contents: Contents, rows: pd.DataFrame, figures: dict[str, pd.Series]) -> pd.DataFrame:
    names = {"Site": rows["site"].map(contents.sites), "Vaccine": rows["vaccine"].map(contents.vaccines)}
    ids = {"Scenario": rows["scenario"].map(contents.scenarios), "Site id": rows["site"]}
    return pd.DataFrame({"Scenario id": rows["scenario"], **names, **figures, **ids})


def _lots(contents: Contents, rows: pd.DataFrame) -> Sheet:
    arrival = rows["arrival_week"].astype(float)
    figures = when(contents, arrival.where(arrival > 0), "Arrival week") | when(contents, rows["use_by"], "Last week")
    figures["Doses"] = rows["doses"].round()
    figures |= {f"{fate.replace('_', ' ').capitalize()} (doses)": rows[f"{fate}_doses"].round() for fate in _FATES}
    about = "What becomes of each lot. One with no week of arrival is on hand."
    return Sheet("Lots", about, _table(contents, rows, figures), frozen_columns=3)


def _expiry(contents: Contents, rows: pd.DataFrame) -> Sheet:
    figures = when(contents, rows["week"], "Last week") | {"Doses": rows["doses"].round()}
    return Sheet("Expiry", "Doses that pass their date unused.", _table(contents, rows, figures), frozen_columns=3)


def _vials(contents: Contents, rows: pd.DataFrame) -> Sheet:
    figures = {"Doses given": rows["doses"].round(), "Left in vials (doses)": rows["wasted_doses"].round()}
    table = _table(contents, rows, figures | {"Share wasted": rows["wasted_share"]})
    return Sheet(
        "Opened vials", "What each centre can expect to lose in opened vials.", table, {"Share wasted": "0.0%"}, 3
    )
