"""Protection that fades, the doses of the past by their week, and variants. They act in the epidemic alone."""

from dataclasses import replace

import pandas as pd

from vdn_pipeline.model.format.declaration import (
    CAMPAIGN_WEEK,
    DOSE,
    POINT,
    RISK_CLASS,
    SCENARIO,
    TAIL_WEEK,
    VACCINE,
    Column,
    Table,
    amount,
    share,
)
from vdn_pipeline.model.format.problems import Problems, is_among

FACTORS = {
    "infection_factor": "Multiplies the protection against infection.",
    "severe_factor": "Multiplies the protection against severe illness.",
    "severity_factor": "Multiplies admissions and deaths.",
}
_TABLES = (
    Table(
        "protection",
        "Protection by the weeks since a dose: straight between the rows, and level beyond them.",
        (VACCINE, DOSE, Column("weeks", "integer", "Weeks since the dose.")),
        (share("infection", "Share protected against infection."), share("severe", "The same against severe illness.")),
    ),
    Table(
        "last_doses",
        "The people of the table vaccinated, by their latest dose.",
        (
            *(POINT, RISK_CLASS, VACCINE, DOSE),
            replace(CAMPAIGN_WEEK, name="week", description="Week of that dose; 0 is the one before the plan.", high=0),
        ),
        (amount("people", "People."),),
    ),
    Table(
        "variant",
        "What each week's variants change. A missing row is 1.",
        (SCENARIO, TAIL_WEEK),
        tuple(Column(name, "number", meaning, high=1000) for name, meaning in FACTORS.items()),
    ),
)
TABLES = tuple(replace(table, optional=True, since=3) for table in _TABLES)


def curves_cover_the_course(found: Problems, curves: pd.DataFrame, vaccines: pd.DataFrame) -> None:
    doses = curves["vaccine"].map(vaccines.set_index("vaccine")["doses"])
    _no_second_dose(found, "protection", curves[(curves["dose"] == 2) & (doses == 1)])
    first = curves.assign(doses=doses).drop_duplicates("vaccine")
    for dose in (1, 2):
        found.rows(
            "protection",
            first[(first["doses"] >= dose) & ~is_among(first.assign(dose=float(dose)), curves, ["vaccine", "dose"])],
            f"{{0.vaccine!r}} has no row for dose {dose}. Add one: a curve replaces all its other figures.".format,
        )


def _no_second_dose(found: Problems, table: str, rows: pd.DataFrame) -> None:
    found.rows(table, rows, "{0.vaccine!r} has one dose, so none is its dose 2. Write 3 for a booster.".format)


def last_doses_are_the_vaccinated(
    found: Problems, last: pd.DataFrame, vaccinated: pd.DataFrame, vaccines: pd.DataFrame
) -> None:
    single = last["vaccine"].isin(vaccines.loc[vaccines["doses"] == 1, "vaccine"])
    _no_second_dose(found, "last_doses", last[single & (last["dose"] == 2)])
    keys = ["point", "risk_class"]
    had = vaccinated.assign(people=vaccinated["one_dose"] + vaccinated["two_doses"])
    for table, own, other, name in (("last_doses", last, had, "vaccinated"), ("vaccinated", had, last, "last_doses")):
        rows = own[keys].assign(here=own.groupby(keys)["people"].transform("sum")).drop_duplicates(keys)
        rows = rows.join(other.groupby(keys)["people"].sum().rename("there"), on=keys).fillna({"there": 0.0})
        text = (
            "class {0.risk_class!r} at {0.point!r} has {0.here:.9g} people here, but {0.there:.9g} in "
            f"{found.name(name)}. Correct one of the two: they list the same people."
        )
        found.rows(table, rows[rows["here"] > rows["there"] * (1 + 1e-6) + 0.5], text.format)


CHECKS = (
    (curves_cover_the_course, ("protection", "vaccines")),
    (last_doses_are_the_vaccinated, ("last_doses", "vaccinated", "vaccines")),
)
