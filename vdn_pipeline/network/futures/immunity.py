"""A case's curves of protection, its variants, and the doses that were given before it begins."""

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.instance_settings import MAX_WEEKS
from vdn_pipeline.case.entries import Variant
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.columns import Column
from vdn_pipeline.files.names import nearest, some
from vdn_pipeline.ingest.assumptions.entries import known_ids, preset
from vdn_pipeline.ingest.assumptions.overlay import by_keys_given, read_by_area, unused_rows
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import homes
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.weeks import WHEN, is_timed, need_weeks, read_weeks
from vdn_pipeline.model.format.folders import empty_table, with_types
from vdn_pipeline.model.format.immunity import FACTORS
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, Tables
from vdn_pipeline.network.step import CALENDAR, Output, Step, calendar_of

FIRST_SHARE = 0.01
"""Of the infections, in a variant's first week."""
_SHARE = "is not a share. Give a number from 0 to 1, such as 0.85 for 85%"


def _table(name: str, rows: pd.DataFrame | None = None) -> dict[str, pd.DataFrame]:
    table = INSTANCE_TABLES[name]
    return {name: empty_table(table) if rows is None or rows.empty else with_types(rows, table)}


def build_protection(case: Case, tables: Tables) -> Output:
    """Each vaccine's protection by the weeks since a dose: its preset, but for the doses that the case's file gives."""
    vaccines = tables["vaccine_settings"][["vaccine", "doses", "protection"]]
    rows = vaccines.merge(preset("protection"), left_on="protection", right_on="preset").query(
        "dose != 2 or doses == 2"
    )
    if path := source(case, "protection"):
        columns = [Column("vaccine"), Column("dose", "integer"), Column("weeks", "integer")]
        shares = [Column("infection", "number"), Column("severe", "number")]
        header, own, problems = layouts.read_plain(path, [*columns, *shares], "protection")
        own["vaccine"], unknown = known_ids(header, own["vaccine"], vaccines["vaccine"])
        for name, wrong, cure in (
            ("dose", (own["dose"] < 1) | (own["dose"] > 3), "is not 1, 2, or 3 for a booster. Correct it"),
            ("weeks", own["weeks"] < 0, "is negative. Count the weeks since the dose"),
            *((share.name, (own[share.name] < 0) | (own[share.name] > 1), _SHARE) for share in shares),
        ):
            problems += layouts.faults(header, name, own[name], wrong, cure)
        layouts.refuse(problems + unknown or layouts.repeats(header, own, ["vaccine", "dose", "weeks"]))
        given = pd.MultiIndex.from_frame(own[["vaccine", "dose"]].astype({"dose": "int64"}))
        rows = pd.concat([rows[~pd.MultiIndex.from_frame(rows[["vaccine", "dose"]]).isin(given)], own])
    if case.booster_after_weeks and not (rows["dose"] == 3).any():
        cure = "Give a vaccine `protection: mrna`, or rows for dose 3 in files.protection."
        layouts.refuse([f"settings: booster_after_weeks is set, but no vaccine is a booster. {cure}"])
    return _table("protection", rows if case.epidemic.is_described(case.files) else None), []


