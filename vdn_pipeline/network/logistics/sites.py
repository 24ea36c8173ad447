"""Centres, warehouses and the storage they can install."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.sections import Tier
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.names import some
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.layouts import typed
from vdn_pipeline.model.format.declaration import KINDS
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.logistics.cold_chain import vials, with_thawing
from vdn_pipeline.network.query import query
from vdn_pipeline.network.step import Output

_LEVEL_TYPES = {"level": "int64", "capacity": "float64", "cabinets": "float64"}


def build_sites(case: Case, tables: Tables) -> Output:
    """Warehouses at their chief towns, and centres: picked from the list, or candidates placed by population."""
    settings, departments = case.centres, tables["departments"]["department"]
    source = case.files.centres.name if case.files.centres else "settings"
    listed = tables["listed_centres"]
    listed = listed[listed["department"].isin(set(departments))].assign(source="listed", position=0)
    if settings.count is not None and settings.count < len(departments):
        raise InputError(
            f"settings: centres.count is {settings.count}, but each of the {len(departments)} departments needs a "
            f"centre. Give {len(departments)} or more."
        )
    bare = departments[~departments.isin(set(listed["department"]))]
    if case.files.centres and len(bare) and not settings.fill_gaps:
        raise InputError(
            f"{source}: department {some(bare, 20)} has no open centre, so its people could not be vaccinated. "
            "Add one to the list, or set centres.fill_gaps=true to have a candidate placed there."
        )
    count = settings.count or len(listed) + len(bare)
    candidates = query("candidates", {**tables, "listed": listed}, count=count, one_each=bool(case.files.centres))
    pool = pd.concat([listed, candidates], ignore_index=True).astype(listed.dtypes)
    draws = {"seed": case.seed, "non_medical_share": settings.non_medical_share}
    centres = query("centres", {**tables, "pool": pool}, count=count, **draws)
    sites = query("sites", {**tables, "centres": centres})
    if len(clashes := sites.loc[sites["site"].duplicated(), "site"]):
        raise InputError(
            f"{source}: {some(clashes)} is the identifier of a centre and of another site. Warehouses are called N, "
            "R plus the region and D plus the department. Rename the centre."
        )
    return {"centres": centres, "sites": sites}, _site_findings(case, source, len(listed), centres)


def _site_findings(case: Case, source: str, listed: int, centres: pd.DataFrame) -> list[Finding]:
    findings = []
    candidates = centres[centres["source"] == "candidate"]
    if case.files.centres:
        taken = len(centres) - len(candidates)
        how = "" if taken == listed else ", picked by population; centres.count=all takes them all"
        message = f"{taken:,} of the {listed:,} listed centres in the area are in the case{how}."
        findings.append(Finding("centres", "info", source, message, taken))
    if len(candidates):
        where = f" in department {some(candidates['department'])}" if case.files.centres else ""
        message = f"{len(candidates):,} centres{where} are candidates placed by population, not from an official list."
        findings.append(Finding("centres", "warning", source, message, len(candidates)))
    shut = (centres["forced"] == "shut").groupby(centres["department"]).all()
    if shut.any():
        message = f"Every centre of department {some(shut.index[shut])} is forced shut, so nobody is vaccinated there."
        findings.append(Finding("centres", "warning", source, message, int(shut.sum())))
    return findings


def build_storage(case: Case, tables: Tables) -> Output:
    """The storage levels that each site can install with their cost, and its losses, holding costs and thawing."""
    storage = case.storage
    tiers = [
        (kind, level, capacity, cabinets)
        for kind in KINDS
        for tier in [getattr(storage, kind)]
        for level, (capacity, cabinets) in enumerate(zip(tier.capacities, tier.cabinets, strict=True), 1)
    ]
    own = [
        (centre, level, float(capacity), _cabinets(storage.centre, float(capacity)))
        for centre, levels in zip(tables["centres"]["centre"], tables["centres"]["storage_levels"], strict=True)
        for level, capacity in enumerate(filter(None, levels.split("|")), 1)
    ]
    levels = {
        name: typed(pd.DataFrame(rows, columns=[key, *_LEVEL_TYPES]), {key: "str"} | _LEVEL_TYPES)
        for name, key, rows in (("tier_levels", "kind", tiers), ("own_levels", "site", own))
    }
    losses = {"loss_rate": dict(storage.loss_rate), "national_holding_factor": storage.national_holding_factor}
    stocks = query("site_vaccines", tables, seed=case.seed, **losses)
    return {
        "site_levels": query("site_levels", {**tables, **levels}, non_medical_factor=case.centres.non_medical_factor),
        "site_vaccines": with_thawing(stocks, tables["sites"], tables["vaccine_settings"]),
        "vials": vials(case, tables["vaccine_settings"]),
    }, []


def _cabinets(tier: Tier, capacity: float) -> float:
    """Cabinets for a centre's own level: on the line through the standard levels, and in proportion outside them."""
    within = np.clip(capacity, tier.capacities[0], tier.capacities[-1])
    return float(np.interp(within, tier.capacities, tier.cabinets) * capacity / within)
