"""The sites, their storage and stock, and the lanes between them."""

from collections.abc import Callable

import numpy as np

from vdn_pipeline.base.columns import Columns, is_among
from vdn_pipeline.model.format.declaration import (
    DESTINATION,
    KINDS,
    LEVEL,
    NAME,
    ORIGIN,
    POSITION,
    SCENARIO,
    SITE,
    VACCINE,
    WEEK,
    Column,
    Table,
    amount,
    introduced,
    label,
    optional_figure,
    share,
)
from vdn_pipeline.model.format.problems import Problems, is_site, of_site

TIER_ABOVE = dict(zip(KINDS[1:], KINDS, strict=False))
HOLDING_COST = amount("holding_cost", "Euros per dose of closing stock.")
LANE_COST = amount("cost", "Euros per dose sent.")
TABLES = (
    Table(
        "sites",
        "Warehouses and centres, as a tree.",
        (introduced(SITE),),
        (
            Column("kind", "text", "national, region, department or centre.", choices=KINDS),
            Column("parent", "text", "Site one tier up; empty for the national warehouse.", refers="sites", blank=True),
            label("forced", "open, shut or empty. Centres only.", ("open", "shut")),
            NAME,
            *POSITION,
            label("source", "candidate or listed: where a centre comes from."),
        ),
    ),
    Table(
        "site_vaccines",
        "Losses, holding cost and opening stock.",
        (SITE, VACCINE),
        (
            Column("loss_rate", "number", "Share of inbound doses that is lost.", high=0.999),
            HOLDING_COST,
            amount("initial_stock", "Doses held before week 1."),
            optional_figure(
                "keep_weeks", "integer", "Most weeks for which doses keep once they reach the site.", 1, since=3
            ),
        ),
        complete=True,
    ),
    Table(
        "site_levels",
        "The storage that each site can install.",
        (SITE, VACCINE, LEVEL),
        (amount("capacity", "Nominal doses of storage."), amount("fixed_cost", "Euros for installing the level.")),
    ),
    Table(
        "site_weeks",
        "Disruption and throughput of each site.",
        (SITE, WEEK, SCENARIO),
        (
            share("stock_retention", "Share of last week's stock that is kept."),
            share("capacity_factor", "Share of the nominal storage that is usable."),
            Column("max_doses", "number", "Most doses that a centre can give; empty for warehouses.", blank=True),
        ),
        complete=True,
    ),
    Table(
        "lanes",
        "Where doses can be sent.",
        (ORIGIN, DESTINATION, VACCINE),
        (LANE_COST, optional_figure("transit_weeks", "integer", "Weeks on the road. Empty is 0.", since=3)),
    ),
    Table(
        "holding_weeks",
        "Holding costs that differ in some weeks.",
        (SITE, VACCINE, WEEK),
        (HOLDING_COST,),
        optional=True,
    ),
    Table(
        "lane_weeks",
        "Lane costs that differ in some weeks.",
        (ORIGIN, DESTINATION, VACCINE, WEEK),
        (LANE_COST,),
        optional=True,
    ),
    Table("installed", "Storage that is in place and paid for.", (SITE, VACCINE), (LEVEL,), optional=True),
)


def sites_form_a_tree(found: Problems, sites: Columns) -> None:
    kind, parent = sites["kind"], sites["parent"]
    national = kind == "national"
    if len(sites) and not national.any():
        found.add("sites", "no site has the kind national. Add one, as the parent of the regions.")
    found.where(
        "sites",
        sites,
        national & (national.cumsum() > 1),
        lambda row: f"{row.site!r} is a second national warehouse. Keep exactly one.",
    )
    found.where(
        "sites",
        sites,
        national & (parent != ""),
        lambda row: f"the national warehouse has the parent {row.parent!r}. Leave its parent empty.",
    )
    is_misplaced = of_site(sites, "kind", sites, "parent") != np.array([TIER_ABOVE.get(own) for own in kind], object)
    found.where(
        "sites",
        sites,
        sites.is_in("kind", *TIER_ABOVE)
        & ((parent == "") | (is_site(sites, sites, "parent", "kind", *KINDS) & is_misplaced)),
        lambda row: (
            f"the {row.kind} {row.site!r} has {f'the parent {row.parent!r}' if row.parent else 'no parent'}. "
            f"Give it a parent of the kind {TIER_ABOVE[row.kind]}."
        ),
    )
    found.where(
        "sites",
        sites,
        (sites["forced"] != "") & sites.is_in("kind", *KINDS[:3]),
        lambda row: f"{row.site!r} is a warehouse, and only centres can be forced. Leave forced empty.",
    )


