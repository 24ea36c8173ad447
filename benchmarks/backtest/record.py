"""The published figures, by risk class and by week of the campaign."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.from_case import run_steps
from vdn_pipeline.case.load import load_case
from vdn_pipeline.ingest.common.bands import parse_bands

START = "2021-01-04"
CLASSES = ["0-17", "18-49", "50-54", "55-59", "60-69", "70-79", "80+"]
OLDER = CLASSES[3:]
RESTRICTED = ["AstraZeneca", "Janssen"]
"""The vaccines for the OLDER classes alone."""
_LIKE = {"Pfizer paediatric": "Pfizer", "Novavax": "Pfizer"}
"""Late and little used, they count as the vaccine that has their schedule."""
_FILES = (
    *("admissions", "ages", "contacts", "deaths_by_age", "deaths_by_department", "deliveries", "doses_by_age"),
    *("doses_by_department", "doses_by_vaccine", "uptake"),
)


@dataclass(frozen=True)
class Record:
    """All of it is for the regions of mainland France and Corsica that have admissions."""

    regions: pd.DataFrame  # by region: name and population
    classes: pd.DataFrame  # by class: share of the people, uptake and mean age
    mixing: pd.DataFrame  # class, class met
    admissions: pd.DataFrame  # by region and week, a column for each class
    deaths: pd.DataFrame  # by week, a column for each class
    deliveries: pd.DataFrame  # by week, a column for each vaccine
    doses: pd.DataFrame  # week, risk_class, vaccine, dose, people
    variants: pd.DataFrame | None = None  # shares by week, a column for each variant; only where protection fades


def read_record(folder: Path, *, fading: bool = False) -> Record:
    """With `fading`, the boosters and the variants too."""
    files = {name: read_file(folder / f"{name}.csv") for name in _FILES}
    tables = run_steps(load_case("france", {"area.corsica_region": "94"}), until="places")[0]
    places = tables["places"][tables["places"]["region"].isin(files["admissions"]["region"])]
    regions = places.groupby("region")[["population"]].sum().join(tables["regions"].set_index("region")["name"])
    years = files["ages"].set_index("age")["population"]

    def by_class(table: pd.DataFrame, column: str, *keys: str) -> pd.DataFrame:
        bands = table.pivot_table(column, list(keys), "age_band", "sum", fill_value=0)
        return bands @ _class_shares(bands.columns, years)

    def inside(table: pd.DataFrame, column: str) -> float:
        """The share of a national figure that falls in the regions."""
        return table.loc[table["department"].isin(places["department"]), column].sum() / table[column].sum()

    uptake = files["uptake"].set_index("age_band")
    people, willing = (uptake[c] @ _class_shares(uptake.index, years) for c in ("population", "first_doses"))
    member = _ages_in(CLASSES, years).T
    weights = member.mul(years, axis=0) / (years @ member)
    contacts = files["contacts"].set_index("age").to_numpy()
    classes = {"share": people / people.sum(), "uptake": willing / people, "age": years.index.to_numpy() @ weights}

    dosed = inside(files["doses_by_department"], "first_doses")
    by_vaccine = files["doses_by_vaccine"].pivot_table(
        ["first_doses", "second_doses"], "week", "vaccine", "sum", fill_value=0
    )
    delivered = files["deliveries"].pivot_table("doses", "week", "vaccine", "sum", fill_value=0)
    record = Record(
        regions,
        pd.DataFrame(classes),
        pd.DataFrame(weights.to_numpy().T @ contacts @ member.to_numpy(), CLASSES, CLASSES),
        by_class(files["admissions"].query("region in @regions.index"), "admissions", "region", "week"),
        by_class(files["deaths_by_age"], "hospital_deaths", "week")
        * inside(files["deaths_by_department"], "hospital_deaths"),
        _from_week_one(delivered) * dosed,
        _doses(
            _from_week_one(by_class(files["doses_by_age"], "first_doses", "week")) * dosed,
            _from_week_one(by_vaccine) * dosed,
        ),
    )
    if not fading:
        return record
    ages, makers = (
        files[name].eval("people = boosters + second_boosters") for name in ("doses_by_age", "doses_by_vaccine")
    )
    boosters = (by_class(ages, "people", "week") * dosed).stack().rename("all").reset_index()
    makers = makers.query("vaccine not in @RESTRICTED").groupby(["week", "vaccine"])["people"].sum()
    boosters = boosters.merge((makers / makers.groupby("week").sum()).rename("share").reset_index())
    boosters = boosters.assign(dose=3, people=(boosters["all"] * boosters["share"]).round(2)).query(
        "people > 0 and week > 0"
    )
    return replace(
        record,
        doses=pd.concat([record.doses, boosters[record.doses.columns]], ignore_index=True),
        variants=read_file(folder / "variant_shares.csv").pivot_table("share", "week", "variant", fill_value=0),
    )


def week_of(dates: pd.Series) -> pd.Series:
    return (pd.to_datetime(dates) - pd.Timestamp(START)).dt.days // 7 + 1


def read_file(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path}: the file is missing. docs/backtest.md lists the files and their publishers.")
    table = pd.read_csv(path, dtype={"region": str, "department": str})
    table = table.replace({"vaccine": _LIKE})
    if "week_start" in table:
        table["week"] = week_of(table["week_start"])
    return table


def _from_week_one(table: pd.DataFrame) -> pd.DataFrame:
    """The campaign's few days in December count in week 1."""
    return table.groupby(np.maximum(table.index, 1)).sum().rename_axis("week")


