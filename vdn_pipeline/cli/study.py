"""`vdn study`."""

import argparse
from typing import Any

from vdn_pipeline.cli.arguments import IN_FORCE, add_case_arguments, loading_workers, request_in_force

EPILOG = """studies:
  options      what if? Plans the case's named options beside the plan in force
  pareto       what does each further euro buy?
  sensitivity  which inputs matter?
  policies     what does optimising gain over simple rules?
  robustness   what if we plan for one scenario and another happens?
  equity       what does fairness cost?
  rules        what does each rule cost in deaths?

A study first brings DIR's plan up to date. If it is interrupted, the same command carries on from where it stopped."""


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


FLAGS: dict[str, dict[str, Any]] = {
    "option": {
        "action": "append",
        "metavar": "'NAME: KEY=VALUE'",
        "help": "options: one more what-if, with a semicolon between its settings; may be repeated",
    },
    "points": {"metavar": "N", "help": "pareto: points on the front (default: 7)"},
    "vary": {
        "action": "append",
        "metavar": "KEY=VALUES",
        "help": "sensitivity: a setting or a multiplier with its values, as queue.hours=40,70 or "
        "scale.lead_time=0.5:2:4 (from, to, count); or `paper`, or `assumed`; may be repeated",
    },
    "priority": {"type": _listed, "metavar": "CLASS,...", "help": "policies: also compare this order of risk classes"},
    "samples": {"metavar": "N", "help": "robustness: fresh disruptions to draw (default: 12)"},
    "seed": {"metavar": "N", "help": "robustness: seed of the draws (default: 0)"},
    "outage_share": {"metavar": "SHARE", "help": "robustness: chance that a centre or a maker stops (default: 0.2)"},
    "designs": {"metavar": "KIND", "help": "robustness: each scenario's `planned` design (default) or its `cheapest`"},
    "floors": {"type": _listed, "metavar": "SHARE,...", "help": "equity: floors to compare (default: 0.5,0.8,0.9,1)"},
}
"""Each is a field of one study's options, which check it."""


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "study",
        help="answer a question that takes many solves, and add it to the report",
        description="Run a study. Its tables go to DIR/vdn.duckdb, and its section to DIR/report.html.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", metavar="NAME", help="one of the studies below")
    add_case_arguments(parser, IN_FORCE)
    group = parser.add_argument_group("options of one study")
    for option, how in FLAGS.items():
        group.add_argument(f"--{option.replace('_', '-')}", **how)
    parser.set_defaults(handler=study)


def study(args: argparse.Namespace) -> int:
    from vdn_pipeline.studies.catalogue import check_study

    request = request_in_force(args)
    given = {option: getattr(args, option) for option in FLAGS if getattr(args, option) is not None}
    options = check_study(args.name, case := request.load(), **given)

    from vdn_pipeline.defs.recorder import open_recorder

    with loading_workers(case.workers, case.scheduler), open_recorder() as recorder:
        from vdn_pipeline.cli.execute import execute

        execute(request, recorder, args.name, options.model_dump(exclude_unset=True))
    return 0
