"""Prints every figure of docs/backtest.md, from a folder of France's published figures for 2021."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.backtest.history import History
from benchmarks.backtest.questions import QUESTIONS
from benchmarks.backtest.record import read_record
from benchmarks.solver import show
from vdn_pipeline.base.errors import VdnError


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest", description=__doc__)
    parser.add_argument("folder", type=Path, help="the files that docs/backtest.md lists")
    parser.add_argument("--only", nargs="+", choices=list(QUESTIONS), default=list(QUESTIONS))
    args = parser.parse_args(argv)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            history = History(read_record(args.folder), Path(scratch))
            for question, answer in map(QUESTIONS.__getitem__, args.only):
                print(f"\n## {question}\n", flush=True)
                headings, *rows = answer(history)
                for row in (headings, ["---"] * len(headings), *rows):
                    show(row)
    except VdnError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
