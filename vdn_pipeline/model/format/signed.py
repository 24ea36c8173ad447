"""What has been signed for the first weeks, and the accounts of the weeks that are gone."""

from dataclasses import replace

from vdn_pipeline.model.format.declaration import (
    CAMPAIGN_WEEK,
    CENTRE,
    DESTINATION,
    DOSE,
    LEVEL,
    ORIGIN,
    POINT,
    RISK_CLASS,
    SCENARIO,
    SITE,
    VACCINE,
    WEEK,
    Column,
    Table,
    amount,
    introduced,
    label,
)
from vdn_pipeline.model.format.stock import levels_exist

DOSE_ACCOUNT = {
    "opening": "Doses in stock when the campaign began.",
    "delivered": "Doses that were delivered since.",
    "unrecorded": "Doses that were given, although no stock or delivery explains them.",
    "found": "Doses that counts found beyond the estimate.",
    "given": "Doses that were given.",
    "lost": "Doses estimated to be lost on the way and in store.",
    "missing": "Doses of the estimate that counts did not find.",
    "written_off": "Doses that were thrown away.",
    "expired": "Doses that passed their date.",
    "on_the_road": "Doses that are between two sites.",
}

# A signature outlives the case's edits, so its rows may name what is there no longer. A plan amends those.
_SIGNED = (
    Table(
        "signed_weeks",
        "Up to the last of these firm weeks, a plan ships and gives what is signed, or lists its amendments.",
        (WEEK,),
        (label("source", "The signature that covers the week."),),
    ),
    Table(
        "signed_shipments",
        "The shipments of the signed weeks. A missing row is none.",
        (*map(introduced, (ORIGIN, DESTINATION, VACCINE)), WEEK),
        (amount("doses", "Doses as sent, before loss."),),
    ),
    Table(
        "signed_appointments",
        "The appointments of the signed weeks. A missing row is none.",
        (*map(introduced, (POINT, CENTRE, RISK_CLASS, VACCINE)), WEEK, DOSE),
        (amount("people", "People called."),),
    ),
    Table(
        "signed_levels",
        "Storage that is signed for but not yet paid. A plan takes that level or a larger one.",
        (SITE, VACCINE),
        (LEVEL,),
    ),
)
_GONE = (
    Table(
        "spent",
        "What the weeks before week 1 are estimated to have cost, hospital care apart.",
        (Column("term", "text", "storage, order_weeks, purchase, transport, holding or vaccination."),),
        (amount("euros", "Euros spent."),),
    ),
    Table(
        "overspent",
        "Budgets that had run out. The table scenarios then has only what is signed for.",
        (introduced(SCENARIO),),
        (amount("euros", "Euros by which what is spent and signed for passes the campaign's budget."),),
    ),
    Table(
        "past_doses",
        "What became of the doses before week 1. The first four, less the others, are the opening stock.",
        (introduced(VACCINE),),
        tuple(amount(name, meaning) for name, meaning in DOSE_ACCOUNT.items()),
    ),
    Table(
        "past_transmission",
        "The reproduction numbers of the weeks just gone, so that a new fit still knows each scenario's course.",
        (introduced(POINT), CAMPAIGN_WEEK, introduced(SCENARIO)),
        (amount("reproduction", "Reproduction number if nobody were immune."),),
    ),
)
TABLES = (
    *(replace(table, optional=True, since=3) for table in _SIGNED),
    *(replace(table, optional=True, label=True, since=3) for table in _GONE),
)
SIGNED_TABLES = tuple(table.name for table in _SIGNED)
CHECKS = ((levels_exist("signed_levels"), ("signed_levels", "site_levels")),)
