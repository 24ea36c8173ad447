"""A backtest as a section of the report, which keeps and draws it as it does a study."""

from vdn_pipeline.backtesting.scores import HEADINGS, Backtest
from vdn_pipeline.studies.result import Chart, Shown, StudyResult

QUESTION = "How far can the forecasts be trusted here?"
_LINES = {"observed": "What came", "forecast": "Forecast"}
_NOTE = "Each forecast was made from the records as they stood one to four weeks before."


def as_study(backtest: Backtest) -> StudyResult:
    whole = backtest.forecasts.query("kind == 'national'").rename(columns=_LINES)
    lines = whole.melt(["figure", "week"], list(_LINES.values()), "line", "people")
    return StudyResult(
        backtest.findings,
        {"scores": backtest.scores, "forecasts": backtest.forecasts, "lines": lines},
        [
            Chart(
                "line",
                f"{name} each week",
                "lines",
                "week",
                "people",
                "Week of the campaign",
                name,
                "line",
                where={"figure": figure},
                note=_NOTE,
            )
            for figure in lines["figure"].unique()
            for name in [figure.capitalize()]
        ],
        [Shown("scores", "Errors, as shares of what came", HEADINGS)],
    )
