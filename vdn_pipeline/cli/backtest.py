"""`vdn backtest`."""

import argparse
from typing import Any

from vdn_pipeline.cli.arguments import IN_FORCE, add_case_arguments, request_in_force


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "backtest",
        help="score the forecasts on a case's own records, and add that to the report",
        description="Cut the case's records at every fourth week, fit, forecast four weeks of admissions and deaths, "
        "and score that against what came. The tables go to DIR/backtest, and DIR's plan and report are brought up to "
        "date.",
    )
    add_case_arguments(parser, IN_FORCE)
    parser.set_defaults(handler=_backtest)


def _backtest(args: argparse.Namespace) -> int:
    from vdn_pipeline.case.load import need_records
    from vdn_pipeline.defs.recorder import open_recorder

    need_records((request := request_in_force(args)).load())
    with open_recorder() as recorder:
        from vdn_pipeline.cli.execute import execute_backtest

        execute_backtest(request, recorder)
    return 0
