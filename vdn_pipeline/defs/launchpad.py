"""The resource that every asset shares. Its configuration, shown in the launchpad, holds every setting."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import dagster as dg
from pydantic import BaseModel

from vdn_pipeline.base.errors import InputError, VdnError
from vdn_pipeline.base.urls import masked_settings
from vdn_pipeline.case.layers import dotted
from vdn_pipeline.case.settings import Case
from vdn_pipeline.defs.edits import STAMP, edits, stamp
from vdn_pipeline.defs.home import close_killed_run, quick_sqlite
from vdn_pipeline.defs.server import stop_with_ui
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.pipeline.graph import NODES
from vdn_pipeline.pipeline.history.records import History
from vdn_pipeline.pipeline.refresh import fetch_for
from vdn_pipeline.pipeline.request import Request
from vdn_pipeline.pipeline.run import Run, open_run

EMPTY = ""
"""Stands for a setting without a value, which the launchpad would hide if it were null."""
_CANCELLED = (dg.DagsterRunStatus.CANCELING, dg.DagsterRunStatus.CANCELED)


def run_resource(base: Request, after: int = 0) -> dg.ResourceDefinition:
    """The launchpad shows the values of `base`. Those that the user changes override the case."""
    try:
        case = base.load()
        shown = _replaced(case.model_dump(mode="json", exclude={"format_version"}), None, EMPTY)
    except InputError:  # the graph must still load: a run then says what is wrong
        case, shown = Case(), {}
    marked = dg.Field(str, stamp(shown), description="Leave this. It tells your edits from the case file's later ones.")
    settings = _fields(case, shown) | {STAMP: marked}
    schema = {
        "case": dg.Field(str, base.case, description="A settings file, or a bundled case such as france or bretagne."),
        "out": dg.Field(str, str(base.out), description="The folder for the results."),
        "fetch": dg.Field(bool, False, description="First download the files that the case lists under `fetch`."),
        "settings": dg.Field(dg.Permissive(settings), description="A value left as it is shown follows the case."),
        "overrides": dg.Field(dg.Permissive(), is_required=False, description="Set by the sensor and the schedule."),
        "studies": dg.Field(dg.Permissive(), {}, description="Studies to run too, such as `pareto: {points: 5}`."),
    }

    @dg.resource(config_schema=schema, description="The case to plan, and the folder that the run holds.")
    def held(context: dg.InitResourceContext) -> Iterator[Run]:
        config, instance, log = context.resource_config, context.instance, context.log
        assert instance and log and context.run
        stop_with_ui()
        studies = {name: options or {} for name, options in config["studies"].items()}
        with quick_sqlite(), ExitStack() as stack:
            try:
                kept = config.get("overrides", _not_cleared(base, after) if config["case"] == base.case else {})
                changed = _replaced(edits(shown, config["settings"]), EMPTY, None)
                request = Request.of(config["case"], config["out"], kept, changed).with_credentials_of(base)
                log.info(
                    f"Planning {request.case}, with these overrides: {masked_settings(request.settings) or 'none'}"
                )
                run = stack.enter_context(open_run(NODES, request, studies, waiting=log.info))
            except VdnError as error:
                raise dg.Failure(str(error)) from None
            run.record.dagster_run, run.fetch = context.run.run_id, fetch_for if config["fetch"] else None
            close_killed_run(instance, run.killed_in_dagster)
            yield run
            latest = instance.get_run_by_id(context.run.run_id)
            run.interrupted |= latest is not None and latest.status in _CANCELLED

    return held


def _not_cleared(base: Request, after: int) -> dict[str, Any]:
    """The overrides that the UI was started with, less those that an edit, or a run since run `after`, has undone."""
    current, base = History(RunFolder(base.out)).current(), base.standing()
    is_later = current and current.number > after and current.request["case"] == base.case
    return base.only(dotted(current.request["settings"])).settings if current and is_later else base.settings


def _fields(model: Any, values: Mapping[str, Any]) -> dict[str, dg.Field]:
    """Values are typed `Any` and sections take unknown keys: the case's own validation gives better messages."""
    declared = type(model).model_fields if isinstance(model, BaseModel) else {}
    fields = {}
    for key, value in values.items():
        description = declared[key].description if key in declared else None
        if isinstance(value, dict):
            inner = dg.Permissive(_fields(getattr(model, key) if declared else model[key], value))
            fields[key] = dg.Field(dg.Noneable(inner), value, description=description)
        else:
            fields[key] = dg.Field(dg.Any, value, description=description)
    return fields


def _replaced(values: Mapping[str, Any], old: Any, new: Any) -> dict[str, Any]:
    return {
        key: _replaced(value, old, new) if isinstance(value, Mapping) else new if value == old else value
        for key, value in values.items()
    }
