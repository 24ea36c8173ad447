"""A case's lots and incidents, added to a campaign's opening."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vdn_pipeline.campaign.horizon import resized
from vdn_pipeline.campaign.journal import Journal
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.source import Source
from vdn_pipeline.ingest.assumptions.entries import known_ids
from vdn_pipeline.ingest.assumptions.overlay import unused_rows
from vdn_pipeline.ingest.assumptions.sites import read_at_sites
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.weeks import WHEN, is_timed, need_weeks, read_weeks
from vdn_pipeline.ingest.records.expiry import last_days
from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, Tables
from vdn_pipeline.model.instance import Instance

INCIDENTS = ("site_out", "lane_out", "stock_lost")


def with_events(journal: Journal, case: Case, tables: Tables) -> tuple[Journal, list[Finding]]:
    """`tables` has the case's places, if it has any."""
    opening, fitted, found = journal.opening, journal.fitted, list[Finding]()
    known = {"sites": opening["sites"]} | (
        {} if case.instance or "places" not in tables else {"places": tables["places"]}
    )
    for key, read, added in (("lots", _read_lots, _with_lots), ("incidents", _read_incidents, _with_incidents)):
        if path := source(case, key):
            rows, more = read(path, opening, known)
            opening, fitted, found = added(opening, rows), fitted and added(fitted, rows), found + more
    return replace(journal, opening=opening, fitted=fitted), [one._replace(check="actual_figures") for one in found]


def _read_lots(path: Source, instance: Instance, tables: Tables) -> tuple[pd.DataFrame, list[Finding]]:
    columns = [Column("vaccine"), Column("doses", "count"), layouts.text("use_by", "expiry", "expires"), *WHEN]
    header, rows, problems = read_at_sites(path, columns, tables)
    rows["vaccine"], unknown = known_ids(header, rows["vaccine"], instance["vaccines"]["vaccine"])
    weeks, unread = read_weeks(header, rows, instance.calendar)
    ends, undated = last_days(header, rows["use_by"], "use_by", instance.calendar)
    lots = rows.assign(week=weeks.fillna(0), use_by=ends // 7 + 1)
    for name, wrong, cure in (
        ("doses", (rows["doses"] < 0) | (rows["doses"] > LARGEST), "is negative or too large. Correct it"),
        ("use_by", lots["use_by"] < weeks, "is before the doses arrive. Correct one of the two"),
    ):
        problems += layouts.faults(header, name, rows[name], wrong, cure)
    shut = lots["site"].isin(instance["sites"].query("forced == 'shut'")["site"])
    problems += layouts.faults(header, "site", lots["site"], shut, "is forced shut. Name its department")
    layouts.refuse(problems + unknown + unread + undated)
    inside = lots.dropna(subset="site")
    is_past = (weeks[inside.index] < (1 if instance.weeks_done else 0)) | (inside["use_by"] < 1)
    found = unused_rows(path, len(lots) - len(inside), "lie outside the area")
    found += unused_rows(path, int(is_past.sum()), f"came or expired before {instance.calendar.name(1)}")
    return inside[~is_past], found


def _with_lots(instance: Instance, rows: pd.DataFrame) -> Instance:
    keys = INSTANCE_TABLES["lots"].key_names
    lots = pd.concat([instance["lots"], rows[[*keys, "doses"]]]).groupby(keys, as_index=False, dropna=False).sum()
    return instance.replace({"lots": lots})


def _read_incidents(path: Source, instance: Instance, tables: Tables) -> tuple[pd.DataFrame, list[Finding]]:
    """A row for each week of each."""
    columns = [
        Column("incident"),
        *WHEN,
        Column("weeks", "integer", False, True),
        Column("share", "number", False, True),
    ]
    header, rows, problems = read_at_sites(path, columns, tables, with_origin=True)
    rows = rows.assign(
        **{name: pd.Series(rows.get(name), rows.index, float).fillna(1.0) for name in ("weeks", "share")}
    )
    problems += need_weeks(header, is_timed(rows))
    rows["week"], unread = read_weeks(header, rows, instance.calendar)
    kind = rows["incident"].str.lower().str.replace(r"[ -]", "_", regex=True)
    for name, wrong, cure in (
        ("incident", ~kind.isin(INCIDENTS), f"is none of {', '.join(INCIDENTS)}. Choose one"),
        ("weeks", ~rows["weeks"].between(1, 520), "is not from 1 to 520. Correct it"),
        ("share", ~rows["share"].between(0, 1), "is not a share. Give a number from 0 to 1, such as 0.5 for half"),
        ("share", (kind != "stock_lost") & (rows["share"] < 1), "applies only to stock_lost. Leave it empty"),
        ("origin", (kind != "lane_out") & (rows["origin"] != ""), "applies only to lane_out. Leave it empty"),
    ):
        problems += layouts.faults(header, name, rows[name], wrong, cure)
    parent = rows["site"].map(instance["sites"].set_index("site")["parent"])
    cure = "names no site that a lane leads to. Give a region, a department or a centre"
    problems += layouts.faults(header, "incident", rows["incident"], (kind == "lane_out") & (parent == ""), cure)
    layouts.refuse(problems + unread)
    inside = rows.assign(incident=kind, origin=rows["origin"].mask(rows["origin"] == "", parent)).dropna(subset="site")
    each = inside.loc[inside.index.repeat(inside["weeks"].astype(int))]
    each = each.assign(week=(each["week"] + each.groupby(level=0).cumcount()).astype(int)).query("week >= 1")
    each = each[(each["week"] <= instance.weeks) | (instance.horizon == "rolling")]
    return each, unused_rows(path, len(rows) - each.index.nunique(), "lie outside the area or the weeks planned")


def _with_incidents(instance: Instance, rows: pd.DataFrame) -> Instance:
    """A site that is out sends, receives and gives nothing, and keeps its stock."""
    if instance.horizon == "rolling" and len(rows):  # its last week is carried on, so it must be an ordinary one
        instance = resized(instance, max(instance.weeks, int(rows["week"].max()) + 1))
    out, lanes, lost = (rows[rows["incident"] == kind] for kind in INCIDENTS)
    pairs, weeks = instance["lanes"][["origin", "destination"]].drop_duplicates(), instance["site_weeks"]
    shut = [pairs.merge(out[["site", "week"]], left_on=end, right_on="site") for end in pairs]
    shut += [pairs.merge(lanes.rename(columns={"site": "destination"})), instance["shut_lanes"]]
    cells = pd.MultiIndex.from_frame(weeks[["site", "week"]])
    kept = (1 - lost["share"]).groupby([lost["site"], lost["week"]]).prod().reindex(cells, fill_value=1.0)
    is_out = cells.isin(pd.MultiIndex.from_frame(out[["site", "week"]]))
    weeks = weeks.assign(
        stock_retention=weeks["stock_retention"] * kept.to_numpy(),
        max_doses=weeks["max_doses"] * np.where(is_out, 0, 1),
    )
    shut_lanes = pd.concat(shut)[INSTANCE_TABLES["shut_lanes"].key_names].drop_duplicates()
    return instance.replace({"site_weeks": weeks, "shut_lanes": shut_lanes})
