"""Prints the figures of docs/backtest.md that `vdn backtest` does not, from a folder of France's published figures."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.france.history import History
from benchmarks.france.questions import QUESTIONS
from benchmarks.solver import show
from vdn_pipeline.base.errors import VdnError


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.france", description=__doc__)
    parser.add_argument("folder", type=Path, help="the files that docs/backtest.md lists")
    parser.add_argument("--only", nargs="+", choices=list(QUESTIONS), default=list(QUESTIONS))
    parser.add_argument("--fading", action="store_true", help="with fading protection, boosters and variants")
    args = parser.parse_args(argv)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            history = History(args.folder, Path(scratch), args.fading)
            for question, answer in map(QUESTIONS.__getitem__, args.only):
                print(f"\n## {question}\n", flush=True)
                headings, *rows = answer(history)
                for row in (headings, ["---"] * len(headings), *rows):
                    show(row)
    except VdnError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
