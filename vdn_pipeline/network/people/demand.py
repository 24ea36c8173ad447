"""Demand points, and the people of each risk class at them."""

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.limits import check_limit
from vdn_pipeline.files.names import some
from vdn_pipeline.ingest.ages.areas import compare_totals, matched_areas
from vdn_pipeline.ingest.ages.people import people_aged
from vdn_pipeline.ingest.assumptions.entries import split_list
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.places.population import CLASS_PREFIX
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.query import query
from vdn_pipeline.network.step import Output

MAX_PAIRS = 200_000_000


def build_demand(case: Case, tables: Tables) -> Output:
    """Demand points: each department's largest place, then the largest others. Every place joins the nearest in its
    department, and its people are split into risk classes."""
    places = tables["places"][tables["places"]["in_area"]]
    count, sizes = case.network.demand_points, places["department"].value_counts()
    if count < len(sizes):
        raise InputError(
            f"settings: network.demand_points is {count}, but each of the {len(sizes)} departments needs a point. "
            f"Give {len(sizes)} or more."
        )
    pairs = int(sizes.max()) * min(count, len(places))
    check_limit("settings: network.demand_points", pairs, MAX_PAIRS, "points times places of the largest department")
    given = {"place_points": query("place_points", tables, count=count)}
    given["points"] = query("points", {**tables, **given})
    areas, bands = matched_areas(tables["places"], tables["age_bands"])
    people, findings = _class_people(case, places.assign(age_area=areas), tables["class_settings"], bands)
    if case.files.ages:
        findings += compare_totals(case.files.ages.name, tables["places"], areas, bands)
    rows = people.set_axis(places["place"]).melt(var_name="risk_class", value_name="people", ignore_index=False)
    given["demand"] = query("demand", {**tables, **given, "class_people": rows.reset_index()})
    return given, [*findings, people_accounted(tables["residents"], tables["places"], given["points"], given["demand"])]


def people_accounted(
    residents: pd.DataFrame, places: pd.DataFrame, points: pd.DataFrame, demand: pd.DataFrame
) -> Finding:
    """Everyone who was read is at one demand point, or lives outside the area."""
    outside = places.loc[~places["in_area"], "population"]
    expected, count = residents["population"].sum() - outside.sum(), len(residents) - len(outside)
    found, joined = points["population"].sum(), int(points["places"].sum())
    if abs(found - expected) > 0.5 or joined != count:
        message = f"The demand points hold {found:,.0f} people of {joined:,} places, not {expected:,.0f} of {count:,}."
        return Finding("people_accounted", "error", "demand points", message, joined, found)
    message = (
        f"All {found:,.0f} people of {count:,} places are accounted for at {len(points):,} demand points. "
        f"{demand['population'].sum():,.0f} of them are in a risk class."
    )
    return Finding("people_accounted", "info", "demand points", message, joined, found)


def _class_people(
    case: Case, places: pd.DataFrame, classes: pd.DataFrame, bands: pd.DataFrame
) -> tuple[pd.DataFrame, list[Finding]]:
    """A column for each class: the places' own count, else by the ages of the department, else by the class's share."""
    people, findings = pd.DataFrame(index=places.index), []
    for entry in classes.itertuples():
        source = "settings"
        if CLASS_PREFIX + entry.risk_class in places:
            counts, how = places[CLASS_PREFIX + entry.risk_class], "as counted in the table of places"
        elif len(bands) and pd.notna(entry.min_age):
            shares, splits = _age_shares(places, bands, entry.min_age, entry.max_age)
            counts, how = places["population"] * shares, "by each area's ages"
            how += f", {splits}" if splits else ""
            source = case.files.ages.name if case.files.ages else source
        elif pd.notna(entry.share):
            counts, how = places["population"] * entry.share, f"as {entry.share:.2%} of every place"
        else:
            raise InputError(
                f"{entry.origin}: nothing says how many people are in {entry.risk_class!r}. Give it a share, a column "
                "of that title in the places, or a min_age together with files.ages."
            )
        people[entry.risk_class] = counts
        message = f"Class {entry.risk_class} has {counts.sum():,.0f} people, {how}."
        findings.append(Finding("classes", "info", source, message, 0, counts.sum()))
    for entry in classes[classes["taken_from"] != ""].itertuples():
        wider = list(dict.fromkeys(split_list(entry.taken_from)))
        part = (people[entry.risk_class] / people[wider].sum(axis=1)).fillna(0)
        if (part > 1 + 1e-9).any():
            raise InputError(
                f"{entry.origin}: {entry.risk_class!r} has more people than the classes it is taken from, in "
                f"{some(places.loc[part > 1, 'name'])}. Make it smaller, or take it from more classes."
            )
        people[wider] = people[wider].mul((1 - part).clip(lower=0), axis=0)
        message = f"The people of {entry.risk_class} were then taken out of {some(wider)}, in proportion."
        findings.append(Finding("classes", "info", "settings", message))
    crowded = people.sum(axis=1) > places["population"] * (1 + 1e-6) + len(classes) / 2
    if crowded.any():
        raise InputError(
            f"The risk classes hold more people than live in {some(places.loc[crowded, 'name'])}. Nobody may be in two "
            "classes: lower the counts or shares, or give the narrower class a taken_from."
        )
    return people, findings + _age_findings(case, places, classes, bands)


def _age_shares(places: pd.DataFrame, bands: pd.DataFrame, low: float, high: float) -> tuple[pd.Series, str]:
    aged, splits = people_aged(bands, low, high)
    everyone = bands.groupby("department")["people"].sum()
    return places["age_area"].map(aged / everyone).astype("float64").fillna(aged.sum() / everyone.sum()), splits


def _age_findings(case: Case, places: pd.DataFrame, classes: pd.DataFrame, bands: pd.DataFrame) -> list[Finding]:
    if case.files.ages is None:
        return []
    source = case.files.ages.name
    if classes["min_age"].isna().all():
        return [Finding("classes", "warning", source, "No risk class has a min_age, so this file is not used.")]
    unlisted = places[places["age_area"].isna()]
    if unlisted.empty:
        return []
    departments = unlisted["department"].unique()
    is_whole = not places.loc[places["age_area"].notna(), "department"].isin(departments).any()
    named = f"Department {some(departments)}" if is_whole else f"Place {some(unlisted['name'])}"
    message = f"{named} is not in the file, and takes the ages of the file as a whole."
    return [Finding("classes", "warning", source, message, len(departments), unlisted["population"].sum())]
