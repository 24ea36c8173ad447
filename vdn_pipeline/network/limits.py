"""A planner's limits, from a case's settings and tables: who will come, what the staff can give, and the money."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.frames import among
from vdn_pipeline.case.entries import ENTRIES
from vdn_pipeline.case.settings import LIMIT_FIELDS, Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import nearest
from vdn_pipeline.files.source import Source
from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest.assumptions.entries import known_ids
from vdn_pipeline.ingest.assumptions.overlay import WIDER_AREAS, read_by_area, unused_rows
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import homes
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.weeks import WHEN
from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.network.by_warehouse import at_warehouses, in_every_week
from vdn_pipeline.network.logistics.cold_chain import least_doses
from vdn_pipeline.network.practice import with_own_rules
from vdn_pipeline.network.step import CALENDAR, Output, Step


def build_uptake(case: Case, tables: Tables) -> Output:
    """The share of each class who will come, at each point. Where a table gives shares by place, a point has the mean
    of its places', by population."""
    shares = tables["class_settings"][["risk_class", "uptake"]].rename(columns={"uptake": "share"})
    uptake = tables["demand"][["point", "risk_class"]].merge(shares)
    uptake, findings = _with_uptake_file(uptake, source(case, "uptake"), tables)
    uptake["booster_share"] = uptake["risk_class"].map(
        tables["class_settings"].set_index("risk_class")["booster_uptake"]
    )
    return {"uptake": uptake[(uptake["share"] < 1) | (uptake["booster_share"] < 1)].reset_index(drop=True)}, findings


def build_staff(case: Case, tables: Tables) -> Output:
    """The most doses that the centres of the country, of a region or of a department can give in each week."""
    staff, findings = _staff(case, tables)
    return {"staff": staff}, findings


def with_own_limits(instance: Instance, case: Case) -> Instance:
    """An instance folder, with the limits that the case beside it sets in place of its own."""
    tables, problems = dict(instance.tables), []
    own: dict[str, dict[str, float]] = {}
    for section, fields in LIMIT_FIELDS.items():
        ids, entries = instance[section][ENTRIES[section][0]], getattr(case, section)
        problems += [
            f"settings: {section}.{key} is not in {case.instance}.{nearest(key, ids)} Correct it, or remove it."
            for key in entries
            if key not in set(ids)
        ]
        for field in fields:
            own[field] = {key: value for key, entry in entries.items() if (value := getattr(entry, field)) is not None}
            if field in tables[section]:
                everywhere = getattr(case, field) if isinstance(getattr(case, field), int | float) else None
                values = ids.map(own[field]).astype(float)
                values = values.fillna(tables[section][field] if everywhere is None else everywhere)
                tables[section] = tables[section].assign(**{field: values})
    layouts.refuse(problems)
    tables |= with_own_rules(instance, case, tables, own)
    if case.weekly_budget not in (None, instance.weekly_budget):
        tables["scenarios"] = tables["scenarios"].assign(budget=(case.weekly_budget or 0.0) * case.weeks)
    if not tables["scenarios"].equals(instance["scenarios"]):
        tables["overspent"] = tables["overspent"][:0]
    if case.min_doses == "vial":
        vaccines = tables["vaccines"]
        least = vaccines["vaccine"].map(own["min_doses"]).astype(float)
        tables["vaccines"] = vaccines.assign(
            min_doses=least.fillna(least_doses(case, vaccines["vaccine"], tables["vials"]))
        )
    if own["uptake"] or own["booster_uptake"] or case.files.uptake:
        uptake = tables["demand"][["point", "risk_class"]].merge(tables["uptake"], how="left")
        uptake["share"] = uptake["risk_class"].map(own["uptake"]).astype(float).fillna(uptake["share"]).fillna(1.0)
        tables["uptake"] = _with_uptake_file(uptake, source(case, "uptake"), tables)[0]
        boosted = uptake["risk_class"].map(own["booster_uptake"]).astype(float).fillna(uptake["booster_share"])
        tables["uptake"] = tables["uptake"].assign(booster_share=boosted)
    if case.staff is not None or case.files.staff:
        staff = pd.concat([tables["staff"], _staff(case, tables)[0]])
        tables["staff"] = staff.drop_duplicates(["site", "week"], keep="last")
    changed = {name: table for name, table in tables.items() if not table.equals(instance[name])}
    return instance.replace(changed) if changed else instance


