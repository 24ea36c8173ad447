"""Writes a case for `vdn backtest`, from a folder of France's published figures."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.backtest.case import write_case
from benchmarks.backtest.record import read_record
from vdn_pipeline.base.errors import VdnError


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest", description=__doc__)
    parser.add_argument("folder", type=Path, help="the files that docs/backtest.md lists")
    parser.add_argument("out", type=Path, help="the folder to write")
    parser.add_argument("--fading", action="store_true", help="with fading protection, boosters and variants")
    args = parser.parse_args(argv)
    try:
        print(f"Now run: vdn backtest {write_case(read_record(args.folder, fading=args.fading), args.out)}")
    except VdnError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
