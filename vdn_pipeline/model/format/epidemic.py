"""An epidemic that responds to the doses. An instance has all of its four tables or none, and may add factors."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.base.columns import Columns, looked_up
from vdn_pipeline.model.format.declaration import POINT, RISK_CLASS, SCENARIO, TAIL_WEEK, Column, Table, amount, share
from vdn_pipeline.model.format.problems import Problems, Say, has_doses, passes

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


def matrix_is_square(found: Problems, mixing: Columns) -> None:
    rows, columns = (len(set(mixing[key])) for key in ("risk_class", "contact_class"))
    if rows != columns:
        found.add(
            "mixing",
            f"the matrix is not square: risk_class names {rows} classes and contact_class {columns}. "
            "Give a row for every pair of risk classes.",
        )


def infection_can_spread(found: Problems, mixing: Columns, severity: Columns) -> None:
    """The force of infection is divided by the spectral radius."""
    if not len(severity) or found.has_problems("mixing") or found.has_problems("severity"):
        return
    classes, pairs = (
        sorted(set(mixing["risk_class"])),
        dict(zip(mixing.rows("risk_class", "contact_class"), mixing["contacts"], strict=True)),
    )
    weights = dict(zip(severity.rows("scenario", "risk_class"), severity["susceptibility"], strict=True))
    for scenario in dict.fromkeys(severity["scenario"]):
        met = np.array(
            [[weights.get((scenario, k), np.nan) * pairs.get((k, j), np.nan) for j in classes] for k in classes]
        )
        if np.isfinite(met).all() and np.abs(np.linalg.eigvals(met)).max() < 1e-12:
            found.add(
                "mixing",
                f"no infection can be passed on in scenario {scenario!r}. Give contacts above 0 between classes whose "
                f"susceptibility in {found.name('severity')} is above 0. For no spread, set reproduction to 0.",
            )
            return


def cases_are_people(found: Problems, outbreak: Columns, demand: Columns) -> None:
    population = looked_up(outbreak, demand, ["point", "risk_class"], "population")
    found.where(
        "outbreak",
        outbreak,
        passes(outbreak["latent"] + outbreak["infectious"], population),
        lambda row: (
            f"class {row.risk_class!r} at {row.point!r} has {row.latent:.9g} latent and {row.infectious:.9g} "
            f"infectious people, but only {row.population:.9g} live there. "
            f"Lower them, or correct {found.name('demand')}."
        ),
        population=population,
    )


def protection_rises(found: Problems, _: Columns, offers: Columns, vaccines: Columns) -> None:
    """Only an instance with an epidemic is held to this."""
    for rows, say in falling_protection(offers, vaccines):
        found.rows("vaccine_scenarios", rows, say)


def falling_protection(offers: Columns, vaccines: Columns) -> Iterator[tuple[pd.DataFrame, Say]]:
    """For each broken rule on protection: the rows of `vaccine_scenarios` that break it, and what to say of one."""
    filled: dict[str, np.ndarray] = {}
    for dose in ("first", "second"):
        mild, own = (np.asarray(offers[f"{kind}_{dose}"], float) for kind in ("effectiveness", "severe"))
        filled |= {f"effectiveness_{dose}": mild, f"severe_{dose}": np.where(np.isnan(own), mild, own)}
    twice, stated = has_doses(vaccines, offers, 2), pd.notna(offers["severe_first"]) | pd.notna(offers["severe_second"])
    second = "a second dose protects no less than a first"
    severe = "protection against severe illness is no less than against infection"
    for low, high, rows, rule in (
        ("effectiveness_first", "effectiveness_second", twice, second),
        ("severe_first", "severe_second", twice & stated, second),
        ("effectiveness_first", "severe_first", True, severe),
        ("effectiveness_second", "severe_second", twice, severe),
    ):
        text = f"{{0.vaccine!r}} in scenario {{0.scenario!r}} has {high} {{0.{high}:g}}, below {low} {{0.{low}:g}}."
        if (falls := rows & (filled[high] < filled[low] - 1e-12)).any():
            yield offers.table.assign(**filled)[falls], f"{text} Correct one of them: {rule}.".format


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
