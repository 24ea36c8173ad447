"""A planner's limits: an equity floor, who will come, and what the staff can give."""

import numpy as np

from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.violations import Violations


def equity(ledger: Ledger, found: Violations) -> None:
    """Each department's first doses reach the floor on its share. The signed weeks are left out."""
    grid, doses, everybody = ledger.grid, ledger.rows["vaccinations"], ledger.population.sum()
    if ledger.instance.equity_floor == 0 or everybody == 0:
        return
    pairs, department = grid.columns("coverage", "point", "centre"), np.zeros(len(grid.axes["point"]), int)
    department[pairs["point"]] = grid.columns("sites", "parent")["parent"][pairs["centre"]]
    share = np.bincount(department, ledger.population.sum(axis=1), len(grid.axes["site"])) / everybody
    keys = ("scenario", "site")
    counts = (doses["dose"] == 1) & (doses["week"] >= ledger.instance.signed_weeks)
    first = grid.total(doses.assign(site=department[doses["point"]]), keys, doses["people"] * counts)
    floor = ledger.instance.equity_floor * share * first.sum(axis=1, keepdims=True)
    found.cells(
        "equity_floor", keys, floor, first, "{limit:,.2f} first doses are given, but the floor is {amount:,.2f}"
    )


def uptake(ledger: Ledger, found: Violations) -> None:
    """Those who had a first dose before week 1 may pass the share, and nobody more then gets one."""
    grid, keys = ledger.grid, ("point", "risk_class")
    before = grid.array("vaccinated", "one_dose", *keys) + grid.array("vaccinated", "two_doses", *keys)
    willing = np.maximum(grid.array("uptake", "share", *keys) * ledger.population, before)
    reached = (ledger.people_one + ledger.people_two).max(axis=3) * grid.listed("uptake", *keys)
    text = "{amount:,.2f} people have a first dose, but only {limit:,.2f} will come"
    found.cells("uptake", ("scenario", *keys), reached, willing, text)


def staff(ledger: Ledger, found: Violations) -> None:
    grid, keys = ledger.grid, ("site", "week")
    below = ledger.below(ledger.given.sum(axis=2).swapaxes(0, 1)).swapaxes(0, 1)
    text = "{amount:,.2f} doses are given at the centres below it, but its staff can give {limit:,.2f}"
    limit = grid.array("staff", "max_doses", *keys)
    found.cells("staff", ("scenario", *keys), below * grid.listed("staff", *keys), limit, text)


RULES = (equity, uptake, staff)
