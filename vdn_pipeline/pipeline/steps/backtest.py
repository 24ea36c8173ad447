"""The backtest, for a run that asks for one. It needs no plan, and the studies' step takes it into the report."""

from pathlib import Path

import pandas as pd

from vdn_pipeline.backtesting.forecasts import FORECAST_COLUMNS
from vdn_pipeline.backtesting.records import records_of
from vdn_pipeline.backtesting.scores import SCORE_COLUMNS, Backtest, backtest_of
from vdn_pipeline.base.hashes import hash_value
from vdn_pipeline.campaign import from_case
from vdn_pipeline.case.load import need_records
from vdn_pipeline.pipeline.node import Asset, Made, Node
from vdn_pipeline.pipeline.run import Run
from vdn_pipeline.pipeline.steps.fit import FIT_READS, OPENING_SETTINGS
from vdn_pipeline.studies.catalogue import BACKTEST

_FORECASTS = "backtest_forecasts"


def stored_backtest(run: Run) -> Backtest:
    return Backtest(run.table(_FORECASTS), tuple(run.entry(BACKTEST).facts["notes"]))


def _backtest(run: Run, folder: Path) -> Made:
    if BACKTEST not in run.studies:
        columns = {BACKTEST: SCORE_COLUMNS, _FORECASTS: FORECAST_COLUMNS}
        return Made({name: pd.DataFrame(columns=list(own), dtype="str") for name, own in columns.items()})
    need_records(run.case)
    observed = records_of(run.case, {name: run.table(name) for name in from_case.OPENING_PARTS})
    made = backtest_of(observed, run.case.calibration.keep_last_week, run.progress)
    return Made({BACKTEST: made.scores, _FORECASTS: made.forecasts}, facts={"notes": made.notes})


def _depends(run: Run) -> dict[str, str]:
    asked = BACKTEST in run.studies
    return {"the backtest asked for": hash_value(asked)} | {name: run.version(name) for name in FIT_READS if asked}


_ASSET = Asset(
    BACKTEST,
    "How the fit would have forecast the case's own records. Only the job `study_backtest` fills it, and its last "
    "result stays in the report.",
    SCORE_COLUMNS,
)

NODES: tuple[Node[Run], ...] = (
    Node(
        BACKTEST,
        "plan",
        "Building the network",
        (_ASSET,),
        _backtest,
        reads=FIT_READS,
        settings=OPENING_SETTINGS,
        holds=(_FORECASTS,),
        depends=_depends,
    ),
)
