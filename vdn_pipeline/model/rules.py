"""The rules that the replay holds a plan to, one function for each family."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.ledger import SITE_WEEK, Grid, Ledger
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.tables import LARGEST, PLAN_TABLES
from vdn_pipeline.model.violations import Violations, passes

ORDER = ("scenario", "vaccine", "week")
LANE = ("origin", "destination", "vaccine")
DOSE = ("scenario", "point", "centre", "risk_class", "vaccine", "week")
AMOUNTS = {"orders": "doses", "shipments": "doses", "vaccinations": "people", "missed_doses": "people"}


def sound_rows(grid: Grid, plan: Plan, found: Violations) -> dict[str, pd.DataFrame]:
    """The plan's tables, encoded. A row that names nothing real or holds no number is listed and then left out."""
    rows = {}
    for name in ("levels", "order_weeks", *AMOUNTS):
        frame, keys = plan[name], PLAN_TABLES[name].key_names
        coded = grid.encode(frame)
        rows[name] = _sound(name, frame, coded, keys, grid, found) if len(frame) else coded
    rows["levels"] = _priced_levels(grid, rows["levels"], found)
    rows["shipments"] = _priced_shipments(grid, rows["shipments"])
    return rows


def _sound(
    name: str, frame: pd.DataFrame, coded: pd.DataFrame, keys: list[str], grid: Grid, found: Violations
) -> pd.DataFrame:
    keep = np.ones(len(frame), dtype=bool)
    for key in keys:
        at = coded[key].to_numpy()
        if (bad := (at != 1) & (at != 2) if key == "dose" else at < 0).any():
            found.rows("unknown_id", frame[bad], keys, f"{name} names a {key} that the instance does not have")
            keep &= ~bad
    if amount := AMOUNTS.get(name):
        amounts = frame[amount].to_numpy()
        if (bad := ~(abs(amounts) <= LARGEST * 1000)).any():
            found.rows("not_a_number", frame[bad], keys, f"{name} has {{{amount}}} {amount}")
            keep &= ~bad
        if (below := keep & passes(0, amounts)).any():
            text = f"{name} has {{{amount}:,.2f}} {amount}"
            found.rows("negative", frame[below].assign(excess=-amounts[below]), keys, text)
    coded = coded if keep.all() else coded[keep]
    code = grid.flat(coded, [key for key in keys if key != "dose"]) * 2 + np.asarray(coded.get("dose", 1)) - 1
    if not (repeated := pd.Index(code).duplicated()).any():
        return coded
    rule = "one_level" if name == "levels" else "repeated_key"
    found.rows(rule, frame.loc[coded.index[repeated]], keys, f"{name} has more than one row for this")
    return coded if amount else coded[~repeated]


def _priced_levels(grid: Grid, chosen: pd.DataFrame, found: Violations) -> pd.DataFrame:
    """Each chosen level with its capacity, what is left to pay for it, and the capacity already in place."""
    keys = ["site", "vaccine"]
    offered = grid.encode(grid.instance["site_levels"][[*keys, "level", "capacity", "fixed_cost"]])
    chosen = chosen.merge(offered, how="left", on=[*keys, "level"])
    unknown = chosen["capacity"].isna()
    found.coded("unknown_id", chosen[unknown], keys, "there is no level {level}")
    in_place = grid.encode(grid.instance["installed"][[*keys, "level"]]).merge(offered)
    chosen = chosen[~unknown].merge(in_place, how="left", on=keys, suffixes=("", "_installed"))
    return chosen.assign(fixed_cost=(chosen["fixed_cost"] - chosen["fixed_cost_installed"].fillna(0)).clip(lower=0))


