"""The rules on storage, orders, shipments and stock."""

import numpy as np

from vdn_pipeline.model.replay.grid import SITE_WEEK
from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.plan_rows import LANE
from vdn_pipeline.model.replay.violations import Violations, passes

ORDER = ("scenario", "vaccine", "week")


def levels(ledger: Ledger, found: Violations) -> None:
    """(14)-(17), and the levels that are forced or installed."""
    grid, chosen, sites = ledger.grid, ledger.rows["levels"], ledger.instance.columns("sites")
    keys = ("site", "vaccine")
    taken = grid.total(chosen, keys, np.ones(len(chosen)))
    warehouse, forced = (sites["kind"] != "centre")[:, None], sites["forced"]
    shut = (forced == "shut")[:, None]
    installed = (grid.array("installed", "level", *keys) > 0) & ~shut & ~warehouse
    found.cells("one_level", keys, 1, taken, "a warehouse must take a level", warehouse & (taken == 0))
    found.cells("installed", keys, 1, taken, "the installed level is not kept", installed & (taken == 0))
    found.coded(
        "installed",
        chosen.where(chosen["capacity"] < chosen["capacity_installed"]),
        keys,
        "level {level} holds less than the installed level {level_installed:g}",
    )
    found.cells("forced", keys, taken, 0, "the centre is forced shut but takes a level", shut & (taken > 0))
    held = taken.sum(axis=1)
    found.cells(
        "forced", ["site"], 1, held, "the centre is forced open but has no level", (forced == "open") & (held < 1)
    )
    found.cells(
        "forced", SITE_WEEK, ledger.given * shut[..., None], 0, "{amount:,.2f} doses are given at a shut centre"
    )


def orders(ledger: Ledger, found: Violations) -> None:
    """(7), (8). A signed order is kept as it is, and is not held to the supply or the storage."""
    grid, weeks = ledger.grid, ledger.rows["order_weeks"]
    closed = grid.total(weeks, ORDER[1:], np.ones(len(weeks))) == 0
    text = "{amount:,.2f} doses are ordered"
    found.cells("order_week", ORDER, ledger.ordered * closed, 0, f"{text} outside the order weeks")
    is_signed, signed = grid.listed("signed_orders", *ORDER[1:]), grid.array("signed_orders", "doses", *ORDER[1:])
    changed = is_signed & (passes(ledger.ordered, signed) | passes(signed, ledger.ordered))
    found.cells("signed_order", ORDER, ledger.ordered, signed, text + ", but {limit:,.2f} are signed", changed)
    free, supply = ledger.ordered * ~is_signed, grid.array("supply", "max_order", *ORDER)
    found.cells("max_order", ORDER, free, supply, text + ", but max_order is {limit:,.2f}")
    room = ledger.usable[:, ledger.national]
    found.cells("order_capacity", ORDER, free, room, text + ", but usable national capacity is {limit:,.2f}")


def lanes(ledger: Ledger, found: Violations) -> None:
    shipments = ledger.rows["shipments"]
    text = "{doses:,.2f} doses are sent along a lane that does not exist"
    found.unless_rounding("lane", shipments.where(np.isnan(shipments["cost"])), ("scenario", *LANE, "week"), text)


def stocks(ledger: Ledger, found: Violations) -> None:
    """(3)-(6), (9)-(13). A shortfall is listed in the weeks when it appears or grows."""
    short = passes(-ledger.stock, 0, np.maximum.accumulate(ledger.available, axis=3))
    short[..., 1:] &= ~short[..., :-1] | passes(-ledger.stock[..., 1:], -ledger.stock[..., :-1])
    text = "{amount:,.2f} more doses are sent or given than the site holds"
    found.cells("stock", SITE_WEEK, -ledger.stock, 0, text, short)
    room = ", but usable capacity is {limit:,.2f}"
    found.cells("storage", SITE_WEEK, ledger.stock, ledger.usable, "closing stock is {amount:,.2f} doses" + room)
    inbound = ledger.inbound * (ledger.instance.columns("sites")["kind"] == "centre")[:, None, None]
    found.cells("centre_inbound", SITE_WEEK, inbound, ledger.usable, "{amount:,.2f} doses arrive" + room)


def write_offs(ledger: Ledger, found: Violations) -> None:
    """Only doses that the plan did not choose to buy may be written off."""
    grid = ledger.grid
    sources = (("site_vaccines", "initial_stock"), ("arrivals", "doses"), ("signed_orders", "doses"))
    given = sum(grid.array(table, column, "vaccine") for table, column in sources)
    lots = ledger.instance.columns("lots")
    given += grid.total(
        grid.columns("lots", "vaccine"), ["vaccine"], lots["doses"] * (lots["week"] <= grid.instance.weeks)
    )
    text = "{amount:,.2f} doses are written off, but stock, lots, arrivals and signed orders come to {limit:,.2f}"
    found.cells("write_off", ("scenario", "vaccine"), ledger.written_off.sum(axis=(1, 3)), given, text)


RULES = (levels, orders, lanes, stocks, write_offs)
