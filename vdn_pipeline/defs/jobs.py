"""The jobs, and the one function that assembles every definition."""

from functools import partial

import dagster as dg

from vdn_pipeline.defs.assets import RESOURCE, build_assets, job_name
from vdn_pipeline.defs.automation import input_sensor, standing_request, weekly_schedule
from vdn_pipeline.defs.launchpad import run_resource
from vdn_pipeline.defs.signing import signing_jobs
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.pipeline.showing import outlines
from vdn_pipeline.studies.catalogue import BACKTEST, STUDIES

PLAN = job_name()


def build_definitions(request: Request, *, watch: bool = True, weekly: bool = False, after: int = 0) -> dg.Definitions:
    """`request` gives the defaults. `watch` and `weekly` say whether the sensor and the schedule start switched on.

    `after` is the last run that the folder had published when `request` was made.
    """
    standing = partial(standing_request, request, after)
    plan = dg.define_asset_job(PLAN, description="Plan the case, recomputing only what is stale.")
    clear = dg.define_asset_job(
        "clear_overrides",
        description="Plan the case as its file says, without the values that the launchpad or --set changed.",
        config={"resources": {RESOURCE: {"config": {"overrides": {}}}}},
    )
    asked = {name: (study.question, study.options().model_dump()) for name, study in STUDIES.items()}
    asked[BACKTEST] = ("How far can the forecasts be trusted, on the case's own records?", {})
    studies = [
        dg.define_asset_job(
            job_name(name),
            description=f"{question} Plans the case first, if that is stale.",
            config={"resources": {RESOURCE: {"config": {"studies": {name: options}}}}},
        )
        for name, (question, options) in asked.items()
    ]
    return dg.Definitions(
        assets=build_assets(outlines(NODES)),
        jobs=[plan, clear, *signing_jobs(request.out), *studies],
        sensors=[input_sensor(standing, PLAN, watch)],
        schedules=[weekly_schedule(standing, PLAN, weekly)],
        resources={RESOURCE: run_resource(request, after)},
        # The steps share the folder's lock, so they share a process. The solver starts its own workers.
        executor=dg.in_process_executor,
    )
