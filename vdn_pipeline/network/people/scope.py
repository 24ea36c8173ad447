"""Which part of the country is planned, and which rows of a file lie outside it."""

import pandas as pd

from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.ingest.common.geometry import nearest_place
from vdn_pipeline.ingest.common.identifiers import respell
from vdn_pipeline.ingest.common.layouts import refuse
from vdn_pipeline.ingest.common.positions import off_the_globe
from vdn_pipeline.ingest.countries.profiles import GEOGRAPHIES


def in_area(case: Case, country: pd.DataFrame) -> pd.Series:
    """For rows with a department and a region, whether each is in the area to plan."""
    wanted = pd.Series(not (case.area.regions or case.area.departments), country.index)
    problems = []
    for kind, given in (("region", case.area.regions), ("department", case.area.departments)):
        known = sorted(country[kind].unique())
        codes = respell(GEOGRAPHIES[case.geography].division_codes(pd.Series(given, dtype="str")), known).tolist()
        problems += [
            f"settings: area.{kind}s names {code!r}, which no place is in.{nearest(code, known)} "
            f"Choose from {some(known, 20)}."
            for code in codes
            if code not in known
        ]
        wanted |= country[kind].isin(codes)
    refuse(problems)
    return wanted


def outside_area(whereabouts: pd.DataFrame, country: pd.DataFrame) -> pd.Series:
    """The rows known to be outside the area: by their department, else their region, else the nearest place.

    `country` has a department, a region and `in_area`. A row that nothing locates may be inside.
    """
    inside = pd.Series(None, whereabouts.index, dtype="boolean")
    if country["in_area"].all():
        return inside.notna()
    for kind in (kind for kind in ("department", "region") if kind in whereabouts):
        known = country.groupby(kind)["in_area"].any().drop("", errors="ignore")
        inside = inside.fillna(respell(whereabouts[kind], known.index).map(known).astype("boolean"))
    if "latitude" in whereabouts:
        unknown = whereabouts[inside.isna() & ~off_the_globe(whereabouts)]
        inside = inside.fillna(nearest_place(unknown, country, 200).map(country["in_area"]).astype("boolean"))
    return ~inside.fillna(True).astype(bool)
