"""The steps that read a case's files."""

import pandas as pd

from vdn_pipeline.bundled import FRENCH_FILES
from vdn_pipeline.case.settings import Case
from vdn_pipeline.ingest import ages, campaign, centres, coordinates, divisions, population, travel
from vdn_pipeline.ingest.findings import Finding, loss_finding
from vdn_pipeline.ingest.layouts import refuse, typed
from vdn_pipeline.ingest.reading import Reading
from vdn_pipeline.network.step import Output, Tables


def _output(name: str, reading: Reading | None, types: dict[str, str]) -> Output:
    if reading is None:
        return {name: typed(pd.DataFrame(), types)}, []
    return {name: reading.table}, reading.findings()


def _entries(case: Case, section: str, name: str) -> Output:
    table, reading = campaign.read_entries(case, section)
    return {name: table}, reading.findings() if reading else []


def read_classes(case: Case, tables: Tables) -> Output:
    """The risk classes, from their table and the settings."""
    return _entries(case, "risk_classes", "class_settings")


def read_vaccines(case: Case, tables: Tables) -> Output:
    """The vaccines, from their table and the settings."""
    given, findings = _entries(case, "vaccines", "vaccine_settings")
    vaccines, classes = given["vaccine_settings"], tables["class_settings"]["risk_class"]
    vaccines["not_for"] = campaign.respell_lists(vaccines["not_for"], classes)
    refuse(campaign.unknown_in_lists(vaccines, "not_for", set(classes), "a risk class"))
    return given, findings


def read_scenarios(case: Case, tables: Tables) -> Output:
    """The scenarios and their factors, from their table and the settings."""
    return _entries(case, "scenarios", "scenario_settings")


def read_supply(case: Case, tables: Tables) -> Output:
    """Largest orders and prices by week, where the case has a supply table."""
    known = tables["vaccine_settings"]["vaccine"], tables["scenario_settings"]["scenario"]
    reading = campaign.read_supply(case.files.supply, *known) if case.files.supply else None
    return _output("supply_rows", reading, campaign.SUPPLY_TYPES)


def read_population(case: Case, tables: Tables) -> Output:
    """Each place and its people. French codes of any year are brought to the communes of 2021."""
    if case.files.population is None:
        table, source = population.bundled_population(), FRENCH_FILES["communes"].name
        people = table["population"].sum()
        message = f"The bundled communes: {len(table):,} of 2021, with INSEE's {people:,.0f} people of 2019."
        found = Finding("layout", "info", source, message, len(table), people)
        return {"residents": table}, [found, loss_finding("people", source, 0, people, 0, "")]
    reading = population.read_population(
        case.files.population, case.geography, tables["class_settings"]["risk_class"].tolist()
    )
    return {"residents": reading.table}, [*reading.findings(), reading.loss("people", case.quality.max_people_lost)]


def read_coordinates(case: Case, tables: Tables) -> Output:
    """The position of each place, where the case has a file of them."""
    path = case.files.coordinates
    reading = coordinates.read_coordinates(path, case.geography) if path else None
    return _output("positions", reading, coordinates.POSITION_TYPES)


def read_ages(case: Case, tables: Tables) -> Output:
    """People by department and age band in the latest year, where the case has a file of them."""
    reading = ages.read_ages(case.files.ages, case.geography) if case.files.ages else None
    return _output("age_bands", reading, ages.BAND_TYPES)


def read_divisions(case: Case, tables: Tables) -> Output:
    """Names and chief towns of the departments and regions."""
    given: dict[str, pd.DataFrame] = {}
    findings: list[Finding] = []
    for key, read, types in (
        ("departments", divisions.read_departments, divisions.DEPARTMENT_TYPES),
        ("regions", divisions.read_regions, divisions.REGION_TYPES),
    ):
        path = getattr(case.files, key)
        table, found = _output(key, read(path, case.geography) if path else None, types)
        if case.geography == "france":  # the bundled list fills in what the user's leaves out
            own, bundled = (t.set_index(key[:-1]) for t in (table[key], read(FRENCH_FILES[key], "france").table))
            table[key] = typed(own.where(own != "").combine_first(bundled).reset_index(), types)
        given[f"{key[:-1]}_list"] = table[key]
        findings += found
    return given, findings


def read_centres(case: Case, tables: Tables) -> Output:
    """The open centres of the case's list, each with a place, a department and a position."""
    if case.files.centres is None:
        given, _ = _output("listed_centres", None, centres.CENTRE_TYPES)
        return given, [Finding("centres_lost", "info", "settings", "There is no list of centres to lose any from.")]
    reading = centres.read_centres(case.files.centres, case.centres, case.geography, tables["places"])
    return {"listed_centres": reading.table}, [
        *reading.findings(),
        reading.loss("centres", case.quality.max_centres_lost),
    ]


def read_travel_times(case: Case, tables: Tables) -> Output:
    """Minutes between places or sites, where the case has a table of them."""
    path = case.files.travel_times
    reading = travel.read_travel_times(path, case.geography) if path else None
    return _output("travel_times", reading, travel.TRAVEL_TYPES)
