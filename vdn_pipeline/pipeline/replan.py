"""Where the campaign meets the solver: the weeks that are left get regret limits that a plan can meet."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.campaign.advance import Advanced
from vdn_pipeline.campaign.journal import journal_of, with_journal
from vdn_pipeline.campaign.next_case import carried_case
from vdn_pipeline.case.settings import Case
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.pipeline.history.records import History
from vdn_pipeline.pipeline.signing import case_of
from vdn_pipeline.solver.progress import Progress
from vdn_pipeline.solver.regret_limits import least_costs, with_a_plan


def plannable(advanced: Advanced, options: SolveOptions, progress: Progress = None) -> Advanced:
    """With room for the rest of the old plan in its scenario, and for some plan in all of them."""
    references = least_costs(advanced.instance, options, progress)
    if own := references.get(advanced.scenario):
        advanced = advanced.with_room(max(advanced.least_cost, own.bound or 0) or own.cost)
    eased, more = with_a_plan(advanced.instance, options, references)
    return replace(
        advanced, instance=with_journal(eased, journal_of(advanced.instance)), notes=(*advanced.notes, *more)
    )


def case_of_run(
    out: Path, plan: Plan, overrides: Sequence[str] = (), files: Mapping[str, Path | None] | None = None
) -> Case:
    """What an advance needs of a run's case, with where its plans are signed."""
    case = carried_case(out / "case.yaml", plan.summary.get("objective", "deaths"), overrides, files or {})
    with suppress(InputError):  # the case itself may have gone
        if record := History(RunFolder(out)).current():
            return case.model_copy(update={"signed": case_of(out.absolute(), record).signed})
    return case
