"""The rules of a plan that people can carry out. The signed weeks are held only to the pace and the dates."""

import numpy as np

from vdn_pipeline.model.replay.grid import CLASS_WEEK, SITE_WEEK
from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.people import boosters_willing
from vdn_pipeline.model.replay.plan_rows import LANE
from vdn_pipeline.model.replay.violations import Violations, passes

_TAKEN = ("scenario", "centre", "risk_class", "vaccine", "week")


def _first(ledger: Ledger, keys: tuple[str, ...], after: int = 0, dose: int = 1) -> np.ndarray:
    doses = ledger.rows["vaccinations"]
    return ledger.grid.total(doses, keys, doses["people"] * ((doses["dose"] == dose) & (doses["week"] >= after)))


def _has_any(ledger: Ledger, table: str, *columns: str) -> bool:
    return not all(np.isnan(ledger.instance.columns(table)[column]).all() for column in columns)


def _kinds(ledger: Ledger) -> dict[int, str]:
    """The doses that people are called for. Each kind has a pace and an order of its own."""
    return {1: "first dose"} | ({3: "booster"} if ledger.instance.boosters else {})


def _coming(ledger: Ledger, dose: int) -> tuple[np.ndarray, np.ndarray]:
    """By scenario, point, class and week: these doses, and the most that the pace allows."""
    grid, keys, first = ledger.grid, ("point", "risk_class"), _first(ledger, CLASS_WEEK, dose=dose)
    before = grid.array("vaccinated", "one_dose", *keys) + grid.array("vaccinated", "two_doses", *keys)
    willing = np.where(grid.listed("uptake", *keys), grid.array("uptake", "share", *keys), 1.0) * ledger.population
    called = boosters_willing(ledger) if dose == 3 else (willing - before)[..., None]
    waiting = np.maximum(called - (first.cumsum(axis=3) - first), 0.0)
    return first, np.nan_to_num(ledger.instance.columns("risk_classes")["pace"], nan=1.0)[:, None] * waiting


def _may_take(ledger: Ledger) -> np.ndarray:
    """By class, vaccine and week."""
    grid, rows = ledger.grid, ledger.grid.columns("eligibility")
    weeks, allowed = grid.axes["week"].to_numpy(), np.zeros(grid.shape(_TAKEN[2:]), bool)
    is_shut = (weeks < rows["from_week"][:, None]) | (weeks > rows["to_week"][:, None])
    allowed[rows["risk_class"], rows["vaccine"]] = ~is_shut
    return allowed


def pace(ledger: Ledger, found: Violations) -> None:
    if (is_set := ledger.instance.columns("risk_classes")["pace"] < 1).any():
        for dose, name in _kinds(ledger).items():
            first, most = _coming(ledger, dose)
            text = f"{{amount:,.2f}} people get a {name}, but at their pace only {{limit:,.2f}} come"
            found.cells("pace", CLASS_WEEK, first * is_set[:, None], most, text)


def eligible_weeks(ledger: Ledger, found: Violations) -> None:
    if _has_any(ledger, "eligibility", "from_week", "to_week"):
        keys = ("scenario", *_TAKEN[2:])
        is_shut = ledger.grid.listed("eligibility", *keys[1:3])[..., None] & ~_may_take(ledger)
        text = "{amount:,.2f} first doses are given outside the weeks in which that class may take it"
        found.cells("eligibility", keys, _first(ledger, keys) * is_shut, 0, text)


def priority(ledger: Ledger, found: Violations) -> None:
    rank = np.nan_to_num(ledger.instance.columns("risk_classes")["priority"], nan=np.inf)
    for dose, name in _kinds(ledger).items() if len(set(rank)) > 1 else ():
        _in_order(ledger, found, rank, dose, name)


def _in_order(ledger: Ledger, found: Violations, rank: np.ndarray, dose: int, name: str) -> None:
    first, most = _coming(ledger, dose)
    pairs, given = (
        ledger.grid.columns("coverage", "point", "centre"),
        _first(ledger, _TAKEN, ledger.instance.signed_weeks, dose),
    )
    short = np.zeros(given.shape[:3] + given.shape[4:])
    unmet = np.where(passes(most, first + 1), most - first, 0)[:, pairs["point"]]
    np.maximum.at(short.swapaxes(0, 1), pairs["centre"], unmet.swapaxes(0, 1))
    allowed = _may_take(ledger) if dose == 1 else ledger.grid.listed("eligibility", *_TAKEN[2:4])[..., None]
    unserved = short[:, :, :, None] * allowed
    ahead = np.stack([unserved[:, :, rank < own].max(axis=2, initial=0.0) for own in rank], axis=2)
    text = f"{{amount:,.2f}} {name}s are given while {{limit:,.2f}} people of an earlier class would come"
    found.cells("priority", _TAKEN, given, ahead, text, passes(given, 0) & (ahead > 0))


def min_shares(ledger: Ledger, found: Violations) -> None:
    instance, grid, keys = ledger.instance, ledger.grid, ("site", "scenario", "week")
    if not len(instance.tables["min_shares"]):
        return
    had = ledger.below(_first(ledger, ("centre", *keys[1:]), instance.signed_weeks)).cumsum(axis=2)
    share = grid.array("min_shares", "share", "site", "week")
    if _has_any(ledger, "vaccines", "pack_doses", "min_doses"):
        share[:, : instance.firm_weeks] *= 0.999
    text = "{limit:,.2f} first doses have been given, but its share is {amount:,.2f}"
    found.cells("min_share", keys, share[:, None] * had[ledger.national], had, text)


def min_doses(ledger: Ledger, found: Violations) -> None:
    """A shipment may be smaller where second doses that were promised fall due below it, within the firm weeks."""
    instance, grid = ledger.instance, ledger.grid
    least = np.nan_to_num(instance.columns("vaccines")["min_doses"])
    if not (instance.firm_weeks and least.any()):
        return
    weeks = np.arange(instance.weeks)
    least = least[:, None] * ((weeks >= instance.signed_weeks) & (weeks < instance.firm_weeks))
    first = _first(ledger, ("scenario", "centre", "vaccine", "week"))
    text = "{amount:,.2f} first doses are given, but the least is {limit:,.2f}"
    found.cells("min_doses", SITE_WEEK, first, least, text, passes(first, 0) & passes(least, first))

    promised = grid.array("owed", "people", "centre", "vaccine", "week")
    for v in np.flatnonzero(ledger.two_doses):
        for week in range(min(instance.signed_weeks, instance.weeks - ledger.gap[v])):
            promised[:, v, week + ledger.gap[v]] += first[0, :, v, week]
    is_owed = ledger.below(promised * (weeks < instance.firm_weeks))[..., ::-1].cumsum(axis=2)[..., ::-1] > 0
    sent = ledger.rows["shipments"]
    sent = sent.assign(
        least=least[sent["vaccine"], sent["week"]] * ~is_owed[sent["destination"], sent["vaccine"], sent["week"]]
    )
    small = sent.where(passes(sent["doses"], 0) & passes(sent["least"], sent["doses"]))
    text = "{doses:,.2f} doses are sent, but the least is {least:,.2f}"
    found.coded("min_doses", small.assign(excess=small["least"] - small["doses"]), ("scenario", *LANE, "week"), text)


RULES = (pace, eligible_weeks, priority, min_shares, min_doses)