def _priced_shipments(grid: Grid, shipments: pd.DataFrame) -> pd.DataFrame:
    """Each shipment with its lane's cost that week, or NaN where there is no lane."""
    cost = np.full(len(shipments), np.nan)
    for table, keys in (("lanes", LANE), ("lane_weeks", (*LANE, "week"))):
        lanes = grid.encode(grid.instance[table][[*keys, "cost"]])
        at = pd.Index(grid.flat(lanes, keys)).get_indexer(grid.flat(shipments, keys))
        cost[at >= 0] = lanes["cost"].to_numpy()[at[at >= 0]]
    return shipments.assign(cost=cost)


def _unless_rounding(found: Violations, rule: str, rows: pd.DataFrame, keys: tuple[str, ...], text: str) -> None:
    """List rows that should not exist at all."""
    if len(rows):
        rows = rows.assign(excess=rows["doses" if "doses" in rows else "people"])
        found.coded(rule, rows[passes(rows["excess"], 0)], keys, text)


def levels(ledger: Ledger, found: Violations) -> None:
    """(14)-(17), and the levels that are forced or installed."""
    grid, chosen, sites = ledger.grid, ledger.rows["levels"], ledger.instance["sites"]
    keys = ("site", "vaccine")
    taken = grid.total(chosen, keys, np.ones(len(chosen)))
    warehouse, forced = (sites["kind"] != "centre").to_numpy()[:, None], sites["forced"].to_numpy()
    shut = (forced == "shut")[:, None]
    installed = (grid.array("installed", "level", *keys) > 0) & ~shut & ~warehouse
    found.cells("one_level", keys, 1, taken, "a warehouse must take a level", warehouse & (taken == 0))
    found.cells("installed", keys, 1, taken, "the installed level is not kept", installed & (taken == 0))
    found.coded(
        "installed",
        chosen[chosen["capacity"] < chosen["capacity_installed"]],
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
    """(7), (8)"""
    grid, weeks = ledger.grid, ledger.rows["order_weeks"]
    closed = grid.total(weeks, ORDER[1:], np.ones(len(weeks))) == 0
    text = "{amount:,.2f} doses are ordered"
    found.cells("order_week", ORDER, ledger.ordered * closed, 0, f"{text} outside the order weeks")
    supply = grid.array("supply", "max_order", *ORDER)
    found.cells("max_order", ORDER, ledger.ordered, supply, text + ", but max_order is {limit:,.2f}")
    room = ledger.usable[:, ledger.national]
    found.cells("order_capacity", ORDER, ledger.ordered, room, text + ", but usable national capacity is {limit:,.2f}")


def lanes(ledger: Ledger, found: Violations) -> None:
    shipments = ledger.rows["shipments"]
    text = "{doses:,.2f} doses are sent along a lane that does not exist"
    _unless_rounding(found, "lane", shipments[shipments["cost"].isna()], ("scenario", *LANE, "week"), text)


def stocks(ledger: Ledger, found: Violations) -> None:
    """(3)-(6), (9)-(13). A shortfall is listed in the weeks when it appears or grows."""
    short = passes(-ledger.stock, 0, np.maximum.accumulate(ledger.available, axis=3))
    short[..., 1:] &= ~short[..., :-1] | passes(-ledger.stock[..., 1:], -ledger.stock[..., :-1])
    text = "{amount:,.2f} more doses are sent or given than the site holds"
    found.cells("stock", SITE_WEEK, -ledger.stock, 0, text, short)
    room = ", but usable capacity is {limit:,.2f}"
    found.cells("storage", SITE_WEEK, ledger.stock, ledger.usable, "closing stock is {amount:,.2f} doses" + room)
    inbound = ledger.inbound * (ledger.instance["sites"]["kind"] == "centre").to_numpy()[:, None, None]
    found.cells("centre_inbound", SITE_WEEK, inbound, ledger.usable, "{amount:,.2f} doses arrive" + room)


def who_is_vaccinated(ledger: Ledger, found: Violations) -> None:
    """(18)-(20), (22)"""
    grid, doses = ledger.grid, ledger.rows["vaccinations"]
    for rule, keys, text in (
        ("coverage", ["point", "centre"], "at a centre that does not cover their point"),
        ("eligibility", ["risk_class", "vaccine"], "with a vaccine that their class may not take"),
    ):
        allowed = pd.Index(grid.flat(doses, keys)).isin(grid.flat(grid.encode(ledger.instance[rule][keys]), keys))
        _unless_rounding(found, rule, doses[~allowed], DOSE, "{people:,.2f} people are vaccinated " + text)
    found.cells(
        "population",
        ("scenario", "point", "risk_class"),
        (ledger.people_one + ledger.people_two).max(axis=3),
        ledger.population,
        "{amount:,.2f} people get a first dose, but only {limit:,.2f} live there",
    )


def second_doses(ledger: Ledger, found: Violations) -> None:
    """(21), with the doses that were owed before week 1 and those of them that are missed."""
    grid, doses, missed = ledger.grid, ledger.rows["vaccinations"], ledger.rows["missed_doses"]
    first = doses[(doses["dose"] == 1) & ledger.two_doses[doses["vaccine"]]]
    due = first.assign(week=first["week"] + ledger.gap[first["vaccine"]])
    owed = grid.encode(ledger.instance["owed"][[*DOSE[1:], "people"]])
    owed = owed[owed["week"] >= 0].merge(pd.DataFrame({"scenario": range(len(grid.axes["scenario"]))}), how="cross")
    parts = (doses[doses["dose"] == 2], due[due["week"] < ledger.instance.weeks], owed, missed)
    group, cells = pd.factorize(np.concatenate([grid.flat(part, DOSE) for part in parts]))
    groups = np.split(group, np.cumsum([len(part) for part in parts])[:-1])
    given, following, promised, dropped = (
        np.bincount(at, part["people"], len(cells)) for at, part in zip(groups, parts, strict=True)
    )
    needed = following + promised - dropped
    for rule, amount, limit, broken, text in (
        (
            "second_dose",
            given,
            needed,
            passes(given, needed) | passes(needed, given),
            "given, but {limit:,.2f} are due",
        ),
        ("missed_dose", dropped, promised, passes(dropped, promised), "missed, but only {limit:,.2f} are owed"),
    ):
        if not broken.any():
            continue
        rows = pd.DataFrame(dict(zip(DOSE, np.unravel_index(cells[broken], grid.shape(DOSE)), strict=True)))
        rows = rows.assign(amount=amount[broken], limit=limit[broken], excess=abs(amount - limit)[broken])
        found.coded(rule, rows, DOSE, "{amount:,.2f} second doses are " + text)


def centre_capacity(ledger: Ledger, found: Violations) -> None:
    """(27)"""
    keys = ("scenario", "site", "week")
    limit = ledger.grid.array("site_weeks", "max_doses", *keys)
    text = "{amount:,.2f} doses are given, but max_doses is {limit:,.2f}"
    found.cells("max_doses", keys, ledger.given.sum(axis=2), limit, text)


def equity(ledger: Ledger, found: Violations) -> None:
    """Each department's first doses reach the floor on its share."""
    grid, doses, everybody = ledger.grid, ledger.rows["vaccinations"], ledger.population.sum()
    if ledger.instance.equity_floor == 0 or everybody == 0:
        return
    homes = grid.encode(ledger.instance["coverage"][["point", "centre"]]).drop_duplicates("point").sort_values("point")
    department = grid.encode(ledger.instance["sites"][["parent"]])["parent"].to_numpy()[homes["centre"]]
    share = np.bincount(department, ledger.population.sum(axis=1), len(grid.axes["site"])) / everybody
    keys = ("scenario", "site")
    first = grid.total(doses.assign(site=department[doses["point"]]), keys, doses["people"] * (doses["dose"] == 1))
    floor = ledger.instance.equity_floor * share * first.sum(axis=1, keepdims=True)
    found.cells(
        "equity_floor", keys, floor, first, "{limit:,.2f} first doses are given, but the floor is {amount:,.2f}"
    )


RULES = (levels, orders, lanes, stocks, who_is_vaccinated, second_doses, centre_capacity, equity)
