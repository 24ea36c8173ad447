"""What a plan made under the objective `epidemic` can claim: no bound, but its gain over the simple rules."""

from typing import Any

import numpy as np

from vdn_pipeline.base.objectives import RULES
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.base.words import count, listing, number, percent
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.replay import Replay
from vdn_pipeline.model.replay.epidemic import deaths_avoided
from vdn_pipeline.model.robust import robust_value
from vdn_pipeline.solver.results import Solution

_WITHOUT_PLAN = ["deaths_unvaccinated_reacting", "deaths_unvaccinated"]
_KINDS = {
    "solved": "a local optimum",
    "time_limit": "the best found before the time limit",
    "stalled": "only one that fits the cost limits, since no simple rule's plan did",
}


def epidemic_summary(instance: Instance, solution: Solution, options: SolveOptions, result: Replay) -> dict[str, Any]:
    """The summary but for its scenarios."""
    probability = instance["scenarios"]["probability"].to_numpy()
    status = "time_limit" if solution.timed_out else "solved" if solution.rules else "stalled"
    kind = _KINDS[status]
    if solution.steady and solution.steady.best < result.value(options.objective) * (1 - 1e-9):
        kind = f"only near {kind}"
    notes = [f"The epidemic's deaths are not convex, so no bound on them is proven: this plan is {kind}."]
    if solution.short_after and status == "solved":
        notes.append(
            f"The search for a design to start from stopped short, after {count(solution.short_after, 'design')}. "
            "Other storage levels or order weeks may do better."
        )
    own = float(probability @ result.figures(options.objective))
    expected = {rule: float(probability @ deaths) for rule, deaths in solution.rules.items()}
    if gains := [f"{number(deaths)} for {RULES[rule]}{_against(own, deaths)}" for rule, deaths in expected.items()]:
        notes.append(
            f"The plan's expected deaths are {number(own)}. Within the same limits, simple rules give {listing(gains)}."
        )
    if instance["risk_classes"]["priority"].nunique(dropna=False) > 1 and any(
        _against(d, own) for d in expected.values()
    ):
        notes.append("The rules need not keep the order of priority, and one does better. Try priority: best, or none.")
    notes.append(deaths_avoided(own, *(probability @ result.shown[_WITHOUT_PLAN])))
    if instance.variability_weight > 0.5:
        notes.append(
            "Warning: a variability_weight above 0.5 can reward extra deaths in a mild scenario. None were added to "
            "narrow the spread."
        )
    return {
        "objective": options.objective,
        "value": result.value(options.objective),
        "bound": None,
        "gap": None,
        "rules": {
            rule: {
                "value": robust_value(probability, instance.variability_weight, np.array(deaths)),
                "deaths": dict(zip(instance.scenarios, deaths, strict=True)),
            }
            for rule, deaths in solution.rules.items()
        },
        "method": options.method,
        "status": status,
        "notes": notes,
    }


def _against(own: float, rule: float) -> str:
    return f" ({percent(rule / own - 1)} more)" if rule > own * 1.0005 > 0 else ""
