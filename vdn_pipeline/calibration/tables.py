"""A fit's two tables: by area, and by area and week. Both have rows for each area fitted, and for their sums."""

import numpy as np
import pandas as pd

from vdn_pipeline.calibration.curves import FORECAST_WEEKS
from vdn_pipeline.calibration.estimate import Estimate, chance_error
from vdn_pipeline.calibration.intervals import ENDS, Draws, open_share
from vdn_pipeline.epidemic.dynamics import Course
from vdn_pipeline.model.format.declaration import KINDS
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

_AREA = {"area": "The site of the whole, of a region or of a department."}
AREA_COLUMNS = _AREA | {
    "name": "Its name.",
    "kind": "national, region or department.",
    "scenario": "The scenario that the past followed.",
    "last_week": "The campaign's last week of infection that is fitted.",
    "weeks": "Weeks with a count.",
    "observed": "Admissions in those weeks.",
    "fitted": "The model's admissions in those weeks.",
    "error_share": "Absolute errors, summed over those weeks and over the areas inside, as a share of admissions.",
    "chance_share": "The error_share that a true model would have, from the chance in counts of this size.",
    "check": "good, poor, failed or no data; empty for a sum of areas.",
    "reproduction": "Reproduction number in last_week if nobody were immune, as in the table transmission.",
    "reproduction_low": "Its 5th percentile.",
    "reproduction_high": "Its 95th percentile.",
    "effective": "Reproduction number in last_week, with immunity and doses. Above 1 the epidemic grows.",
    "effective_low": "Its 5th percentile.",
    "effective_high": "Its 95th percentile.",
    "forecast": "Admissions in the four weeks after the last that is fitted.",
    "forecast_low": "Their 5th percentile.",
    "forecast_high": "Their 95th percentile.",
}
WEEK_COLUMNS = _AREA | {
    "week": "The campaign's week of admission.",
    "date": "Its first day, if the campaign has a start_date.",
    "is_forecast": "Whether it is one of the four after the last that is fitted.",
    "observed": "Admissions counted. In a sum, areas with no count stand at their fitted value, up to a tenth of it.",
    "fitted": "The model's admissions.",
    "low": "5th percentile of the count.",
    "high": "95th percentile of the count.",
    "reproduction": "Reproduction number, if nobody were immune, in the week of those infections.",
}


def fit_tables(
    instance: Instance, admissions: Admissions, found: Estimate, course: Course, draws: Draws
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The areas' table still lacks `scenario` and `check`."""
    curves, sums = found.curves, area_sums(admissions)
    adding, people = sums.to_numpy(), course.epidemic.population.sum(axis=1)
    weights = adding * curves.by_area(people)
    weights /= weights.sum(axis=1, keepdims=True)
    fitted, counts = curves.admissions(course), np.einsum("ga,daw->dgw", adding, draws.admissions)
    seen = np.hstack([admissions.counts, np.full((len(fitted), FORECAST_WEEKS), np.nan)])
    known = np.isfinite(seen)

    def total(values: np.ndarray) -> np.ndarray:
        return adding @ np.where(known, values, 0).sum(axis=1)

    def ranged(name: str, value: np.ndarray, drawn: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip((name, f"{name}_low", f"{name}_high"), (value, *np.quantile(drawn, ENDS, axis=0)), strict=True))

    level, effective = np.exp(found.parameters[:, -1]), weights * open_share(curves, course)
    scale, sites = np.maximum(total(seen), 1), instance["sites"].set_index("site").loc[sums.index]
    areas = {
        "area": sums.index,
        "name": sites["name"].where(sites["name"] != "", sites.index).to_numpy(),
        "kind": sites["kind"].to_numpy(),
        "last_week": instance.calendar.campaign_week(curves.weeks[-1]),
        "weeks": (adding @ known > 0).sum(axis=1),
        "observed": total(seen),
        "fitted": total(fitted),
        "error_share": total(np.abs(seen - fitted)) / scale,
        "chance_share": total(chance_error(fitted)) / scale,
        **ranged("reproduction", weights @ level, draws.reproduction @ weights.T),
        **ranged("effective", effective @ level, draws.reproduction @ effective.T),
        **ranged(
            "forecast", adding @ fitted[:, -FORECAST_WEEKS:].sum(axis=1), counts[..., -FORECAST_WEEKS:].sum(axis=2)
        ),
    }

    weeks = admissions.counts.columns[0] + np.arange(fitted.shape[1])
    low, high = np.quantile(counts, ENDS, axis=0)
    by_week = {
        "area": sums.index.to_numpy()[:, None],
        "week": instance.calendar.campaign_week(weeks),
        "date": [str(instance.calendar.day(week) or "") for week in weeks],
        "is_forecast": weeks > admissions.counts.columns[-1],
        "observed": observed_sums(adding, seen, fitted),
        "fitted": adding @ fitted,
        "low": low,
        "high": high,
        "reproduction": adding
        @ curves.by_area(course.epidemic.reproduction * people[:, None])
        / (adding @ curves.by_area(people))[:, None],
    }
    columns = {name: np.broadcast_to(values, low.shape).ravel() for name, values in by_week.items()}
    return pd.DataFrame(areas), pd.DataFrame(columns)


def observed_sums(adding: np.ndarray, seen: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Along the first axis. Areas with no count stand at their fitted value, up to a tenth of the sum."""
    known = np.isfinite(seen)
    told, whole, sums = (
        np.tensordot(adding, v, 1) for v in (fitted * known, fitted, np.where(known, seen, fitted.round()))
    )
    return np.where(told >= 0.9 * whole, sums, np.nan)


def area_sums(admissions: Admissions) -> pd.DataFrame:
    """1 where the site of the row holds the fitted area of the column."""
    homes = admissions.homes.drop_duplicates(admissions.kind).set_index(admissions.kind, drop=False)
    homes, kinds = homes.loc[admissions.counts.index], KINDS[: KINDS.index(admissions.kind) + 1]
    return pd.concat([pd.get_dummies(homes[kind], dtype=float).T for kind in kinds])
