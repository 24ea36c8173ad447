"""A case's shelf life, thawing, vials and weeks on the road."""

import math

import pandas as pd

from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.columns import Column
from vdn_pipeline.ingest.assumptions.entries import known_ids, preset
from vdn_pipeline.ingest.assumptions.overlay import unused_rows
from vdn_pipeline.ingest.assumptions.sites import read_at_sites
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.model.format.tables import Tables

FIGURES = ["vial_doses", "shelf_weeks", "keep_weeks"]


def with_presets(vaccines: pd.DataFrame) -> pd.DataFrame:
    """The vaccines' settings, with their preset's figure wherever they give none."""
    known = preset("cold_chain").set_index("preset").reindex(vaccines["cold_chain"]).set_axis(vaccines.index)
    return vaccines.assign(**{name: vaccines[name].fillna(known[name].astype(float)) for name in FIGURES})


def vials(case: Case, vaccines: pd.DataFrame) -> pd.DataFrame:
    rows = with_presets(vaccines).dropna(subset="vial_doses")[["vaccine", "vial_doses"]]
    return rows.astype({"vial_doses": "int64"}).assign(sessions=float(case.centres.days_open or 7))


def least_doses(case: Case, vaccines: pd.Series, known: pd.DataFrame) -> pd.Series:
    """The case's `min_doses` for each vaccine. `known` is the table vials."""
    if case.min_doses != "vial":
        return pd.Series(math.nan if case.min_doses is None else case.min_doses, vaccines.index, float)
    if known.empty:
        layouts.refuse(["settings: min_doses is `vial`, but no vaccine has vial_doses. Give that, or a cold_chain."])
    return vaccines.map(known.set_index("vaccine").eval("vial_doses * sessions")).astype(float)


def with_thawing(stocks: pd.DataFrame, sites: pd.DataFrame, vaccines: pd.DataFrame) -> pd.DataFrame:
    """The table site_vaccines with keep_weeks."""
    thawed = with_presets(vaccines).assign(kind=vaccines["thawed_at"].fillna("").replace("", "centre"))
    return stocks.merge(sites[["site", "kind"]].merge(thawed)[["site", "vaccine", "keep_weeks"]], how="left")


def with_transit(case: Case, lanes: pd.DataFrame, tables: Tables) -> tuple[pd.DataFrame, list[Finding]]:
    """The table lanes with transit_weeks in place of its column km.

    A row of the file with no origin holds for every lane into its site, and for those from it to its neighbours.
    """
    weeks, findings = lanes.pop("km") // (case.network.km_per_week or math.inf), list[Finding]()
    if path := source(case, "transit"):
        columns = [Column("weeks", "integer", aliases=("transit_weeks",)), layouts.text("vaccine")]
        header, rows, problems = read_at_sites(path, columns, tables, with_origin=True)
        rows["vaccine"], unknown = known_ids(header, rows["vaccine"], lanes["vaccine"])
        problems += layouts.faults(header, "weeks", rows["weeks"], rows["weeks"] < 0, "is negative. Correct it")
        inside = rows.dropna(subset="site")
        layouts.refuse(problems + unknown or layouts.repeats(header, inside, ["origin", "site", "vaccine"]))
        parent = lanes["destination"].map(tables["sites"].set_index("site")["parent"])
        for (has_origin, has_vaccine), own in inside.groupby([inside["origin"] != "", inside["vaccine"] != ""]):
            keys = ["site", *["origin"] * has_origin, *["vaccine"] * has_vaccine]
            ends = [lanes["destination"], *[lanes["origin"].where(lanes["origin"] != parent, "")] * (not has_origin)]
            found = [lanes.assign(site=end)[keys].merge(own, how="left")["weeks"] for end in ends]
            weeks = pd.concat(found, axis=1).astype(float).max(axis=1).fillna(weeks)
        findings = unused_rows(path, len(rows) - len(inside), "lie outside the area")
    return lanes.assign(transit_weeks=weeks.where(weeks > 0)), findings
