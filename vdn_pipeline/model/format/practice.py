"""The tables of a plan that people can carry out. Pace, priority and dates are columns of the classes and vaccines."""

from dataclasses import replace

from vdn_pipeline.model.format.declaration import (
    KINDS,
    RISK_CLASS,
    SITE,
    WEEK,
    Column,
    Table,
    amount,
    introduced,
    label,
    share,
)

TABLES = (
    Table(
        "min_shares",
        "The least share of the country's first doses that an area has had by a week.",
        (replace(SITE, description="Warehouse whose centres count.", kinds=KINDS[:3]), WEEK),
        (share("share", "Of the first doses from week 1 to this one."),),
        optional=True,
        since=3,
    ),
    Table(
        "stated_shares",
        "Under a weekly_floor: the rows of min_shares that the case sets. The others are worked out each week.",
        (SITE, WEEK),
        (share("share", "Of the first doses from week 1 to this one."),),
        optional=True,
        label=True,
        since=3,
    ),
    Table(
        "observed_paces",
        "The classes whose pace is estimated from the doses on record, and the estimates.",
        (introduced(RISK_CLASS),),
        (
            replace(share("pace", "Its fastest week, or empty while no dose is on record."), blank=True),
            replace(amount("campaign_week", "That week."), low=-1e6, blank=True),
        ),
        optional=True,
        label=True,
        since=3,
    ),
    Table(
        "priority_orders",
        "Under `priority: best`, the orders that were compared, the best first.",
        (Column("place", "integer", "1 for the order that the plan follows.", low=1),),
        (
            label("classes", "The classes in order, parted by bars."),
            amount("deaths", "Expected deaths with the same doses."),
        ),
        optional=True,
        label=True,
        since=3,
    ),
)

CHECKS = ()
