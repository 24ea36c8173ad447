"""Takes a run through its steps, with no Dagster."""

import logging
from collections.abc import Callable, Sequence

from vdn_pipeline.base.errors import InputError, is_interrupt
from vdn_pipeline.pipeline.events import Event, Logged, StepBegan, StepEnded
from vdn_pipeline.pipeline.node import Node
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.showing import outcome, outlines

Tell = Callable[[Event], None]


def run_steps(run: Run, nodes: Sequence[Node[Run]], tell: Tell = lambda event: None) -> None:
    """Bring every step up to date. A failure stops only those downstream, so that all bad files are named at once."""
    run.log = logging.Logger(__name__)
    run.log.addHandler(_Telling(tell))
    lost: set[str] = set()
    for node, step in zip(nodes, outlines(nodes), strict=True):
        if lost.intersection(step.reads) or _failed(run, node, tell):
            lost.update(asset.name for asset in node.assets)
    if len(run.errors) > 1 and all(isinstance(error, InputError) for error in run.errors):
        raise InputError(*map(str, run.errors))
    if run.errors:
        raise run.errors[0]


def _failed(run: Run, node: Node[Run], tell: Tell) -> bool:
    tell(StepBegan(node.name))
    try:
        ended = outcome(node, *run.update(node))
    except Exception as error:
        if is_interrupt(error):
            raise KeyboardInterrupt from None
        ended = StepEnded(error=str(run.fail(error)))
    tell(ended)
    return ended.error is not None


class _Telling(logging.Handler):
    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell(Logged(record.levelno, record.getMessage()))
