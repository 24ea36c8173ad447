"""The real places behind an instance's points, so that figures recorded by place can be read against it."""

import pandas as pd

from vdn_pipeline.case.settings import Case
from vdn_pipeline.ingest.countries.profiles import GEOGRAPHIES
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.step import Output


def build_gazetteer(case: Case, tables: Tables) -> Output:
    """Every place with the demand point that it joined, and the departments and regions outside the area.

    A region that another's warehouse supplies is listed with one of its points.
    """
    places, geography = tables["places"], GEOGRAPHIES[case.geography]
    joined = places[["place", "name"]].merge(tables["place_points"], how="left")
    joined["name"] = joined["name"].where(joined["point"].notna())
    parts = [joined.rename(columns={"place": "code"}).assign(kind="place")]
    parts.append(geography.former_places().merge(joined[["place", "point"]]).assign(kind="place"))
    for kind in ("department", "region"):
        codes = {*places[kind].unique(), *tables[f"{kind}_list"][kind], *geography.distant_codes(kind)}
        outside = pd.DataFrame({kind: sorted(codes - set(places.loc[places["in_area"], kind].unique()))}, dtype="str")
        named = outside.merge(tables[f"{kind}_list"][[kind, "name"]], how="left")
        parts.append(named.rename(columns={kind: "code"}).assign(kind=kind))
    served = places[places["in_area"] & ~places["region"].isin(tables["regions"]["region"])]  # as Corsica is
    served = served[["place", "region"]].merge(tables["place_points"]).drop_duplicates("region")
    served = served.merge(tables["region_list"][["region", "name"]], how="left")
    parts.append(served.rename(columns={"region": "code"}).assign(kind="region"))
    table = pd.concat(parts)[["kind", "code", "name", "point"]].drop_duplicates(["kind", "code"], ignore_index=True)
    return {"gazetteer": table.astype("str").fillna("")}, []
