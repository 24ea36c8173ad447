"""Whether a fit can be trusted."""

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.calibration.admissions import site_names
from vdn_pipeline.calibration.counted import Counted
from vdn_pipeline.calibration.curves import Curves
from vdn_pipeline.calibration.death_table import all_deaths
from vdn_pipeline.calibration.estimate import POOR, chance_error
from vdn_pipeline.epidemic.dynamics import Course
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

_TOO_MANY_FOR_NONE = 5
_CLASS_GAP = 0.15
_STRAY = 3
"""Deaths that are allowed for beyond chance, so that a few in a small area fail nothing."""
_LEAP_WEEKS, _MOST_LEAP = 8, 2.5
_MOST_MOVED = 4.0
"""Deaths that are more times the instance's own figure than this, or fewer, are more likely a fault of the file."""


def check_areas(
    instance: Instance, admissions: Admissions, areas: pd.DataFrame, weeks: pd.DataFrame, max_error: float
) -> pd.DataFrame:
    """`check` and `message` for each row of `areas`."""
    names, regions = site_names(instance), instance["sites"].set_index("site")["parent"]
    weeks, verdicts = _with_gaps(weeks), []
    for row in areas.itertuples():
        name = names[row.area] + (f" in {names[regions[row.area]]}" if row.kind == "department" else "")
        own, beyond = weeks[weeks["area"] == row.area].dropna(), row.error_share - 2 * row.chance_share
        if row.kind != admissions.kind:
            verdicts.append(("", ""))
        elif not row.weeks:
            verdicts.append(("no data", f"{name} has no admissions to fit, and follows the other areas."))
        elif not row.observed and row.fitted > _TOO_MANY_FOR_NONE:
            cure = "If it did not report, leave its cells empty: 0 means none."
            verdicts.append(("poor", f"The fit is poor in {name}: it counts no admission in any week. {cure}"))
        elif beyond > min(POOR, max_error) or own["is_far"].any():
            worst = own.loc[own["gap"].idxmax()]
            when = instance.calendar.whole.name(worst.week)
            message = (
                f"The fit is poor in {name}: it is off by {words.percent(row.error_share)} of the admissions, where "
                f"chance explains {words.percent(row.chance_share)}. The worst is {when}, "
                f"with {words.number(worst.observed)} counted and {words.number(worst.fitted)} fitted. Check those "
                "counts, and the area's population and immune share."
            )
            verdicts.append(("failed" if beyond > max_error else "poor", message))
        else:
            verdicts.append(("good", ""))
    return pd.DataFrame(verdicts, areas.index, ["check", "message"])


def check_classes(instance: Instance, counted: Counted, curves: Curves, course: Course) -> list[str]:
    """A class whose share of the admissions is far from that of `course`, which has the instance's own severity."""
    seen, members = counted.observed.sum(axis=(0, 2)), counted.groups > 0
    modelled = curves.by_area(course.admissions[..., : len(curves.weeks)])
    fitted = np.einsum("akw,aw,gk->g", modelled, counted.known, counted.groups)
    names = [words.listing(instance["risk_classes"]["risk_class"][inside]) for inside in members]
    allowed = _CLASS_GAP + 1 / np.sqrt(max(seen.sum(), 1))
    return [
        f"Class {name} has {words.percent(real)} of the admissions, and {words.percent(share)} by the "
        "instance's figures. The fit has moved its ratios to agree: check those counts, and its susceptibility."
        for name, real, share in zip(names, seen / max(seen.sum(), 1), fitted / fitted.sum(), strict=True)
        if abs(real - share) > allowed
    ]


def check_deaths(instance: Instance, table: pd.DataFrame, max_error: float) -> pd.DataFrame:
    """`check` and `message` by area and class: for each area's deaths, and for each class's in the whole area."""
    names, rows, verdicts = site_names(instance), _with_gaps(table), []
    rows = rows[(rows["risk_class"] == "") | (rows["area"] == rows["area"].iloc[0])].dropna(subset="observed")
    everyone = rows.loc[rows["risk_class"] == ""].groupby("area")["observed"].sum().max()
    for (area, risk_class), own in rows.groupby(["area", "risk_class"], sort=False):
        seen, given = own["observed"].sum(), own["unfitted"].sum()
        error, chance = (
            part.sum() / max(seen, own["fitted"].sum(), 1) for part in (own["gap"], chance_error(own["fitted"]))
        )
        where, (fewer, more) = f"of class {risk_class}" if risk_class else f"in {names[area]}", sorted((seen, given))
        check, message = "good", ""
        if (beyond := error - 2 * chance - _STRAY / max(seen, 1)) > min(POOR, max_error) or own["is_far"].any():
            check, worst = "failed" if beyond > max_error else "poor", own.loc[own["gap"].idxmax()]
            message = (
                f"The model misses the deaths {where}: it is off by {words.percent(error)}, where chance explains "
                f"{words.percent(chance)}. The worst is {instance.calendar.whole.name(worst.week)}, with "
                f"{words.number(worst.observed)} counted and {words.number(worst.fitted)} fitted. Check those counts, "
                "and that each week has its own deaths, by the day of death."
            )
        elif more > _MOST_MOVED * (fewer + 2 * np.sqrt(fewer) + 3) and (not risk_class or more > everyone / 10):
            check = "poor"
            message = (
                f"The deaths {where} are {words.number(seen)}, where the admissions and the instance's ratios give "
                f"{words.number(given)}. Check that the file counts this disease alone, that it is no running total, "
                "and that what was not reported is empty and not 0. If it is right, correct fatality_ratio."
            )
        elif (area, risk_class) == (table["area"].iloc[0], "") and (leap := _leap(table, own["week"].max())):
            check, message = "poor", leap
        verdicts.append((area, risk_class, check, message))
    return pd.DataFrame(verdicts, columns=["area", "risk_class", "check", "message"], dtype="str")


def _leap(table: pd.DataFrame, last: int) -> str:
    """A sentence if the ratios with which the plan starts are far from those of a little earlier."""
    whole = all_deaths(table)
    factors = (whole["fitted"] / whole["unfitted"])[whole["week"] >= last - _LEAP_WEEKS]
    if not abs(np.log(change := factors.iloc[-1] / factors.iloc[0])) > np.log(_MOST_LEAP):
        return ""
    return (
        f"The last {_LEAP_WEEKS} weeks of deaths make an admission {words.number(change)} times as likely to end in "
        "death as before, and the plan takes that to last. Check them for late reports, or for a backlog."
    )


def _with_gaps(weeks: pd.DataFrame) -> pd.DataFrame:
    gap, lower = (weeks["observed"] - weeks["fitted"]).abs(), weeks[["observed", "fitted"]].min(axis=1)
    return weeks.assign(gap=gap, is_far=gap > 1.5 * lower + 5 * np.sqrt(lower + gap))
