"""`vdn init` and `vdn fetch`: getting the input files ready."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.bundled import CASES
from vdn_pipeline.cli import inspect


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    about = "write a small case to edit into your own"
    parser = commands.add_parser("init", help=about, description=about)
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--workbook", action="store_true", help="write the tables as sheets of one workbook")
    parser.add_argument("--epidemic", action="store_true", help="include an epidemic that responds to the doses")
    parser.add_argument("--from", dest="bundled", choices=CASES, metavar="NAME", help="start from this bundled case")
    parser.set_defaults(handler=init)

    inspect.register(commands)

    about = "download the French publishers' files, or those that a case names"
    parser = commands.add_parser("fetch", help=about, description=about)
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="NAME[=URL]",
        help="population, coordinates, ages or centres, each from its usual address or from URL (default: all four)",
    )
    parser.add_argument("--out", type=Path, default=Path("data"), metavar="DIR", help="folder (default: %(default)s)")
    parser.add_argument("--case", metavar="CASE", help="instead, refresh the files under this case's `fetch` setting")
    parser.add_argument("--timeout", type=float, default=30, metavar="S", help="longest silence (default: %(default)s)")
    parser.add_argument("--retries", type=int, default=2, metavar="N", help="further tries (default: %(default)s)")
    parser.add_argument("--max-mb", type=float, default=250, metavar="MB", help="largest file (default: %(default)s)")
    parser.set_defaults(handler=fetch)


def init(args: argparse.Namespace) -> int:
    from vdn_pipeline.case.starter import write_copy, write_starter

    if args.bundled and (args.workbook or args.epidemic):
        raise InputError("--from takes a bundled case as it is. Leave out --workbook and --epidemic.")
    if args.bundled:
        settings = write_copy(args.folder, args.bundled)
        print(f"Wrote {settings}, which starts from {args.bundled}.")
    else:
        settings, *tables = write_starter(args.folder, workbook=args.workbook, epidemic=args.epidemic)
        print(f"Wrote {settings} and {', '.join(table.name for table in tables)}. Every figure in them is made up.")
    quoted = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    print(f"Run it with: {quoted(['vdn', 'run', str(settings), '--out', str(args.folder / 'out')])}")
    return 0


def fetch(args: argparse.Namespace) -> int:
    from vdn_pipeline.case.load import load_case
    from vdn_pipeline.ingest.downloads import fetch as downloads
    from vdn_pipeline.ingest.downloads.download import Patience
    from vdn_pipeline.pipeline.refresh import refresh

    if not (0 < args.timeout < 1e6 and args.retries >= 0 and 0 < args.max_mb < 1e6):
        raise InputError("Give a --timeout and a --max-mb above 0, and --retries of 0 or more.")
    patience = Patience(args.timeout, 20 * args.timeout, args.retries, max_bytes=int(args.max_mb * 1e6))
    if args.case:
        case = load_case(args.case)
        if args.sources or not case.fetch:
            raise InputError(f"{args.case}: with --case, the addresses come from its `fetch` setting. Put them there.")
        results = refresh(case, patience)
    else:
        usual = {name: published.address for name, published in downloads.PUBLISHED.items()}
        asked = (source.partition("=") for source in args.sources or usual)
        addresses = {name: address if equals else usual.get(name, "") for name, equals, address in asked}
        results = downloads.fetch(args.out, addresses, patience)
    for result in results:
        if result.error:
            print(f"{result.name}: {result.error}", file=sys.stderr)
        else:
            previous = f" The previous file is kept as {result.previous.name}." if result.previous else ""
            print(f"{result.name}: {result.path} is {'new' if result.changed else 'unchanged'}.{previous}")
    return 1 if any(result.error for result in results) else 0
