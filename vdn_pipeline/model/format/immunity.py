"""Protection that fades, the doses of the past by their week, and variants. They act in the epidemic alone."""

from dataclasses import replace

from vdn_pipeline.base.columns import Columns, is_among, looked_up, repeats, sums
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
from vdn_pipeline.model.format.problems import Problems, has_doses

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


def curves_cover_the_course(found: Problems, curves: Columns, vaccines: Columns) -> None:
    _no_second_dose(found, "protection", curves, vaccines)
    doses = looked_up(curves, vaccines, ["vaccine"], "doses")
    for dose in (1, 2):
        has_one = is_among(curves, curves.where(curves["dose"] == dose), ["vaccine"])
        found.where(
            "protection",
            curves,
            ~repeats(curves, ["vaccine"]) & (doses >= dose) & ~has_one,
            f"{{0.vaccine!r}} has no row for dose {dose}. Add one: a curve replaces all its other figures.".format,
        )


def _no_second_dose(found: Problems, table: str, rows: Columns, vaccines: Columns) -> None:
    text = "{0.vaccine!r} has one dose, so none is its dose 2. Write 3 for a booster."
    found.where(table, rows, has_doses(vaccines, rows, 1) & (rows["dose"] == 2), text.format)


def last_doses_are_the_vaccinated(found: Problems, last: Columns, vaccinated: Columns, vaccines: Columns) -> None:
    _no_second_dose(found, "last_doses", last, vaccines)
    keys = ["point", "risk_class"]
    sides = (
        ("last_doses", last, last["people"]),
        ("vaccinated", vaccinated, vaccinated["one_dose"] + vaccinated["two_doses"]),
    )
    for (table, own, people), (name, other, theirs) in (sides, sides[::-1]):
        here, there = sums(own, own, keys, people), sums(own, other, keys, theirs)
        text = (
            "class {0.risk_class!r} at {0.point!r} has {0.here:.9g} people here, but {0.there:.9g} in "
            f"{found.name(name)}. Correct one of the two: they list the same people."
        )
        is_more = ~repeats(own, keys) & (here > there * (1 + 1e-6) + 0.5)
        found.where(table, own, is_more, text.format, here=here, there=there)


CHECKS = (
    (curves_cover_the_course, ("protection", "vaccines")),
    (last_doses_are_the_vaccinated, ("last_doses", "vaccinated", "vaccines")),
)
