"""Doses with a date, and lanes that are shut. Shelf life, thawing and transit are columns of the other tables."""

from dataclasses import replace

from vdn_pipeline.base.columns import Columns, is_among
from vdn_pipeline.model.format.declaration import (
    DESTINATION,
    ORIGIN,
    SITE,
    USE_BY,
    VACCINE,
    WEEK,
    Column,
    Table,
    amount,
    introduced,
)
from vdn_pipeline.model.format.problems import Problems, is_site

TABLES = (
    Table(
        "lots",
        "Doses that the plan does not buy: dated stock, donations, and shipments on their way.",
        (SITE, VACCINE, replace(WEEK, low=0, description="Week in which they arrive whole; 0 if on hand."), USE_BY),
        (amount("doses", "Doses, beside initial_stock."),),
        optional=True,
        since=3,
    ),
    Table(
        "shut_lanes",
        "The weeks in which nothing can be sent along a lane.",
        (ORIGIN, DESTINATION, WEEK),
        optional=True,
        since=3,
    ),
    Table(
        "vials",
        "For the estimate of what small sessions waste.",
        (introduced(VACCINE),),
        (
            Column("vial_doses", "integer", "Doses in a vial.", low=1),
            Column("sessions", "number", "Days of a week on which a centre opens vials.", low=1, high=7),
        ),
        optional=True,
        label=True,
        since=3,
    ),
)


def lots_arrive_in_date(found: Problems, lots: Columns) -> None:
    found.where(
        "lots",
        lots,
        lots["use_by"] < lots["week"],
        lambda row: (
            f"these doses arrive in week {row.week:g}, but their use_by is week {row.use_by:g}. "
            "Correct one of the two, or remove the row."
        ),
    )


def shut_centres_get_no_lots(found: Problems, lots: Columns, sites: Columns) -> None:
    found.where(
        "lots",
        lots,
        (lots["doses"] > 0) & is_site(sites, lots, "site", "forced", "shut"),
        lambda row: f"{row.site!r} is forced shut, so it holds no lot. Put these doses at its department.",
    )


def shut_lanes_exist(found: Problems, shut: Columns, lanes: Columns) -> None:
    found.where(
        "shut_lanes",
        shut,
        ~is_among(shut, lanes, ["origin", "destination"]),
        lambda row: f"there is no lane from {row.origin!r} to {row.destination!r}. Correct the row, or remove it.",
    )


CHECKS = (
    (lots_arrive_in_date, ("lots",)),
    (shut_centres_get_no_lots, ("lots", "sites")),
    (shut_lanes_exist, ("shut_lanes", "lanes")),
)
