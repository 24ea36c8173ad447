"""The code location of `vdn ui` and of workspace.yaml. It takes its case and folder from the environment."""

import json
import os
from contextlib import suppress

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.defs.jobs import build_definitions
from vdn_pipeline.pipeline.folder import RunFolder
from vdn_pipeline.pipeline.history.records import History
from vdn_pipeline.pipeline.request import Request


def _request() -> Request:
    out = os.environ.get("VDN_OUT", "out")
    if case := os.environ.get("VDN_CASE"):
        return Request.of(case, out, json.loads(os.environ.get("VDN_SETTINGS", "{}")))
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
