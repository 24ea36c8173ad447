"""The instance with the fitted ratios in place of its own."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vdn_pipeline.calibration.severity import Scaling
from vdn_pipeline.epidemic.arrays import PEOPLE, epidemic_axes
from vdn_pipeline.model.arrays import positions
from vdn_pipeline.model.format.epidemic import MOST_FACTOR
from vdn_pipeline.model.instance import Instance

_FACTORS = {"admission_factor": 1.0, "fatality_factor": 1.0}


def with_severity(instance: Instance, scalings: Mapping[str, Scaling], first: int) -> Instance:
    """`scalings` are by kind of ratio, admission or fatality, and their weeks start with the week `first`.

    `severity` takes the ratios as they are now, and `severity_weeks` how the earlier weeks differed. Every scenario's
    own figures are multiplied alike.
    """
    if not scalings:
        return instance
    axes, severity = epidemic_axes(instance), instance["severity"]
    weeks, points = instance["severity_weeks"], instance["severity_points"]
    if weeks.empty:
        weeks = (
            severity[["risk_class", "scenario"]].merge(pd.DataFrame({"week": axes["week"]}), "cross").assign(**_FACTORS)
        )
    if points.empty:
        points = instance["demand"][list(PEOPLE)].assign(**_FACTORS)
    for kind, (by_week, by_point) in scalings.items():
        ratio, factor, given = f"{kind}_ratio", f"{kind}_factor", severity[f"{kind}_ratio"]
        now = by_week[positions(severity, axes, "risk_class")[0], -1].clip(max=1 / np.maximum(given, 1e-12))
        severity[ratio] = (given * now).clip(upper=1)
        then = by_week[positions(weeks, axes, "risk_class")[0], (weeks["week"] - first).clip(0, by_week.shape[1] - 1)]
        now = weeks[["risk_class", "scenario"]].merge(severity.assign(now=now), "left")["now"].to_numpy()
        weeks[factor] = (weeks[factor] * then / now).clip(upper=MOST_FACTOR)
        points[factor] = (points[factor] * by_point[positions(points, axes, *PEOPLE)]).clip(upper=MOST_FACTOR)
    is_even = (points[list(_FACTORS)] == 1).all(axis=None)
    return instance.replace(
        {"severity": severity, "severity_weeks": weeks, "severity_points": points[:0] if is_even else points}
    )
