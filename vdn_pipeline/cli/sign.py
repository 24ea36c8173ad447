"""`vdn sign`."""

import argparse
from pathlib import Path
from typing import Any

from vdn_pipeline.cli.arguments import DEFAULT_OUT


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "sign",
        help="sign a run's firm weeks, which later plans then keep",
        description="Record the orders, shipments, appointments and equipment of a run's firm weeks, beside its case.",
    )
    parser.add_argument(
        "folder", nargs="?", type=Path, default=DEFAULT_OUT, metavar="DIR", help="the run folder (default: %(default)s)"
    )
    parser.add_argument("--undo", action="store_true", help="take the last signature back")
    parser.set_defaults(handler=_sign)


def _sign(args: argparse.Namespace) -> int:
    from vdn_pipeline.pipeline.signing import sign_run, take_back_for

    print(*(take_back_for if args.undo else sign_run)(args.folder), sep="\n")
    return 0
