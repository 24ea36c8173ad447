"""A plan: the design, and what each scenario orders, ships and gives."""

from dataclasses import replace

from vdn_pipeline.model.format.declaration import (
    CENTRE,
    DESTINATION,
    DOSE,
    LEVEL,
    ORIGIN,
    POINT,
    RISK_CLASS,
    SCENARIO,
    SITE,
    USE_BY,
    VACCINE,
    WEEK,
    Column,
    Table,
    amount,
    introduced,
)

_LOT_SENT = "The lot, by its last week at the origin. Empty outlasts the plan."
_LOT_WRITTEN_OFF = "The lot, by its last week. Empty is the oldest that is left."
TABLES = (
    Table("levels", "The storage level of each site and vaccine.", (SITE, VACCINE), (LEVEL,)),
    Table("order_weeks", "The weeks in which each vaccine may be ordered.", (VACCINE, WEEK)),
    Table("orders", "Orders placed.", (SCENARIO, VACCINE, WEEK), (amount("doses", "Doses ordered."),)),
    Table(
        "shipments",
        "Doses sent along each lane.",
        (SCENARIO, ORIGIN, DESTINATION, VACCINE, WEEK, replace(USE_BY, description=_LOT_SENT)),
        (amount("doses", "Doses as sent, before loss."),),
    ),
    Table(
        "vaccinations",
        "Who is vaccinated, where and when.",
        (SCENARIO, POINT, CENTRE, RISK_CLASS, VACCINE, WEEK, DOSE),
        (amount("people", "People vaccinated."),),
    ),
    Table(
        "missed_doses",
        "Owed second doses that cannot be given.",
        (SCENARIO, POINT, CENTRE, RISK_CLASS, VACCINE, WEEK),
        (amount("people", "People who stay at one dose."),),
        optional=True,
    ),
    Table(
        "write_offs",
        "Stock and arrivals that fit nowhere, and are thrown away.",
        (SCENARIO, SITE, VACCINE, WEEK, replace(USE_BY, description=_LOT_WRITTEN_OFF)),
        (amount("doses", "Doses written off."),),
        optional=True,
        since=2,
    ),
    Table(
        "amendments",
        "The shipments and appointments of the signed weeks that are not as they were signed.",
        (
            replace(introduced(ORIGIN), blank=True, description="Site that sends, or empty for an appointment."),
            replace(introduced(SITE), description="Site that receives, or centre that gives the doses."),
            replace(introduced(POINT), blank=True, description="Point, or empty for a shipment."),
            replace(introduced(RISK_CLASS), blank=True, description="Class, or empty for a shipment."),
            introduced(VACCINE),
            WEEK,
            replace(DOSE, low=0, description="1, 2, 3 for a booster, or 0 for a shipment."),
        ),
        (
            amount("signed", "Doses that were signed."),
            amount("planned", "Doses in this plan."),
            Column("reason", "text", "Why they differ."),
        ),
        optional=True,
        since=3,
    ),
    Table(
        "shadow_prices",
        "What one more unit of a limit is worth, with the design fixed.",
        (
            SCENARIO,
            Column("limit", "text", "Name of the limit."),
            replace(SITE, blank=True, description="Site, or empty where the limit has none."),
            replace(VACCINE, blank=True, description="Vaccine, or empty where the limit has none."),
            replace(WEEK, low=0, description="Week, or 0 where the limit has none."),
            replace(POINT, optional=True, blank=True, description="Point, or empty where the limit has none."),
            replace(RISK_CLASS, optional=True, blank=True, description="Class, or empty where the limit has none."),
        ),
        (amount("avoided", "Fall in the scenario's objective per further dose, willing person or euro."),),
        optional=True,
    ),
)
