"""Puts every place on the map, and settles the area to plan and where its warehouses stand."""

import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.frames import among
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import some
from vdn_pipeline.ingest.common.areas import namesakes
from vdn_pipeline.ingest.common.findings import Finding, loss_finding
from vdn_pipeline.ingest.common.identifiers import respell
from vdn_pipeline.ingest.countries.own_places import SOLE_DEPARTMENT
from vdn_pipeline.ingest.countries.profile import Geography
from vdn_pipeline.ingest.countries.profiles import GEOGRAPHIES
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.people.scope import in_area
from vdn_pipeline.network.step import Output

_AXES = ["latitude", "longitude"]
_SOLE_REGION = "1"
_APPROXIMATE = {
    "postcode": "stand at the middle of the located communes that share their postcode",
    "arrondissement": "stand at the middle of the located communes of their arrondissement",
    "department": "have no position, and stand at the largest located place of their department",
}


def locate_places(case: Case, tables: Tables) -> Output:
    """Every place with its position and region, and the departments and regions of the area with their chief towns."""
    source = case.files.population.name if case.files.population else "bundled communes"
    geography = GEOGRAPHIES[case.geography]
    places = _with_regions(tables["residents"], tables["department_list"], source)
    places = _with_positions(places, tables["positions"], geography)
    country = places
    if bundle := geography.bundle():  # a file may hold only some departments
        bundled = bundle.places
        absent = bundled[~bundled["department"].isin(places["department"].unique())]
        regions = absent["department"].map(tables["department_list"].set_index("department")["region"])
        country = pd.concat([places, absent.assign(region=regions)], ignore_index=True)
    wanted = in_area(case, country)
    places["in_area"] = wanted[: len(places)]
    inside, missing = places[places["in_area"]], country[len(places) :][wanted[len(places) :]]
    if not inside["population"].sum() > 0:
        raise InputError(f"{source}: nobody lives in the area to plan. Check the file and the `area` settings.")
    if len(blind := inside.loc[inside["latitude"].isna(), "department"].unique()):
        raise InputError(
            f"{source}: no place of department {some(blind)} has a position. Add the columns latitude and longitude, "
            "or set files.coordinates to a gazetteer or to boundaries in GeoJSON."
        )

    people, lost = inside["population"].sum(), missing["population"].sum()
    causes = f"departments {some(missing['department'].unique())} are not in the file; `area` can leave them out."
    findings = [loss_finding("people", source, lost, people + lost, case.quality.max_people_lost, causes)]
    findings += _position_findings(case, inside, source)
    if case.files.population:
        findings += geography.absent_places(case, inside, source)
    share = case.area.national_share or people / country["population"].sum()
    departments, regions = _divisions(case, inside, tables)
    area = pd.DataFrame({"place": [_national_place(case, places)], "people": people, "national_share": share})
    return {"places": places, "departments": departments, "regions": regions, "area": area}, findings


def _with_regions(places: pd.DataFrame, listed: pd.DataFrame, source: str) -> pd.DataFrame:
    """One region for each department: the list's, else that of its places, else the country as one region."""
    named = places.loc[places["region"] != "", ["department", "region"]].drop_duplicates()
    if len(split := named.loc[named.duplicated("department"), "department"].unique()):
        raise InputError(
            f"{source}: department {some(split)} has places in several regions. Give each one region. If they are "
            "namesakes, join the two titles, as in reading.population.columns.department=region+department."
        )
    listed = listed.assign(department=respell(listed["department"], places["department"].unique()))
    pairs = pd.concat([listed.loc[listed["region"] != "", ["department", "region"]], named])
    region = places["department"].map(pairs.drop_duplicates("department").set_index("department")["region"])
    if region.notna().any() and region.isna().any():
        without = places.loc[region.isna(), "department"].unique()
        raise InputError(f"{source}: department {some(without)} has no region. Give every department one, or none.")
    name = places["name"].mask(places["name"] == "", places["place"])
    return places.assign(name=name, region=region.astype("str").fillna(_SOLE_REGION))


