"""The steps that read a case's files."""

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.case.sections import Centres
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.ingest.ages import people
from vdn_pipeline.ingest.assumptions import entries
from vdn_pipeline.ingest.centres import listing
from vdn_pipeline.ingest.common.findings import Finding, loss_finding, total_finding
from vdn_pipeline.ingest.common.layouts import refuse, typed
from vdn_pipeline.ingest.common.reading import Reading
from vdn_pipeline.ingest.countries.profiles import GEOGRAPHIES
from vdn_pipeline.ingest.places import coordinates, divisions, population, travel
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.people.scope import in_area, outside_area
from vdn_pipeline.network.step import Output


def _output(name: str, reading: Reading | None, types: dict[str, str]) -> Output:
    if reading is None:
        return {name: typed(pd.DataFrame(), types)}, []
    return {name: reading.table}, reading.findings()


def _entries(case: Case, section: str, name: str) -> Output:
    table, reading = entries.read_entries(case, section)
    return {name: table}, reading.findings() if reading else []


def read_classes(case: Case, tables: Tables) -> Output:
    """The risk classes, from their table and the settings."""
    return _entries(case, "risk_classes", "class_settings")


def read_vaccines(case: Case, tables: Tables) -> Output:
    """The vaccines, from their table and the settings."""
    given, findings = _entries(case, "vaccines", "vaccine_settings")
    vaccines, classes = given["vaccine_settings"], tables["class_settings"]["risk_class"]
    vaccines["not_for"] = entries.respell_lists(vaccines["not_for"], classes)
    refuse(entries.unknown_in_lists(vaccines, "not_for", set(classes), "a risk class"))
    return given, findings


def read_scenarios(case: Case, tables: Tables) -> Output:
    """The scenarios and their factors, from their table and the settings."""
    return _entries(case, "scenarios", "scenario_settings")


def read_supply(case: Case, tables: Tables) -> Output:
    """Largest orders and prices by week, where the case has a supply table."""
    known = tables["vaccine_settings"]["vaccine"], tables["scenario_settings"]["scenario"]
    reading = entries.read_supply(file, *known, Calendar.of(dict(case))) if (file := source(case, "supply")) else None
    return _output("supply_rows", reading, entries.SUPPLY_TYPES)


def read_population(case: Case, tables: Tables) -> Output:
    """Each place and its people. French codes of any year are brought to the communes of 2021."""
    if file := source(case, "population"):
        reading = population.read_population(file, case.geography, tables["class_settings"]["risk_class"].tolist())
        checks = population_checks(case, reading, tables["department_list"])
        return {"residents": reading.table}, [*reading.findings(), *checks]
    bundle = GEOGRAPHIES[case.geography].bundle()
    assert bundle
    places = bundle.places.drop(columns=["latitude", "longitude"]).reset_index(names="place")
    name, people = bundle.path.name, places["population"].sum()
    return {"residents": typed(places, population.PLACE_TYPES)}, [
        Finding("layout", "info", name, bundle.about, len(places), people),
        loss_finding("people", name, 0, people, 0, ""),
        *total_finding(name, people, case.quality.stated_population, case.quality.max_total_gap),
    ]


def population_checks(case: Case, reading: Reading, departments: pd.DataFrame | None) -> list[Finding]:
    """The people lost within the area, which the list of `departments` helps to find, and the stated total."""
    outside, quality = None, case.quality
    if departments is not None and (case.area.regions or case.area.departments) and any(n.lost for n in reading.notes):
        country = pd.concat([departments, reading.table], ignore_index=True)[["department", "region"]].drop_duplicates()
        outside = outside_area(reading.whereabouts, country.assign(in_area=in_area(case, country)))
    people = reading.table["population"].sum()
    stated = total_finding(reading.path.name, people, quality.stated_population, quality.max_total_gap)
    return [reading.loss("people", quality.max_people_lost, outside), *stated]


def read_coordinates(case: Case, tables: Tables) -> Output:
    """The position of each place, from the case's file of them, or failing all else from the centres that name it."""
    file, listed, residents = source(case, "coordinates"), source(case, "centres"), tables["residents"]
    if file or not listed or residents["latitude"].notna().any() or GEOGRAPHIES[case.geography].bundle():
        reading = coordinates.read_coordinates(file, case.geography) if file else None
        return _output("positions", reading, coordinates.POSITION_TYPES)
    found = coordinates.positions_from_centres(listing.read_centres(listed, Centres(), case.geography).table, residents)
    message = (
        f"No file locates the places, so {len(found):,} of {len(residents):,} stand amid the centres that name them. "
        "Set files.coordinates for better positions."
    )
    return {"positions": found}, [Finding("positions", "warning", listed.name, message, len(found))]


def read_ages(case: Case, tables: Tables) -> Output:
    """People by area and age band in the latest year, where the case has a file of them."""
    reading = people.read_ages(file, case.geography) if (file := source(case, "ages")) else None
    return _output("age_bands", reading, people.BAND_TYPES)


def read_divisions(case: Case, tables: Tables) -> Output:
    """Names and chief towns of the departments and regions."""
    given: dict[str, pd.DataFrame] = {}
    findings: list[Finding] = []
    for key, read, types in (
        ("departments", divisions.read_departments, divisions.DEPARTMENT_TYPES),
        ("regions", divisions.read_regions, divisions.REGION_TYPES),
    ):
        path = source(case, key)
        table, found = _output(key, read(path, case.geography) if path else None, types)
        if shipped := GEOGRAPHIES[case.geography].bundled_list(key):  # it fills in what the user's leaves out
            own, bundled = (t.set_index(key[:-1]) for t in (table[key], read(shipped, case.geography).table))
            table[key] = typed(own.where(own != "").combine_first(bundled).reset_index(), types)
        given[f"{key[:-1]}_list"] = table[key]
        findings += found
    return given, findings


def read_centres(case: Case, tables: Tables) -> Output:
    """The open centres of the case's list, each with a place, a department and a position."""
    if (file := source(case, "centres")) is None:
        given, _ = _output("listed_centres", None, listing.CENTRE_TYPES)
        return given, [Finding("centres_lost", "info", "settings", "There is no list of centres to lose any from.")]
    reading = listing.read_centres(file, case.centres, case.geography, tables["places"])
    return {"listed_centres": reading.table}, [*reading.findings(), centres_lost(case, reading, tables["places"])]


def centres_lost(case: Case, reading: Reading, places: pd.DataFrame | None) -> Finding:
    """The open centres that were lost within the area."""
    outside = None if places is None else outside_area(reading.whereabouts, places)
    return reading.loss("centres", case.quality.max_centres_lost, outside)


def read_travel_times(case: Case, tables: Tables) -> Output:
    """Minutes between places or sites, where the case has a table of them."""
    path = source(case, "travel_times")
    reading = travel.read_travel_times(path, case.geography) if path else None
    return _output("travel_times", reading, travel.TRAVEL_TYPES)
