"""Hospital admissions and deaths, from a ministry's file to one count for each area and week."""

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.columns import repeats
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.coded import coded
from vdn_pipeline.files.source import File
from vdn_pipeline.files.trials import tried
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import homes
from vdn_pipeline.ingest.records.ages import class_people, class_shares
from vdn_pipeline.ingest.records.corrections import net_corrections
from vdn_pipeline.ingest.records.reader import read_records, with_weeks
from vdn_pipeline.ingest.records.rows import REST, Rows, sums_by
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

_RATIOS = {"admissions": "admission_ratio", "deaths": "fatality_ratio"}
_SMALL = 5
"""A file that never writes 0 is taken to mean it by an absent row, where fewer admissions than this were likely."""
_SLIGHT = 0.05
_MOST_UNPLACED = 0.25
"""Rows of no area that pass this share of their week's others may be totals, and are not shared out."""


def read_admissions(path: File, instance: Instance) -> Admissions:
    """By department if the file names any, else by region, else for the whole. Days and ages are added up."""
    return read_counts(path, instance, "admissions")[1]


def read_deaths(path: File, instance: Instance) -> Admissions:
    """As `read_admissions`, by week of death."""
    return read_counts(path, instance, "deaths")[1]


@tried
def read_counts(path: File, instance: Instance, name: str) -> tuple[Rows, Admissions]:
    """The rows that count, by `home`, `week`, `day` and label of class, and what the fit is given."""
    rows = read_records(path, instance, name)
    _refuse_repeats(rows)
    points = homes(instance["coverage"], instance["sites"]).set_index("point")
    points["national"] = instance["sites"].query("kind == 'national'")["site"].iloc[0]
    kind, areas = _place(rows, instance, points)
    if (blank := rows.table["total"].isna()).any():
        rows.note(f"row {rows.named(blank)} has no count, which is taken as unknown.")
        rows.table = rows.table[~blank]
    rows.add_up(["home", "week", "day", "risk_class"], last="last")
    net_corrections(rows, "last", ["home", "risk_class"], ["home"])
    shares = class_shares(rows, instance)
    layouts.refuse(rows.problems)
    counted = rows.table.astype({"home": "str", "risk_class": "str", "week": "int64", "day": "int64"})
    unplaced, counted = counted[counted["home"] == ""], counted[counted["home"] != ""].rename(columns={"home": "area"})
    if counted.empty:
        raise InputError(f"{rows.label}: too little data. No row gives {name} inside the area that is planned.")
    placed = counted.groupby("week")["total"].sum()
    raised = (1 + unplaced.groupby("week")["total"].sum() / placed).reindex(placed.index).fillna(1)
    counted["total"] *= counted["week"].map(raised)
    rows.check(counted["total"].sum())

    counts = _weekly(rows, counted, instance)
    stated = shares.drop(["", REST], errors="ignore")
    by_class = None
    if len(stated) and rows.facts.get("has_ages", True):
        split = _by_risk(shares.drop("", errors="ignore"), instance, name).reindex(counted["risk_class"], fill_value=0)
        by_class = split.mul(counted["total"].to_numpy(), axis=0)
        by_class = by_class.groupby([counted[key].to_numpy() for key in ("area", "week")]).sum()
    is_all = counted.loc[counted["risk_class"] == "", "total"].sum() > _MOST_UNPLACED * counted["total"].sum()
    covered = (shares if is_all or stated.empty else shares.drop("", errors="ignore")).sum().clip(upper=1).to_numpy()
    notes = tuple(note for note in rows.notes if note not in rows.warnings)
    return rows, Admissions(
        rows.label, kind, counts.reindex(areas), points, covered, by_class, notes, tuple(rows.warnings)
    )


def _refuse_repeats(rows: Rows) -> None:
    """Unlike doses, these come as one figure for each area and day. A second may only correct it."""
    table = rows.table[rows.figures > 0]
    again = repeats(table, [*rows.labels(), "first", *["tag"] * ("tag" in table)])
    if again.any() and rows.source.totals != "keep":
        raise InputError(
            f"{rows.label}, row {rows.named(np.flatnonzero(rows.figures > 0)[again])}: the same area, time and "
            f"class as an earlier row. Keep one.{rows.source.advice('If they add up', 'totals', 'keep')}"
        )


