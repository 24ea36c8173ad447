"""Hospital admissions, from a ministry's file to one count for each area and week."""

from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import File
from vdn_pipeline.files.table import Column
from vdn_pipeline.files.values import day_comes_first, parse_dates
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import homes
from vdn_pipeline.ingest.common.weeks import WHEN, is_timed, need_weeks, read_weeks
from vdn_pipeline.ingest.common.words import is_total
from vdn_pipeline.ingest.records.age_groups import class_shares
from vdn_pipeline.ingest.records.rows import AREAS, Rows, locate
from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

_KINDS = ("department", "region")
_TITLES = {
    "admissions": ("new_admissions", "hospital_admissions", "hospitalisations", "hospitalizations", "admitted"),
    "deaths": ("new_deaths", "hospital_deaths", "died"),
}
_COLUMNS = (
    layouts.text("risk_class", "class", "age_band", "age_group", "age"),
    *WHEN,
    *(column for column in AREAS if column.name in _KINDS),
)
_SMALL = 5
"""A file that never writes 0 is taken to mean it by an absent row, where fewer admissions than this were likely."""
_SLIGHT = 0.05


def read_admissions(path: File, instance: Instance) -> Admissions:
    """By department if the file names any, else by region, else for the whole. Days and ages are added up."""
    return _read(path, instance, "admissions")


def read_deaths(path: File, instance: Instance) -> Admissions:
    """As `read_admissions`, by week of death."""
    return _read(path, instance, "deaths")


def _read(path: File, instance: Instance, name: str) -> Admissions:
    amount = Column(name, "count", blank=True, aliases=_TITLES[name])
    header, table, problems = layouts.read_plain(path, (amount, *_COLUMNS), name)
    layouts.rows_of(header)
    weeks, unread = read_weeks(header, table, instance.calendar)
    timed = is_timed(table)
    labels = table.reindex(columns=["risk_class", *_KINDS], fill_value="").astype("str")
    table = table.assign(**labels, week=weeks, day=_days(table, instance))
    rows = Rows(header, table, name, problems + unread, [], name)
    rows.problems += need_weeks(header, timed)
    wrong = (table[name] < 0) | (table[name] > LARGEST)
    rows.refuse(name, wrong, "is negative or too large. Correct it, or leave the cell empty")
    for kind in _KINDS:  # a total is no area, unless a site has that name
        sites = instance["sites"].query("kind == @kind")
        table[kind] = table[kind].mask(
            is_total(table[[kind]]) & ~table[kind].isin([*sites["site"], *sites["name"]]), ""
        )
    known = len(rows.problems)
    locate(rows, instance)
    if len(rows.problems) > known:
        rows.problems.append(
            f"{rows.label}: to leave an area out, give --where 'TITLE!=CODE', or set reading.{name}.without."
        )
    layouts.refuse(rows.problems)

    kind = next((kind for kind in _KINDS if (rows.table[kind] != "").any()), "national")
    points = homes(instance["coverage"], instance["sites"]).set_index("point")
    points["national"] = instance["sites"].query("kind == 'national'")["site"].iloc[0]
    lived_in = instance["demand"].query("population > 0")["point"].map(points[kind])
    areas = pd.Index(instance["sites"]["site"].loc[lambda sites: sites.isin(lived_in)], name="area")
    rows.table = rows.table.assign(area=rows.table.get(kind, areas[0]))
    rows.set_aside(rows.table["area"] == "", f"are totals, or name no {kind}")
    rows.set_aside(~rows.table["area"].isin(areas), f"are of a {kind} where the instance has nobody")
    shares = class_shares(rows, instance)
    layouts.refuse(rows.problems + layouts.repeats(header, rows.table, ["area", "week", "day", "risk_class"], _TWICE))
    if (counted := rows.table.dropna(subset=name).astype({"week": "int64"})).empty:
        raise InputError(f"{rows.label}: too little data. No row gives {name} inside the area that is planned.")

    counts, notes = _weekly(counted.assign(count=counted[name]), instance)
    if len(blank := rows.table.index.difference(counted.index)):
        notes.append(f"row {some(blank, 3)} has no count, which is taken as unknown.")
    people = shares * instance["demand"].groupby("risk_class")["population"].sum().reindex(shares.columns).fillna(0)
    split = people.div(people.sum(axis=1), axis=0).fillna(0)
    by_class = split.loc[counted["risk_class"]].mul(counted[name].to_numpy(), axis=0)
    return Admissions(
        rows.label,
        kind,
        counts.reindex(areas),
        points,
        shares.sum().clip(upper=1).to_numpy(),
        by_class.groupby([counted[key].to_numpy() for key in ("area", "week")]).sum()
        if "" not in shares.index
        else None,
        (*rows.notes, *(f"{Path(rows.label).name}: {note}" for note in notes)),
    )


_TWICE = "the same area, time and class as an earlier row"


def _days(table: pd.DataFrame, instance: Instance) -> pd.Series:
    """The day of its week on which each row falls, or 0."""
    cells = table.get("date", table.get("week", pd.Series("", table.index, "str")))
    dates = parse_dates(cells, day_comes_first([cells]))[0]
    return instance.calendar.days_into_week(dates).fillna(0).astype("int64")


def _weekly(rows: pd.DataFrame, instance: Instance) -> tuple[pd.DataFrame, list[str]]:
    """[area, week]. A week is left out if it lacks days or classes that usually count for much in its area."""
    is_daily = rows.groupby(["area", "week"])["day"].nunique().max() > 1
    rows = rows.assign(day=rows["day"] * is_daily)
    cells = rows.pivot(index=["area", "week"], columns=["day", "risk_class"], values="count")
    totals, usual = cells.sum(axis=1), (cells + 1e-9).fillna(0).groupby("area").transform("sum")
    if is_daily:  # days weigh alike, or a wave's last few would hide that its last week is cut short
        days = (usual > 0).T.groupby("day").transform("any").T
        usual = usual.T.groupby("risk_class").transform("sum").T * days
    usual = usual.div(usual.sum(axis=1), axis=0)
    lacking = usual.where(cells.isna(), 0)
    if (rows["count"] > 0).all():
        times = rows["week"] * 7 + rows["day"]
        time = np.add.outer(cells.index.get_level_values("week") * 7, cells.columns.get_level_values("day").to_numpy())
        likely = lacking.mul(totals / (1 - lacking.sum(axis=1)), axis=0)
        lacking = lacking.where((likely >= _SMALL) | (time < times.min()) | (time > times.max()), 0)
    is_cut = lacking.sum(axis=1) > _SLIGHT
    cut = totals[is_cut].groupby("week").size()
    weeks = words.listing(instance.calendar.name(week) for week in cut.index)
    notes = [
        f"some days or classes are missing in {weeks}. The weeks of the areas concerned ({cut.sum()}) are not used."
    ]
    return totals.mask(is_cut).unstack("week"), notes * bool(len(cut))