def _with_uptake_file(uptake: pd.DataFrame, path: Source | None, tables: Tables) -> tuple[pd.DataFrame, list[Finding]]:
    """The narrowest row that names a place decides its share. Of two as narrow, it is the one that names the class."""
    if path is None:
        return uptake, []
    columns = [
        Column("share", "number", aliases=("uptake",)),
        layouts.text("risk_class"),
        layouts.text("place", "point"),
    ]
    header, rows, problems = read_by_area(path, "uptake", columns, tables)
    places = homes(tables["coverage"], tables["sites"]).assign(place=lambda points: points["point"], population=1.0)
    listed = places["place"]
    if "places" in tables:
        joined = tables["place_points"].merge(tables["places"][["place", "population"]])
        places, listed = joined.merge(places[["point", *WIDER_AREAS]]), tables["places"]["place"]
    for column, known in (("risk_class", uptake["risk_class"]), ("place", listed)):
        rows[column], unknown = known_ids(header, rows[column].astype("str"), known)
        problems += unknown
    cure = "is not a share. Give a number from 0 to 1, such as 0.85 for 85%"
    problems += layouts.faults(
        header, "share", rows["share"], ~rows["share"].between(0, 1) & rows["share"].notna(), cure
    )
    inside = rows[
        rows[list(WIDER_AREAS)].notna().all(axis=1) & (among(rows["place"], places["place"]) | (rows["place"] == ""))
    ].copy()
    inside["department"] = inside["department"].mask(inside["place"] != "", "")
    inside["region"] = inside["region"].mask((inside["place"] != "") | (inside["department"] != ""), "")
    layouts.refuse(problems or layouts.repeats(header, inside, ["risk_class", "place", *WIDER_AREAS]))

    cells, keys = places.merge(uptake), ["risk_class", "region", "department", "place"]
    named = inside[keys].ne("") @ [1, 2, 4, 8]
    for _, group in inside.groupby(named):
        given = [key for key in keys if group[key].iloc[0] != ""]
        shares = cells[given].merge(group, how="left")["share"] if given else group["share"].iloc[0]
        cells["share"] = pd.Series(shares, cells.index).fillna(cells["share"])
    weight = cells["population"].clip(lower=1e-9)
    sums = cells.assign(share=cells["share"] * weight, weight=weight).groupby(["point", "risk_class"], sort=False)
    mean = (sums["share"].sum() / sums["weight"].sum()).round(12).rename("share").reset_index()
    return uptake[["point", "risk_class"]].merge(mean), unused_rows(
        path, len(rows) - len(inside), "lie outside the area"
    )


def _staff(case: Case, tables: Tables) -> tuple[pd.DataFrame, list[Finding]]:
    """A row with no area holds for the country."""
    (national,) = tables["sites"].query("kind == 'national'")["site"]
    rows = pd.DataFrame({"site": [national], "week": np.nan, "max_doses": case.staff}).dropna(subset="max_doses")
    findings, last = list[Finding](), case.weeks
    if path := source(case, "staff"):
        columns = [Column("max_doses", "tally", aliases=("doses",)), *WHEN, layouts.text("site")]
        header, read, problems = read_by_area(path, "staff", columns, tables)
        wrong = (read["max_doses"] < 0) | (read["max_doses"] > LARGEST)
        problems += layouts.faults(
            header, "max_doses", read["max_doses"], wrong, "is negative or too large. Correct it"
        )
        inside, last, findings = at_warehouses(path, header, read, problems, tables, case, rows["week"])
        rows = pd.concat([rows, inside[rows.columns]])
    return in_every_week(rows, last, case), findings


STEPS = (
    Step(
        "uptake",
        "network",
        build_uptake,
        gives=("uptake",),
        needs=("class_settings", "demand", "places", "place_points", "sites", "coverage"),
        files=("uptake",),
    ),
    Step(
        "staff",
        "network",
        build_staff,
        gives=("staff",),
        needs=("places", "sites"),
        settings=("staff", "weeks", *CALENDAR),
        files=("staff",),
    ),
)
