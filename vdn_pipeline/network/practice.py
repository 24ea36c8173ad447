"""A case's rules of practice: pace, priority, the weeks in which a class may come, and least shares."""

import math
from collections.abc import Mapping

import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.files.table import Column
from vdn_pipeline.ingest.assumptions.eligibility import read_eligibility
from vdn_pipeline.ingest.assumptions.overlay import read_by_area
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.layouts import faults, refuse, text, typed
from vdn_pipeline.ingest.common.weeks import WHEN
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.network.by_warehouse import at_warehouses, in_every_week
from vdn_pipeline.network.step import CALENDAR, Output, Step, calendar_of

ENDS = ["from_week", "to_week"]


def stated_pace(case: Case) -> float:
    return case.pace if isinstance(case.pace, float) else math.nan


def paces_to_observe(case: Case, classes: pd.DataFrame) -> pd.DataFrame:
    """The table observed_paces, before any dose is looked at."""
    asked = classes.loc[[case.pace == "observed"] * len(classes), ["risk_class"]]
    return asked.assign(pace=math.nan, campaign_week=math.nan)


def in_order(case: Case, classes: pd.DataFrame) -> pd.DataFrame:
    """The classes with the case's `priority` in place of their own. Under `best` they have none yet."""
    if case.priority is None:
        return classes
    listed, known = case.priority if isinstance(case.priority, list) else [], classes["risk_class"].tolist()
    refuse(
        [
            f"settings: priority names {name!r}, which is not a risk class.{nearest(name, known)} Correct it."
            for name in listed
            if name not in known
        ]
        + [f"settings: priority names {name!r} twice. Remove one." for name in known if listed.count(name) > 1]
    )
    return classes.assign(priority=classes["risk_class"].map({k: n for n, k in enumerate(listed, 1)}).astype(float))


def dated(
    case: Case, eligibility: pd.DataFrame, classes: pd.DataFrame, vaccines: pd.DataFrame
) -> tuple[pd.DataFrame, list[Finding]]:
    """With the classes' own weeks laid over it, then the file's rows for all vaccines, then those for one."""
    calendar, findings = calendar_of(case), list[Finding]()
    layers = [classes[["risk_class"]].assign(**{end: calendar.plan_week(classes[end]) for end in ENDS})]
    if path := source(case, "eligibility"):
        rows = read_eligibility(path, classes["risk_class"], vaccines["vaccine"], calendar)
        layers += [rows[rows["vaccine"] == ""].drop(columns="vaccine"), rows[rows["vaccine"] != ""]]
        pairs = rows.merge(eligibility[["risk_class", "vaccine"]], how="left", indicator=True)
        idle = pairs[
            (pairs["_merge"] != "both") & (pairs["vaccine"] != "")
            | ~pairs["risk_class"].isin(eligibility["risk_class"])
        ]
        message = f"Rows for {some(idle['risk_class'].unique())} are not used: `eligible` or `not_for` rules them out."
        findings += [Finding("rows", "warning", path.name, message, len(idle))] * bool(len(idle))
    keys, ends = eligibility[["risk_class", "vaccine"]], eligibility.reindex(columns=ENDS).astype(float)
    for layer in (layer for layer in layers if layer[ENDS].notna().any(axis=None)):
        ends = keys.merge(layer, how="left")[ENDS].set_axis(keys.index).astype(float).fillna(ends)
    refuse(
        [
            f"settings: the first doses of {name!r} end before they begin. Correct its from_week or to_week."
            for name in keys.loc[(ends["from_week"] > ends["to_week"]) & (ends["to_week"] > 0), "risk_class"].unique()
        ]
    )
    return from_week_one(eligibility.assign(**ends)), findings


def from_week_one(eligibility: pd.DataFrame, gone: int = 0) -> pd.DataFrame:
    """The table after so many weeks. A start that has passed is none, and an end that has passed is week 0."""
    first, last = (eligibility[end] - gone for end in ENDS)
    return eligibility.assign(from_week=first.where(first > 1), to_week=last.clip(lower=0))


