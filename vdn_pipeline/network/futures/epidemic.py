"""An epidemic's tables from a case's few figures, with any rows of its files laid over them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from vdn_pipeline.base.calendar import Calendar
from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.instance_settings import MAX_WEEKS
from vdn_pipeline.case.settings import Case
from vdn_pipeline.case.sources import source
from vdn_pipeline.files.limits import FOLDER_LIMITS, check_limit
from vdn_pipeline.files.names import some
from vdn_pipeline.files.source import Source
from vdn_pipeline.ingest.assumptions.overlay import by_keys_given, laid_over, read_rows
from vdn_pipeline.ingest.common import layouts
from vdn_pipeline.ingest.common.areas import PREFIX, homes
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.model.format.declaration import LARGEST
from vdn_pipeline.model.format.epidemic import MOST_FACTOR
from vdn_pipeline.model.format.folders import empty_table, with_types
from vdn_pipeline.model.format.tables import INSTANCE_TABLES, Tables
from vdn_pipeline.network.step import Output, weeks_to_build

AREAS = ("region", "department", "point")
SEVERITY = {"susceptibility": 1000.0, "admission_ratio": 1.0, "fatality_ratio": 1.0}
FACTORS = dict.fromkeys(("admission_factor", "fatality_factor"), MOST_FACTOR)
OUTBREAK = {"immune_share": 1.0, "infected_share": 1.0} | dict.fromkeys(("infections", "latent", "infectious"), LARGEST)
"""The figures of a file, and the most that each may be."""
LIKELY_UP_TO = 20


def build_transmission(case: Case, tables: Tables) -> Output:
    """The reproduction number at each point, in each week and scenario: a base, times the scenario's variant and
    lockdown. A row of the file that names a scenario is taken as it stands."""
    if not case.epidemic.is_described(case.files):
        return _nothing("transmission")
    calendar, scenarios, tail = Calendar.of(dict(case)), tables["scenario_settings"], case.epidemic.tail_weeks
    points, is_rolling = homes(tables["coverage"], tables["sites"]), case.horizon == "rolling"
    known = points.merge(scenarios[["scenario"]], how="cross").assign(
        week=tail + (MAX_WEEKS if is_rolling else case.weeks)
    )
    path, keys = source(case, "transmission"), ("week", *AREAS)
    rows, findings = read_rows(path, {"reproduction": 1000.0}, (*keys, "scenario"), known, tables, calendar)
    ends = [
        scenarios[f"{event}_week"].fillna(1) + scenarios[f"{event}_weeks"].fillna(0)
        for event in ("variant", "lockdown")
    ]
    listed = weeks_to_build(case, rows["week"], tail)
    last = max(listed, weeks_to_build(case, calendar.plan_week(pd.concat(ends)).clip(1), tail))
    weeks = pd.DataFrame({"week": np.arange(1, last + 1)})
    courses = _courses(scenarios, weeks, calendar)
    check_limit("The transmission table", len(points) * len(courses), FOLDER_LIMITS.rows, "rows")
    cells = points.merge(courses, how="cross")
    cells["reproduction"] = math.nan if case.epidemic.reproduction is None else case.epidemic.reproduction

    def carried(values: pd.Series) -> pd.Series:
        return values.groupby([cells["point"], cells["scenario"]]).ffill() if is_rolling else values

    base = laid_over(cells, rows[rows["scenario"] == ""], "reproduction", keys).where(cells["week"] <= listed)
    cells["reproduction"] = carried(base) * cells["factor"]
    cells["reproduction"] = carried(laid_over(cells, rows[rows["scenario"] != ""], "reproduction", ("scenario", *keys)))
    if len(lacking := cells[cells["reproduction"].isna()]):
        first = lacking.iloc[0]
        raise InputError(
            f"{path}: the row for point {first['point']!r}, week {first['week']}, scenario {first['scenario']!r} is "
            f"missing{f', like {len(lacking) - 1:,} more' * (len(lacking) > 1)}. Add rows up to week {len(weeks)}, "
            "where the tail ends, or set epidemic.reproduction for all that they leave out."
        )
    if (highest := cells["reproduction"].max()) > LIKELY_UP_TO:
        text = f"The reproduction number reaches {highest:g}. Check it, and the scenarios' factors."
        findings.append(Finding("plausible", "warning", path.name if path else "settings", text))
    return _table("transmission", cells), findings


def _courses(scenarios: pd.DataFrame, weeks: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Each scenario's factor on the reproduction number, by week."""
    layouts.refuse(
        [
            f"{row.origin}: scenario {row.scenario!r} says when its {event} comes, but not what it does. "
            f"Give it a {event}_factor, such as {example}."
            for event, example in (("variant", 1.3), ("lockdown", 0.8))
            for row in scenarios[scenarios[f"{event}_factor"].isna()].itertuples()
            if pd.notna([getattr(row, f"{event}_week"), getattr(row, f"{event}_weeks")]).any()
        ]
    )
    rows = scenarios.merge(weeks, how="cross")
    variant, lockdown = (
        calendar.campaign_week(rows["week"]) - rows[f"{event}_week"].fillna(1) + 1 for event in ("variant", "lockdown")
    )
    taken_over = (variant / rows["variant_weeks"].fillna(1)).clip(0, 1)
    locked = lockdown.between(1, rows["lockdown_weeks"].fillna(math.inf))
    factor = (1 + (rows["variant_factor"].fillna(1) - 1) * taken_over) * rows["lockdown_factor"].where(locked).fillna(1)
    return rows[["scenario", "week"]].assign(factor=factor)


