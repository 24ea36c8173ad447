"""From a plan and what really happened to the instance of the remaining weeks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.decisions import Decisions
from vdn_pipeline.campaign.fit import with_fit
from vdn_pipeline.campaign.journal import Journal, journal_of, with_journal
from vdn_pipeline.campaign.limits import floor_kept
from vdn_pipeline.campaign.records import Records
from vdn_pipeline.campaign.signatures import read_signatures
from vdn_pipeline.campaign.standing import standing
from vdn_pipeline.case.settings import Case
from vdn_pipeline.files.source import File
from vdn_pipeline.model.cost_limits import CostLimit, limits_of, with_limits
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.model.records import unscheduled
from vdn_pipeline.model.replay import Replay, replay


@dataclass(frozen=True)
class Advanced:
    """`rest` is what is left of the old plan in `scenario`, with weeks renumbered. It costs `rest_cost`.

    `least_cost` is a proven bound, perhaps a weak one, on that scenario's new reference cost. Both are 0
    after actual figures, which the old plan no longer fits.
    """

    instance: Instance
    scenario: str
    rest: Plan
    rest_cost: float
    least_cost: float
    notes: tuple[str, ...]

    @property
    def limit(self) -> CostLimit:
        return limits_of(self.instance)[self.scenario]

    def fits(self, least_cost: float) -> bool:
        """Whether the rest of the old plan meets the new cost limit (28), if no plan costs less than this."""
        return self.limit.is_budget or self.rest_cost <= self.limit.in_euros(least_cost)

    def with_room(self, least_cost: float) -> "Advanced":
        """Raise the scenario's regret limit as far as the rest of the old plan needs.

        The old limit was a share of the whole campaign's cost. The same share of what is left can be too little.
        """
        if self.fits(least_cost) or least_cost <= 0:
            return self
        needed = math.ceil(self.limit.allowing(self.rest_cost, least_cost).value * 1e5) / 1e5
        eased = with_limits(self.instance, {self.scenario: replace(self.limit, value=needed)})
        eased = with_journal(eased, journal_of(self.instance))
        note = (
            f"The regret_limit of {self.scenario} is raised from {self.limit.value:g} to {needed:g}, "
            "so that the rest of the old plan stays within its cost limit."
        )
        return replace(self, instance=eased, notes=(*self.notes, note))


def advance(
    instance: Instance,
    plan: Plan,
    scenario: str | None = None,
    weeks: int | None = None,
    *,
    only: bool = False,
    files: Mapping[str, File | None] | None = None,
    case: Case | None = None,
) -> Advanced:
    """The campaign after some weeks of a plan. `files` has any of `doses`, `stock` and `deliveries`.

    With such figures, `weeks` defaults to those that they cover, and `scenario` to the likeliest. `case` says where the
    plan was signed, and which admissions to fit. Every scenario stays possible, unless `only` is set.
    """
    files, notes = {name: file for name, file in (files or {}).items() if file}, []
    _refuse_vague(instance, scenario, weeks, only, files)
    journal = journal_of(instance) or Journal.begun(instance)
    case = case or journal.case
    if scenario is None:
        scenario = journal.followed
        notes.append(f"Where the figures are silent, the plan's scenario {scenario} is assumed.")
    alone, flows = instance.only(scenario), plan.only(scenario)
    if not (old := replay(alone, flows, {})).ok:
        first = old.violations["message"][0]
        raise InputError(f"The plan does not fit its instance ({first}). `vdn verify` lists why; run the case again.")
    if not (goes_on := "doses" in files and not only and scenario == journal.followed):
        journal = replace(Journal.begun(alone if only else instance, journal), scenario=scenario)

    before = journal.records
    records = before.with_files(files, journal.opening, weeks, flows)
    _refuse_stale(instance, before, records, files)
    journal, gone = journal.recording(records, "Say how many are gone with --weeks"), records.gone - before.gone
    present = instance.calendar.campaign_week(1)
    signed = [one for one in read_signatures(case.signed if case else None) if one.first_week <= present]
    decided = [one.decisions for one in signed]
    if "doses" not in files or all(one.first_week < present for one in signed):
        decided.append(Decisions.of_plan(instance, flows, gone, "a plan that was carried out"))
    journal = replace(journal, decisions=journal.decisions.then(*decided), case=case)
    if goes_on and case and case.files.admissions:
        journal, found = with_fit(journal, case)
        notes += [f"{finding.source}: {finding.message}" for finding in found if finding.severity == "warning"]
    advanced, more = standing(journal, None if "doses" in files else flows)
    advanced = advanced.with_order_of(instance) if len(instance["priority_orders"]) else advanced

    rest, costs = Plan({**flows.tables, "amendments": flows["amendments"][:0]}).later_by(-gone), (0.0, 0.0)
    if "doses" not in files:
        advanced = _with_floor_kept(advanced, rest, more)
        journal = replace(Journal.begun(advanced, journal), scenario=journal.scenario)
        costs = costs if files else _cost_left(advanced, plan, rest, scenario, old, not unscheduled(instance).empty)
    return Advanced(with_journal(advanced, journal), scenario, rest, *costs, (*notes, *more))


def _refuse_vague(
    instance: Instance, scenario: str | None, weeks: int | None, only: bool, files: Mapping[str, File | None]
) -> None:
    if not files and (scenario is None or weeks is None):
        raise InputError(
            "Say what happened: give the scenario and the weeks that are gone (--scenario, --weeks), or the doses "
            "that were really given (--doses)."
        )
    if only and scenario is None:
        raise InputError("--only keeps one scenario. Name it with --scenario.")
    if weeks is not None and not 1 <= weeks < instance.weeks + (instance.horizon == "rolling"):
        raise InputError(f"Cannot advance by {weeks} weeks: the plan has {instance.weeks}. Leave 1 or more each side.")


def _refuse_stale(instance: Instance, before: Records, records: Records, files: Mapping[str, File | None]) -> None:
    for kind in (kind for kind in ("doses", "stock", "deliveries") if kind in files):
        recorded = records.kinds[kind]
        is_stale = records.gone == before.gone or (kind == "doses" and max(recorded.weeks, default=0) <= before.gone)
        if is_stale:
            raise InputError(
                f"{recorded.name}: it has no figures from {instance.calendar.name(1)} on, where this plan begins. "
                "Weeks count from the start of the campaign, however often it was advanced.",
                *recorded.notes,
            )


def _with_floor_kept(instance: Instance, rest: Plan, notes: list[str]) -> Instance:
    if (floor := floor_kept(instance, rest)) == instance.equity_floor:
        return instance
    notes.append(
        f"equity_floor is lowered from {instance.equity_floor:g} to {floor:g}. It counts the remaining weeks "
        "alone, and the old plan gave some departments their share early."
    )
    return instance.replace(equity_floor=floor)


def _cost_left(
    advanced: Instance, plan: Plan, rest: Plan, scenario: str, old: Replay, is_rebooked: bool
) -> tuple[float, float]:
    """What the rest of the old plan costs, and a bound on what any plan of those weeks does."""
    rest_cost = replay(advanced.only(scenario), rest, {}).value("cost")
    # The weeks gone, followed by any new plan, make a plan of the old instance, which its reference bound covers.
    # That fails where a floor or missed doses tie the two parts together.
    bound = plan.summary.get("scenarios", {}).get(scenario, {}).get("reference_bound")
    holds = isinstance(bound, int | float) and advanced.equity_floor == 0 and plan.only(scenario)["missed_doses"].empty
    holds = holds and advanced.horizon == "fixed" and not is_rebooked
    return rest_cost, max(0.0, bound - (old.value("cost") - rest_cost)) if holds else 0.0
