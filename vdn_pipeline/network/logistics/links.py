"""Lanes between sites, and which centres serve which points, by distance or by travel time."""

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.limits import check_limit
from vdn_pipeline.files.names import some
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.layouts import respell
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.logistics.cold_chain import with_transit
from vdn_pipeline.network.query import query
from vdn_pipeline.network.step import Output

MAX_LINKS = 20_000_000


def build_lanes(case: Case, tables: Tables) -> Output:
    """Lanes from parent to child, between regions and between a region's departments, with their cost and time."""
    sites = tables["sites"]
    siblings = sites.loc[sites["kind"] != "centre", "parent"].value_counts()
    count = int((siblings**2).sum()) * len(tables["vaccine_settings"])
    check_limit("The regions and departments", count, MAX_LINKS, "lanes between them")
    times = _travel_times(tables)
    findings = _unknown_ends(case, {**tables, "travel_times": times})
    journeys = query("journeys", {"travel_times": times, "pairs": query("lane_pairs", tables)})
    lengths = {"speed_kmh": case.network.speed_kmh, "shortest_km": case.network.shortest_lane_km}
    lanes, more = with_transit(case, query("lanes", {**tables, "journeys": journeys}, **lengths), tables)
    return {"lanes": lanes}, findings + more + _unlisted(case, journeys, "lanes", "are costed by distance")


def build_coverage(case: Case, tables: Tables) -> Output:
    """The centres that serve each demand point: those of its department within reach, and at least the nearest."""
    settings, points = case.network, tables["points"]
    count = (points["department"].value_counts() * tables["centres"]["department"].value_counts()).sum()
    check_limit("The points and centres", int(count), MAX_LINKS, "pairs within departments")
    by_time = case.files.travel_times is not None
    only_listed = by_time and settings.unlisted_pairs == "unreachable"
    reach = settings.coverage_minutes if by_time else settings.coverage_km
    journeys = query("journeys", {"travel_times": _travel_times(tables), "pairs": query("coverage_pairs", tables)})
    rule = {"by_time": by_time, "only_listed": only_listed, "reach": reach, "speed_kmh": settings.speed_kmh}
    coverage = query("coverage", {"journeys": journeys}, **rule)
    fate = "are out of reach" if only_listed else f"are estimated from distance at {settings.speed_kmh:g} km/h"
    findings = _unlisted(case, journeys, "pairs of a point and a centre", fate)
    remote = points[~points["point"].isin(set(coverage.loc[coverage["within_reach"], "point"]))]
    if len(remote):
        message = (
            f"{len(remote):,} demand points have no centre within {reach:g} {'minutes' if by_time else 'km'}, "
            f"and go to the nearest in their department ({some(remote['name'], 5)})."
        )
        findings.append(Finding("coverage", "warning", "coverage", message, len(remote), remote["population"].sum()))
    return {"coverage": coverage}, findings


def _travel_times(tables: Tables) -> pd.DataFrame:
    times = tables["travel_times"]
    known = [*tables["places"]["place"], *tables["sites"]["site"]] if len(times) else []
    return times.assign(**{end: respell(times[end], known) for end in ("origin", "destination")})


def _unlisted(case: Case, journeys: pd.DataFrame, what: str, fate: str) -> list[Finding]:
    apart = journeys[journeys["origin_place"] != journeys["destination_place"]]
    missing = int(apart["minutes"].isna().sum())
    if case.files.travel_times is None or not missing:
        return []
    message = f"{missing:,} of {len(apart):,} {what} have no travel time, and {fate}."
    return [Finding("travel_times", "warning", case.files.travel_times.name, message, missing)]


def _unknown_ends(case: Case, tables: Tables) -> list[Finding]:
    if case.files.travel_times is None:
        return []
    path, sites, times = case.files.travel_times, tables["sites"], tables["travel_times"]
    ends = set(times["origin"].unique()) | set(times["destination"].unique())
    places = set(tables["places"]["place"])
    if unclear := sorted(ends & places & set(sites.loc[sites["site"] != sites["place"], "site"])):
        raise InputError(f"{path}: {some(unclear)} is both a place and a site elsewhere. Give centres their own names.")
    unknown = sorted(ends - places - set(sites["site"]) - set(tables["listed_centres"]["centre"]))
    if len(unknown) == len(ends):
        raise InputError(f"{path}: no row names a place or site of the case. Use their identifiers, not their names.")
    message = f"{len(unknown):,} origins or destinations are neither a place nor an open site: {some(unknown)}."
    return [Finding("travel_times", "warning", path.name, message, len(unknown))] if unknown else []
