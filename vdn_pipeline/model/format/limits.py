"""A planner's limits on who will come and what the staff can give."""

from dataclasses import replace

from vdn_pipeline.model.format.declaration import (
    KINDS,
    POINT,
    RISK_CLASS,
    SITE,
    WEEK,
    Table,
    amount,
    optional_figure,
    share,
)

TABLES = (
    Table(
        "uptake",
        "The share who will come. A missing row is 1.",
        (POINT, RISK_CLASS),
        (
            share("share", "Most of the population that has a first dose, those before week 1 included."),
            optional_figure(
                "booster_share", "number", "Share of those due who come for a booster. Empty is 1.", high=1, since=3
            ),
        ),
        optional=True,
        since=2,
    ),
    Table(
        "staff",
        "What the staff of an area can give. A missing row is no limit.",
        (replace(SITE, description="Warehouse whose centres share the staff.", kinds=KINDS[:3]), WEEK),
        (amount("max_doses", "Most doses given that week at all the centres below it."),),
        optional=True,
        since=2,
    ),
)

CHECKS = ()
