"""Who lives where, what they risk, which centres serve them, and which doses they have had or are owed."""

from vdn_pipeline.base.columns import Columns, is_among, looked_up, repeats, sums
from vdn_pipeline.model.format.declaration import (
    CAMPAIGN_WEEK,
    CENTRE,
    DOSE,
    DUE_WEEK,
    KINDS,
    NAME,
    POINT,
    POSITION,
    RISK_CLASS,
    SCENARIO,
    VACCINE,
    Column,
    Table,
    amount,
    introduced,
    label,
    optional_figure,
    share,
)
from vdn_pipeline.model.format.problems import Problems, has_doses, is_site, of_site, passes

TABLES = (
    Table(
        "risk_classes",
        "Groups of people who share a risk.",
        (introduced(RISK_CLASS),),
        (
            amount("hospital_cost", "Euros of care per infection or, in an epidemic, per admission."),
            optional_figure(
                "pace", "number", "Most of the willing who still wait that come in a week. Empty is 1.", high=1, since=3
            ),
            optional_figure("priority", "integer", "Rank in the order: 1 is first, and empty is last.", low=1, since=3),
            NAME,
        ),
    ),
    Table(
        "class_scenarios",
        "Each class's risk in each scenario.",
        (RISK_CLASS, SCENARIO),
        (
            share("infection_rate", "Share of the exposed who are infected in a week."),
            share("death_rate", "Share of the infected who die."),
        ),
        complete=True,
    ),
    Table(
        "eligibility",
        "The vaccines that each class may take.",
        (RISK_CLASS, VACCINE),
        (
            amount("dose_cost", "Euros for giving one dose."),
            optional_figure("from_week", "integer", "First week for first doses. Empty is week 1.", since=3),
            optional_figure("to_week", "integer", "Last week for first doses. Empty is no end.", since=3),
        ),
    ),
    Table(
        "demand",
        "Who lives at each demand point.",
        (introduced(POINT), RISK_CLASS),
        (amount("population", "People, vaccinated or not."),),
        complete=True,
    ),
    Table(
        "contacts",
        "How much each class mixes.",
        (POINT, RISK_CLASS, SCENARIO),
        (amount("contacts", "Contacts per person."),),
        complete=True,
    ),
    Table("coverage", "The centres that serve each point, all in one department.", (POINT, CENTRE)),
    Table(
        "points", "Names and positions of the demand points.", (POINT,), (NAME, *POSITION), optional=True, label=True
    ),
    Table(
        "class_ages",
        "The ages of the risk classes, for reading actual figures by age band.",
        (introduced(RISK_CLASS), Column("age", "integer", "Year of age. 99 stands for all above it too.", high=99)),
        (share("share", "Share of the class that is of this age."),),
        optional=True,
        label=True,
        since=3,
    ),
    Table(
        "gazetteer",
        "The real places behind the points, and the areas outside the plan, for reading actual figures.",
        (
            Column("kind", "text", "place, department or region.", choices=("place", "department", "region")),
            Column("code", "text", "Its code in a ministry's files."),
        ),
        (NAME, label("point", "Demand point that the place joined; empty outside the area that is planned.")),
        optional=True,
        label=True,
    ),
    Table(
        "doses_given",
        "The doses of earlier weeks that `vdn advance` counted, so that a revised file can replace them.",
        (
            *map(introduced, (POINT, CENTRE, RISK_CLASS, VACCINE)),
            CAMPAIGN_WEEK,
            DOSE,
        ),
        (amount("people", "People vaccinated. They are part of the table vaccinated."),),
        optional=True,
        label=True,
    ),
    Table(
        "vaccinated",
        "People vaccinated before week 1.",
        (POINT, RISK_CLASS, VACCINE),
        (amount("one_dose", "People with exactly one dose."), amount("two_doses", "People with two doses.")),
        optional=True,
    ),
    Table(
        "owed",
        "Second doses promised before week 1.",
        (POINT, CENTRE, RISK_CLASS, VACCINE, DUE_WEEK),
        (amount("people", "People due that week. They are part of one_dose."),),
        optional=True,
    ),
)


