"""From a plan and what really happened to the instance of the remaining weeks."""

from collections.abc import Mapping
from dataclasses import replace

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.campaign.actuals import read_actuals
from vdn_pipeline.campaign.advance import Advanced, advance
from vdn_pipeline.campaign.state_tables import likeliest
from vdn_pipeline.files.source import File
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan


def after_plan(
    instance: Instance,
    plan: Plan,
    *,
    scenario: str | None = None,
    weeks: int | None = None,
    only: bool = False,
    files: Mapping[str, File | None] | None = None,
) -> Advanced:
    """The campaign after some weeks of a plan. `files` has any of `doses`, `stock` and `deliveries`.

    With such figures, `weeks` defaults to those that they cover, and `scenario` to the likeliest.
    """
    files, notes = {name: file for name, file in (files or {}).items() if file}, []
    if not files and (scenario is None or weeks is None):
        raise InputError(
            "Say what happened: give the scenario and the weeks that are gone (--scenario, --weeks), or the doses "
            "that were really given (--doses)."
        )
    if scenario is None:
        if only:
            raise InputError("--only keeps one scenario. Name it with --scenario.")
        scenario = likeliest(instance)
        notes.append(f"Where the figures are silent, the plan's scenario {scenario} is assumed, as the likeliest.")
    instance.only(scenario)  # refuses an unknown one before any file is read
    actuals, gone = read_actuals(files, instance, plan.only(scenario), weeks)
    stale = next((figures for figures in actuals.files if weeks is None or figures is actuals.doses), None)
    if stale and (gone < 1 if weeks is None else gone >= 1 and max(stale.weeks, default=0) < 1):
        raise InputError(
            f"{stale.source}: it has no figures from {instance.calendar.name(1)} on, where this plan begins. "
            "Weeks count from the start of the campaign, however often it was advanced.",
            *stale.notes,
        )
    advanced = advance(instance, plan, scenario, gone, only=only, actuals=actuals)
    return replace(advanced, notes=(*notes, *advanced.notes))
