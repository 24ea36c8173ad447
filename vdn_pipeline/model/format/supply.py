"""The vaccines, what can be ordered, and what is signed or on its way."""

from vdn_pipeline.base.columns import Columns, looked_up
from vdn_pipeline.model.format.declaration import (
    DUE_WEEK,
    NAME,
    SCENARIO,
    VACCINE,
    WEEK,
    Column,
    Table,
    amount,
    introduced,
    optional_figure,
    share,
)
from vdn_pipeline.model.format.problems import Problems

TABLES = (
    Table(
        "vaccines",
        "The vaccines on offer.",
        (introduced(VACCINE),),
        (
            Column("doses", "integer", "Doses in a full course, 1 or 2.", low=1, high=2),
            Column("dose_gap_weeks", "integer", "Weeks from the first dose to the second."),
            NAME,
            optional_figure(
                "pack_doses", "integer", "Doses in a pack. The firm weeks order and ship whole packs.", low=1
            ),
            optional_figure(
                "onset_weeks", "integer", "Weeks from a dose to its protection, in the epidemic. Empty is 0."
            ),
            optional_figure(
                "min_doses", "number", "In a firm week, the least shipment and a centre's least first doses.", since=3
            ),
            optional_figure(
                "shelf_weeks", "integer", "Weeks for which an order keeps, that of its delivery included.", 1, since=3
            ),
        ),
    ),
    Table(
        "vaccine_scenarios",
        "How each vaccine is delivered and protects in each scenario.",
        (VACCINE, SCENARIO),
        (
            Column("lead_weeks", "integer", "Weeks from an order to its delivery."),
            share("delivered_share", "Share of an order that is delivered."),
            share("effectiveness_first", "Protection after one dose."),
            share("effectiveness_second", "Protection after two doses."),
            optional_figure("severe_first", "number", "Protection against admission and death after one dose.", high=1),
            optional_figure(
                "severe_second", "number", "Protection against admission and death after two doses.", high=1
            ),
        ),
        complete=True,
    ),
    Table(
        "offers",
        "What ordering costs.",
        (VACCINE, WEEK),
        (amount("order_cost", "Euros for making this an order week."), amount("price", "Euros per dose ordered.")),
        complete=True,
    ),
    Table(
        "supply",
        "What the makers can sell.",
        (VACCINE, WEEK, SCENARIO),
        (amount("max_order", "Most doses that can be ordered."),),
        complete=True,
    ),
    Table(
        "arrivals",
        "Paid orders on their way, the same in every scenario.",
        (VACCINE, DUE_WEEK),
        (amount("doses", "Doses that reach the national warehouse."),),
        optional=True,
    ),
    Table(
        "signed_orders",
        "Orders that are signed but not yet placed. They are kept as they are, in every scenario.",
        (VACCINE, WEEK),
        (amount("doses", "Doses ordered that week."),),
        optional=True,
        since=2,
    ),
)


def second_doses_come_later(found: Problems, vaccines: Columns) -> None:
    found.where(
        "vaccines",
        vaccines,
        (vaccines["doses"] == 2) & (vaccines["dose_gap_weeks"] == 0),
        lambda row: f"{row.vaccine!r} has two doses and a dose_gap_weeks of 0. Give a gap of 1 week or more.",
    )


def signed_orders_are_whole_packs(found: Problems, signed: Columns, vaccines: Columns) -> None:
    pack = looked_up(signed, vaccines, ["vaccine"], "pack_doses")
    found.where(
        "signed_orders",
        signed,
        signed["doses"] % pack > 0,
        lambda row: (
            f"{row.doses:.12g} doses of {row.vaccine!r} are not a whole number of packs of {row.pack_doses:g}. "
            f"Correct the doses, or pack_doses in {found.name('vaccines')}."
        ),
        pack_doses=pack,
    )


CHECKS = (
    (second_doses_come_later, ("vaccines",)),
    (signed_orders_are_whole_packs, ("signed_orders", "vaccines")),
)
