"""The code location of `vdn ui` and of workspace.yaml. It takes its case and folder from the environment."""

import json
import os
from contextlib import suppress
from dataclasses import replace

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.defs.jobs import build_definitions
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.pipeline.history.records import History
from vdn_pipeline.pipeline.request import Request


def _request() -> Request:
    out = os.environ.get("VDN_OUT", "out")
    if case := os.environ.get("VDN_CASE"):
        settings, beneath = (json.loads(os.environ.get(name, "{}")) for name in ("VDN_SETTINGS", "VDN_BENEATH"))
        return replace(Request.of(case, out, settings), beneath=beneath).standing()
    with suppress(InputError):
        if current := History(RunFolder(out)).current():
            return current.request_for(out)
    return Request.of("france", out)


defs = build_definitions(
    _request(),
    watch=os.environ.get("VDN_WATCH", "1") == "1",
    weekly=os.environ.get("VDN_WEEKLY") == "1",
    after=int(os.environ.get("VDN_AFTER_RUN", 0)),
)
