"""Spends what is left of the gap on writing off fewer doses."""

import numpy as np

from vdn_pipeline.solver.national.formulate.design import design_of
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.candidates import Candidate
from vdn_pipeline.solver.tuning import TUNING


def spared(
    scenarios: AllScenarios, best: Candidate, bound: float, *, may_equip: bool
) -> tuple[AllScenarios, Candidate]:
    """The first plan that writes off less and is still within the gap, with the scenarios that found it.

    The first try also has the storage that the doses on hand need if nobody is vaccinated.
    """
    if not best.writes_off or scenarios.timed_out or scenarios.first.is_money:
        return scenarios, best
    menu, allowed = scenarios.menu, max(bound / (1 - scenarios.gap), scenarios.value(best) * (1 + 1e-6))
    tries = [(best.design, sparing) for sparing in TUNING.sparing]
    if may_equip:
        keeping = menu.capacity_of(design_of(scenarios.problem.commitments.idle, scenarios.network, menu))
        roomy = menu.holding(np.maximum(menu.capacity_of(best.design), keeping))
        tries = [(roomy, TUNING.sparing[0])] * (menu.cost_of(roomy) > menu.cost_of(best.design)) + tries
    starts = [start for start in best.starts if start]
    for design, sparing in tries:
        scenarios.report("writing off fewer doses")
        other = scenarios.with_sparing(sparing)
        found = other.best_under(design, starts)
        if other.timed_out:
            scenarios.timed_out = True
            break
        if scenarios.value(found) <= allowed:
            return (other, found) if found.written_off < best.written_off else (scenarios, best)
    return scenarios, best