def _ages_in(labels: list[str], years: pd.Series) -> pd.DataFrame:
    """[band, year of age]. The last year stands for all above it."""
    bands, ages = parse_bands(labels, bare=False), years.index
    rows = [(ages >= min(bands[label][0], ages[-1])) & (ages <= bands[label][1]) for label in labels]
    return pd.DataFrame(rows, labels, ages, float)


def _class_shares(labels: pd.Index, years: pd.Series) -> pd.DataFrame:
    """[band, class]: a band that straddles two classes is shared by population."""
    people = _ages_in(list(labels), years) * years @ _ages_in(CLASSES, years).T
    return people.div(people.sum(axis=1), axis=0).rename_axis(columns="risk_class")


def _doses(by_class: pd.DataFrame, by_vaccine: pd.DataFrame) -> pd.DataFrame:
    """Doses are published by age or by vaccine, never both. Restricted vaccines go to the older classes as far as these
    had doses, and second doses to those who have waited longest."""
    first, second = by_vaccine["first_doses"], by_vaccine["second_doses"]
    restricted, older = first.columns.isin(RESTRICTED), by_class.columns.isin(OLDER)
    given = np.zeros((len(by_class), len(CLASSES), first.shape[1], 2))
    for n, week in enumerate(by_class.index):
        people, vials = by_class.loc[week].to_numpy(), first.loc[week].to_numpy()
        matched = min(people @ older, vials @ restricted)
        given[n, :, :, 0] = matched * np.outer(_shares(people * older), _shares(vials * restricted))
        left = (values - given[n, :, :, 0].sum(axis=axis) for values, axis in ((people, 1), (vials, 0)))
        given[n, :, :, 0] += np.outer(next(left), _shares(next(left)))
    begun = np.concatenate([given[:1, ..., 0] * 0, given[..., 0].cumsum(axis=0)])
    for v, vaccine in enumerate(first):
        queue = begun[..., v].sum(axis=1)
        served = np.minimum(second[vaccine].reindex(by_class.index).cumsum() * (vaccine != "Janssen"), queue[1:])
        for k in range(len(CLASSES)):
            given[:, k, v, 1] = np.diff(np.interp(served, queue, begun[:, k, v]), prepend=0)
    keys = [by_class.index, CLASSES, first.columns, [1, 2]]
    index = pd.MultiIndex.from_product(keys, names=["week", "risk_class", "vaccine", "dose"])
    return pd.DataFrame({"people": given.ravel().round(2)}, index).query("people > 0").reset_index()


def _shares(amounts: np.ndarray) -> np.ndarray:
    return amounts / max(amounts.sum(), 1e-9)