def build_shares(case: Case, tables: Tables) -> Output:
    """The least shares of the first doses that the case sets for regions and departments, week by week."""
    shares, findings = _read_shares(case, tables)
    return {"min_shares": shares, "stated_shares": shares if case.weekly_floor else shares[:0]}, findings


def _read_shares(case: Case, tables: Tables) -> tuple[pd.DataFrame, list[Finding]]:
    if not (path := source(case, "min_shares")):
        return typed(pd.DataFrame(), {"site": "str", "week": "int64", "share": "float64"}), []
    columns = [Column("share", "number", aliases=("min_share",)), *WHEN, text("site")]
    header, rows, problems = read_by_area(path, "min_shares", columns, tables)
    share, nowhere = rows["share"], rows[["site", "department", "region"]].eq("").all(axis=1)
    problems += faults(
        header, "share", share, (share < 0) | (share > 1), "is not a share. Give 0 to 1, as 0.15 for 15%"
    )
    problems += faults(header, "share", share, nowhere, "is for no area. Name a department or a region")
    rows, last, findings = at_warehouses(path, header, rows, problems, tables, case)
    shares = in_every_week(rows[["site", "week", "share"]], last)
    if len(over := (asked := asked_in_all(shares, tables["sites"]))[asked > 1 + 1e-9]):
        week = Calendar.of(dict(case)).campaign_week(int(over.index[0]))
        refuse(
            [f"{header.sheet.label}: the shares of week {week} add up to {over.iloc[0]:.4g}. Lower them to 1 in all."]
        )
    return shares, findings


def asked_in_all(shares: pd.DataFrame, sites: pd.DataFrame) -> pd.Series:
    """By week: the part of the first doses that the shares of regions and departments take together."""
    rows = shares.merge(sites[["site", "kind", "parent"]]).query("kind != 'national'")
    rows["region"] = rows["site"].where(rows["kind"] == "region", rows["parent"])
    return (
        rows.groupby(["week", "region", "kind"])["share"].sum().groupby(["week", "region"]).max().groupby("week").sum()
    )


def with_own_rules(
    instance: Instance, case: Case, tables: Tables, own: Mapping[str, Mapping[str, float]]
) -> dict[str, pd.DataFrame]:
    """The tables of an instance folder that the case beside it changes. `own` has each field's value by class."""
    classes = tables["risk_classes"]
    ends = classes.assign(**{end: classes["risk_class"].map(own[end]).astype(float) for end in ENDS})
    changed = {"vaccines": tables["vaccines"].replace({"min_doses": {0: math.nan}})}
    if case.priority != "best":  # which is chosen later, whatever order the folder has
        changed["risk_classes"] = in_order(case, classes)
        if not changed["risk_classes"]["priority"].equals(instance["risk_classes"]["priority"]):
            changed["priority_orders"] = tables["priority_orders"][:0]
    if case.files.eligibility or any(own[end] for end in ENDS):
        changed["eligibility"] = dated(case, tables["eligibility"], ends, tables["vaccines"])[0]
    observed = tables["observed_paces"]
    if case.pace != "observed":
        changed["observed_paces"] = observed[~observed["risk_class"].isin(own["pace"]) & (case.pace is None)]
    elif observed.empty:
        changed["observed_paces"] = paces_to_observe(case, classes)
    if case.files.min_shares or case.weekly_floor != instance.weekly_floor:
        stated = tables["stated_shares" if instance.weekly_floor else "min_shares"]
        stated = pd.concat([stated, _read_shares(case, tables)[0]])
        stated = stated.drop_duplicates(["site", "week"], keep="last")
        changed |= {"min_shares": stated, "stated_shares": stated if case.weekly_floor else stated[:0]}
    return changed


SHARES = Step(
    "min_shares",
    "network",
    build_shares,
    gives=("min_shares", "stated_shares"),
    needs=("places", "sites"),
    settings=("weekly_floor", "weeks", *CALENDAR),
    files=("min_shares",),
)