def build_variants(case: Case, tables: Tables) -> Output:
    """Each week's factors: the mean of the variants', by their shares of the infections. The rest have factors of 1."""
    calendar, scenarios = calendar_of(case), tables["scenario_settings"]["scenario"].tolist()
    listed, findings = _listed_shares(case, calendar)
    if not case.variants:
        return _table("variant"), findings
    layouts.refuse(
        [problem for name, one in case.variants.items() for problem in _faults(name, one, listed, scenarios)]
    )
    last = case.epidemic.tail_weeks + (MAX_WEEKS if case.horizon == "rolling" else case.weeks)
    weeks, parts = pd.RangeIndex(1, last + 1, name="week"), []
    measured = listed.reindex(listed.index.union(weeks)).interpolate("index").fillna(0.0).loc[weeks]
    for scenario in scenarios:
        coming = {name: one for name, one in case.variants.items() if scenario in (one.scenarios or scenarios)}
        shares = measured[[name for name in coming if name in measured]]
        shares = shares.div(shares.sum(axis=1).clip(lower=1), axis=0)
        for name in sorted(set(coming) - set(measured), key=lambda name: (case.variants[name].first_week, name)):
            days = 7.0 * (calendar.campaign_week(weeks.to_numpy()) - (coming[name].first_week or 0))
            doublings = np.minimum(days / coming[name].doubling_days, 60)
            own = (1 - 1 / (1 + FIRST_SHARE / (1 - FIRST_SHARE) * 2**doublings)) * (days >= 0)
            shares = shares.mul(1 - own, axis=0).assign(**{name: own})
        factors = {f: 1 + shares @ np.array([getattr(coming[name], f) - 1 for name in shares]) for f in FACTORS}
        parts.append(pd.DataFrame(factors, weeks, dtype=float).round(6).reset_index().assign(scenario=scenario))
    rows = pd.concat(parts)
    changing = rows.loc[rows.groupby("scenario")[list(FACTORS)].diff().fillna(0).any(axis=1).to_numpy(), "week"]
    return _table("variant", rows[rows["week"] <= max([case.weeks + case.epidemic.tail_weeks, *changing])]), findings


def _faults(name: str, variant: Variant, listed: pd.DataFrame, scenarios: list[str]) -> list[str]:
    faults = [
        f"names {s!r}, which is no scenario.{nearest(s, scenarios)}" for s in variant.scenarios if s not in scenarios
    ]
    if (name in listed) == (variant.first_week is not None):
        faults.append("needs either a first_week or rows in files.variant_shares. Give one of the two.")
    return [f"settings: variants.{name} {fault}" for fault in faults]


def _listed_shares(case: Case, calendar: Calendar) -> tuple[pd.DataFrame, list[Finding]]:
    """By week of the plan, with a column for each variant that the case names. Rows of one week count by their mean."""
    if not (path := source(case, "variant_shares")):
        return pd.DataFrame(index=pd.Index([], dtype="int64")), []
    header, rows, problems = layouts.read_plain(path, [Column("variant"), Column("share", "number"), *WHEN], path.key)
    rows["week"], unread = read_weeks(header, rows, calendar)
    problems += layouts.faults(header, "share", rows["share"], (rows["share"] < 0) | (rows["share"] > 1), _SHARE)
    layouts.refuse(problems + unread + need_weeks(header, rows["week"].notna()))
    rows["variant"] = layouts.respell(rows["variant"], list(case.variants))
    others = rows[~rows["variant"].isin(list(case.variants))]
    message = f"{some(others['variant'].unique())} are not among the case's `variants`, so their factors are 1."
    shares = rows.drop(others.index).astype({"week": "int64"}).groupby(["week", "variant"])["share"].mean().unstack()
    for name in shares.columns[shares.index.max() > shares.apply(pd.Series.last_valid_index)] if len(shares) else ():
        later = shares.index > shares[name].last_valid_index()  # it has what the others leave, and never rises again
        room = (1 - shares.drop(columns=name).sum(axis=1)).clip(0, shares[name].dropna().iloc[-1])
        shares.loc[later, name] = room[later].cummin()
    return shares, [Finding("rows", "warning", path.name, message, len(others))] * bool(len(others))


