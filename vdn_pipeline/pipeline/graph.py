"""Every step of a run, each after those that it reads."""

from vdn_pipeline.pipeline.node import Node
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps import (
    backtest,
    campaign,
    fit,
    instance,
    network,
    priority,
    publish,
    regret_limits,
    replay,
    report,
    solve,
    sources,
    studies,
)

NODES: tuple[Node[Run], ...] = (
    *(*sources.NODES, *network.NODES, *backtest.NODES, *fit.NODES, *campaign.NODES),
    *(*priority.NODES, *regret_limits.NODES, *instance.NODES),
    *(*solve.NODES, *replay.NODES, *report.TABLE_NODES, *studies.NODES, *report.NODES, *publish.NODES),
)