def _place(rows: Rows, instance: Instance, points: pd.DataFrame) -> tuple[str, pd.Index]:
    """Give each row its `week`, `day` and `home`. Gives the kind of those areas, and all in which anyone lives."""
    named = rows.areas.iloc[np.unique(rows.table["area"])]
    kind = next((kind for kind in ("department", "region") if (named[f"in_{kind}"] != "").any()), "national")
    lived_in = instance["demand"].query("population > 0")["point"].map(points[kind])
    areas = pd.Index(instance["sites"]["site"].loc[lambda sites: sites.isin(lived_in)], name="area")
    home = rows.areas.get(f"in_{kind}", pd.Series(areas[0], rows.areas.index))
    with_weeks(rows)
    table = rows.table
    table["home"] = coded(home.to_numpy(), table["area"].to_numpy())
    table["day"] = np.where(table["days"] == 1, table["first"] % 7, 0)
    rows.set_aside(~table["home"].isin([*areas, ""]), f"are of a {kind} where the instance has nobody")
    if (nowhere := (rows.table["home"] == "").to_numpy()).any():
        weeks, may_share = pd.factorize(rows.table["week"])[0], nowhere & (rows.of_area("tier") == 0)
        others, own = (sums_by(weeks, rows.figures * which) for which in (~nowhere, may_share))
        may_share &= (others > 0) & (own >= 0) & ((own <= _MOST_UNPLACED * others) | rows.of_area("unstated"))
        if amount := rows.figures[may_share].sum():
            rows.note(f"{amount:,.0f} {rows.unit} name no {kind}, and are shared as the others of their week.")
        rows.set_aside(nowhere & ~may_share, f"are totals, or name no {kind}")
    return kind, areas


def _by_risk(shares: pd.DataFrame, instance: Instance, name: str) -> pd.DataFrame:
    """[label, class]. A band is shared among classes by their people in it, times their risk where that is known."""
    risk = instance["severity"].groupby("risk_class")[_RATIOS[name]].mean().reindex(shares.columns).fillna(1)
    weights = shares * (class_people(instance) + 1e-9) * (risk + 1e-12)
    return weights.div(weights.sum(axis=1), axis=0).fillna(0)


def _weekly(rows: Rows, counted: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """[area, week]. A week is left out if it lacks days or classes that usually count for much in its area."""
    is_daily = counted.groupby(["area", "week"])["day"].nunique().max() > 1
    counted = counted.assign(day=counted["day"] * is_daily)
    cells = counted.pivot(index=["area", "week"], columns=["day", "risk_class"], values="total")
    totals, usual = cells.sum(axis=1), (cells + 1e-9).fillna(0).groupby("area").transform("sum")
    if is_daily:  # days weigh alike, or a wave's last few would hide that its last week is cut short
        days = (usual > 0).T.groupby("day").transform("any").T
        usual = usual.T.groupby("risk_class").transform("sum").T * days
    usual = usual.div(usual.sum(axis=1), axis=0)
    lacking = usual.where(cells.isna(), 0)
    if (counted["total"] > 0).all():
        times = counted["week"] * 7 + counted["day"]
        time = np.add.outer(cells.index.get_level_values("week") * 7, cells.columns.get_level_values("day").to_numpy())
        likely = lacking.mul(totals / (1 - lacking.sum(axis=1)), axis=0)
        lacking = lacking.where((likely >= _SMALL) | (time < times.min()) | (time > times.max()), 0)
    is_cut = lacking.sum(axis=1) > _SLIGHT
    if len(cut := totals[is_cut].groupby("week").size()):
        weeks = words.listing(instance.calendar.name(week) for week in cut.index)
        rows.note(
            f"some days or classes are missing in {weeks}. The weeks of the areas concerned ({cut.sum()}) are not used."
        )
    return totals.mask(is_cut).unstack("week")
