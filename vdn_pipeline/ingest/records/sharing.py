"""Doses that state no class, vaccine or dose number, shared out week by week among those who could have had them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import first_rows, groups
from vdn_pipeline.files.coded import coded
from vdn_pipeline.ingest.records.ages import class_people
from vdn_pipeline.ingest.records.rows import REST, Rows
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import earlier_doses

_KEYS = ["risk_class", "vaccine", "dose"]


class _Country:
    """Who has had what, by class and vaccine, from the week `start` on. The file restates all later weeks."""

    def __init__(self, instance: Instance, start: int) -> None:
        self.people, vaccines = class_people(instance), instance["vaccines"].set_index("vaccine")
        self.classes, self.vaccines = self.people.index, vaccines.index
        self.gap, self.has_two = vaccines["dose_gap_weeks"].to_numpy(), (vaccines["doses"] == 2).to_numpy()
        self.eligible = self._grid(instance["eligibility"].assign(people=1.0))
        earlier, vaccinated = earlier_doses(instance), instance["vaccinated"]
        first, second = (self._grid(earlier[(earlier["week"] >= start) & (earlier["dose"] == n)]) for n in (1, 2))
        one, two = (self._grid(vaccinated.rename(columns={name: "people"})) for name in ("one_dose", "two_doses"))
        self.left = self.people.to_numpy() - (one + two - first).sum(axis=1)
        curves = instance["protection"]
        self.is_booster = self.vaccines.isin(curves["vaccine"][curves["dose"] == 3])
        self.waiting = (one - first + second) * self.has_two
        self.early: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(one.shape))
        """By the week in which it falls due, the second doses that are not due yet."""
        begun = earlier[(earlier["week"] < start) & (earlier["dose"] == 1)]
        begun = begun.assign(week=begun["week"] + self.gap[self.vaccines.get_indexer(begun["vaccine"])])
        for week, owed in (instance["owed"] if start >= 1 else begun).groupby("week"):
            self.early[week] += self._grid(owed) * self.has_two
        supply = instance["supply"].groupby(["vaccine", "week"])["max_order"].mean().unstack(fill_value=0)
        held = instance["site_vaccines"].groupby("vaccine")["initial_stock"].sum().reindex(self.vaccines, fill_value=0)
        self.offered = supply.reindex(self.vaccines, fill_value=0).cumsum(axis=1).add(held, axis=0).to_numpy()

    def _grid(self, table: pd.DataFrame) -> np.ndarray:
        sums = table.groupby(["risk_class", "vaccine"])["people"].sum().unstack(fill_value=0)
        return sums.reindex(self.classes, columns=self.vaccines, fill_value=0).to_numpy(float)

    def share(self, amount: float, ages: np.ndarray, vaccines: np.ndarray, dose: str, week: int) -> np.ndarray:
        """[class, vaccine, dose], for doses given to the share `ages` of each class, of one of `vaccines`."""
        given, may = np.zeros((*self.waiting.shape, 3)), np.outer(ages > 0, vaccines)
        if dose in ("", "2"):
            waiting = self.waiting.clip(0) * may
            due = (waiting - sum(early for when, early in self.early.items() if when > week)).clip(0)
            for wish in (due, waiting - due) if dose else (due * ages[:, None],):
                given[..., 1] += (part := min(amount, wish.sum())) * _shares(wish * ages[:, None])
                amount -= part
        offered = (
            self.offered[:, np.clip(week, 1, self.offered.shape[1]) - 1] + 1e-9 * self.offered[:, -1] + 1e-12
        ) * may
        if dose == "2" and (offered * self.has_two).any():
            offered *= self.has_two
        if dose == "3" and (offered * self.is_booster).any():
            offered *= self.is_booster
        allowed = offered * self.eligible if (offered * self.eligible).any() else offered
        left = self.people.to_numpy() - self.left - self.waiting.sum(axis=1) if dose == "3" else self.left
        people = ages * (left.clip(0) + 1e-9 * self.people.to_numpy() + 1e-12)
        by_vaccine = np.divide(allowed, allowed.sum(axis=1, keepdims=True), out=np.zeros(may.shape), where=allowed > 0)
        given[..., int(dose or 1) - 1] += amount * _shares(people[:, None] * by_vaccine)
        return given

    def count(self, given: np.ndarray, week: int) -> None:
        self.left -= given[..., 0].sum(axis=1)
        self.waiting += given[..., 0] * self.has_two - given[..., 1]
        for v in np.flatnonzero(self.has_two):
            self.early[week + self.gap[v]][:, v] += given[:, v, 0]


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum() if weights.sum() > 0 else weights


def share_out(rows: Rows, instance: Instance, shares: pd.DataFrame) -> None:
    """Give each row one class, vaccine and dose. `shares` has the share of each class that a label counts."""
    table = rows.table
    if table.empty:
        return
    country = _Country(instance, int(table["week"].min()))
    stated = [table["risk_class"].isin(country.classes), table["vaccine"] != "", table["dose"].isin(["1", "2", "3"])]
    if all(own.all() for own in stated):
        return
    _say_how(rows, shares, country)
    if REST in shares.index and not (shares.loc[REST] * country.eligible.any(axis=1)).any():
        shares.loc[REST] = 1.0
    numbers, figures = groups(table, ["week", *_KEYS]), rows.figures
    members = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
    kinds = table[["week", *_KEYS]].iloc[first_rows(numbers)].astype(dict.fromkeys(_KEYS, "str")).reset_index(drop=True)
    kinds["order"] = (kinds["dose"] != "1") * 4 + (kinds[_KEYS] == "").sum(axis=1)
    parts, ended = [], defaultdict[tuple[int, str], float](float)
    for n, week, label, vaccine, dose, _ in kinds.sort_values(["week", "order", *_KEYS]).itertuples():
        own = figures[members[n]]
        if dose == "completed":  # those who had a vaccine of one dose have completed too
            own = next(_split(own, np.array([max(own.sum() - ended[week, label], 0), ended[week, label]])), 0 * own)
            dose = "2"
        vaccines = (country.vaccines == vaccine) | (not vaccine)
        ages = shares.loc[label].to_numpy()
        given = country.share(own.sum() or 1e-9, ages, vaccines, dose, week)
        cells = np.flatnonzero(given > 1e-12 * given.sum())
        cells = cells[np.argsort(cells % 3 != 1, kind="stable")]  # second doses first, so that none is rounded
        for cell, part in zip(cells, _split(own, given.flat[cells]), strict=True):
            kept = (part > 0) | ((cell == cells[0]) & (own == 0))
            parts.append((members[n][kept], np.full(kept.sum(), cell, np.int32), part[kept]))
            given.flat[cell] = part.sum()
        country.count(given, week)
        ended[week, label] += given[:, ~country.has_two, 0].sum() * (not vaccine)
    positions, cells, amounts = map(np.concatenate, zip(*parts, strict=True))
    is_completed = (table["dose"] == "completed").to_numpy()
    once = figures[is_completed].sum() - amounts[is_completed[positions]].sum()
    rows.record(once, is_completed, "completed a course of one dose, so are first doses already")
    k, v, d = np.unravel_index(cells, (*country.waiting.shape, 3))
    labels = {
        "risk_class": coded(country.classes, k),
        "vaccine": coded(country.vaccines, v),
        "dose": coded(["1", "2", "3"], d),
    }
    rows.table = table.iloc[positions].assign(total=amounts, **labels)


def _split(amounts: np.ndarray, weights: np.ndarray) -> Iterator[np.ndarray]:
    """Each weight's part of every amount. Whole amounts give whole parts, with the rounding carried on."""
    is_whole, left = bool((amounts % 1 == 0).all()), amounts
    for n, weight in enumerate(weights):
        share = min(weight / max(weights[n:].sum(), 1e-300), 1)
        part = np.diff(np.floor(np.cumsum(left) * share + 0.5), prepend=0).clip(0, left) if is_whole else left * share
        left = left - part
        yield part


def _say_how(rows: Rows, shares: pd.DataFrame, country: _Country) -> None:
    table = rows.table
    wide = shares.index[(shares > 0).sum(axis=1) > 1].difference(["", REST])
    by_people = "among the eligible classes by their people who were not yet vaccinated"
    has_one_dose = table["vaccine"].isin(country.vaccines[~country.has_two]) | (not country.has_two.any())
    for which, rule in (
        (
            table["risk_class"].isin(["", REST]) & (len(country.classes) > 1),
            f"state no class. They are shared {by_people}",
        ),
        (
            table["risk_class"].isin(wide),
            f"are of age bands that span several classes. They are shared {by_people} at those ages",
        ),
        (
            (table["vaccine"] == "") & (len(country.vaccines) > 1),
            "state no vaccine. First doses are shared by each vaccine's stock and supply so far, and second "
            "doses follow them",
        ),
        (
            (table["dose"] == "") & ~has_one_dose,
            "state no dose number. They are second doses as far as any were due, and else first doses",
        ),
    ):
        if amount := rows.figures[which.to_numpy()].sum():
            rows.note(f"{amount:,.0f} doses {rule} (row {rows.named(which)}).")
