"""The record as an instance, with one point, one centre and one warehouse for each region. Every assumption is here."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.backtest.record import CLASSES, OLDER, RESTRICTED, START, Record
from vdn_pipeline import Instance
from vdn_pipeline.ingest.assumptions.entries import preset
from vdn_pipeline.model.format.immunity import FACTORS
from vdn_pipeline.model.instance import write_instance

WEEKS, TAIL, SCENARIO = 26, 4, "2021"
ADMISSION_DELAY, DEATH_DELAY = 2, 3
EPIDEMIC = {"latent_days": 3, "infectious_days": 5, "outside_share": 0.05, "tail_weeks": TAIL}
SUSCEPTIBILITY = pd.Series([0.6, 1, 1, 1, 1.2, 1.4, 1.6], CLASSES)
IMMUNE = pd.Series([0.204, 0.204, 0.097, 0.097, 0.097, 0.097, 0.097], CLASSES)
PROTECTION = {"effectiveness_first": 0.7, "effectiveness_second": 0.85, "severe_first": 0.85, "severe_second": 0.95}
ONSET_WEEKS = 2
GAP_WEEKS = {"Pfizer": 4, "Moderna": 4, "AstraZeneca": 12, "Janssen": 0}
CURVES = {"Pfizer": "mrna", "Moderna": "mrna", "AstraZeneca": "vector", "Janssen": "vector"}
VARIANTS = pd.DataFrame([[1, 1, 2], [0.6, 0.9, 0.8]], ["Delta", "Omicron"], list(FACTORS))
BOOSTER_AFTER_WEEKS, IMMUNITY_DAYS = 22, 500
"""These three lines hold only where protection fades. The curves are against Delta."""
_PLENTY = 1e8


def attack_rates(record: Record) -> pd.Series:
    """Each class's infections per head, up to a factor, once an epidemic has settled into its growth."""
    values, vectors = np.linalg.eig(record.mixing.mul(SUSCEPTIBILITY * (1 - IMMUNE), axis=0))
    return pd.Series(np.abs(vectors[:, values.real.argmax()]), CLASSES)


def severity(record: Record, known: int) -> pd.DataFrame:
    """From the infections of weeks 1 to 4, or of the last four weeks whose deaths are `known` by then.

    Infections are never counted. Their number is that at which deaths under 70 agree with Levin et al.'s ratios.
    """
    weeks = min(1, known - DEATH_DELAY - 3) + np.arange(4)
    admitted = record.admissions.groupby("week").sum().loc[weeks + ADMISSION_DELAY].sum()
    died = record.deaths.loc[weeks + DEATH_DELAY].sum()
    infected, young = attack_rates(record) * record.classes["share"], record.classes["age"] < 70
    levin = 10 ** (-3.27 + 0.0524 * record.classes["age"]) / 100
    infected *= died[young].sum() / (infected * levin)[young].sum()
    ratios = {"admission_ratio": admitted / infected, "fatality_ratio": died / infected}
    return pd.DataFrame({"susceptibility": SUSCEPTIBILITY, **ratios}).rename_axis("risk_class").reset_index()


def supply_tables(deliveries: pd.DataFrame, pace: pd.Series) -> dict[str, pd.DataFrame]:
    """Doses that reach the national warehouse, and the most that can be given, by week."""
    return {
        "arrivals": deliveries.rename_axis(index="week", columns="vaccine").stack().rename("doses").reset_index(),
        "staff": pd.DataFrame({"site": "N", "week": pace.index, "max_doses": pace.to_numpy()}),
    }


def real_supply(record: Record, last: int = WEEKS) -> tuple[pd.DataFrame, pd.Series]:
    weeks = pd.RangeIndex(1, last + 1)
    pace = record.doses.groupby("week")["people"].sum()
    return record.deliveries.reindex(weeks, fill_value=0), pace.reindex(weeks).ffill().fillna(0)


def fading_tables(shares: pd.DataFrame, weeks: int) -> dict[str, pd.DataFrame]:
    """The presets' curves, and the variants' factors for so many weeks."""
    curves = pd.DataFrame(CURVES.items(), columns=["vaccine", "preset"]).merge(preset("protection"))
    is_single = curves["vaccine"].map(GAP_WEEKS) == 0
    curves = curves[~is_single | (curves["dose"] == 1)]
    shares = shares[VARIANTS.index].reindex(pd.RangeIndex(1, weeks + 1, name="week")).interpolate().fillna(0)
    return {
        "protection": curves.drop(columns=["preset", "source"]),
        "variant": (1 + shares @ (VARIANTS - 1)).reset_index().assign(scenario=SCENARIO),
    }


