"""A descent that has a like plan to start from needs the linear plan only for its proof.

That proof rests on the grave scenarios. In the minor ones a rough bound is enough, and the descent's own flows serve
as their linear plan, so they are mended once and not twice.
"""

import math
from dataclasses import replace

import numpy as np

from vdn_pipeline.solver.fallbacks import Fallback
from vdn_pipeline.solver.national.search.all_scenarios import AllScenarios
from vdn_pipeline.solver.national.search.candidates import Candidate
from vdn_pipeline.solver.national.search.designs import DesignSearch
from vdn_pipeline.solver.tuning import TUNING


def by_stakes(search: DesignSearch) -> tuple[Candidate, Candidate] | None:
    """The linear plan, which the `search` has proven, and its descent. With None the search is still to be run."""
    scenarios, objective = search.scenarios, search.scenarios.objective
    if objective.proven or objective.needs_epidemic or scenarios.network.firm_weeks or not search.affords_the_largest:
        return None
    if math.isfinite(scenarios.deadline):  # should time run out, every scenario's linear plan is needed
        return None
    lent = {number: scenarios.lent(objective, number) for number in _minor(scenarios)}
    needs = [flows.needed for flows in lent.values() if flows and len(flows.needed) == len(search.largest)]
    if not lent or len(needs) < len(lent) or not (starts := scenarios.borrowed(scenarios.first)):
        return None
    jobs = scenarios.jobs(search.largest, scenarios.first, starts)
    jobs |= {number: replace(jobs[number], only_proves=True) for number in lent}
    first = scenarios.carry_out(jobs, scenarios.first)
    is_short = any(outcome.plan is None for number, outcome in first.items() if number not in lent)
    if not (is_short or Candidate(search.largest, [*first.values()]).writes_off):
        needs += [outcome.needed for outcome in first.values() if outcome.needed is not None]
        design = search.menu.holding(np.minimum(np.max(needs, axis=0), search.menu.most))
        jobs = scenarios.descents(Candidate(design, [*first.values()]))
        jobs |= {number: replace(jobs[number], tolerance=scenarios.gap * TUNING.minor_share) for number in lent}
        found = scenarios.carry_out(jobs, objective)
        outcomes = [own if own.plan else replace(found[n], part=own.part, for_rules=0.0) for n, own in first.items()]
        if not (linear := Candidate(design, outcomes)).writes_off and search.accepts(linear):
            return linear, linear.or_fewer_deaths(found)
    Fallback.EVERY_PROOF.taken()
    return None


def _minor(scenarios: AllScenarios) -> list[int]:
    """The mildest, as long as they have little of the objective between them."""
    stakes = np.abs(scenarios.expected) * scenarios.at_rest
    mildest = np.argsort(stakes, kind="stable")
    return mildest[stakes[mildest].cumsum() < TUNING.minor * scenarios.gap * stakes.sum()].tolist()
