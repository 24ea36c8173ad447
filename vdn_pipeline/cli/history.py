"""`vdn runs` and `vdn diff`."""

import argparse
from pathlib import Path
from typing import Any

from vdn_pipeline.cli.arguments import DEFAULT_OUT


def register(commands: Any) -> None:
    parser = commands.add_parser("runs", help="list the runs of a folder", description="List the runs of a folder.")
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help=f"the run folder (default: {DEFAULT_OUT})")
    parser.add_argument("--out", type=Path, default=DEFAULT_OUT, metavar="DIR", help="the same as giving DIR")
    parser.add_argument("--json", action="store_true", help="print the whole records as JSON")
    parser.set_defaults(handler=_runs)

    parser = commands.add_parser(
        "diff",
        help="say what changed between two runs",
        description="Say which inputs changed from run A to run B, and what that did to deaths, cost, centres and "
        "orders. A run is a number from `vdn runs`, a run folder (its current results), or DIR:NUMBER.",
    )
    parser.add_argument("before", metavar="A")
    parser.add_argument("after", metavar="B")
    parser.add_argument(
        "--out", type=Path, default=DEFAULT_OUT, metavar="DIR", help="the folder that run numbers refer to"
    )
    parser.set_defaults(handler=_diff)


def _runs(args: argparse.Namespace) -> int:
    import json

    from vdn_pipeline.pipeline.folder import RunFolder
    from vdn_pipeline.pipeline.history.records import History

    history = History(RunFolder(args.folder or args.out))
    print(json.dumps([record.as_json() for record in history.records()], indent=1) if args.json else history.describe())
    return 0


def _diff(args: argparse.Namespace) -> int:
    from vdn_pipeline.pipeline.history.diff import diff
    from vdn_pipeline.pipeline.history.records import find_record

    before, after = (find_record(name, args.out) for name in (args.before, args.after))
    for label, name, record in (("From", args.before, before), ("To", args.after, after)):
        where = "" if name.isdecimal() else f" of {name}"
        print(f"{label:<4} run {record.number}{where}, {record.started}")
    named = [Path(place) for name in (args.before, args.after) for place in (name, name.rpartition(":")[0])]
    folders = [args.out, *(folder for path in named for folder in (path, *path.parents[:3]))]
    print(f"\n{diff(before, after, folders)}")
    return 0