def build_severity(case: Case, tables: Tables) -> Output:
    """Each class's susceptibility, and its admissions and deaths per infection, in each scenario. A row of the file
    that names a scenario is taken as it stands, and other figures are multiplied by the scenario's severity_factor."""
    if not case.epidemic.is_described(case.files):
        return _nothing("severity")
    scenarios = tables["scenario_settings"][["scenario", "severity_factor"]]
    cells = tables["class_settings"][["risk_class", "origin", *SEVERITY]].merge(scenarios, how="cross")
    rows, findings = read_rows(source(case, "severity"), SEVERITY, ("risk_class", "scenario"), cells, tables)
    problems = []
    for column, most in SEVERITY.items():
        factor = 1.0 if column == "susceptibility" else cells["severity_factor"]
        cells[column] = laid_over(cells, rows[rows["scenario"] == ""], column, ["risk_class"]) * factor
        cells[column] = laid_over(cells, rows[rows["scenario"] != ""], column, ["scenario", "risk_class"])
        for wrong, fault in (
            (cells[column].isna(), f"has no {column} in scenario {{}}. Give it one, or a row in files.severity"),
            (cells[column] > most, f"has a {column} above 1 in scenario {{}}. Lower it, or the severity_factor"),
        ):
            grouped = cells[wrong].groupby(["origin", "risk_class"], sort=False)["scenario"]
            problems += [f"{at}: {name!r} {fault.format(some(names))}." for (at, name), names in grouped]
    layouts.refuse(problems)
    if not cells["fatality_ratio"].any():
        findings.append(Finding("plausible", "warning", "settings", "No fatality_ratio is above 0, so nobody dies."))
    return _table("severity", cells), findings


def build_severity_factors(case: Case, tables: Tables) -> Output:
    """Factors on the admission and fatality ratios. Rows of the file that name an area make the table by point, and the
    others the table by week. The two multiply, and are 1 where no row says otherwise."""
    made = _nothing("severity_weeks")[0] | _nothing("severity_points")[0]
    if (path := source(case, "severity_factors")) is None:
        return made, []
    people = tables["demand"].merge(homes(tables["coverage"], tables["sites"]))
    tail, scenarios = case.epidemic.tail_weeks, tables["scenario_settings"][["scenario"]]
    when, where = ("risk_class", "scenario", "week"), ("risk_class", *AREAS)
    known = people.merge(scenarios, how="cross").assign(
        week=tail + (MAX_WEEKS if case.horizon == "rolling" else case.weeks)
    )
    rows, findings = read_rows(path, FACTORS, (*when, *AREAS), known, tables, Calendar.of(dict(case)))
    is_local = (rows[list(AREAS)] != "").any(axis=1)
    layouts.refuse(
        [
            f"{path}, row {number}: an area's factor holds in every week and scenario. Give the area in one row and "
            "the week or scenario in another: the two multiply."
            for number in rows.index[is_local & ((rows["week"] > 0) | (rows["scenario"] != ""))][:10]
        ]
    )
    weeks = pd.DataFrame({"week": np.arange(1, weeks_to_build(case, rows.loc[~is_local, "week"], tail) + 1)})
    times = people[["risk_class"]].drop_duplicates().merge(weeks, how="cross").merge(scenarios, how="cross")
    for name, cells, own, keys in (
        ("severity_weeks", times, rows[~is_local], when),
        ("severity_points", people, rows[is_local], where),
    ):
        if len(own):
            cells = cells.assign(**dict.fromkeys(FACTORS, 1.0))
            made |= _table(name, cells.assign(**{column: laid_over(cells, own, column, keys) for column in FACTORS}))
    return made, findings


