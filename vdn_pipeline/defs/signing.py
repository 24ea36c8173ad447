"""The jobs that sign the published plan, and take the last signature back."""

from collections.abc import Callable
from pathlib import Path

import dagster as dg

from vdn_pipeline.base.errors import VdnError
from vdn_pipeline.pipeline.signing import sign_run, take_back_for


def signing_jobs(out: Path) -> list[dg.JobDefinition]:
    return [
        _job("sign", "Sign the firm weeks of the published plan. Later plans keep them.", sign_run, out),
        _job("take_back_signature", "Take the last signature back.", take_back_for, out),
    ]


def _job(name: str, description: str, action: Callable[[Path], list[str]], out: Path) -> dg.JobDefinition:
    @dg.op(
        name=f"{name}_plan", config_schema={"out": dg.Field(str, str(out), description="The folder of the results.")}
    )
    def act(context: dg.OpExecutionContext) -> None:
        try:
            said = "\n".join(action(Path(context.op_config["out"])))
        except VdnError as error:
            raise dg.Failure(str(error)) from None
        context.log.info(said)
        context.log_event(dg.AssetObservation("source_signatures", description=said))

    @dg.job(name=name, description=description)
    def job() -> None:
        act()

    return job
