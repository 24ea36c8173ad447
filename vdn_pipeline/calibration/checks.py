"""Whether a fit can be trusted."""

import numpy as np
import pandas as pd

from vdn_pipeline.base import words
from vdn_pipeline.calibration.admissions import site_names
from vdn_pipeline.calibration.curves import Curves
from vdn_pipeline.calibration.estimate import POOR
from vdn_pipeline.epidemic.dynamics import Course
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.records import Admissions

_TOO_MANY_FOR_NONE = 5
_CLASS_GAP = 0.15


def check_areas(
    instance: Instance, admissions: Admissions, areas: pd.DataFrame, weeks: pd.DataFrame, max_error: float
) -> pd.DataFrame:
    """`check` and `message` for each row of `areas`."""
    names, regions = site_names(instance), instance["sites"].set_index("site")["parent"]
    gap, lower = (weeks["observed"] - weeks["fitted"]).abs(), weeks[["observed", "fitted"]].min(axis=1)
    weeks = weeks.assign(gap=gap, is_far=gap > 1.5 * lower + 5 * np.sqrt(lower + gap))
    verdicts = []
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


def check_classes(instance: Instance, admissions: Admissions, curves: Curves, course: Course) -> list[str]:
    """Severity is not fitted. A class whose share of the admissions is far from the model's shows that it is off."""
    if admissions.by_class is None:
        return []
    known = admissions.counts.notna()
    seen = admissions.by_class.reindex(known.stack().loc[lambda cells: cells].index).sum().to_numpy()
    modelled = curves.by_area(course.admissions[..., : len(curves.weeks)])
    fitted = np.einsum("akw,aw,k->k", modelled, known.to_numpy(float), admissions.covered)
    allowed = _CLASS_GAP + 1 / np.sqrt(max(seen.sum(), 1))
    return [
        f"Class {name} has {words.percent(real)} of the admissions, and {words.percent(share)} in the model. "
        "Severity is not fitted: check its admission_ratio and susceptibility."
        for name, real, share in zip(
            instance["risk_classes"]["risk_class"], seen / max(seen.sum(), 1), fitted / fitted.sum(), strict=True
        )
        if abs(real - share) > allowed
    ]