def build_outbreak(case: Case, tables: Tables) -> Output:
    """The share immune and the present cases of each class at each point. An area's cases are spread by population,
    and split into latent and infectious by the days spent in each state."""
    if not case.epidemic.is_described(case.files):
        return _nothing("outbreak")
    epidemic, path = case.epidemic, source(case, "outbreak")
    cells = tables["demand"].merge(homes(tables["coverage"], tables["sites"]))
    keys, everybody = ("risk_class", *AREAS), cells["population"].sum()
    rows, findings = read_rows(path, OUTBREAK, keys, cells, tables)
    rows = _per_head(rows, cells, keys, tables["places"], path)
    infected = epidemic.infected_share if epidemic.infections is None else epidemic.infections / max(everybody, 1)
    if infected is not None and infected > 1:
        raise InputError(
            f"settings: epidemic.infections is {epidemic.infections:,.0f}, but the risk classes have only "
            f"{everybody:,.0f} people. Lower it."
        )
    waiting = epidemic.latent_days / (epidemic.latent_days + epidemic.infectious_days)
    for column, part in (("latent", waiting), ("infectious", 1 - waiting)):
        rows[column] = rows[column].fillna(rows["infected_share"] * part)
        cells[column] = math.nan if infected is None else infected * part
        cells[column] = laid_over(cells, rows, column, keys)
    if len(lacking := cells[cells["infectious"].isna()]):
        first = lacking.iloc[0]
        raise InputError(
            f"{path or 'settings'}: nothing says how many of {first['risk_class']!r} at {first['point']!r} are "
            "infected. Set epidemic.infections or epidemic.infected_share, or add the missing rows to files.outbreak."
        )
    cells["latent"] = cells["latent"].fillna(0.0)
    cells["immune_share"] = epidemic.immune_share
    immune = laid_over(cells, rows, "immune_share", keys)
    cells["immune_share"] = np.maximum(immune, cells["latent"] + cells["infectious"]).clip(upper=1)
    if raised := int((cells["immune_share"] > immune + 1e-12).sum()):
        text = f"immune_share counts the present cases too, so it was raised to their share in {raised:,} rows."
        findings.append(Finding("plausible", "info", "settings", text, raised))
    cells[["latent", "infectious"]] = cells[["latent", "infectious"]].mul(cells["population"], axis=0)
    if not cells[["latent", "infectious"]].any(axis=None):
        findings.append(Finding("plausible", "warning", "settings", "Nobody is infected, so no epidemic will follow."))
    return _table("outbreak", cells), findings


def _per_head(
    rows: pd.DataFrame, cells: pd.DataFrame, keys: Sequence[str], places: pd.DataFrame, path: Source | None
) -> pd.DataFrame:
    """Counts of cases as shares of the people whom the row names. A region counts whole, even if part is planned."""
    people = pd.Series(np.nan, rows.index)
    for given, group in by_keys_given(rows, keys):
        sizes = cells.groupby(given)["population"].sum().reset_index() if given else None
        people[group.index] = (
            cells["population"].sum()
            if sizes is None
            else group[given].merge(sizes, how="left")["population"].to_numpy()
        )
    regions = PREFIX["region"] + places["region"]
    planned = (places["population"] * places["in_area"]).groupby(regions).sum() / places["population"].groupby(
        regions
    ).sum()
    people /= rows["region"].map(planned).astype(float).fillna(1.0)
    cases = rows["infections"].fillna(rows[["latent", "infectious"]].sum(axis=1, min_count=1))
    twice = rows[["infections", "infected_share"]].notna().sum(axis=1) + rows[["latent", "infectious"]].notna().any(
        axis=1
    )
    layouts.refuse(
        [
            f"{path}, row {number}: {cases[number]:,.0f} people are infected where only {people[number]:,.0f} live. "
            "Lower the figure."
            for number in rows.index[cases > people * (1 + 1e-9) + 1e-6][:10]
        ]
        + [
            f"{path}, row {number}: the cases are given twice. "
            "Keep infections, infected_share, or latent and infectious."
            for number in rows.index[twice > 1][:10]
        ]
    )
    shares = rows[["infections", "latent", "infectious"]].div(people.clip(lower=1e-9), axis=0)
    return rows.assign(**shares, infected_share=rows["infected_share"].fillna(shares["infections"]))


def _table(name: str, cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: with_types(cells, INSTANCE_TABLES[name]).round(12)}


def _nothing(name: str) -> Output:
    return {name: empty_table(INSTANCE_TABLES[name])}, []