def build_last_doses(case: Case, tables: Tables) -> Output:
    """Who was vaccinated before week 1, by their latest dose. An area's people are spread by population."""
    if not (path := source(case, "last_doses")):
        return _table("last_doses") | _table("vaccinated"), []
    rows, findings = _read_last_doses(case, tables)
    cells, parts = tables["demand"].merge(homes(tables["coverage"], tables["sites"])), []
    areas = ["region", "department", "point"]
    for given, own in by_keys_given(rows, areas):
        keys, own = ["risk_class", *given], own.drop(columns=list(set(areas) - set(given)))
        both = cells.assign(area=cells.groupby(keys)["population"].transform("sum")).merge(own, on=keys)
        parts.append(both.assign(people=both["share"].fillna(both["people"] / both["area"]) * both["population"]))
    if not parts:
        return _table("last_doses") | _table("vaccinated"), findings
    last = pd.concat(parts).groupby(INSTANCE_TABLES["last_doses"].key_names, as_index=False)["people"].sum()
    over = last.groupby(["point", "risk_class"], as_index=False)["people"].sum().merge(cells)
    layouts.refuse(
        [
            f"{path}: {row.people:,.0f} people of class {row.risk_class!r} are vaccinated at {row.point!r}, where "
            f"{row.population:,.0f} live. List each person once, under their latest dose."
            for row in over.query("people > population * (1 + 1e-9)").drop_duplicates("risk_class").itertuples()
        ]
    )
    last = last[last["people"] > 0]
    two = last["people"] * (
        (last["dose"] > 1) & (last.merge(tables["vaccine_settings"], "left")["doses"] == 2).to_numpy()
    )
    counted = last.assign(one_dose=last["people"] - two, two_doses=two)
    vaccinated = counted.groupby(["point", "risk_class", "vaccine"], as_index=False)[["one_dose", "two_doses"]].sum()
    return _table("last_doses", last) | _table("vaccinated", vaccinated), findings


def _read_last_doses(case: Case, tables: Tables) -> tuple[pd.DataFrame, list[Finding]]:
    path, calendar, vaccines = source(case, "last_doses"), calendar_of(case), tables["vaccine_settings"]
    assert path
    amounts = [Column("people", "count", False, True), Column("share", "number", False, True)]
    columns = [
        Column("risk_class"),
        Column("vaccine"),
        Column("dose", "integer"),
        layouts.text("point"),
        *WHEN,
        *amounts,
    ]
    header, rows, problems = read_by_area(path, path.key, columns, tables)
    rows = rows.assign(
        **{name: np.nan for name in ("people", "share") if name not in rows}, point=rows.get("point", "")
    )
    problems += need_weeks(header, is_timed(rows))
    rows["week"], unread = read_weeks(header, rows, calendar)
    for name, known in (("risk_class", tables["demand"]), ("point", tables["demand"]), ("vaccine", vaccines)):
        rows[name], unknown = known_ids(header, rows[name].astype("str"), known[name])
        problems += unknown
    is_single = rows["vaccine"].isin(vaccines.query("doses == 1")["vaccine"])
    for name, wrong, cure in (
        ("dose", ~rows["dose"].between(1, 3) | (is_single & (rows["dose"] == 2)), "is no dose of it. A booster is 3"),
        ("week", rows["week"] > 0, f"is not before {calendar.name(1)}. Give later doses in files.doses"),
        ("share", (rows["share"] < 0) | (rows["share"] > 1), _SHARE),
        ("people", rows["people"] < 0, "is negative. Correct it"),
        ("vaccine", rows["people"].isna() == rows["share"].isna(), "needs either people or a share. Give one"),
    ):
        problems += layouts.faults(header, name, rows[name], wrong, cure)
    layouts.refuse(problems + unread)
    inside = rows.dropna(subset=["region", "department"])
    kept = ["region", "department", "point", "risk_class", "vaccine", "dose", "week", "people", "share"]
    return inside[kept], unused_rows(path, len(rows) - len(inside), "lie outside the area")


STEPS = (
    Step(
        "protection",
        "network",
        build_protection,
        gives=("protection",),
        needs=("vaccine_settings",),
        settings=("epidemic", "booster_after_weeks"),
        files=("protection", "transmission"),
    ),
    Step(
        "variant",
        "network",
        build_variants,
        gives=("variant",),
        needs=("scenario_settings",),
        settings=("variants", "epidemic", "weeks", *CALENDAR),
        files=("variant_shares",),
    ),
    Step(
        "last_doses",
        "network",
        build_last_doses,
        gives=("last_doses", "vaccinated"),
        needs=("vaccine_settings", "demand", "places", "sites", "coverage"),
        settings=CALENDAR,
        files=("last_doses",),
    ),
)
