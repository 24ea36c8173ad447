"""The rules on who is vaccinated, where and when."""

import numpy as np
import pandas as pd

from vdn_pipeline.model.replay.grid import CLASS_WEEK
from vdn_pipeline.model.replay.immunity import due_for_boosters
from vdn_pipeline.model.replay.ledger import Ledger
from vdn_pipeline.model.replay.violations import Violations, passes

DOSE = ("scenario", "point", "centre", "risk_class", "vaccine", "week")


def who_is_vaccinated(ledger: Ledger, found: Violations) -> None:
    """(18)-(20), (22)"""
    grid, doses = ledger.grid, ledger.rows["vaccinations"]
    for rule, keys, text in (
        ("coverage", ["point", "centre"], "at a centre that does not cover their point"),
        ("eligibility", ["risk_class", "vaccine"], "with a vaccine that their class may not take"),
    ):
        allowed = np.isin(grid.flat(doses, keys), grid.flat(grid.columns(rule, *keys), keys))
        found.unless_rounding(rule, doses.where(~allowed), DOSE, "{people:,.2f} people are vaccinated " + text)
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
    cell, people, gap = grid.flat(doses, DOSE), doses["people"], ledger.gap[doses["vaccine"]]
    is_due = (doses["dose"] == 1) & ledger.two_doses[doses["vaccine"]] & (doses["week"] + gap < ledger.instance.weeks)
    owed, is_second = grid.owed(), doses["dose"] == 2
    later = cell[is_due] + gap[is_due]  # the week is the last of the keys
    group, cells = pd.factorize(
        np.concatenate([cell[is_second], later, grid.flat(owed, DOSE), grid.flat(missed, DOSE)])
    )
    amounts = people[is_second], people[is_due], owed["people"], missed["people"]
    groups = np.split(group, np.cumsum([len(part) for part in amounts])[:-1])
    given, following, promised, dropped = (
        np.bincount(at, part, len(cells)) for at, part in zip(groups, amounts, strict=True)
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


def boosters_willing(ledger: Ledger) -> np.ndarray:
    """[point, class, week]: those who are due for a booster by then, and will come."""
    grid, due, keys = ledger.grid, due_for_boosters(ledger.grid), ("point", "risk_class")
    uptake, share = grid.columns("uptake", *keys, "booster_share"), np.ones(grid.shape(keys))
    share[uptake["point"], uptake["risk_class"]] = np.nan_to_num(uptake["booster_share"], nan=1.0)
    return share[..., None] * grid.total(due.assign(week=due["due"]), CLASS_WEEK[1:], due["people"]).cumsum(axis=2)


def boosters(ledger: Ledger, found: Violations) -> None:
    """Only with a vaccine that is one, and only for those who are due."""
    grid, doses = ledger.grid, ledger.rows["vaccinations"]
    if not len(given := doses.where(doses["dose"] == 3)):
        return
    wrong = given.where(~grid.axes["vaccine"].isin(ledger.instance.boosters)[given["vaccine"]])
    found.unless_rounding("booster", wrong, DOSE, "{people:,.2f} people get as a booster a vaccine that is none")
    weekly, due = grid.total(given, CLASS_WEEK, given["people"]), boosters_willing(ledger)
    text = "{amount:,.2f} boosters have been given, but only {limit:,.2f} people are due and will come"
    found.cells("booster", CLASS_WEEK, so_far := weekly.cumsum(axis=3), due, text, passes(so_far, due) & (weekly > 0))


def centre_capacity(ledger: Ledger, found: Violations) -> None:
    """(27)"""
    keys = ("scenario", "site", "week")
    limit = ledger.grid.array("site_weeks", "max_doses", *keys)
    text = "{amount:,.2f} doses are given, but max_doses is {limit:,.2f}"
    found.cells("max_doses", keys, ledger.given.sum(axis=2), limit, text)


RULES = (who_is_vaccinated, second_doses, boosters, centre_capacity)