def _with_positions(places: pd.DataFrame, positions: pd.DataFrame, geography: Geography) -> pd.DataFrame:
    """Positions from the coordinates file, else the population file, else the bundled communes, else the department."""
    places = places.set_index("place")
    ids = respell(positions["place"], places.index)
    strays = ids[~among(ids, places.index)]
    named = namesakes(strays, pd.Series("", strays.index), places)
    positions = positions.assign(place=ids.mask(ids.index.isin(named.index[named.map(len) == 1]), named.str[0]))
    own = places[_AXES][geography.holds(places)]
    offers = [positions.set_index("place").assign(located="coordinates"), own.assign(located="population")]
    if bundle := geography.bundle():
        offers.append(bundle.places[[*_AXES, "located"]])
    found = pd.concat(offers).dropna()
    places = places.drop(columns=_AXES).join(found[~found.index.duplicated()]).rename_axis("place").reset_index()
    unlocated = places["located"].isna()
    largest = _largest(places[~unlocated], "department")
    stand_in = largest[_AXES].reindex(places["department"]).set_axis(places.index)
    return places.fillna(stand_in).fillna({"located": "department"}).sort_values("place", ignore_index=True)


def _largest(places: pd.DataFrame, within: str) -> pd.DataFrame:
    ordered = places.sort_values(["population", "place"], ascending=[False, True])
    return ordered.drop_duplicates(within).set_index(within).sort_index()


def _position_findings(case: Case, places: pd.DataFrame, source: str) -> list[Finding]:
    groups = {how: places[places["located"] == method] for method, how in _APPROXIMATE.items()}
    if case.files.coordinates and (places["located"] == "exact").any():
        source = case.files.coordinates.name
        groups["are not in this file, and have a bundled position"] = places[places["located"] == "exact"]
    return [
        Finding(
            "positions",
            "warning" if case.files.coordinates or how == _APPROXIMATE["department"] else "info",
            source,
            f"Places that {how}: {len(rows):,}, with {rows['population'].sum():,.0f} people ({some(rows['name'], 3)}).",
            len(rows),
            rows["population"].sum(),
        )
        for how, rows in groups.items()
        if len(rows)
    ]


def _divisions(case: Case, places: pd.DataFrame, tables: Tables) -> tuple[pd.DataFrame, pd.DataFrame]:
    listed = tables["region_list"]["region"]
    places = places.assign(region=GEOGRAPHIES[case.geography].supplying_regions(case, places["region"], listed))
    departments = _seats(places, tables["department_list"], "department")
    departments["region"] = departments["department"].map(_largest(places, "department")["region"])
    if departments["name"].tolist() == [SOLE_DEPARTMENT]:
        departments["name"] = "Department warehouse"
    regions = _seats(places, tables["region_list"], "region")
    return departments, regions.assign(name=regions["name"].replace(_SOLE_REGION, "Regional warehouse"))


def _seats(places: pd.DataFrame, listed: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Each division with its name and the place of its warehouse: its chief town, or else its largest place."""
    largest = _largest(places, kind)["place"]
    listed = listed.assign(**{kind: respell(listed[kind], largest.index)}).drop_duplicates(kind)
    listed = listed.set_index(kind).reindex(largest.index).fillna("")
    return pd.DataFrame(
        {
            "name": listed["name"].mask(listed["name"] == "", listed.index.to_series()),
            "place": listed["chief_town"].where(among(listed["chief_town"], places["place"]), largest),
        }
    ).reset_index()


def _national_place(case: Case, places: pd.DataFrame) -> str:
    chosen = case.area.national_place
    if chosen is None:
        return _largest(places, "in_area").at[True, "place"]
    if not (places["place"] == chosen)[places["latitude"].notna()].any():
        named = places.loc[places["name"].str.casefold() == chosen.casefold(), "place"]
        hint = f"The place of that name is {some(named)}." if len(named) else "Give a place's identifier."
        raise InputError(f"settings: area.national_place is {chosen!r}, which is not among the located places. {hint}")
    return chosen