def lanes_follow_the_tree(found: Problems, lanes: Columns, sites: Columns, vaccines: Columns) -> None:
    parent = of_site(sites, "parent", lanes, "destination")
    sideways = (
        is_site(sites, lanes, "origin", "kind", "region", "department")
        & (of_site(sites, "kind", lanes, "origin") == of_site(sites, "kind", lanes, "destination"))
        & (parent == of_site(sites, "parent", lanes, "origin"))
        & (lanes["origin"] != lanes["destination"])
    )
    known = is_site(sites, lanes, "origin", "kind", *KINDS) & is_site(sites, lanes, "destination", "kind", *KINDS)
    found.where(
        "lanes",
        lanes,
        known & ~sideways & (parent != lanes["origin"]),
        lambda row: (
            f"no lane may run from {row.origin!r} to {row.destination!r}. Remove the row: lanes run from parent to "
            "child, between regions, and between the departments of one region."
        ),
    )
    needed, vaccine = _with_each_vaccine(sites, sites.positions("parent", sites["site"]) >= 0, vaccines)
    ends = Columns({"origin": needed["parent"], "destination": needed["site"], "vaccine": vaccine})
    found.where(
        "sites",
        needed,
        ~is_among(ends, lanes, ends.names),
        lambda row: (
            f"the lane from {row.parent!r} to {row.site!r} for {row.vaccine!r} is missing from "
            f"{found.name('lanes')}. Add that row: each site needs a lane from its parent."
        ),
        vaccine=vaccine,
    )


def _with_each_vaccine(sites: Columns, chosen: np.ndarray, vaccines: Columns) -> tuple[Columns, np.ndarray]:
    return sites.take(np.flatnonzero(chosen).repeat(len(vaccines))), np.tile(vaccines["vaccine"], chosen.sum())


def lane_costs_have_lanes(found: Problems, lane_weeks: Columns, lanes: Columns) -> None:
    found.where(
        "lane_weeks",
        lane_weeks,
        ~is_among(lane_weeks, lanes, ["origin", "destination", "vaccine"]),
        lambda row: (
            f"there is no lane from {row.origin!r} to {row.destination!r} for {row.vaccine!r}. "
            f"Remove the row, or add the lane to {found.name('lanes')}."
        ),
    )


def sites_have_levels(found: Problems, levels: Columns, sites: Columns, vaccines: Columns) -> None:
    needed, vaccine = _with_each_vaccine(sites, sites.is_in("kind", *KINDS[:3]), vaccines)
    found.where(
        "sites",
        needed,
        ~is_among(Columns({"site": needed["site"], "vaccine": vaccine}), levels, ["site", "vaccine"]),
        lambda row: (
            f"the warehouse {row.site!r} has no level for {row.vaccine!r}. Add one to {found.name('site_levels')}."
        ),
        vaccine=vaccine,
    )
    found.where(
        "sites",
        sites,
        (sites["forced"] == "open") & (sites.positions("site", levels["site"]) < 0),
        lambda row: f"{row.site!r} is forced open but has no level. Add one to {found.name('site_levels')}.",
    )


def only_centres_give_doses(found: Problems, site_weeks: Columns, sites: Columns) -> None:
    found.where(
        "site_weeks",
        site_weeks,
        np.isnan(site_weeks["max_doses"]) & is_site(sites, site_weeks, "site", "kind", "centre"),
        lambda row: f"the centre {row.site!r} has no usable max_doses. Give the doses that it can give in that week.",
    )
    found.where(
        "site_weeks",
        site_weeks,
        (site_weeks["max_doses"] > 0) & is_site(sites, site_weeks, "site", "kind", *KINDS[:3]),
        lambda row: f"{row.site!r} is a warehouse and gives no doses. Leave max_doses empty.",
    )


def shut_centres_hold_nothing(found: Problems, stocks: Columns, sites: Columns) -> None:
    found.where(
        "site_vaccines",
        stocks,
        (stocks["initial_stock"] > 0) & is_site(sites, stocks, "site", "forced", "shut"),
        lambda row: (
            f"{row.site!r} is forced shut but holds {row.initial_stock:g} doses of {row.vaccine!r}. "
            "Set its initial_stock to 0, and add any doses that were returned to its department's."
        ),
    )


def levels_exist(table: str) -> Callable[[Problems, Columns, Columns], None]:
    def check(found: Problems, named: Columns, levels: Columns) -> None:
        found.where(
            table,
            named,
            ~np.isnan(named["level"]) & ~is_among(named, levels, ["site", "vaccine", "level"]),
            lambda row: (
                f"{row.site!r} has no level {row.level:g} for {row.vaccine!r}. "
                f"Correct the level, or add it to {found.name('site_levels')}."
            ),
        )

    return check


CHECKS = (
    (sites_form_a_tree, ("sites",)),
    (lanes_follow_the_tree, ("lanes", "sites", "vaccines")),
    (lane_costs_have_lanes, ("lane_weeks", "lanes")),
    (sites_have_levels, ("site_levels", "sites", "vaccines")),
    (only_centres_give_doses, ("site_weeks", "sites")),
    (shut_centres_hold_nothing, ("site_vaccines", "sites")),
    (levels_exist("installed"), ("installed", "site_levels")),
)
