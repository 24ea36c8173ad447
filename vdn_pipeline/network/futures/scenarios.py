"""The tables that say what happens in each scenario."""

import math

import pandas as pd

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.limits import FOLDER_LIMITS, check_limit
from vdn_pipeline.files.names import some
from vdn_pipeline.ingest.common.findings import Finding
from vdn_pipeline.ingest.common.layouts import refuse
from vdn_pipeline.model.format.epidemic import falling_protection
from vdn_pipeline.model.format.tables import Tables
from vdn_pipeline.network.logistics.cold_chain import least_doses, vials, with_presets
from vdn_pipeline.network.practice import dated, in_order, paces_to_observe, stated_pace
from vdn_pipeline.network.query import query
from vdn_pipeline.network.step import Output, weeks_to_build


def build_vaccines(case: Case, tables: Tables) -> Output:
    """Each vaccine's prices, supply, delivery and protection, by week and scenario."""
    vaccines, epidemic = tables["vaccine_settings"], case.epidemic
    last = weeks_to_build(case, tables["supply_rows"]["week"])
    supply, findings = query("supply", tables, weeks=last), []
    if case.horizon == "rolling" and (lacking := supply["max_order"].isna()).any():
        supply["max_order"] = supply.groupby(["vaccine", "scenario"])["max_order"].ffill()
        names = some(supply.loc[lacking, "vaccine"].unique())
        message = f"The supply of {names} has weeks with no figure, which carry the last one on."
        findings.append(Finding("rows", "warning", "supply", message))
    origins = vaccines.set_index("vaccine")["origin"]
    refuse(
        [
            f"{origins[vaccine]}: nothing says how much {vaccine!r} can be ordered in week {some(weeks.unique())}. "
            "Give it a max_order, or rows in the supply table (0 where there is none)."
            for vaccine, weeks in supply[supply["max_order"].isna()].groupby("vaccine")["week"]
        ]
    )
    gap = vaccines["dose_gap_weeks"].where(vaccines["doses"] == 2, 0)
    courses = vaccines[["vaccine", "doses", "name"]].assign(dose_gap_weeks=gap)
    courses["pack_doses"] = vaccines["pack_doses"].fillna(case.pack_doses or math.nan)
    courses["onset_weeks"] = vaccines["onset_weeks"]
    least = least_doses(case, vaccines["vaccine"], vials(case, vaccines))
    courses["min_doses"] = vaccines["min_doses"].fillna(least).replace(0, math.nan)
    courses["shelf_weeks"] = with_presets(vaccines)["shelf_weeks"]
    variant = {"variant_first": epidemic.variant_first, "variant_second": epidemic.variant_second}
    given = {
        "vaccines": courses.astype({"doses": "int64", "dose_gap_weeks": "int64"}),
        "vaccine_scenarios": query("vaccine_scenarios", tables, **variant),
        "offers": query("offers", tables, weeks=last),
        "supply": supply,
    }
    if epidemic.is_described(case.files):
        _refuse_falling_protection(given["vaccine_scenarios"], vaccines)
    late = int((tables["supply_rows"]["week"] > last).sum())
    message = f"{late:,} rows of supply lie past week {last}, and are not used."
    return given, findings + [Finding("rows", "info", "supply", message, late)] * bool(late)


def _refuse_falling_protection(offers: pd.DataFrame, vaccines: pd.DataFrame) -> None:
    origins = vaccines.set_index("vaccine")["origin"]
    refuse(
        [
            f"{origins[row['vaccine']]}: {say(row)}"
            for rows, say in falling_protection(Columns(offers), Columns(vaccines))
            for _, row in rows.drop_duplicates("vaccine").iterrows()
        ]
    )


def build_epidemic(case: Case, tables: Tables) -> Output:
    """The scenarios, each class's infection and death rates and contacts in them, and the vaccines it may take."""
    classes = tables["class_settings"]
    units = {"infection_unit": case.epidemic.infection_unit, "death_unit": case.epidemic.death_unit}
    rates = query("class_scenarios", tables, **units)
    origins = classes.set_index("risk_class")["origin"]
    refuse(
        [
            f"{origins[name]}: the {kind} rate of {name!r} passes 1 in scenario {some(scenarios)}. "
            f"Lower its `{kind}`, the scenario's {kind}_factor or epidemic.{kind}_unit."
            for kind in ("infection", "death")
            for name, scenarios in rates[rates[f"{kind}_rate"] > 1].groupby("risk_class")["scenario"]
        ]
    )
    check_limit("The contacts table", len(rates) * len(tables["points"]), FOLDER_LIMITS.rows, "rows")
    scenarios = tables["scenario_settings"]
    scenarios = scenarios.assign(budget=scenarios["budget"].fillna(math.nan if case.budget is None else case.budget))
    if case.weekly_budget is not None:
        scenarios["budget"] = case.weekly_budget * case.weeks
    refuse(
        [
            f"{row.origin}: scenario {row.scenario!r} has no regret_limit. Give it one, or a budget."
            for row in scenarios[scenarios["regret_limit"].isna() & scenarios["budget"].isna()].itertuples()
        ]
    )
    ranked = in_order(case, classes.assign(pace=classes["pace"].fillna(stated_pace(case))))
    eligibility, findings = dated(case, query("eligibility", tables), classes, tables["vaccine_settings"])
    return {
        "scenarios": scenarios[["scenario", "probability", "regret_limit", "name", "budget"]],
        "risk_classes": ranked[["risk_class", "hospital_cost", "pace", "priority", "name"]],
        "observed_paces": paces_to_observe(case, classes),
        "class_scenarios": rates,
        "eligibility": eligibility,
        "contacts": query("contacts", tables),
    }, findings


def build_site_weeks(case: Case, tables: Tables) -> Output:
    """The stock and storage that survive disruption at each site, and a centre's most doses, by week and scenario."""
    rows = len(tables["sites"]) * len(tables["scenario_settings"]) * case.weeks
    check_limit("The case's sites, weeks and scenarios", rows, FOLDER_LIMITS.rows, "combinations")
    spans = {
        name: dict(getattr(case.storage, name))
        for name in ("stock_hit", "stock_saved", "capacity_hit", "capacity_saved")
    }
    return {"site_weeks": query("site_weeks", tables, seed=case.seed, weeks=case.weeks, **spans)}, []