def points_are_covered(found: Problems, coverage: Columns, sites: Columns, demand: Columns) -> None:
    is_warehouse = is_site(sites, coverage, "centre", "kind", *KINDS[:3])
    found.where(
        "coverage", coverage, is_warehouse, lambda row: f"{row.centre!r} is a warehouse. Name a centre instead."
    )
    found.where(
        "demand",
        demand,
        ~repeats(demand, ["point"]) & (demand.positions("point", coverage["point"]) < 0),
        lambda row: f"the point {row.point!r} has no centre. Add a row for it to {found.name('coverage')}.",
    )
    pairs = coverage.where(~is_warehouse)
    department = of_site(sites, "parent", pairs, "centre")
    usual = department[pairs.positions("point", pairs["point"])]
    found.where(
        "coverage",
        pairs,
        department != usual,
        lambda row: (
            f"the point {row.point!r} is covered from two departments, {row.usual!r} and {row.department!r} "
            f"(centre {row.centre!r}). Keep the centres of one."
        ),
        department=department,
        usual=usual,
    )


def vaccinated_people_exist(found: Problems, vaccinated: Columns, demand: Columns, vaccines: Columns) -> None:
    found.where(
        "vaccinated",
        vaccinated,
        has_doses(vaccines, vaccinated, 1) & (vaccinated["two_doses"] > 0),
        lambda row: f"{row.vaccine!r} has one dose, but two_doses is {row.two_doses:g}. Count them under one_dose.",
    )
    keys = ["point", "risk_class"]
    people = sums(vaccinated, vaccinated, keys, vaccinated["one_dose"] + vaccinated["two_doses"])
    population = looked_up(vaccinated, demand, keys, "population")
    found.where(
        "vaccinated",
        vaccinated,
        ~repeats(vaccinated, keys) & passes(people, population),
        lambda row: (
            f"{row.people:.9g} people of class {row.risk_class!r} are vaccinated at {row.point!r}, over all vaccines, "
            f"but only {row.population:.9g} live there. Lower these rows, or correct {found.name('demand')}."
        ),
        people=people,
        population=population,
    )


def owed_doses_follow_first_doses(found: Problems, owed: Columns, vaccinated: Columns, vaccines: Columns) -> None:
    found.where(
        "owed",
        owed,
        has_doses(vaccines, owed, 1),
        lambda row: f"{row.vaccine!r} has one dose, so no second dose can be owed. Remove the row.",
    )
    keys = ["point", "risk_class", "vaccine"]
    people, one_dose = sums(owed, owed, keys, owed["people"]), sums(owed, vaccinated, keys, vaccinated["one_dose"])
    found.where(
        "owed",
        owed,
        ~repeats(owed, keys) & passes(people, one_dose),
        lambda row: (
            f"{row.people:.9g} second doses of {row.vaccine!r} are owed to class {row.risk_class!r} at {row.point!r}, "
            f"but one_dose is {row.one_dose:.9g} in {found.name('vaccinated')}. Raise that, or lower these rows."
        ),
        people=people,
        one_dose=one_dose,
    )


def owed_doses_are_allowed(found: Problems, owed: Columns, coverage: Columns, eligibility: Columns) -> None:
    found.where(
        "owed",
        owed,
        ~is_among(owed, coverage, ["point", "centre"]),
        lambda row: (
            f"{row.centre!r} does not cover {row.point!r}. "
            f"Name a centre that does, or add the pair to {found.name('coverage')}."
        ),
    )
    found.where(
        "owed",
        owed,
        ~is_among(owed, eligibility, ["risk_class", "vaccine"]),
        lambda row: (
            f"class {row.risk_class!r} may not take {row.vaccine!r}. "
            f"Remove the row, or add the pair to {found.name('eligibility')}."
        ),
    )


CHECKS = (
    (points_are_covered, ("coverage", "sites", "demand")),
    (vaccinated_people_exist, ("vaccinated", "demand", "vaccines")),
    (owed_doses_follow_first_doses, ("owed", "vaccinated", "vaccines")),
    (owed_doses_are_allowed, ("owed", "coverage", "eligibility")),
)
