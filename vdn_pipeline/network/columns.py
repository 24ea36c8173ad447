"""What each column of the steps' tables means. Instance tables and entries are described where they are declared."""

from vdn_pipeline.case.entries import ENTRIES
from vdn_pipeline.ingest.places.population import CLASS_PREFIX
from vdn_pipeline.model.format.tables import INSTANCE_TABLES

_ENTRY_TABLES = {"class_settings": "risk_classes", "vaccine_settings": "vaccines", "scenario_settings": "scenarios"}
_COMMON = {
    "place": "Place identifier; in France, INSEE's commune code of 2021.",
    "point": "Demand point identifier, which is that of its own place.",
    "centre": "Vaccination centre identifier.",
    "department": "Department identifier.",
    "region": "Region identifier.",
    "risk_class": "Risk class identifier.",
    "vaccine": "Vaccine identifier.",
    "scenario": "Scenario identifier.",
    "name": "Name shown in reports.",
    "latitude": "Degrees north.",
    "longitude": "Degrees east.",
    "population": "Residents of every age.",
    "people": "Residents.",
    "chief_town": "Place where the warehouse should stand.",
    "origin": "File and row, or setting, where the entry is written.",
    "position": "Order in which the entry is listed, from 0.",
    "forced": "open, shut or empty.",
    "source": "listed or candidate.",
    "storage_levels": "The centre's own levels in doses, parted by bars; empty for the standard ones.",
    "lines": "Vaccination lines; empty where they are yet to be drawn.",
    "hours": "Opening hours a week; empty where the setting is yet to be applied.",
    "weekly_capacity": "The centre's own most doses a week; empty to work them out from its queue.",
    "medical": "Whether the building is a medical one.",
    "minutes": "Listed travel time, in minutes.",
}
_OWN = {
    "supply_rows": {
        "scenario": "Scenario identifier; empty for all.",
        "week": "Week, from 1; empty for all.",
        "max_order": "Most doses that can be ordered.",
        "price": "Euros per dose ordered.",
        "order_cost": "Euros for placing an order.",
    },
    "age_bands": {"min_age": "Youngest age of the band.", "max_age": "Oldest age of the band; 99 for an open one."},
    "travel_times": {
        "origin": "Place or site where the journey starts.",
        "destination": "Place or site where it ends.",
    },
    "places": {
        "located": "Where the position comes from: a file, or the bundled exact, postcode or arrondissement one.",
        "in_area": "Whether the place is in the area to plan.",
    },
    "departments": {"place": "Place of its warehouse.", "region": "Region that supplies it."},
    "regions": {"place": "Place of its warehouse."},
    "area": {
        "place": "Place of the national warehouse.",
        "national_share": "The area's share of the national supply, order costs and warehouse.",
    },
    "points": {"places": "Places that joined the point."},
    "coverage": {
        "km": "Great-circle distance, in kilometres.",
        "within_reach": "False where the pair is kept only because one is the other's nearest.",
    },
    "centre_capacity": {
        "lines": "Vaccination lines.",
        "hours": "Opening hours a week.",
        "arrivals_per_hour": "λmax: people an hour at which the mean wait reaches its limit.",
        "max_doses": "Most doses in a week.",
    },
}


def describe_column(table: str, column: str) -> str | None:
    """The meaning and unit of a column of a table that a step gives."""
    if column.startswith(CLASS_PREFIX):
        return f"People of the risk class {column.removeprefix(CLASS_PREFIX)}."
    declared: dict[str, str | None] = {}
    if table in INSTANCE_TABLES:
        declared = {item.name: item.description for item in INSTANCE_TABLES[table].columns}
    elif table in _ENTRY_TABLES:
        declared = {name: field.description for name, field in ENTRIES[_ENTRY_TABLES[table]][1].model_fields.items()}
    return (_COMMON | declared | _OWN.get(table, {})).get(column)
