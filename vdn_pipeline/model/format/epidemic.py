"""An epidemic that responds to the doses. An instance has all of its four tables or none, and may add factors."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.model.format.declaration import POINT, RISK_CLASS, SCENARIO, TAIL_WEEK, Column, Table, amount, share
from vdn_pipeline.model.format.problems import Problems

_TABLES = (
    Table(
        "mixing",
        "Who meets whom.",
        (RISK_CLASS, replace(RISK_CLASS, name="contact_class", description="The class that is met.")),
        (amount("contacts", "Daily contacts that one person of the first class has with the second."),),
    ),
    Table(
        "severity",
        "What an infection does to each class.",
        (RISK_CLASS, SCENARIO),
        (
            amount("susceptibility", "Chance of being infected by a contact, relative to the other classes."),
            share("admission_ratio", "Hospital admissions per infection of an unprotected person."),
            share("fatality_ratio", "Deaths per infection of an unprotected person."),
        ),
    ),
    Table(
        "transmission",
        "How fast the epidemic spreads, under each week's measures and variant.",
        (POINT, TAIL_WEEK, SCENARIO),
        (Column("reproduction", "number", "Reproduction number if nobody were immune.", high=1000),),
    ),
    Table(
        "outbreak",
        "Where the epidemic stands at the start.",
        (POINT, RISK_CLASS),
        (
            share("immune_share", "Share ever infected, the present cases included."),
            amount("latent", "People infected and not yet infectious."),
            amount("infectious", "People who are infectious."),
        ),
    ),
)
MOST_FACTOR = 1e6
_FACTORS = tuple(
    Column(f"{kind}_factor", "number", f"Multiplies the class's {kind}_ratio, which stops at 1.", high=MOST_FACTOR)
    for kind in ("admission", "fatality")
)
_OF_SEVERITY = (
    Table(
        "severity_weeks",
        "How severity changes with the week of infection.",
        (RISK_CLASS, TAIL_WEEK, SCENARIO),
        _FACTORS,
    ),
    Table("severity_points", "How severity differs from place to place.", (POINT, RISK_CLASS), _FACTORS),
)
NEEDED = tuple(table.name for table in _TABLES)
TABLES = (
    *(replace(table, optional=True, complete=True, since=2) for table in _TABLES),
    *(replace(table, optional=True, complete=True, since=3) for table in _OF_SEVERITY),
)


def matrix_is_square(found: Problems, mixing: pd.DataFrame) -> None:
    rows, columns = (mixing[key].nunique() for key in ("risk_class", "contact_class"))
    if rows != columns:
        found.add(
            "mixing",
            f"the matrix is not square: risk_class names {rows} classes and contact_class {columns}. "
            "Give a row for every pair of risk classes.",
        )


def infection_can_spread(found: Problems, mixing: pd.DataFrame, severity: pd.DataFrame) -> None:
    """The force of infection is divided by the spectral radius."""
    if severity.empty or found.has_problems("mixing") or found.has_problems("severity"):
        return
    contacts = mixing.pivot(index="risk_class", columns="contact_class", values="contacts")
    for scenario, rows in severity.groupby("scenario", sort=False):
        weights = rows.set_index("risk_class")["susceptibility"].reindex(contacts.index).to_numpy()
        met = weights[:, None] * contacts.reindex(columns=contacts.index).to_numpy()
        if np.isfinite(met).all() and np.abs(np.linalg.eigvals(met)).max() < 1e-12:
            found.add(
                "mixing",
                f"no infection can be passed on in scenario {scenario!r}. Give contacts above 0 between classes whose "
                f"susceptibility in {found.name('severity')} is above 0. For no spread, set reproduction to 0.",
            )
            return


def cases_are_people(found: Problems, outbreak: pd.DataFrame, demand: pd.DataFrame) -> None:
    keys = ["point", "risk_class"]
    rows = outbreak.join(demand.set_index(keys)["population"], on=keys)
    found.rows(
        "outbreak",
        rows[rows["latent"] + rows["infectious"] > rows["population"] * (1 + 1e-9) + 1e-6],
        lambda row: (
            f"class {row.risk_class!r} at {row.point!r} has {row.latent:.9g} latent and {row.infectious:.9g} "
            f"infectious people, but only {row.population:.9g} live there. "
            f"Lower them, or correct {found.name('demand')}."
        ),
    )


def protection_rises(found: Problems, _: pd.DataFrame, offers: pd.DataFrame, vaccines: pd.DataFrame) -> None:
    """Only an instance with an epidemic is held to this."""
    for rows, say in falling_protection(offers, vaccines):
        found.rows("vaccine_scenarios", rows, say)


def falling_protection(
    offers: pd.DataFrame, vaccines: pd.DataFrame
) -> Iterator[tuple[pd.DataFrame, Callable[[pd.Series], str]]]:
    """For each rule on protection: the rows of `vaccine_scenarios` that break it, and what to say of one."""
    filled = offers.fillna({f"severe_{dose}": offers[f"effectiveness_{dose}"] for dose in ("first", "second")})
    twice = offers["vaccine"].isin(vaccines.loc[vaccines["doses"] == 2, "vaccine"])
    stated = offers["severe_first"].notna() | offers["severe_second"].notna()
    second = "a second dose protects no less than a first"
    severe = "protection against severe illness is no less than against infection"
    for low, high, rows, rule in (
        ("effectiveness_first", "effectiveness_second", twice, second),
        ("severe_first", "severe_second", twice & stated, second),
        ("effectiveness_first", "severe_first", True, severe),
        ("effectiveness_second", "severe_second", twice, severe),
    ):
        text = f"{{0.vaccine!r}} in scenario {{0.scenario!r}} has {high} {{0.{high}:g}}, below {low} {{0.{low}:g}}."
        yield filled[rows & (filled[high] < filled[low] - 1e-12)], f"{text} Correct one of them: {rule}.".format


def epidemic_is_whole(found: Problems, sizes: Mapping[str, int], has_settings: bool) -> list[str]:
    """The epidemic is optional only as a whole. Returns the tables that are missing from a partial one."""
    present = [name for name, rows in sizes.items() if rows]
    if present and not has_settings:
        found.add(
            present[0],
            "this describes an epidemic, but the settings have none. Remove the epidemic's tables, or add "
            '"epidemic": {"latent_days": 3, "infectious_days": 5, "outside_share": 0.1, "tail_weeks": 8} '
            "to settings.json, with your own figures.",
        )
    return [name for name in NEEDED if name not in present] if present or has_settings else []


CHECKS = (
    (matrix_is_square, ("mixing",)),
    (infection_can_spread, ("mixing", "severity")),
    (cases_are_people, ("outbreak", "demand")),
    (protection_rises, ("outbreak", "vaccine_scenarios", "vaccines")),
)