def instance_of(record: Record, known: int, weeks: int = WEEKS) -> Instance:
    """Before the fit. Nothing can be ordered, and neither storage nor money is a limit."""
    codes = record.regions.index
    tiers = (("region", "R", ["N"] * len(codes)), ("department", "D", "R" + codes), ("centre", "C", "D" + codes))
    names = record.regions["name"].to_numpy()
    sites = pd.concat(
        [
            pd.DataFrame({"site": ["N"], "kind": "national", "parent": "", "name": "France"}),
            *(pd.DataFrame({"site": p + codes, "kind": k, "parent": above, "name": names}) for k, p, above in tiers),
        ]
    )
    axes = {"site": sites["site"], "point": codes, "risk_class": CLASSES, "vaccine": list(record.deliveries)}
    axes |= {"week": range(1, weeks + 1), "scenario": [SCENARIO]}

    def every(*keys: str, **values: object) -> pd.DataFrame:
        return pd.MultiIndex.from_product([axes[key] for key in keys], names=keys).to_frame(False).assign(**values)

    people = every("point", "risk_class")
    population = np.outer(record.regions["population"], record.classes["share"]).ravel()
    cases = population * np.tile(attack_rates(record), len(codes)) * 1e-3
    gaps = np.array([GAP_WEEKS[vaccine] for vaccine in axes["vaccine"]])
    allowed = every("risk_class", "vaccine", dose_cost=1.0).query("risk_class != '0-17'")
    site_weeks = every("site", "week", "scenario", stock_retention=1.0, capacity_factor=1.0)
    lanes = sites.query("parent != ''").rename(columns={"parent": "origin", "site": "destination"})
    tables = {
        "scenarios": every("scenario", probability=1.0, regret_limit=1.0, budget=1e10),
        "vaccines": every("vaccine", doses=1 + (gaps > 0), dose_gap_weeks=gaps, onset_weeks=ONSET_WEEKS),
        "vaccine_scenarios": every("vaccine", "scenario", lead_weeks=0, delivered_share=1.0, **PROTECTION),
        "offers": every("vaccine", "week", order_cost=0.0, price=1.0),
        "supply": every("vaccine", "week", "scenario", max_order=0.0),
        "risk_classes": every("risk_class", hospital_cost=0.0),
        "class_scenarios": every("risk_class", "scenario", infection_rate=0.001, death_rate=0.01),
        "eligibility": allowed[allowed["risk_class"].isin(OLDER) | ~allowed["vaccine"].isin(RESTRICTED)],
        "sites": sites,
        "site_vaccines": every("site", "vaccine", loss_rate=0.0, holding_cost=0.0, initial_stock=0.0),
        "site_levels": every("site", "vaccine", level=1, capacity=_PLENTY, fixed_cost=0.0),
        "installed": every("site", "vaccine", level=1),
        "site_weeks": site_weeks.assign(max_doses=np.where(site_weeks["site"].str.startswith("C"), _PLENTY, np.nan)),
        "lanes": lanes[["origin", "destination"]].merge(every("vaccine", cost=0.01), "cross"),
        "demand": people.assign(population=population),
        "contacts": every("point", "risk_class", "scenario", contacts=1.0),
        "coverage": every("point", centre="C" + codes),
        "uptake": people.assign(share=people["risk_class"].map(record.classes["uptake"])),
        "mixing": record.mixing.rename_axis(index="risk_class", columns="contact_class")
        .stack()
        .rename("contacts")
        .reset_index(),
        "severity": severity(record, known).assign(scenario=SCENARIO),
        "outbreak": people.assign(immune_share=people["risk_class"].map(IMMUNE), latent=0.6 * cases, infectious=cases),
        **supply_tables(*real_supply(record, weeks)),
    }
    axes["week"] = range(1, weeks + TAIL + 1)
    tables["transmission"] = every("point", "week", "scenario", reproduction=1.0)
    delays = {"admission_delay_weeks": ADMISSION_DELAY, "death_delay_weeks": DEATH_DELAY}
    settings: dict[str, Any] = {"weeks": weeks, "variability_weight": 0.0, "epidemic": EPIDEMIC | delays}
    if record.variants is not None:
        tables |= fading_tables(record.variants, weeks + TAIL)
        settings["booster_after_weeks"], settings["epidemic"]["immunity_days"] = BOOSTER_AFTER_WEEKS, IMMUNITY_DAYS
    return Instance.from_tables(tables, start_date=START, **settings)


def write_records(record: Record, folder: Path) -> dict[str, Path]:
    """In the product's own layout."""
    tables = {"admissions": record.admissions, "deaths": record.deaths}
    tables = {name: table.stack().round().astype(int).rename(name).reset_index() for name, table in tables.items()}
    files = {name: folder / f"{name}.csv" for name in (*tables, "doses")}
    for name, table in (tables | {"doses": record.doses}).items():
        table.to_csv(files[name], index=False)
    return files


def write_case(record: Record, folder: Path, known: int | None = None, ahead: int = TAIL) -> Path:
    """With the records up to week `known`, or all of them, and `ahead` more weeks to plan. Past the record's end these
    have its last pace, and nothing is on its way."""
    last = int(record.deaths.index.max()) if known is None else known
    write_instance(instance_of(record, known=0, weeks=last + ahead), folder / "instance")
    until = f"week <= {last}"
    record = replace(record, **{name: getattr(record, name).query(until) for name in ("admissions", "deaths", "doses")})
    files = "".join(f"  {name}: {path.name}\n" for name, path in write_records(record, folder).items())
    (case := folder / "case.yaml").write_text(f"name: France\ninstance: instance\nobjective: epidemic\nfiles:\n{files}")
    return case
